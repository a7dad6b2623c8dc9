"""Reading data into Python objects, with no database."""

import gzip
import io
import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import rdflib

from magicshapes.compiler.support.errors import Diagnostics
from magicshapes.runtime.options import ReadOptions
from magicshapes.runtime.reading.scopes import BlankNodes
from magicshapes.runtime.reading.triples import estimate_triples, read_quads
from tests.runtime.reading.support import load, read
from tests.support import ROOT, write

TRIG = '[] <u:p> <u:a#b#c> .\n<u:g> { [] <u:p> _:x ; <u:q> "a <u:h>" }\n_:é { [] <u:p> 1 }\n'
LINES = "".join(f"<http://example.org/{n}> <http://example.org/p> <http://example.org/{n * n}> .\n" for n in range(999))


@pytest.mark.usefixtures("any_size")
@pytest.mark.parametrize("choice", [{}, {"graphs": ("<u:g>",)}, {"predicates": frozenset({"<u:q>"})}])
def test_it_agrees_with_the_database(tmp_path, choice):
    paths = write(tmp_path, "a.nq", TRIG), write(tmp_path, "b.ttl", "_:x <u:q> [] ."), write(tmp_path, "c.nq", "")
    ours, theirs = Diagnostics(), Diagnostics()
    assert set(read(*paths, diagnostics=ours, **choice)) == load(*paths, diagnostics=theirs, **choice)
    assert ours.warnings == theirs.warnings
    assert len(ours.warnings) >= 3


def test_giving_up_loses_nothing_from_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(LINES.encode())))
    scopes = BlankNodes()
    assert 500 < estimate_triples([Path("-")], scopes) < 2000
    assert read(Path("-"), scopes=scopes, limit=998) is None
    assert len(read(Path("-"), scopes=scopes, limit=999)) == len(load(Path("-"), scopes=scopes)) == 999


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes here")
def test_giving_up_loses_nothing_from_a_named_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    writer, scopes = threading.Thread(target=write, args=(tmp_path, "pipe", LINES)), BlankNodes()
    writer.start()
    assert read(tmp_path / "pipe", scopes=scopes, limit=10) is None
    writer.join()
    assert len(load(tmp_path / "pipe", scopes=scopes)) == 999


def test_the_estimate_sees_through_compression(tmp_path):
    assert 300 < estimate_triples([write(tmp_path, "a", gzip.compress(LINES.encode()))], BlankNodes()) < 3000
    assert estimate_triples([rdflib.Graph().parse(data=LINES, format="nt")], BlankNodes()) == 999


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_quads_keep_the_names_of_graphs(tmp_path):
    path = write(tmp_path, "a.trig", TRIG)
    quads = read_quads([path], BlankNodes(), ReadOptions(), Diagnostics())
    assert [quad[:3] for quad in quads] == read(path)
    assert [quad[3] for quad in quads] == ["", "<u:g>", "<u:g>", "_:d1n4"]
    dataset = rdflib.Dataset()
    dataset.parse(data="<u:a> <u:p> 1 . <u:g> { <u:b> <u:p> 1 }", format="trig")
    quads = read_quads([dataset], BlankNodes(), ReadOptions(), Diagnostics())
    assert {quad[0]: quad[3] for quad in quads} == {"<u:a>": "", "<u:b>": "<u:g>"}


def test_it_imports_nothing_heavy(tmp_path):
    script = """
import pathlib, sys
from magicshapes.runtime.reading.triples import *
assert read_triples([pathlib.Path(sys.argv[1])], None, BlankNodes(), ReadOptions(), Diagnostics())
print({"_duckdb", "rdflib", "zipfile", "urllib.request", "concurrent.futures"} & set(sys.modules))
"""
    command = [sys.executable, "-c", script, write(tmp_path, "a.trig", TRIG)]
    assert subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout == "set()\n"
