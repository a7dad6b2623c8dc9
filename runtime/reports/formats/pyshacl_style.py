"""The report laid out as pySHACL's is, for the code and the people that read that."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import TYPE_CHECKING

from ....compiler.rdf.document import Document
from ....compiler.rdf.terms import RDF, SH, XSD, Term, Triple, is_blank, is_literal, local_name, split_literal
from ....compiler.shapes.paths import SELF
from ....compiler.support.graphs import reachable
from ...explanations.tree import drawn
from ..listing import Listing
from ..result import Kind
from .w3c import report_triples, to_graph

if TYPE_CHECKING:
    import rdflib

_DEEPEST_SHOWN = 3


class PyshaclStyle:
    """Anonymous shapes are spelt out in the text and copied into the graph, since their labels say nothing."""

    def __init__(self, listing: Listing, shapes: Iterable[Document]) -> None:
        self._listing = listing
        self._about: dict[Term, list[Triple]] = defaultdict(list)
        for triple in (triple for document in shapes for triple in document.triples if is_blank(triple[0])):
            self._about[triple[0]].append(triple)
        self._source = cache(lambda term: self._spelt(term, _DEEPEST_SHOWN))

    def graph(self) -> "rdflib.Graph":
        kinds = [group.kind for group in self._listing.groups()]
        sources = [kind.shape.name for kind in kinds] + [_source_constraint(kind) for kind in kinds]
        described = reachable(sources, lambda node: [value for _, _, value in self._about.get(node, ())])
        copied = (triple for node in described for triple in self._about.get(node, ()))
        return to_graph(self._listing, [*report_triples(self._listing), *copied])

    def text(self) -> str:
        listing = self._listing
        entries = sorted(
            "".join(
                self._entry(group.kind, focus, value, [branches + tree.text for branches, _, tree in drawn(causes)])
            )
            for group in listing.groups()
            for focus, value, causes in zip(group.foci, group.values, listing.details(group), strict=True)
        )
        count = f"Results ({len(entries)}):\n" if entries else ""
        return f"Validation Report\nConforms: {listing.conforms}\n{count}{''.join(entries)}"

    def _entry(self, kind: Kind, focus: Term, value: Term, details: Sequence[str]) -> Iterator[str]:
        heading = "Constraint Violation" if kind.shape.severity == SH.Violation else "Validation Result"
        yield f"{heading} in {local_name(kind.component)} ({kind.component[1:-1]}):\n"
        fields = {
            "Severity": self._term(kind.shape.severity),
            "Source Shape": self._source(kind.shape.name),
            "Focus Node": self._term(focus),
            "Value Node": value and self._term(value),
            "Result Path": "" if kind.path == SELF else self._listing.wording.path(kind.path),
            "Source Constraint": self._source(_source_constraint(kind)),
            "Message": self._listing.message(kind),
        }
        yield from (f"\t{name}: {text}\n" for name, text in fields.items() if text)
        if details:
            yield "\tDetails:\n"
            yield from (f"\t\t{line}\n" for line in details)

    def _spelt(self, term: Term, depth: int) -> str:
        if not is_blank(term) or term not in self._about:
            return self._term(term)
        if not depth:
            return "[ ... ]"
        if members := self._members(term):
            return f"( {' '.join(self._spelt(member, depth - 1) for member in members)} )"
        pairs = sorted(f"{self._term(p)} {self._spelt(value, depth - 1)}" for _, p, value in self._about[term])
        return f"[ {' ; '.join(pairs)} ]"

    def _members(self, head: Term) -> list[Term]:
        def values(cell: Term, predicate: Term) -> list[Term]:
            return [value for _, used, value in self._about.get(cell, ()) if used == predicate]

        cells = reachable([head], lambda cell: values(cell, RDF.rest))
        return [member for cell in cells for member in values(cell, RDF.first)]

    def _term(self, term: Term) -> str:
        if not is_literal(term):
            return self._listing.wording.term(term)
        lexical, datatype, language = split_literal(term)
        if language:
            return f'Literal("{lexical}", lang={language})'
        typed = "" if datatype == XSD.string else f", datatype={self._term(datatype)}"
        return f'Literal("{lexical}"{typed})'


def _source_constraint(kind: Kind) -> Term:
    return (kind.constraint and kind.constraint.source) or ""
