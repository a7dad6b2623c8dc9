"""Sorts triples one range at a time. A single large sort of texts does not stay within DuckDB's memory limit."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import ceil

from ....compiler.rdf.terms import Triple
from ...database.duckdb import DuckDBDatabase
from .layout import Order

_DEFAULT_MEMORY = 4 * 10**9
# What it takes to sort a triple and drop its repeats, with room to spare.
_BYTES_PER_TRIPLE = 600
_BYTES_PER_TEXT_BYTE = 8
_SAMPLES_PER_RANGE = 200
_BYTES_AT_ONCE = 1 << 18


def sorted_lines(database: DuckDBDatabase, triples: str, order: Order, memory_limit: int | None) -> Iterator[bytes]:
    """The distinct triples as lines with tabs between the terms, many whole lines at a time."""
    path = database.folder / "sorted.tsv"
    for within in _ranges(database, triples, order, memory_limit):
        database.export(f"SELECT DISTINCT {', '.join(order)} FROM {triples} WHERE {within} ORDER BY ALL", path)
        with path.open("rb") as stream:
            while text := stream.read(_BYTES_AT_ONCE):
                yield text + stream.readline()
        path.unlink()


def _ranges(database: DuckDBDatabase, triples: str, order: Order, memory_limit: int | None) -> Iterator[str]:
    """Conditions that part the triples into ranges, each of which fits in memory."""
    columns = ", ".join(order)
    [(count, text)] = database.fetch(f"SELECT count(*), sum(strlen(s) + strlen(p) + strlen(o)) FROM {triples}")
    needed = count * _BYTES_PER_TRIPLE + (text or 0) * _BYTES_PER_TEXT_BYTE
    cuts: Sequence[Triple] = []
    if (ranges := ceil(needed / (memory_limit or _DEFAULT_MEMORY))) > 1:
        sampling = f"USING SAMPLE reservoir({ranges * _SAMPLES_PER_RANGE} ROWS) REPEATABLE (1)"
        sample = sorted(database.fetch(f"SELECT {columns} FROM {triples} {sampling}"))
        cuts = sample[_SAMPLES_PER_RANGE::_SAMPLES_PER_RANGE]

    def bound(cut: Triple | None, first: str, whole: str) -> str:
        if cut is None:
            return "true"
        terms = [database.dialect.text(term) for term in cut]
        # The first test follows from the second, but can be made while the file is read.
        return f"{order[0]} {first} {terms[0]} AND ({columns}) {whole} ({', '.join(terms)})"

    for low, high in pairwise([None, *cuts, None]):
        yield f"{bound(low, '>=', '>=')} AND {bound(high, '<=', '<')}"
