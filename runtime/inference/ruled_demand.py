"""The demand of shapes on a graph with what SHACL rules add to it.

A step over an inferred triple first finds the focus nodes at which a rule could infer it, and then asks for all that
the rule reads there. On a part of the graph a rule may misfire, but only where nothing asks for the result.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

from ...compiler.inference.masks import TYPE, Mask, MaskIndex
from ...compiler.inference.rules import THIS, ShapeRule
from ...compiler.inference.schedule import changes_hierarchy
from ...compiler.inference.theory import HornTheory
from ...compiler.lowering.inference.rule_set import RuleSet
from ...compiler.rdf.terms import Term
from ...compiler.shapes import paths
from ...compiler.shapes.leaves import InstanceOf
from ...compiler.shapes.schema import Schema, Target
from ...compiler.sparql import algebra
from ...compiler.sparql.algebra import Group, Node, PathPattern, TriplePattern, is_variable
from ..sources.relevance.automaton import StateId
from ..sources.relevance.demand import Demand
from ..sources.relevance.source import Step
from .calls import Call
from .entailed_demand import EntailedDemand

_REPEATS: Mapping[str, Callable[[paths.Path], paths.Path]] = {
    "*": paths.ZeroOrMore,
    "+": paths.OneOrMore,
    "?": paths.ZeroOrOne,
}


class RuledDemand(EntailedDemand):
    def __init__(
        self,
        schema: Schema,
        rule_set: RuleSet,
        rules: Sequence[ShapeRule],
        theory: HornTheory | None,
        equality: bool,
        stable_blanks: bool = True,
    ) -> None:
        self._rule_set = rule_set
        self._writers = MaskIndex((mask, (rule, place)) for rule in rules for place, mask in enumerate(rule.writes))
        self._changes_hierarchy = changes_hierarchy(rules)
        super().__init__(schema, theory, equality, stable_blanks)

    def _step(self, step: Step, start: StateId) -> StateId:
        ends = super()._step(step, start)
        if not self._writers.overlaps(Mask(step.predicate)):
            return ends
        return self._either(ends, self._inferred(step, start))

    def _test_class(self, instances: InstanceOf, state: StateId) -> None:
        if self._changes_hierarchy or not self._theory:
            Demand._read(self, instances, state)
        else:
            super()._test_class(instances, state)
            self._ends(paths.SUPERCLASSES, self._inferred(Step(TYPE), state))

    def _list_class(self, instances: InstanceOf) -> StateId:
        if self._changes_hierarchy or not self._theory:
            return Demand._focus_nodes(self, Target("", instances))
        classes = self._ends(paths.invert(paths.SUPERCLASSES), self._constant(instances.cls))
        return self._either(super()._list_class(instances), self._inferred(Step(TYPE, backwards=True), classes))

    def _either(self, *states: StateId) -> StateId:
        both = self._fresh()
        for state in states:
            self._jump(state, both)
        return both

    def _inferred(self, step: Step, start: StateId) -> StateId:
        anywhere = self._is_anywhere(start)
        return self._call(("rules", step, anywhere), start, partial(self._fire, step, anywhere), shared=anywhere)

    def _fire(self, step: Step, anywhere: bool, call: Call) -> None:
        for rule, place in self._writers.overlapping(Mask(step.predicate)):
            triple = rule.query.template[place]
            focus = None if anywhere else self._firing(rule, triple.value if step.backwards else triple.subject, call)
            if focus is None:
                focus = self._call(
                    ("targets", rule.targets), call.entry, partial(self._list_targets, rule), shared=True
                )
            else:
                for nodes in rule.targets:
                    self._read(nodes, focus)
            self._jump(self._run(rule, focus, 3 * place + (0 if step.backwards else 2)), call.exit)

    def _list_targets(self, rule: ShapeRule, call: Call) -> None:
        for nodes in rule.targets:
            self._jump(self._focus_nodes(Target("", nodes)), call.exit)

    def _firing(self, rule: ShapeRule, given: Node, call: Call) -> StateId | None:
        """At least the focus nodes at which a node of the template can be one of the entry. None for all."""
        if not isinstance(given, str) or not is_variable(given):
            return None
        states, links = {given: call.entry}, list(_links(rule.query.select.pattern))
        while THIS not in states:
            if not (link := next((each for each in links if each[0] in states and each[2] not in states), None)):
                return None
            states[link[2]] = self._ends(link[1], states[link[0]])
        return states[THIS]

    def _run(self, rule: ShapeRule, focus: StateId, place: int) -> StateId:
        """Ask for what the rule reads at these nodes, and give the state of one node of its template."""
        for shape in rule.conditions:
            self._decide(shape, focus)
        if rule.is_constant:
            return self._constant(str(rule.query.template[0].value)) if place else focus
        lowered = self._rule_set.lowered_alone(rule)
        return self.read_rule(lowered.relations, lowered.rule, {lowered.guard: [focus]}, rule.label)[place]

    def _decide(self, shape: Term, nodes: StateId) -> None:
        schema = self._rule_set.condition(shape).schema
        outer = self.entry, self.magic_states, self.focus_states
        self.entry, self.magic_states, self.focus_states = nodes, {name: self._fresh() for name in schema.magic}, set()
        self._add_schema(schema)
        self.entry, self.magic_states, self.focus_states = outer


def _links(group: Group) -> Iterator[tuple[str, paths.Path, str]]:
    """The paths between variables that every solution of the group has, each in both directions."""
    for element in group.elements:
        if isinstance(element, Group):
            yield from _links(element)
        elif isinstance(element, TriplePattern | PathPattern) and all(
            map(is_variable, (element.subject, element.value))
        ):
            path = _path(element.path) if isinstance(element, PathPattern) else _predicate(element.predicate)
            if path:
                yield str(element.subject), path, str(element.value)
                yield str(element.value), paths.invert(path), str(element.subject)


def _predicate(name: str) -> paths.Path | None:
    return None if is_variable(name) else paths.Predicate(name)


def _path(path: algebra.PropertyPath) -> paths.Path | None:
    """None if it has a negated set, which shapes' paths lack."""
    match path:
        case algebra.PathStep((predicate,), backwards, False):
            return paths.Inverse(paths.Predicate(predicate)) if backwards else paths.Predicate(predicate)
        case algebra.Repeat(inner, operator):
            return _REPEATS[operator](repeated) if (repeated := _path(inner)) else None
        case algebra.Chain(parts) | algebra.Choice(parts):
            converted = tuple(filter(None, map(_path, parts)))
            kind = paths.Sequence if isinstance(path, algebra.Chain) else paths.Alternative
            return kind(converted) if len(converted) == len(parts) else None
    return None
