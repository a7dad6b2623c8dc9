"""The executors' reading, which needs no Spark to be tested."""

import codecs
import gzip
from dataclasses import replace

import duckdb
import pytest

from magicshapes import ShaclcError
from magicshapes.cli import run
from magicshapes.compiler.support.errors import Diagnostics
from magicshapes.runtime.engines.spark.parquet import parts
from magicshapes.runtime.engines.spark.tasks import Attempt
from magicshapes.runtime.options import ReadOptions
from magicshapes.runtime.reading.scopes import BlankNodes
from magicshapes.runtime.sources.distributed import cutting as inputs
from magicshapes.runtime.sources.distributed.pieces import Destination
from tests.support import EX, THOROUGH, write

A, P, G = (f"<{EX}{name}>" for name in "apg")
TEXT = f'{A} {P} "\\u00e9"@EN .\r\n# remark\n\n_:x\t{P} "1"^^<http://www.w3.org/2001/XMLSchema#string>.\n{A} {P} {A} .'
TRIPLES = [(A, P, '"é"@en'), ("_:d1_x", P, '"1"'), (A, P, A)]


def cut(path, graph=None):
    [one] = inputs.cut_inputs(
        [path], None, BlankNodes(), ReadOptions((graph,) if graph else ()), Diagnostics(), lambda: path.parent
    )
    return one.pieces


def read(pieces, tmp_path):
    folder = tmp_path / "tables"
    folder.mkdir()
    for number, piece in enumerate(pieces):
        piece.read(number, Destination(None, folder, folder, folder))
    return sorted(row for part in parts(folder) for row in duckdb.read_parquet(str(part)).fetchall())


@pytest.mark.parametrize("mark", [b"", codecs.BOM_UTF8])
@pytest.mark.parametrize("size", [*(1, 2) * THOROUGH, 7, TEXT.index("\n"), TEXT.index("\n") + 1, 1000])
def test_each_line_is_read_once_wherever_the_cuts_fall(size, mark, tmp_path, monkeypatch):
    monkeypatch.setattr(inputs, "PIECE_BYTES", size)
    (tmp_path / "data.nt").write_bytes(mark + TEXT.encode())
    pieces = cut(tmp_path / "data.nt")
    assert len(pieces) >= len(TEXT) / size
    assert read(pieces, tmp_path) == sorted(TRIPLES)


@pytest.mark.parametrize("stored", [gzip.compress(TEXT.encode()), TEXT.encode("utf-16")], ids=["gzip", "utf-16"])
def test_what_cannot_be_cut_is_one_piece(stored, tmp_path, monkeypatch):
    monkeypatch.setattr(inputs, "PIECE_BYTES", 10)
    (tmp_path / "data.nt").write_bytes(stored)
    [piece] = cut(tmp_path / "data.nt")
    assert read([piece], tmp_path) == sorted(TRIPLES)


def test_a_named_graph_is_chosen(tmp_path):
    data = write(tmp_path, "data.nq", f"{A} {P} {A} {G} .\n{A} {P} {P} .\n{A} {P} {G} {A} .\n")
    assert read(cut(data, G), tmp_path) == [(A, P, A)]


def test_a_file_that_changes_is_an_error(tmp_path):
    pieces = cut(write(tmp_path, "data.nt", TEXT))
    write(tmp_path, "data.nt", TEXT + "\n")
    with pytest.raises(ShaclcError, match="has changed"):
        read(pieces, tmp_path)


def test_a_store_is_read_with_its_blank_nodes_kept_apart(tmp_path):
    text = f'_:x {P} "a _:x" .\n{A} {P} _:x .'
    assert run(["load", str(write(tmp_path, "data.nt", text)), "-o", str(tmp_path / "store")]) == 0
    pieces = [replace(piece, tag="t1") for piece in cut(tmp_path / "store")]
    assert read(pieces, tmp_path) == [(A, P, "_:t1d1_x"), ("_:t1d1_x", P, '"a _:x"')]


def test_a_damaged_store_is_an_error(tmp_path):
    assert run(["load", str(write(tmp_path, "data.nt", TEXT)), "-o", str(tmp_path / "store")]) == 0
    [layer] = tmp_path.glob("store/layer-*")
    layer.write_bytes(layer.read_bytes()[::-1])
    with pytest.raises(ShaclcError, match="the store is damaged"):
        read(cut(tmp_path / "store"), tmp_path)


def test_an_executor_without_the_scratch_folder_says_so(tmp_path):
    assert Attempt(str, tmp_path)(1) == "1"
    assert "does not share the folder" in str(Attempt(str, tmp_path / "elsewhere")(1))
