"""Surveys a graph that is in a database, by evaluating the rules of `lowering.suspects`."""

from collections.abc import Iterator, Set
from functools import cached_property

from ....compiler.lowering.suspects import Suspects
from ....compiler.passes.specialize import rules_by_head
from ....compiler.rdf.terms import RDF, RDFS, Term
from ....compiler.rules.ir import Program
from ....compiler.shapes.expressions import references
from ....compiler.shapes.schema import Schema
from ....compiler.support.graphs import reachable
from ..memory.survey import Survey, SurveyedGraph
from ..memory.tables import MemoryGraph
from ..protocol import Evaluator

MOST_SUSPECTS = 200_000  # that are fetched; with more, the plan is sure to be a small part of the work


def survey_by_rules(schema: Schema, evaluator: Evaluator) -> Survey | None:
    """Find what the evaluator's graph leaves in doubt. Return None if that is too much for a survey to pay."""
    suspects, rules = Suspects(schema), rules_by_head(schema)
    program, relation = suspects.definitions.program, suspects.relation()
    if 2 * sum(check.is_tested for check in suspects.checks) < len(suspects.checks):
        return None
    evaluator.evaluate(program(relation, *filter(None, suspects.focus_nodes.values())))
    if evaluator.size(relation) > MOST_SUSPECTS:
        return None
    focus_nodes = {
        shape: _Nodes(evaluator, program(name)) if name else None for shape, name in suspects.focus_nodes.items()
    }
    failing: dict[Term, set[Term]] = {}
    in_doubt = {check.route for check in suspects.checks if not check.is_tested and focus_nodes[check.route[0]]}
    unknown = {route[0] for route in in_doubt} | {shape for shape, nodes in focus_nodes.items() if nodes is None}
    for place, node in evaluator.rows(relation):
        in_doubt.add(route := suspects.checks[int(place)].route)
        failing.setdefault(route[0], set()).add(node)
    starts = [name for target in schema.targets if focus_nodes[target.shape] is None for name in target.evaluated]
    starts += (route[-1] for route in in_doubt)
    below = reachable(starts, lambda head: [name for name, _ in references(rules[head].body)])
    doubtful = {*below, *(name for route in in_doubt for name in route)}
    relevant = _Nodes(evaluator, program(suspects.relevant()))
    failures = {**failing, **dict.fromkeys(unknown)}
    return Survey(_hierarchy(suspects, evaluator), focus_nodes, failures, doubtful, rules.keys(), [relevant])


def _hierarchy(suspects: Suspects, evaluator: Evaluator) -> SurveyedGraph:
    """Return a graph with the subclass triples, in which each class that has an instance stands in for one."""
    types, subclasses = suspects.data.edges(RDF.type), suspects.data.edges(RDFS.subClassOf)
    evaluator.evaluate(suspects.definitions.program(types, subclasses))
    in_use = {(cls, cls) for cls in evaluator.column_values(types, 1)}
    return SurveyedGraph(MemoryGraph({RDF.type: in_use, RDFS.subClassOf: set(evaluator.rows(subclasses))}))


class _Nodes(Set[Term]):
    """The nodes of a program's one output, which are evaluated and fetched only as far as they are asked for."""

    def __init__(self, evaluator: Evaluator, program: Program) -> None:
        self._evaluator, self._program = evaluator, program

    @cached_property
    def _fetched(self) -> Set[Term]:
        self._evaluator.evaluate(self._program)
        return self._evaluator.column_values(self._program.outputs[0], 0)

    def __len__(self) -> int:
        self._evaluator.evaluate(self._program)
        return self._evaluator.size(self._program.outputs[0])

    def __iter__(self) -> Iterator[Term]:
        return iter(self._fetched)

    def __contains__(self, node: object) -> bool:
        return node in self._fetched
