"""Adds inferred triples to an evaluator: first those of an entailment regime, then those of SHACL rules."""
