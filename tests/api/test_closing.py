"""A result's database goes when the result is closed or dropped, without the help of the cyclic collector."""

import gc
import io
import tempfile

import pytest

from magicshapes import ShaclcError, Text, derive, load, slice_data, update, validate
from magicshapes.pyshacl import validate as drop_in
from magicshapes.runtime.engines import auto as local
from magicshapes.runtime.reports.formats.registry import FORMATS
from tests.support import EX, turtle

SHAPES = Text(turtle(":S sh:targetClass :C; sh:property [ sh:path :p; sh:node [ sh:class :D ] ] ."), "turtle")
DATA = Text(turtle(":a a :B; :p :b . :B rdfs:subClassOf :C ."), "turtle")
ADDED = Text(turtle(":a :p :c ."), "turtle")
CALLS = {
    "validate": lambda _: validate(DATA, SHAPES, engine="duckdb"),
    "inferring": lambda _: validate(DATA, SHAPES, engine="duckdb", inference="rdfs"),
    "change": lambda _: validate(DATA, SHAPES, engine="duckdb", add=ADDED),
    "slice": lambda _: slice_data(DATA, SHAPES, inference="rdfs"),
    "derive": lambda _: derive(DATA, inference="rdfs", engine="duckdb"),
    "update": lambda folder: update(load(DATA, folder / "store"), SHAPES, add=ADDED, engine="duckdb"),
}


@pytest.fixture
def databases(tmp_path, monkeypatch):
    """Counts the open databases by their scratch folders."""
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    gc.disable()
    yield lambda: sum(entry.is_dir() for entry in scratch.iterdir())
    gc.enable()


@pytest.mark.parametrize("call", CALLS)
def test_a_dropped_result_frees_its_database(databases, tmp_path, call):
    result = CALLS[call](tmp_path)
    assert databases() == 1
    del result
    assert databases() == 0


@pytest.mark.parametrize("call", CALLS)
def test_a_closed_result_frees_its_database(databases, tmp_path, call):
    with CALLS[call](tmp_path) as result:
        assert databases() == 1
    assert databases() == 0
    result.close()
    with pytest.raises(ShaclcError, match="is closed"):
        getattr(result, "report", result).write(io.StringIO())


@pytest.mark.parametrize("format", FORMATS)
def test_writing_a_report_leaves_nothing_that_holds_it(databases, format):
    report = validate(DATA, SHAPES, engine="duckdb")
    assert report.render(format, details=True) and report.explain(f"<{EX}S>", f"<{EX}a>") and report.to_graph()
    del report
    assert databases() == 0


def test_the_drop_in_keeps_no_database(databases, monkeypatch):
    monkeypatch.setattr(local, "CROSSOVER_TRIPLES", 0)
    assert not drop_in(DATA.content, shacl_graph=SHAPES.content)[0]
    assert databases() == 0


@pytest.mark.parametrize("engine", ["memory", "duckdb"])
def test_a_closed_report_keeps_what_is_known(engine):
    with validate(DATA, SHAPES, engine=engine) as report:
        results = report.results
    assert (report.conforms, report.targets["invalid"], report.results) == (False, 1, results)
    with pytest.raises(ShaclcError, match="this Report is closed"):
        report.to_dict()
