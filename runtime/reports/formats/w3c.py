"""The report in the W3C's vocabulary."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import count
from typing import TYPE_CHECKING, TextIO

import pyoxigraph

from ....compiler.rdf.prefixes import WELL_KNOWN
from ....compiler.rdf.terms import RDF, RDFS, SH, XSD, Term, Triple, literal
from ....compiler.shapes.paths import SELF
from ....compiler.shapes.rdf_paths import TripleWriter
from ...explanations.tree import Tree
from ..listing import Listing
from ..result import Kind

if TYPE_CHECKING:
    import rdflib

_Property = tuple[Term, Term]


def report_triples(listing: Listing) -> Iterator[Triple]:
    labels = count(1)
    root = "_:report"
    groups = listing.groups()
    yield root, RDF.type, SH.ValidationReport
    yield root, SH.conforms, literal(str(listing.conforms).lower(), XSD.boolean)
    yield from ((root, SH.conformanceDisallows, severity) for severity in listing.plan.schema.disallowed)
    if listing.status in ("inconsistent", "undecided"):
        yield root, RDFS.comment, literal(listing.status)
    if (listed := sum(map(len, groups))) < (total := listing.severities.total()):
        yield root, RDFS.comment, literal(f"{listed} of {total} results are listed")
    writer = TripleWriter(lambda: f"_:report{next(labels)}")
    result, focus_node, value_node, result_path = SH.result, SH.focusNode, SH.value, SH.resultPath
    for group in groups:
        kind, shared = group.kind, list(_shared(group.kind))
        for focus, value, causes in zip(group.foci, group.values, listing.details(group), strict=True):
            own = [(focus_node, focus)]
            if kind.path != SELF:
                own.append((result_path, writer.path(kind.path)))
            if value:
                own.append((value_node, value))
            yield root, result, writer.node(shared[0], *own, *shared[1:], *_details(causes, writer))
    yield from writer.triples


def _shared(kind: Kind) -> Iterator[_Property]:
    yield RDF.type, SH.ValidationResult
    yield SH.sourceShape, kind.shape.name
    if kind.constraint and kind.constraint.source:
        yield SH.sourceConstraint, kind.constraint.source
    yield SH.sourceConstraintComponent, kind.component
    yield SH.resultSeverity, kind.shape.severity
    if not kind.messages:
        yield SH.resultMessage, literal(f"{kind.plain_message} ({kind.note})" if kind.note else kind.plain_message)
    yield from ((SH.resultMessage, message) for message in kind.messages)
    if kind.note and kind.messages:  # the user's own messages must be copied as they are
        yield RDFS.comment, literal(kind.note)


def _details(trees: Sequence[Tree], writer: TripleWriter) -> list[_Property]:
    return [(SH.detail, writer.node(*_cause(tree, writer), *_details(tree.causes, writer))) for tree in trees]


def _cause(tree: Tree, writer: TripleWriter) -> Iterator[_Property]:
    """A cause may be something that holds, or a fold. Only one that fails is a validation result."""
    subject = tree.subject
    yield RDF.type, SH.ValidationResult if subject and subject.component else SH.AbstractResult
    if subject:
        yield SH.focusNode, subject.focus
        if subject.path != SELF:
            yield SH.resultPath, writer.path(subject.path)
        if subject.value:
            yield SH.value, subject.value
        yield SH.sourceShape, subject.shape.name
        if subject.component:
            yield SH.sourceConstraintComponent, subject.component
            yield SH.resultSeverity, subject.shape.severity
    yield SH.resultMessage, literal(tree.text)


def _write(syntax: pyoxigraph.RdfFormat, listing: Listing, stream: TextIO) -> None:
    lines = "".join(_lines(listing))
    triples = pyoxigraph.parse(lines, pyoxigraph.RdfFormat.N_TRIPLES, lenient=True)
    text = pyoxigraph.serialize(triples, format=syntax, prefixes=_prefixes(listing))
    stream.write((text or b"").decode().rstrip("\n") + "\n")


def _lines(listing: Listing) -> Iterator[str]:
    return (f"{subject} {predicate} {value} .\n" for subject, predicate, value in report_triples(listing))


def write_ntriples(listing: Listing, stream: TextIO) -> None:
    stream.writelines(_lines(listing))


write_turtle = partial(_write, pyoxigraph.RdfFormat.TURTLE)
write_rdfxml = partial(_write, pyoxigraph.RdfFormat.RDF_XML)
write_jsonld = partial(_write, pyoxigraph.RdfFormat.JSON_LD)


def _prefixes(listing: Listing) -> dict[str, str]:
    def is_valid(base: str) -> bool:
        try:
            return bool(pyoxigraph.NamedNode(base))
        except ValueError:
            return False

    namespaces = {**listing.plan.schema.prefixes.namespaces, **WELL_KNOWN}
    return {prefix: base for prefix, base in namespaces.items() if is_valid(base)}


def to_graph(listing: Listing, triples: Iterable[Triple]) -> "rdflib.Graph":
    """The triples with the report's prefixes, and the caller's own blank nodes."""
    from ...rdf.rdflib_graphs import as_graph

    graph = as_graph(triples, dict(listing.findings.blank_nodes))
    for prefix, base in _prefixes(listing).items():
        graph.bind(prefix, base)
    return graph
