"""Reads SPARQL RL, the W3C's language of rules, into the global rules that SHACL's own are read into."""
