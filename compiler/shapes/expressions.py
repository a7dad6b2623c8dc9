"""Shape expressions: the bodies of rules."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeAlias

from ..rdf.terms import Term
from ..support.records import record
from .leaves import Leaf
from .paths import Path


@record
class Top:
    """`ADom`, which every node satisfies."""


@record
class Ref:
    """The node has the shape or helper of this name."""

    name: Term


@record
class Not:
    body: Expression


@record
class And:
    parts: tuple[Expression, ...]


@record
class Or:
    parts: tuple[Expression, ...]


@record
class AtLeast:
    """At least `count` distinct ends of the path satisfy the body."""

    count: int
    path: Path
    body: Expression


@record
class AtMost:
    """At most `count` distinct ends of the path satisfy the body.

    It means `NOT AtLeast(count + 1)`, and so counts as one negation on a cycle.
    """

    count: int
    path: Path
    body: Expression


@record
class All:
    """Every end of the path satisfies the body.

    It means `NOT AtLeast(1, path, NOT body)`. Those two negations are why a cycle of `ALL` needs no founded proof.
    """

    path: Path
    body: Expression


Quantifier: TypeAlias = AtLeast | AtMost | All
Expression: TypeAlias = Top | Ref | Not | And | Or | Quantifier | Leaf

TOP = Top()

_NEGATIONS: dict[type, int] = {AtLeast: 0, Not: 1, AtMost: 1, All: 2}


def children(expression: Expression) -> tuple[Expression, ...]:
    """Return the expression's direct operands."""
    if isinstance(expression, (And, Or)):
        return expression.parts
    if isinstance(expression, (Not, AtLeast, AtMost, All)):
        return (expression.body,)
    return ()


def subexpressions(*expressions: Expression) -> Iterator[Expression]:
    """Yield the expressions and everything in them, in order and outermost first."""
    pending = list(expressions[::-1])
    while pending:
        expression = pending.pop()
        yield expression
        pending += children(expression)[::-1]


def references(expression: Expression, negations: int = 0) -> list[tuple[Term, int]]:
    """Return each shape that the expression mentions, with the number of negations above it, hidden ones included."""
    while isinstance(expression, (All, Not, AtLeast, AtMost)):
        expression, negations = expression.body, negations + _NEGATIONS[type(expression)]
    if isinstance(expression, Ref):
        return [(expression.name, negations)]
    found = []
    if isinstance(expression, (And, Or)):
        for part in expression.parts:
            if isinstance(part, Ref):  # by far the most common part, so it is spared a call
                found.append((part.name, negations))
            else:
                found += references(part, negations)
    return found
