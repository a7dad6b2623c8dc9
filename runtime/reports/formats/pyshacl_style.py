"""Gives the report as the graph and the text that pySHACL returns, for the code and the people that expect those."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from ....compiler.rdf.prefixes import Prefixes
from ....compiler.rdf.terms import (
    RDF,
    SH,
    XSD,
    Document,
    Term,
    Triple,
    is_blank,
    is_iri,
    is_literal,
    local_name,
    split_literal,
)
from ....compiler.shapes.paths import SELF
from ....compiler.support.graphs import reachable
from ....compiler.support.memo import memoized
from ....compiler.support.words import without_controls
from ...explanations.nesting import NestedResults
from ...explanations.tree import Subject, Tree
from ...sources.shapes import Compiled
from ..listing import Listing
from ..result import ResultBatch
from .w3c import ROOT, head_triples, result_triples, to_graph

if TYPE_CHECKING:
    import rdflib

_DEEPEST_SHOWN = 3
_MOST_BYTES_FOR_PREFIXES = 1 << 20  # a larger file is not read again just for shorter names
# pySHACL has one class for the two, and its text goes by the class.
_HEADING_NAMES = dict.fromkeys(
    (SH.QualifiedMinCountConstraintComponent, SH.QualifiedMaxCountConstraintComponent),
    "QualifiedValueShapeConstraintComponent",
)


class _ShapesCache:
    """What all reports on the same shapes share: the triples of their blank nodes, and the text of their terms."""

    def __init__(self, documents: Iterable[Document]) -> None:
        self._documents = documents
        self.spellings: dict[Term, str] = {}

    @cached_property
    def about(self) -> Mapping[Term, Sequence[Triple]]:
        """The triples of each blank node."""
        about: dict[Term, list[Triple]] = defaultdict(list)
        for triple in (triple for document in self._documents for triple in document.triples if is_blank(triple[0])):
            about[triple[0]].append(triple)
        return about


@memoized
def _shared_by_reports(shapes: Compiled) -> _ShapesCache:
    return _ShapesCache(shapes.documents)


class PyshaclStyle:
    """Builds pySHACL's results graph and results text from a listing.

    Blank nodes are spelt out in the text and copied into the graph, since their labels say nothing.
    """

    def __init__(self, listing: Listing, shapes: Compiled) -> None:
        self._listing = listing
        self._shapes = _shared_by_reports(shapes)
        self._spellings: dict[Term, str] = {}
        self._batches = list(listing.batches())
        self._details = {id(batch): self._nested(batch) for batch in self._batches}

    def graph(self) -> "rdflib.Graph":
        listing = self._listing
        triples = [
            *head_triples(listing),
            *result_triples(listing, self._batches, lambda each: self._details[id(each)]),
        ]
        mentioned = (value for _, _, value in triples if value[0] == "_" and not value.startswith(ROOT))
        described = reachable(mentioned, lambda node: [value for _, _, value in self._about(node)])
        return to_graph(listing, [*triples, *(triple for node in described for triple in self._about(node))])

    def text(self) -> str:
        entries = []
        for batch in self._batches:
            result_type, message = batch.type, self._listing.message(batch.type)
            source = (result_type.constraint and result_type.constraint.source) or ""
            for focus, value, causes in zip(batch.foci, batch.values, self._details[id(batch)], strict=True):
                result = Tree(
                    message, Subject(focus, result_type.shape, result_type.component, result_type.path, value), causes
                )
                entries.append("".join(self._entry(result, "", source)))
        count = f"Results ({len(entries)}):\n" if entries else ""
        results = without_controls("".join(sorted(entries)))
        return f"Validation Report\nConforms: {self._listing.conforms}\n{count}{results}"

    def _nested(self, batch: ResultBatch) -> list[tuple[Tree, ...]]:
        """Return the nested results below each result of the batch. Only those of sh:node have any."""
        constraint = batch.type.constraint
        if not constraint or constraint.component != SH.NodeConstraintComponent:
            return [()] * len(batch)
        return [self._nested_results.below(constraint, value) for value in batch.values]

    @cached_property
    def _nested_results(self) -> NestedResults:
        return NestedResults(self._listing.findings.outcome.finished(), self._listing.wording)

    def _entry(self, result: Tree, indent: str, source: Term = "") -> Iterator[str]:
        """Yield the lines of text for one result and for those nested in it."""
        subject = result.subject
        assert subject and subject.component
        heading = "Constraint Violation" if subject.shape.severity == SH.Violation else "Validation Result"
        name = _HEADING_NAMES.get(subject.component) or local_name(subject.component)
        yield f"{indent}{heading} in {name} ({subject.component[1:-1]}):\n"
        fields = {
            "Severity": self._shape_term_text(subject.shape.severity),
            "Source Shape": self._shape_term_text(subject.shape.name),
            "Focus Node": self._data_term_text(subject.focus),
            "Value Node": self._data_term_text(subject.value or ""),
            "Result Path": "" if subject.path == SELF else self._listing.wording.path(subject.path),
            "Source Constraint": self._shape_term_text(source),
            "Message": result.text,
        }
        yield from (f"{indent}\t{name}: {text}\n" for name, text in fields.items() if text)
        if result.causes:
            yield f"{indent}\tDetails:\n"
            yield from (line for cause in result.causes for line in self._entry(cause, f"{indent}\t\t"))

    def _about(self, node: Term) -> Sequence[Triple]:
        """Return the triples of a blank node. The data is read again only for a node that the shapes lack."""
        if not is_blank(node):
            return ()
        return self._shapes.about.get(node) or self._in_data.get(node, ())

    @cached_property
    def _in_data(self) -> Mapping[Term, Sequence[Triple]]:
        return self._listing.origins.blank_node_triples()

    @cached_property
    def _shorten_as_data(self) -> Callable[[Term], str]:
        return Prefixes(self._listing.origins.prefixes(_MOST_BYTES_FOR_PREFIXES)).shorten

    def _data_term_text(self, term: Term) -> str:
        """Return the text for a term of the data, which is cached for this report."""
        if term not in self._spellings:
            self._spellings[term] = term and self._spell_out(term, _DEEPEST_SHOWN, self._name)
        return self._spellings[term]

    def _shape_term_text(self, term: Term) -> str:
        """Return the text for a term of the shapes, which is cached for all reports on them."""
        if term not in self._shapes.spellings:
            self._shapes.spellings[term] = term and self._spell_out(term, _DEEPEST_SHOWN, self._listing.wording.term)
        return self._shapes.spellings[term]

    def _spell_out(self, term: Term, depth: int, name: Callable[[Term], str]) -> str:
        """Write a term as pySHACL does, with a blank node as its list or its properties, down to a depth."""
        if not is_blank(term):
            return _literal(term, name) if is_literal(term) else name(term)
        if not (triples := self._about(term)):
            return "[ ]"
        if not depth:
            return "[ ... ]"
        if members := self._members(term):
            return f"( {' '.join(self._spell_out(member, depth - 1, name) for member in members)} )"
        values: dict[str, set[str]] = defaultdict(set)
        for _, predicate, value in triples:
            values[name(predicate)].add(self._spell_out(value, depth - 1, name))
        pairs = (f"{predicate} {', '.join(sorted(values[predicate]))}" for predicate in sorted(values))
        return f"[ {' ; '.join(pairs)} ]"

    def _members(self, head: Term) -> list[Term]:
        """Return the members of the RDF list that starts at a node, or none if it is no list."""

        def values(cell: Term, predicate: Term) -> list[Term]:
            return [value for _, used, value in self._about(cell) if used == predicate]

        cells = reachable([head], lambda cell: values(cell, RDF.rest))
        return [member for cell in cells for member in values(cell, RDF.first)]

    def _name(self, term: Term) -> str:
        name = self._listing.wording.term(term)
        return self._shorten_as_data(term) if is_iri(name) else name


def _literal(term: Term, name: Callable[[Term], str]) -> str:
    lexical, datatype, language = split_literal(term)
    if language:
        return f'Literal("{lexical}", lang={language})'
    return f'Literal("{lexical}")' if datatype == XSD.string else f'Literal("{lexical}", datatype={name(datatype)})'
