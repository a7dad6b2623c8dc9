"""Leaves out the statements that the others imply."""

from collections.abc import Sequence

from ...rdf.prefixes import Prefixes
from ...rdf.terms import RDF, Term, Triple
from ...shapes.leaves import InstanceOf, SubjectsOf
from .matching import IDENTITY
from .reasoner import Case, World, prove
from .statements import Place, Role, Statement, as_schema
from .tbox import TBox

_WINDOW = 32  # statements tested in one call; most follow from the first few that are kept
_DEPTH = 2


def without_redundant(statements: Sequence[Statement]) -> list[Statement]:
    """As strong a set, in the same order, from which no statement was seen to follow from the rest."""
    kept: list[Statement] = []
    pending = sorted(statements, key=lambda statement: statement.plainness)
    while pending:
        known = implied(kept, pending[:_WINDOW], depth=1)
        news = [statement for statement in pending[:_WINDOW] if statement not in known]
        kept += news[:1]
        pending = news[1:] + pending[_WINDOW:]
    for statement in kept[::-1]:
        others = [other for other in kept if other != statement]
        if implied(others, [statement]):
            kept = others
    return [statement for statement in statements if statement in kept]


def implied(premises: Sequence[Statement], statements: Sequence[Statement], depth: int = _DEPTH) -> set[Statement]:
    """Those of the statements that follow from the premises, in a graph without rdfs:subClassOf."""
    schema = as_schema(premises, Prefixes())
    cases = {statement.place: [_case(statement.place)] for statement in statements}
    claims = dict.fromkeys(statement.claim for statement in statements)
    return set(prove(TBox(schema.rules, schema.targets), IDENTITY, cases, claims, depth)).intersection(statements)


def _case(place: Place) -> Case:
    targets = place.targets
    if isinstance(targets, InstanceOf):
        reason = ("?target", RDF.type, targets.cls)
    else:
        reason = _link(Role(targets.predicate, not isinstance(targets, SubjectsOf)), "?other")
    if place.role is None:
        return Case(World(frozenset([reason])), "?target")
    return Case(World(frozenset([reason, _link(place.role, "?value")])), "?value")


def _link(role: Role, end: Term) -> Triple:
    return (end, role.predicate, "?target") if role.backwards else ("?target", role.predicate, end)
