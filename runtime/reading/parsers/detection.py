"""Finds the syntax of a file, reads it with the full parser, and warns of what looks like a mistake."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TypeVar

from ....compiler.support.errors import Diagnostics, Location, ShaclcError
from ...options import ReadOptions
from ..files.streams import InputFile, SyntaxFault
from ..syntaxes import JSON_LD, N_TRIPLES, RDF_XML, Syntax, candidates, syntax_by_suffix, syntax_named
from .nquads import warn_of_suspects
from .parsing import Batch, Context, checked, parse, parse_lines, with_line

_Result = TypeVar("_Result")

# A file with less text than this is tried in each syntax that it may be in. A larger one is judged by its start.
TRIED_WHOLE = 2 << 20

_HEAD = 1 << 12
_LONG_HEAD = 1 << 16
_FIRST_STATEMENT = re.compile(rb"(?<![^\r\n])[ \t]*[^#\s][^\r\n]*")


_PROLOG = rb"(?:\s|<\?.*?\?>|<!--.*?-->)*+"
_BEFORE_ROOT = _PROLOG + rb"(?:<!DOCTYPE[^\[>]*(?:\[.*?\])?\s*>" + _PROLOG + rb")?"
_COMMENTS = rb"(?:\s|#[^\r\n]*)*+"
_SAVE_AS_RDF = "which is not RDF; save the ontology as Turtle or RDF/XML"

# Formats that are often taken for RDF: how each starts, and what to tell the user.
_LOOKALIKES = (
    (
        _PROLOG + rb"(?i:<!DOCTYPE\s+html|<(?:html|head|body)[\s>])",
        "is an HTML page, not RDF; if it was downloaded, fetch the raw file instead",
    ),
    (rb"version https://git-lfs\.", "is a Git LFS pointer, not the file itself; run `git lfs pull`"),
    (
        _BEFORE_ROOT + rb"<(?:\w+:)?Ontology\b[^>]*?(?:ontologyIRI\s*=|>" + _PROLOG + rb"<(?:\w+:)?(?:Prefix|Declar))",
        f"is OWL/XML, {_SAVE_AS_RDF}",
    ),
    (_COMMENTS + rb"(?:Prefix|Ontology)\s*\(", f"is in OWL's functional syntax, {_SAVE_AS_RDF}"),
    (_COMMENTS + rb"(?:Prefix:\s+[\w.-]*:\s*<|Ontology:\s)", f"is in OWL's Manchester syntax, {_SAVE_AS_RDF}"),
    (_BEFORE_ROOT + rb"<(?:TriX|trix)[\s>]", "is TriX, which is not supported; convert it to TriG or N-Quads"),
    (_BEFORE_ROOT + rb"<sparql[\s>]", "holds the results of a SELECT or ASK query, not RDF; use CONSTRUCT"),
    (rb"\$HDT", "is HDT, which is not supported; convert it to N-Triples"),
    (rb"%PDF-", "is a PDF document, not RDF"),
    (rb"PK\x03\x04", "is a zip archive, which can be given as an input but cannot be referred to by another file"),
)


@dataclass(slots=True)
class FileParser:
    """Parses a file as one syntax, and collects what there is to warn of."""

    file: InputFile
    syntax: Syntax
    options: ReadOptions
    diagnostics: Diagnostics
    is_guess: bool = False  # whether only the start of the file chose the syntax
    is_one_of_several: bool = False  # whether another syntax is tried if this one fails
    has_triples: bool = False
    suspects: dict[str, None] = field(default_factory=dict)

    def batches(self, advance: Callable[[int], None] | None = None) -> Iterator[Batch]:
        """Parse the file, and yield its triples as canonical N-Quads, a few thousand at a time."""
        try:
            for batch in self._parsed(advance):
                self.note(bool(batch.quads), batch.suspects)
                yield batch
        except SyntaxFault as fault:
            raise self.with_line(fault) from None

    def _parsed(self, advance: Callable[[int], None] | None) -> Iterator[Batch]:
        if self.file.parsed and (batches := self.file.parsed(self.syntax.name)):
            return batches
        if self.syntax == JSON_LD:
            from .jsonld import json_batches

            blocks = checked(self.file.blocks(advance=advance), self.file.name)
            return json_batches(blocks, self.file, self.options, self.diagnostics)
        parser = parse_lines if self.syntax.is_line_based else parse
        return parser(self.prepared(advance), self.syntax, self.start(), self.file.name)

    def prepared(self, advance: Callable[[int], None] | None = None) -> Iterator[bytes]:
        """Yield the text, rewritten where its syntax needs that for the RDF parser. Each line keeps its number."""
        blocks = checked(self.file.blocks(advance=advance), self.file.name)
        if self.syntax == RDF_XML:
            from .rdfxml import plain_xml

            return plain_xml(blocks, self.file, self.options)
        if self.syntax == JSON_LD:
            from .jsonld import local_json

            return local_json(blocks, self.file, self.options, self.diagnostics)
        return blocks

    def start(self) -> Context:
        """Return the parser's context at the start of the file."""
        return Context(self.file.base)

    def with_line(self, fault: SyntaxFault) -> SyntaxFault:
        """Return the fault with its line, which is found by parsing again if it is missing."""
        if fault.place.line or self.syntax == JSON_LD:  # whose parser reads to the end before it says anything
            return fault
        return with_line(fault, self.prepared(), self.syntax, self.start())

    def with_format_hint(self, fault: SyntaxFault) -> SyntaxFault:
        """Say that the syntax was a guess, where the name gave no hint and other syntaxes begin alike."""
        if not self.is_guess or self.syntax != N_TRIPLES or syntax_by_suffix(self.file.suffix):
            return fault
        hint = "the file begins as N-Triples; if it is something else, say so with --input-format"
        return SyntaxFault(f"{fault.cause} ({hint})", fault.place)

    def note(self, has_triples: bool, suspects: Iterable[str]) -> None:
        """Record what a part of the file held, for `warn`."""
        self.has_triples |= has_triples
        self.suspects |= dict.fromkeys(suspects)

    def warn(self) -> None:
        """Warn of an empty file, a misleading suffix and suspect IRIs.

        Call this when the whole file has been parsed.
        """
        named, at = syntax_by_suffix(self.file.suffix), Location(self.file.name)
        if not self.has_triples:
            if not self.file.head(_LONG_HEAD).strip():
                self.diagnostics.warn("is empty", at)
        elif named and named != self.syntax and not self.options.format:
            self.diagnostics.warn(f"read as {self.syntax.title}, though its name says {named.title}", at)
        warn_of_suspects(list(self.suspects), self.file.find, self.diagnostics)


def read_file(
    file: InputFile, options: ReadOptions, diagnostics: Diagnostics, read: Callable[[FileParser], _Result]
) -> _Result:
    """Call `read` with each syntax that the file may be in, until one raises no `SyntaxFault`."""
    faults = []
    for parser in _parsers(file, options, diagnostics, TRIED_WHOLE):
        try:
            result = read(parser)
        except SyntaxFault as fault:
            faults.append(parser.with_format_hint(fault))
        else:
            parser.warn()
            return result
    _refuse_lookalike(file.head(_LONG_HEAD), file.name)
    raise _likeliest(faults)


def parser_by_start(file: InputFile, options: ReadOptions, diagnostics: Diagnostics) -> FileParser:
    """Return a parser for the syntax that the file's start suggests, for a reader that cannot try a second."""
    return next(_parsers(file, options, diagnostics, 0))


def has_less_text(file: InputFile, size: int) -> bool:
    """Return whether the file is smaller than `size` bytes, both as it is stored and decompressed."""
    return file.size < size and len(file.head(size)) < size


def _parsers(file: InputFile, options: ReadOptions, diagnostics: Diagnostics, tried_whole: int) -> Iterator[FileParser]:
    """Yield a parser for each syntax to try. A file of `tried_whole` bytes or more gets only one."""
    if stated := file.format or options.format:
        yield FileParser(file, syntax_named(stated), options, diagnostics)
        return
    syntaxes = _syntaxes(file)
    if len(syntaxes) > 1 and not has_less_text(file, tried_whole):
        yield FileParser(file, _best_for_start(file, syntaxes), options, diagnostics, is_guess=True)
    else:
        for syntax in syntaxes:
            yield FileParser(file, syntax, options, diagnostics, is_one_of_several=len(syntaxes) > 1)


def _syntaxes(file: InputFile) -> tuple[Syntax, ...]:
    head = file.head(_HEAD)
    syntaxes = candidates(file.suffix, head)
    likeliest = syntaxes[0]
    # A file that is named N-Triples and starts so is held to that, though Turtle would pass some of its mistakes.
    if likeliest.is_line_based and file.suffix in likeliest.suffixes:
        statement = _FIRST_STATEMENT.search(head)
        if statement and _first_fault(statement[0], likeliest, file) == math.inf:
            return (likeliest,)
    return syntaxes


def _best_for_start(file: InputFile, syntaxes: tuple[Syntax, ...]) -> Syntax:
    """Return the first of the syntaxes that parse furthest into the file's start, give or take a line."""
    head = file.head(_LONG_HEAD)
    reached = []
    for syntax in syntaxes:
        reached.append(_first_fault(head, syntax, file))
        if reached[-1] == math.inf:
            break
    return next(syntax for syntax, line in zip(syntaxes, reached, strict=False) if line >= max(reached) - 1)


def _first_fault(head: bytes, syntax: Syntax, file: InputFile) -> float:
    """Return the line of the first syntax error in the head, or infinity if there is none.

    A statement that runs past the end of the head is no error.
    """
    if not syntax.is_turtle_family:
        return 0  # their first bytes would have shown them
    try:
        list(parse([head, b"\n"], syntax, Context(file.base), file.name))
    except SyntaxFault as fault:
        if fault.place.line and fault.place.line <= len(head.splitlines()):
            return fault.place.line
    return math.inf


def _likeliest(faults: list[SyntaxFault]) -> SyntaxFault:
    """Return the fault of the syntax that got furthest. Parsers may blame neighbouring lines for one mistake."""
    furthest = max(fault.place.line or 0 for fault in faults)
    return next(fault for fault in faults if (fault.place.line or furthest) >= furthest - 1)


def _refuse_lookalike(head: bytes, name: str) -> None:
    """Raise an error that names the file's format, if it is one that is often taken for RDF.

    Call this only for a file that could not be read, as the patterns take a while to compile.
    """
    for pattern, message in _LOOKALIKES:
        if re.match(pattern, head, re.DOTALL):
            raise ShaclcError(message, Location(name)) from None
