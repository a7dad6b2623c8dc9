"""Finds the syntax of a text and parses it, with what each syntax needs before and after the RDF parser."""
