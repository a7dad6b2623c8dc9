"""Reads the part of the asserted data from which all that is wanted can be inferred.

That part depends on the ontology, which is in the data too, and so is read first.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ...compiler.compilation import Compilation
from ...compiler.inference.regimes import Regime
from ...compiler.inference.schedule import RuleDependencies
from ...compiler.inference.theory import HornTheory, Ontology
from ...compiler.inference.triple_patterns import EVERYTHING, TYPE, Need, PredicatePattern, predicates_of
from ...compiler.lowering.demand import UNBOUNDED, Demand
from ...compiler.lowering.inference.demand import Entailment, InferredDemand, inferred_demand
from ...compiler.lowering.inference.stage import InferenceStage
from ...compiler.rdf.terms import SH, Term, is_literal
from ...compiler.shapes.leaves import OneOf
from ..engines.auto import CROSSOVER_TRIPLES
from ..engines.memory.evaluator import MemoryEvaluator
from ..engines.memory.tables import MemoryGraph
from ..engines.protocol import Engine, Evaluator
from ..engines.stages import evaluate
from ..sources.reader import Reach, Reader
from .entailment import NotLoaded, predicates_needed, read_theory
from .goals import Goals

_FEW_NODES = 1_000  # among the targets
_FEW_TRIPLES = 1_000  # too few for any rules to take long


class Asserted(NamedTuple):
    """The asserted triples that inference needs, with the rules of their ontology."""

    evaluator: Evaluator
    theory: HornTheory | None
    reach: Reach  # finds such a part for any targets of the same shapes


def read_asserted(goals: Goals, engine: Engine, reader: Reader) -> Asserted:
    """Read the asserted triples that the goals depend on, and the rules of their ontology.

    If the data names shapes that have rules by sh:shape, those rules join the goals, and the data is read again.
    """
    asserted = _Reading(goals, engine, reader).asserted()
    named = goals.nameable and asserted.reach.shapes_named(goals.nameable, _values_of_sh_shape(asserted.evaluator))
    if not named:
        return asserted
    goals.choose_rules(named)
    reader.start_afresh()
    return _Reading(goals, engine, reader).asserted()


def _values_of_sh_shape(evaluator: Evaluator) -> set[Term]:
    relation = (stage := InferenceStage()).data.edges(SH.shape)
    return set(evaluate(stage, evaluator, relation).column_values(relation, 1))


class _Reading:
    """One attempt to read the asserted triples: by look-ups where that pays, and otherwise by predicate."""

    def __init__(self, goals: Goals, engine: Engine, reader: Reader) -> None:
        self._goals, self._engine, self._reader = goals, engine, reader
        self._is_large = not reader.is_indexed and reader.has_more_than(CROSSOVER_TRIPLES)
        self._by_look_ups = bool(goals.schema.magic) and (reader.is_indexed or self._should_slice_files())

    def asserted(self) -> Asserted:
        theory = None
        if not (regime := self._goals.regime):
            evaluator = self._open(self._reach(None))
        else:
            evaluator, theory = self._look_up(regime) if self._by_look_ups else self._load_by_predicate(regime)
        return Asserted(evaluator, theory, self._reach(theory, finds_shapes=False))

    def _look_up(self, regime: Regime) -> tuple[Evaluator, HornTheory]:
        """Look up the ontology and then the triples that its rules need, and repeat while those add to the ontology."""
        compilation, may_speculate = self._goals.compiled.compilation, not self._reader.sources.data.endpoint
        axioms = inferred_demand(compilation.plan, None, self._entailment(HornTheory(regime, Ontology()))).demand
        theory = read_theory(regime, self._open(_reach_of_demand(axioms)))
        while True:
            guess = theory
            demand = self._demand(compilation, guess, speculative=may_speculate)
            evaluator = self._open(_reach_of_demand(demand.demand))
            if not self._assumptions_hold(demand, guess):
                evaluator = self._open(self._reach(guess))
            theory = read_theory(regime, evaluator, self._goals.needs)
            if all(new <= old for new, old in zip(self._size(theory), self._size(guess), strict=True)):
                return evaluator, theory

    def _load_by_predicate(self, regime: Regime) -> tuple[Evaluator, HornTheory]:
        """Load the files by predicate, and read the ontology off them.

        Small files of axioms beside large ones probably say which predicates matter. If they do not, all are loaded.
        """
        everything, needs = self._reach(None), self._goals.needs
        if self._is_large and (sample := MemoryGraph.of(self._reader.sources.small_files())).edges:
            guess = read_theory(regime, MemoryEvaluator(sample), needs)
            if any(triple[::2] in sample.edges.get(triple[1], ()) for triple in guess.ontology.triples):
                loaded = predicates_needed(guess, needs)
                with suppress(NotLoaded):
                    evaluator = self._open(replace(everything, predicates=loaded))
                    return evaluator, read_theory(regime, evaluator, needs, loaded)
                self._reader.start_afresh()
        evaluator = self._open(everything)
        return evaluator, read_theory(regime, evaluator, needs)

    def _open(self, reach: Reach) -> Evaluator:
        return self._engine.open(
            self._reader.input_for(self._goals.compiled, replace(reach, cuts_files=self._by_look_ups))
        )

    def _reach(self, theory: HornTheory | None, finds_shapes: bool = True) -> Reach:
        """Return what must be read for the theory.

        Under a regime that is every predicate of a file, as any may be a subproperty.
        """
        predicates = None if self._goals.regime else predicates_of(need.pattern for need in self._goals.needs)
        demands: dict[int, tuple[Compilation, Demand]] = {}

        def demand(compilation: Compilation) -> Demand:
            if not self._goals.schema.magic:
                return UNBOUNDED
            if id(compilation) not in demands:
                demands[id(compilation)] = compilation, self._demand(compilation, theory, False, finds_shapes).demand
            return demands[id(compilation)][1]

        entails = theory is not None and any(theory.deriving(PredicatePattern(SH.shape)))
        writes = any(pattern.predicate == SH.shape for rule in self._goals.rules for pattern in rule.writes)
        has_equality = theory is not None and theory.regime.has_owl
        return Reach(predicates, demand, infers_sh_shape=entails or writes, has_equality=has_equality)

    def _demand(
        self, compilation: Compilation, theory: HornTheory | None, speculative: bool = False, finds_shapes: bool = True
    ) -> InferredDemand:
        """Return the demand of the shapes, with that of the ontology.

        `finds_shapes` adds all of sh:shape, to tell which rules have targets. In a slice, those triples would make more
        targets.
        """
        entailment = self._entailment(theory, speculative) if theory else None
        return self._goals.demand(compilation, entailment, [SH.shape] if finds_shapes and self._goals.nameable else [])

    def _entailment(self, theory: HornTheory, speculative: bool = False) -> Entailment:
        """Return the theory with the settings that its demand is worked out under.

        Under OWL it allows for owl:sameAs between any nodes, as the data has not been read yet.
        """
        needs = *theory.select(self._goals.needs).needs, *theory.select_survey().needs
        vocabulary = tuple(term for need in needs for term in need.pattern if term)
        return Entailment(
            theory, theory.regime.has_owl, not self._reader.sources.data.endpoint, speculative, vocabulary
        )

    def _assumptions_hold(self, speculative: InferredDemand, theory: HornTheory) -> bool:
        """Return whether the triples that a speculative demand has just read bear out its assumptions.

        Such a demand saves look-ups by assuming things of the nodes it finds, such as that they are no predicates.
        """
        no_predicates, objects = speculative.assumed_no_predicates, speculative.assumed_objects
        if not no_predicates and not objects:
            return True
        cone = self._reader.cone(self._goals.compiled, _reach_of_demand(speculative.demand), 0)
        if not (walk := cone.walk):  # whole predicates were read, which need not be all
            return speculative.demand.predicates is None
        if not speculative.unrestricted.isdisjoint(no_predicates | objects):
            return False
        predicates = set(theory.predicates).union(*(source.predicates() or () for source in cone.sources))
        known = {node for triple in (*walk.triples, *theory.ontology.triples) for node in triple[::2]}
        return all(map(predicates.isdisjoint, walk.nodes_in(no_predicates).values())) and all(
            is_literal(node) for nodes in walk.nodes_in(objects).values() for node in nodes - known
        )

    def _size(self, theory: HornTheory) -> tuple[int, int, int]:
        """Count the theory's axioms and rules.

        Theories are compared so, since an endpoint labels its blank nodes anew each time.
        """
        selections = theory.select(self._goals.needs), theory.select_survey()
        return len(theory.ontology.triples), len(selections[0].rules), len(selections[1].rules)

    def _should_slice_files(self) -> bool:
        """Tell whether to cut the relevant triples out of the files before anything is inferred.

        That pays only if they are few.
        """
        if not self._is_large and not (self._goals.rules and self._reader.has_more_than(_FEW_TRIPLES)):
            return False
        return self._has_few_targets() or (not self._is_large and self._may_be_quadratic())

    def _has_few_targets(self) -> bool:
        listed = [target.among or target.nodes for target in self._goals.schema.targets]
        nodes = {node for each in listed if isinstance(each, OneOf) for node in each.nodes}
        is_few = len(nodes) + len(self._goals.compiled.focus) <= _FEW_NODES
        return is_few and all(isinstance(each, OneOf) for each in listed)

    def _may_be_quadratic(self) -> bool:
        """Tell whether a recursion of rules may pair each node of a chain with all the nodes after it."""
        goals = self._goals
        if not goals.rule_set or Need(EVERYTHING) in goals.needs:
            return False
        pairing = [rule for rule in goals.rules if any(pattern.predicate != TYPE for pattern in rule.writes)]
        return any(cycles for _, cycles in RuleDependencies(pairing, goals.rule_set.reading).levels())


def _reach_of_demand(demand: Demand) -> Reach:
    return Reach(None, lambda _: demand)
