"""The rules that add triples to the data, and their order: entailment regimes and SHACL rules. See docs/inference.md.

Here they are still triple patterns and queries. `lowering.inference` writes them in the rule IR.
"""
