"""Reads a graph out of DuckDB as text."""

from collections.abc import Iterator

from ...compiler.rdf.terms import Term
from .duckdb import DuckDBDatabase
from .protocol import Graph

_LINES_AT_ONCE = 1 << 17


def sorted_ntriples(database: DuckDBDatabase, graph: Graph, predicates: frozenset[Term] | None) -> Iterator[str]:
    """The distinct triples with these predicates, or all for None, in pieces of many lines."""
    text = database.dialect.text
    database.fetch("PRAGMA enable_optimizer; SET preserve_insertion_order = true")
    database.put("slice_lines", ("line",), [])
    if predicates is None:
        parts = [f"SELECT s, p, o FROM {graph.triples} AS t"]
    else:
        parts = [f"SELECT s, {text(p)} AS p, o FROM {graph.edges[p]} AS t" for p in predicates & graph.edges.keys()]
    if not parts:
        return
    lines = f"SELECT DISTINCT concat_ws(' ', s, p, o, '.') AS line FROM ({' UNION ALL '.join(parts)}) ORDER BY line"
    for start in range(0, database.store("slice_lines", lines), _LINES_AT_ONCE):
        rows = f"SELECT line FROM slice_lines WHERE rowid >= {start} AND rowid < {start + _LINES_AT_ONCE}"
        yield "".join(f"{line}\n" for (line,) in database.fetch(rows))
