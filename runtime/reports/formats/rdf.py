"""The W3C's report in each syntax of RDF."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import TextIO

from ....compiler.rdf.terms import RDFS, Term, Triple, literal, map_blank_nodes
from ....compiler.support.errors import ShaclcError
from ...rdf.parsers.syntaxes import JSON_LD, N_TRIPLES, RDF_XML, TURTLE, Syntax
from ...rdf.writing import write_triples
from ..listing import CheckedInput, Listing
from .w3c import ROOT, report_prefixes, report_triples


def _write(syntax: Syntax, listing: Listing, stream: TextIO) -> None:
    write_triples(report_triples(listing), stream, syntax, report_prefixes(listing), exact=False)


def _write_each(syntax: Syntax, inputs: Iterable[CheckedInput], stream: TextIO) -> None:
    """One graph. Each report has the name of its input as its rdfs:label, and blank nodes of its own."""
    reports = ((name, listing) for name, listing in inputs if not isinstance(listing, ShaclcError))
    first = next(reports, None)
    numbered = enumerate(chain([first] if first else [], reports), 1)
    triples = (triple for number, (name, listing) in numbered for triple in _labelled(f"_:r{number}_", name, listing))
    write_triples(triples, stream, syntax, report_prefixes(first[1]) if first else {}, exact=False)


def _labelled(stem: str, name: str, listing: Listing) -> Iterator[Triple]:
    def apart(term: Term) -> Term:
        return map_blank_nodes(term, lambda node: stem + node[2:])

    for subject, predicate, value in chain([(ROOT, RDFS.label, literal(name))], report_triples(listing)):
        yield apart(subject), predicate, apart(value)


write_ntriples, write_ntriples_each = partial(_write, N_TRIPLES), partial(_write_each, N_TRIPLES)
write_turtle, write_turtle_each = partial(_write, TURTLE), partial(_write_each, TURTLE)
write_rdfxml, write_rdfxml_each = partial(_write, RDF_XML), partial(_write_each, RDF_XML)
write_jsonld, write_jsonld_each = partial(_write, JSON_LD), partial(_write_each, JSON_LD)
