"""The pieces of the data that one task reads, checks and writes to the scratch folder. This runs on the executors."""

import codecs
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ....compiler.emitters.sql.clauses import DUCKDB
from ....compiler.rdf.terms import Term
from ....compiler.support.errors import Location, ShaclcError
from ....compiler.support.records import record
from ...engines.duckdb.cursor import Cursor
from ...engines.duckdb.database import DuckDBDatabase
from ...engines.spark import parquet
from ...reading.bulk.checking import check_piece
from ...reading.bulk.loader import LARGEST_PIECE
from ...reading.bulk.routing import Router, Selection
from ...reading.bulk.splitting import LABEL_COLUMNS
from ...reading.bulk.storage import TRIPLE_COLUMNS
from ...reading.files.opening import open_file
from ...reading.files.streams import InputFile, SyntaxFault, count_lines, unreadable
from ...reading.parsers.parsing import Batch, Context, parse_piece
from ...reading.syntaxes import Syntax
from ..store.source import tagged_column

_FILE_ROWS = 1 << 20


@record
class Destination:
    """Says which triples the executors keep, and in which folders."""

    predicates: frozenset[Term] | None  # those to keep; None for all
    triples: Path
    unnumbered: Path  # the triples with such a blank node
    labels: Path  # those blank nodes, wanted or not, with the places where they appear


@dataclass(slots=True)
class Summary:
    """All that the driver learns of a piece."""

    counts: Counter[Term] = field(default_factory=Counter)  # of the triples that were kept
    lines: int = 0
    has_labels: bool = False
    has_triples: bool = False
    graphs: set[Term] = field(default_factory=set)
    suspects: dict[str, None] = field(default_factory=dict)


@record
class Lines:
    """The lines of a file that start in a range of bytes, or all of them if it cannot be cut."""

    path: Path
    name: str
    size: int
    span: range | None
    syntax: Syntax
    selection: Selection

    def read(self, number: int, destination: Destination) -> Summary:
        """Check the lines and write their triples. The line of a syntax error counts from the start of the piece."""
        file = open_file(self.path)
        if file.size != self.size:
            raise ShaclcError("has changed, or is not the same file on every machine", Location(self.name))
        with parquet.local_database() as database:
            output, cursor = _Output(database, number, destination), Cursor(database.connection)
            router, summary = Router(cursor, destination.predicates, own={}), output.summary
            blocks = file.blocks(LARGEST_PIECE) if self.span is None else self._blocks(file, self.span)
            for place, block in enumerate(blocks, number << 32):
                try:
                    checked = check_piece(cursor, block, self.syntax, Context(file.base), self._parse)
                except SyntaxFault as fault:
                    raise fault.on_line(summary.lines + (fault.place.line or 1)) from None
                summary.lines += count_lines(block)
                summary.suspects |= dict.fromkeys(checked.suspects)
                routed = router.store(checked, self.selection, place)
                summary.counts += routed.counts
                summary.has_triples |= bool(checked.lines)
                summary.graphs |= routed.graphs
                summary.has_labels |= routed.has_labels
                output.flush(at_least=_FILE_ROWS)
            output.flush()
        return summary

    def _parse(self, piece: bytes, context: Context) -> Batch:
        return parse_piece(piece, self.syntax, context, self.name)

    def _blocks(self, file: InputFile, span: range) -> Iterator[bytes]:
        try:
            with file.open() as stream:
                if stream.read(len(codecs.BOM_UTF8)) != codecs.BOM_UTF8:
                    stream.seek(0)
                if span.start > stream.tell():  # the line that is under way belongs to an earlier piece
                    stream.seek(span.start - 1)
                    stream.readline()
                while (left := span.stop - stream.tell()) > 0 and (block := stream.read(min(left, LARGEST_PIECE))):
                    yield block if block.endswith(b"\n") else block + stream.readline()
        except OSError as error:
            raise unreadable(error, Location(self.name)) from None


@record
class Parts:
    """Some of the files that were extracted from a store."""

    table_function: str  # reads them
    tag: str  # keeps its blank nodes apart from other inputs'

    def read(self, number: int, destination: Destination) -> Summary:
        wanted = "true"
        if destination.predicates is not None:
            wanted = f"p IN ({', '.join(map(DUCKDB.text, ['', *destination.predicates]))})"
        columns = f"{tagged_column('s', self.tag)}, p, {tagged_column('o', self.tag)}"
        with parquet.local_database() as database:
            output = _Output(database, number, destination)
            database.fetch(f"INSERT INTO data_rest SELECT {columns} FROM {self.table_function} AS t WHERE {wanted}")
            output.summary.counts.update(dict(database.fetch("SELECT p, count(*) FROM data_rest GROUP BY p")))
            output.flush()
        return output.summary


def read_piece(destination: Destination, numbered: tuple[int, Lines | Parts]) -> Summary:
    number, piece = numbered
    return piece.read(number, destination)


class _Output:
    """Three tables that fill up, and the files that they are written to."""

    def __init__(self, database: DuckDBDatabase, number: int, destination: Destination) -> None:
        self.summary = Summary()
        self._database, self._number = database, number
        # In order of predicate, so that a query for one skips the row groups of the others.
        self._tables = [
            ("data_rest", TRIPLE_COLUMNS, "ORDER BY p", destination.triples),
            ("data_unnumbered", TRIPLE_COLUMNS, "", destination.unnumbered),
            ("data_labels", LABEL_COLUMNS, "", destination.labels),
        ]
        self._files = 0
        for table, columns, _, _ in self._tables:
            database.fetch(f"CREATE TABLE {table} ({columns})")

    def flush(self, at_least: int = 1) -> None:
        for table, columns, order, folder in self._tables:
            if self._database.fetch(f"SELECT count(*) FROM {table}")[0][0] >= at_least:
                self._files += 1
                parquet.write(self._database, f"FROM {table} {order}", folder / f"{self._number}-{self._files}.parquet")
                self._database.fetch(f"CREATE OR REPLACE TABLE {table} ({columns})")
