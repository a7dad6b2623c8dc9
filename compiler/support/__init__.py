"""Holds the helpers that know nothing of RDF or shapes."""
