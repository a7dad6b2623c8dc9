"""The report laid out as pySHACL's is, for the code and the people that read that."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from ....compiler.rdf.document import Document
from ....compiler.rdf.prefixes import Prefixes
from ....compiler.rdf.terms import RDF, SH, XSD, Term, Triple, is_blank, is_iri, is_literal, local_name, split_literal
from ....compiler.shapes.paths import SELF
from ....compiler.support.graphs import reachable
from ...explanations.tree import drawn
from ..listing import Listing
from ..result import Kind
from .w3c import report_triples, to_graph

if TYPE_CHECKING:
    import rdflib

_DEEPEST_SHOWN = 3
_MOST_BYTES_FOR_PREFIXES = 1 << 20  # shorter names are not worth reading a large file again
# pySHACL has one class for the two, and its text goes by the class.
_HEADING_NAMES = dict.fromkeys(
    (SH.QualifiedMinCountConstraintComponent, SH.QualifiedMaxCountConstraintComponent),
    "QualifiedValueShapeConstraintComponent",
)


class PyshaclStyle:
    """Blank nodes are spelt out in the text and copied into the graph, since their labels say nothing."""

    def __init__(self, listing: Listing, shapes: Iterable[Document]) -> None:
        self._listing, self._shapes = listing, shapes
        self._groups = listing.groups()
        self._spellings: dict[Term, str] = {}

    def graph(self) -> "rdflib.Graph":
        mentioned = [
            node
            for group in self._groups
            for node in (group.kind.shape.name, _source_constraint(group.kind), *group.foci, *group.values)
        ]
        described = reachable(filter(is_blank, mentioned), lambda node: [value for _, _, value in self._about(node)])
        copied = (triple for node in described for triple in self._about(node))
        return to_graph(self._listing, [*report_triples(self._listing), *copied])

    def text(self) -> str:
        listing = self._listing
        entries = sorted(
            "".join(
                self._entry(group.kind, focus, value, [branches + tree.text for branches, _, tree in drawn(causes)])
            )
            for group in self._groups
            for focus, value, causes in zip(group.foci, group.values, listing.details(group), strict=True)
        )
        count = f"Results ({len(entries)}):\n" if entries else ""
        return f"Validation Report\nConforms: {listing.conforms}\n{count}{''.join(entries)}"

    def _entry(self, kind: Kind, focus: Term, value: Term, details: Sequence[str]) -> Iterator[str]:
        heading = "Constraint Violation" if kind.shape.severity == SH.Violation else "Validation Result"
        name = _HEADING_NAMES.get(kind.component) or local_name(kind.component)
        yield f"{heading} in {name} ({kind.component[1:-1]}):\n"
        fields = {
            "Severity": self._shown(kind.shape.severity),
            "Source Shape": self._shown(kind.shape.name),
            "Focus Node": self._shown(focus),
            "Value Node": self._shown(value),
            "Result Path": "" if kind.path == SELF else self._listing.wording.path(kind.path),
            "Source Constraint": self._shown(_source_constraint(kind)),
            "Message": self._listing.message(kind),
        }
        yield from (f"\t{name}: {text}\n" for name, text in fields.items() if text)
        if details:
            yield "\tDetails:\n"
            yield from (f"\t\t{line}\n" for line in details)

    def _about(self, node: Term) -> Sequence[Triple]:
        """The triples of a blank node. Only one of the data makes us read the data again."""
        if not is_blank(node):
            return ()
        return self._in_shapes.get(node) or self._in_data.get(node, ())

    @cached_property
    def _in_shapes(self) -> Mapping[Term, Sequence[Triple]]:
        about: dict[Term, list[Triple]] = defaultdict(list)
        for triple in (triple for document in self._shapes for triple in document.triples if triple[0][0] == "_"):
            about[triple[0]].append(triple)
        return about

    @cached_property
    def _in_data(self) -> Mapping[Term, Sequence[Triple]]:
        return self._listing.origins.blank_node_triples()

    @cached_property
    def _shorten_as_data(self) -> Callable[[Term], str]:
        return Prefixes(self._listing.origins.prefixes(_MOST_BYTES_FOR_PREFIXES)).shorten

    def _shown(self, term: Term) -> str:
        if term not in self._spellings:
            self._spellings[term] = term and self._spelt(term, _DEEPEST_SHOWN)
        return self._spellings[term]

    def _spelt(self, term: Term, depth: int) -> str:
        if not is_blank(term):
            return self._literal(term) if is_literal(term) else self._name(term)
        if not (triples := self._about(term)):
            return "[ ]"
        if not depth:
            return "[ ... ]"
        if members := self._members(term):
            return f"( {' '.join(self._spelt(member, depth - 1) for member in members)} )"
        values: dict[str, set[str]] = defaultdict(set)
        for _, predicate, value in triples:
            values[self._name(predicate)].add(self._spelt(value, depth - 1))
        pairs = (f"{predicate} {', '.join(sorted(values[predicate]))}" for predicate in sorted(values))
        return f"[ {' ; '.join(pairs)} ]"

    def _members(self, head: Term) -> list[Term]:
        def values(cell: Term, predicate: Term) -> list[Term]:
            return [value for _, used, value in self._about(cell) if used == predicate]

        cells = reachable([head], lambda cell: values(cell, RDF.rest))
        return [member for cell in cells for member in values(cell, RDF.first)]

    def _name(self, term: Term) -> str:
        name = self._listing.wording.term(term)
        return self._shorten_as_data(term) if is_iri(name) else name

    def _literal(self, term: Term) -> str:
        lexical, datatype, language = split_literal(term)
        if language:
            return f'Literal("{lexical}", lang={language})'
        typed = "" if datatype == XSD.string else f", datatype={self._name(datatype)}"
        return f'Literal("{lexical}"{typed})'


def _source_constraint(kind: Kind) -> Term:
    return (kind.constraint and kind.constraint.source) or ""
