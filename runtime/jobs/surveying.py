"""Validates against a large profile by compiling only the part of it that a survey of the data leaves in doubt."""

import re
from collections.abc import Collection, Hashable, Iterator, Set
from dataclasses import dataclass, field, replace
from operator import attrgetter

from ...compiler.compilation import Compilation
from ...compiler.passes.dangerous import mark_dangerous
from ...compiler.passes.specialize import rules_by_head, specialize
from ...compiler.rdf.terms import SH, Term, Triple
from ...compiler.shapes.expressions import All, And, AtLeast, AtMost, Expression, Ref, Top, references, subexpressions
from ...compiler.shapes.leaves import InstanceOf, OneOf, Selected, Sparql, TermTest
from ...compiler.shapes.parts import derivations, queries_in
from ...compiler.shapes.schema import Schema, Target
from ...compiler.support.collector import no_collection
from ...compiler.support.graphs import cycles
from ...compiler.support.memo import memoized, once
from ..engines.auto import CROSSOVER_TRIPLES, AutoEngine
from ..engines.decision import Outcome
from ..engines.memory import row_capacity
from ..engines.memory.survey import Survey, survey
from ..engines.memory.tables import MemoryGraph
from ..engines.protocol import Engine
from ..engines.sql.database import Graph
from ..options import SearchLimits
from ..sources.reader import Reach, Reader
from ..sources.shapes import Compiled
from .deciding import decide_targets

LEAST_RULES = 200  # fewer are compiled in less time than a survey saves
# Python reads and surveys so many more triples than DuckDB in the time that one rule takes to compile.
_TRIPLES_PER_RULE = 20
_MOST_TRIPLES = 1_500_000  # some 700 MB
_TRIPLES_PER_RULE_IN_DATABASE = 200  # with more, too many constraints fail somewhere, and the data is most of the work
# A program that is run again and again on tiny graphs gains from a survey whatever its size, as its residuals recur.
_FEW_RUNS, _FEW_TRIPLES = 3, 1000
_MOST_RESIDUALS, _LEAST_CREDIT = 32, 1000
_RULES_PER_QUERY = _RULES_PER_PLAN = 20  # that take as long to compile
_EVERYTHING = Reach(None, attrgetter("demand"))
# Listing a shape's failing targets spares the rules the others, but the same residual is then unlikely to come again.
_LEAST_TARGETS_TO_NARROW, _MOST_TARGETS_LISTED = 10, 1000
_GRAPH_KEYWORD = re.compile(r"(?i)(?<![a-z])GRAPH(?![a-z])")
_PLAIN_OPERANDS = frozenset((Ref, Top, InstanceOf, OneOf, *TermTest.__args__))


@dataclass
class _History:
    """What the runs with one schema have in common. A race between threads can only cost time."""

    credit: int  # the rules that may yet be compiled for residuals, before one plan for all runs is the better choice
    runs: int = 0
    residuals: dict[Hashable, Compilation] = field(default_factory=dict)


@memoized
def _history(schema: Schema) -> _History:
    return _History(credit=max(len(schema.rules), _LEAST_CREDIT))


def decide_by_survey(compiled: Compiled, engine: Engine, reader: Reader, limits: SearchLimits) -> Outcome | None:
    """Read the data and decide the targets. Return None, having read nothing, if a survey would not pay.

    The outcome is that of the residual schema. For the assignment and for explanations, it is finished with the whole.
    """
    compilation = compiled.compilation
    if not (most_triples := _most_triples(compilation, engine, reader)):
        return None
    if reader.has_more_than(most_triples) and not _pays_in_database(compilation.source, reader):
        return None
    # Sizes are estimates, and a graph that any run would hold in memory must not go to the database.
    most_held = max(most_triples, min(CROSSOVER_TRIPLES, row_capacity(engine.resources)))
    with no_collection():
        data = reader.relevant(compiled, _EVERYTHING, most_held)
        if isinstance(data, Graph):
            found = _survey_in_database(compilation.source, reader, data)
        else:
            found = _survey(compilation.source, data)
        residual = _residual(compilation, found) if found else None

    def decide(shapes: Compiled) -> Outcome:
        graph = _part_read(shapes.compilation, found) if found and not isinstance(data, Graph) else data
        return decide_targets(shapes, engine, Reader(reader.sources, held=graph), limits)

    # Where several sets of targets can hold together, a search must choose the same one with or without a survey.
    if not found or not residual or residual.plan.obstacle:
        return decide(compiled)
    outcome = decide(replace(compiled, compilation=residual))
    return replace(outcome, finish=once(lambda: decide(compiled)), survey=found)


def _most_triples(compilation: Compilation, engine: Engine, reader: Reader) -> int:
    """Count this run, and return the size of the largest graph on which a survey pays, or 0 if there is none."""
    if not isinstance(engine, AutoEngine) or not reader.reads_only_files or reader.sources.data.inference.infers:
        return 0
    schema = compilation.source
    history = _history(schema)
    history.runs += 1
    if len(schema.rules) >= LEAST_RULES:
        most: float = min(CROSSOVER_TRIPLES + _TRIPLES_PER_RULE * len(schema.rules), _MOST_TRIPLES)
    else:
        most = _FEW_TRIPLES if history.runs > _FEW_RUNS else 0
    is_possible = most and compilation.magic and not compilation.is_parameterized and not _may_read_named_graphs(schema)
    most = min(most, row_capacity(engine.resources) / 2)  # each triple is held as it was read, and by its predicate
    return int(most) if is_possible and history.credit > 0 else 0


@memoized
def _unusual_bodies(schema: Schema) -> list[Expression]:
    """Return at least the bodies that have a query or a negated shape. One quick look rules out most."""
    found = []
    for rule in schema.rules:
        body = rule.body
        if type(body) is And:
            is_usual = set(map(type, body.parts)) <= _PLAIN_OPERANDS
        elif type(body) is AtMost:
            is_usual = type(body.body) is Top
        else:
            is_usual = type(body.body if type(body) is All or type(body) is AtLeast else body) in _PLAIN_OPERANDS
        if not is_usual:
            found.append(body)
    return found


@memoized
def _may_read_named_graphs(schema: Schema) -> bool:
    """Tell whether a query may use GRAPH. That can give a warning, even if no node reaches the query."""
    parts = subexpressions(*_unusual_bodies(schema), *(target.nodes for target in schema.targets))
    owners = [*(part for part in parts if isinstance(part, Sparql | Selected)), *derivations(schema)]
    queries = (each for owner in owners for each in (owner, *owner.functions))
    return any(_has_graph_keyword(each.query) or getattr(each, "filter", None) for each in queries)


def _has_graph_keyword(query: str) -> bool:
    return "graph" in query.lower() and bool(_GRAPH_KEYWORD.search(query))


@memoized
def _dangerous(schema: Schema) -> Set[Term]:
    """Return the dangerous shapes. There are none unless a negated shape leads to a cycle, which is quick to see."""
    negated = (name for body in _unusual_bodies(schema) for name, negations in references(body) if negations % 2)
    rules = rules_by_head(schema)
    below = cycles(negated, lambda head: [name for name, _ in references(rules[head].body)])
    return mark_dangerous(schema).dangerous if next(below, None) else frozenset()


def _survey(schema: Schema, triples: Collection[Triple]) -> Survey | None:
    """Survey the graph. Return None if the magic rules would reach further than the survey does."""
    graph = MemoryGraph.of(triples)
    if any(shape in schema.explicit.shapes for _, shape in graph.edges.get(SH.shape, ())):
        return None
    found, dangerous = survey(schema, graph), _dangerous(schema)
    return found if found and dangerous.isdisjoint(found.reached) and dangerous.isdisjoint(found.doubtful) else None


def _pays_in_database(schema: Schema, reader: Reader) -> bool:
    is_wide = len(schema.rules) >= LEAST_RULES and not _dangerous(schema)
    return is_wide and not reader.has_more_than(_TRIPLES_PER_RULE_IN_DATABASE * len(schema.rules))


def _survey_in_database(schema: Schema, reader: Reader, graph: Graph) -> Survey | None:
    from ..engines.sql.evaluator import SqlEvaluator
    from ..engines.sql.survey import survey_by_rules

    if _dangerous(schema) or (schema.explicit.shapes and SH.shape in graph.edges):
        return None
    return survey_by_rules(schema, SqlEvaluator(reader.sources.database, graph))


def _residual(compilation: Compilation, found: Survey) -> Compilation:
    schema, history = compilation.source, _history(compilation.source)
    targets = tuple(dict.fromkeys(_targets_in_doubt(schema, found)))
    history.credit = min(history.credit + len(schema.rules) // 10, max(len(schema.rules), _LEAST_CREDIT))
    key = compilation.setting, targets, frozenset(found.doubtful)
    if not (residual := history.residuals.get(key)):
        source = specialize(schema, targets, found.doubtful)
        residual = Compilation(source, compilation.setting)
        history.credit -= _RULES_PER_PLAN + len(source.rules) + _RULES_PER_QUERY * len(queries_in(source))
        kept = history.residuals if len(history.residuals) < _MOST_RESIDUALS else {}
        history.residuals = {**kept, key: residual}
    return residual


def _targets_in_doubt(schema: Schema, found: Survey) -> Iterator[Target]:
    for target in schema.targets:
        if target.shape in found.failures:
            failing, nodes = found.failures[target.shape], found.focus_nodes[target.shape] or ()
            if failing and len(failing) <= _MOST_TARGETS_LISTED and len(nodes) >= _LEAST_TARGETS_TO_NARROW:
                yield Target(target.shape, OneOf(tuple(sorted(failing))))
            else:
                yield target


def _part_read(compilation: Compilation, found: Survey) -> MemoryGraph:
    """Return the triples of the predicates that the compilation reads."""
    edges, read = found.graph.edges, compilation.reads.predicates
    return MemoryGraph(edges if read is None else {predicate: edges[predicate] for predicate in edges.keys() & read})
