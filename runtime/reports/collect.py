"""Finds the validation results: those of failing constraints, and those that report paradoxes.

Further rules give each constraint a relation of its results. The rows stay in the evaluator until a format lists them.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import chain, groupby, islice, repeat
from operator import itemgetter
from typing import TypeAlias

from ...compiler.lowering.reporting.results import nested_shapes, result_relations, tolerant_shapes
from ...compiler.lowering.reporting.verdicts import failing_nodes, miscounted, most_counted
from ...compiler.passes.modify import unguarded
from ...compiler.rdf.terms import SH, Term
from ...compiler.rules.inputs import annotations_in, messages_in, unnumbered
from ...compiler.shapes.expressions import AtLeast, AtMost, Expression
from ...compiler.shapes.paths import SELF, Predicate, can_multiply
from ...compiler.shapes.schema import Blame, Constraint, Schema, Shape
from ...compiler.support.graphs import cycles
from ...compiler.support.memo import memoized
from ..engines.decision import Outcome
from ..engines.protocol import Evaluator, Row
from ..engines.search.driver import Searched, ShapeAtom
from ..explanations.wording import Wording
from .result import PARADOX, ResultBatch, ResultType, Section
from .targets import Targets

_BATCH = 1 << 15
# Up to this many rows are fetched at once. They stay at hand even if the evaluator goes, as a Spark session may.
_FEW_ROWS = 20_000

REMEDY = "remove or change a triple on this cycle, or a negation in the shapes"
_LONGEST_CYCLE_SHOWN = 6

# Rows of a result relation, and for each the note on the target that it counts against.
_NotedRows: TypeAlias = tuple[Sequence[Row], Sequence[str]]
# For the rule of each constraint: its shape, the constraint, and the number of routes of sh:property to it.
_Routes: TypeAlias = dict[Term, tuple[Shape, Constraint, int]]
# What tells the results of one constraint apart: their own path and detail, the number of values, and the note.
_Variant: TypeAlias = tuple[Term, str, int | None, str]


class Collector:
    """Makes a section of results for each failing constraint of the targeted shapes."""

    def __init__(self, outcome: Outcome, targets: Targets, notes: Mapping[ShapeAtom, str]) -> None:
        self._outcome, self._targets, self._notes = outcome, targets, notes
        self._shapes, self._guards = outcome.plan.schema.shapes, outcome.plan.definitions.program().guards
        self._wording = _plain_wording(outcome.plan.schema)
        self._counts: dict[Term, AtLeast | AtMost] = {}  # the failing counts whose values are still to be found

    def sections(self, names: Sequence[Term]) -> Iterator[Section]:
        """Yield a section for each constraint with results, of these shapes or of the property shapes below them."""
        outcome, itemized = self._outcome, [name for name in names if self._shapes[name].constraints is not None]
        relations = [each for name in itemized for each in result_relations(outcome.verdicts, name).values()]
        outcome.evaluator.evaluate(outcome.plan.definitions.program(*filter(self._may_have_rows, relations)))
        return chain.from_iterable(map(self._sections, names))

    def _may_have_rows(self, relation: str) -> bool:
        """Return false if the relation's guard is known to be empty. Its rules then need not even be written."""
        guard, evaluator = self._guards.get(relation), self._outcome.evaluator
        return not guard or guard not in evaluator or evaluator.size(guard) > 0

    def _sections(self, name: Term) -> Iterator[Section]:
        if self._shapes[name].constraints is None:
            total = self._targets.failures[name]
            nodes = partial(self._targets.failing, name)
            yield self._whole_shape(name, total, nodes if total > _FEW_ROWS else partial(islice, list(nodes())))
            return
        outcome, relations = self._outcome, result_relations(self._outcome.verdicts, name)
        routes = None if self._targets.without_verdict(name) else _routes_at_the_target(outcome.plan.schema)(name)
        if routes is None:
            yield from self._by_walking(name, relations)
            return
        for rule, (shape, constraint, times) in routes.items():
            if size := relations[rule] in outcome.evaluator and outcome.evaluator.size(relations[rule]):
                read = partial(
                    self._rows_at_the_target, name, _SortedRows(outcome.evaluator, relations[rule], size), times
                )
                yield self._section(name, shape, constraint, size * times, read)

    def _rows_at_the_target(self, name: Term, rows: "_SortedRows", times: int, most: int) -> Iterator[_NotedRows]:
        """Yield a constraint's rows with their notes, each row once for each of the `times` routes to it."""
        for batch in rows.batches(most):
            found = [row for row in batch for _ in range(times)] if times > 1 else batch
            yield found, [self._notes.get((name, row[0]), "") for row in found] if self._notes else [""] * len(found)

    def _by_walking(self, name: Term, relations: Mapping[Term, str]) -> Iterator[Section]:
        """Make a shape's sections by following sh:property through the data. These results are held in memory."""
        evaluator = self._outcome.evaluator
        found = {rule: relation for rule, relation in relations.items() if relation in evaluator}
        walk = _PropertyWalk(self._shapes, name, lambda rule: evaluator.rows(found[rule]) if rule in found else ())
        by_note = self._by_note(name, self._targets.failing(name))
        without_results = sorted(node for note, nodes in by_note.items() for node in walk.report(nodes, note))
        if name in tolerant_shapes(self._outcome.plan.schema):
            walk.report(self._targets.valid(name), "")
        for shape, constraint, rows in walk.found.values():
            rows.sort(key=lambda noted: noted[0][0])
            yield self._section(name, shape, constraint, len(rows), partial(_first_rows, rows))
        if without_results:
            yield self._whole_shape(name, len(without_results), partial(islice, without_results))

    def _section(
        self, name: Term, shape: Shape, constraint: Constraint, total: int, read: Callable[[int], Iterator[_NotedRows]]
    ) -> Section:
        """Make the section of one constraint. `read(n)` yields at least n rows, sorted by focus node."""
        shape_shown, body = shape.reporting(constraint), _rule_bodies(self._outcome.plan.schema)[constraint.rule]
        if isinstance(body, AtLeast | AtMost) and _lists_values(body) and not can_multiply(body.path):
            self._counts[constraint.rule] = body

        def first(number: int) -> Iterator[ResultBatch]:
            count_at = self._counter(constraint.rule, body)
            for rows, notes in read(number):
                for variant, (foci, values) in _by_variant(rows[:number], notes[:number], count_at).items():
                    yield ResultBatch(result_type(body, *variant), foci, values)
                if (number := number - len(rows)) <= 0:
                    return

        def result_type(body: Expression, own_path: Term, detail: str, count: int | None, note: str) -> ResultType:
            path = Predicate(own_path) if own_path else shape.path
            messages = constraint.messages or tuple(messages_in(detail)) or shape.messages
            plain = self._wording.failure(constraint, body, path, count)
            component, annotations = constraint.component, tuple(annotations_in(detail))
            return ResultType(name, shape_shown, constraint, component, path, messages, plain, note, annotations)

        return Section(name, shape_shown, constraint, constraint.component, total, first)

    def _counter(self, rule: Term, body: Expression) -> Callable[[Term], int | None] | None:
        """Return a function that gives the number of values at a node where a count fails, for the message.

        Return None if the body is no count, or if the verdict did not have to pair the nodes with their values.
        """
        if isinstance(body, AtLeast) and body.count == 1:
            return lambda _: 0
        if isinstance(body, AtLeast | AtMost) and _lists_values(body):
            outcome, most = self._outcome, None
            if can_multiply(body.path):
                failing = outcome.evaluate(failing_nodes(outcome.verdicts, rule))
                most = most_counted(body, outcome.evaluator.size(failing))
            elif self._counts:  # a database finds them all in the time that it takes for one
                counts, self._counts = self._counts, {}
                relations = (miscounted(outcome.verdicts, each, count, None) for each, count in counts.items())
                outcome.evaluator.evaluate(outcome.plan.definitions.program(*relations))
            pairs = outcome.evaluator.batches(outcome.evaluate(miscounted(outcome.verdicts, rule, body, most)))
            return _SortedCounts(chain.from_iterable(pairs), most).at
        return None

    def _whole_shape(self, name: Term, total: int, read: Callable[[int], Iterator[Term]]) -> Section:
        """Make the section for targets that fail a shape with no constraint to blame."""
        shape, component = self._shapes[name], SH.NodeConstraintComponent
        message = f"does not conform to {shape.label}"

        def first(number: int) -> Iterator[ResultBatch]:
            nodes = islice(read(number), number)
            while batch := list(islice(nodes, _BATCH)):
                for note, foci in self._by_note(name, batch).items():
                    yield ResultBatch(ResultType(name, shape, None, component, SELF, (), message, note), foci, foci)

        return Section(name, shape, None, component, total, first)

    def _by_note(self, name: Term, nodes: Iterable[Term]) -> dict[str, list[Term]]:
        """Group targets of a shape by their note on the semantics, which is empty for most."""
        by_note = defaultdict(list)
        for node in nodes:
            by_note[self._notes.get((name, node), "")].append(node)
        return by_note


def _lists_values(count: AtLeast | AtMost) -> bool:
    """Return whether the message for a failure of the count takes a list of the values."""
    return count.count > 1 if isinstance(count, AtLeast) else count.count > 0 or isinstance(count.path, Predicate)


def _by_variant(
    rows: Sequence[Row], notes: Sequence[str], count_at: Callable[[Term], int | None] | None
) -> Mapping[_Variant, tuple[list[Term], list[Term]]]:
    """Group rows by variant, and return the focus nodes and the values of each group."""
    padding = ("",) * (4 - len(rows[0]))
    columns: dict[_Variant, tuple[list[Term], list[Term]]] = defaultdict(lambda: ([], []))
    for row, note in zip(rows, notes, strict=True):
        node, value, path, detail = row + padding
        foci, values = columns[path, unnumbered(detail) if detail else "", count_at(node) if count_at else None, note]
        foci.append(node)
        values.append(value)
    return columns


def _first_rows(found: Sequence[tuple[Row, str]], most: int) -> Iterator[_NotedRows]:
    yield [row for row, _ in found[:most]], [note for _, note in found[:most]]


@memoized
def _plain_wording(schema: Schema) -> Wording:
    return Wording(schema)


@memoized
def _rule_bodies(schema: Schema) -> dict[Term, Expression]:
    return {rule.head: rule.body for rule in unguarded(schema)}


@memoized
def _routes_at_the_target(schema: Schema) -> Callable[[Term], _Routes | None]:
    return cache(partial(_routes, schema.shapes))


def _routes(shapes: Mapping[Term, Shape], name: Term) -> _Routes | None:
    """Return each constraint that sh:property leads to from a shape, with the number of routes to it.

    Each route reports, as the W3C tests ask. In most shapes all routes stay at the target node, so that each row is a
    result. Return None if one leaves it, or if the routes have a cycle.
    """
    found: _Routes = {}
    pending: list[tuple[Term, tuple[Term, ...]]] = [(name, ())]
    while pending:
        name, above = pending.pop()
        shape, below = shapes[name], []
        for constraint in shape.constraints or ():
            if constraint.blame is not Blame.NESTED:
                times = found[constraint.rule][2] if constraint.rule in found else 0
                found[constraint.rule] = shape, constraint, times + 1
            elif shape.path != SELF or name in above:
                return None
            else:
                below.append((constraint.arguments[0], (*above, name)))
        pending += reversed(below)
    return found


class _SortedRows:
    """The sorted rows of a relation: copied into memory if they are few, and otherwise left in the evaluator."""

    def __init__(self, evaluator: Evaluator, relation: str, size: int) -> None:
        self._evaluator, self._relation = evaluator, relation
        self._fetched = evaluator.rows(relation) if size <= _FEW_ROWS else None

    def batches(self, most: int | None = None) -> Iterator[Sequence[Row]]:
        """Yield the rows a batch at a time. The caller may promise to read no more than `most` rows."""
        return self._evaluator.batches(self._relation, most) if self._fetched is None else iter([self._fetched])


class _SortedCounts:
    """Counts sorted pairs by their first member, for a caller who asks in the same order."""

    def __init__(self, pairs: Iterator[Row], most: int | None) -> None:
        self._most = most
        self._counts = ((node, len(list(values))) for node, values in groupby(pairs, itemgetter(0)))
        self._next = next(self._counts, None)

    def at(self, node: Term) -> int | None:
        """Return the number of pairs that start with the node, or None if that is more than `most`."""
        while self._next and self._next[0] < node:
            self._next = next(self._counts, None)
        number = self._next[1] if self._next and self._next[0] == node else 0
        return number if self._most is None or number <= self._most else None


class _PropertyWalk:
    """Follows sh:property from the targets of one shape, and gathers in `found` the result rows on the way."""

    def __init__(self, shapes: Mapping[Term, Shape], start: Term, rows: Callable[[Term], Sequence[Row]]) -> None:
        self._shapes, self._start = shapes, start
        self._by_node = cache(lambda rule: {node: list(at) for node, at in groupby(rows(rule), itemgetter(0))})
        self._recursive = {
            name for cycle in cycles([start], lambda name: nested_shapes(shapes[name])) for name in cycle
        }
        self.found: dict[Term, tuple[Shape, Constraint, list[tuple[Row, str]]]] = {}

    def report(self, targets: Sequence[Term], note: str) -> list[Term]:
        """Add the targets' results to `found`, and return the targets that have none.

        Only a cycle of sh:property can fail without a result.
        """
        if self._recursive:
            return [node for node in targets if not self._descend([node], note)]
        self._descend(targets, note)
        return []

    def _descend(self, nodes: Iterable[Term], note: str) -> bool:
        """Gather the results at and below these nodes. Return whether any of them counts against the data.

        A property shape that is reached by two routes reports twice, unless it is recursive.
        """
        any_found = False
        seen: dict[Term, set[Term]] = defaultdict(set)
        pending: list[tuple[Term, Mapping[Term, int]]] = [(self._start, dict.fromkeys(nodes, 1))]
        while pending:
            name, routes = pending.pop()
            if name in self._recursive:
                routes = {node: 1 for node in routes if node not in seen[name]}
                seen[name].update(routes)
            shape, below = self._shapes[name], []
            for constraint in (shape.constraints or ()) if routes else ():
                if constraint.blame is Blame.NESTED and shape.path == SELF:
                    below.append((constraint.arguments[0], routes))
                elif constraint.blame is Blame.NESTED:
                    values = Counter(row[1] for row in self._rows_at(constraint.rule, routes))
                    below.append((constraint.arguments[0], values))
                elif rows := self._rows_at(constraint.rule, routes):
                    self.found.setdefault(constraint.rule, (shape, constraint, []))[2].extend(zip(rows, repeat(note)))
                    any_found |= not constraint.tolerated
            pending += reversed(below)
        return any_found

    def _rows_at(self, rule: Term, routes: Mapping[Term, int]) -> list[Row]:
        """Return a rule's rows at the nodes of `routes`, each repeated for every route to its node."""
        rows = self._by_node(rule)
        nodes = (rows if len(rows) < len(routes) else routes).keys()
        return [row for node in nodes if node in rows and node in routes for row in rows[node] * routes[node]]


def paradox_results(schema: Schema, searched: Searched) -> Iterator[ResultBatch]:
    """Yield one result for each paradox, and one for each other target that depends on a paradox.

    The result of a paradox is placed at a target, if one is on its cycle.
    """

    def results(name: Term, nodes: Sequence[Term], message: str) -> ResultBatch:
        shape = replace(schema.shapes[name], severity=SH.Violation)
        return ResultBatch(ResultType(name, shape, None, PARADOX, SELF, (), message), nodes, [""] * len(nodes))

    named = set()
    for cycle in searched.cycles:
        first = next((place for place, atom in enumerate(cycle) if atom in searched.inconsistent), 0)
        name, node = start = cycle[first]
        named.add(start)
        route = _cycle_text(schema, cycle[first:] + cycle[:first])
        yield results(name, [node], f"is in a paradox: it conforms only if it does not, by way of {route}; {REMEDY}")
    for name, targets in groupby(sorted(searched.inconsistent - named), itemgetter(0)):
        yield results(name, [node for _, node in targets], "depends on a paradox, and can be checked once that is gone")


def _cycle_text(schema: Schema, cycle: Sequence[ShapeAtom]) -> str:
    """Write a cycle as `ex:S(ex:a) -> ex:T(ex:b) -> ex:S(ex:a)`, cut short if it is long."""
    shown = cycle[:_LONGEST_CYCLE_SHOWN]
    steps = [f"{schema.shapes[name].label}({schema.prefixes.shorten(node)})" for name, node in shown]
    if len(cycle) > len(shown):
        steps.append(f"({len(cycle) - len(shown)} more)")
    return " -> ".join([*steps, steps[0]])
