"""Reads the ontology of a graph, and adds to the graph the entailed triples that are wanted.

Data can imply axioms and equalities, so the ontology is read in rounds: what is read gives new rules, and those may
find more.
"""

from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

from ...compiler.inference.regimes import Regime
from ...compiler.inference.theory import HornTheory, Ontology, Selection
from ...compiler.inference.triple_patterns import EVERYTHING, Need, PredicatePattern, predicates_of
from ...compiler.lowering.inference.closure import Closure, Survey
from ...compiler.lowering.inference.stage import InferenceStage
from ...compiler.rdf.terms import RDF, Term, is_iri, is_literal
from ...compiler.values.identity import value_key
from ..engines.protocol import Evaluator
from ..engines.stages import Applied, Inferred, evaluate
from .goals import Goals

if TYPE_CHECKING:
    from ...compiler.lowering.inference.demand import Guards

# Even the square of so many triples is inferred sooner than magic rules are written.
SMALL_GRAPH = 150


def entail(graph: Inferred, theory: HornTheory, goals: Goals) -> None:
    """Add to the graph those of the theory's consequences that the goals need."""
    stage = InferenceStage()

    @cache
    def guards() -> "Guards | None":
        """Return the guards for transitivity and equality, or None if those are to be applied everywhere."""
        from ...compiler.lowering.inference.demand import Entailment

        if not goals.schema.magic or _size(graph.evaluator) <= SMALL_GRAPH:
            return None
        inferred = goals.demand(goals.compiled.compilation, Entailment(theory, bool(theory.ontology.representatives)))
        return inferred.guards(stage, goals.compiled.focus) if inferred.demand.bounded else None

    def chains(predicate: Term) -> tuple[str, str] | None:
        return found.chains(predicate) if (found := guards()) else None

    def outputs(predicate: Term) -> tuple[str, str] | None:
        return found.triples(predicate) if (found := guards()) else None

    Closure(stage, theory, theory.select(goals.needs), chains, outputs).output(need.pattern for need in goals.needs)
    graph.add(Applied(stage, evaluate(stage, graph.evaluator, *stage.outputs.values())))


def _size(evaluator: Evaluator) -> int:
    triples = (stage := InferenceStage()).data.triples()
    return evaluate(stage, evaluator, triples).size(triples)


class NotLoaded(Exception):
    """Raised when the ontology turns out to need predicates that were not loaded."""


def predicates_needed(theory: HornTheory, needs: Sequence[Need]) -> frozenset[Term] | None:
    """Return the predicates that it takes to find the theory and to meet the needs, or None if that may be any."""
    read = (*theory.select(needs).needs, *theory.select_survey().needs)
    return predicates_of((PredicatePattern(RDF.first), PredicatePattern(RDF.rest), *(need.pattern for need in read)))


def read_theory(
    regime: Regime, evaluator: Evaluator, needs: Sequence[Need] = (), loaded: Set[Term] | None = None
) -> HornTheory:
    """Read the graph's ontology, and return its rules.

    Raise NotLoaded if the needs take more than the `loaded` predicates.
    """
    theory, groups, surveyed = HornTheory(regime, Ontology()), _Groups(), None
    while True:
        if loaded is not None and ((needed := predicates_needed(theory, needs)) is None or not needed <= loaded):
            raise NotLoaded
        selection = theory.select_survey()
        theory = _with_predicates(theory, selection, needs, evaluator)
        # The same rules would find the same again.
        if surveyed == (state := (selection, theory.equating, theory.ontology.representatives)):
            return theory
        surveyed, survey = state, Survey(theory, selection)
        axioms, equalities = survey.axioms(), [survey.same_as(), *survey.shared_keys()] if regime.has_owl else []
        found = evaluate(survey.stage, evaluator, axioms, *equalities)
        if equalities:
            groups.unite(found.rows(equalities[0]))
            groups.unite(pair for relation in equalities[1:] for pair in _pairs_with_same_key(found.rows(relation)))
        triples = theory.ontology.triples.union(found.rows(axioms))
        theory = HornTheory(regime, replace(theory.ontology, triples=triples, representatives=groups.representatives()))


def _with_predicates(theory: HornTheory, survey: Selection, needs: Sequence[Need], evaluator: Evaluator) -> HornTheory:
    """Return the theory with the graph's predicates added, if some nodes are equal and every triple is read.

    Equality then needs rules for each predicate.
    """
    if theory.ontology.predicates or not theory.ontology.representatives:
        return theory
    if not any(need.pattern == EVERYTHING for need in (*survey.needs, *theory.select(needs).needs)):
        return theory
    listing = Survey(theory, survey)
    predicates = evaluate(listing.stage, evaluator, name := listing.predicates()).column_values(name, 0)
    return HornTheory(theory.regime, replace(theory.ontology, predicates=frozenset(predicates)))


def _pairs_with_same_key(rows: Iterable[tuple[Term, ...]]) -> Iterable[tuple[Term, Term]]:
    """Given rows (node, key...), pair each node with the first node that has its key."""
    first: dict[tuple[Term, ...], Term] = {}
    return ((row[0], first.setdefault(row[1:], row[0])) for row in rows)


class _Groups:
    """Groups of nodes that are the same, as a union-find.

    An IRI represents its group if it can, as it may stand anywhere in a triple.
    """

    def __init__(self) -> None:
        self._parents: dict[Term, Term] = {}

    def unite(self, pairs: Iterable[tuple[Term, ...]]) -> None:
        for one, other in pairs:
            if len(roots := {self._root(one), self._root(other)}) > 1:
                first, second = sorted(roots, key=lambda term: (not is_iri(term), is_literal(term), term))
                self._parents[first] = self._parents[second] = first

    def representatives(self) -> Mapping[Term, Term]:
        """Map each node to the representative of its group.

        The spellings of one value are no group, or each would be copied to where the others stand.
        """
        roots = {member: self._root(member) for member in self._parents}
        mixed = {root for member, root in roots.items() if value_key(member) != value_key(root)}
        return {member: root for member, root in roots.items() if root in mixed}

    def _root(self, term: Term) -> Term:
        parents = self._parents
        while (parent := parents.get(term, term)) != term:
            parents[term] = parents[parent]
            term = parents[term]
        return term
