"""What adds triples to the data: the entailment regimes and SHACL rules. See docs/inference.md."""
