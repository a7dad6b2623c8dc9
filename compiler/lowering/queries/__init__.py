"""Lowers SPARQL to rules, under the guard of the focus nodes. Imported only if the shapes have a query."""

from .entry import Queries, asks, queries_of

__all__ = ["Queries", "asks", "queries_of"]
