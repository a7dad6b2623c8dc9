"""What a part of a query is lowered in."""

from __future__ import annotations

from collections.abc import Container, Mapping
from dataclasses import replace

from ...rules.ir import Argument, Var
from ...sparql.algebra import Element, Variable
from ...sparql.purity import is_volatile
from ...sparql.scope import used
from ...support.records import record
from .rows import columns_among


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
