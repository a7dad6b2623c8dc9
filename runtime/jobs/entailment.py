"""Replaces the data with its RDFS or OWL 2 RL closure, which the library owlrl computes in memory."""

import copy
from dataclasses import replace
from typing import TYPE_CHECKING

from ...compiler.rdf.terms import Triple
from ...compiler.support.errors import Diagnostics, ShaclcError
from ..options.reading import ReadOptions
from ..rdf.scopes import BlankNodes
from ..sources.shapes import Compiled
from ..sources.store import names_store

if TYPE_CHECKING:
    import rdflib

    from ..options.request import DataRequest

REGIMES = ("none", "rdfs", "owlrl", "both")


def entail(
    regime: str, compiled: Compiled, data: "DataRequest", diagnostics: Diagnostics
) -> tuple[Compiled, "DataRequest"]:
    """The same job on the inferred graph. Blank nodes keep their labels, and the inputs are left as they were."""
    if regime not in REGIMES:
        raise ShaclcError(f"unknown inference {regime!r}; choose from {', '.join(REGIMES)}")
    if regime == "none":
        return compiled, data
    from ..rdf.rdflib_graphs import as_graph, quiet_rdflib

    old_scopes, scopes = copy.copy(compiled.scopes), BlankNodes()
    triples = _read(data, old_scopes, diagnostics)
    blank_nodes = dict(old_scopes.originals())
    graph = as_graph(triples, blank_nodes)
    with quiet_rdflib():
        _close(graph, regime)
    labels = scopes.for_shapes(graph).nodes  # an input that is already known keeps its scope as data
    labels.update((node, term) for term, node in blank_nodes.items())
    labels.update((node, f"_:i{number}") for number, node in enumerate(_blank_nodes(graph) - labels.keys()))
    return replace(compiled, scopes=scopes), replace(data, inputs=[graph], reading=ReadOptions())


def _read(data: "DataRequest", scopes: BlankNodes, diagnostics: Diagnostics) -> list[Triple]:
    from ..database.duckdb import Embedded
    from ..sources.files.loading import load_graph

    if data.endpoint or any(map(names_store, data.inputs)):
        raise ShaclcError("inference works in memory, on files; it cannot go with a store or an endpoint")
    if not data.inputs:
        raise ShaclcError("no data was given")
    database = Embedded(data.resources)
    try:
        graph = load_graph(database.connection, data.inputs, None, scopes, data.reading, diagnostics, data.progress)
        return database.fetch(f"SELECT DISTINCT s, p, o FROM {graph.triples} AS t")
    finally:
        database.close()


def _close(graph: "rdflib.Graph", regime: str) -> None:
    import owlrl  # type: ignore[import-untyped]
    import rdflib

    class Rdfs(owlrl.RDFS_Semantics):  # type: ignore[misc]
        def one_time_rules(self) -> None:
            """These would copy each literal wherever an equal value stands, and so break counts and datatypes."""

    semantics = {"rdfs": Rdfs, "owlrl": owlrl.OWLRL_Semantics, "both": owlrl.RDFS_OWLRL_Semantics}[regime]
    try:
        owlrl.DeductiveClosure(semantics).expand(graph)
    except Exception as error:
        raise ShaclcError(f"{regime} inference failed on this data: {error!r}") from error
    for subject, predicate, value in list(graph):
        if isinstance(subject, rdflib.Literal) or not isinstance(predicate, rdflib.URIRef):  # not RDF
            graph.remove((subject, predicate, value))


def _blank_nodes(graph: "rdflib.Graph") -> set["rdflib.BNode"]:
    import rdflib

    return {node for node in graph.all_nodes() if isinstance(node, rdflib.BNode)}
