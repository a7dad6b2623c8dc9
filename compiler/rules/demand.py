"""The look-ups of triples that a program can make, read off its magic rules.

    step_2(Y) :- magic_1(X), edge_knows(X, Y).    looks up the triples of :knows from each node of magic_1
    step_3(Y) :- edge_knows(_, Y).                reads all the triples of :knows

Any part of a graph that has the triples which these look-ups find gives the same answers as the whole graph.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence, Set
from functools import cached_property
from typing import NamedTuple, TypeAlias

from ..rdf.terms import Term
from ..support.graphs import components
from .inputs import Edges
from .ir import Clause, Relation, Y

ANY_NODE: Term = "*"  # a step from here takes all the triples of its predicate
SCANNED = "scanned"  # the relation that holds just ANY_NODE

Facts: TypeAlias = Mapping[str, Set[Term]]  # the nodes of each magic relation


class Step(NamedTuple):
    """A step along triples, from a subject to its objects or backwards. Only a forward step may have no predicate."""

    predicate: Term | None  # None for all
    backwards: bool = False


class LookUp(NamedTuple):
    """A rule that takes a step from each node of one relation, and adds the ends to `head`."""

    step: Step
    head: str
    deferrable: bool = False  # whether the program can be evaluated, in three values, before it is made


class MagicProgram:
    """Magic rules, indexed by the relation in their body so that they can be run forwards. Threads may share it."""

    def __init__(self, relations: Mapping[str, Relation], deferrable: Container[str] = ()) -> None:
        """`relations` are as `magic.Rewriting` writes them. The look-ups of the `deferrable` ones may be put off."""
        self.relations = relations
        self.facts: dict[str, set[Term]] = defaultdict(set)
        self.copies: dict[str, list[str]] = defaultdict(list)  # the relations that get the nodes of each
        self.look_ups: dict[str, list[LookUp]] = defaultdict(list)
        for head, relation in relations.items():
            for clause in relation.clauses:
                self._add(head, clause, head in deferrable)
        if SCANNED in self.look_ups:
            self.facts[SCANNED].add(ANY_NODE)

    def _add(self, head: str, clause: Clause, deferrable: bool) -> None:
        if not clause.body:
            self.facts[head].add(str(clause.head[0]))
            return
        *before, last = clause.atoms()
        if not (graph := self.relations[last.relation].input):
            self.copies[last.relation].append(head)
            return
        step = Step(graph.predicate if isinstance(graph, Edges) else None, backwards=last.arguments[0] == Y)
        self.look_ups[before[0].relation if before else SCANNED].append(LookUp(step, head, deferrable))

    @cached_property
    def predicates(self) -> frozenset[Term] | None:
        """The predicates that may be looked up, or None if that may be any."""
        found = {step.predicate for step in self.starts}
        return None if None in found else frozenset(filter(None, found))

    @cached_property
    def starts(self) -> Mapping[Step, Sequence[str]]:
        """For each step, the relations from whose nodes it is taken."""
        starts = defaultdict(list)
        for source, look_up in self._all_look_ups():
            starts[look_up.step].append(source)
        return dict(starts)

    @cached_property
    def after_any_predicate(self) -> Set[str]:
        """The heads of the look-ups that have no predicate."""
        return {look_up.head for _, look_up in self._all_look_ups() if look_up.step.predicate is None}

    @cached_property
    def recursive(self) -> Set[str]:
        """The relations from which a chain of look-ups can be of any length."""

        def following(name: str) -> list[str]:
            return [*self.copies.get(name, ()), *(look_up.head for look_up in self.look_ups.get(name, ()))]

        found: set[str] = set()
        for component in components([*self.copies, *self.look_ups], following):  # each after those that it leads to
            if len(component) > 1 or not found.isdisjoint(following(component[0])):
                found.update(component)
        return found

    @cached_property
    def inverse(self) -> MagicProgram:
        """The rules read from head to body, without the facts and the look-ups that have no predicate."""
        inverse = MagicProgram({})
        for source, heads in self.copies.items():
            for head in heads:
                inverse.copies[head].append(source)
        for source, (step, head, _) in self._all_look_ups():
            if step.predicate is not None:
                inverse.look_ups[head].append(LookUp(Step(step.predicate, not step.backwards), source))
        return inverse

    def _all_look_ups(self) -> Iterator[tuple[str, LookUp]]:
        return ((source, look_up) for source, look_ups in self.look_ups.items() for look_up in look_ups)


def crossings(triple: Iterable[Term]) -> Iterator[tuple[Step, Term, Term]]:
    """Yield each step that can follow the triple, with its start and its end."""
    subject, predicate, value = triple
    yield Step(predicate), subject, value
    yield Step(predicate, True), value, subject
    yield Step(None), subject, value
