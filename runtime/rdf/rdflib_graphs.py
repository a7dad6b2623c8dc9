"""Hands our triples to rdflib, with their lexical forms as they are."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache

import rdflib

from ...compiler.rdf.terms import XSD, Term, Triple, is_blank, is_iri, is_triple_term, split_literal
from ...compiler.support.errors import ShaclcError


def as_graph(
    triples: Iterable[Triple], blank_nodes: dict[Term, rdflib.BNode], prefixes: Mapping[str, str] | None = None
) -> rdflib.Graph:
    """Blank nodes that are not yet in `blank_nodes` are added to it."""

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
    """It logs a traceback for each ill-formed literal, which is for the report to speak of."""
    logger = logging.getLogger("rdflib.term")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled
