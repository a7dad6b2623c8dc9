"""Lowers the Horn rules and SHACL rules of `compiler.inference` to stages: programs whose outputs are new triples."""
