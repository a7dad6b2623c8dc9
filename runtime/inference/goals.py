"""Works out what one run needs inferred, and which SHACL rules that takes."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

from ...compiler.compilation import Compilation
from ...compiler.inference.regimes import Regime
from ...compiler.inference.schedule import RuleDependencies, ShapeRule, changes_hierarchy, marks_to_read
from ...compiler.inference.triple_patterns import EVERYTHING, HIERARCHY, TYPE, Need, PredicatePattern
from ...compiler.rdf.terms import SH, Term
from ...compiler.shapes.schema import Schema
from ...compiler.support.errors import Diagnostics
from ..options import InferenceOptions
from ..sources.shapes import Compiled

if TYPE_CHECKING:
    from ...compiler.lowering.inference.demand import Entailment, InferredDemand


class Goals:
    """The kinds of triple that a run reads, and the rules that can infer them."""

    def __init__(
        self, compiled: Compiled, options: InferenceOptions, diagnostics: Diagnostics, everything: bool = False
    ) -> None:
        """With `everything`, all triples are wanted, and not just those that the targets can depend on."""
        self.compiled, self.options, self.everything = compiled, options, everything
        self.regime = None if options.regime == "none" else Regime(options.regime)
        self.schema = Schema((), (), {}) if everything else compiled.compilation.schema
        self.wanted = [Need(EVERYTHING)] if everything else compiled.compilation.reads.needs
        self.rule_set = None
        if options.rules:
            from .rule_sets import rule_set_of

            self.rule_set = rule_set_of(compiled, diagnostics)
        self.nameable = self.rule_set.nameable if self.rule_set else frozenset()  # the shapes that have rules
        self.choose_rules(named=())

    def choose_rules(self, named: Collection[Term]) -> None:
        """Pick the rules that can matter, and note what they read.

        `named` are the shapes that the data names by sh:shape.
        """
        self.rules: list[ShapeRule] = []  # those that may matter, whatever the rest of the data
        needs = dict.fromkeys([*self.wanted, Need(PredicatePattern(SH.shape))] if self.nameable else self.wanted)
        if self.rule_set:
            reading, rules = self.rule_set.reading, self.rule_set.targeted(named)
            self.wanted = list(dict.fromkeys([*self.wanted, *map(Need, marks_to_read(rules))]))
            self.rules = RuleDependencies(rules, reading).feeding(need.pattern for need in self.wanted)
            needs.update(dict.fromkeys(need for rule in self.rules for need in reading(rule).needs))
        if HIERARCHY in needs and changes_hierarchy(self.rules):  # any class may come to matter
            needs[Need(PredicatePattern(TYPE))] = None
        elif self.regime and not self.rules:  # each node is given all the classes above its own
            needs.pop(HIERARCHY, None)
        self.needs = list(needs)  # what the shapes and those rules read of the entailed graph

    def demand(
        self, compilation: Compilation, entailment: "Entailment | None", whole_predicates: Sequence[Term] = ()
    ) -> "InferredDemand":
        """Return the demand of the compilation's shapes, traced back through the SHACL rules and the ontology."""
        from ...compiler.lowering.inference.demand import inferred_demand  # most small runs have no use for it

        plan, reads = compilation.plan, compilation.reads
        return inferred_demand(plan, reads, entailment, self.rule_set, self.rules, whole_predicates)
