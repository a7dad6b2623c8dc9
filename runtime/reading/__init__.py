"""Reads RDF in any syntax into canonical terms."""
