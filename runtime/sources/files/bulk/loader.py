"""Labels, selects and stores the triples of large inputs."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import duckdb
import polars as pl

from .....compiler.rdf.terms import Term
from .....compiler.support.records import record
from ....rdf.reading import FileParser
from ....rdf.scopes import KEPT_LABEL, Scope
from ..tables import Tables, quoted
from . import plain
from .lines import Parsed
from .pieces import Pipeline
from .workers import Workers

FLUSH_PIECES = 8  # rows that wait keep their whole piece in memory
OWN_TABLE_ROWS = 1 << 10  # in one flush


@record
class _Selected:
    edges: dict[Term, pl.DataFrame]  # s and o, with their final labels
    unnumbered: pl.DataFrame | None  # s, p and o of the wanted triples with a blank node that needs a number
    labels: pl.Series | None  # those blank nodes, wanted or not, as they first appear
    in_graph: bool
    slips: tuple[str, ...]


class BulkLoader:
    def __init__(self, tables: Tables, predicates: frozenset[Term] | None, workers: Workers) -> None:
        self._tables, self._predicates, self._workers = tables, predicates, workers
        self._waiting: defaultdict[Term, list[pl.DataFrame]] = defaultdict(list)
        self._pieces = 0

    def load(self, reading: FileParser, scope: Scope, advance: Callable[[int], None]) -> bool:
        """Load one input, and tell whether the chosen graph has any triple in it."""
        graph = reading.options.graph if reading.syntax.has_graphs else None
        numbering = _Numbering(self._tables, scope)
        slips: dict[str, None] = {}
        found = False
        for selected in Pipeline(reading, self._workers, partial(_select, scope, self._predicates, graph)).run(advance):
            found |= selected.in_graph
            slips |= dict.fromkeys(selected.slips)
            numbering.add(selected)
            for predicate, edges in selected.edges.items():
                self._waiting[predicate].append(edges)
            self._pieces += 1
            if self._pieces >= FLUSH_PIECES:
                self.flush()
        numbering.finish()
        reading.note(found or bool(graph and reading.file.size), slips)
        return found

    def flush(self) -> None:
        shared: dict[int, pl.DataFrame] = {}
        for predicate, parts in self._waiting.items():
            edges = pl.concat(parts, rechunk=True)
            if table := self._tables.own_table(predicate, deserved=len(edges) >= OWN_TABLE_ROWS):
                _insert(self._tables, table, edges)
            else:
                shared[self._tables.number(predicate)] = edges
        if shared:
            sizes = pl.Series([len(edges) for edges in shared.values()])
            numbers = pl.select(k=pl.lit(pl.Series(list(shared), dtype=pl.Int32)).repeat_by(sizes)).to_series()
            rows = pl.concat(shared.values(), rechunk=True).insert_column(0, numbers.explode(empty_as_null=False))
            with _Visible(self._tables, rows) as view:
                self._tables.share(f"FROM {view}", shared)
        self._waiting.clear()
        self._pieces = 0


def _select(scope: Scope, predicates: frozenset[Term] | None, graph: Term | None, parsed: Parsed) -> _Selected:
    quads, labels, unnumbered = parsed.quads, None, None
    if quads["s"].str.starts_with("_").any() or quads["o"].str.starts_with("_").any():
        quads, labels = _labelled(quads, scope)
    if graph:
        quads = quads.filter(quads["g"] == graph)
    in_graph = not quads.is_empty()
    if labels is not None:
        if predicates is not None:
            quads = quads.filter(quads["p"].is_in(pl.Series(list(predicates), dtype=pl.String).implode()))
        unnumbered, quads = quads.filter("unnumbered").select("s", "p", "o"), quads.filter(~pl.col("unnumbered"))
    groups = quads.select("s", "p", "o").rechunk().partition_by("p", as_dict=True, include_key=False)
    edges = {p: group for (p,), group in groups.items() if predicates is None or p in predicates}
    return _Selected(edges, unnumbered, labels, in_graph, parsed.slips)


def _labelled(quads: pl.DataFrame, scope: Scope) -> tuple[pl.DataFrame, pl.Series | None]:
    """Put the scope on the labels that are kept. The others become `?` and their label, and are listed."""
    appearances = []
    for side, name in enumerate("so"):
        rows = quads[name].str.starts_with("_").arg_true()
        labels = quads[name].gather(rows)
        kept = plain.matches(labels, KEPT_LABEL)
        scoped = (scope.kept_prefix + labels.str.slice(2)).zip_with(kept, "?" + labels)
        quads = quads.with_columns(plain.replaced(quads[name], rows, scoped))
        appearances.append(pl.DataFrame({"at": rows.cast(pl.Int64) * 2 + side, "label": scoped}).filter(~kept))
    listed = pl.concat(appearances).sort("at")["label"].unique(maintain_order=True)
    if listed.is_empty():
        return quads, None
    return quads.with_columns(unnumbered=pl.col("s").str.starts_with("?") | pl.col("o").str.starts_with("?")), listed


class _Numbering:
    """Numbers one input's blank nodes by first appearance, as `Labels` does, in tables that can spill to disk."""

    def __init__(self, tables: Tables, scope: Scope) -> None:
        self._tables, self._scope = tables, scope
        self._seen = 0
        self._numbers: set[int] = set()

    def add(self, selected: _Selected) -> None:
        if selected.labels is None or selected.unnumbered is None:
            return
        if not self._seen:
            self._tables.run(
                "CREATE OR REPLACE TABLE data_labels (label VARCHAR, position BIGINT);"
                "CREATE OR REPLACE TABLE data_unnumbered (s VARCHAR, k INTEGER, o VARCHAR)"
            )
        positions = pl.int_range(self._seen, self._seen + len(selected.labels), eager=True)
        _insert(self._tables, "data_labels", pl.DataFrame({"label": selected.labels, "position": positions}))
        self._seen += len(selected.labels)
        numbers = {p: self._tables.number(p) for p in selected.unnumbered["p"].unique(maintain_order=True)}
        self._numbers.update(numbers.values())
        rows = selected.unnumbered.with_columns(pl.col("p").replace_strict(numbers, return_dtype=pl.Int32))
        if numbers:
            _insert(self._tables, "data_unnumbered", rows)

    def finish(self) -> None:
        if not self._seen:
            return
        prefix = quoted(self._scope.numbered_prefix)
        self._tables.run(
            "CREATE OR REPLACE TABLE data_labels AS SELECT label, row_number() OVER (ORDER BY min(position)) AS n "
            "FROM data_labels GROUP BY label"
        )
        self._tables.share(
            f"SELECT k, coalesce({prefix} || a.n, s), coalesce({prefix} || b.n, o) FROM data_unnumbered "
            "LEFT JOIN data_labels a ON s = a.label LEFT JOIN data_labels b ON o = b.label",
            self._numbers,
        )
        self._tables.run("DROP TABLE data_labels; DROP TABLE data_unnumbered")


def _insert(tables: Tables, table: str, rows: pl.DataFrame) -> None:
    with _Visible(tables, rows) as view:
        tables.run(f"INSERT INTO {table} FROM {view}")


class _Visible:
    """Shows a frame to DuckDB as a bare Arrow stream. Given the frame itself, DuckDB would ask for PyArrow."""

    def __init__(self, tables: Tables, rows: pl.DataFrame) -> None:
        self._connection, self._rows = tables.connection, rows

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._rows.__arrow_c_stream__()

    def __enter__(self) -> str:
        self._connection.register("data_incoming", self)
        return "data_incoming"

    def __exit__(self, *_: object) -> None:
        del self._rows  # DuckDB holds this object until the transaction ends
        with suppress(duckdb.Error):  # after a failure, the rollback drops the view
            self._connection.unregister("data_incoming")
