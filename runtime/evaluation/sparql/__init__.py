"""Runs the SPARQL leaves of a program on Oxigraph."""

from .graph import SparqlGraph

__all__ = ["SparqlGraph"]
