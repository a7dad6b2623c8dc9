"""Loads a data graph into DuckDB."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import duckdb

from ....compiler.rdf.terms import Term, Triple
from ....compiler.support.errors import Diagnostics, Location, ShaclcError
from ...database.protocol import Graph
from ...options.reading import Input, ReadOptions
from ...rdf.quads import split_quads
from ...rdf.reading import doubting, probe, read_whole
from ...rdf.scopes import BlankNodes, Labels, Scope
from .tables import Tables

if TYPE_CHECKING:
    from .bulk.loader import BulkLoader

Progress: TypeAlias = Callable[[int, int], None]  # bytes done, bytes in all

# Up to this many bytes of text in all, Python is done before the bulk loader has been imported.
SMALL_TEXT = 2 << 20
TINY_TEXT = 1 << 16  # and a file up to this size is never worth the bulk loader's fixed costs
_PENDING_TRIPLES = 1 << 17


def load_graph(
    connection: duckdb.DuckDBPyConnection,
    inputs: Sequence[Input],
    predicates: frozenset[Term] | None,
    scopes: BlankNodes,
    options: ReadOptions,
    diagnostics: Diagnostics,
    progress: Progress | None = None,
) -> Graph:
    """Check all of the inputs, and keep the triples of `predicates` (None for all) in tables named `data_*`."""
    parts = scopes.for_data(inputs)
    total = sum(scope.source.size for scope in parts if scope.source)

    def advance(before: int, within: int) -> None:
        if progress:
            progress(before + within, total)

    with Tables(connection) as tables, ExitStack() as cleanup:
        load = _Load(tables, predicates, options, diagnostics, cleanup)
        done = 0
        for scope in parts:
            load.add(scope, partial(advance, done))
            done += scope.source.size if scope.source else 0
            advance(done, 0)
        return load.finish()


class _Load:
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
        self._small_left = SMALL_TEXT
        self._bulk: BulkLoader | None = None
        self._datasets: dict[str, bool] = {}  # whether each input that can hold named graphs has the wanted one

    def add(self, scope: Scope, advance: Callable[[int], None]) -> None:
        source, graph = scope.source, self._options.graph
        limit = max(self._small_left, TINY_TEXT)
        if source is None:
            from ...rdf.graphs import graph_triples, has_graphs

            name, is_dataset = "<rdflib.Graph>", has_graphs(scope)
            found = self._keep(graph_triples(scope, graph))
        elif source.size < limit and (size := len(source.head(limit))) < limit:
            self._small_left -= size
            reading, batches = read_whole(source, self._options, self._diagnostics)
            name, is_dataset = source.name, reading.syntax.has_graphs
            quads = b"".join(batch.quads for batch in batches)
            found = self._keep(list(split_quads(quads, Labels(scope), graph if is_dataset else None)))
        else:
            reading = probe(source, self._options, self._diagnostics)
            name, is_dataset = source.name, reading.syntax.has_graphs
            with doubting(reading):
                found = self._bulk_loader().load(reading, scope, advance, self._diagnostics)
        if is_dataset:
            self._datasets[name] = found or self._datasets.get(name, False)

    def finish(self) -> Graph:
        if graph := self._options.graph:
            if not any(self._datasets.values()):
                raise ShaclcError(f"--graph {graph}: the data has no graph of that name")
            for name in (name for name, found in self._datasets.items() if not found):
                self._diagnostics.warn(f"has no graph {graph}, so none of it is read", Location(name))
        if self._bulk:
            self._bulk.flush()
        self._tables.add(self._pending)
        return self._tables.graph(with_triples=self._predicates is None)

    def _keep(self, triples: list[Triple]) -> bool:
        wanted = self._predicates
        self._pending += triples if wanted is None else [triple for triple in triples if triple[1] in wanted]
        if len(self._pending) >= _PENDING_TRIPLES:
            self._tables.add(self._pending)
            self._pending = []
        return bool(triples)

    def _bulk_loader(self) -> "BulkLoader":
        if self._bulk is None:
            from .bulk import start

            self._bulk = self._cleanup.enter_context(start(self._tables, self._predicates))
        return self._bulk
