"""Checks a query before any data is read."""

import re
from functools import lru_cache
from itertools import pairwise

from ..rdf.regex.syntax import check_pattern
from ..rdf.terms import split_literal
from .prebinding import check_prebinding, correlate
from .syntax import Group, Item, Query, Token, operands, parse_query, show, walk, word
from .tokens import Kind, QueryError

_POSITION = re.compile(r"error at 1:(\d+): (.*)", re.DOTALL)
_CONTEXT = 40
_FLAGS_POSITION: dict[Item, int] = {word("REGEX"): 2, word("REPLACE"): 3}


@lru_cache(maxsize=256)
def checked_query(text: str, prebound: tuple[str, ...]) -> Query:
    """Parse a query that is valid SPARQL, and that SHACL allows with these variables pre-bound."""
    from pyoxigraph import Store

    query = parse_query(text)
    check_prebinding(query, prebound)
    written = show((*query.base, *correlate(query, prebound).items))
    try:
        Store().query(written)
    except SyntaxError as error:
        raise QueryError(f"is not valid SPARQL{_cause(written, str(error))}") from None
    except RuntimeError:
        pass  # an unknown function, which matters only if the query comes to be run
    _check_patterns(query)
    return query


def _check_patterns(query: Query) -> None:
    """To SPARQL, an ill-formed pattern is a filter that never holds, which would pass for conformance."""
    for function, call in pairwise(walk(query.items)):
        if function in _FLAGS_POSITION and isinstance(call, Group):
            arguments = operands(call)
            match arguments[1:2] + (arguments[_FLAGS_POSITION[function] :] or [(Token(Kind.LITERAL, '""'),)]):
                case [(Token(Kind.LITERAL, pattern),), (Token(Kind.LITERAL, flags),)]:
                    try:
                        check_pattern(split_literal(pattern).lexical, split_literal(flags).lexical)
                    except ValueError as cause:
                        raise QueryError(f"has an ill-formed pattern, {pattern}: {cause}") from None


def _cause(written: str, complaint: str) -> str:
    if not (found := _POSITION.match(complaint)):
        return f": {complaint}"
    if "variable that is unbound" in found[2]:
        return ": a SELECT with an aggregate may return only what it groups by"
    column = int(found[1])
    return f" near `{written[max(column - _CONTEXT, 0) : column + _CONTEXT // 2].strip()}`"
