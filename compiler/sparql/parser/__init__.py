"""Reads SPARQL queries, by recursive descent: importing Lark alone takes longer than a small validation."""

from dataclasses import replace
from functools import lru_cache

from ..algebra import Query
from ..extensions import standardized
from .queries import QueryParser


@lru_cache(maxsize=4096)
def parse_query(text: str, base: str = "") -> Query:
    """Read a query of any form into standard SPARQL, or raise QueryError. SERVICE and FROM are refused."""
    query = parse_as_written(text, base) if base else parse_as_written(text)  # as the checks ask, to share their result
    return replace(query, select=standardized(query.select))


@lru_cache(maxsize=4096)
def parse_as_written(text: str, base: str = "") -> Query:
    """Read a query with its extensions left in, for the checks on what its author wrote."""
    return QueryParser(text, base).query()
