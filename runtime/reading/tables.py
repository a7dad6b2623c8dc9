"""Reads a data graph into tables in DuckDB. The entry is `load_graph`."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

from ...compiler.rdf.terms import Term, Triple
from ...compiler.support.errors import Diagnostics
from ..engines.duckdb.library import Connection
from ..engines.sql.database import Graph
from ..options import Input, ReadOptions
from .ahead import reading_ahead
from .bulk.storage import Tables
from .parsers.detection import FileParser, has_less_text, read_file
from .scopes import BlankNodes, Scope
from .triples import DataReader

if TYPE_CHECKING:
    from .bulk.loader import BulkLoader

Progress: TypeAlias = Callable[[int, int], None]  # bytes done, bytes in all

SMALL_TEXT = 1 << 18  # bytes of a file; below this, Python is done before the bulk loader's threads have started
_PENDING_TRIPLES = 1 << 17


def load_graph(
    connection: Connection,
    inputs: Sequence[Input],
    predicates: frozenset[Term] | None,
    scopes: BlankNodes,
    options: ReadOptions,
    diagnostics: Diagnostics,
    progress: Progress | None = None,
) -> Graph:
    """Check all of the inputs, and keep the triples of `predicates` (None for all) in tables named `data_*`.

    They replace those of any earlier call on the same database.
    """
    parts = scopes.for_data(inputs, diagnostics)
    total = sum(scope.file.size for scope in parts if scope.file)

    def advance(before: int, within: int) -> None:
        if progress:
            progress(before + within, total)

    with ExitStack() as cleanup:
        load = _Load(Tables(connection), predicates, options, diagnostics, cleanup)
        done = 0
        [(threads,)] = connection.execute("SELECT current_setting('threads')").fetchall() if parts[1:] else [(1,)]
        for scope in cleanup.enter_context(reading_ahead(parts, options, diagnostics, threads)):
            load.add(scope, partial(advance, done))
            done += scope.file.size if scope.file else 0
            advance(done, 0)
        return load.finish()


class _Load:
    """Adds inputs to the tables: large files through the bulk loader, and all others through Python."""

    def __init__(
        self,
        tables: Tables,
        predicates: frozenset[Term] | None,
        options: ReadOptions,
        diagnostics: Diagnostics,
        cleanup: ExitStack,
    ) -> None:
        self._tables, self._predicates, self._options = tables, predicates, options
        self._diagnostics, self._cleanup = diagnostics, cleanup
        self._pending: list[Triple] = []
        self._reader = DataReader(predicates, options, diagnostics)
        self._bulk: BulkLoader | None = None

    def add(self, scope: Scope, advance: Callable[[int], None]) -> None:
        if scope.file and not has_less_text(scope.file, SMALL_TEXT):
            read_file(scope.file, self._options, self._diagnostics, partial(self._load_in_bulk, scope, advance))
            return
        self._pending += self._reader.triples(scope)
        if len(self._pending) >= _PENDING_TRIPLES:
            self._tables.add(self._pending)
            self._pending = []

    def finish(self) -> Graph:
        self._reader.check_graph()
        if self._bulk:
            self._bulk.finish()
        self._tables.add(self._pending)
        return self._tables.graph(with_triples=self._predicates is None)

    def _load_in_bulk(self, scope: Scope, advance: Callable[[int], None], parser: FileParser) -> None:
        graphs = self._bulk_loader().load(parser, scope, advance)
        if parser.syntax.has_graphs:
            self._reader.note_dataset(parser.file.name, graphs)

    def _bulk_loader(self) -> "BulkLoader":
        if self._bulk is None:
            from .bulk.loader import BulkLoader

            self._bulk = self._cleanup.enter_context(closing(BulkLoader(self._tables, self._predicates)))
        return self._bulk
