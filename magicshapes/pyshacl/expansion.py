"""The data graph with its ontology and all that is inferred: what `inplace` leaves and `shacl_rules` returns."""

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
    """Add to the caller's graph or store. In a dataset, the new triples go into the default graph."""
    if isinstance(given, rdflib.Graph):
        for triple in _additions(call, given):
            given.add(triple)
    elif isinstance(given, pyoxigraph.Store):
        lines = _additions(call, _as_rdflib(given)).serialize(format="nt")
        given.extend(pyoxigraph.parse(lines, pyoxigraph.RdfFormat.N_TRIPLES))


def expanded_copy(call: PyshaclCall, given: object) -> rdflib.Graph:
    """A dataset keeps its graphs."""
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
    """With the store's own labels for blank nodes, so that what is inferred about them finds its way back."""
    triples = [(str(quad.subject), str(quad.predicate), str(quad.object)) for quad in store]
    return as_graph(triples, {term: rdflib.BNode(term[2:]) for triple in triples for term in triple if is_blank(term)})
