"""Puts the lowering together: from a rewritten schema to the relations that validate it.

>>> plan = plan_of("Royal :- SOME has crown OR SOME parent Royal; Royal(ann)?")
>>> holds = plan.without_search(plan.circuit.outputs[ex("Royal")], True)
>>> print_rules(plan.definitions.program(holds.test.relation))
holds_Royal(X) :- holds_Royal_some(X).
holds_Royal(X) :- magic_Royal(X), edge_parent(X, Y), holds_Royal(Y).
holds_Royal_some(X) :- magic_Royal(X), edge_has(X, Y), is_crown(Y).
magic_Royal(X) :- target_Royal(X).
magic_Royal(Y) :- magic_Royal(X), edge_parent(X, Y).
is_crown("<crown>").
target_Royal("<ann>").

A query may test nodes against a shape, which takes a plan of its own. That recursion is closed here too.
"""

from collections.abc import Hashable, Mapping
from functools import cached_property

from ..passes.conditions import module_of
from ..passes.defects import refuse_defects
from ..passes.pipeline import rewrite
from ..rdf.terms import Term, is_blank, local_name
from ..rules.ir import Clause, X
from ..shapes.leaves import FilterShape, Selected
from ..shapes.schema import Schema, schema_around
from ..shapes.semantics import Setting
from ..support.errors import ShaclcError
from ..support.memo import Memo, memoized
from .circuit.frontier import Frontier
from .circuit.gates import Wire, build_circuit
from .circuit.leaf_rules import Leaves
from .circuit.open_atoms import OpenAtoms
from .circuit.partial_model import Context, KleeneModel, PartialModel
from .circuit.sides import Sides, find_obstacle, polarities
from .computed import ComputedSteps
from .data import Data
from .definitions import NODE, Condition, Definitions, clause
from .linking import Linker
from .targets import FocusNodes, lower_guards
from .walks import Summaries, Walks


class Plan:
    """The lowered form of a schema that has been through the passes: its guards, its circuit and their relations.

    It keeps nothing of any run, and threads may share it.
    """

    def __init__(self, schema: Schema, setting: Setting, with_frontier: bool = False, standalone: bool = False) -> None:
        """Lower the schema. `with_frontier` makes it a plan for a graph that has been read only in part.

        A `standalone` plan is for a program that runs without `shaclc`. It has no summaries and inlines no step into
        a loop. Either would move shapes out of the program and into its facts, and so change its stamp.
        """
        self.schema = schema
        self.setting = setting
        self.memo = Memo()
        self.definitions = Definitions()
        self.result_relations: dict[Hashable, Mapping[Term, str]] = {}  # filled in as shapes fail
        self.data = ShapeData(schema, self.definitions, setting)
        computed = ComputedSteps(schema, self.data, self.definitions, lambda: self.guards)
        self.walks = Walks(self.data, self.definitions, schema.prefixes, computed)
        self.summaries = Summaries(self.walks, self.definitions, enabled=not standalone)
        self.leaves = Leaves(schema, self.data, self.walks, self.summaries, self.definitions)
        self.focus_nodes = FocusNodes(schema, self.data, self.definitions, self._conforming)
        self.targets = self.focus_nodes.by_shape()
        self.guards: Mapping[Term, str] = lower_guards(schema, self.data, self.walks)
        self.circuit = build_circuit(schema, self.guards, self.walks)
        self.frontier = Frontier(self.definitions)
        if with_frontier:
            self.circuit = self.frontier.added_to(self.circuit)
        self.sides = Sides(self.circuit, setting.founded)
        self._context = Context(schema, self.leaves, self.summaries, self.definitions, self.data, standalone)
        self.model = PartialModel(self._context, self.sides)
        self.open_atoms = OpenAtoms(self.model, self.targets, self.definitions)
        wires = [self.circuit.outputs[shape] for shape in self.targets]
        self._polarities = polarities(self.sides, wires)
        self.obstacle = find_obstacle(self.sides, setting, wires, self._polarities)
        for condition in dict.fromkeys(target.where for target in schema.targets if target.where):
            self._refuse_open_condition(condition)

    def _conforming(self, shape: Term) -> Condition:
        """Return the condition that a node would be valid if it were the shape's only target."""
        wire = self.circuit.outputs[shape]
        return ~self.model.known(wire, False) if self.setting.brave else self.model.known(wire, True)

    def _refuse_open_condition(self, shape: Term) -> None:
        """Raise an error if an sh:targetWhere shape takes a search, as targets must be known before any search."""
        wires = [self.circuit.outputs[shape]]
        if wires[0].gate in self.sides.undetermined and (
            obstacle := find_obstacle(self.sides, self.setting, wires, polarities(self.sides, wires))
        ):
            label = self.schema.shapes[shape].label
            raise ShaclcError(f"sh:targetWhere cannot select nodes by {label}: it is recursive, and {obstacle.cause}")

    def without_search(self, wire: Wire, value: bool) -> Condition:
        """Return the condition under which the wire has the value, when there is no search.

        In brave mode, an atom that the partial model leaves open takes the value that helps the targets.
        """
        granted = self.setting.brave and self._polarities.get(wire.gate) == {self.sides.side(wire, value)[1]}
        return ~self.model.known(wire, not value) if granted else self.model.known(wire, value)

    @cached_property
    def needs_foundation(self) -> dict[str, None]:
        """The gates whose value could change if circular proofs were allowed."""
        gates, cycles = self.circuit.gates, self.sides.founded_cycles
        return self.sides.above(
            name
            for name, cycle in cycles.items()
            if any(wire.gate in cycle and not wire.inductive and not wire.negations for wire in gates[name].wires)
            and self.sides.founded
        )

    @cached_property
    def kleene_model(self) -> PartialModel:
        """The partial model in which circular proofs are allowed."""
        return KleeneModel(self._context, self.model, self.needs_foundation)

    @cached_property
    def shape_of_gate(self) -> dict[str, Term]:
        """Maps each gate that gives the value of a user's shape to that shape, by preference one with an IRI."""
        outputs, gates = self.circuit.outputs, self.circuit.gates

        def preference(shape: Term) -> tuple[bool, bool]:
            return not is_blank(shape), gates[outputs[shape].gate].owner == shape

        return {outputs[shape].gate: shape for shape in sorted(self.schema.shapes, key=preference)}

    def refusal(self, subject: str, advice: str) -> ShaclcError:
        """Return the error for a language or an engine that cannot get past the obstacle."""
        assert self.obstacle
        labels = [self.schema.shapes[shape].label for shape in self.obstacle.cycle]
        cycle = " -> ".join([*labels, labels[0]])
        return ShaclcError(f"{subject} cannot hold this program: {self.obstacle.cause} ({cycle}); {advice}")


class ShapeData(Data):
    """The data as relations, with the SPARQL targets and filter shapes that are lowered on top of it."""

    def selection(self, target: Selected) -> Clause:
        from .queries import queries_of  # most shapes have no query, and need not wait for its parser

        return queries_of(target, self, self.definitions, "target").targets(target)

    def conforming(self, test: FilterShape, candidates: str, definitions: Definitions) -> str | None:
        schema = schema_around(test)
        assert schema
        if test.shape not in schema.shapes:
            return candidates
        setting = self.setting or Setting()  # no setting reads more than a total one
        plan = _filter_plan(schema, test, setting)
        refuse_defects(plan.schema)
        return None if plan.obstacle and self.setting else conforming(plan, candidates, self, definitions)


@memoized
def _filter_plan(schema: Schema, test: FilterShape, setting: Setting) -> Plan:
    return condition_plan(schema, test.shape, setting)


def condition_plan(schema: Schema, shape: Term, setting: Setting) -> Plan:
    """Return a plan that validates one shape at nodes which are supplied later."""
    return Plan(rewrite(module_of(schema, [shape]), setting, magic=True), setting)


def conforming(plan: Plan, candidates: str, data: Data, definitions: Definitions) -> str:
    """Name, in `definitions`, the relation of the candidates that conform to the one shape of a `condition_plan`.

    The plan must need no search.
    """
    [(shape, targets)] = plan.targets.items()
    holds = plan.without_search(plan.circuit.outputs[shape], True)
    about = f"the nodes that conform to {plan.schema.shapes[shape].label}"
    valid = plan.definitions.derive(
        "conforming", f"conforms_{local_name(shape)}", NODE, lambda: about, lambda: clause((X,), *holds.on(targets))
    )
    return Linker(plan.definitions, data, definitions, {plan.data.parameter(): candidates}).name(valid)
