"""Shows where the inferred triples behind an explanation come from.

Which triples a statement of an explanation rests on.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import assert_never

from ...compiler.lowering.inference.stage import InferenceStage, rows_matching
from ...compiler.rdf.terms import Term, Triple
from ...compiler.shapes import paths
from ...compiler.shapes.expressions import Expression
from ...compiler.shapes.leaves import Closed, ClosedByTypes, InstanceOf
from ...compiler.shapes.parts import paths_in
from ...compiler.shapes.paths import SELF, Path, push_inverses
from ..engines.decision import Outcome
from ..engines.protocol import Row
from .causes import Cause
from .provenance import Firing, Provenance
from .tree import Tree, Walked
from .wording import Wording

_DEEPEST = 6  # rules, one below the other
_WIDEST = 6  # inferred triples for one statement
_MOST_ENDS = 200  # that a path is followed to

_Trails = dict[Term, tuple[Triple, ...]]  # for each end of a path, the triples on one way to it


class Derivations:
    def __init__(self, outcome: Outcome, wording: Wording) -> None:
        self._wording = wording
        self._stages = list(map(Provenance, outcome.inferences))
        self._lookups, self._graph = InferenceStage(), outcome.evaluator.extended()
        self._neighbours = cache(self._find_neighbours)
        self._stage_of = cache(lambda triple: next((stage for stage in self._stages if stage.has(triple)), None))

    def added_to(self, tree: Tree, shown: set[Triple] | None = None) -> Tree:
        """The tree, with a branch for each inferred triple that a statement rests on."""
        shown = set() if shown is None else shown
        triples = dict.fromkeys(triple for walk in tree.rests_on for triple in self._triples(walk))
        inferred = islice((triple for triple in triples if triple not in shown and self._stage_of(triple)), _WIDEST)
        own = [self._tree(triple, _DEEPEST, shown) for triple in inferred]
        return replace(tree, causes=(*own, *(self.added_to(cause, shown) for cause in tree.causes)))

    def _tree(self, found: Firing | Triple, depth: int, shown: set[Triple]) -> Tree:
        triple = found.triple if isinstance(found, Firing) else found
        text = " ".join(map(self._wording.term, triple))
        if triple in shown:
            return Tree(f"{text} (see above)")
        if not isinstance(found, Firing):
            if not (stage := self._stage_of(triple)):
                return Tree(text)
            if not isinstance(found := stage.firing(triple, depth), Firing):
                return Tree(f"{text} is inferred too")
        shown.add(triple)
        premises = tuple(self._tree(each, depth - 1, shown) for each in (*found.cause.axioms, *found.premises))
        return Tree(f"{text} is inferred by {found.cause.name}{', from' if premises else ''}", causes=premises)

    def _triples(self, walk: Walked) -> Iterable[Triple]:
        if walk.path is None:
            return self._rows(self._lookups.data.triples(), walk.start, None, None)
        trails = self._follow(push_inverses(walk.path), {walk.start: ()}, walk.end)
        ends = trails if walk.end is None else [walk.end]
        return (triple for end in ends for triple in trails.get(end, ()))

    def _follow(self, path: Path, trails: _Trails, sought: Term | None = None) -> _Trails:
        match path:
            case paths.Predicate() | paths.Inverse():
                found = {
                    end: (*trail, t) for start, trail in trails.items() for end, t in self._neighbours(start, path)
                }
                return {sought: found[sought]} if sought in found else dict(islice(found.items(), _MOST_ENDS))
            case paths.Sequence(parts):
                for place, part in enumerate(parts, 1):
                    trails = self._follow(part, trails, sought if place == len(parts) else None)
                return trails
            case paths.Alternative(parts):
                return {end: trail for part in parts[::-1] for end, trail in self._follow(part, trails, sought).items()}
            case paths.ZeroOrOne(inner):
                return self._follow(paths.Alternative((SELF, inner)), trails, sought)
            case paths.OneOrMore(inner):
                return self._follow(paths.ZeroOrMore(inner), self._follow(inner, trails), sought)
            case paths.ZeroOrMore(inner):
                reached = frontier = trails
                while frontier and sought not in reached and len(reached) < _MOST_ENDS:
                    frontier = {
                        end: trail for end, trail in self._follow(inner, frontier).items() if end not in reached
                    }
                    reached = reached | frontier
                return reached
            case paths.TripleTerms():
                return {}
            case _:
                assert_never(path)

    def _find_neighbours(self, node: Term, path: Path) -> list[tuple[Term, Triple]]:
        match path:
            case paths.Predicate(p):
                return [(o, (s, p, o)) for s, o in self._rows(self._lookups.data.edges(p), node, None)]
            case paths.Inverse(paths.Predicate(p)):
                return [(s, (s, p, o)) for s, o in self._rows(self._lookups.data.edges(p), None, node)]
        return []

    def _rows(self, relation: str, *pattern: Term | None) -> list[Row]:
        name = rows_matching(self._lookups.definitions, relation, pattern)
        self._graph.evaluate(self._lookups.definitions.program(name))
        return self._graph.rows(name)


def walked_to(cause: Cause) -> tuple[Walked, ...]:
    """The way to the cause's node, and what is read there."""
    part, node = cause.atom
    ends = [*(start for start, _ in cause.route[1:]), node]
    route = (Walked(start, path, end) for (start, path), end in zip(cause.route, ends, strict=False))
    return (*route, *walked_by(part.expression, node))


def walked_by(expression: Expression, node: Term) -> Iterator[Walked]:
    if isinstance(expression, InstanceOf):
        yield Walked(node, paths.CLASSES, expression.cls)
    elif isinstance(expression, Closed | ClosedByTypes):
        yield Walked(node, None)
    yield from (Walked(node, path) for path in paths_in(expression))
