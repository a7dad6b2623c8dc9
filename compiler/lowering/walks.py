"""Follows paths from sets of nodes, so that no path is ever evaluated over the whole graph.

Pairs nodes with just enough of their ends to decide a test.

Along `*` or `+`, all pairs are quadratic on a chain. So the path becomes an automaton, rules list its moves over the
data, and the runtime follows them with a bound on what each node keeps.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import count, takewhile

from ..rdf.prefixes import Prefixes
from ..rdf.terms import Term, local_name
from ..rules.inputs import END, MOVE, START, Keep, Summary
from ..rules.ir import Argument, Atom, Clause, X, Y, Z, atom
from ..shapes import paths
from ..shapes.paths import (
    SELF,
    Alternative,
    Inverse,
    OneOrMore,
    Path,
    Predicate,
    TripleTerms,
    ZeroOrMore,
    ZeroOrOne,
    has_closure,
)
from ..shapes.printer import show_path
from ..support.graphs import components
from ..support.records import record
from .data import Data
from .definitions import ALWAYS, NODE, PAIR, Condition, Definitions, clause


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


class Walks:
    """All paths given here have their inverses pushed to the predicates."""

    def __init__(self, data: Data, definitions: Definitions, prefixes: Prefixes) -> None:
        self._data = data
        self._define = definitions
        self._prefixes = prefixes

    def show(self, path: Path) -> str:
        return show_path(path, self._prefixes)

    def step(self, path: Path) -> Step | None:
        """The path as an input relation, if it is one edge long."""
        match path:
            case Predicate(predicate):
                return Step(self._data.edges(predicate))
            case Inverse(Predicate(predicate)):
                return Step(self._data.edges(predicate), backwards=True)
            case TripleTerms(predicate) | Inverse(TripleTerms(predicate)):
                return Step(self._data.triple_terms(predicate), backwards=isinstance(path, Inverse))
        return None

    def pairs(self, path: Path, source: str) -> Step:
        """Each node of the source with each of its ends. Other nodes may come too."""
        if step := self.step(path):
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

    def ends(self, path: Path, source: str, hint: str | None = None) -> str:
        """The ends of the path from the source. From a source of pairs, the first of each pair is carried along."""
        if isinstance(path, paths.Sequence):
            for number, part in enumerate(path.parts, 1):
                source = self.ends(part, source, hint if number == len(path.parts) else None)
            return source
        if isinstance(path, OneOrMore):
            return self.ends(path.path, self.ends(ZeroOrMore(path.path), source), hint)

        def clauses() -> Iterator[Clause]:
            if isinstance(path, ZeroOrMore):
                yield from self._arrivals(SELF, source)
                yield from self._arrivals(path.path, self.ends(path, source))
            else:
                yield from self._arrivals(path, source)

        return self._define.derive(
            ("ends", path, source),
            hint or f"via_{local_name(next(paths.predicates(path), ''))}",
            self._define.columns(source),
            lambda: f"the ends of {self.show(path)} from {source}",
            clauses,
        )

    def _arrivals(self, path: Path, source: str) -> Iterable[Clause]:
        """Rules whose heads are the ends of the path."""
        carried, start, end = ((X,), Y, Z) if self._define.columns(source) == PAIR else ((), X, Y)
        if step := self.step(path):
            return clause((*carried, end), atom(source, *carried, start), step.between(start, end))
        match path:
            case Alternative(parts):
                return (rule for part in parts for rule in self._arrivals(part, source))
            case ZeroOrOne(inner):
                return self._arrivals(Alternative((SELF, inner)), source)
            case paths.Sequence((*first, last)):
                return self._arrivals(last, self.ends(paths.Sequence(tuple(first)), source))
        return clause((*carried, start), atom(self.ends(path, source), *carried, start))

    def spread(
        self, inflows: Mapping[Term, Inflow], hint: Callable[[Term], str], about: Callable[[Term], str]
    ) -> dict[Term, str]:
        """A relation for each of a system of sets that feed each other. Sets that are plainly equal share one."""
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
    """All paths given here have their inverses pushed to the predicates."""

    def __init__(self, walks: Walks, definitions: Definitions, enabled: bool) -> None:
        self._walks = walks
        self._define = definitions
        self._enabled = enabled

    def applies_to(self, path: Path) -> bool:
        """Whether `pairs` may leave ends out."""
        return self._enabled and has_closure(path)

    def pairs(self, path: Path, source: str, limit: int, keep: Keep = Keep.ANY, wanted: Condition = ALWAYS) -> Step:
        """Each node of the source with some of its ends: at least those of the wanted that a `Summary` keeps."""
        if not self.applies_to(path):
            return self._walks.pairs(path, source)
        parts = path.parts if isinstance(path, paths.Sequence) else (path,)
        # What comes before the first closure is only joins, and often leads many nodes to a few.
        before = paths.Sequence(tuple(takewhile(lambda part: not has_closure(part), parts)))
        rest, starts = paths.Sequence(parts[len(before.parts) :]), self._walks.ends(before, source)
        name = local_name(next(paths.predicates(rest), ""))

        def about() -> str:
            return f"each node of {source} with enough of its ends along {self._walks.show(path)}"

        moves = self._define.derive(
            ("moves", rest, starts, wanted),
            f"moves_{name}",
            MOVE,
            lambda: f"the moves along {self._walks.show(rest)} from {starts}",
            lambda: _Automaton(self._walks).moves(rest, starts, wanted),
            view=True,
        )
        summary = self._define.supply(Summary(limit, keep, moves), f"some_{name}", PAIR, about)
        if not before.parts:
            return Step(summary)
        first = self._walks.pairs(before.parts[0] if len(before.parts) == 1 else before, source)
        joined = Clause((X, Z), (atom(source, X), first.between(X, Y), atom(summary, Y, Z)))
        return Step(self._define.derive(joined, f"some_{name}", PAIR, about, lambda: [joined]))


class _Automaton:
    """Thompson's construction. Each move is listed only at the nodes that the path can come to."""

    def __init__(self, walks: Walks) -> None:
        self._walks = walks
        self._states = map(str, count(1))
        self._rules: list[Clause] = []

    def moves(self, path: Path, source: str, wanted: Condition) -> Iterator[Clause]:
        last = self._after(path, source, START)
        yield from self._rules
        yield from clause((last, X, END, X), *wanted.on(self._walks.ends(path, source)))

    def _after(self, path: Path, source: str, origin: str) -> str:
        """A new state that the path leads to."""
        if isinstance(path, paths.Sequence) and path.parts:
            for part in path.parts:
                origin, source = self._after(part, source, origin), self._walks.ends(part, source)
            return origin
        goal = next(self._states)
        match path:
            case ZeroOrMore(inner):
                self._lead(SELF, source, origin, goal)
                self._lead(inner, self._walks.ends(path, source), goal, goal)
            case OneOrMore(inner) if not has_closure(inner):  # a state fewer, but nested it would double each time
                self._lead(inner, source, origin, goal)
                self._lead(inner, self._walks.ends(path, source), goal, goal)
            case OneOrMore(inner):
                again = next(self._states)
                self._lead(SELF, source, origin, again)
                self._lead(inner, self._walks.ends(ZeroOrMore(inner), source), again, goal)
                self._lead(SELF, self._walks.ends(path, source), goal, again)
            case _:
                self._lead(path, source, origin, goal)
        return goal

    def _lead(self, path: Path, source: str, origin: str, goal: str) -> None:
        """Add moves by which just the path leads from the one state to the other."""
        if step := self._walks.step(path):
            self._rules += clause((origin, X, goal, Y), atom(source, X), step.between(X, Y))
            return
        match path:
            case paths.Sequence(()):
                self._rules += clause((origin, X, goal, X), atom(source, X))
            case paths.Sequence((*first, last)):
                for part in first:
                    origin, source = self._after(part, source, origin), self._walks.ends(part, source)
                self._lead(last, source, origin, goal)
            case Alternative(parts):
                for part in parts:
                    self._lead(part, source, origin, goal)
            case ZeroOrOne(inner):
                self._lead(Alternative((SELF, inner)), source, origin, goal)
            case _:
                self._lead(SELF, self._walks.ends(path, source), self._after(path, source, origin), goal)
