"""Defines RDF terms: their text, their lexical forms and their values."""
