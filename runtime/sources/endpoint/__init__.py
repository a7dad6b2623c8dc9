"""Reads triples from a SPARQL endpoint. See docs/endpoints.md.

`source` decides what to ask for, and leaves the triples with blank nodes to `blanks`. `answers` writes the queries and
checks that their answers are complete, and `client` sends them.
"""
