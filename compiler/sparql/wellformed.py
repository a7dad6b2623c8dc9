"""Checks a query before any data is read: for SPARQL's rules beyond the grammar, and for SHACL's (appendix A)."""

from collections.abc import Collection, Iterator
from functools import lru_cache

from ..rdf.terms import is_literal, literal, split_literal
from .algebra import Bind, Call, Form, Minus, Query, QueryError, Select, Values, Variable, is_variable
from .extensions import aliases_grouped_by, aliases_read
from .parser import parse_as_written, parse_query
from .parser.tokens import PYTHON_FUNCTIONS
from .scope import operands, walk

# Subqueries see these two without having to return them.
_ALWAYS_VISIBLE = ("?shapesGraph", "?currentShape")
_FLAGS_POSITION = {"REGEX": 2, "REPLACE": 3}
_FLAGS_POSITION |= {name: _FLAGS_POSITION[keyword] for keyword, name in PYTHON_FUNCTIONS.items()}


@lru_cache(maxsize=4096)
def checked_query(text: str, prebound: tuple[str, ...], is_function: bool = False) -> Query:
    """Parse a query that has a meaning with these variables pre-bound. It may still have `tolerated_mistakes`."""
    query, variables = parse_as_written(text), [f"?{name}" for name in prebound]
    for part in walk(query.select):
        if isinstance(part, Bind) and part.variable in variables and not is_function:
            raise QueryError(f"must not assign to ${part.variable[1:]} with AS: the variable is pre-bound", part.at)
        if isinstance(part, Minus | Values) and variables and _is_restricted(query, is_function):
            _check_prebinding(part, variables)
        elif isinstance(part, Call):
            check_regex(part)
    return parse_query(text)


@lru_cache(maxsize=4096)
def tolerated_mistakes(text: str, prebound: tuple[str, ...], is_function: bool = False) -> tuple[QueryError, ...]:
    """List what SPARQL or SHACL 1.0 forbids in the query, although other validators run it."""
    query, variables = parse_as_written(text), [f"?{name}" for name in prebound]
    found: list[QueryError] = []
    for part in walk(query.select):
        if isinstance(part, Select):
            found += _grouping_mistakes(part, variables)
        if variables and part is not query.select and _is_restricted(query, is_function):
            found += _prebinding_mistakes(part, variables)
    return tuple(found)


def read_too_early(text: str) -> list[Variable]:
    """List the variables in a HAVING that only its SELECT assigns. By the standard they would be unbound there."""
    selects = (part for part in walk(parse_as_written(text).select) if isinstance(part, Select))
    return [name for select in selects for condition in select.having for name in aliases_read(select, condition)]


def ungrouped(select: Select, prebound: Collection[Variable]) -> list[Variable]:
    """List the variables that a grouping SELECT returns or computes with, but neither groups by nor aggregates."""
    if select.keys is None:
        return []
    known = {*prebound, *(key if isinstance(key, str) else key.variable for key in select.keys)}
    known.update(select.values.variables if select.values else ())
    assigned = {bind.variable: bind for bind in select.assignments}
    found: list[Variable] = []
    for name in select.projection:
        parts = operands(assigned.get(name, name))
        found += (part for part in parts if isinstance(part, str) and is_variable(part) and part not in known)
        known.add(name)
    return found


def _is_restricted(query: Query, is_function: bool) -> bool:
    """Whether SHACL's limits on pre-binding apply.

    A function's arguments are substituted, which gives a meaning to every query. So is `$this` in a rule, as published
    rules use MINUS and VALUES.
    """
    return not is_function and query.form is not Form.CONSTRUCT


def _check_prebinding(part: Minus | Values, variables: Collection[Variable]) -> None:
    if isinstance(part, Minus):
        raise QueryError("must not use MINUS: SHACL forbids it where variables are pre-bound", part.at)
    for name in part.variables:
        if name in variables:
            raise QueryError(f"must not use VALUES for ${name[1:]}: the variable is pre-bound", part.at)


def _prebinding_mistakes(part: object, variables: Collection[Variable]) -> Iterator[QueryError]:
    if isinstance(part, Values):
        yield QueryError("uses VALUES, which SHACL 1.0 forbids where variables are pre-bound", part.at)
    elif isinstance(part, Select):
        for name in variables:
            if name not in _ALWAYS_VISIBLE and name not in part.projection:
                cause = f"has a subquery that does not return the pre-bound variable ${name[1:]}"
                yield QueryError(f"{cause}, which SHACL 1.0 forbids", part.at)


def _grouping_mistakes(select: Select, prebound: Collection[Variable]) -> Iterator[QueryError]:
    """Yield the mistakes in a SELECT's grouping. GROUP BY need not list pre-bound variables: it groups within each."""
    for name in ungrouped(select, [name for name in prebound if select.keys or name != "?this"]):
        cause = f"a SELECT with an aggregate may return only what it groups by, and not {name}"
        reading = "one group for each focus node" if name in prebound else f"SAMPLE({name})"
        yield QueryError(f"is not valid SPARQL: {cause}; read as {reading}", select.at)
    for name in aliases_grouped_by(select):
        yield QueryError(f"groups by {name}, which SELECT assigns afterwards; read without that key", select.at)


def check_regex(call: Call) -> None:
    """Raise QueryError if REGEX or REPLACE has a constant pattern that is ill-formed.

    To SPARQL, that is a filter that never holds, which would pass for conformance.
    """
    if call.function not in _FLAGS_POSITION:
        return
    pattern, flags = call.arguments[1], (*call.arguments, literal(""))[_FLAGS_POSITION[call.function]]
    if isinstance(pattern, str) and isinstance(flags, str) and is_literal(pattern) and is_literal(flags):
        from ..rdf.regex.syntax import check_pattern
        from ..values.regexes import python_regex

        texts = split_literal(pattern).lexical, split_literal(flags).lexical
        if call.function in PYTHON_FUNCTIONS.values() and python_regex(*texts):
            return
        try:
            check_pattern(*texts)
        except ValueError as cause:
            raise QueryError(f"has an ill-formed pattern, {pattern}: {cause}") from None
