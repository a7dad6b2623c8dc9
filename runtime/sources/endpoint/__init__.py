"""A SPARQL endpoint as a source of triples. See docs/endpoints.md."""
