"""Property paths, for SHACL and SPARQL alike, and the finite automaton of a path.

Only SPARQL has a `NegatedSet`, and only the reifiers of SHACL 1.2 need `TripleTerms`. Its node expressions
make `Computed` steps.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import count
from typing import NamedTuple, TypeAlias, assert_never

from ..rdf.terms import RDF, RDFS, Term
from ..support.graphs import reachable
from ..support.records import record


@record
class Predicate:
    """One edge with this predicate."""

    iri: Term


@record
class NegatedSet:
    """`!(a|b)`: one edge with any predicate but these."""

    iris: tuple[Term, ...]


@record
class TripleTerms:
    """Leads from a node to each of its triples with this predicate, as a triple term."""

    iri: Term


@record
class Computed:
    """A step whose ends a query works out: the values of a property shape that has sh:values or sh:defaultValue.

    For sh:nodeByExpression it stays at its node, and can be taken where the query gives the shape that is `picked`.
    """

    shown: Path  # the path that results name
    query: Hashable  # paths do not look inside; `parts.derivation_of` gives it its type
    picked: Term = ""


@record
class Inverse:
    path: Path


@record
class Sequence:
    parts: tuple[Path, ...]


@record
class Alternative:
    parts: tuple[Path, ...]


@record
class ZeroOrMore:
    path: Path


@record
class OneOrMore:
    path: Path


@record
class ZeroOrOne:
    path: Path


Edge: TypeAlias = Predicate | NegatedSet | TripleTerms | Computed
Path: TypeAlias = Edge | Inverse | Sequence | Alternative | ZeroOrMore | OneOrMore | ZeroOrOne

# The path from a node to itself, which is how a node shape has its focus node as its one value.
SELF: Path = Sequence(())
SUPERCLASSES: Path = ZeroOrMore(Predicate(RDFS.subClassOf))  # of a class, itself included
CLASSES: Path = Sequence((Predicate(RDF.type), SUPERCLASSES))  # those that a node is an instance of


def push_inverses(path: Path, backwards: bool = False) -> Path:
    """Return the same path, or its inverse if `backwards`, with `Inverse` only around single steps."""
    match path:
        case Predicate() | NegatedSet() | TripleTerms() | Computed():
            return Inverse(path) if backwards else path
        case Inverse(inner):
            return push_inverses(inner, not backwards)
        case Sequence(parts):
            return Sequence(tuple(push_inverses(part, backwards) for part in (parts[::-1] if backwards else parts)))
        case Alternative(parts):
            return Alternative(tuple(push_inverses(part, backwards) for part in parts))
        case ZeroOrMore(inner) | OneOrMore(inner) | ZeroOrOne(inner):
            return type(path)(push_inverses(inner, backwards))
        case _:
            assert_never(path)


def invert(path: Path) -> Path:
    """Return the path that leads from each end back to its start."""
    return push_inverses(path, backwards=True)


def steps(path: Path) -> Iterator[Edge]:
    """Yield the edges that the path is made of, in order."""
    match path:
        case Predicate() | NegatedSet() | TripleTerms() | Computed():
            yield path
        case Sequence(parts) | Alternative(parts):
            for part in parts:
                yield from steps(part)
        case Inverse(inner) | ZeroOrMore(inner) | OneOrMore(inner) | ZeroOrOne(inner):
            yield from steps(inner)
        case _:
            assert_never(path)


def predicates(path: Path) -> Iterator[Term]:
    """Yield the predicates that the path names, in order. Those of a negated set are among them."""
    for step in steps(path):
        if isinstance(step, Computed):
            yield from predicates(step.shown)
        else:
            yield from step.iris if isinstance(step, NegatedSet) else (step.iri,)


def as_shown(path: Path) -> Path:
    """Return the path that the user wrote, which for a computed step leads only to the values in the data."""
    return path.shown if isinstance(path, Computed) else path


def is_step(path: Path) -> bool:
    """Whether the path is one edge, forwards or backwards."""
    return isinstance(path.path if isinstance(path, Inverse) else path, Edge)


def first_steps(path: Path) -> Iterator[Path]:
    """Yield the steps that a walk along the path can begin with. Its inverses must have been pushed."""
    automaton = Automaton(path)
    return (move.step for move in automaton.steps_from(Automaton.START))


def has_closure(path: Path) -> bool:
    """Whether the path has a `*` or a `+`, so that its walks may be of any length."""
    match path:
        case Sequence(parts) | Alternative(parts):
            return any(map(has_closure, parts))
        case Inverse(inner) | ZeroOrOne(inner):
            return has_closure(inner)
    return isinstance(path, ZeroOrMore | OneOrMore)


def can_multiply(path: Path) -> bool:
    """Whether a walk can have several steps, so that there can be far more pairs of a start and an end than triples."""
    match path:
        case Sequence(parts) | Alternative(parts):
            return (isinstance(path, Sequence) and len(parts) > 1) or any(map(can_multiply, parts))
        case Inverse(inner) | ZeroOrOne(inner):
            return can_multiply(inner)
    return isinstance(path, ZeroOrMore | OneOrMore)


def is_reflexive(path: Path) -> bool:
    """Whether the path leads from every node to itself, by a walk of length zero."""
    match path:
        case Sequence(parts):
            return all(map(is_reflexive, parts))
        case Alternative(parts):
            return any(map(is_reflexive, parts))
        case Inverse(inner) | OneOrMore(inner):
            return is_reflexive(inner)
    return isinstance(path, ZeroOrMore | ZeroOrOne)


def passes_triple_terms(path: Path) -> bool:
    """Whether the path has a step that SPARQL and SHACL have no path for."""
    return any(isinstance(step, TripleTerms) for step in steps(path))


class Move(NamedTuple):
    """A transition of an automaton."""

    origin: int
    step: Path  # one edge, forwards or backwards, or SELF for a move that stays at its node
    goal: int
    before: Path  # leads from the start of a walk to every node at which the move is made


class Visit(NamedTuple):
    """A node that a walk has come to, and how. The start of the walk has no step and no previous visit."""

    node: Term
    step: Path | None = None
    previous: Visit | None = None


class Automaton:
    """The nondeterministic automaton of a path whose inverses have been pushed, by Thompson's construction.

    >>> automaton = Automaton(CLASSES)
    >>> [(move.origin, move.goal) for move in automaton.moves], automaton.final
    ([(0, 1), (1, 2), (2, 2)], 2)
    """

    START = 0

    def __init__(self, path: Path) -> None:
        self.moves: list[Move] = []
        self._states = count(self.START + 1)
        self.final = self._state_after(path, (), self.START)
        self._exits: dict[int, tuple[bool, list[int]]] = {}

    def steps_from(self, state: int) -> list[Move]:
        """List the moves along an edge that can come next in the state."""
        return [self.moves[number] for number in self._exits_of(state)[1]]

    def walk(self, start: Term, neighbours: Callable[[int, Term], Iterable[Term]]) -> Iterator[Visit]:
        """Yield each end of the path from the start once, nearest first. The graph is read only as far as needed.

        `neighbours(number, node)` gives the nodes that the step of `moves[number]` leads to from the node.
        """
        pending = deque([(self.START, Visit(start))])
        seen, ends = {(self.START, start)}, set()
        while pending:
            state, visit = pending.popleft()
            accepts, numbers = self._exits_of(state)
            if accepts and visit.node not in ends:
                ends.add(visit.node)
                yield visit
            for number in numbers:
                _, step, goal, _ = self.moves[number]
                for node in neighbours(number, visit.node):
                    if (goal, node) not in seen:
                        seen.add((goal, node))
                        pending.append((goal, Visit(node, step, visit)))

    def _exits_of(self, state: int) -> tuple[bool, list[int]]:
        """Return whether a walk may end in the state, and the numbers of the moves along an edge that can come next."""

        def without_a_step(origin: int) -> list[int]:
            return [move.goal for move in self.moves if move.origin == origin and move.step == SELF]

        if state not in self._exits:
            states = set(reachable([state], without_a_step))
            numbers = [number for number, move in enumerate(self.moves) if move.origin in states and move.step != SELF]
            self._exits[state] = self.final in states, numbers
        return self._exits[state]

    def _state_after(self, path: Path, before: tuple[Path, ...], origin: int) -> int:
        """Add a state that the path leads to from the origin, and return it. `before` leads to the origin."""
        if isinstance(path, Sequence) and path.parts:
            for part in path.parts:
                origin, before = self._state_after(part, before, origin), (*before, part)
            return origin
        goal = next(self._states)
        match path:
            case ZeroOrMore(inner):
                self._connect(SELF, before, origin, goal)
                self._connect(inner, (*before, path), goal, goal)
            case OneOrMore(inner) if not has_closure(inner):  # a state fewer, but nested it would double each time
                self._connect(inner, before, origin, goal)
                self._connect(inner, (*before, path), goal, goal)
            case OneOrMore(inner):
                again = next(self._states)
                self._connect(SELF, before, origin, again)
                self._connect(inner, (*before, ZeroOrMore(inner)), again, goal)
                self._connect(SELF, (*before, path), goal, again)
            case _:
                self._connect(path, before, origin, goal)
        return goal

    def _connect(self, path: Path, before: tuple[Path, ...], origin: int, goal: int) -> None:
        """Add moves by which the path, and nothing else, leads from the origin to the goal."""
        if is_step(path) or path == SELF:
            self.moves.append(Move(origin, path, goal, Sequence(before)))
            return
        match path:
            case Sequence((*first, last)):
                for part in first:
                    origin, before = self._state_after(part, before, origin), (*before, part)
                self._connect(last, before, origin, goal)
            case Alternative(parts):
                for part in parts:
                    self._connect(part, before, origin, goal)
            case ZeroOrOne(inner):
                self._connect(Alternative((SELF, inner)), before, origin, goal)
            case _:
                self._connect(SELF, (*before, path), self._state_after(path, before, origin), goal)
