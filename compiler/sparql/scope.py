"""Analyses parts of a query: which variables they mention and bind, and which expressions may be moved."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeAlias, assert_never

from ..rdf.terms import XSD
from .algebra import (
    REFUSE,
    UNBOUND,
    Aggregate,
    Bind,
    Call,
    Element,
    Exists,
    Expression,
    Group,
    InGraph,
    LeftJoin,
    Minus,
    PathPattern,
    Select,
    TriplePattern,
    TripleTerm,
    Union,
    Values,
    Variable,
    is_variable,
)

Part: TypeAlias = Element | Expression | TripleTerm

_VOLATILE = frozenset(("BNODE", "RAND", "UUID", "STRUUID"))  # give a new value for each solution
_LITERAL_MAKERS = """
    + - * / = != < > <= >= ! && || IN BOUND SAMETERM ISIRI ISBLANK ISLITERAL ISNUMERIC STR LANG STRDT STRLANG STRLEN
    SUBSTR UCASE LCASE STRSTARTS STRENDS CONTAINS STRBEFORE STRAFTER CONCAT REGEX REPLACE ABS ROUND CEIL FLOOR NOW YEAR
    MONTH DAY HOURS MINUTES SECONDS
"""
_GIVE_LITERALS = frozenset(_LITERAL_MAKERS.split())


def children(part: Part) -> Iterable[Part]:
    """Return the parts directly inside this one."""
    match part:
        case str():
            return ()
        case TriplePattern() | TripleTerm():
            return part.subject, part.predicate, part.value
        case Call():
            return part.arguments
        case Group():
            return *part.elements, *part.filters
        case PathPattern():
            return part.subject, part.value
        case Exists() | LeftJoin() | Minus():
            return (part.pattern,)
        case Bind():
            return part.expression, part.variable
        case Union():
            return part.branches
        case Aggregate():
            return () if part.argument is None else (part.argument,)
        case Values():
            return part.variables
        case InGraph():
            return part.name, part.pattern
        case Select():
            values = (part.values,) if part.values else ()
            return part.pattern, *(part.keys or ()), *values, *modifiers(part), *part.projection
        case _:
            assert_never(part)


def modifiers(select: Select) -> tuple[Expression | Bind, ...]:
    """Return the expressions of HAVING, SELECT and ORDER BY, which follow the grouping and may hold aggregates."""
    return *select.having, *select.assignments, *(key.expression for key in select.order)


def walk(*parts: Part) -> Iterator[Part]:
    """Yield the parts and everything in them, in the order of the text."""
    pending = list(parts[::-1])
    while pending:
        yield (part := pending.pop())
        if not isinstance(part, str):
            pending += tuple(children(part))[::-1]


def rewritten(node: Any, change: Callable[[Any], Any]) -> Any:
    """Apply the change to everything in a query or a part of one, from the inside out."""
    if isinstance(node, tuple):
        return tuple(rewritten(each, change) for each in node)
    if is_dataclass(node) and not isinstance(node, type):
        node = replace(node, **{each.name: rewritten(getattr(node, each.name), change) for each in fields(node)})
    return change(node)


def operands(*expressions: Expression | Bind) -> Iterator[Expression]:
    """Yield the expressions and their operands at any depth, but nothing inside EXISTS or an aggregate."""
    for expression in expressions:
        if isinstance(expression, Bind):
            yield from operands(expression.expression)
            continue
        yield expression
        if isinstance(expression, Call):
            yield from operands(*expression.arguments)


def mentioned(*parts: Part) -> dict[Variable, None]:
    """Return every variable that occurs in the parts, in order."""
    return {part: None for part in walk(*parts) if isinstance(part, str) and is_variable(part)}


def used(part: Part) -> set[Variable]:
    """Return the variables that occur other than in a projection or GROUP BY.

    SHACL makes every subquery return $this, so that is no sign that the subquery depends on it.
    """
    occurrences: Counter[Part] = Counter()
    for each in walk(part):
        if isinstance(each, Select):
            occurrences.subtract((*each.projection, *(key for key in each.keys or () if isinstance(key, str))))
        elif is_variable(each):
            occurrences[each] += 1
    return {name for name, count in occurrences.items() if count > 0 and isinstance(name, str)}


def in_scope(*elements: Element) -> dict[Variable, None]:
    """Return the variables that a solution may bind, in order (section 18.2.1)."""
    found: dict[Variable, None] = {}
    for element in elements:
        match element:
            case TriplePattern() | PathPattern() | Values():
                found |= mentioned(element)
            case Group():
                found |= in_scope(*element.elements)
            case Union():
                found |= in_scope(*element.branches)
            case LeftJoin():
                found |= in_scope(element.pattern)
            case Bind():
                found[element.variable] = None
            case InGraph():
                found |= mentioned(element.name) | in_scope(element.pattern)
            case Select():
                found |= dict.fromkeys(element.projection)
            case Minus():
                pass
            case _:
                assert_never(element)
    return found


def always_bound(element: Element) -> set[Variable]:
    """Return variables that every solution of the element binds. There may be more."""
    match element:
        case TriplePattern() | PathPattern():
            return set(mentioned(element))
        case Group():
            return set().union(*map(always_bound, element.elements))
        case Union():
            return set.intersection(*map(always_bound, element.branches))
        case Values(variables, rows):
            return {name for place, name in enumerate(variables) if all(row[place] != UNBOUND for row in rows)}
        case InGraph():
            return always_bound(element.pattern).union(mentioned(element.name))
        case Select():
            kept = always_bound(element.pattern).intersection(element.projection)
            return kept if element.keys is None else kept.intersection(element.keys)
        case LeftJoin() | Minus() | Bind():
            return set()
        case _:
            assert_never(element)


def is_volatile(*parts: Part) -> bool:
    """Whether the parts call a function that gives a new value each time, such as BNODE or RAND."""
    return any(isinstance(part, Call) and part.function in _VOLATILE for part in walk(*parts))


def is_movable(expression: Expression) -> bool:
    """Whether the expression may be evaluated on more or other rows than the query says.

    It must make no new term, and call no function that could be undefined or recurse too deeply.
    """
    functions = {part.function for part in walk(expression) if isinstance(part, Call)}
    return functions.isdisjoint((*_VOLATILE, REFUSE)) and all(
        name.startswith(f"<{XSD.base}") for name in filter(is_named, functions)
    )


def passed_on(expression: Expression) -> tuple[list[str], bool] | None:
    """Return the terms and variables whose value the expression may have, and whether it may make a literal instead.

    Return None if it may make any term.
    """
    match expression:
        case str():
            return [expression], False
        case Call("IF", (_, *choices)) | Call("COALESCE", (*choices,)):
            parts = [found for choice in choices if (found := passed_on(choice))]
            nodes = [node for own, _ in parts for node in own]
            return (nodes, any(makes for _, makes in parts)) if len(parts) == len(choices) else None
        case Aggregate("MIN" | "MAX" | "SAMPLE", argument) if argument is not None:
            return passed_on(argument)
        case Call(function) if function not in _GIVE_LITERALS:
            return None
    return [], True


def is_named(function: str) -> bool:
    """Whether the function is an IRI, and not a keyword or an operator."""
    return ":" in function
