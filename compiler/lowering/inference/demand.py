"""The demand of a plan on a graph with what is inferred from it, as a demand on the asserted triples."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...inference.schedule import ShapeRule
from ...inference.theory import HornTheory
from ...inference.triple_patterns import Mask
from ...rdf.terms import Term
from ...rules.demand import MagicProgram
from ...rules.inputs import Edges
from ...rules.ir import Clause, X, Y, atom
from ...rules.magic import Rewriting
from ...support.collector import no_collection
from ..definitions import NODE
from ..demand import Demand, finished_demand
from ..linking import Linker
from ..plan import Plan
from ..reads import Reads
from .rule_set import RuleSet
from .spellings import by_value
from .stage import InferenceStage
from .views import Asserted, Entailed, View, ViewLinker, WithRules


class Entailment(NamedTuple):
    """A theory, and how to look for the triples that its rules match. `views.Entailed` explains the flags."""

    theory: HornTheory
    equality: bool
    stable_blanks: bool = True
    speculative: bool = False
    vocabulary: Iterable[Term] | None = None  # if given, the ontology is read too, with what is the same as these


class InferredDemand:
    """Applies the magic-sets rewriting to the rules of inference, for the questions that a plan asks."""

    def __init__(
        self,
        plan: Plan | None,
        reads: Reads | None,
        entailment: Entailment | None,
        rule_set: RuleSet | None = None,
        rules: Sequence[ShapeRule] = (),
        whole_predicates: Iterable[Term] = (),
    ) -> None:
        """Without a plan, just the ontology is read. All asserted triples of the `whole_predicates` are read too."""
        asserted = Asserted()
        self._entailed = entailment and Entailed(asserted, *entailment[:4])
        view: View = self._entailed or asserted
        self._rewriting = rewriting = Rewriting(view.definitions, lambda _: False)
        with no_collection():
            for predicate in whole_predicates:
                rewriting.ask([atom(asserted.matching(Mask(predicate)), X, Y)])
            if entailment and self._entailed and entailment.vocabulary is not None:
                for body in self._entailed.ontology(entailment.vocabulary):
                    rewriting.ask(body)
            if plan and reads:
                link = ViewLinker(plan.definitions, WithRules(view, rule_set, rules) if rule_set and rules else view)
                for read in reads.all:
                    rewriting.ask([link.atom(part) for part in read.body])
                demand = finished_demand(rewriting, plan, link.name)
            else:
                everything = (program := MagicProgram(rewriting.finish())) and (None, None) in rewriting.scans
                demand = Demand(program, bounded=not everything, everything=bool(everything))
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
        """The magic rules as a part of the stage, with these values of the targets' parameter."""
        assert self._entailed and self._theory
        given = {self.demand.parameter: stage.table("focus", NODE, [(node,) for node in set(focus)])}
        for name, relation in self.demand.program.relations.items():
            if isinstance(edges := relation.input, Edges) and edges.predicate in self.demand.by_value:
                given[name] = by_value(stage, self._theory, edges.predicate, stage.data.edges(edges.predicate))
        link = Linker(self.demand.program.relations, stage.data, stage.definitions, given)
        return Guards(stage, link, self._rewriting, self._entailed)


class Guards(NamedTuple):
    """Gives the relations of the subjects, and of the objects, at which a costly inference is asked for.

    Each method gives None if it may be asked for anywhere.
    """

    stage: InferenceStage
    link: Linker
    rewriting: Rewriting
    entailed: Entailed

    def chains(self, predicate: Term) -> tuple[str, str] | None:
        """For the transitive closure of the predicate."""
        return self._asking((Mask(predicate), name) for name in sorted(self.entailed.closed.get(predicate, ())))

    def triples(self, predicate: Term) -> tuple[str, str] | None:
        """For the triples of the predicate, as the shapes and SHACL rules read them."""
        return self._asking(item for item in self.entailed.read.items() if item[0].predicate in (predicate, None))

    def _asking(self, relations: Iterable[tuple[Mask, str]]) -> tuple[str, str] | None:
        subjects, objects = list[Clause](), list[Clause]()
        for mask, relation in relations:
            for goal, magic in self.rewriting.goals.get(relation, {}).items():
                column = goal.constants[0][0] if goal.bound is None and goal.constants else goal.bound
                if mask.cls and not magic:
                    objects.append(Clause((mask.cls,)))
                elif not magic or magic in self.rewriting.unrestricted or (column == 1 and not mask.predicate):
                    return None
                else:
                    (objects if column else subjects).append(Clause((X,), (atom(self.link.name(magic), X),)))
        return self._nodes(tuple(subjects)), self._nodes(tuple(objects))

    def _nodes(self, rules: tuple[Clause, ...]) -> str:
        return self.stage.definitions.derive(rules, "asking", NODE, lambda: "the nodes that ask", lambda: rules)
