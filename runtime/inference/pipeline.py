"""From what some shapes read to a workspace that has all those triples, asserted or inferred."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

from ...compiler.inference.masks import EVERYTHING, HIERARCHY, TYPE, Mask, Need, predicates_of
from ...compiler.inference.ontology import Ontology
from ...compiler.inference.regimes import Regime
from ...compiler.inference.schedule import Dependencies, changes_hierarchy
from ...compiler.inference.theory import Theory
from ...compiler.lowering.inference.reading import needs_of_schema
from ...compiler.lowering.plan import Plan
from ...compiler.shapes.leaves import OneOf
from ...compiler.shapes.schema import Schema
from ...compiler.support.errors import Diagnostics
from ..engines.local import CROSSOVER_TRIPLES
from ..evaluation.decision import Outcome
from ..evaluation.memory.graph import MemoryGraph
from ..evaluation.memory.workspace import MemoryWorkspace
from ..evaluation.stages import Inferred
from ..evaluation.workspace import Workspace
from ..options.inference import InferenceOptions
from ..sources.reader import Reader
from ..sources.shapes import Compiled, Reach
from ..support.status import announce
from .entailed_demand import EntailedDemand
from .entailment import entail
from .ontology import NotLoaded, predicates_needed, read_theory

_FEW_NODES = 1_000  # among the targets
_FEW_TRIPLES = 1_000  # too few for any rules to take long

Opener: TypeAlias = Callable[[Compiled, Reader], Workspace]


class Asserted(NamedTuple):
    """A part of the data from which all that some shapes read can be inferred."""

    compiled: Compiled  # with the reach that finds such a part
    workspace: Workspace
    theory: Theory | None


class Inference:
    """One run's inference."""

    def __init__(
        self, compiled: Compiled, options: InferenceOptions, diagnostics: Diagnostics, everything: bool = False
    ) -> None:
        """With `everything`, all triples are inferred, and not just those that the targets can depend on."""
        self._compiled, self._options, self._everything = compiled, options, everything
        self._regime = None if options.regime == "none" else Regime(options.regime)
        self._schema = Schema((), (), {}) if everything else compiled.compilation.schema
        self._wanted = needs_of_schema(self._schema)
        self._needs = list(self._wanted)  # what is read of the entailed graph
        self._rules = []
        self._rule_set = None
        if options.rules:
            from .rule_sets import rule_set_of

            self._rule_set = rule_set_of(compiled, diagnostics)
            reading = self._rule_set.reading
            self._rules = Dependencies(self._rule_set.rules, reading).feeding(need.mask for need in self._wanted)
            self._needs = list(
                dict.fromkeys((*self._wanted, *(n for rule in self._rules for n in reading(rule).needs)))
            )
            if HIERARCHY in self._needs and changes_hierarchy(self._rules):  # any class may come to matter
                self._needs.append(Need(Mask(TYPE)))
        if self._regime and not self._rules:  # each node is given all the classes above its own
            self._needs = [need for need in self._needs if need != HIERARCHY]

    def read(self, opener: Opener, reader: Reader) -> Asserted:
        """What must be read depends on the ontology, which is a part of the data. So that is read first."""
        is_large = not reader.is_indexed and reader.has_more_than(CROSSOVER_TRIPLES)
        cuts = bool(self._schema.magic) and (reader.is_indexed or self._is_worth_cutting(reader, is_large))

        def opened(reach: Reach) -> Workspace:
            return opener(replace(self._compiled, reach=replace(reach, cuts_files=cuts)), reader)

        theory = None
        if not self._regime:
            workspace = opened(self._reach(None, reader))
        elif cuts:
            workspace, theory = self._look_up(self._regime, opened, reader)
        else:
            workspace, theory = self._read_through(self._regime, opened, reader, is_large)
        return Asserted(replace(self._compiled, reach=self._reach(theory, reader)), workspace, theory)

    def _look_up(
        self, regime: Regime, opened: Callable[[Reach], Workspace], reader: Reader
    ) -> tuple[Workspace, Theory]:
        axioms = self._demand(Theory(regime, Ontology()), reader, None)
        theory = read_theory(regime, opened(Reach(None, lambda _: axioms)))
        while True:
            workspace = opened(self._reach(guess := theory, reader))
            theory = read_theory(regime, workspace, self._needs)
            if not self._has_grown(guess, theory):
                return workspace, theory

    def _read_through(
        self, regime: Regime, opened: Callable[[Reach], Workspace], reader: Reader, is_large: bool
    ) -> tuple[Workspace, Theory]:
        """Small files of axioms beside large ones probably say which predicates matter. If not, all are read."""
        everything = self._reach(None, reader)
        if is_large and (sample := MemoryGraph.of(reader.small_files())).edges:
            guess = read_theory(regime, MemoryWorkspace(sample), self._needs)
            if any(triple[::2] in sample.edges.get(triple[1], ()) for triple in guess.ontology.triples):
                loaded = predicates_needed(guess, self._needs)
                with suppress(NotLoaded):
                    workspace = opened(replace(everything, predicates=loaded))
                    return workspace, read_theory(regime, workspace, self._needs, loaded)
                reader.close()
        workspace = opened(everything)
        return workspace, read_theory(regime, workspace, self._needs)

    def infer(self, asserted: Asserted, decide: Callable[[Plan, Workspace], Outcome]) -> Inferred:
        """`decide` is for the conditions of rules."""
        graph = Inferred(asserted.workspace, listed=self._everything)
        if asserted.theory:
            announce("Inferring")
            entail(graph, asserted.theory, self._needs, partial(self._guarding, asserted.theory), self._compiled.focus)
        if self._rule_set and self._rules:
            from .rounds import RuleRun

            announce("Running rules")
            RuleRun(graph, self._rule_set, self._options, decide).run(self._rules, [need.mask for need in self._wanted])
        announce("")
        return graph

    def _reach(self, theory: Theory | None, reader: Reader) -> Reach:
        """Any predicate of a file may turn out to be a subproperty."""
        predicates = None if self._regime else predicates_of(need.mask for need in self._needs)
        return Reach(predicates, partial(self._demand, theory, reader))

    def _has_grown(self, old: Theory, new: Theory) -> bool:
        """By numbers, since an endpoint labels its blank nodes anew each time."""

        def extent(theory: Theory) -> tuple[int, int, int]:
            selections = theory.select(self._needs), theory.select_survey()
            return len(theory.ontology.triples), len(selections[0].rules), len(selections[1].rules)

        return any(map(int.__lt__, extent(old), extent(new)))

    def _is_worth_cutting(self, reader: Reader, is_large: bool) -> bool:
        """Whether to cut what matters out of the files before anything is inferred. Python walks only so much."""
        if not is_large and not (self._rules and reader.has_more_than(_FEW_TRIPLES)):
            return False
        return self._has_few_targets() or (not is_large and self._may_square())

    def _may_square(self) -> bool:
        """Whether a recursion of rules may pair each node of a chain with all after it."""
        if not self._rule_set or Need(EVERYTHING) in self._needs:
            return False
        pairing = [rule for rule in self._rules if any(mask.predicate != TYPE for mask in rule.writes)]
        return any(cycles for _, cycles in Dependencies(pairing, self._rule_set.reading).levels())

    def _has_few_targets(self) -> bool:
        listed = [target.among or target.nodes for target in self._schema.targets]
        nodes = {node for each in listed if isinstance(each, OneOf) for node in each.nodes}.union(self._compiled.focus)
        return all(isinstance(each, OneOf) for each in listed) and len(nodes) <= _FEW_NODES

    def _demand(self, theory: Theory | None, reader: Reader, schema: Schema | None) -> EntailedDemand:
        """For reading the data, of which it is not yet known what nodes are the same. With no schema, its ontology."""
        if schema and not self._schema.magic:
            return EntailedDemand(self._schema, None, equality=False)
        demand = self._new_demand(schema, theory, bool(theory and theory.regime.has_owl), not reader.data.endpoint)
        if theory:
            needs = *theory.select(self._needs).needs, *theory.select_survey().needs
            demand.add_ontology(term for need in needs for term in need.mask if term)
        demand.finish()
        demand.keep_to_look_ups()
        return demand

    def _guarding(self, theory: Theory) -> EntailedDemand | None:
        """For inferring from the data, or None if triples are needed everywhere."""
        demand = self._new_demand(self._schema, theory, bool(theory.ontology.representatives))
        demand.finish()
        return demand if demand.bounded else None

    def _new_demand(
        self, schema: Schema | None, theory: Theory | None, equality: bool, stable_blanks: bool = True
    ) -> EntailedDemand:
        if not (schema and self._rule_set and self._rules):
            return EntailedDemand(schema, theory, equality, stable_blanks)
        from .ruled_demand import RuledDemand

        return RuledDemand(schema, self._rule_set, self._rules, theory, equality, stable_blanks)
