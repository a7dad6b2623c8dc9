"""Adds inferred triples to a workspace: first those of an entailment regime, then those of SHACL rules."""
