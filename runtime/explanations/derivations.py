"""Shows where the inferred triples behind an explanation come from.

`Derivations` finds the triples that each statement rests on. For one that was inferred, `_Provenance` runs the rules of
its stage backwards.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import NamedTuple, TypeAlias

from ...compiler.lowering.inference.stage import ROW, Citation, InferenceStage, rows_matching, solutions_of
from ...compiler.rdf.terms import Term, Triple
from ...compiler.rules.inputs import Deferred, Edges, Failing, Triples
from ...compiler.rules.ir import Atom, Relation, Var
from ...compiler.shapes import paths
from ...compiler.shapes.expressions import Expression
from ...compiler.shapes.leaves import Closed, ClosedByTypes, InstanceOf
from ...compiler.shapes.parts import paths_in
from ...compiler.shapes.paths import Automaton, Path, Visit, push_inverses
from ..engines.decision import Outcome
from ..engines.protocol import Row
from ..engines.stages import Applied
from .causes import Cause
from .tree import Tree, Walked
from .wording import Wording

_MOST_GOALS = 300  # that are looked into for one triple
_MOST_WAYS = 6  # for one clause or one group
_UNEXPLORED = 1_000_000  # the depth of a goal that was not looked into

_DEEPEST = 6  # rules, one below the other
_WIDEST = 6  # inferred triples for one statement
_MOST_ENDS = 200  # that a path is followed to


_Goal: TypeAlias = tuple[str, Row]  # a row of a relation


class _Firing(NamedTuple):
    """One application of a rule."""

    triple: Triple
    cause: Citation
    premises: Sequence["_Firing | Triple"]  # a bare triple was there before the stage, or was not looked into


class _Way(NamedTuple):
    """One way to derive a goal: the rows that a clause needs for it, and the rule of inference to cite."""

    goals: Sequence[_Goal]
    cause: Citation | None = None  # None if the clause only copies, or belongs to a pattern


class Derivations:
    """Adds the derivations of inferred triples to the trees of explanations."""

    def __init__(self, outcome: Outcome, wording: Wording) -> None:
        self._wording = wording
        self._stages = list(map(_Provenance, outcome.inferences))
        self._lookups, self._graph = InferenceStage(), outcome.evaluator.extended()
        self._neighbours = cache(self._find_neighbours)
        self._stage_of = cache(lambda triple: next((stage for stage in self._stages if stage.has(triple)), None))

    def added_to(self, tree: Tree, shown: set[Triple] | None = None) -> Tree:
        """Return the tree with a branch for each inferred triple that one of its statements rests on."""
        shown = set() if shown is None else shown
        triples = dict.fromkeys(triple for walk in tree.rests_on for triple in self._triples(walk))
        inferred = islice((triple for triple in triples if triple not in shown and self._stage_of(triple)), _WIDEST)
        own = [self._tree(triple, _DEEPEST, shown) for triple in inferred]
        return replace(tree, causes=(*own, *(self.added_to(cause, shown) for cause in tree.causes)))

    def _tree(self, found: _Firing | Triple, depth: int, shown: set[Triple]) -> Tree:
        """Return the tree that derives a triple, at most `depth` rules deep, and add what it derives to `shown`."""
        triple = found.triple if isinstance(found, _Firing) else found
        text = " ".join(map(self._wording.term, triple))
        if triple in shown:
            return Tree(f"{text} (see above)")
        if not isinstance(found, _Firing):
            if not (stage := self._stage_of(triple)):
                return Tree(text)
            if not isinstance(found := stage.firing(triple, depth), _Firing):
                return Tree(f"{text} is inferred too")
        shown.add(triple)
        premises = tuple(self._tree(each, depth - 1, shown) for each in (*found.cause.axioms, *found.premises))
        return Tree(f"{text} is inferred by {found.cause.name}{', from' if premises else ''}", causes=premises)

    def _triples(self, walk: Walked) -> Iterable[Triple]:
        if walk.path is None:
            return self._rows(self._lookups.data.triples(), walk.start, None, None)
        ends = self._ends(walk.path, walk.start)
        if walk.end is None:
            return (triple for end in islice(ends, _MOST_ENDS) for triple in _trail(end))
        return next((_trail(end) for end in ends if end.node == walk.end), ())

    def _ends(self, path: Path, start: Term) -> Iterator[Visit]:
        """Yield the ends of the path, nearest first. Each step is taken from a limited number of nodes."""
        automaton = Automaton(push_inverses(path))
        taken: Counter[int] = Counter()

        def neighbours(number: int, node: Term) -> list[Term]:
            taken[number] += 1
            return self._neighbours(node, automaton.moves[number].step) if taken[number] <= _MOST_ENDS else []

        return automaton.walk(start, neighbours)

    def _find_neighbours(self, node: Term, step: Path) -> list[Term]:
        match step:
            case paths.Predicate(predicate):
                return [value for _, value in self._rows(self._lookups.data.edges(predicate), node, None)]
            case paths.Inverse(paths.Predicate(predicate)):
                return [subject for subject, _ in self._rows(self._lookups.data.edges(predicate), None, node)]
        return []

    def _rows(self, relation: str, *pattern: Term | None) -> list[Row]:
        name = rows_matching(self._lookups.definitions, relation, pattern)
        self._graph.evaluate(self._lookups.definitions.program(name))
        return self._graph.rows(name)


def _trail(visit: Visit) -> list[Triple]:
    """List the triples that a walk followed to come to the node, from its start."""
    triples = []
    while previous := visit.previous:
        match visit.step:
            case paths.Predicate(predicate):
                triples.append((previous.node, predicate, visit.node))
            case paths.Inverse(paths.Predicate(predicate)):
                triples.append((visit.node, predicate, previous.node))
        visit = previous
    return triples[::-1]


def walked_to(cause: Cause) -> tuple[Walked, ...]:
    """Return the paths whose triples a cause rests on: the route to its node, and what is read there."""
    part, node = cause.atom
    ends = [*(start for start, _ in cause.route[1:]), node]
    route = (Walked(start, path, end) for (start, path), end in zip(cause.route, ends, strict=False))
    return (*route, *walked_by(part.expression, node))


def walked_by(expression: Expression, node: Term) -> Iterator[Walked]:
    """Yield the paths whose triples an expression reads at a node."""
    if isinstance(expression, InstanceOf):
        yield Walked(node, paths.CLASSES, expression.cls)
    elif isinstance(expression, Closed | ClosedByTypes):
        yield Walked(node, None)
    yield from (Walked(node, path) for path in paths_in(expression))


class _Provenance:
    """Finds how one stage of inference derived a triple, by running its rules backwards."""

    def __init__(self, applied: Applied) -> None:
        self._stage, self._evaluator = applied
        self._ways: dict[_Goal, list[_Way]] = {}

    def has(self, triple: Triple) -> bool:
        """Whether this stage inferred the triple."""
        return (goal := self._output(triple)) is not None and bool(self._matching(*goal))

    def firing(self, triple: Triple, depth: int) -> "_Firing | Triple":
        """Return the shortest derivation of one of the stage's new triples, cut off below `depth` rules."""
        root = self._output(triple)
        assert root
        goals, frontier = {root: None}, [root]
        while True:
            for goal in frontier:
                if goal not in self._ways:
                    self._ways[goal] = list(self._ways_to(goal))
            below = dict.fromkeys(inner for goal in frontier for way in self._ways[goal] for inner in way.goals)
            frontier = [goal for goal in below if goal not in goals][: max(0, _MOST_GOALS - len(goals))]
            depths, chosen = self._shortest(goals)
            if depths.get(root, _UNEXPLORED) < _UNEXPLORED or not frontier:
                return self._unfold(root, chosen, depth)
            goals.update(dict.fromkeys(frontier))

    def _output(self, triple: Triple) -> _Goal | None:
        """Return the triple as a row of the stage's output, or None if the stage cannot infer its predicate."""
        subject, predicate, value = triple
        outputs = self._stage.outputs
        if None in outputs:
            return outputs[None], triple
        return (outputs[predicate], (subject, value)) if predicate in outputs else None

    def _shortest(self, goals: dict[_Goal, None]) -> tuple[dict[_Goal, float], dict[_Goal, _Way]]:
        """Return the least depth of each goal, and a way that has that depth. So no derivation is circular."""
        depths: dict[_Goal, float] = {}
        chosen: dict[_Goal, _Way] = {}
        changed = True
        while changed:
            changed = False
            for goal in reversed(goals):
                for way in self._ways[goal]:
                    below = (depths.get(inner, float("inf")) if inner in goals else _UNEXPLORED for inner in way.goals)
                    if (depth := 1 + max(below, default=0)) < depths.get(goal, float("inf")):
                        depths[goal], chosen[goal], changed = depth, way, True
        return depths, chosen

    def _unfold(self, goal: _Goal, chosen: dict[_Goal, _Way], depth: int) -> "_Firing | Triple":
        """Follow the chosen ways down from a goal, and return its derivation in terms of rules and triples."""
        triple = self._triple(goal)
        assert triple
        while (way := chosen.get(goal)) and not way.cause and way.goals:
            goal = way.goals[0]
        if not way or not way.cause or not depth:
            return triple
        premises: dict[Triple, _Firing | Triple] = {}
        pending = list(reversed(way.goals))
        while pending:
            if premise := self._triple(inner := pending.pop()):
                premises[premise] = premises.get(premise) or self._unfold(inner, chosen, depth - 1)
            elif inner in chosen:
                pending += reversed(chosen[inner].goals)
        return _Firing(triple, way.cause, list(premises.values()))

    def _triple(self, goal: _Goal) -> Triple | None:
        """Return the triple that a goal stands for, or None if it is a row of a helper relation."""
        name, row = goal
        source = self._stage.definitions[name].input
        predicate = source.predicate if isinstance(source, Edges) else self._stage.predicates.get(name)
        if predicate:
            return row[0], predicate, row[1]
        return row if isinstance(source, Triples) or name in self._stage.predicates else None

    def _ways_to(self, goal: _Goal) -> Iterator[_Way]:
        """Yield some of the ways in which the goal follows from other rows in one step."""
        relation, row = self._stage.definitions[goal[0]], goal[1]
        if relation.input:
            yield _Way(self._behind_input(relation, row))
        for clause in relation.clauses:
            if not (found := solutions_of(self._stage.definitions, clause, row)):
                continue
            name, body, variables = found
            for values in islice(self._rows(name), _MOST_WAYS):
                bound = {**variables.known, **dict(zip(variables.free, values, strict=False))}
                goals = [self._goal(atom, bound) for atom in body if self._stage.is_evidence(atom.relation)]
                causes = self._stage.citations.get((relation.name, clause))
                yield _Way(goals, causes[int(bound.get(ROW, 0))] if causes else None)

    def _goal(self, atom: Atom, bound: dict[Var, Term]) -> _Goal:
        return atom.relation, tuple(bound[each] if isinstance(each, Var) else each for each in atom.arguments)

    def _behind_input(self, relation: Relation, row: Row) -> list[_Goal]:
        """Return the rows that a row of an input relation was computed from, such as those of an operator's scope."""
        source = relation.input
        assert source
        if isinstance(source, Deferred):
            return [(source.body, row)]
        if not source.scope or isinstance(source, Failing):
            return []
        known = dict(zip(relation.columns, row, strict=True))
        pattern = tuple(map(known.get, self._stage.definitions.columns(source.scope)))
        return [(source.scope, each) for each in self._matching(source.scope, pattern)[:_MOST_WAYS]]

    def _matching(self, relation: str, pattern: Sequence[Term | None]) -> list[Row]:
        return self._rows(rows_matching(self._stage.definitions, relation, pattern))

    def _rows(self, relation: str) -> list[Row]:
        self._evaluator.evaluate(self._stage.definitions.program(relation))
        return self._evaluator.rows(relation)
