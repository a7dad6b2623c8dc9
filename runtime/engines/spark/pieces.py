"""The pieces of the data that one task reads, checks and writes to the scratch folder. This runs on the executors."""

import codecs
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import polars as pl
import zstandard

from ....compiler.rdf.terms import Term
from ....compiler.support.errors import Location, ShaclcError
from ....compiler.support.records import record
from ...rdf.faults import SyntaxFault
from ...rdf.files import open_file
from ...rdf.parsing import Context, parse_piece
from ...rdf.scopes import KEPT_LABEL
from ...rdf.streams import InputFile, unreadable
from ...rdf.syntaxes import Syntax
from ...sources.files.bulk.lines import parse_lines
from ...sources.files.bulk.pieces import LINES_PIECE
from .tasks import publishing

UNNUMBERED = "?"  # starts a blank node whose number is known only once the whole file has been read

_FILE_ROWS = 1 << 20
_GROUP_ROWS = 1 << 15


@record
class Destination:
    predicates: frozenset[Term] | None  # those to keep; None for all
    triples: Path
    unnumbered: Path  # the triples with such a blank node
    labels: Path  # those blank nodes, wanted or not, with the places where they appear


@dataclass(slots=True)
class Summary:
    """All that the driver learns of a piece."""

    counts: Counter[Term] = field(default_factory=Counter)  # of the triples that were kept
    lines: int = 0
    labels: int = 0
    in_graph: bool = False
    slips: dict[str, None] = field(default_factory=dict)


@record
class Lines:
    """The lines of a file that start in a range of bytes, or all of them if it cannot be cut."""

    path: Path
    name: str
    size: int
    span: range | None
    syntax: Syntax
    graph: Term | None
    kept_prefix: str
    numbered_prefix: str

    def read(self, number: int, destination: Destination) -> Summary:
        """The line of a fault counts from the start of the piece."""
        source, output = open_file(self.path), _Output(number, destination)
        if source.size != self.size:
            raise ShaclcError("has changed, or is not the same file on every machine", Location(self.name))
        full = partial(parse_piece, syntax=self.syntax, context=Context(source.base), name=self.name)
        summary = output.summary
        for block in source.blocks(LINES_PIECE) if self.span is None else self._blocks(source, self.span):
            try:
                parsed = parse_lines(block, self.syntax.has_graphs, full)
            except SyntaxFault as fault:
                raise fault.on_line(summary.lines + (fault.place.line or 1)) from None
            summary.lines += parsed.lines
            summary.slips |= dict.fromkeys(parsed.slips)
            quads = parsed.quads.with_columns(self._labelled("s"), self._labelled("o"))
            output.note_labels(quads)
            output.add(quads.filter(pl.col("g") == self.graph) if self.graph else quads)
        return output.finish()

    def _blocks(self, source: InputFile, span: range) -> Iterator[bytes]:
        try:
            with source.open() as stream:
                if stream.read(len(codecs.BOM_UTF8)) != codecs.BOM_UTF8:
                    stream.seek(0)
                if span.start > stream.tell():  # the line that is under way belongs to an earlier piece
                    stream.seek(span.start - 1)
                    stream.readline()
                while (left := span.stop - stream.tell()) > 0 and (block := stream.read(min(left, LINES_PIECE))):
                    yield block if block.endswith(b"\n") else block + stream.readline()
        except OSError as error:
            raise unreadable(error, Location(self.name)) from None

    def _labelled(self, column: str) -> pl.Expr:
        term = pl.col(column)
        return (
            pl.when(~term.str.starts_with("_"))
            .then(term)
            .when(term.str.contains(f"^{KEPT_LABEL}$"))
            .then(self.kept_prefix + term.str.slice(2))
            .otherwise(f"{UNNUMBERED}{self.numbered_prefix} " + term)
            .alias(column)
        )


@record
class Parts:
    """Some of the files that were extracted from a store."""

    paths: Sequence[Path]
    tag: str  # keeps its blank nodes apart from other inputs'

    def read(self, number: int, destination: Destination) -> Summary:
        output = _Output(number, destination)
        for triples in map(_read_extract, self.paths):
            output.add(triples.with_columns(self._tagged("s"), self._tagged("o")) if self.tag else triples)
        return output.finish()

    def _tagged(self, column: str) -> pl.Expr:
        """In a triple term, all blank nodes come before any literal."""
        head = pl.col(column).str.extract('^([^"]*)')
        relabelled = head.str.replace_all("(^| )_:", f"${{1}}_:{self.tag}")
        return (relabelled + pl.col(column).str.slice(head.str.len_chars())).alias(column)


def _read_extract(path: Path) -> pl.DataFrame:
    if path.suffix == ".parquet":
        return pl.read_parquet(path.read_bytes())
    text = zstandard.ZstdDecompressor().stream_reader(path.read_bytes(), read_across_frames=True).readall()
    return pl.read_csv(text, has_header=False, separator="\t", quote_char=None, schema=dict.fromkeys("pos", pl.String))


def read_piece(destination: Destination, numbered: tuple[int, Lines | Parts]) -> Summary:
    number, piece = numbered
    return piece.read(number, destination)


class _Output:
    def __init__(self, number: int, destination: Destination) -> None:
        self.summary = Summary()
        self._number, self._destination = number, destination
        self._waiting: list[pl.DataFrame] = []
        self._files = 0

    def note_labels(self, quads: pl.DataFrame) -> None:
        if (holding := quads.filter(_is_unnumbered())).is_empty():
            return
        terms = holding.select(label=pl.concat_list("s", "o").explode(empty_as_null=False))
        labels = terms.filter(pl.col("label").str.starts_with(UNNUMBERED)).unique(maintain_order=True)
        start, self.summary.labels = self.summary.labels, self.summary.labels + len(labels)
        places = {"piece": pl.lit(self._number, pl.Int32), "place": pl.int_range(start, self.summary.labels)}
        self._write(labels.with_columns(**places), self._destination.labels)

    def add(self, quads: pl.DataFrame) -> None:
        self.summary.in_graph |= not quads.is_empty()
        if (wanted := self._destination.predicates) is not None:
            quads = quads.filter(pl.col("p").is_in(pl.Series(list(wanted), dtype=pl.String).implode()))
        self._waiting.append(quads.select("s", "p", "o"))
        if sum(map(len, self._waiting)) >= _FILE_ROWS:
            self._flush()

    def finish(self) -> Summary:
        if self._waiting:
            self._flush()
        return self.summary

    def _flush(self) -> None:
        """In order of predicate, so that a query for one skips the row groups of the others."""
        triples = pl.concat(self._waiting).sort("p", maintain_order=True)
        self._waiting.clear()
        self.summary.counts.update(dict(triples["p"].value_counts().iter_rows()))
        self._write(triples.filter(~_is_unnumbered()), self._destination.triples)
        self._write(triples.filter(_is_unnumbered()), self._destination.unnumbered)

    def _write(self, rows: pl.DataFrame, folder: Path) -> None:
        if not rows.is_empty():
            self._files += 1
            with publishing(folder / f"{self._number}-{self._files}.parquet") as draft:
                rows.write_parquet(draft, compression="snappy", row_group_size=_GROUP_ROWS)


def _is_unnumbered() -> pl.Expr:
    return pl.col("s").str.starts_with(UNNUMBERED) | pl.col("o").str.starts_with(UNNUMBERED)
