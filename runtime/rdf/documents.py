"""Reads shapes files into memory, with the files that they import."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...compiler.rdf.document import Document
from ...compiler.rdf.terms import OWL, RDF, SH, Term, Triple, is_iri
from ...compiler.support.collector import no_collection
from ...compiler.support.errors import Diagnostics, Location, ShaclcError
from ..options.reading import Input, ReadOptions, Text
from .files import open_file, open_text
from .quads import split_quads
from .reading import Reading, read_whole
from .remote import mapped_file, may_retrieve, retrieve
from .scopes import BlankNodes, Labels, Scope
from .streams import suffix_of
from .syntaxes import SYNTAXES

__all__ = ["read_documents", "read_text", "suffix_of"]

MAX_IMPORTS = 1_000

ACCEPT = ", ".join(f"{syntax.media_type};q={1 - rank / 10:.1f}" for rank, syntax in enumerate(SYNTAXES))
_IMPORTS, _TYPE, _ONTOLOGY, _VERSION, _DECLARE = OWL.imports, RDF.type, OWL.Ontology, OWL.versionIRI, SH.declare
_BUILT_IN = frozenset({SH.base.rstrip("#")})  # importing the SHACL vocabulary adds no constraint


def read_text(given: Path | Text) -> str:
    """A text file, decompressed and decoded."""
    return (open_file(given) if isinstance(given, Path) else open_text(given)).text()


def read_documents(
    inputs: Sequence[Input], scopes: BlankNodes, options: ReadOptions, diagnostics: Diagnostics
) -> list[Document]:
    """The shapes inputs, then what they import. All their graphs are read: `options.graph` is for the data."""
    waiting = deque(scopes.for_shapes(given) for given in inputs)
    documents: dict[str, Document] = {}
    present = set(_BUILT_IN)
    imports: deque[tuple[Triple, Document, str]] = deque()
    skipped: dict[str, tuple[Triple, Document]] = {}
    while waiting or imports:
        if waiting:
            scope = waiting.popleft()
            if scope.name not in documents:
                document = documents[scope.name] = _read(scope, options, diagnostics)
                base = scope.source.base if scope.source else "file:"
                present |= {_key(name) for name in (f"<{base}>", *_ontologies(document))}
                imports += [(t, document, base) for t in document.triples if t[1] == _IMPORTS and is_iri(t[2])]
            continue
        options = replace(options, format=None)  # it speaks of the inputs that the user named
        triple, document, base = imports.popleft()
        address = triple[2][1:-1]
        if _key(triple[2]) in present:
            continue
        if not may_retrieve(address, options):
            skipped.setdefault(_key(triple[2]), (triple, document))
            continue
        if len(documents) >= len(inputs) + MAX_IMPORTS:
            raise ShaclcError(f"more imports than the limit of {MAX_IMPORTS}", document.locate(triple))
        present.add(_key(triple[2]))
        source = retrieve(address, "the import", ACCEPT, base, options, Location(document.name))
        waiting.append(scopes.for_shapes(mapped_file(address, options) or Path(source.name), source))
    _note_skipped([entry for key, entry in skipped.items() if key not in present], diagnostics)
    return list(documents.values())


def _key(ontology: Term) -> str:
    return ontology[1:-1].rstrip("#/")


def _ontologies(document: Document) -> set[Term]:
    """The names under which a document may be imported. SHACL-SPARQL imports nodes that declare prefixes."""
    return {
        value if predicate == _VERSION else subject
        for subject, predicate, value in document.triples
        if predicate in (_VERSION, _DECLARE) or (value == _ONTOLOGY and predicate == _TYPE)
    }


def _note_skipped(skipped: Sequence[tuple[Triple, Document]], diagnostics: Diagnostics) -> None:
    if not skipped:
        return
    names = ", ".join(triple[2] for triple, _ in skipped[:3])
    more = f" and {len(skipped) - 3} more" if len(skipped) > 3 else ""
    diagnostics.warn(
        f"owl:imports is not followed for {names}{more}; "
        "pass --allow-remote to fetch imports, or --map IRI=FILE to read a local copy",
        Location(skipped[0][1].name),  # a line would cost a second parse on every run
    )


def _read(scope: Scope, options: ReadOptions, diagnostics: Diagnostics) -> Document:
    if scope.source is None:
        from .graphs import graph_document

        return graph_document(scope)
    name = scope.source.name
    reading, batches = read_whole(scope.source, options, diagnostics)
    labels = Labels(scope)
    with no_collection():
        triples = [triple for batch in batches for triple in split_quads(batch.quads, labels)]
    return Document(name, triples, batches[-1].context.prefixes, _Locator(reading, scope, triples))


class _Locator:
    """Finds the line of a triple by parsing the file again, only about as far as that triple."""

    def __init__(self, reading: Reading, scope: Scope, triples: Sequence[Triple]) -> None:
        self._reading, self._numbered, self._triples = reading, scope.numbered_prefix, triples
        self._lines: dict[Triple, int] = {}
        self._parsed = 0

    def __call__(self, triple: Triple) -> Location:
        if triple not in self._lines and self._parsed < len(self._triples):
            self._parse(max(self._triples.index(triple) + 1, 4 * self._parsed))  # so that many calls take linear time
        return Location(self._reading.source.name, self._lines.get(triple))

    def _parse(self, count: int) -> None:
        described: dict[Term, int] = {}
        for triple, line in zip(self._triples[:count], self._reading.lines(), strict=False):
            described.setdefault(triple[0], line)
            # A triple that points at `[ ... ]` is complete at the closing bracket, but is looked for at the top.
            nested = triple[2].startswith(self._numbered)
            self._lines.setdefault(triple, described.get(triple[2], line) if nested else line)
        self._parsed = count
