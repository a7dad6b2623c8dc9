"""Cuts a slice of the data."""

import copy
from collections.abc import Iterator
from typing import TextIO

from ...compiler.passes.defects import blocking_defects
from ...compiler.rdf.terms import Term, Triple
from ...compiler.support.errors import Diagnostics
from ...compiler.support.records import record
from ..engines.decision import refuse_reached_defects, values_named
from ..engines.duckdb.database import DuckDBDatabase, sorted_ntriples
from ..engines.registry import backend_for
from ..engines.sql.database import Graph
from ..engines.sql.evaluator import SqlEvaluator
from ..engines.sql.graphs import graph_of_triples, union
from ..options import DataRequest
from ..reading.scopes import BlankNodes
from ..reading.syntaxes import JSON_LD, RDF_XML
from ..reading.writing import output_syntax, write_triples
from ..sources.loaded import Loaded
from ..sources.reader import Reader, whole_of
from ..sources.shapes import Compiled, with_explicit_targets
from ..sources.walk import relevant_triples
from ..support.lease import Lease
from .deciding import open_inferred, with_declared_inference, with_reach
from .slice_shapes import shapes_text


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
        """Sorted N-Triples, which are Turtle too, unless the suffix calls for another syntax."""
        if (syntax := output_syntax(suffix)) in (RDF_XML, JSON_LD):
            write_triples(self.triples(), stream, syntax, {})
        else:
            stream.writelines(sorted_ntriples(self.database, self.graph, self.predicates))

    def triples(self) -> Iterator[Triple]:
        """Sorted."""
        texts = sorted_ntriples(self.database, self.graph, self.predicates)
        lines = (line for text in texts for line in text.split(" .\n")[:-1])
        return ((subject, predicate, value) for subject, predicate, value in (line.split(" ", 2) for line in lines))

    def shapes_text(self, suffix: str) -> str:
        """The shapes that go with the slice, in the syntax that the suffix calls for."""
        return shapes_text(self.compiled, SqlEvaluator(self.database, self.graph), suffix)


def cut_slice(compiled: Compiled, data: DataRequest, diagnostics: Diagnostics) -> RelevantData:
    """The part of the data that the targets can depend on."""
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
        reader = Reader(data, scopes, diagnostics, cleanup)
        graph, predicates = _with_inferred(compiled, reader) if data.inference.infers else _relevant(compiled, reader)
    return RelevantData(compiled, scopes, reader.database, graph, predicates, lease)


def _relevant(compiled: Compiled, reader: Reader) -> tuple[Graph, frozenset[Term] | None]:
    """A graph, and those of its predicates that belong to the slice."""
    database, demand, warn = reader.database, compiled.demand(), reader.diagnostics.warn
    sources = reader.sources(compiled.predicates, demand.predicates)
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


def _with_inferred(compiled: Compiled, reader: Reader) -> tuple[Graph, frozenset[Term] | None]:
    """The inferred triples that the shapes read, and what they follow from."""
    backend = backend_for("duckdb", reader.data)
    asserted, predicates = _relevant(with_reach(compiled, backend, reader, ()), reader)
    database, demand, options = reader.database, compiled.demand(), reader.data.inference

    def infer(given: Graph) -> tuple[Graph, int, set[Triple] | None]:
        """The graph with its inferences, their number, and the triples that the shapes read unless those are many."""
        inferred = open_inferred(compiled, backend, reader.holding(given), None)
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
            reader.diagnostics.warn(
                "the shapes read which nodes are an rdfs:Resource, and from the slice's inferred triples "
                "a second run could infer more of those; validate it without -i or sh:entailment"
            )
    own = demand.predicates
    return graph, None if predicates is None or own is None else predicates | own
