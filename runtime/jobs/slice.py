"""Cuts a slice: the part of the data that the targets can depend on, and the shapes that go with it."""

import copy
import io
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, count
from typing import TextIO

from ...compiler.compilation import Compilation
from ...compiler.emitters.registry import emit
from ...compiler.frontends.shacl import read_shacl
from ...compiler.frontends.shacl.excerpt import shape_triples
from ...compiler.inference.triple_patterns import PatternIndex, PredicatePattern
from ...compiler.lowering.inference.rule_set import patterns_in
from ...compiler.lowering.plan import Plan
from ...compiler.passes.conditions import expressions_with_filters, shapes_with_filters
from ...compiler.passes.defects import blocking_defects
from ...compiler.passes.modularize import modularize
from ...compiler.passes.pipeline import rewrite
from ...compiler.rdf.prefixes import WELL_KNOWN, Prefixes
from ...compiler.rdf.terms import RDF, SH, Term, Triple, is_blank, literal
from ...compiler.rules.inputs import Origin
from ...compiler.shapes.leaves import (
    ClosedByTypes,
    Declaring,
    InstanceOf,
    ObjectsOf,
    Selected,
    Sparql,
    SubjectsOf,
    UniqueValues,
)
from ...compiler.shapes.schema import Target
from ...compiler.sparql.algebra import InGraph
from ...compiler.sparql.parser import parse_query
from ...compiler.sparql.scope import walk
from ...compiler.support.errors import Diagnostics, ShaclcError
from ...compiler.support.records import record
from ..engines.decision import refuse_reached_defects, values_named
from ..engines.duckdb.database import DuckDBDatabase, sorted_ntriples
from ..engines.protocol import Evaluator
from ..engines.registry import engine_named
from ..engines.sql.database import Graph, graph_of_triples, union
from ..engines.sql.evaluator import SqlEvaluator
from ..options import DataRequest, ReadOptions, Text
from ..reading.documents import read_documents
from ..reading.files.members import ABSTRACT_SUFFIXES, COMPACT_SUFFIXES, RDF_SUFFIXES
from ..reading.scopes import BlankNodes
from ..reading.syntaxes import JSON_LD, RDF_XML, TRIG, TURTLE, Syntax
from ..reading.writing import output_syntax, write_triples
from ..sources.data_sources import DataSources, whole_of
from ..sources.loaded import Loaded
from ..sources.reader import Reach, Reader, reach_of_shapes
from ..sources.shapes import Compiled, with_explicit_targets
from ..sources.walk import relevant_triples
from ..support.lease import Lease
from .deciding import open_inferred, reach_of, with_declared_inference


def _shapes_text(compiled: Compiled, evaluator: Evaluator, suffix: str) -> str:
    """Return the shapes for the slice in the evaluator, in the syntax that files with the suffix are read in."""
    syntax, compilation = output_syntax(suffix, TURTLE), compiled.compilation
    if suffix.lower() == ".shapes":
        return _abstract_text(compiled, evaluator)
    if suffix.lower() in ABSTRACT_SUFFIXES | COMPACT_SUFFIXES:
        raise ShaclcError(f"--shapes-out: the syntax of {suffix} files is not written; use .ttl, or .shapes")
    if compiled.documents:
        return _as_text(_module_triples(compiled, evaluator), syntax, compilation.schema.prefixes)
    turtle = emit(compilation, "shacl")  # the abstract syntax has no triples of its own
    return turtle if syntax in (TURTLE, TRIG) else _as_text(_parsed(turtle), syntax, compilation.schema.prefixes)


def _abstract_text(compiled: Compiled, evaluator: Evaluator) -> str:
    compilation = compiled.compilation
    if compiled.documents:
        # Run only for its error on a target that is a blank node, which no other file can name.
        dict(_targets(Plan(compilation.schema, compilation.setting), evaluator))
    # The slice has the inferred triples, so it needs no entailment.
    return emit(replace(compilation, source=replace(compilation.source, entailments=())), "abstract")


def _parsed(turtle: str) -> Iterable[Triple]:
    scopes, diagnostics = BlankNodes(), Diagnostics()
    opened = scopes.open([Text(turtle, TURTLE.name)], RDF_SUFFIXES, diagnostics)
    return read_documents(opened, scopes, ReadOptions(), diagnostics)[0].triples


def _module_triples(compiled: Compiled, evaluator: Evaluator) -> Iterable[Triple]:
    """Return the user's own triples for the shapes that the targets need, with the slice's focus nodes as targets."""
    compilation = compiled.compilation
    targets = dict(_targets(Plan(compilation.schema, compilation.setting), evaluator))
    marked = rewrite(compilation.source, compilation.setting, compilation.magic, stop_after="dangerous")
    module = modularize(replace(marked, targets=tuple(targets)))
    for part in expressions_with_filters(module):
        if name := _BEYOND_THEIR_SHAPES.get(type(part)):
            raise ShaclcError(f"--shapes-out: {name} depends on more of the shapes graph than a slice keeps")
    triples = dict.fromkeys(
        chain(shape_triples(compiled.documents, shapes_with_filters(module), module.as_shacl12), *targets.values())
    )
    given = dict.fromkeys(triple for document in compiled.documents for triple in document.triples)
    queries = [part for part in expressions_with_filters(module) if isinstance(part, Sparql) and part.shapes_graph]
    if not (query := _reader_of(given.keys() ^ triples.keys(), queries)):
        return triples
    # The query must find the shapes graph as it was, so the declared targets have to serve.
    declared = read_shacl(compiled.documents, Diagnostics(), compiled.as_pyshacl, as_shacl12=module.as_shacl12)
    if _focus_pairs(replace(compilation, source=declared), evaluator) != _focus_pairs(compilation, evaluator):
        raise ShaclcError(
            f"--shapes-out: {Origin(query.label)} may read the targets in $shapesGraph, so those cannot be replaced by "
            "the chosen ones; choose none, or write a .shapes file",
            query.at,
        )
    return given


def _reader_of(triples: Iterable[Triple], queries: Iterable[Sparql]) -> Sparql | None:
    """Return a query with a pattern inside GRAPH that can match one of the triples, if there is one."""
    patterns = PatternIndex((PredicatePattern.of(predicate, value), None) for _, predicate, value in triples)
    for query in queries:
        graphs = (part for part in walk(parse_query(query.query).select) if isinstance(part, InGraph))
        if any(map(patterns.overlaps, patterns_in(graphs))):
            return query
    return None


def _focus_pairs(compilation: Compilation, evaluator: Evaluator) -> set[tuple[Term, Term]]:
    """Return each pair of a shape and a focus node, except those that the data declares by sh:shape."""
    plan, own = Plan(compilation.schema, compilation.setting), evaluator.extended()
    targets = (target for target in plan.schema.targets if not isinstance(target.nodes, Declaring))
    return {(target.shape, node) for target in targets for node in _focus_nodes(plan, target, own)}


def _focus_nodes(plan: Plan, target: Target, evaluator: Evaluator) -> list[Term]:
    relation = plan.focus_nodes.of([target])
    evaluator.evaluate(plan.definitions.program(relation))
    return [node for (node,) in evaluator.rows(relation)]


def _as_text(triples: Iterable[Triple], syntax: Syntax, prefixes: Prefixes) -> str:
    by_subject = sorted(triples, key=lambda triple: (is_blank(triple[0]), triple[0]))
    terms = " ".join(dict.fromkeys(chain.from_iterable(by_subject)))
    declared = {**WELL_KNOWN, **prefixes.namespaces} if syntax in (TURTLE, TRIG) else {}
    used = {prefix: base for prefix, base in declared.items() if f"<{base}" in terms}
    write_triples(by_subject, text := io.StringIO(), syntax, used)
    return text.getvalue()


def _targets(plan: Plan, evaluator: Evaluator) -> Iterator[tuple[Target, list[Triple]]]:
    """Yield each target that has focus nodes, with triples that declare those nodes as targets."""
    fresh = (f"_:target{number}" for number in count(1))
    for target in plan.schema.targets:
        if not (nodes := _focus_nodes(plan, target, evaluator)):
            continue
        if not any(map(is_blank, nodes)):
            yield target, [(target.shape, SH.targetNode, node) for node in nodes]
        elif declared := _declaration(target, next(fresh)):
            yield target, declared
        else:
            label = plan.schema.shapes[target.shape].label
            raise ShaclcError(f"--shapes-out: a target of {label} is a blank node, which no other file can name")


def _declaration(target: Target, fresh: Term) -> list[Triple]:
    """Return the triples that declare a target by class, predicate or query, or none if it cannot be so declared.

    This serves for blank focus nodes, which sh:targetNode cannot name. A target that is not narrowed has the same nodes
    in the slice as in the whole graph.
    """
    match None if target.where else target.among or target.nodes:
        case InstanceOf(cls) if not is_blank(cls):
            return [(target.shape, SH.targetClass, cls)]
        case SubjectsOf(predicate):
            return [(target.shape, SH.targetSubjectsOf, predicate)]
        case ObjectsOf(predicate):
            return [(target.shape, SH.targetObjectsOf, predicate)]
        case Selected(query, (), functions=()):
            return [
                (target.shape, SH.target, fresh),
                (fresh, RDF.type, SH.SPARQLTarget),
                (fresh, SH.select, literal(query)),
            ]
    return []


# The constraints that read more of the shapes graph than their own shape.
_BEYOND_THEIR_SHAPES: dict[type, str] = {ClosedByTypes: "sh:closed sh:ByTypes", UniqueValues: "sh:uniqueValuesFor"}


@record
class RelevantData:
    """The triples that the targets can depend on, in a database that closes when this is dropped."""

    compiled: Compiled
    scopes: BlankNodes
    database: DuckDBDatabase
    graph: Graph
    predicates: frozenset[Term] | None  # those of the graph's that belong to the slice; None for all
    lease: Lease

    def write_data(self, stream: TextIO, suffix: str) -> None:
        """Write the slice as sorted N-Triples, which are Turtle too, unless the suffix calls for another syntax."""
        if (syntax := output_syntax(suffix)) in (RDF_XML, JSON_LD):
            write_triples(self.triples(), stream, syntax, {})
        else:
            stream.writelines(sorted_ntriples(self.database, self.graph, self.predicates))

    def triples(self) -> Iterator[Triple]:
        """Yield the triples of the slice, sorted."""
        texts = sorted_ntriples(self.database, self.graph, self.predicates)
        lines = (line for text in texts for line in text.split(" .\n")[:-1])
        return ((subject, predicate, value) for subject, predicate, value in (line.split(" ", 2) for line in lines))

    def shapes_text(self, suffix: str) -> str:
        """Return the shapes that go with the slice, in the syntax that the suffix calls for."""
        return _shapes_text(self.compiled, SqlEvaluator(self.database, self.graph), suffix)


def cut_slice(compiled: Compiled, data: DataRequest, diagnostics: Diagnostics) -> RelevantData:
    """Find the part of the data that the targets can depend on, and warn of what a slice cannot keep."""
    scopes = copy.copy(compiled.scopes)
    data = with_declared_inference(compiled, data, diagnostics)
    part = _cut(compiled, data, scopes, diagnostics)
    if values := values_named(compiled.compilation.plan, SqlEvaluator(part.database, part.graph)):
        # Even if none is a chosen shape: left in the slice, those triples would make targets that it does not serve.
        named = [value for value in values if value in compiled.compilation.schema.explicit.shapes]
        part = _cut(with_explicit_targets(compiled, named), data, scopes, diagnostics)
    if blocking_defects(part.compiled.compilation.schema):  # the slice would lack the triples that they read
        refuse_reached_defects(part.compiled.compilation.with_magic.plan, SqlEvaluator(part.database, part.graph))
    for query in part.compiled.compilation.reads.graph_readers:
        diagnostics.warn(f"{query} uses GRAPH, but a slice has no named graphs", query.at)
    if data.inference.rules and data.inference.regime != "none":
        diagnostics.warn(
            "the slice holds what the rules inferred, from which a second run could infer more; "
            "validate it without -i, --rules or sh:entailment"
        )
    if not part.compiled.compilation.schema.targets:
        diagnostics.warn("there are no targets, so no data matters; name some with --target")
    return part


def _cut(compiled: Compiled, data: DataRequest, scopes: BlankNodes, diagnostics: Diagnostics) -> RelevantData:
    lease = Lease()
    with lease as cleanup:
        inputs = DataSources(data, scopes, diagnostics, cleanup)
        graph, predicates = (
            _with_inferred(compiled, inputs)
            if data.inference.infers
            else _relevant(compiled, reach_of_shapes(compiled), inputs)
        )
    return RelevantData(compiled, scopes, inputs.database, graph, predicates, lease)


def _relevant(compiled: Compiled, reach: Reach, inputs: DataSources) -> tuple[Graph, frozenset[Term] | None]:
    """Return a graph that holds the slice, and those of its predicates that belong to the slice (None for all)."""
    database, demand, warn = inputs.database, reach.demand(compiled.compilation), inputs.diagnostics.warn
    sources = inputs.open(reach.predicates, demand.predicates)
    triples = relevant_triples(demand, sources)
    if triples is None:
        whole = whole_of(sources, database)
        if not all(isinstance(source, Loaded) for source in sources):  # it was read to save time, and can be cut
            triples = relevant_triples(demand, [Loaded(database, whole)])
    for excess in demand.excess:
        warn(f"the slice keeps {excess}")
    if triples is None and demand.bounded:
        warn("the slice keeps every predicate that the shapes read, as so much of the graph matters")
    return whole if triples is None else graph_of_triples(database, "data_relevant", triples), demand.predicates


def _with_inferred(compiled: Compiled, inputs: DataSources) -> tuple[Graph, frozenset[Term] | None]:
    """Return what `_relevant` does, for the inferred triples that the shapes read and those they follow from."""
    engine = engine_named("duckdb", inputs.data)
    asserted, predicates = _relevant(compiled, reach_of(compiled, engine, inputs), inputs)
    database, demand, options = inputs.database, compiled.compilation.demand, inputs.data.inference

    def infer(given: Graph) -> tuple[Graph, int, set[Triple] | None]:
        """Return the graph with its inferences, their number, and the triples that the shapes read (None if many)."""
        inferred = open_inferred(compiled, engine, Reader(inputs, held=given), None)
        assert isinstance(inferred.evaluator, SqlEvaluator)
        whole = inferred.evaluator.graph
        return whole, inferred.size, relevant_triples(demand, [Loaded(database, whole)])

    graph, _, read = infer(asserted)
    if read is not None:
        graph = union([asserted, graph_of_triples(database, "data_inferred", read)])
    # RDFS gives rdfs:Resource to the nodes of its input only. All other rules of -i have reached their fixpoint.
    if options.regime in ("rdfs", "both") and not options.rules:
        _, added, read_again = infer(graph)
        if added and (read is None or read_again != read):
            inputs.diagnostics.warn(
                "the shapes read which nodes are an rdfs:Resource, and from the slice's inferred triples "
                "a second run could infer more of those; validate it without -i or sh:entailment"
            )
    own = demand.predicates
    return graph, None if predicates is None or own is None else predicates | own
