"""Puts inference in front of a whole program: each stage reads one version of the graph, and gives the next.

The runtime schedules SHACL rules with the data's class hierarchy at hand, and repeats them for as long as it takes.
A program has to fix both beforehand. So it checks afterwards that its schedule was enough, and else decides nothing.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from ...inference.regimes import Regime
from ...inference.schedule import Phase, RuleDependencies, ShapeRule, changes_hierarchy, marks_to_read, schedule
from ...inference.triple_patterns import PredicatePattern
from ...rdf.terms import RDF, SH, Term, local_name
from ...rules.ir import ANY, Atom, Clause, Var, X, Y, atom
from ...shapes.leaves import InstanceOf
from ...shapes.schema import Schema, Target
from ...support.records import record
from ..data import Data
from ..definitions import NODE
from ..inference.rule_set import RuleSet
from ..inference.shape_rules import RecursiveStage, RuleStage
from ..inference.stage import EDGE, TRIPLE, InferenceStage, P
from ..inference.whole_graph import regime_stage
from ..plan import ShapeData
from .copying import Abilities, Copier, any_row, is_within

# Rules that negate what they infer are written out so many times. The last round must find nothing new.
_ROUNDS = 3
_CLASS = Var("C")
_NO_SHAPES = Schema((), (), {})


@record
class Inference:
    """Says what a program infers before it validates: first by the regime, and then by the SHACL rules."""

    regime: Regime | None = None
    rule_set: RuleSet | None = None

    @property
    def steps(self) -> list[str]:
        """The name of the regime, and "rules", as far as they are applied."""
        return [*([self.regime.value] if self.regime else []), *(["rules"] if self.rule_set else [])]


class BeyondLanguage(Exception):
    """Raised with the name of a step of inference that a language cannot hold."""


class InferredGraph:
    """Adds the stages of inference to a program, and keeps the latest version of the graph."""

    def __init__(self, asserted: Data, abilities: Abilities, is_wanted: Atom) -> None:
        """Nothing is inferred unless `is_wanted` holds, as facts may come with their inferences."""
        self.data = asserted
        self.doubts: list[tuple[str, tuple[Atom, ...]]] = []  # why the graph may be wrong, and the rule body for when
        self._define, self._abilities, self._is_wanted = asserted.definitions, abilities, is_wanted

    def infer(self, inference: Inference, wanted: Sequence[PredicatePattern]) -> None:
        """Add what the wanted triples can depend on, or raise `BeyondLanguage`."""
        if inference.regime:
            self._regime(inference.regime)
        if inference.rule_set:
            self._rules(inference.rule_set, wanted)

    def _regime(self, regime: Regime) -> None:
        stage, unsure = regime_stage(regime, by_value=True)
        if not is_within(self._abilities, stage.definitions, [*stage.outputs.values(), *unsure]):
            stage, unsure = regime_stage(regime, by_value=False)
        self.add(stage, f"-i {regime.value}", unsure)

    def _rules(self, rule_set: RuleSet, wanted: Sequence[PredicatePattern]) -> None:
        rules = rule_set.targeted(())
        for rule in RuleDependencies(rules, rule_set.reading).feeding([*wanted, *marks_to_read(rules)]):
            if rule.runtime_only:
                raise BeyondLanguage(f"{rule.runtime_only} in {rule.label}")
        if nameable := [Clause((shape,)) for shape in sorted(rule_set.nameable)]:
            shapes = self._define.derive(
                "ruled", "has_rules", NODE, lambda: "the shapes that have rules", nameable.__iter__
            )
            named = atom(self.data.edges(SH.shape), ANY, X), atom(shapes, X)
            self._doubt("the data gives a shape with rules further targets by sh:shape", *named)
        classes = sorted({pattern.cls for rule in rules for pattern in rule.writes if pattern.cls})

        def phases(hierarchy: Mapping[Term, list[Term]] | None) -> list[Phase]:
            dependencies = RuleDependencies(rules, rule_set.reading, hierarchy)
            return list(schedule(RuleDependencies(rules, rule_set.reading).feeding(wanted), dependencies))

        chosen = phases(None)  # a new instance of a class may be one of any other
        if changes_hierarchy(rules) or not classes or all(_is_exact(rule_set, phase) for phase in chosen):
            for phase in chosen:
                self._phase(rule_set, phase)
            return
        before = self.data
        for phase in phases({cls: [cls] for cls in classes}):
            self._phase(rule_set, phase)
        read = {need.pattern.cls for rule in rules for need in rule_set.reading(rule).needs}
        self._check_hierarchy(before, classes, sorted(filter(None, read)))

    def _check_hierarchy(self, before: Data, given: Sequence[Term], read: Sequence[Term]) -> None:
        """Doubt the graph if a class that a rule gave made a node a new instance of another, which rules read."""
        stage = InferenceStage(Schema((), tuple(Target("", InstanceOf(cls)) for cls in read), {}))
        copier = Copier(stage.definitions, before, self._define, self._abilities, {}, {})
        instances, subclasses = copier.name(stage.data.instances()), copier.name(stage.data.subclasses())
        for cls in given:
            others = [Clause((each,)) for each in read if each != cls]
            other = self._define.derive(
                ("read", cls), "class_read", NODE, lambda: "the classes that rules read", others.__iter__
            )
            self._doubt(
                "a class that a rule gives is below one that rules read, so the rules need another order",
                atom(other, _CLASS),
                atom(subclasses, _CLASS, cls),
                atom(self.data.edges(RDF.type), X, cls),
                ~atom(instances, X, _CLASS),
            )

    def _phase(self, rule_set: RuleSet, phase: Phase) -> None:
        rules = [rule for group in phase.groups for rule in group]
        if not phase.repeats:
            self._apply(rule_set, RuleStage(rule_set, rules), rules)
        elif not phase.commutes:
            stages = [(RuleStage(rule_set, group), group) for group in phase.groups]
            for _ in range(_ROUNDS):
                added = [name for stage, group in stages for name in self._apply(rule_set, stage, group)]
            for name in added:
                self._doubt(f"the rules need more than {_ROUNDS - 1} rounds", any_row(self._define, name))
        elif (stage := RecursiveStage(rule_set, rules)).is_stratified():
            self._apply(rule_set, stage, rules)
        else:
            raise BeyondLanguage(f"the recursion of {rules[0].label}")

    def _apply(self, rule_set: RuleSet, stage: RuleStage, rules: Sequence[ShapeRule]) -> list[str]:
        if stage.questions:
            raise BeyondLanguage(f"the condition of {next(rule for rule in rules if rule.conditions).label}")
        reason = "a recursive rule infers a triple whose subject is a literal"
        unsure = stage.ill_formed if isinstance(stage, RecursiveStage) else ()
        return self.add(stage, _culprit(rule_set, rules, self._abilities), dict.fromkeys(unsure, reason))

    def add(self, stage: InferenceStage, label: str, unsure: Mapping[str, str]) -> list[str]:
        """Add the stage's triples to the graph, and return the relations that hold them.

        `unsure` has the relations of the stage in which a row means that its triples may be wrong, with the reason.
        """
        needed = [*stage.outputs.values(), *unsure]
        if not is_within(self._abilities, stage.definitions, needed):
            raise BeyondLanguage(label)
        copier = Copier(stage.definitions, self.data, self._define, self._abilities, {}, stage.tables)
        for name, reason in unsure.items():
            self._doubt(reason, any_row(self._define, copier.name(name)))
        for _, doubt in copier.doubts(copier.below(needed)):
            self._doubt("a value that inference reads cannot be decided", any_row(self._define, doubt))
        added = {predicate: copier.name(name) for predicate, name in stage.outputs.items()}
        self.data = _Extended(self.data, added, self._is_wanted)
        return list(added.values())

    def _doubt(self, reason: str, *body: Atom) -> None:
        self.doubts.append((reason, (*body, self._is_wanted)))


def _is_exact(rule_set: RuleSet, phase: Phase) -> bool:
    """Return true if one stage does all that the phase does."""
    return not phase.repeats or (phase.commutes and RecursiveStage(rule_set, phase.groups[0]).is_stratified())


def _culprit(rule_set: RuleSet, rules: Sequence[ShapeRule], abilities: Abilities) -> str:
    """Return the label of the first rule whose query the language cannot compute, or else that of the first rule."""

    def is_beyond(rule: ShapeRule) -> bool:
        lowered = rule_set.lowered(rule)
        return not is_within(abilities, lowered.definitions, [each.relation for each in lowered.solutions.atoms()])

    return next(filter(is_beyond, rules), rules[0]).label


class _Extended(ShapeData):
    """A version of the graph: the one before, with the triples of one stage."""

    def __init__(self, earlier: Data, added: Mapping[Term | None, str], is_wanted: Atom) -> None:
        super().__init__(_NO_SHAPES, earlier.definitions)
        self._earlier, self._added, self._is_wanted = earlier, added, is_wanted

    def edges(self, predicate: Term) -> str:
        new = [atom(self._added[predicate], X, Y)] if predicate in self._added else []
        new += [atom(self._added[None], X, predicate, Y)] if None in self._added else []
        earlier = self._earlier.edges(predicate)
        if not new:
            return earlier
        clauses = self._union(atom(earlier, X, Y), (((X, Y), each) for each in new))
        about = f"{earlier}, with what is inferred"
        return self.definitions.derive(
            (self, predicate), f"all_{local_name(predicate)}", EDGE, lambda: about, lambda: clauses
        )

    def triples(self) -> str:
        new = (
            ((X, predicate, Y), atom(name, X, Y)) if predicate else ((X, P, Y), atom(name, X, P, Y))
            for predicate, name in self._added.items()
        )
        clauses = self._union(atom(self._earlier.triples(), X, P, Y), new)
        about = "every triple, with what is inferred"
        return self.definitions.derive((self, None), "all_triples", TRIPLE, lambda: about, lambda: clauses)

    def _union(self, earlier: Atom, new: Iterable[tuple[tuple[Var | str, ...], Atom]]) -> Iterator[Clause]:
        yield Clause(earlier.arguments, (earlier,))
        yield from (Clause(head, (source, self._is_wanted)) for head, source in new)
