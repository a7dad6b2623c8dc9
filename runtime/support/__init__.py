"""Helpers for processes and files, which know nothing of RDF."""
