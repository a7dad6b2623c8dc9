"""Turns a rewritten schema into an automaton whose moves are look-ups.

Each magic shape is a state, and each magic rule a path between two. What a rule reads at its nodes is a path to a
state with no moves. Any part of the graph that has all the triples which the automaton follows gives the same magic
atoms and the same values as the whole.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import assert_never

from ....compiler.lowering.circuit.frontier import can_be_undefined
from ....compiler.lowering.reporting.results import needs_every_value, nested_shapes
from ....compiler.passes.modify import unguarded
from ....compiler.rdf.terms import RDF, SH, Term
from ....compiler.rules.inputs import Origin
from ....compiler.rules.ir import Clause, Relation
from ....compiler.shapes import leaves, paths
from ....compiler.shapes.derived import Composite, stand_in
from ....compiler.shapes.expressions import All, AtLeast, AtMost, Expression, Quantifier, Ref, children
from ....compiler.shapes.parameter import Parameter
from ....compiler.shapes.paths import SELF, Path, Predicate, invert
from ....compiler.shapes.schema import ExplicitTargets, Schema, Target
from ....compiler.support.graphs import reachable
from .automaton import Automaton, Pairs, StateId
from .source import ANY_NODE, Step


class Demand(Automaton):
    """The look-ups that a schema can make, starting at its targets."""

    def __init__(self, schema: Schema) -> None:
        super().__init__()
        self.entry = next(self._states)  # for the values of the targets' parameter
        self.focus_states: set[StateId] = set()
        self.magic_states = {shape: next(self._states) for shape in schema.magic}
        self.bounded = bool(schema.magic)  # whether look-ups can find the relevant part
        self.excess: dict[str, None] = {}  # what is kept though it may be irrelevant, and why
        self._everything = not schema.magic
        self._deferrable = False
        if schema.magic:
            self._add_schema(schema)

    def predicates(self) -> frozenset[Term] | None:
        """Those that may be followed, or None if that may be any."""
        followed = {step.predicate for steps in self._steps.values() for step in steps}
        return None if self._everything or None in followed else frozenset(filter(None, followed))

    def seeds_with(self, focus: Iterable[Term]) -> Pairs:
        return {**self.seeds, self.entry: set(focus)}

    def add_classes(self, classes: Iterable[Term], with_instances: bool) -> None:
        """Also ask for what is above these classes, and perhaps for their direct instances."""
        start = self._seed(classes)
        self._ends(paths.SUPERCLASSES, start)
        if with_instances:
            self._ends(paths.Inverse(Predicate(RDF.type)), start)

    def add_explicit_targets(self, explicit: ExplicitTargets) -> None:
        """Also ask which shapes the data names by sh:shape."""
        if explicit.shapes:
            self._step(Step(SH.shape), self._among(explicit.among) if explicit.among else self._seed([ANY_NODE]))

    def _add_schema(self, schema: Schema) -> None:
        states = {magic: self.magic_states[shape] for shape, magic in schema.magic.items()}
        for rule in schema.rules:
            if rule.head in states:
                match rule.body:
                    case Ref(source):
                        self._jumps[states[source]].append(states[rule.head])
                    case AtLeast(_, path, Ref(source)):
                        with self._deferring(True):
                            self._jumps[self._ends(invert(path), states[source])].append(states[rule.head])
        for target in schema.targets:
            self.focus_states.add(focus := self._focus_nodes(target))
            self._jumps[focus] += (self.magic_states[shape] for shape in target.evaluated)
        reported = _reported_rules(schema)
        for rule in unguarded(schema):
            body, state = rule.body, self.magic_states[rule.head]
            if isinstance(body, Quantifier):
                with self._deferring(can_be_undefined(body, rule.head in reported and needs_every_value(body))):
                    state = self._ends(body.path, state)
                body = body.body
            self._read(body, state)

    @contextmanager
    def _deferring(self, deferrable: bool) -> Iterator[None]:
        """A step is deferrable only if it is added nowhere but within this."""
        self._deferrable = deferrable
        yield
        self._deferrable = False

    def _among(self, nodes: leaves.OneOf) -> StateId:
        return self.entry if isinstance(nodes, Parameter) else self._seed(nodes.nodes)

    def _focus_nodes(self, target: Target) -> StateId:
        """A state that holds at least the focus nodes."""
        if target.among is not None:
            candidates = self._among(target.among)
            self._read(target.nodes, candidates)
            return candidates
        match target.nodes:
            case leaves.OneOf(nodes):
                return self._seed(nodes)
            case leaves.InstanceOf(cls):
                return self._ends(invert(paths.CLASSES), self._seed([cls]))
            case leaves.SubjectsOf(predicate):
                return self._step(Step(predicate, backwards=True), self._seed([ANY_NODE]))
            case leaves.ObjectsOf(predicate):
                return self._step(Step(predicate), self._seed([ANY_NODE]))
            case leaves.Declaring(shape):
                declaring = self._step(Step(SH.shape, backwards=True), self._seed([shape]))
                self._read(target.nodes, declaring)
                return declaring
            case leaves.AllNodes():
                self._read(target.nodes, nowhere := self._seed([]))
                return nowhere
            case leaves.Selected(label=label):
                selected = self._read_query(target.nodes)
                if ANY_NODE not in self.seeds.get(selected, ()):
                    return selected
                self.bounded = False
                self.excess[f"every predicate that the shapes read, as the target of {label} computes nodes"] = None
                return self._seed([])
            case _:
                assert_never(target.nodes)

    def _read(self, expression: Expression, state: StateId) -> None:
        match expression:
            case AtLeast(path=path) | AtMost(path=path) | All(path=path) | leaves.UniqueLang(path):
                state = self._ends(path, state)
            case leaves.Equals(left, right) | leaves.Disjoint(left, right) | leaves.Ordered(left, _, right):
                self._ends(left, state)
                self._ends(right, state)
            case leaves.Closed():
                self._step(Step(None), state)
            case leaves.InstanceOf():
                self._ends(paths.CLASSES, state)
            case leaves.SubjectsOf(predicate):
                self._step(Step(predicate), state)
            case leaves.ObjectsOf(predicate):
                self._step(Step(predicate, backwards=True), state)
            case leaves.Sparql(path=path):
                self._read_query(expression, state, self._ends(path, state))
            case leaves.Selected():
                self._read_query(expression)
            case leaves.AllNodes():
                self.bounded, self._everything = False, True
                self.excess["the whole graph, as sh:targetWhere may select any node"] = None
            case _ if isinstance(expression, Composite):
                self._read(stand_in(expression), state)
        for child in children(expression):
            self._read(child, state)

    def read_rule(
        self, relations: Mapping[str, Relation], rule: Clause, given: Mapping[str, Sequence[StateId]], owner: str
    ) -> list[StateId]:
        """Ask for what a rule of a query reads. `given` has the states of its guard's columns; so has the result."""
        from .rules import RuleDemand

        taken: list[tuple[Step, StateId]] = []

        def step(step: Step, start: StateId) -> StateId:
            taken.append((step, start))
            return self._step(step, start)

        demand = RuleDemand(self._seed, lambda start, end: self._jumps[start].append(end), step, relations, given)
        head = demand.read(rule)
        anywhere = reachable([demand.anywhere], self._jumps.__getitem__)
        for predicate in dict.fromkeys(step.predicate for step, start in taken if start in anywhere):
            self.excess[f"every triple of {predicate or 'the graph'}, which {owner} may read"] = None
            if predicate is None:
                self.bounded, self._everything = False, True
        return [demand.anywhere if state in anywhere else state for state in head]

    def _read_query(self, leaf: leaves.Sparql | leaves.Selected, *guard: StateId) -> StateId:
        """A state for the nodes that a target selects."""
        from ....compiler.lowering.queries.footprint import lowered_alone

        lowered = lowered_alone(leaf)
        given = {lowered.guard: guard[: len(lowered.relations[lowered.guard].columns)]}
        return self.read_rule(lowered.relations, lowered.rule, given, str(Origin(leaf.label)))[0]

    def _step(self, step: Step, start: StateId) -> StateId:
        if not self._deferrable:
            self._urgent.add((start, step))
        return self._steps[start].setdefault(step, next(self._states))

    def _ends(self, path: Path, start: StateId) -> StateId:
        """A state for the ends of the path. Only new states are jumped to, so that equal steps can share theirs."""
        match path:
            case Predicate(predicate):
                return self._step(Step(predicate), start)
            case paths.Inverse(Predicate(predicate)):
                return self._step(Step(predicate, backwards=True), start)
            case paths.TripleTerms(predicate):
                self._step(Step(predicate), start)
                self.excess["every reifier, as a shape reads those of some triples"] = None
                return self._seed([ANY_NODE])  # no look-up leads to a triple term
            case paths.Inverse(paths.TripleTerms(predicate)):
                return self._step(Step(predicate, backwards=True), self._seed([ANY_NODE]))
            case paths.Inverse(inner):
                return self._ends(invert(inner), start)
            case paths.Sequence(parts):
                for part in parts:
                    start = self._ends(part, start)
                return start
            case paths.Alternative(parts):
                end = next(self._states)
                for part in parts:
                    self._jumps[self._ends(part, start)].append(end)
                return end
            case paths.ZeroOrOne(inner):
                return self._ends(paths.Alternative((SELF, inner)), start)
            case paths.ZeroOrMore(inner) | paths.OneOrMore(inner):
                loop = next(self._states)
                self._jumps[start].append(loop)
                end = self._ends(inner, loop)
                self._jumps[end].append(loop)
                return loop if isinstance(path, paths.ZeroOrMore) else end
            case _:
                assert_never(path)


def _reported_rules(schema: Schema) -> set[Term]:
    """Those of the constraints that can give results."""
    shapes = reachable((target.shape for target in schema.targets), lambda name: nested_shapes(schema.shapes[name]))
    return {constraint.rule for name in shapes for constraint in schema.shapes[name].constraints or ()}
