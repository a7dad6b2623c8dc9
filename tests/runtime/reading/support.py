"""Loads files and reads the triples back."""

import duckdb

from magicshapes.compiler.support.errors import Diagnostics
from magicshapes.runtime.options import ReadOptions
from magicshapes.runtime.reading import tables
from magicshapes.runtime.reading.bulk import loader
from magicshapes.runtime.reading.documents import read_documents
from magicshapes.runtime.reading.files.members import RDF_SUFFIXES
from magicshapes.runtime.reading.parsers import detection
from magicshapes.runtime.reading.scopes import BlankNodes
from magicshapes.runtime.reading.triples import read_triples

_DATABASE = duckdb.connect(config={"threads": 2})


def force_bulk(monkeypatch, piece=400):
    monkeypatch.setattr(tables, "SMALL_TEXT", 0)
    monkeypatch.setattr(detection, "TRIED_WHOLE", 0)
    monkeypatch.setattr(loader, "OWN_TABLE_ROWS", 4)
    for name in ("LARGEST_PIECE", "FIRST_TURTLE_PIECE"):
        monkeypatch.setattr(loader, name, piece)


def read(*inputs, predicates=None, scopes=None, diagnostics=None, limit=float("inf"), **options):
    scopes, diagnostics = scopes or BlankNodes(), diagnostics or Diagnostics()
    return read_triples(inputs, predicates, scopes, ReadOptions(**options), diagnostics, limit)


def load(*inputs, predicates=None, scopes=None, diagnostics=None, progress=None, database=_DATABASE, **options):
    graph = tables.load_graph(
        database,
        inputs,
        predicates and frozenset(predicates),
        scopes or BlankNodes(),
        ReadOptions(**options),
        diagnostics or Diagnostics(),
        progress,
    )
    edges = {p: database.execute(f"SELECT s, o FROM {table}").fetchall() for p, table in graph.edges.items()}
    assert all(edges.values())
    triples = {(s, p, o) for p, rows in edges.items() for s, o in rows}
    if predicates is None:
        assert triples == set(database.execute(f"SELECT s, p, o FROM {graph.triples}").fetchall())
    else:
        assert graph.triples is None
    return triples


def documents(*inputs, scopes=None, diagnostics=None, **options):
    scopes, diagnostics = scopes or BlankNodes(), diagnostics or Diagnostics()
    return read_documents(scopes.open(inputs, RDF_SUFFIXES, diagnostics), scopes, ReadOptions(**options), diagnostics)
