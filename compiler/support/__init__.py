"""Helpers that know nothing of RDF or shapes."""
