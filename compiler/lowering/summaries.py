"""Pairs nodes with just enough of their ends to decide a test.

Along `*` or `+`, all pairs are quadratic on a chain. So the path becomes an automaton, rules list its moves over the
data, and the runtime follows them with a bound on what each node keeps.
"""

from collections.abc import Iterator
from itertools import count, takewhile

from ..rdf.terms import local_name
from ..rules.inputs import END, MOVE, START, Keep, Summary
from ..rules.ir import Clause, X, Y, Z, atom
from ..shapes import paths
from ..shapes.paths import SELF, Alternative, OneOrMore, Path, ZeroOrMore, ZeroOrOne, has_closure
from .conditions import ALWAYS, Condition, clause
from .definitions import PAIR, Definitions
from .walks import Step, Walks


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
