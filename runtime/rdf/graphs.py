"""Reads an rdflib graph that the caller holds in memory."""

import re
from collections.abc import Iterable
from functools import cache
from typing import Any

import rdflib

from ...compiler.rdf.document import Document
from ...compiler.rdf.terms import XSD, Term, Triple, iri, literal
from ...compiler.support.errors import Location, ShaclcError
from .scopes import Scope

_AT = Location("<rdflib.Graph>")
_NOT_IN_AN_IRI = re.compile(r'[\x00-\x20<>"\\\ud800-\udfff]')
_SURROGATE = re.compile(r"[\ud800-\udfff]")
_FLOATS = {"inf": "INF", "-inf": "-INF", "nan": "NaN"}  # rdflib respells these as Python does


def has_graphs(scope: Scope) -> bool:
    return isinstance(scope.input, rdflib.ConjunctiveGraph)


def graph_prefixes(scope: Scope) -> dict[str, str]:
    return {prefix: str(namespace) for prefix, namespace in _graph(scope).namespaces()}


def graph_document(scope: Scope) -> Document:
    # A store's order changes from run to run.
    return Document(_AT.file, sorted(graph_triples(scope, None)), graph_prefixes(scope), lambda _: _AT)


def graph_triples(scope: Scope, name: Term | None) -> list[Triple]:
    """The triples of a graph; for a dataset, those of the graph `name`, or of all."""
    graph = _graph(scope)
    if isinstance(graph, rdflib.ConjunctiveGraph):
        quads = list(graph.quads((None, None, None, None)))
        _label((quad[:3] for quad in quads), scope)
        triples = [(s, p, o) for s, p, o, g in quads if name in (None, _name(g))]
    else:
        triples = list(graph)
        _label(triples, scope)

    @cache
    def resource(node: Any) -> Term:
        return scope.nodes[node] if isinstance(node, rdflib.BNode) else _iri(node)

    predicate = cache(_iri)
    return [
        (resource(s), predicate(p), _literal(o) if isinstance(o, rdflib.Literal) else resource(o))
        for s, p, o in triples
    ]


def _graph(scope: Scope) -> rdflib.Graph:
    if not isinstance(scope.input, rdflib.Graph):
        raise ShaclcError(f"an input must be a path or an rdflib.Graph, not {type(scope.input).__name__}")
    return scope.input


def _name(graph: object) -> Term:
    """A dataset gives a graph or its name, depending on the version of rdflib."""
    return iri(str(getattr(graph, "identifier", graph)))


def _label(triples: Iterable[tuple[Any, ...]], scope: Scope) -> None:
    """rdflib's parsers count their blank nodes after one random stem, so this order is that of the file."""
    nodes = {node for triple in triples for node in triple if isinstance(node, rdflib.BNode)}
    for node in sorted(nodes - scope.nodes.keys(), key=lambda node: (len(node), str(node))):
        scope.nodes[node] = f"{scope.numbered_prefix}{len(scope.nodes) + 1}"


def _iri(node: object) -> Term:
    if not isinstance(node, rdflib.URIRef):
        raise ShaclcError(f"{node!r} stands where RDF does not allow it", _AT)
    if found := _NOT_IN_AN_IRI.search(node):
        raise ShaclcError(f"{str(node)!r} is not an IRI: it holds {found[0]!r}", _AT)
    return iri(node)


def _literal(node: rdflib.Literal) -> Term:
    if _SURROGATE.search(node):
        raise ShaclcError(f"the literal {str(node)!r} holds half of a surrogate pair", _AT)
    lexical = _FLOATS.get(str(node), str(node)) if isinstance(node.value, float) else str(node)
    return literal(lexical, _iri(node.datatype) if node.datatype else XSD.string, node.language or "")
