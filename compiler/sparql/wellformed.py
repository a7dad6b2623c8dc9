"""Checks a query before any data is read: for SPARQL's rules beyond the grammar, and for SHACL's (appendix A)."""

from collections.abc import Collection
from functools import lru_cache

from ..rdf.terms import is_literal, literal, split_literal
from .algebra import Bind, Call, Form, Minus, Query, Select, Values, Variable, is_variable
from .errors import QueryError
from .parser import parse_query
from .scope import operands, walk

# Subqueries see these two without having to return them.
_AMBIENT = ("?shapesGraph", "?currentShape")
_FLAGS_POSITION = {"REGEX": 2, "REPLACE": 3}


@lru_cache(maxsize=4096)
def checked_query(text: str, prebound: tuple[str, ...], is_function: bool = False) -> Query:
    """Parse a query that is valid SPARQL, and that SHACL allows with these variables pre-bound.

    A function's arguments are substituted, which gives a meaning to every query. So is `$this` in a rule, as published
    rules use MINUS and VALUES.
    """
    query, variables = parse_query(text), [f"?{name}" for name in prebound]
    for part in walk(query.select):
        restricted = isinstance(part, Bind) or query.form is not Form.CONSTRUCT
        if variables and restricted and not is_function and not isinstance(part, str | Call):
            _check_prebinding(part, variables, is_outermost=part is query.select)
        if isinstance(part, Select) and part.keys is not None:
            _check_grouping(part, variables)
        elif isinstance(part, Call) and part.function in _FLAGS_POSITION:
            _check_pattern(part)
    return query


def read_too_early(query: Query) -> list[Variable]:
    """The variables in a HAVING that only its SELECT assigns. Such a test never holds, but on some engines."""
    selects = (part for part in walk(query.select) if isinstance(part, Select) and part.having)
    return [bind.variable for each in selects for bind in each.assignments if bind.variable in operands(*each.having)]


def _check_prebinding(part: object, variables: Collection[Variable], is_outermost: bool) -> None:
    if isinstance(part, Minus | Values):
        keyword = type(part).__name__.upper()
        raise QueryError(f"must not use {keyword}: SHACL forbids it where variables are pre-bound", part.at)
    if isinstance(part, Bind) and part.variable in variables:
        raise QueryError(f"must not assign to ${part.variable[1:]} with AS: the variable is pre-bound", part.at)
    if isinstance(part, Select) and not is_outermost:
        for name in variables:
            if name not in _AMBIENT and name not in part.projection:
                raise QueryError(f"has a subquery that does not return the pre-bound variable ${name[1:]}", part.at)


def _check_grouping(select: Select, prebound: Collection[Variable]) -> None:
    """GROUP BY groups within each value of the pre-bound variables, so they need not be listed."""
    known = {key if isinstance(key, str) else key.variable for key in select.keys or ()}
    known.update(name for name in prebound if select.keys or name != "?this")
    known.update(select.values.variables if select.values else ())
    assigned = {bind.variable: bind for bind in select.assignments}
    for name in select.projection:
        for part in operands(assigned.get(name, name)):
            if is_variable(part) and part not in known:
                cause = f"a SELECT with an aggregate may return only what it groups by, and not {part}"
                raise QueryError(f"is not valid SPARQL: {cause}", select.at)
        known.add(name)


def _check_pattern(call: Call) -> None:
    """To SPARQL, an ill-formed pattern is a filter that never holds, which would pass for conformance."""
    pattern, flags = call.arguments[1], (*call.arguments, literal(""))[_FLAGS_POSITION[call.function]]
    if isinstance(pattern, str) and isinstance(flags, str) and is_literal(pattern) and is_literal(flags):
        from ..rdf.regex.syntax import check_pattern

        try:
            check_pattern(split_literal(pattern).lexical, split_literal(flags).lexical)
        except ValueError as cause:
            raise QueryError(f"has an ill-formed pattern, {pattern}: {cause}") from None
