"""Converts between rdflib's graphs and our triples, keeping lexical forms as they are."""

import logging
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from operator import itemgetter
from typing import Any

import rdflib

from ...compiler.rdf.addresses import KEEP_RELATIVE
from ...compiler.rdf.terms import (
    XSD,
    Document,
    Term,
    Triple,
    iri,
    is_blank,
    is_iri,
    is_triple_term,
    literal,
    split_literal,
)
from ...compiler.support.errors import Diagnostics, Location, ShaclcError
from ..options import ReadOptions
from .parsers.nquads import DEFAULT_GRAPH, HTTPS_W3, Quad, warn_of_suspects
from .scopes import Scope

GRAPH_NAME = "<rdflib.Graph>"

_AT = Location(GRAPH_NAME)
_RDFLIB_DEFAULT_GRAPH = "urn:x-rdflib:default"
_NOT_IN_AN_IRI = re.compile(r'[\x00-\x20<>"\\\ud800-\udfff]')
_NOT_IN_A_TERM = re.compile(r"^<|[\x00-\x1f\ud800-\udfff]")  # whose text would then be taken for something else
_SURROGATE = re.compile(r"[\ud800-\udfff]")
_FLOATS = {"inf": "INF", "-inf": "-INF", "nan": "NaN"}  # rdflib respells these as Python does


def has_graphs(scope: Scope) -> bool:
    """Return whether the input is a dataset, which can hold named graphs."""
    return isinstance(scope.input, rdflib.ConjunctiveGraph)


def graph_prefixes(scope: Scope) -> dict[str, str]:
    return {prefix: str(namespace) for prefix, namespace in _graph(scope).namespaces()}


def graph_document(scope: Scope, options: ReadOptions, diagnostics: Diagnostics) -> Document:
    """Read an rdflib graph as a shapes document."""
    # A store's order changes from run to run.
    triples = sorted(graph_triples(scope, options, diagnostics))
    return Document(GRAPH_NAME, triples, graph_prefixes(scope), _locate, KEEP_RELATIVE if options.lenient else "")


def graph_triples(scope: Scope, options: ReadOptions, diagnostics: Diagnostics) -> list[Triple]:
    """Return the triples of a graph, or of all the graphs of a dataset."""
    graph = _graph(scope)
    if isinstance(graph, rdflib.ConjunctiveGraph):
        return [quad[:3] for quad in graph_quads(scope, options, diagnostics)]
    return _converted(list(graph), scope, options, diagnostics)


def graph_quads(scope: Scope, options: ReadOptions, diagnostics: Diagnostics) -> list[Quad]:
    """Return each triple with the name of its graph, or `DEFAULT_GRAPH`."""
    graph = _graph(scope)
    if not isinstance(graph, rdflib.ConjunctiveGraph):
        return [(*triple, DEFAULT_GRAPH) for triple in graph_triples(scope, options, diagnostics)]
    quads = list(graph.quads((None, None, None, None)))
    triples = _converted([quad[:3] for quad in quads], scope, options, diagnostics)
    # A dataset gives a graph or its name, depending on the version of rdflib.
    names = [getattr(quad[3], "identifier", quad[3]) for quad in quads]
    _label((name for name in names if isinstance(name, rdflib.BNode)), scope)
    terms = {name: _graph_name(name, scope) for name in set(names)}
    return [(*triple, terms[name]) for triple, name in zip(triples, names, strict=True)]


def _converted(triples: list[Any], scope: Scope, options: ReadOptions, diagnostics: Diagnostics) -> list[Triple]:
    iris, blank_nodes = _Iris(_NOT_IN_A_TERM if options.lenient else _NOT_IN_AN_IRI), scope.nodes
    # `isinstance` is slow on rdflib's terms, so each class is looked at just once.
    classes = {*map(type, map(itemgetter(0), triples)), *map(type, map(itemgetter(2), triples))}
    blank = {each for each in classes if issubclass(each, rdflib.BNode)}
    literals = {each for each in classes if issubclass(each, rdflib.Literal)}
    if blank:
        _label((node for s, _, o in triples for node in (s, o) if type(node) in blank), scope)
    # owlrl gives literals types, and makes them the same as others.
    as_subject = literals if options.lenient else ()
    converted = [
        (
            blank_nodes[s] if type(s) in blank else _literal(s, iris) if type(s) in as_subject else iris[s],
            iris[p],
            _literal(o, iris) if type(o) in literals else blank_nodes[o] if type(o) in blank else iris[o],
        )
        for s, p, o in triples
    ]
    suspects = sorted([term[1:-1] for term in iris.values() if HTTPS_W3 in term])
    suspects = [each for each in suspects if each.startswith(HTTPS_W3) and each.count("#") == 1]
    if suspects:
        warn_of_suspects([iri for iri in suspects if not iri.endswith("#")], _locate, diagnostics)
    return converted


def _locate(_: object) -> Location:
    return _AT


def _graph(scope: Scope) -> rdflib.Graph:
    if not isinstance(scope.input, rdflib.Graph):
        raise ShaclcError(f"an input must be a path or an rdflib.Graph, not {type(scope.input).__name__}")
    return scope.input


def _graph_name(name: Any, scope: Scope) -> Term:
    if isinstance(name, rdflib.BNode):
        return scope.nodes[name]
    return DEFAULT_GRAPH if name is None or str(name) == _RDFLIB_DEFAULT_GRAPH else iri(str(name))


def _label(nodes: Iterable[rdflib.BNode], scope: Scope) -> None:
    """Number the blank nodes that the scope has not seen yet.

    rdflib's parsers count their nodes after one random stem, so sorting gives the order of the file.
    """
    for node in sorted(set(nodes) - scope.nodes.keys(), key=lambda node: (len(node), str(node))):
        scope.nodes[node] = f"{scope.numbered_prefix}{len(scope.nodes) + 1}"


class _Iris(dict[object, Term]):
    """Converts each of rdflib's IRIs to a term once, and refuses those that hold a forbidden character."""

    def __init__(self, forbidden: re.Pattern[str]) -> None:
        self._forbidden = forbidden

    def __missing__(self, node: object) -> Term:
        if not isinstance(node, rdflib.URIRef):
            raise ShaclcError(f"{node!r} stands where RDF does not allow it", _AT)
        if found := self._forbidden.search(node):
            raise ShaclcError(f"{str(node)!r} is not an IRI: it holds {found[0]!r}", _AT)
        term = self[node] = iri(node)
        return term


def _literal(node: rdflib.Literal, iris: _Iris) -> Term:
    if _SURROGATE.search(node):
        raise ShaclcError(f"the literal {str(node)!r} holds half of a surrogate pair", _AT)
    if node.datatype and '"' in node.datatype:
        raise ShaclcError(f"{str(node.datatype)!r} is not an IRI: it holds '\"'", _AT)
    lexical = _FLOATS.get(str(node), str(node)) if isinstance(node.value, float) else str(node)
    return literal(lexical, iris[node.datatype] if node.datatype else XSD.string, node.language or "")


def as_graph(
    triples: Iterable[Triple], blank_nodes: dict[Term, rdflib.BNode], prefixes: Mapping[str, str] | None = None
) -> rdflib.Graph:
    """Build an rdflib graph from triples. Blank nodes that are not yet in `blank_nodes` are added to it."""

    @cache
    def node(term: Term) -> rdflib.term.Identifier:
        if is_iri(term):
            return rdflib.URIRef(term[1:-1])
        if is_blank(term):
            return blank_nodes.setdefault(term, rdflib.BNode())
        if is_triple_term(term) or split_literal(term).direction:
            what = "triple terms" if is_triple_term(term) else "text directions"
            raise ShaclcError(f"rdflib cannot hold RDF 1.2 {what}, such as {term}; Turtle and N-Triples can")
        lexical, datatype, language = split_literal(term)
        if language or datatype == XSD.string:
            return rdflib.Literal(lexical, lang=language or None)
        return rdflib.Literal(lexical, datatype=rdflib.URIRef(datatype[1:-1]), normalize=False)

    graph = rdflib.Graph(bind_namespaces="none")
    for prefix, base in (prefixes or {}).items():
        graph.store.bind(prefix, rdflib.URIRef(base), override=False)  # the graph's own bind takes ten times as long
    with quiet_rdflib():
        for subject, predicate, value in triples:
            graph.add((node(subject), node(predicate), node(value)))
    return graph


@contextmanager
def quiet_rdflib() -> Iterator[None]:
    """Keep rdflib from logging a traceback for each ill-formed literal, which is for the report to mention."""
    logger = logging.getLogger("rdflib.term")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled
