"""Adds the ontology and the inferred triples to a data graph, for `inplace` and `shacl_rules`."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

import pyoxigraph
import rdflib

from ..compiler.rdf.terms import Triple, is_blank
from ..runtime.jobs.derive import derive_triples
from ..runtime.reading.rdflib_graphs import as_graph
from ..runtime.reports.origins import Origins
from .call import PyshaclCall


def expand_in_place(call: PyshaclCall, given: object) -> None:
    """Add the new triples to the caller's graph or store. In a dataset, they go into the default graph."""
    if isinstance(given, rdflib.Graph):
        for triple in _additions(call, given):
            given.add(triple)
    elif isinstance(given, pyoxigraph.Store):
        lines = _additions(call, _as_rdflib(given)).serialize(format="nt")
        given.extend(pyoxigraph.parse(lines, pyoxigraph.RdfFormat.N_TRIPLES))


def expanded_copy(call: PyshaclCall, given: object) -> rdflib.Graph:
    """Return a copy of the data with the new triples. A dataset keeps its named graphs."""
    if isinstance(given, rdflib.ConjunctiveGraph):
        copy = rdflib.Dataset(default_union=True)
        for subject, predicate, value, name in given.quads((None, None, None, None)):
            copy.add((subject, predicate, value, getattr(name, "identifier", name)))
        for prefix, base in given.namespaces():
            copy.bind(prefix, base)
        expand_in_place(call, copy)
        return copy
    data = call.data
    if isinstance(given, pyoxigraph.Store):
        data = replace(data, inputs=[_as_rdflib(given), *call.ontology])
    derived = derive_triples(call.compiled, data, call.diagnostics)
    declared = Origins(derived.scopes.loaded(), data.reading).prefixes()
    prefixes = {**call.compiled.compilation.source.prefixes.namespaces, **declared}
    return as_graph(derived.triples(with_input=True), dict(derived.scopes.originals()), prefixes)


def _additions(call: PyshaclCall, graph: rdflib.Graph) -> rdflib.Graph:
    derived = derive_triples(call.compiled, replace(call.data, inputs=[graph, *call.ontology]), call.diagnostics)
    ontology: Iterable[Triple] = Origins(derived.scopes.loaded()[1:], call.data.reading).triples()
    return as_graph(chain(ontology, derived.triples()), dict(derived.scopes.originals()))


def _as_rdflib(store: pyoxigraph.Store) -> rdflib.Graph:
    """Copy a store into a graph. Blank nodes keep their labels, so that what is inferred about them can go back."""
    triples = [(str(quad.subject), str(quad.predicate), str(quad.object)) for quad in store]
    return as_graph(triples, {term: rdflib.BNode(term[2:]) for triple in triples for term in triple if is_blank(term)})
