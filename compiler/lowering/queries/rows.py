"""A bag of solutions as the body of a rule.

Relations are sets. They stand for bags because nothing that tells two solutions apart is dropped: a variable that is
projected away keeps its column, and a union adds one for the branch.

What a part of a query is lowered in.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping
from dataclasses import field, replace

from ...rdf.terms import Term
from ...rules.ir import Argument, Atom, Var
from ...sparql.algebra import Element, Variable
from ...sparql.scope import is_volatile, used
from ...support.records import record


@record
class Rows:
    """The solutions so far, as atoms that a later rule can take into its body."""

    body: tuple[Atom, ...]
    columns: tuple[Var, ...]  # the variables of the body, which together identify a solution
    values: Mapping[Variable, Argument] = field(default_factory=dict)  # a variable that is missing is unbound
    nullable: frozenset[Var] = frozenset()  # the columns that may hold UNBOUND
    nodes: frozenset[Var] = frozenset()  # the columns known to hold nodes of the active graph, where bound
    rank: Var | None = None  # the column that has the order of ORDER BY

    def always_binds(self, variable: Variable) -> bool:
        return variable in self.values and self.values[variable] not in self.nullable

    def where(self, *atoms: Atom) -> Rows:
        return replace(self, body=(*self.body, *atoms))

    def binding(self, values: Mapping[Variable, Argument]) -> Rows:
        return replace(self, values={**self.values, **values})


def operand(argument: Argument) -> Term | Variable:
    """How the expression of an input refers to a column or a constant."""
    return f"?{argument.name}" if isinstance(argument, Var) else argument


def columns_among(arguments: Iterable[Argument | None]) -> tuple[Var, ...]:
    return tuple(dict.fromkeys(argument for argument in arguments if isinstance(argument, Var)))


def names_of(columns: Iterable[Var]) -> tuple[str, ...]:
    return tuple(column.name for column in columns)


@record
class Context:
    """The values that stand for variables everywhere inside: those pre-bound, and those that EXISTS substitutes.

    Their columns are in all rows, and so tell apart the solutions for one focus node from those for another.
    """

    fixed: Mapping[Variable, Argument]
    prebound: frozenset[Variable]  # these also reach into a subquery that does not return them
    nullable: frozenset[Var] = frozenset()
    graph: Argument | None = None  # the name of the active graph, inside GRAPH

    @property
    def columns(self) -> tuple[Var, ...]:
        return columns_among((*self.fixed.values(), self.graph))

    def always_binds(self, variable: Variable) -> bool:
        return variable in self.fixed and self.fixed[variable] not in self.nullable

    def only(self, variables: Container[Variable]) -> Context:
        return replace(self, fixed={name: value for name, value in self.fixed.items() if name in variables})

    def seen_by(self, element: Element) -> Context:
        """What does not use a variable is evaluated once for all its values, unless it makes something new."""
        return self if is_volatile(element) else self.only(used(element))
