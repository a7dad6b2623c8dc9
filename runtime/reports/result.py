"""Validation results: one by one for users, and in groups for us, since there may be millions."""

from collections.abc import Sequence
from typing import NamedTuple

from ...compiler.rdf.terms import SH, Term, local_name
from ...compiler.shapes.paths import Path
from ...compiler.shapes.schema import Constraint, Shape
from ...compiler.support.records import record

PARADOX = "<urn:magicshapes:ParadoxComponent>"


class Result(NamedTuple):
    """A top-level validation result. Terms are written as in N-Triples, and a compound path as in SPARQL."""

    focus: str
    target_shape: str
    source_shape: str
    component: str
    """The local name, for one of SHACL's own; likewise `severity`."""
    path: str | None
    value: str | None
    severity: str
    message: str


@record
class Kind:
    """All that some results have in common."""

    target_shape: Term
    shape: Shape
    constraint: Constraint | None  # none for a shape in the abstract syntax, or a paradox
    component: Term
    path: Path
    messages: tuple[Term, ...]  # the user's own
    plain_message: str
    note: str = ""  # how the semantics bears on the failure


@record
class Group:
    kind: Kind
    foci: Sequence[Term]
    values: Sequence[Term]  # empty where a result has no value

    def __len__(self) -> int:
        return len(self.foci)

    def first(self, number: int) -> "Group":
        return self if number >= len(self) else Group(self.kind, self.foci[:number], self.values[:number])


def short_name(term: Term) -> str:
    return local_name(term) if term.startswith(f"<{SH.base}") else term
