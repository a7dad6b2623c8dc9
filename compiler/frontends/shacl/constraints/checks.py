"""A constraint as it is read, before its rule has a name."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import TypeAlias

from ....rdf.terms import SH, Term, Triple, local_name
from ....shapes.expressions import TOP, All, And, Expression, Not, Or
from ....shapes.paths import SELF, Path
from ....shapes.schema import Blame, Constraint
from ....support.records import record
from ..graph import ShapesGraph, Unsupported


@record
class Check:
    """The body of a constraint's rule, with the fields of `Constraint` that go with it."""

    body: Expression
    blame: Blame
    arguments: tuple[Term, ...]
    component: Term
    source: Term | None = None
    path: Path | None = None
    severity: Term | None = None
    messages: tuple[Term, ...] = ()

    def named(self, rule: Term, tolerated: bool) -> Constraint:
        """The constraint, once its rule has a head."""
        reporting = self.source, self.path, self.severity, self.messages
        return Constraint(rule, self.component, self.blame, self.arguments, *reporting, tolerated)


@record
class Use:
    """One value of one parameter, on a shape with the given path."""

    graph: ShapesGraph
    triple: Triple
    path: Path

    @property
    def shape(self) -> Term:
        return self.triple[0]

    def check(self, body: Expression, blame: Blame, arguments: Sequence[Term] | None = None) -> Check:
        """A check of the parameter's component. Its one argument is the value, unless others are given."""
        arguments = (self.triple[2],) if arguments is None else arguments
        return Check(body, blame, tuple(arguments), component_of(self.triple[1]))

    def each_value(
        self, test: Expression, arguments: Sequence[Term] | None = None, blame: Blame = Blame.VALUES
    ) -> Check:
        """A check that each value node passes the test."""
        return self.check(test if self.path is SELF else All(self.path, test), blame, arguments)


ParameterReader: TypeAlias = Callable[[Use], Check | Unsupported | None]


@cache
def component_of(parameter: Term) -> Term:
    """A Core component, which is named after its main parameter."""
    name = local_name(parameter)
    return SH[f"{name[0].upper()}{name[1:]}ConstraintComponent"]


def all_of(parts: tuple[Expression, ...]) -> Expression:
    return And(parts) if parts else TOP


def any_of(parts: tuple[Expression, ...]) -> Expression:
    return Or(parts) if parts else Not(TOP)
