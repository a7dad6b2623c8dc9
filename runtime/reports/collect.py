"""Reads the results off the assignment, for all the failing targets of a shape at once."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import groupby
from operator import itemgetter
from typing import TypeAlias

from ...compiler.lowering.questions import miscounted
from ...compiler.lowering.results import nested_shapes, result_relation, tolerant_shapes
from ...compiler.passes.modify import unguarded
from ...compiler.rdf.terms import SH, Term
from ...compiler.shapes.expressions import All, AtLeast, AtMost, Expression
from ...compiler.shapes.paths import SELF, Predicate
from ...compiler.shapes.schema import Blame, Constraint, Shape
from ...compiler.support.graphs import cycles, reachable
from ..evaluation.decision import Outcome
from ..evaluation.search.stage import ShapeAtom
from ..evaluation.workspace import Row
from ..explanations.wording import Wording
from .result import PARADOX, Group, Kind

_LONGEST_CYCLE_SHOWN = 6

# What sets a result's kind apart within its target shape: the rule, its own path and messages, and its count.
_Variant: TypeAlias = tuple[Term, Term, str, int | None]
_Found: TypeAlias = dict[_Variant, tuple[list[Term], list[Term]]]


def failure_groups(
    outcome: Outcome, failing: Mapping[Term, Sequence[Term]], notes: Mapping[ShapeAtom, str]
) -> Iterator[Group]:
    shapes, wording = outcome.plan.schema.shapes, Wording(outcome.plan.schema)
    tolerant = tolerant_shapes(outcome.plan.schema)
    also_valid = [name for name in outcome.plan.targets if name in tolerant]
    reporting = [name for name in dict.fromkeys((*failing, *also_valid)) if shapes[name].constraints is not None]
    constraints = _Constraints(outcome, reporting, tolerant, wording) if reporting else None
    noted_shapes = {name for name, _ in notes}
    for name, all_nodes in failing.items():
        by_note = _by_note(name, all_nodes, notes) if name in noted_shapes else {"": all_nodes}
        for note, nodes in by_note.items():
            if constraints and shapes[name].constraints is not None:
                groups, nodes = constraints.blame(name, nodes, note)
                yield from groups
            if nodes:
                message = f"does not conform to {shapes[name].label}"
                yield Group(
                    Kind(name, shapes[name], None, SH.NodeConstraintComponent, SELF, (), message, note), nodes, nodes
                )
    for name in also_valid:
        assert constraints
        yield from constraints.blame(name, _valid_targets(outcome, name, failing.get(name, ())), "")[0]


def _valid_targets(outcome: Outcome, name: Term, failing: Sequence[Term]) -> list[Term]:
    searched = outcome.searched
    no_verdict = (
        (node for shape, node in searched.inconsistent | searched.undecided if shape == name) if searched else ()
    )
    others = {*failing, *no_verdict}
    return [node for (node,) in outcome.rows(outcome.plan.targets[name]) if node not in others]


def _by_note(name: Term, nodes: Iterable[Term], notes: Mapping[ShapeAtom, str]) -> Mapping[str, Sequence[Term]]:
    split: dict[str, list[Term]] = defaultdict(list)
    for node in nodes:
        split[notes.get((name, node), "")].append(node)
    return split


class _Constraints:
    """The rows of the result relation, put together along sh:property."""

    def __init__(
        self, outcome: Outcome, failing_shapes: Sequence[Term], tolerant: Collection[Term], wording: Wording
    ) -> None:
        self._shapes = shapes = outcome.plan.schema.shapes
        self._wording = wording
        self._solutions = outcome.workspace.solutions
        # A property shape that several failing shapes share has rows in the relation of each.
        relations = (result_relation(outcome.verdicts, name, tolerant) for name in failing_shapes)
        found = {row for relation in relations for row in outcome.rows(relation)}
        self._rows: dict[Term, dict[Term, list[Row]]] = {
            rule: {node: list(at_node) for node, at_node in groupby(rows, itemgetter(1))}
            for rule, rows in groupby(sorted(found), itemgetter(0))
        }
        self._owners = {item.rule: (shape, item) for shape in shapes.values() for item in shape.constraints or ()}
        self._bodies = {rule.head: rule.body for rule in unguarded(outcome.plan.schema) if rule.head in self._rows}
        self._counts = _counts(outcome, self._bodies)
        self._nested = cache(lambda name: nested_shapes(shapes[name]))
        self._recursive = {name for cycle in cycles(failing_shapes, self._nested) for name in cycle}

    def blame(self, name: Term, nodes: Sequence[Term], note: str) -> tuple[list[Group], list[Term]]:
        """The results of failing targets, and the targets that have none: a cycle of sh:property can fail alone."""
        found: _Found = defaultdict(lambda: ([], []))
        if self._recursive.isdisjoint(reachable([name], self._nested)):
            self._descend(name, nodes, found)
            blameless = []
        else:
            blameless = [node for node in nodes if not self._descend(name, [node], found)]
        return [Group(self._kind(name, variant, note), *columns) for variant, columns in found.items()], blameless

    def _descend(self, name: Term, nodes: Iterable[Term], found: _Found) -> bool:
        """A property shape that is reached by two routes reports twice, as in the W3C tests, unless it is recursive."""
        any_found = False
        seen: dict[Term, set[Term]] = defaultdict(set)
        pending: list[tuple[Term, Mapping[Term, int]]] = [(name, dict.fromkeys(nodes, 1))]
        while pending:
            name, routes = pending.pop()
            if name in self._recursive:
                routes = {node: 1 for node in routes if node not in seen[name]}
                seen[name].update(routes)
            shape, below = self._shapes[name], []
            for constraint in (shape.constraints or ()) if routes else ():
                if constraint.blame is not Blame.NESTED:
                    any_found |= self._add(constraint, self._rows_at(constraint.rule, routes), found)
                elif shape.path == SELF:
                    below.append((constraint.arguments[0], routes))
                else:
                    values = Counter(row[2] for row in self._rows_at(constraint.rule, routes))
                    below.append((constraint.arguments[0], values))
            pending += reversed(below)
        return any_found

    def _rows_at(self, rule: Term, routes: Mapping[Term, int]) -> list[Row]:
        rows = self._rows.get(rule, {})
        nodes = (rows if len(rows) < len(routes) else routes).keys()
        return [row for node in nodes if node in rows and node in routes for row in rows[node] * routes[node]]

    def _add(self, constraint: Constraint, rows: Sequence[Row], found: _Found) -> bool:
        counts = self._counts.get(constraint.rule)
        solutions = self._solutions if constraint.blame is Blame.OFFENCES else {}
        for rule, node, value, path, detail in rows:
            messages = ""
            if detail in solutions:
                value, path, messages = solutions[detail]
            foci, values = found[rule, path, messages, None if counts is None else counts.get(node, 0)]
            foci.append(node)
            values.append(value)
        return bool(rows) and not constraint.tolerated

    def _kind(self, target_shape: Term, variant: _Variant, note: str) -> Kind:
        rule, own_path, own_messages, count = variant
        (shape, constraint), body = self._owners[rule], self._bodies[rule]
        path = Predicate(own_path) if own_path else shape.path
        messages = constraint.messages or (tuple(own_messages.split("\t")) if own_messages else shape.messages)
        plain = self._wording.failure(constraint, body.body if isinstance(body, All) else body, path, count)
        return Kind(
            target_shape, shape.reporting(constraint), constraint, constraint.component, path, messages, plain, note
        )


def _counts(outcome: Outcome, bodies: Mapping[Term, Expression]) -> dict[Term, Mapping[Term, int]]:
    """The number of values at each node that fails a count, where the verdict has paired nodes with values anyway."""
    counts: dict[Term, Mapping[Term, int]] = {}
    for rule, body in bodies.items():
        if isinstance(body, AtLeast) and body.count == 1:
            counts[rule] = {}
        elif isinstance(body, AtLeast | AtMost) and (body.count or isinstance(body.path, Predicate)):
            counts[rule] = outcome.workspace.counts(outcome.evaluate(miscounted(outcome.verdicts, rule, body)))
    return counts


def paradox_groups(outcome: Outcome) -> Iterator[Group]:
    """One result for each offending cycle, at a target if one is on it, and one for each other inconsistent target."""
    if not outcome.searched:
        return
    schema, inconsistent = outcome.plan.schema, outcome.searched.inconsistent

    def group(name: Term, nodes: Sequence[Term], message: str) -> Group:
        shape: Shape = replace(schema.shapes[name], severity=SH.Violation)
        return Group(Kind(name, shape, None, PARADOX, SELF, (), message), nodes, [""] * len(nodes))

    named = set()
    for cycle in outcome.searched.cycles:
        first = next((place for place, atom in enumerate(cycle) if atom in inconsistent), 0)
        cycle = cycle[first:] + cycle[:first]
        steps = [
            f"{schema.shapes[name].label}({schema.prefixes.shorten(node)})"
            for name, node in cycle[:_LONGEST_CYCLE_SHOWN]
        ]
        steps += [f"({len(cycle) - len(steps)} more)"] * (len(cycle) > len(steps))
        route = " -> ".join([*steps, steps[0]])
        named.add(cycle[0])
        message = f"can be neither true nor false, as it depends on its own negation: {route}; --partial allows that"
        yield group(cycle[0][0], [cycle[0][1]], message)
    for name, targets in groupby(sorted(inconsistent - named), itemgetter(0)):
        nodes = [node for _, node in targets]
        yield group(name, nodes, "has no verdict, as it depends on a paradox; --partial gives it one")
