"""The front end for SHACL in RDF: Core and SHACL-SPARQL. See docs/shacl.md."""

from .shape_reader import read_shacl

__all__ = ["read_shacl"]
