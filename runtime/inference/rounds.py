"""Runs SHACL rules, phase by phase."""

from collections.abc import Callable, Collection, Sequence
from itertools import count

from ...compiler.inference.schedule import Phase, RuleDependencies, ShapeRule, Superclasses, changes_hierarchy, schedule
from ...compiler.inference.triple_patterns import PatternIndex, PredicatePattern
from ...compiler.lowering.inference.rule_set import RuleSet
from ...compiler.lowering.inference.shape_rules import Question, RecursiveStage, RuleStage
from ...compiler.lowering.inference.stage import InferenceStage, overlong_terms, superclasses_of
from ...compiler.lowering.plan import Plan
from ...compiler.rdf.terms import Term, is_resource
from ...compiler.support.errors import ShaclcError
from ..engines.decision import Outcome
from ..engines.protocol import Evaluator, Row
from ..engines.stages import Applied, Inferred, evaluate, prepared
from ..options import InferenceOptions
from ..support.status import announce

# Rules that make new terms may add so many triples, or so many times what their first round added if that is more.
MOST_TRIPLES = 1_000_000
MOST_GROWTH = 100
LONGEST_TERM = 100_000
WHOLE_ROUNDS = 12  # after which a loop is likely to be a long chain, with little that is new in each round
_LONG_ROUNDS = 2  # that may give longer terms: those may only be copies


class RuleRun:
    """One run of SHACL rules on a graph, to which it adds what they infer."""

    def __init__(
        self,
        graph: Inferred,
        rule_set: RuleSet,
        options: InferenceOptions,
        decide: Callable[[Plan, Evaluator], Outcome],
    ) -> None:
        self._graph, self._rule_set, self._options, self._decide = graph, rule_set, options, decide
        self._stages: dict[tuple[ShapeRule, ...], RuleStage] = {}

    def run(self, rules: Sequence[ShapeRule], wanted: Sequence[PredicatePattern]) -> None:
        """Run those of the rules that the wanted triples can depend on."""
        dependencies = RuleDependencies(rules, self._rule_set.reading, self._superclasses(rules))
        for phase in schedule(dependencies.feeding(wanted), dependencies, self._options.iterate):
            if not phase.repeats:
                self._add(self._apply(self._stage(phase.groups[0])))
            elif not (phase.commutes and self._recurse(phase.groups[0])):
                self._repeat(phase)

    def _superclasses(self, rules: Sequence[ShapeRule]) -> Superclasses:
        """Return the classes above each class that the rules give, or None if the rules may change the hierarchy."""
        classes = {pattern.cls for rule in rules for pattern in rule.writes if pattern.cls}
        if changes_hierarchy(rules) or not classes:
            return None
        relation = superclasses_of(stage := InferenceStage(), classes)
        above: dict[Term, list[Term]] = {cls: [] for cls in classes}
        for cls, superclass in evaluate(stage, self._graph.evaluator, relation).rows(relation):
            above[cls].append(superclass)
        return above

    def _recurse(self, rules: Sequence[ShapeRule]) -> bool:
        """Find the fixpoint of the rules with one recursive program, and return whether that was possible."""
        stage = RecursiveStage(self._rule_set, rules)
        if not stage.is_stratified():
            return False
        evaluator = evaluate(stage, self._graph.evaluator, *stage.outputs.values(), *stage.ill_formed)
        if any(map(evaluator.size, stage.ill_formed)):  # a triple with a literal subject must not have consequences
            return False
        self._add(Applied(stage, evaluator))
        return True

    def _repeat(self, phase: Phase) -> None:
        """Run the phase's rules in rounds until nothing is new.

        A rule runs again only if something that it reads has grown.
        """
        rules = [rule for group in phase.groups for rule in group]
        readers = PatternIndex((need.pattern, rule) for rule in rules for need in self._rule_set.reading(rule).needs)
        existential_rules = [rule for rule in rules if rule.is_existential]
        stale, before, room, long_rounds = set(rules), self._graph.size, 0, 0
        for number in count(1):
            for group in phase.groups:
                if due := [rule for rule in group if rule in stale]:
                    stale.difference_update(due)
                    applied = self._apply(self._stage(due))
                    for predicate in self._predicates(applied, self._add(applied)):
                        stale.update(readers.overlapping(PredicatePattern(predicate)))
                    long_rounds += bool(existential_rules) and self._has_overlong_terms(applied)
            if not stale:
                return
            room = room or max(MOST_TRIPLES, MOST_GROWTH * (self._graph.size - before))
            if existential_rules and number > self._options.max_rounds:
                self._give_up(
                    existential_rules, f"after {self._options.max_rounds:,} rounds, which --max-rounds raises"
                )
            if existential_rules and self._graph.size - before > room:
                self._give_up(existential_rules, f"past the limit of {room:,} triples")
            if long_rounds > _LONG_ROUNDS:
                self._give_up(existential_rules, f"past the limit of {LONGEST_TERM:,} characters in a term")
            if number == WHOLE_ROUNDS and len(phase.groups) == 1:
                left = (self._options.max_rounds - number, room - (self._graph.size - before))
                if self._finish_incrementally(rules, left if existential_rules else None):
                    return

    def _finish_incrementally(self, rules: Sequence[ShapeRule], left: tuple[int, int] | None) -> bool:
        """Run the remaining rounds on just what is new in each, and return whether that came to the end.

        If not, nothing has been added. `left` has the rounds and the triples that rules which make terms may still
        take. Past a limit, it is for the whole rounds to word the error.
        """
        from .incremental import Loop

        stage = RecursiveStage(self._rule_set, rules)
        if stage.questions or None in stage.outputs:  # neither would see the new triples
            return False
        heads = (stage.definitions.name_of(("inferred", predicate)) for predicate in stage.outputs)
        program = stage.definitions.program().asking(*filter(None, heads))
        if not (loop := Loop(program)).is_incremental():
            return False
        rounds, room = left or (0, 0)

        def may_add(pairs: Collection[Row]) -> bool:
            nonlocal rounds, room
            rounds, room = rounds - 1, room - len(pairs)
            if not all(is_resource(subject) for subject, _ in pairs):  # such a triple must not have consequences
                return False
            longest = max(len(term) for pair in pairs for term in pair)
            return not left or (min(rounds, room) >= 0 and longest <= LONGEST_TERM)

        evaluator = prepared(stage, self._graph.evaluator, ())
        if not loop.run(evaluator, may_add):
            return False
        evaluator.evaluate(program.asking(*stage.outputs.values()))
        self._add(Applied(stage, evaluator))
        return True

    def _give_up(self, existential_rules: Sequence[ShapeRule], limit: str) -> None:
        """Raise an error that names a rule which is still making new terms, if there is one."""
        for rule in existential_rules:
            if self._apply(self._stage([rule])).added():
                advice = "give it a condition that ends it, or sh:runOnce"
                raise ShaclcError(f"{rule.label} is still making new terms {limit}; {advice}", rule.at)

    def _stage(self, rules: Sequence[ShapeRule]) -> RuleStage:
        if (key := tuple(rules)) not in self._stages:
            self._stages[key] = RuleStage(self._rule_set, rules)
        return self._stages[key]

    def _apply(self, stage: RuleStage) -> Applied:
        program = stage.definitions.program(*stage.outputs.values())
        evaluator = prepared(stage, self._graph.evaluator, ())
        for question in stage.questions:
            evaluator.evaluate(program.asking(question.candidates))
            evaluator.put(stage.definitions[question.answer], self._answer(question, evaluator))
        evaluator.evaluate(program)
        return Applied(stage, evaluator)

    def _answer(self, question: Question, evaluator: Evaluator) -> list[tuple[Term]]:
        """Return the candidates that would be valid if each were the condition's only target."""
        plan, own = question.plan, evaluator.extended()
        own.put(plan.definitions[plan.data.parameter()], evaluator.rows(question.candidates))
        outcome = self._decide(plan, own)
        valid = set(outcome.rows(outcome.verdicts.valid()))
        if searched := outcome.searched:
            if cutoff := searched.cutoff:
                label = plan.schema.shapes[next(iter(plan.targets))].label
                raise ShaclcError(f"{cutoff.reason} before the condition {label} was decided; {cutoff.option} sets it")
            valid = (valid | searched.conflicting_targets) - searched.inconsistent
        return [(node,) for _, node in valid]

    def _add(self, applied: Applied) -> dict[Term | None, int]:
        added = self._graph.add(applied)
        announce(f"Running rules: {self._graph.size:,} triples")
        return added

    def _predicates(self, applied: Applied, added: dict[Term | None, int]) -> set[Term]:
        listed = applied.evaluator.column_values(applied.stage.outputs[None], 1) if None in added else ()
        return {*filter(None, added), *listed}

    def _has_overlong_terms(self, applied: Applied) -> bool:
        applied.evaluator.evaluate(
            applied.stage.definitions.program(name := overlong_terms(applied.stage, LONGEST_TERM))
        )
        return bool(applied.evaluator.size(name))
