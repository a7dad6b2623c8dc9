"""The rules that add triples to the data, and their order: entailment regimes and SHACL rules. See docs/inference.md.

They are still triple patterns and queries here. `lowering.inference` writes them in the rule IR.
"""
