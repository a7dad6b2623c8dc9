"""Gives the report as triples in the vocabulary of SHACL, and writes those in each syntax of RDF."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, count
from typing import TYPE_CHECKING, TextIO

from ....compiler.rdf.prefixes import WELL_KNOWN
from ....compiler.rdf.terms import RDF, RDFS, SH, XSD, Term, Triple, literal, map_blank_nodes
from ....compiler.shapes.paths import SELF, Predicate
from ....compiler.shapes.rdf_paths import TripleWriter
from ....compiler.support.errors import ShaclcError
from ...explanations.tree import Tree
from ...reading.syntaxes import JSON_LD, N_TRIPLES, RDF_XML, TURTLE, Syntax
from ...reading.writing import write_triples
from ..listing import CheckedInput, Listing
from ..result import ResultBatch, ResultType

if TYPE_CHECKING:
    import rdflib

ROOT = "_:report"

_Property = tuple[Term, Term]
_TYPE, _RESULT, _FOCUS, _PATH, _VALUE = RDF.type, SH.result, SH.focusNode, SH.resultPath, SH.value
_VALIDATION_RESULT = SH.ValidationResult


def report_triples(listing: Listing) -> Iterator[Triple]:
    """Yield the triples of the report's own node, and then those of one result after another."""
    yield from head_triples(listing)
    yield from ((ROOT, RDFS.comment, literal(f"warning: {text}")) for text in listing.findings.warnings)
    yield from result_triples(listing, listing.batches(), listing.details)


def head_triples(listing: Listing) -> Iterator[Triple]:
    """Yield the triples of the report's own node, except for its results and warnings."""
    yield ROOT, _TYPE, SH.ValidationReport
    yield ROOT, SH.conforms, literal(str(listing.conforms).lower(), XSD.boolean)
    yield from ((ROOT, SH.conformanceDisallows, severity) for severity in listing.plan.schema.disallowed)
    if listing.status in ("inconsistent", "undecided"):
        yield ROOT, RDFS.comment, literal(listing.status)
    if (listed := listing.count_listed()) < (total := listing.severities.total()):
        yield ROOT, RDFS.comment, literal(f"{listed} of {total} results are listed")


def result_triples(
    listing: Listing, batches: Iterable[ResultBatch], details: Callable[[ResultBatch], Sequence[Sequence[Tree]]]
) -> Iterator[Triple]:
    """Yield the triples of the results. `batches` must be all those that the listing lists.

    The links from the report's node to the results come first, so that the node is written in one go.
    """
    listed = listing.count_listed()
    yield from ((ROOT, _RESULT, f"{ROOT}{number}") for number in range(1, listed + 1))
    numbers, other_numbers = count(1), count(listed + 1)
    writer = TripleWriter(lambda: f"{ROOT}{next(other_numbers)}")
    for batch in batches:
        path, shared = batch.type.path, list(_shared_properties(batch.type))
        for focus, value, causes in zip(batch.foci, batch.values, details(batch), strict=True):
            result = f"{ROOT}{next(numbers)}"
            yield result, _TYPE, _VALIDATION_RESULT
            yield result, _FOCUS, focus
            if isinstance(path, Predicate) or path != SELF:
                yield result, _PATH, writer.path(path)
            if value:
                yield result, _VALUE, value
            for predicate, shared_value in [*shared, *_details(causes, writer)] if causes else shared:
                yield result, predicate, shared_value
            if writer.triples:
                yield from writer.triples
                writer.triples.clear()


def _shared_properties(result_type: ResultType) -> Iterator[_Property]:
    constraint, messages, note = result_type.constraint, result_type.messages, result_type.note
    yield SH.sourceShape, result_type.shape.name
    if constraint and constraint.source:
        yield SH.sourceConstraint, constraint.source
    yield SH.sourceConstraintComponent, result_type.component
    yield SH.resultSeverity, result_type.shape.severity
    if not messages:
        yield SH.resultMessage, literal(f"{result_type.plain_message} ({note})" if note else result_type.plain_message)
    yield from ((SH.resultMessage, message) for message in messages)
    if note and messages:  # the user's own messages must be copied as they are
        yield RDFS.comment, literal(note)
    yield from result_type.annotations


def _details(trees: Sequence[Tree], writer: TripleWriter) -> list[_Property]:
    return [
        (SH.detail, writer.node(*_cause_properties(tree, writer), *_details(tree.causes, writer))) for tree in trees
    ]


def _cause_properties(tree: Tree, writer: TripleWriter) -> Iterator[_Property]:
    """Yield the properties of the node for one cause.

    A cause may also be something that holds, or stand for left-out causes. Only one that fails is typed as a validation
    result.
    """
    subject = tree.subject
    yield _TYPE, _VALIDATION_RESULT if subject and subject.component else SH.AbstractResult
    if subject:
        yield _FOCUS, subject.focus
        if subject.path != SELF:
            yield _PATH, writer.path(subject.path)
        if subject.value:
            yield _VALUE, subject.value
        yield SH.sourceShape, subject.shape.name
        if subject.component:
            yield SH.sourceConstraintComponent, subject.component
            yield SH.resultSeverity, subject.shape.severity
    yield SH.resultMessage, literal(tree.text)


def report_prefixes(listing: Listing) -> Mapping[str, str]:
    return listing.origins.further_prefixes({**listing.plan.schema.prefixes.namespaces, **WELL_KNOWN})


def to_graph(listing: Listing, triples: Iterable[Triple]) -> "rdflib.Graph":
    """Return the triples as an rdflib graph, with the report's prefixes and the caller's own blank nodes."""
    from ...reading.rdflib_graphs import as_graph

    return as_graph(triples, dict(listing.findings.blank_nodes), report_prefixes(listing))


def _write(syntax: Syntax, listing: Listing, stream: TextIO) -> None:
    write_triples(report_triples(listing), stream, syntax, report_prefixes(listing), exact=False)


def _write_each(syntax: Syntax, inputs: Iterable[CheckedInput], stream: TextIO) -> None:
    """Write one graph for several inputs. Each report has its input's name as rdfs:label, and its own blank nodes."""
    reports = ((name, listing) for name, listing in inputs if not isinstance(listing, ShaclcError))
    first = next(reports, None)
    numbered = enumerate(chain([first] if first else [], reports), 1)
    triples = (triple for number, (name, listing) in numbered for triple in _labelled(f"_:r{number}_", name, listing))
    write_triples(triples, stream, syntax, report_prefixes(first[1]) if first else {}, exact=False)


def _labelled(stem: str, name: str, listing: Listing) -> Iterator[Triple]:
    """Yield a report's triples and its label, with `stem` put before the label of each blank node."""

    def renamed(term: Term) -> Term:
        return map_blank_nodes(term, lambda node: stem + node[2:])

    for subject, predicate, value in chain([(ROOT, RDFS.label, literal(name))], report_triples(listing)):
        yield renamed(subject), predicate, renamed(value)


write_ntriples, write_ntriples_each = partial(_write, N_TRIPLES), partial(_write_each, N_TRIPLES)
write_turtle, write_turtle_each = partial(_write, TURTLE), partial(_write_each, TURTLE)
write_rdfxml, write_rdfxml_each = partial(_write, RDF_XML), partial(_write_each, RDF_XML)
write_jsonld, write_jsonld_each = partial(_write, JSON_LD), partial(_write_each, JSON_LD)
