"""Defines the prover's two-valued formulas about one node.

A formula is a number: equal formulas have the same one, and a formula's negation is its negative.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

from ...rdf.terms import Term
from ...shapes import paths
from ...shapes.leaves import Leaf
from ...shapes.paths import SELF, Alternative, Path, Sequence, ZeroOrMore, push_inverses
from ...support.records import record

Formula: TypeAlias = int

TRUE: Formula = 1
FALSE: Formula = -1
NOWHERE: Path = Alternative(())


@record
class Conjunction:
    parts: tuple[Formula, ...]


@record
class Count:
    """The formula that at least `least` ends of the path satisfy the body."""

    least: int
    path: Path
    body: Formula


@record
class Variable:
    """A name for a formula on a cycle. It holds exactly where its definition does."""

    number: int


@record
class Focus:
    """The formula that holds only at the one node that a question about shapes is asked of, which may be any term."""


@record
class Opaque:
    """A test of which nothing is known, except that it gives the same answer each time."""

    key: object
    feature: str = "SPARQL"  # what to call it to the user


Form: TypeAlias = Conjunction | Count | Variable | Focus | Opaque | Leaf


class Premise(NamedTuple):
    """A formula that a step of a proof rests on."""

    formula: Formula
    earlier: bool | None = None  # True: it has a lower rank; False: no higher; None: any


@record
class FromParts:
    """A step of a proof from premises at the same node: all of them, or one."""

    every: bool  # or else one
    premises: tuple[Premise, ...]


@record
class FromEnds:
    """A step of a proof from the ends of a path.

    The premise holds at `count` ends or more; with `every`, it fails at fewer than `count`.
    """

    every: bool
    count: int
    path: Path
    premise: Premise


# Formulas that hold only with a proof that is not circular, each with the last step of that proof.
Ranking: TypeAlias = dict[Formula, FromParts | FromEnds]


class Formulas:
    """Numbers each distinct formula, and simplifies what is built from them."""

    def __init__(self) -> None:
        self._forms: list[Form] = []
        self._numbers: dict[Form, Formula] = {}
        self.definitions: dict[Formula, Formula] = {}
        self.of(Conjunction(()))

    def __getitem__(self, formula: Formula) -> Form:
        """Return the form of a formula, whatever its sign."""
        return self._forms[abs(formula) - 1]

    def of(self, form: Form) -> Formula:
        """Return the formula with this form, which gets a new number if it has none."""
        if form not in self._numbers:
            self._forms.append(form)
            self._numbers[form] = len(self._forms)
        return self._numbers[form]

    def variable(self) -> Formula:
        """Return a new variable. The caller adds its definition to `definitions`."""
        return self.of(Variable(len(self._forms)))

    def all_of(self, parts: Iterable[Formula]) -> Formula:
        flat: set[Formula] = set()
        for part in parts:
            form = self[part]
            flat.update(form.parts if part > 0 and isinstance(form, Conjunction) else (part,))
        if FALSE in flat or any(-part in flat for part in flat):
            return FALSE
        return flat.pop() if len(flat) == 1 else self.of(Conjunction(tuple(sorted(flat))))

    def any_of(self, parts: Iterable[Formula]) -> Formula:
        return -self.all_of(-part for part in parts)

    def at_least(self, least: int, path: Path, body: Formula) -> Formula:
        """Return the formula that at least so many ends of the path satisfy the body. The path must be `simplified`."""
        if least == 0:
            return TRUE
        if path == SELF:
            return body if least == 1 else FALSE
        return FALSE if body == FALSE or path == NOWHERE else self.of(Count(least, path, body))

    def parts(self, formula: Formula) -> list[Formula]:
        """Return the formulas that this one is made of, each negated if this one is."""
        sign = 1 if formula > 0 else -1
        match self[formula]:
            case Conjunction(parts):
                return [sign * part for part in parts]
            case Count(body=body):
                return [sign * body]
        return [sign * self.definitions[abs(formula)]] if abs(formula) in self.definitions else []


def simplified(path: Path) -> Path:
    """Rewrite a path with `Inverse` only around predicates, no `+` or `?`, and its alternatives in a fixed order."""
    match path := push_inverses(path):
        case Sequence(parts):
            steps = tuple(_flattened(parts, Sequence))
            return steps[0] if len(steps) == 1 else Sequence(steps)
        case Alternative(parts):
            options = tuple(sorted(set(_flattened(parts, Alternative)), key=repr))
            return options[0] if len(options) == 1 else Alternative(options)
        case paths.ZeroOrOne(inner):
            return simplified(Alternative((SELF, inner)))
        case paths.OneOrMore(inner):
            return simplified(Sequence((inner, ZeroOrMore(inner))))
        case ZeroOrMore(ZeroOrMore(inner) | paths.OneOrMore(inner) | paths.ZeroOrOne(inner)):
            return simplified(ZeroOrMore(inner))
        case ZeroOrMore(inner):
            return ZeroOrMore(simplified(inner))
    return path


def _flattened(parts: Iterable[Path], kind: type[Sequence | Alternative]) -> Iterator[Path]:
    for part in map(simplified, parts):
        yield from part.parts if isinstance(part, kind) else (part,)


def has_ends(path: Path, predicates: set[Term]) -> bool:
    """Return whether a simplified path can lead anywhere in a graph with only these predicates."""
    match path:
        case Sequence(parts):
            return all(has_ends(part, predicates) for part in parts)
        case Alternative(parts):
            return any(has_ends(part, predicates) for part in parts)
        case ZeroOrMore():
            return True
    return predicates.issuperset(paths.predicates(path))
