"""Lowers entailment, SHACL rules and node expressions to the rule IR."""
