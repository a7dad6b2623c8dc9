"""Reads SPARQL queries, by recursive descent: importing Lark alone takes longer than a small validation."""

from functools import lru_cache

from ..algebra import Query
from .queries import QueryParser


@lru_cache(maxsize=4096)
def parse_query(text: str, base: str = "") -> Query:
    """Read a query of any form, or raise QueryError. SERVICE and FROM are refused."""
    return QueryParser(text, base).query()
