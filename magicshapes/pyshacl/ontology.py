"""Takes from `ont_graph` what pySHACL adds to the data: its axioms and named individuals, but no other instances."""

import os
from collections import defaultdict
from collections.abc import Sequence

import rdflib

from ..compiler.rdf.prefixes import Prefixes
from ..compiler.rdf.terms import OWL, RDF, RDFS, Term, Triple, is_blank
from ..compiler.support.errors import Diagnostics
from ..compiler.support.graphs import reachable
from ..runtime.options import Input, ReadOptions, Text
from ..runtime.reading.documents import read_documents
from ..runtime.reading.files.members import RDF_SUFFIXES
from ..runtime.reading.parsers.parsing import Context, is_valid_iri
from ..runtime.reading.rdflib_graphs import as_graph
from ..runtime.reading.scopes import BlankNodes
from ..runtime.reading.writing import as_ntriples
from ..runtime.sources.store import names_store

_VOCABULARIES = f"<{RDFS.base}", f"<{OWL.base}"
_DEEPEST_COPY = 10  # steps from a named individual


def ontology_inputs(given: Sequence[Input], reading: ReadOptions, diagnostics: Diagnostics) -> list[Input]:
    """Read the ontology, with its imports if `reading` allows them, and give the part that joins the data.

    A store of ours joins whole, as it is only read on demand.
    """
    stores: list[Input] = [each for each in given if names_store(each)]
    others = [each for each in given if not names_store(each)]
    if not others:
        return stores
    scopes, own = BlankNodes(), Diagnostics()
    documents = read_documents(scopes.open(others, RDF_SUFFIXES, own), scopes, reading, own)
    for warning in own.warnings:
        if "owl:imports is not followed" not in warning:  # the caller chose that
            diagnostics.warn(warning)
    triples = [triple for document in documents for triple in document.triples]
    if os.environ.get("PYSHACL_USE_FULL_MIXIN", "").lower() not in ("1", "t", "true", "y", "yes"):
        triples = _axioms(triples)
    prefixes = {prefix: base for document in reversed(documents) for prefix, base in document.prefixes.items()}
    if any(isinstance(each, rdflib.Graph) for each in others):  # which may hold what no syntax can
        return [*stores, as_graph(triples, dict(scopes.originals()), prefixes)]
    usable = {prefix: base for prefix, base in Prefixes(prefixes).writable().items() if is_valid_iri(base)}
    text = Context("", usable).header() + "".join(as_ntriples(triples)).encode()
    return [*stores, Text(text, "turtle", name="ont_graph")] if triples else stores


def _axioms(triples: Sequence[Triple]) -> list[Triple]:
    """Keep what is said in RDFS or OWL, or of a named individual, with the blank nodes that this leads to."""
    about: dict[Term, list[Triple]] = defaultdict(list)
    for triple in triples:
        about[triple[0]].append(triple)
    individuals = {
        subject for subject, predicate, cls in triples if (predicate, cls) == (RDF.type, OWL.NamedIndividual)
    }
    individuals = {node for node in individuals if not is_blank(node)}
    described, frontier = set(individuals), individuals
    for _ in range(_DEEPEST_COPY - 1):
        frontier = {
            value for node in frontier for _, _, value in about.get(node, ()) if not is_blank(value)
        } - described
        described |= frontier
    kept = {triple for triple in triples if _is_axiom(triple) or triple[0] in described or triple[2] in individuals}
    blank_nodes = set(
        reachable(
            (node for triple in kept for node in triple if is_blank(node)),
            lambda node: [value for _, _, value in about.get(node, ()) if is_blank(value)],
        )
    )
    return [triple for triple in triples if triple in kept or triple[0] in blank_nodes]


def _is_axiom(triple: Triple) -> bool:
    _, predicate, value = triple
    if predicate == RDF.type:
        return value.startswith(_VOCABULARIES) and value not in (OWL.Thing, OWL.Nothing)
    return predicate.startswith(_VOCABULARIES)
