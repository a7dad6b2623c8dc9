"""Applies the magic-sets rewriting to the rules of inference.

That gives the demand of a plan on a graph with what is inferred from it, as look-ups of asserted triples, and the
guards of the inferences that could square the graph's size.
"""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...inference.schedule import ShapeRule
from ...inference.theory import HornTheory, Ontology
from ...inference.triple_patterns import PredicatePattern
from ...rdf.terms import Term
from ...rules.demand import MagicProgram
from ...rules.inputs import Edges
from ...rules.ir import Clause, X, Y, atom
from ...rules.magic import Rewriting
from ...support.collector import no_collection
from ...support.memo import memoized
from ..definitions import NODE
from ..demand import Demand, finished_demand
from ..linking import Linker
from ..plan import Plan
from ..reads import Reads
from .rule_set import RuleSet
from .spellings import by_value
from .stage import InferenceStage
from .views import Asserted, Entailed, View, ViewLinker, WithRules

_MOST_KEPT = 10_000  # nodes that are the same as others, which a plan may hold on to between runs


class Entailment(NamedTuple):
    """A theory, and how to look for the triples that its rules match. `views.Entailed` explains the flags."""

    theory: HornTheory
    equality: bool
    stable_blanks: bool = True
    speculative: bool = False
    vocabulary: tuple[Term, ...] | None = None  # if given, the ontology is read too, with what is the same as these


class InferredDemand:
    """The magic rules for what a plan reads through SHACL rules and a theory. Threads may share it."""

    def __init__(
        self,
        plan: Plan,
        reads: Reads | None,
        entailment: Entailment | None,
        rule_set: RuleSet | None = None,
        rules: Sequence[ShapeRule] = (),
        whole_predicates: Iterable[Term] = (),
    ) -> None:
        """Without the plan's `reads`, just the ontology is read.

        All asserted triples of the `whole_predicates` are read too.
        """
        asserted = Asserted()
        self._entailed = entailment and Entailed(asserted, *entailment[:4])
        view: View = self._entailed or asserted
        self._rewriting = rewriting = Rewriting(view.definitions, lambda _: False)
        with no_collection():
            for predicate in whole_predicates:
                rewriting.ask([atom(asserted.matching(PredicatePattern(predicate)), X, Y)])
            if entailment and self._entailed and entailment.vocabulary is not None:
                for body in self._entailed.ontology(entailment.vocabulary):
                    rewriting.ask(body)
            if reads:
                link = ViewLinker(plan.definitions, WithRules(view, rule_set, rules) if rule_set and rules else view)
                for read in reads.all:
                    rewriting.ask([link.atom(part) for part in read.body])
                demand = finished_demand(rewriting, plan, link.name)
            else:
                program, everything = MagicProgram(rewriting.finish()), (None, None) in rewriting.scans
                demand = Demand(program, bounded=not everything, everything=everything)
        self.unrestricted = rewriting.unrestricted  # the magic relations that may hold any node
        self._theory = entailment and entailment.theory
        self.demand = replace(demand, by_value=self._theory.compared.predicates) if self._theory else demand

    @property
    def assumed_no_predicates(self) -> set[str]:
        """The magic relations whose nodes a speculative demand takes to be no predicates."""
        return self._magic(self._entailed.assumed_no_predicates) if self._entailed else set()

    @property
    def assumed_objects(self) -> set[str]:
        """The magic relations whose nodes a speculative demand takes to be in some triple that it reads."""
        return self._magic(self._entailed.assumed_objects) if self._entailed else set()

    def _magic(self, relation: str) -> set[str]:
        goals = self._rewriting.goals.get(relation, {})
        return {magic for goal, magic in goals.items() if magic and goal.bound is not None}

    def guards(self, stage: InferenceStage, focus: Iterable[Term]) -> "Guards":
        """Link the magic rules into the stage, with these values of the targets' parameter."""
        assert self._entailed and self._theory
        given = {self.demand.parameter: stage.table("focus", NODE, [(node,) for node in set(focus)])}
        for name, relation in self.demand.program.relations.items():
            if isinstance(edges := relation.input, Edges) and edges.predicate in self.demand.by_value:
                given[name] = by_value(stage, self._theory, edges.predicate, stage.data.edges(edges.predicate))
        link = Linker(self.demand.program.relations, stage.data, stage.definitions, given)
        return Guards(stage, link, self._rewriting, self._entailed)


def inferred_demand(
    plan: Plan,
    reads: Reads | None,
    entailment: Entailment | None,
    rule_set: RuleSet | None = None,
    rules: Sequence[ShapeRule] = (),
    whole_predicates: Sequence[Term] = (),
) -> InferredDemand:
    """Return the `InferredDemand` of these arguments. The plan keeps it until it is asked about another ontology."""
    ontology = entailment.theory.ontology if entailment else Ontology()
    flags = entailment and (entailment.theory.regime, entailment[1:4], entailment.vocabulary is None)
    latest = _latest_demand(plan, (reads, flags, rule_set, tuple(rules), tuple(whole_predicates)))
    if (kept := latest.get(question := entailment and entailment.vocabulary)) and kept[0] == ontology:
        return kept[1]
    made = InferredDemand(plan, reads, entailment, rule_set, rules, whole_predicates)
    latest.clear()
    if len(ontology.representatives) <= _MOST_KEPT:
        latest[question] = ontology, made
    return made


@memoized
def _latest_demand(_plan: Plan, _key: Hashable) -> dict[object, tuple[Ontology, InferredDemand]]:
    return {}


class Guards(NamedTuple):
    """Names the relations of the subjects, and of the objects, at which a costly inference is asked for.

    Each method returns None if the inference may be asked for at any node.
    """

    stage: InferenceStage
    link: Linker
    rewriting: Rewriting
    entailed: Entailed

    def chains(self, predicate: Term) -> tuple[str, str] | None:
        """Name the nodes at which the transitive closure of the predicate is asked for."""
        return self._asking(
            (PredicatePattern(predicate), name) for name in sorted(self.entailed.closed.get(predicate, ()))
        )

    def triples(self, predicate: Term) -> tuple[str, str] | None:
        """Name the nodes at which the shapes and SHACL rules read triples of the predicate."""
        return self._asking(item for item in self.entailed.read.items() if item[0].predicate in (predicate, None))

    def _asking(self, relations: Iterable[tuple[PredicatePattern, str]]) -> tuple[str, str] | None:
        subjects, objects = list[Clause](), list[Clause]()
        for pattern, relation in relations:
            for goal, magic in self.rewriting.goals.get(relation, {}).items():
                column = goal.constants[0][0] if goal.bound is None and goal.constants else goal.bound
                if pattern.cls and not magic:
                    objects.append(Clause((pattern.cls,)))
                elif not magic or magic in self.rewriting.unrestricted or (column == 1 and not pattern.predicate):
                    return None
                else:
                    (objects if column else subjects).append(Clause((X,), (atom(self.link.name(magic), X),)))
        return self._nodes(tuple(subjects)), self._nodes(tuple(objects))

    def _nodes(self, rules: tuple[Clause, ...]) -> str:
        return self.stage.definitions.derive(rules, "asking", NODE, lambda: "the nodes that ask", lambda: rules)
