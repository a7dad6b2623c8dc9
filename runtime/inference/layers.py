"""Runs the rules of one run, and takes away again the triples that are only for other rules to read.

Those are the temporary triples, which last until all rules have run, and the computed values that sh:expectedPredicate
asks for, which last for one layer. Rules that make either run on a scratch graph, of which the rest is kept.
"""

from collections.abc import Callable, Iterable, Sequence, Set
from itertools import groupby
from operator import attrgetter

from ...compiler.inference.schedule import RuleDependencies, ShapeRule
from ...compiler.inference.triple_patterns import EVERYTHING, PredicatePattern
from ...compiler.lowering.inference.stage import InferenceStage, fired_triples
from ...compiler.lowering.plan import Plan
from ...compiler.rdf.terms import RDF, SH, TRUE, Term, Triple, is_triple_term, split_triple_term
from ..engines.decision import Outcome
from ..engines.protocol import Evaluator, Row
from ..engines.stages import Applied, Inferred, evaluate
from .goals import Goals
from .rounds import RuleRun

_Run = Callable[[Inferred, Sequence[ShapeRule], Sequence[PredicatePattern]], None]


def run_rules(graph: Inferred, goals: Goals, decide: Callable[[Plan, Evaluator], Outcome]) -> None:
    """Add to the graph what the goals' rules infer. `decide` validates the nodes that a condition is asked about."""
    assert goals.rule_set
    rules, wanted = goals.rules, [need.pattern for need in goals.wanted]
    predicates = {predicate for rule in rules for predicate in rule.ground_predicates}
    rule_set = goals.rule_set.on_ground({predicate: _rows(graph.evaluator, predicate) for predicate in predicates})

    def run(on: Inferred, some: Sequence[ShapeRule], asked: Sequence[PredicatePattern]) -> None:
        RuleRun(on, rule_set, goals.options, decide).run(some, asked)

    scratch = Inferred(graph.evaluator, listed=True) if any(rule.marks_temporary for rule in rules) else graph
    if any(rule.is_expected for rule in rules):
        layer_of = attrgetter("layer")
        needed = RuleDependencies(rules, rule_set.reading).feeding(wanted)
        for _, layer in groupby(sorted(needed, key=layer_of), layer_of):
            _run_layer(scratch, list(layer), run)
    else:
        run(scratch, rules, wanted)
    if scratch is not graph:
        graph.adopt(scratch, _without_temporary(list(scratch.triples())))


def _rows(evaluator: Evaluator, predicate: Term | None) -> list[Row]:
    stage = InferenceStage()
    name = stage.data.edges(predicate) if predicate else stage.data.triples()
    return evaluate(stage, evaluator, name).rows(name)


def _run_layer(graph: Inferred, rules: Sequence[ShapeRule], run: _Run) -> None:
    """Run a layer's rules with the values that they expect, and keep only those values that a rule infers too."""
    if not (expected := [rule for rule in rules if rule.is_expected]):
        run(graph, rules, [EVERYTHING])
        return
    scratch = _Watched(graph.evaluator)
    run(scratch, expected, [EVERYTHING])
    scratch.unconfirmed = set(scratch.triples())
    run(scratch, [rule for rule in rules if not rule.is_expected], [EVERYTHING])
    graph.adopt(scratch, _without(list(scratch.triples()), scratch.unconfirmed))


class _Watched(Inferred):
    """A graph that strikes each triple off `unconfirmed` when a rule infers it, although it is not new."""

    def __init__(self, asserted: Evaluator) -> None:
        super().__init__(asserted, listed=True)
        self.unconfirmed: set[Triple] = set()

    def add(self, applied: Applied) -> dict[Term | None, int]:
        stage, evaluator = applied
        for predicate in stage.outputs.keys() & {None, *(triple[1] for triple in self.unconfirmed)}:
            evaluator.evaluate(stage.definitions.program(name := fired_triples(stage, predicate)))
            rows = evaluator.rows(name)
            self.unconfirmed.difference_update(((s, predicate, o) for s, o in rows) if predicate else rows)
        return super().add(applied)


def _without_temporary(triples: Sequence[Triple]) -> list[Triple]:
    """Return the inferred triples without those that are marked as temporary, and without the marks."""
    marks = {subject for subject, predicate, value in triples if (predicate, value) == (SH.tempTriple, TRUE)}
    reified = [(reifier, triple) for reifier, triple in _reifications(triples) if reifier in marks]
    temporary = {triple for _, triple in reified}.intersection(triples)
    return _without(triples, temporary, {reifier for reifier, _ in reified})


def _without(triples: Sequence[Triple], removed: Set[Triple], reifiers: Set[Term] = frozenset()) -> list[Triple]:
    """Return the triples without the removed ones, and without what is said of their reifiers or of the given ones."""
    dropped = {*reifiers, *(reifier for reifier, triple in _reifications(triples) if triple in removed)}
    return [triple for triple in triples if triple not in removed and triple[0] not in dropped]


def _reifications(triples: Iterable[Triple]) -> list[tuple[Term, Triple]]:
    reifies = RDF.reifies
    return [(s, split_triple_term(o)) for s, p, o in triples if p == reifies and is_triple_term(o)]
