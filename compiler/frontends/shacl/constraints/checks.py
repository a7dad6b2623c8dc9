"""Defines `Check`, which every reader of a constraint returns, and the helpers that those readers share.

SHACL 1.2 puts the severity, messages and deactivation of a single constraint on the reifiers of its triples.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TypeAlias

from ....rdf.terms import RDF, SH, Term, Triple, local_name, triple_term
from ....shapes.expressions import TOP, All, And, Expression, Not, Or
from ....shapes.paths import SELF, Path
from ....shapes.schema import Blame, Constraint
from ....support.records import record
from ..shapes_graph import ShapesGraph, Unsupported


@record
class Check:
    """A constraint whose rule has no name yet: the rule's body, and the fields of `Constraint` that go with it."""

    body: Expression
    blame: Blame
    arguments: tuple[Term, ...]
    component: Term
    source: Term | None = None
    path: Path | None = None
    severity: Term | None = None
    messages: tuple[Term, ...] = ()

    def named(self, rule: Term, tolerated: bool) -> Constraint:
        """Return the finished constraint, given the head of its rule."""
        reporting = self.source, self.path, self.severity, self.messages
        return Constraint(rule, self.component, self.blame, self.arguments, *reporting, tolerated)


@record
class Use:
    """One use of a constraint parameter: the triple (shape, parameter, value), and the path of that shape."""

    graph: ShapesGraph
    triple: Triple
    path: Path

    @property
    def shape(self) -> Term:
        return self.triple[0]

    def check(self, body: Expression, blame: Blame, arguments: Sequence[Term] | None = None) -> Check:
        """Make a check of the parameter's component. Its one argument is the value, unless others are given."""
        arguments = (self.triple[2],) if arguments is None else arguments
        return Check(body, blame, tuple(arguments), component_of(self.triple[1]))

    def each_value(
        self, test: Expression, arguments: Sequence[Term] | None = None, blame: Blame = Blame.VALUES
    ) -> Check:
        """Make a check that each value node passes the test."""
        return self.check(test if self.path is SELF else All(self.path, test), blame, arguments)


ParameterReader: TypeAlias = Callable[[Use], Check | Unsupported | None]


@lru_cache(maxsize=4096)
def component_of(parameter: Term) -> Term:
    """Return the Core component that is named after a parameter: sh:MinCountConstraintComponent for sh:minCount."""
    name = local_name(parameter)
    return SH[f"{name[0].upper()}{name[1:]}ConstraintComponent"]


def all_of(parts: tuple[Expression, ...]) -> Expression:
    return And(parts) if parts else TOP


def any_of(parts: tuple[Expression, ...]) -> Expression:
    return Or(parts) if parts else Not(TOP)


def reifiers_of(graph: ShapesGraph, triples: Sequence[Triple]) -> list[Term]:
    """Return the nodes that reify any of the triples."""
    return [reifier for triple in triples for reifier in graph.holders(RDF.reifies, triple_term(*triple))]


def is_deactivated(graph: ShapesGraph, reifiers: Sequence[Term]) -> bool:
    """Return whether any of the nodes has sh:deactivated true."""
    return any(graph.flag(reifier, SH.deactivated) for reifier in reifiers)


def annotated(graph: ShapesGraph, check: Check, reifiers: Sequence[Term]) -> Check:
    """Return the check with the severity and the messages that the reifiers give it."""
    if not reifiers:
        return check
    severities = {graph.iri(triple): triple for reifier in reifiers for triple in graph.each(reifier, SH.severity)}
    if len(severities) > 1:
        cause = f"may have only one value for a constraint, but has {len(severities)}"
        raise graph.error(list(severities.values())[1], cause)
    messages = dict.fromkeys(message for reifier in reifiers for message in graph.messages(reifier))
    return replace(check, severity=next(iter(severities), None), messages=tuple(messages))
