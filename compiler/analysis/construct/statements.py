"""Defines the statements that `infer` proves, each one target with one constraint, and turns them into shapes."""

from collections import defaultdict
from collections.abc import Iterable
from typing import TypeAlias

from ...rdf.prefixes import Prefixes
from ...rdf.terms import Namespace, Term, local_name
from ...shapes.expressions import TOP, All, And, AtLeast, AtMost, Expression, Not
from ...shapes.leaves import InstanceOf, ObjectsOf, SubjectsOf
from ...shapes.paths import Inverse, Path, Predicate
from ...shapes.schema import Rule, Schema, Shape, Target
from ...support.names import Names
from ...support.records import record

INFERRED = Namespace("urn:magicshapes:inferred#")
NOTHING = Not(TOP)

Focus: TypeAlias = InstanceOf | SubjectsOf | ObjectsOf


@record
class Role:
    """A predicate, followed forwards or backwards."""

    predicate: Term
    backwards: bool = False

    @property
    def path(self) -> Path:
        return Inverse(Predicate(self.predicate)) if self.backwards else Predicate(self.predicate)

    @property
    def starts(self) -> Focus:
        """The target that selects the nodes that have a value for the role."""
        return ObjectsOf(self.predicate) if self.backwards else SubjectsOf(self.predicate)


@record
class Place:
    """The nodes that a statement is about: the targets themselves, or with a role, all their values for it."""

    targets: Focus
    role: Role | None = None


@record
class Statement:
    """The statement that every node at the place meets the claim.

    A claim is `NOTHING`, a class, a test on the term, or `SOME role filler`.
    """

    place: Place
    claim: Expression

    @property
    def constraint(self) -> Expression:
        """The expression that the statement asks of each target."""
        if self.place.role is None:
            return self.claim
        return AtMost(0, self.place.role.path, TOP) if self.claim == NOTHING else All(self.place.role.path, self.claim)

    @property
    def plainness(self) -> tuple[bool, bool, bool, bool]:
        """A sort key that puts simpler statements first. Of two that say the same, the first is kept."""
        some = isinstance(self.claim, AtLeast)
        qualified = isinstance(self.claim, AtLeast) and self.claim.body != TOP
        about_values = self.place.role is not None
        allows_targets = self.claim != NOTHING or about_values
        return allows_targets, about_values, some, qualified


def as_schema(statements: Iterable[Statement], prefixes: Prefixes) -> Schema:
    """Turn the statements into a schema with one shape for each target."""
    constraints: dict[Focus, list[Expression]] = defaultdict(list)
    for statement in statements:
        constraints[statement.place.targets].append(statement.constraint)
    prefixes = Prefixes({"inferred": INFERRED.base, **prefixes.namespaces})
    names = Names()
    shapes = {INFERRED[names.fresh(_hint(targets))]: targets for targets in constraints}
    return Schema(
        tuple(Rule(name, _all_of(constraints[targets]), name) for name, targets in shapes.items()),
        tuple(Target(name, targets) for name, targets in shapes.items()),
        {name: Shape(name, prefixes.shorten(name)) for name in shapes},
        prefixes,
    )


def _all_of(parts: list[Expression]) -> Expression:
    return And(tuple(parts)) if len(parts) > 1 else parts[0]


def _hint(targets: Focus) -> str:
    if isinstance(targets, InstanceOf):
        return local_name(targets.cls)
    return f"{'subjects' if isinstance(targets, SubjectsOf) else 'objects'}_of_{local_name(targets.predicate)}"
