"""Reads SHACL from RDF triples: Core, SHACL-SPARQL and rules. `shape_reader` is the place to start."""

from .shape_reader import read_shacl

__all__ = ["read_shacl"]
