"""The SHACL rules of some shapes, with what is worked out once about each."""

import os
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from ...inference.masks import MaskIndex, Need
from ...inference.rules import ShapeRule
from ...inference.schedule import Reading
from ...rdf.terms import SH, Term
from ...rules.inputs import Edges, Origin, Quads, Triples
from ...rules.ir import Clause
from ...shapes.leaves import AllNodes, Declaring, InstanceOf, NodeSet, ObjectsOf, OneOf, Selected, SubjectsOf
from ...shapes.schema import Schema
from ...shapes.semantics import Setting
from ...sparql.algebra import Call, Exists, LeftJoin, Minus, Select
from ...sparql.parser import parse_query
from ...sparql.scope import Part, walk
from ...support.errors import ShaclcError
from ..conformance import condition_plan, module_of
from ..data import Data
from ..definitions import NODE, Definitions
from ..footprint import queries_on_named_graphs
from ..plan import Plan
from ..queries import Queries
from ..queries.footprint import Lowered, graph_inputs, inputs_read
from .needs import masks_in, needs_of_query, needs_of_schema, needs_of_targets

_MONOTONE = OneOf | InstanceOf | SubjectsOf | ObjectsOf | AllNodes


class RuleSet:
    """It keeps nothing of any run, and threads may share it."""

    def __init__(self, rules: Sequence[ShapeRule], schema: Schema, setting: Setting) -> None:
        self._rules, self.schema, self.setting = rules, schema, setting
        self.nameable = frozenset(rule.shape for rule in rules if rule.shape)
        self._declared: dict[ShapeRule, ShapeRule] = {}
        self._salt = os.urandom(16).hex() if any(map(_makes_uuids, rules)) else ""  # no other rules may make the same
        self._plans: dict[Term, Plan] = {}
        self._readings: dict[ShapeRule, Reading] = {}
        self._lowered: dict[ShapeRule, Lowered] = {}
        self._target_needs: dict[tuple[NodeSet, ...], list[Need]] = {}

    def targeted(self, named: Collection[Term]) -> list[ShapeRule]:
        """The rules that have targets, if the data names these shapes by sh:shape."""
        if any(mask.predicate == SH.shape for rule in self._rules for mask in rule.writes):
            named = self.nameable
        rules = (self._with_declared(rule) if rule.shape in named else rule for rule in self._rules)
        return [rule for rule in rules if rule.targets]

    def _with_declared(self, rule: ShapeRule) -> ShapeRule:
        assert rule.shape
        return self._declared.setdefault(rule, replace(rule, targets=(*rule.targets, Declaring(rule.shape))))

    def condition(self, shape: Term) -> Plan:
        if shape not in self._plans:
            self._plans[shape] = condition_plan(self._conditions, shape, self.setting)
        return self._plans[shape]

    @cached_property
    def _conditions(self) -> Schema:
        return module_of(self.schema, list(dict.fromkeys(shape for rule in self._rules for shape in rule.conditions)))

    def solutions(self, rule: ShapeRule, focus: str, data: Data, definitions: Definitions) -> Clause:
        """A clause whose head has the three terms of each triple of the template, for each solution at the nodes."""
        origin = Origin(rule.label, rule.at)
        queries = Queries(data, definitions, "rule", origin, rule.bindings, rule.functions, rule.shapes_graph)
        return queries.construct(rule.query, focus, f"{self._salt} {rule.number}")

    def lowered_alone(self, rule: ShapeRule) -> Lowered:
        if rule not in self._lowered:
            definitions = Definitions()
            focus = definitions.derive("focus", "focus", NODE, lambda: "the focus nodes", tuple)
            solutions = self.solutions(rule, focus, Data(Schema((), (), {}), definitions, self.setting), definitions)
            self._lowered[rule] = Lowered(definitions, solutions, focus)
        return self._lowered[rule]

    def reading(self, rule: ShapeRule) -> Reading:
        if rule not in self._readings:
            if rule.targets not in self._target_needs:
                if any(Quads() in graph_inputs(nodes) for nodes in rule.targets if isinstance(nodes, Selected)):
                    raise _graphs_refusal(rule)
                self._target_needs[rule.targets] = needs_of_targets(rule.targets)
            targets = self._target_needs[rule.targets]
            # A condition may hide a negation anywhere, and so may a query that is a target or a function.
            negated = [need for shape in rule.conditions for need in needs_of_schema(self.condition(shape).schema)]
            negated += needs_of_targets(nodes for nodes in rule.targets if not isinstance(nodes, _MONOTONE))
            if any(queries_on_named_graphs(self.condition(shape).schema) for shape in rule.conditions):
                raise _graphs_refusal(rule)
            query = [] if rule.is_constant else self._needs_of_query(rule)
            hidden = MaskIndex((mask, mask) for mask in masks_in(_under_negation(rule.query.select)))
            negated += (need for need in query if rule.functions or hidden.overlaps(need.mask))
            self._readings[rule] = Reading([*targets, *negated, *query] if negated or query else targets, negated)
        return self._readings[rule]

    def _needs_of_query(self, rule: ShapeRule) -> list[Need]:
        lowered = self.lowered_alone(rule)
        inputs = set(inputs_read(lowered.relations, lowered.rule))
        if Quads() in inputs:
            raise _graphs_refusal(rule)
        read = None if Triples() in inputs else frozenset(each.predicate for each in inputs if isinstance(each, Edges))
        return needs_of_query(read, [rule.query.select], rule.functions)


def _graphs_refusal(rule: ShapeRule) -> ShaclcError:
    return ShaclcError(f"{rule.label} uses GRAPH on the data, but rules see just one graph", rule.at)


def _makes_uuids(rule: ShapeRule) -> bool:
    if rule.is_constant:
        return False
    bodies = (parse_query(function.query).select for function in rule.functions if not function.filter)
    calls = (part for part in walk(rule.query.select, *bodies) if isinstance(part, Call))
    return any(call.function.endswith("UUID") for call in calls)


def _under_negation(select: Select) -> Iterator[Part]:
    """The parts of a query whose further solutions may take others away."""
    for part in walk(select):
        if isinstance(part, Exists | LeftJoin | Minus) or (
            isinstance(part, Select) and (part.keys is not None or part.is_sliced)
        ):
            yield part
