"""Validates a change: the targets that it can affect, on the graphs before and after it."""

import copy
from collections.abc import Callable
from dataclasses import replace

from ...compiler.rdf.terms import Term
from ...compiler.shapes.parts import queries_in
from ...compiler.support.errors import Diagnostics, ShaclcError
from ...compiler.support.memo import Memo
from ..engines.auto import CROSSOVER_TRIPLES
from ..engines.decision import Outcome
from ..engines.registry import engine_named
from ..options import ValidationRequest
from ..reading.changes import Change
from ..reading.scopes import BlankNodes
from ..reports.difference import difference, fresh_terms
from ..reports.listing import Listing, find
from ..reports.origins import Origins
from ..sources.changed import HeldGraph, shapes_named_around, versions
from ..sources.data_sources import DataSources
from ..sources.protocol import Source
from ..sources.reader import Reach, Reader, reach_of_shapes
from ..sources.shapes import Compiled, with_explicit_targets
from ..support.clock import timed_run
from ..support.lease import Lease
from .advice import advise_on_change
from .deciding import decide_targets, reach_of

_RANDOM_FUNCTIONS = ("UUID", "STRUUID", "RAND")


def validate_change(
    compiled: Compiled,
    request: ValidationRequest,
    read: Callable[[BlankNodes], Change],
    diagnostics: Diagnostics,
) -> Listing:
    """Validate the affected targets before and after a change, and list the results that differ.

    `read` returns the change, given the blank nodes of the data's graphs in memory.
    """
    data, scopes = request.data, copy.copy(compiled.scopes)
    engine = engine_named(request.engine, data)
    if engine.name == "spark":
        raise ShaclcError("--engine spark cannot validate a change; --engine auto reads only what the change affects")
    engine.accept(compiled.compilation.plan)
    lease = Lease()  # explanations are worked out on demand
    with lease as cleanup, timed_run(request.limits.seconds):
        inputs = DataSources(data, scopes, diagnostics, cleanup)
        reach = reach_of_shapes(compiled)
        sources = _open_sources(compiled, reach, inputs)
        change = read(scopes)
        if data.inference.infers:
            reach = reach_of(compiled, engine, inputs, change.added)
            sources = _open_sources(compiled, reach, inputs)
        if named := shapes_named_around(compiled, reach, sources, change):  # those may read other triples
            inputs.close()
            compiled = with_explicit_targets(compiled, named)
            reach = reach_of(compiled, engine, inputs, change.added)
            sources = _open_sources(compiled, reach, inputs)
        if inputs.named_graphs(compiled.compilation.reads):
            raise ShaclcError("a change is to triples, so it cannot be validated by queries that read named graphs")
        graphs = versions(compiled, reach, inputs, sources, change)

        def decided(graph: HeldGraph, shapes: Compiled = graphs.compiled) -> Outcome:
            return decide_targets(shapes, engine, Reader(inputs, held=graph), request.limits)

        before, after = decided(graphs.before), decided(graphs.after)
        advise_on_change(before, after, compiled, graphs.unbounded, diagnostics, request.require_targets)
        old, new = find(before, (), {}), find(after, diagnostics.warnings, change.blank_nodes)
        fresh: set[Term] = set()
        if old.sections and new.sections and _may_make_random_terms(compiled, data.inference.rules, diagnostics.strict):
            anew = replace(graphs.compiled, memo=Memo())  # rules keep their UUIDs for as long as they are remembered
            for results, graph in (old, graphs.before), (new, graphs.after):
                fresh |= fresh_terms(results, find(decided(graph, anew), (), {}))
        findings = difference(old, new, fresh)
    origins = Origins([*change.origins, *scopes.loaded()], data.reading, data.names, compiled.names)
    return Listing(findings, request.report, origins, lease)


def _open_sources(compiled: Compiled, reach: Reach, inputs: DataSources) -> list[Source]:
    """Open the inputs for the look-ups that the shapes can make from any focus node."""
    demand = reach.demand(compiled.compilation.parameterized)
    return inputs.open(reach.predicates, demand.predicates, CROSSOVER_TRIPLES)


def _may_make_random_terms(compiled: Compiled, runs_rules: bool, strict: bool) -> bool:
    """Tell whether a query of the shapes, or of the rules that run, calls UUID, STRUUID or RAND."""
    queries = queries_in(compiled.compilation.schema)
    if not queries and not runs_rules:  # which spares importing SPARQL
        return False
    from ...compiler.lowering.queries.new_terms import calls_any
    from ...compiler.sparql.parser import parse_query
    from ..inference.rule_sets import rule_set_of

    rules = rule_set_of(compiled, Diagnostics(strict)).rules if runs_rules else ()
    return any(calls_any(_RANDOM_FUNCTIONS, rule.query.select, rule.functions) for rule in rules) or any(
        calls_any(_RANDOM_FUNCTIONS, parse_query(query.query).select, query.functions) for query in queries
    )
