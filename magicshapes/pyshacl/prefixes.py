"""Finds the prefixes that a query leaves to rdflib, which takes them from the data graph or from its own list."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import pairwise

import rdflib

from ..compiler.rdf.document import Document
from ..compiler.rdf.prefixes import WELL_KNOWN
from ..compiler.rdf.terms import SH, is_literal, split_literal
from ..compiler.sparql.errors import QueryError

_QUERIES = frozenset({SH.select, SH.ask, SH.construct})


def undeclared_prefixes(documents: Sequence[Document]) -> set[str]:
    """List the prefixes that some query uses, and that neither it nor any sh:declare nor a standard defines."""
    used: set[str] = set()
    declared = {*WELL_KNOWN, "owl"}
    for _, predicate, value in (triple for document in documents for triple in document.triples):
        if predicate in _QUERIES and is_literal(value):
            with suppress(QueryError):  # compiling will say what is wrong
                used |= _left_open(split_literal(value).lexical)
        elif predicate == SH.prefix and is_literal(value):
            declared.add(split_literal(value).lexical)
    return used - declared


def bound_prefixes(
    wanted: Collection[str], documents: Sequence[Document], of_data: Callable[[], Mapping[str, str]]
) -> dict[str, str]:
    """Give the namespaces of those prefixes that the data or rdflib binds.

    Every graph has rdflib's bindings without anyone's choosing them, so these yield to the shapes' own.
    """
    if not wanted:
        return {}
    defaults = _of_rdflib()
    unused = {
        prefix: base for prefix, base in defaults.items() if all(prefix not in each.prefixes for each in documents)
    }
    known = unused | {prefix: base for prefix, base in of_data().items() if base != defaults.get(prefix)}
    return {prefix: known[prefix] for prefix in wanted if prefix in known}


def _left_open(query: str) -> set[str]:
    from ..compiler.sparql.parser.tokens import PREFIXED, scan

    pairs = pairwise(scan(query))
    names = [(before.kind, token.text.partition(":")[0]) for before, token in pairs if token.kind == PREFIXED]
    return {prefix for _, prefix in names} - {prefix for before, prefix in names if before == "PREFIX"}


@cache
def _of_rdflib() -> dict[str, str]:
    return {prefix: str(base) for prefix, base in rdflib.Graph().namespaces()}
