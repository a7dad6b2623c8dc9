"""Reads shapes files into memory, with the files that they import."""

from bisect import bisect_left
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import accumulate
from pathlib import Path

from ...compiler.rdf.terms import OWL, RDF, SH, Document, Term, Triple, is_iri
from ...compiler.support.collector import no_collection
from ...compiler.support.errors import Diagnostics, Location, ShaclcError
from ..options import ReadOptions, Text
from .files.opening import open_file, open_text, retrieve
from .files.streams import InputFile, SyntaxFault
from .parsers.detection import FileParser, read_file
from .parsers.nquads import split_quads, split_triples
from .parsers.parsing import parse_with_offsets
from .scopes import BlankNodes, Labels, Opened, Scope
from .syntaxes import JSON_LD, SYNTAXES

MAX_IMPORTS = 1_000
_CALLS_BY_SEARCH = 8  # after so many, an index is cheaper

ACCEPT = ", ".join(f"{syntax.media_type};q={1 - rank / 10:.1f}" for rank, syntax in enumerate(SYNTAXES))
_IMPORTS, _TYPE, _ONTOLOGY, _VERSION, _DECLARE = OWL.imports, RDF.type, OWL.Ontology, OWL.versionIRI, SH.declare
_BUILT_IN = frozenset({SH.base.rstrip("#")})  # importing the SHACL vocabulary adds no constraint


def read_text(given: Path | Text) -> str:
    """Return the text of a file, decompressed and decoded."""
    return (open_file(given) if isinstance(given, Path) else open_text(given)).text()


def read_documents(
    inputs: Sequence[Opened],
    scopes: BlankNodes,
    options: ReadOptions,
    diagnostics: Diagnostics,
    others: Sequence[tuple[Document, InputFile]] = (),
) -> list[Document]:
    """Read the shapes inputs, and then the files that they import.

    All their graphs are read, as `options.graphs` is for the data. `others` are shapes inputs in a syntax that is not
    RDF. They come last, and may import or be imported too.
    """
    documents: list[Document] = []
    present = set(_BUILT_IN)
    imports: deque[tuple[Triple, Document, str]] = deque()
    skipped: dict[str, tuple[Triple, Document]] = {}

    def note(document: Document, file: InputFile | None) -> None:
        base = file.base if file else "file:"
        present.update(_key(name) for name in (f"<{base}>", *_ontologies(document)))
        imports.extend((t, document, base) for t in document.triples if t[1] == _IMPORTS and is_iri(t[2]))

    def read(opened: Sequence[Opened], options: ReadOptions) -> None:
        for scope in scopes.for_shapes(opened):
            documents.append(_read_document(scope, options, diagnostics))
            note(documents[-1], scope.file)

    read(inputs, options)
    for document, file in others:
        note(document, file)
    while imports:
        triple, document, base = imports.popleft()
        address = triple[2][1:-1]
        if _key(triple[2]) in present:
            continue
        if not options.may_retrieve(address):
            skipped.setdefault(_key(triple[2]), (triple, document))
            continue
        if len(documents) >= len(inputs) + MAX_IMPORTS:
            raise ShaclcError(f"more imports than the limit of {MAX_IMPORTS}", document.locate(triple))
        present.add(_key(triple[2]))
        file = retrieve(address, "the import", ACCEPT, base, options, Location(document.name))
        # The format speaks of the inputs that the user named.
        read([(options.mapped_file(address) or Path(file.name), file)], replace(options, format=None))
    _note_skipped([entry for key, entry in skipped.items() if key not in present], diagnostics)
    return [*documents, *(document for document, _ in others)]


def _key(ontology: Term) -> str:
    return ontology[1:-1].rstrip("#/")


def _ontologies(document: Document) -> set[Term]:
    """Return the IRIs under which a document may be imported. SHACL-SPARQL imports nodes that declare prefixes."""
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
        Location(skipped[0][1].name),
    )


def _read_document(scope: Scope, options: ReadOptions, diagnostics: Diagnostics) -> Document:
    """Read one input into memory, with the line of each triple. Imports are not followed."""
    if scope.file is None:
        from .rdflib_graphs import graph_document

        return graph_document(scope, options, diagnostics)
    with no_collection():
        return read_file(scope.file, options, diagnostics, partial(_parse_document, scope))


def _parse_document(scope: Scope, parser: FileParser) -> Document:
    name, labels = parser.file.name, Labels(scope)
    try:
        batches, text, offsets = parse_with_offsets(b"".join(parser.prepared()), parser.syntax, parser.start(), name)
    except SyntaxFault as fault:
        raise parser.with_line(fault) from None
    triples: list[Triple] = []
    for batch in batches:
        parser.note(bool(batch.quads), batch.suspects)
        if parser.syntax.has_graphs:
            triples += [quad[:3] for quad in split_quads(batch.quads, labels)]
        else:
            triples += split_triples(batch.quads, labels)
    if parser.syntax == JSON_LD:  # its parser reads to the end before it gives a triple
        text, offsets = b"", []
    places = _Places(name, triples, text, offsets, scope)
    return Document(name, triples, batches[-1].context.prefixes, places, scope.file.base if scope.file else "")


class _Places:
    """Finds the line of a triple, from the offset that the parser had reached when it gave the triple."""

    def __init__(self, name: str, triples: list[Triple], text: bytes, offsets: list[int], scope: Scope) -> None:
        self._name, self._triples, self._text, self._offsets = name, triples, text, offsets
        self._numbered_prefix = scope.numbered_prefix
        self._calls = 0

    def __call__(self, triple: Triple) -> Location:
        self._calls += 1
        position = self._position(triple) if self._offsets else None
        if position is None:
            return Location(self._name)
        if self._calls <= _CALLS_BY_SEARCH:
            return Location(self._name, self._text.count(b"\n", 0, self._offsets[position] - 1) + 1)
        return Location(self._name, bisect_left(self._line_ends, self._offsets[position]) + 1)

    def _position(self, triple: Triple) -> int | None:
        if self._calls > _CALLS_BY_SEARCH:
            position = self._positions.get(triple)
        else:
            position = self._triples.index(triple) if triple in self._triples else None
        # A triple that points at `[ ... ]` is complete at the closing bracket, but is looked for at the opening one.
        if position is not None and triple[2].startswith(self._numbered_prefix):
            return min(position, self._first_described.get(triple[2], position))
        return position

    @cached_property
    def _positions(self) -> dict[Triple, int]:
        return dict(zip(reversed(self._triples), range(len(self._triples) - 1, -1, -1), strict=True))

    @cached_property
    def _first_described(self) -> dict[Term, int]:
        subjects = [triple[0] for triple in reversed(self._triples)]
        return dict(zip(subjects, range(len(subjects) - 1, -1, -1), strict=True))

    @cached_property
    def _line_ends(self) -> list[int]:
        return list(accumulate(len(line) + 1 for line in self._text.split(b"\n")))
