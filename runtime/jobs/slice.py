"""Cuts a slice of the data, and writes it with the shapes that go with it."""

import copy
import io
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain, count
from typing import TextIO

from ...compiler.emitters.registry import emit
from ...compiler.frontends.shacl.excerpt import shape_triples
from ...compiler.lowering.footprint import queries_on_named_graphs
from ...compiler.passes.modularize import modularize
from ...compiler.rdf.prefixes import WELL_KNOWN
from ...compiler.rdf.terms import RDF, SH, Term, Triple, is_blank, literal
from ...compiler.rules.inputs import Origin
from ...compiler.shapes.footprint import expressions_in
from ...compiler.shapes.leaves import ClosedByTypes, InstanceOf, ObjectsOf, Selected, SubjectsOf, UniqueValues
from ...compiler.shapes.schema import Target
from ...compiler.support.errors import Diagnostics, ShaclcError
from ...compiler.support.records import record
from ..database.duckdb import Embedded
from ..database.graphs import graph_of_triples, union
from ..database.protocol import Graph
from ..engines.registry import backend_for
from ..evaluation.explicit import shapes_named
from ..evaluation.sql.workspace import SqlWorkspace
from ..options.request import DataRequest
from ..rdf.scopes import BlankNodes
from ..rdf.syntaxes import JSON_LD, N_TRIPLES, RDF_XML, TURTLE
from ..rdf.writing import write_triples
from ..sources.reader import Reader, predicates_to_load, whole_of
from ..sources.relevance.compiled import demand_of
from ..sources.relevance.loaded import Loaded
from ..sources.relevance.walk import relevant_triples
from ..sources.shapes import Compiled, with_explicit_targets
from .inferring import open_inferred, with_declared_inference, with_reach

_LINES_AT_ONCE = 1 << 17
_SYNTAXES = {
    **dict.fromkeys((".rdf", ".xml", ".owl"), RDF_XML),
    **dict.fromkeys((".jsonld", ".json"), JSON_LD),
    **dict.fromkeys((".nt", ".nq"), N_TRIPLES),
}
_BEYOND_THEIR_SHAPES: dict[type, str] = {ClosedByTypes: "sh:closed sh:ByTypes", UniqueValues: "sh:uniqueValuesFor"}


@record
class RelevantData:
    """The triples that the targets can depend on, in a database that closes when this is dropped."""

    compiled: Compiled
    scopes: BlankNodes
    database: Embedded
    graph: Graph
    predicates: frozenset[Term] | None  # those of the graph's that belong to the slice; None for all

    def write_data(self, stream: TextIO, suffix: str) -> None:
        """Sorted N-Triples, which are Turtle too, unless the suffix calls for another syntax."""
        syntax = _SYNTAXES.get(suffix.lower(), N_TRIPLES)
        if syntax == N_TRIPLES:
            stream.writelines(self._lines())
        else:
            write_triples(self.triples(), stream, syntax, {})

    def triples(self) -> Iterator[Triple]:
        """Sorted."""
        lines = (line for text in self._lines() for line in text.split(" .\n")[:-1])
        return ((subject, predicate, value) for subject, predicate, value in (line.split(" ", 2) for line in lines))

    def shapes_text(self, suffix: str) -> str:
        """The user's own triples for the module, and the focus nodes as its targets."""
        compilation, documents = self.compiled.compilation, self.compiled.documents
        if not documents:  # the abstract syntax has no triples of its own
            return emit(compilation, "abstract" if suffix == ".shapes" else "shacl")
        targets = dict(self._targets())
        module = modularize(replace(compilation.after("dangerous"), targets=tuple(targets)))
        for part in expressions_in(module):
            if name := _BEYOND_THEIR_SHAPES.get(type(part)):
                raise ShaclcError(f"--shapes-out: {name} depends on more of the shapes graph than a slice keeps")
        triples = dict.fromkeys(chain(shape_triples(documents, module.shapes), *targets.values()))
        by_subject = sorted(triples, key=lambda triple: (is_blank(triple[0]), triple[0]))
        syntax, terms = _SYNTAXES.get(suffix.lower(), TURTLE), " ".join(dict.fromkeys(chain.from_iterable(triples)))
        declared = {**WELL_KNOWN, **compilation.schema.prefixes.namespaces} if syntax == TURTLE else {}
        used = {prefix: base for prefix, base in declared.items() if f"<{base}" in terms}
        write_triples(by_subject, text := io.StringIO(), syntax, used)
        return text.getvalue()

    def _lines(self) -> Iterator[str]:
        text = self.database.dialect.text
        self.database.fetch("PRAGMA enable_optimizer; SET preserve_insertion_order = true")
        self.database.put("slice_lines", ("line",), [])
        if self.predicates is None:
            parts = [f"SELECT s, p, o FROM {self.graph.triples} AS t"]
        else:
            kept = self.predicates.intersection(self.graph.edges)
            parts = [f"SELECT s, {text(p)} AS p, o FROM {self.graph.edges[p]} AS t" for p in kept]
        if not parts:
            return
        lines = f"SELECT DISTINCT concat_ws(' ', s, p, o, '.') AS line FROM ({' UNION ALL '.join(parts)}) ORDER BY line"
        for start in range(0, self.database.store("slice_lines", lines), _LINES_AT_ONCE):
            rows = f"SELECT line FROM slice_lines WHERE rowid >= {start} AND rowid < {start + _LINES_AT_ONCE}"
            yield "".join(f"{line}\n" for (line,) in self.database.fetch(rows))

    def _targets(self) -> Iterator[tuple[Target, list[Triple]]]:
        """Each target that has focus nodes, and the triples that declare them."""
        plan, workspace = self.compiled.compilation.lower(), SqlWorkspace(self.database, self.graph)
        fresh = (f"_:target{number}" for number in count(1))
        for target in plan.schema.targets:
            relation = plan.focus_nodes.of([target])
            workspace.evaluate(plan.definitions.program(relation))
            nodes = [node for (node,) in workspace.rows(relation)]
            if not nodes:
                continue
            if not any(map(is_blank, nodes)):
                yield target, [(target.shape, SH.targetNode, node) for node in nodes]
            elif declared := _declaration(target, next(fresh)):
                yield target, declared
            else:
                label = plan.schema.shapes[target.shape].label
                raise ShaclcError(f"--shapes-out: a target of {label} is a blank node, which no other file can name")


def cut_slice(compiled: Compiled, data: DataRequest, diagnostics: Diagnostics) -> RelevantData:
    """The part of the data that the targets can depend on."""
    scopes = copy.copy(compiled.scopes)
    data = with_declared_inference(compiled, data, diagnostics)
    part = _cut(compiled, data, scopes, diagnostics)
    if named := shapes_named(compiled.compilation.plan, SqlWorkspace(part.database, part.graph)):
        part = _cut(with_explicit_targets(compiled, named), data, scopes, diagnostics)
    for query in queries_on_named_graphs(part.compiled.compilation.schema):
        diagnostics.warn(f"{Origin(query.label)} uses GRAPH, but a slice has no named graphs", query.at)
    if not part.compiled.compilation.schema.targets:
        diagnostics.warn("there are no targets, so no data matters; name some with --target")
    return part


def _cut(compiled: Compiled, data: DataRequest, scopes: BlankNodes, diagnostics: Diagnostics) -> RelevantData:
    with ExitStack() as cleanup:
        reader = Reader(data, scopes, diagnostics, cleanup)
        graph, predicates = _with_inferred(compiled, reader) if data.inference.infers else _relevant(compiled, reader)
        cleanup.pop_all()
    return RelevantData(compiled, scopes, reader.database, graph, predicates)


def _relevant(compiled: Compiled, reader: Reader) -> tuple[Graph, frozenset[Term] | None]:
    """A graph, and those of its predicates that belong to the slice."""
    database, demand, warn = reader.database, demand_of(compiled, for_advice=False), reader.diagnostics.warn
    sources = reader.sources(predicates_to_load(compiled), demand.predicates())
    triples = relevant_triples(demand, sources)
    if triples is None:
        whole = whole_of(sources, database)
        if not all(isinstance(source, Loaded) for source in sources):  # it was read to save time, and can be cut
            triples = relevant_triples(demand, [Loaded(database, whole)])
    for excess in demand.excess:
        warn(f"the slice keeps {excess}")
    if triples is None and demand.bounded:
        warn("the slice keeps every predicate that the shapes read, as so much of the graph matters")
    return whole if triples is None else graph_of_triples(database, "data_relevant", triples), demand.predicates()


def _with_inferred(compiled: Compiled, reader: Reader) -> tuple[Graph, frozenset[Term] | None]:
    """The inferred triples that the shapes read, and what they follow from. So it serves with inference or without."""
    backend = backend_for("duckdb", reader.data)
    asserted, predicates = _relevant(with_reach(compiled, backend, reader, ()), reader)
    inferred = open_inferred(compiled, backend, reader.holding(asserted), None).workspace
    assert isinstance(inferred, SqlWorkspace)
    database, demand = reader.database, demand_of(compiled, for_advice=False)
    read = relevant_triples(demand, [Loaded(database, inferred.graph)])
    graph = inferred.graph if read is None else union([asserted, graph_of_triples(database, "data_inferred", read)])
    own = demand.predicates()
    return graph, None if predicates is None or own is None else predicates | own


def _declaration(target: Target, fresh: Term) -> list[Triple]:
    """For blank focus nodes. A target that is not narrowed has the same nodes in the slice as in the whole."""
    match None if target.where else target.among or target.nodes:
        case InstanceOf(cls) if not is_blank(cls):
            return [(target.shape, SH.targetClass, cls)]
        case SubjectsOf(predicate):
            return [(target.shape, SH.targetSubjectsOf, predicate)]
        case ObjectsOf(predicate):
            return [(target.shape, SH.targetObjectsOf, predicate)]
        case Selected(query, ()):
            return [
                (target.shape, SH.target, fresh),
                (fresh, RDF.type, SH.SPARQLTarget),
                (fresh, SH.select, literal(query)),
            ]
    return []
