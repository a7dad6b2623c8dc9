"""Lowers paths to rules that walk from a set of nodes, so that no path is ever evaluated over the whole graph.

`Walker` writes those rules, for shapes (`Walks`) and for queries (queries/path_patterns.py). `Summaries` is for tests
that need only a few of each node's ends. All paths given to this module have their inverses pushed to the edges.

The ends of `rdfs:subClassOf*` from the relation `focus`:

>>> plan = plan_of("")
>>> walks, definitions = plan.walks, plan.definitions
>>> focus = definitions.derive("focus", "focus", NODE, str, list)
>>> print_rules(definitions, walks.ends(paths.SUPERCLASSES, focus))
via_subClassOf(X) :- focus(X).
via_subClassOf(Y) :- via_subClassOf(X), edge_subClassOf(X, Y).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import takewhile
from typing import Protocol, TypeAlias

from ..rdf.prefixes import Prefixes
from ..rdf.terms import Term, local_name
from ..rules.inputs import END, MOVE, START, Enough, Keep, Summary
from ..rules.ir import Argument, Atom, Clause, Var, X, Y, Z, atom
from ..shapes import paths
from ..shapes.paths import (
    SELF,
    Alternative,
    Automaton,
    Computed,
    Inverse,
    OneOrMore,
    Path,
    Predicate,
    TripleTerms,
    ZeroOrMore,
    ZeroOrOne,
    can_multiply,
    has_closure,
    is_step,
)
from ..shapes.printer import show_path
from ..support.graphs import components
from ..support.records import record
from .data import Data
from .definitions import ALWAYS, NODE, PAIR, Condition, Definitions, clause

_NO_LIMIT = 1 << 40
_Cut: TypeAlias = tuple[int, Keep] | None  # how many of its values a node keeps, and which; None for all


@record
class Step:
    """A binary relation, read in one direction."""

    relation: str
    backwards: bool = False

    def between(self, start: Argument, end: Argument) -> Atom:
        return Atom(self.relation, (end, start) if self.backwards else (start, end))


@record
class Inflow:
    """Where a set of nodes comes from: relations, and the ends of paths from other such sets."""

    seeds: list[str]
    paths: list[tuple[Path, Term]]


# The variables of a walk's rules, by the number of columns: those carried along, then the start and end of a step.
_VARIABLES = {1: (X, Y), 2: (X, Y, Z), 3: (Var("W"), X, Y, Z)}


class Walker(ABC):
    """Writes the rules of walks. A subclass says which graph they read and how their relations are named.

    A walk is a relation whose last column holds the node reached. Its other columns are carried along unchanged.
    """

    # Whether `p+` is one recursive relation. Otherwise it is `p*/p`, whose `p*` the other rules of a shape share.
    plus_in_one_relation = False

    def __init__(self, definitions: Definitions) -> None:
        self._define = definitions

    @abstractmethod
    def _edge(self, step: Path, carried: Sequence[Var], start: Var, end: Var) -> tuple[Atom, ...]:
        """Return the atoms that hold if one step leads from the start to the end."""

    @abstractmethod
    def _declare(self, path: Path, source: str, hint: str | None, clauses: Callable[[], Iterable[Clause]]) -> str:
        """Name the relation of the path's ends. The same path and source must give the same name."""

    def ends(self, path: Path, source: str, hint: str | None = None) -> str:
        """Return the relation that continues each walk of the source along the path. `hint` suggests its name."""
        if isinstance(path, paths.Sequence):
            for number, part in enumerate(path.parts, 1):
                source = self.ends(part, source, hint if number == len(path.parts) else None)
            return source
        if isinstance(path, OneOrMore) and not (self.plus_in_one_relation and is_step(path.path)):
            return self.ends(path.path, self.ends(ZeroOrMore(path.path), source), hint)

        def clauses() -> Iterator[Clause]:
            if isinstance(path, ZeroOrMore | OneOrMore):
                yield from self._arrivals(SELF if isinstance(path, ZeroOrMore) else path.path, source)
                yield from self._arrivals(path.path, self.ends(path, source))
            else:
                yield from self._arrivals(path, source)

        return self._declare(path, source, hint, clauses)

    def _arrivals(self, path: Path, source: str) -> Iterable[Clause]:
        """Return rules whose heads are the walks of the source, continued along the path."""
        *carried, start, end = _VARIABLES[len(self._define.columns(source))]
        if is_step(path):
            return clause((*carried, end), atom(source, *carried, start), *self._edge(path, carried, start, end))
        match path:
            case Alternative(parts):
                return (rule for part in parts for rule in self._arrivals(part, source))
            case ZeroOrOne(inner):
                return self._arrivals(Alternative((SELF, inner)), source)
            case paths.Sequence((*first, last)):
                return self._arrivals(last, self.ends(paths.Sequence(tuple(first)), source))
        return clause((*carried, start), atom(self.ends(path, source), *carried, start))


class ComputedRelations(Protocol):
    """Names the relations of the steps that queries compute. `computed.ComputedSteps` does, by walks of its own."""

    def pairs(self, step: paths.Computed) -> str: ...

    def checked_pairs(self, step: paths.Computed) -> str: ...


class Walks(Walker):
    """Lowers the paths of shapes, over the data graph. Equal walks share one relation."""

    def __init__(self, data: Data, definitions: Definitions, prefixes: Prefixes, computed: ComputedRelations) -> None:
        super().__init__(definitions)
        self._data = data
        self._prefixes = prefixes
        self._computed = computed

    def show(self, path: Path) -> str:
        return show_path(path, self._prefixes)

    def step(self, path: Path, checked: bool = False) -> Step | None:
        """Return the relation of a path that is one edge long, and None for any other path.

        If `checked`, a computed step that fails stops the run. That check reads the guards, so they cannot use it.
        """
        match path:
            case (Computed() as step) | Inverse(Computed() as step):
                relation = self._computed.checked_pairs(step) if checked else self._computed.pairs(step)
                return Step(relation, backwards=isinstance(path, Inverse))
            case Predicate(predicate):
                return Step(self._data.edges(predicate))
            case Inverse(Predicate(predicate)):
                return Step(self._data.edges(predicate), backwards=True)
            case TripleTerms(predicate) | Inverse(TripleTerms(predicate)):
                return Step(self._data.triple_terms(predicate), backwards=isinstance(path, Inverse))
        return None

    def pairs(self, path: Path, source: str) -> Step:
        """Return a relation that pairs each node of the source with each of its ends. It may pair other nodes too."""
        if step := self.step(path, checked=True):
            return step
        start = self._define.derive(
            ("start", source),
            f"start_{source}",
            PAIR,
            lambda: f"each node of {source} with itself",
            lambda: clause((X, X), atom(source, X)),
            view=True,
        )
        return Step(self.ends(path, start))

    def _edge(self, step: Path, carried: Sequence[Var], start: Var, end: Var) -> tuple[Atom, ...]:
        relation = self.step(step, checked=bool(carried))
        assert relation, "shapes have no negated sets"
        return (relation.between(start, end),)

    def _declare(self, path: Path, source: str, hint: str | None, clauses: Callable[[], Iterable[Clause]]) -> str:
        return self._define.derive(
            ("ends", path, source),
            hint or f"via_{local_name(next(paths.predicates(path), ''))}",
            self._define.columns(source),
            lambda: f"the ends of {self.show(path)} from {source}",
            clauses,
        )

    def spread(
        self, inflows: Mapping[Term, Inflow], hint: Callable[[Term], str], about: Callable[[Term], str]
    ) -> dict[Term, str]:
        """Define a relation for each of some sets of nodes that feed each other. Plainly equal sets share one."""
        relations: dict[Term, str] = {}

        def define(group: Sequence[Term]) -> str:
            first = inflows[group[0]]
            if len(group) == 1 and len(first.paths) == 1 and not first.seeds:  # as most are: one way in
                path, key = first.paths[0]
                if key in relations:
                    return relations[key] if path is SELF else self.ends(path, relations[key], hint(group[0]))
            members = set(group)
            seeds = list(dict.fromkeys(seed for key in group for seed in inflows[key].seeds))
            walks = [walk for key in group for walk in inflows[key].paths if walk[0] != SELF or walk[1] not in members]
            if len(seeds) == 1 and not walks:
                return seeds[0]
            if not seeds and len({(path, relations.get(key)) for path, key in walks}) == 1:
                path, key = walks[0]
                if key in relations:
                    return self.ends(path, relations[key], hint(group[0]))

            def clauses() -> Iterator[Clause]:
                for path, source in [(SELF, seed) for seed in seeds] + [(path, relations[key]) for path, key in walks]:
                    yield from self._arrivals(path, source)

            return self._define.derive(object(), hint(group[0]), NODE, lambda: about(group[0]), clauses)

        def copied(key: Term) -> list[Term]:
            return [
                other for path, other in inflows[key].paths if other not in relations and (path is SELF or path == SELF)
            ]

        for component in components(inflows, lambda key: [other for _, other in inflows[key].paths]):
            for group in components(component, copied) if len(component) > 1 else [component]:
                relations.update(dict.fromkeys(group, define(group)))
        return relations


class Summaries:
    """Pairs nodes with just enough of their ends to decide a test.

    Along `*` or `+`, all pairs are quadratic on a chain. So rules list the moves of the path's automaton over the data,
    and the runtime follows them with a limit on what each node keeps. Along a sequence, all pairs are quadratic where
    many walks pass through one node. So its steps are joined from the last to the first, with the same limit.
    """

    def __init__(self, walks: Walks, definitions: Definitions, enabled: bool) -> None:
        self._walks = walks
        self._define = definitions
        self.enabled = enabled

    def applies_to(self, path: Path) -> bool:
        """Whether `pairs` may leave ends out."""
        return self.enabled and can_multiply(path)

    def pairs(self, path: Path, source: str, limit: int, keep: Keep = Keep.ANY, wanted: Condition = ALWAYS) -> Step:
        """Pair each node of the source with some of its ends: at least the wanted ones that a `Summary` keeps."""
        if not self.applies_to(path):
            return self._walks.pairs(path, source)
        if not has_closure(path):
            return self._backwards(path, source, wanted, (limit, keep))
        parts = path.parts if isinstance(path, paths.Sequence) else (path,)
        # What comes before the first closure is only joins, and often leads many nodes to a few.
        before = paths.Sequence(tuple(takewhile(lambda part: not has_closure(part), parts)))
        rest, starts = paths.Sequence(parts[len(before.parts) :]), self._walks.ends(before, source)
        name = local_name(next(paths.predicates(rest), ""))

        moves = self._define.derive(
            ("moves", rest, starts, wanted),
            f"moves_{name}",
            MOVE,
            lambda: f"the moves along {self._walks.show(rest)} from {starts}",
            lambda: self._moves(rest, starts, wanted),
            view=True,
        )
        summary = self._define.supply(Summary(limit, keep, moves), f"some_{name}", PAIR, self._about(path, source))
        return self._backwards(before, source, summary, (limit, keep)) if before.parts else Step(summary)

    def pairs_to(self, path: Path, source: str, wanted: Condition) -> Step:
        """Pair each node of the source with at least its wanted ends.

        Without a closure, the pairs are made from both ends of the path. They meet where it turns back, or else before
        its last step, as that is where many walks tend to pass through one node.
        """
        if not self.applies_to(path) or has_closure(path):
            return self.pairs(path, source, _NO_LIMIT, wanted=wanted)
        parts = path.parts if isinstance(path, paths.Sequence) else (path,)
        turns = (place for place, part in enumerate(parts) if place and isinstance(part, Inverse))
        middle = next(turns, len(parts) - 1)
        before, rest = paths.Sequence(parts[:middle]), paths.Sequence(parts[middle:])
        onwards = self._backwards(rest, self._walks.ends(before, source), wanted, None)
        if not middle:
            return onwards
        first = self._walks.pairs(before if middle > 1 else parts[0], source)
        joined = Clause((X, Z), (atom(source, X), first.between(X, Y), onwards.between(Y, Z)))
        return Step(self._define.derive(joined, "reached", PAIR, self._about(path, source), lambda: [joined]))

    def _about(self, path: Path, source: str) -> Callable[[], str]:
        return lambda: f"each node of {source} with enough of its ends along {self._walks.show(path)}"

    def _backwards(self, path: Path, source: str, then: Condition | str, cut: _Cut) -> Step:
        """Pair the source's nodes with their ends along a path that has no closure, from the last step to the first.

        `then` is the condition for an end to be wanted, or a relation that leads on from the ends. With a `cut`, each
        node on the way hands on only enough of what it leads to, however many walks pass through it.
        """

        def clauses(path: Path, source: str, then: Condition | str) -> Iterator[Clause]:
            match path:
                case Alternative(parts):
                    for part in parts:
                        yield from clauses(part, source, then)
                case ZeroOrOne(inner):
                    yield from clauses(Alternative((SELF, inner)), source, then)
                case paths.Sequence((first, *rest)):
                    if rest:
                        middle = self._walks.ends(first, source)
                        then = self._backwards(paths.Sequence(tuple(rest)), middle, then, cut).relation
                    yield from clauses(first, source, then)
                case _:
                    step = self._walks.step(path)
                    end, walk = (Y, (atom(source, X), step.between(X, Y))) if step else (X, (atom(source, X),))
                    if isinstance(then, Condition):
                        yield from clause((X, end), *walk, then.at(end))
                        return
                    if cut:
                        then = self._define.supply(Enough(*cut, then), f"enough_{name}", PAIR, about)
                    yield from clause((X, Z), *walk, atom(then, end, Z))

        name, about = local_name(next(paths.predicates(path), "")), self._about(path, source)
        key = ("backwards", path, source, then, cut)
        return Step(
            self._define.derive(key, f"some_{name}", PAIR, about, lambda: clauses(path, source, then), guard=source)
        )

    def _moves(self, path: Path, source: str, wanted: Condition) -> Iterator[Clause]:
        """Yield rules that list each move of the path's automaton, at only the nodes that a walk can make it from."""

        def name(state: int) -> str:
            return START if state == Automaton.START else str(state)

        automaton = Automaton(path)
        for origin, step, goal, before in automaton.moves:
            here = atom(self._walks.ends(before, source), X)
            if edge := self._walks.step(step):
                yield from clause((name(origin), X, name(goal), Y), here, edge.between(X, Y))
            else:
                yield from clause((name(origin), X, name(goal), X), here)
        yield from clause((name(automaton.final), X, END, X), *wanted.on(self._walks.ends(path, source)))
