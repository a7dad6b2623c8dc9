"""The demand of shapes on a graph with what it entails, as a demand on the graph itself."""

from collections import defaultdict
from collections.abc import Iterable
from functools import partial

from ...compiler.inference.horn import HornRule, Pattern, mask_of
from ...compiler.inference.masks import TYPE, Mask, Need
from ...compiler.inference.regimes import LIST_PREDICATES
from ...compiler.inference.theory import EQUALITY, HornTheory
from ...compiler.rdf.terms import RDF, Term, is_blank, is_iri
from ...compiler.shapes.expressions import Expression
from ...compiler.shapes.leaves import InstanceOf
from ...compiler.shapes.paths import Predicate, ZeroOrMore
from ...compiler.shapes.schema import Schema, Target
from ...compiler.sparql.algebra import is_variable
from ..sources.relevance.automaton import StateId
from ..sources.relevance.demand import Demand
from ..sources.relevance.source import ANY_NODE, Step
from .calls import Call, CallingDemand


class EntailedDemand(CallingDemand):
    def __init__(
        self, schema: Schema | None, theory: HornTheory | None, equality: bool, stable_blanks: bool = True
    ) -> None:
        """`equality` says whether nodes may be the same. Unless `stable_blanks`, no blank node can be asked for."""
        self._theory, self._equality, self._stable_blanks = theory, equality, stable_blanks
        self._hopeful = False
        # The states whose nodes are assumed to be no predicates, and to be in some triple that is read.
        self.no_predicates: set[StateId] = set()
        self.in_triples: set[StateId] = set()
        # The states from which each step is taken: by whatever reads the entailed graph, and over a transitive closure.
        self.reading: dict[Step, set[StateId]] = defaultdict(set)
        self.chaining: dict[Step, set[StateId]] = defaultdict(set)
        super().__init__(schema or Schema((), (), {}))
        if theory:
            self.by_value = theory.compared.predicates
        if schema:
            self.add_explicit_targets(schema.explicit)
        else:
            self.bounded, self._everything = True, False

    def add_ontology(self, vocabulary: Iterable[Term]) -> None:
        """Also ask for the axioms, and for what is the same as a class or a property of the vocabulary."""
        assert self._theory
        anywhere = self._constant(ANY_NODE)
        for need in self._theory.axiom_needs():
            found = self._entailed(need, bool(need.mask.cls), anywhere, shortcuts=False)
            if need.mask.predicate in LIST_PREDICATES:
                self._step(Step(RDF.first), self._ends(ZeroOrMore(Predicate(RDF.rest)), found))
            if not need.mask.cls:  # the subjects, for what is the same as those
                self._entailed(need, True, anywhere, shortcuts=False)
        self._same(self._seed(filter(is_iri, vocabulary)))

    def add_asserted(self, predicate: Term) -> None:
        """Also ask for all the asserted triples of the predicate."""
        Demand._step(self, Step(predicate), self._seed([ANY_NODE]))

    def assume_plain_nodes(self) -> None:
        """Some rules apply to any node that is an object or a predicate anywhere. Do not look for those triples."""
        self._hopeful = True

    def _step(self, step: Step, start: StateId) -> StateId:
        return self._asked(Need(Mask(step.predicate)), step.backwards, start)

    def _read(self, expression: Expression, state: StateId) -> None:
        if isinstance(expression, InstanceOf):
            self._test_class(expression, state)
        else:
            super()._read(expression, state)

    def _focus_nodes(self, target: Target) -> StateId:
        if isinstance(target.nodes, InstanceOf) and target.among is None:
            return self._list_class(target.nodes)
        return super()._focus_nodes(target)

    def _test_class(self, instances: InstanceOf, state: StateId) -> None:
        """Every regime gives each node all the classes above its own."""
        if self._theory:
            self._asked(Need(Mask(TYPE, instances.cls)), False, state)
        else:
            super()._read(instances, state)

    def _list_class(self, instances: InstanceOf) -> StateId:
        if self._theory:
            return self._asked(Need(Mask(TYPE, instances.cls)), True, self._constant(instances.cls))
        return super()._focus_nodes(Target("", instances))

    def _asked(self, need: Need, backwards: bool, start: StateId) -> StateId:
        self.reading[Step(need.mask.predicate, backwards)].add(start)
        return self._entailed(need, backwards, start)

    def _entailed(self, need: Need, backwards: bool, start: StateId, shortcuts: bool = True) -> StateId:
        """The ends of the entailed triples from the start. For a class, backwards, those are all its instances."""
        if not self._theory:
            return super()._step(Step(need.mask.predicate, backwards), start)
        if need.mask.cls and backwards:
            start = self._constant(ANY_NODE)
        anywhere = self._is_anywhere(start)
        body = partial(self._infer, need, backwards, anywhere, shortcuts)
        key = need, backwards, anywhere, shortcuts
        return self._call(key, start, body, shared=anywhere or bool(need.mask.cls))

    def _infer(self, need: Need, backwards: bool, anywhere: bool, shortcuts: bool, call: Call) -> None:
        assert self._theory
        predicate, cls = need.mask
        start, end = self._constant(ANY_NODE) if anywhere else self._same(call.entry), self._fresh()
        closed = [name for name in self._theory.transitive if need.closed and predicate in (name, None)]
        if predicate in closed:
            self.chaining[Step(predicate, backwards)].add(start)
            if not anywhere:
                asking, start = start, self._fresh()
                self._jump(asking, start)
                self._jump(call.exit, start)
        else:
            for name in closed:
                self._jump(self._entailed(Need(Mask(name)), backwards, start), end)
        asserted = super()._step(Step(predicate, backwards), self._named(cls) if cls and backwards else start)
        for rule in self._theory.deriving(need.mask, shortcuts):
            self._jump(self._apply(rule, need.closed, backwards, None if anywhere else start), end)
        if cls and not backwards:
            self._jump(self._constant(cls), call.exit)
        else:
            self._jump(asserted, end)
            self._jump(self._same(end), call.exit)

    def _apply(self, rule: HornRule, closed: bool, backwards: bool, start: StateId | None) -> StateId:
        """Run through the body from one end of the head, or from nowhere, and give the state of the other end."""
        assert self._theory
        given, found = rule.head[::2][:: -1 if backwards else 1]
        states = {given: start} if start is not None and is_variable(given) else {}
        if self._hopeful and states and rule.body and is_variable(rule.body[0][1]) and given != rule.body[0][0]:
            (self.no_predicates if given == rule.body[0][1] else self.in_triples).update(states.values())
            return states[found] if found in states else self._named(found)
        waiting = dict(zip(rule.body, self._theory.needs_of(rule, closed), strict=True))
        while waiting:
            pattern = min(waiting, key=lambda each: _remoteness(each, states))
            self._match(pattern, waiting.pop(pattern), states, rule.only_asserted)
        if not is_variable(found):
            return self._named(found)
        # What the body leaves without a state is a predicate, or a literal of some datatype.
        return states.get(found, self._constant(ANY_NODE))

    def _match(self, pattern: Pattern, need: Need, states: dict[str, StateId], only_asserted: bool) -> None:
        def follow(backwards: bool, start: StateId) -> StateId:
            if only_asserted:
                return CallingDemand._step(self, Step(need.mask.predicate, backwards), start)
            return self._entailed(need, backwards, start)

        subject, _, value = pattern
        if subject in states or not (value in states or is_variable(subject)):
            ends = follow(False, states[subject] if subject in states else self._named(subject))
            if is_variable(value):
                states.setdefault(value, ends)
        elif value in states or not is_variable(value):
            starts = follow(True, states[value] if value in states else self._named(value))
            if is_variable(subject):
                states[subject] = starts
        else:
            states[subject], states[value] = (follow(back, self._constant(ANY_NODE)) for back in (True, False))

    def _same(self, start: StateId) -> StateId:
        """The nodes that are the same as those of the start."""
        if not self._equality:
            return start
        assert self._theory
        if self._theory.equating or any(self._theory.deriving(EQUALITY.mask, shortcuts=False)):
            return self._call("same", start, self._equate)
        self._equate(call := Call("same", start, self._fresh(), None))
        return call.exit

    def _equate(self, call: Call) -> None:
        assert self._theory
        self._jump(call.entry, call.exit)
        for backwards in (False, True):
            self._jump(CallingDemand._step(self, Step(EQUALITY.mask.predicate, backwards), call.exit), call.exit)
            for rule in self._theory.deriving(EQUALITY.mask, shortcuts=False):
                self._jump(self._apply(rule, False, backwards, call.exit), call.exit)
        for rule in self._theory.equating:
            self._jump(self._apply(rule, True, False, call.exit), call.exit)

    def _named(self, node: Term) -> StateId:
        return self._constant(ANY_NODE if is_blank(node) and not self._stable_blanks else node)


def _remoteness(pattern: Pattern, known: Iterable[str]) -> tuple[bool, bool]:
    """Lower for a pattern that is cheaper to match next."""
    return set(known).isdisjoint(pattern[::2]), mask_of(pattern).cls is not None or all(map(is_variable, pattern[::2]))
