"""Defines the tests on RDF terms, with one meaning for every engine."""
