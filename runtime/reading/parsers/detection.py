"""Finds the syntax of a file, reads it with the full parser, and warns of what looks like a mistake."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TypeVar

from ....compiler.support.errors import Diagnostics, Location
from ...options import ReadOptions
from ..files.streams import InputFile, SyntaxFault
from ..syntaxes import JSON_LD, N_QUADS, N_TRIPLES, RDF_XML, Syntax, candidates, syntax_by_suffix, syntax_named
from .nquads import warn_of_suspects
from .parsing import Batch, Context, checked, parse, parse_lines, with_line

_Result = TypeVar("_Result")

# A file with less text than this is tried in each syntax that it may be in. A larger one is judged by its start.
TRIED_WHOLE = 2 << 20

_HEAD = 1 << 12
_LONG_HEAD = 1 << 16
_FIRST_STATEMENT = re.compile(rb"(?<![^\r\n])[ \t]*[^#\s][^\r\n]*")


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
        parser = parse_lines if self.syntax in (N_TRIPLES, N_QUADS) else parse
        try:
            for batch in parser(self.prepared(advance), self.syntax, self.start(), self.file.name):
                self.note(bool(batch.quads), batch.suspects)
                yield batch
        except SyntaxFault as fault:
            raise self.with_line(fault) from None

    def prepared(self, advance: Callable[[int], None] | None = None) -> Iterator[bytes]:
        """The text as the RDF parser must get it. Each line keeps its number."""
        blocks = checked(self.file.blocks(advance=advance), self.file.name)
        return self.syntax.prepare(blocks, self.file, self.options, self.diagnostics)

    def start(self) -> Context:
        return Context(self.file.base)

    def with_line(self, fault: SyntaxFault) -> SyntaxFault:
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
        self.has_triples |= has_triples
        self.suspects |= dict.fromkeys(suspects)

    def warn(self) -> None:
        """Call this when the whole file has been parsed."""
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
    from ..syntaxes import refuse_lookalike

    refuse_lookalike(file.head(_LONG_HEAD), file.name)
    raise _likeliest(faults)


def parser_by_start(file: InputFile, options: ReadOptions, diagnostics: Diagnostics) -> FileParser:
    """For a reader that cannot try a second syntax."""
    return next(_parsers(file, options, diagnostics, 0))


def _parsers(file: InputFile, options: ReadOptions, diagnostics: Diagnostics, tried_whole: int) -> Iterator[FileParser]:
    if stated := file.format or options.format:
        yield FileParser(file, syntax_named(stated), options, diagnostics)
        return
    syntaxes = _syntaxes(file)
    if len(syntaxes) > 1 and not has_less_text(file, tried_whole):
        yield FileParser(file, _best_for_start(file, syntaxes), options, diagnostics, is_guess=True)
    else:
        for syntax in syntaxes:
            yield FileParser(file, syntax, options, diagnostics, is_one_of_several=len(syntaxes) > 1)


def has_less_text(file: InputFile, size: int) -> bool:
    """Whether the file is smaller than `size` bytes, both as it is stored and decompressed."""
    return file.size < size and len(file.head(size)) < size


def _syntaxes(file: InputFile) -> tuple[Syntax, ...]:
    head = file.head(_HEAD)
    syntaxes = candidates(file.suffix, head)
    likeliest = syntaxes[0]
    # A file that is named N-Triples and starts so is held to that, though Turtle would pass some of its mistakes.
    if likeliest in (N_TRIPLES, N_QUADS) and file.suffix in likeliest.suffixes:
        statement = _FIRST_STATEMENT.search(head)
        if statement and _first_fault(statement[0], likeliest, file) == math.inf:
            return (likeliest,)
    return syntaxes


def _best_for_start(file: InputFile, syntaxes: tuple[Syntax, ...]) -> Syntax:
    head = file.head(_LONG_HEAD)
    reached = []
    for syntax in syntaxes:
        reached.append(_first_fault(head, syntax, file))
        if reached[-1] == math.inf:
            break
    return next(syntax for syntax, line in zip(syntaxes, reached, strict=False) if line >= max(reached) - 1)


def _first_fault(head: bytes, syntax: Syntax, file: InputFile) -> float:
    """The line of the first fault. A statement that runs past the end of the head is none."""
    if syntax in (RDF_XML, JSON_LD):
        return 0  # their first bytes would have shown them
    try:
        list(parse([head, b"\n"], syntax, Context(file.base), file.name))
    except SyntaxFault as fault:
        if fault.place.line and fault.place.line <= len(head.splitlines()):
            return fault.place.line
    return math.inf


def _likeliest(faults: list[SyntaxFault]) -> SyntaxFault:
    """The fault in the syntax that got furthest. Parsers may blame neighbouring lines for the same mistake."""
    furthest = max(fault.place.line or 0 for fault in faults)
    return next(fault for fault in faults if (fault.place.line or furthest) >= furthest - 1)
