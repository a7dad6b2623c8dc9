"""The SHACL rules of some shapes, each with its conditions, its lowered query and the kinds of triple that it reads."""

import copy
import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from ...inference.global_rules import localized
from ...inference.schedule import THIS, Reading, ShapeRule
from ...inference.triple_patterns import EVERYTHING, Need, PatternIndex, PredicatePattern
from ...passes.conditions import module_of
from ...rdf.terms import SH, Term
from ...rules.inputs import Origin
from ...rules.ir import Atom, Clause
from ...shapes.leaves import AllNodes, Declaring, InstanceOf, NodeSet, ObjectsOf, OneOf, SubjectsOf
from ...shapes.paths import Predicate, steps
from ...shapes.schema import Schema
from ...shapes.semantics import Setting
from ...sparql.algebra import (
    GROUND,
    Exists,
    InGraph,
    LeftJoin,
    Minus,
    PathPattern,
    Select,
    TriplePattern,
    Variable,
)
from ...sparql.scope import Part, rewritten, walk
from ...support.errors import ShaclcError
from ..data import Data
from ..definitions import NODE, Definitions
from ..plan import Plan, ShapeData, condition_plan
from ..queries import Queries
from ..queries.new_terms import calls_any
from ..reads import Read, Reads, reads_of

_MONOTONE = OneOf | InstanceOf | SubjectsOf | ObjectsOf | AllNodes


class LoweredRule(NamedTuple):
    """The query of a rule, in definitions of its own."""

    definitions: Definitions
    solutions: Clause  # its head has the terms of the template, and last the focus node
    guard: str  # has no rules, and stands for the focus nodes

    def reads(self) -> Reads:
        return Reads(self.definitions, [Read(tuple(self.solutions.atoms()))])


class RuleSet:
    """Holds the rules of some shapes, and lowers each when it is first needed.

    It keeps nothing of any run, and threads may share it.
    """

    def __init__(self, rules: Sequence[ShapeRule], schema: Schema, setting: Setting) -> None:
        self.rules, self.schema, self.setting = rules, schema, setting
        self.nameable = frozenset(rule.shape for rule in rules if rule.shape)
        self._declared: dict[ShapeRule, ShapeRule] = {}
        self._localized: dict[ShapeRule, ShapeRule] = {}
        self.ground: Mapping[Term | None, Collection[tuple[Term, ...]]] = {}
        self._salt = os.urandom(16).hex() if any(map(_makes_uuids, rules)) else ""  # no other rules may make the same
        self._plans: dict[Term, Plan] = {}
        self._readings: dict[ShapeRule, Reading] = {}
        self._lowered: dict[ShapeRule, LoweredRule] = {}
        self._condition_reads: dict[Term, Reads] = {}
        self._reads_of_targets: dict[NodeSet, Reads] = {}
        self.targets = ShapeData(
            Schema((), (), {}), Definitions(), setting
        )  # names the relations of the rules' targets

    def targeted(self, named: Collection[Term]) -> list[ShapeRule]:
        """List the rules that have targets.

        Those of the `named` shapes gain the nodes that name the shape by sh:shape.
        """
        if any(pattern.predicate == SH.shape for rule in self.rules for pattern in rule.writes):
            named = self.nameable
        rules = (self._with_declared(rule) if rule.shape in named else rule for rule in self.rules)
        return [rule for rule in rules if rule.targets]

    def _with_declared(self, rule: ShapeRule) -> ShapeRule:
        assert rule.shape
        return self._declared.setdefault(rule, replace(rule, targets=(*rule.targets, Declaring(rule.shape))))

    def localized(self, rule: ShapeRule) -> ShapeRule:
        """Return the rule, or for a global one the rule with focus nodes that shows what each triple needs."""
        if rule not in self._localized:
            self._localized.setdefault(rule, localized(rule))
        return self._localized[rule]

    def on_ground(self, rows: Mapping[Term | None, Collection[tuple[Term, ...]]]) -> "RuleSet":
        """Return these rules for one run, with the triples of their `ground_predicates` in that run's data."""
        if not rows:
            return self
        own = copy.copy(self)
        own.ground = rows
        return own

    def condition(self, shape: Term) -> Plan:
        """Return the plan that tests nodes against a shape which is some rule's sh:condition."""
        if shape not in self._plans:
            self._plans[shape] = condition_plan(self._conditions, shape, self.setting)
        return self._plans[shape]

    @cached_property
    def _conditions(self) -> Schema:
        return module_of(self.schema, list(dict.fromkeys(shape for rule in self.rules for shape in rule.conditions)))

    def solutions(
        self, rule: ShapeRule, focus: str, data: Data, definitions: Definitions, also: Sequence[Variable] = ()
    ) -> Clause:
        """Lower the rule's query at the nodes of `focus`. The head has three terms for each template triple."""
        origin = Origin(rule.label, rule.at)
        queries = Queries(data, definitions, "rule", origin, rule.bindings, rule.functions, rule.shapes_graph)
        return queries.construct(rule.query, focus, f"{self._salt} {rule.number}", also)

    def lowered(self, rule: ShapeRule) -> LoweredRule:
        """Return the rule's query lowered on its own, which shows what it reads."""
        if rule not in self._lowered:
            data = ShapeData(Schema((), (), {}), definitions := Definitions(), self.setting)
            focus = definitions.derive("focus", "focus", NODE, lambda: "the focus nodes", tuple)
            plain = replace(rule, query=rewritten(rule.query, _off_ground)) if rule.ground_predicates else rule
            solutions = self.solutions(plain, focus, data, definitions, [THIS])
            self._lowered[rule] = LoweredRule(definitions, solutions, focus)
        return self._lowered[rule]

    def condition_reads(self, shape: Term) -> Reads:
        """Return what the plan of a condition reads."""
        if shape not in self._condition_reads:
            self._condition_reads[shape] = reads_of(self.condition(shape))
        return self._condition_reads[shape]

    def reading(self, rule: ShapeRule) -> Reading:
        """Return the kinds of triple that the rule's targets, conditions and query read."""
        if rule not in self._readings:
            targets = {nodes: _needs(self._target_reads(nodes), rule) for nodes in rule.targets}
            # A condition may hide a negation anywhere, and so may a query that is a target or a function.
            negated = [need for shape in rule.conditions for need in _needs(self.condition_reads(shape), rule)]
            negated += (need for nodes in targets if not isinstance(nodes, _MONOTONE) for need in targets[nodes])
            query = [] if rule.is_constant else _needs(self.lowered(rule).reads(), rule)
            hidden = PatternIndex((pattern, pattern) for pattern in patterns_in(_under_negation(rule.query.select)))
            negated += (need for need in query if rule.functions or hidden.overlaps(need.pattern))
            self._readings[rule] = Reading([*chain(*targets.values()), *negated, *query], negated)
        return self._readings[rule]

    def target(self, nodes: NodeSet) -> Atom:
        """Return the atom that holds for the nodes `X` of a target, in the definitions of `targets`."""
        test = self.targets.contains(nodes).test
        assert isinstance(test, Atom)
        return test

    def _target_reads(self, nodes: NodeSet) -> Reads:
        if nodes not in self._reads_of_targets:
            self._reads_of_targets[nodes] = Reads(self.targets.definitions, [Read((self.target(nodes),))])
        return self._reads_of_targets[nodes]


def _off_ground(part: object) -> object:
    """Make a pattern on the ground read the whole graph, which has at least the same triples."""
    return part.pattern if isinstance(part, InGraph) and part.name == GROUND else part


def _needs(reads: Reads, rule: ShapeRule) -> list[Need]:
    """Return the kinds of triple that are read, and refuse a rule that reads named graphs."""
    if reads.reads_named_graphs:
        raise _graphs_refusal(rule)
    return reads.needs


def _graphs_refusal(rule: ShapeRule) -> ShaclcError:
    return ShaclcError(f"{rule.label} uses GRAPH on the data, but rules see just one graph", rule.at)


def _makes_uuids(rule: ShapeRule) -> bool:
    return not rule.is_constant and calls_any(("UUID", "STRUUID"), rule.query.select, rule.functions)


def _under_negation(select: Select) -> Iterator[Part]:
    """Yield the parts of a query whose further solutions may take other solutions away."""
    for part in walk(select):
        if isinstance(part, Exists | LeftJoin | Minus) or (
            isinstance(part, Select) and (part.keys is not None or part.is_sliced)
        ):
            yield part


def patterns_in(parts: Iterable[Part]) -> Iterator[PredicatePattern]:
    """Those of the patterns in some parts of a query."""

    def term(node: object) -> Term | None:
        return node if isinstance(node, str) and not node.startswith("?") else None

    for part in walk(*parts):
        if isinstance(part, TriplePattern):
            yield PredicatePattern.of(term(part.predicate), term(part.value))
        elif isinstance(part, PathPattern):
            yield from (
                PredicatePattern(step.iri) if isinstance(step, Predicate) else EVERYTHING for step in steps(part.path)
            )
