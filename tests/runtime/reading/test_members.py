"""Folders, archives and patterns."""

import gzip
import io
import pickle
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

from magicshapes import compile_shapes, load, validate
from magicshapes.compiler.support.errors import Diagnostics, ShaclcError
from magicshapes.runtime.reading.files import opening as files
from tests.runtime.reading import support
from tests.runtime.reading.support import read
from tests.support import write

MEMBERS = {
    "b/two.nt.gz": gzip.compress(b'_:x <u:p> "2" .\n'),
    "a.TTL": b'_:x <u:p> "1" .',
    "c.json": b'{"@id": "_:x", "u:p": "3"}',
    "README.md": b"# Read me",
    "package.json": b'{"name": "x"}',
    "b/catalog.xml": b"<catalog/>",
    ".git/d.ttl": b"hidden",
    "__MACOSX/._a.ttl": b"hidden",
}
TRIPLES = {(f"_:d{number}_x", "<u:p>", f'"{number}"') for number in (1, 2, 3)}
SHAPES = b"""@prefix sh: <http://www.w3.org/ns/shacl#> .
<u:S> sh:targetSubjectsOf <u:p> ; sh:property [ sh:path <u:p> ; sh:in ("1" "2") ] ."""


def zipped(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def tarred(members, compression=""):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode=f"w:{compression}") as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(f"./{name}")
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return stream.getvalue()


def collection(tmp_path, name, members):
    if "." in name:
        compression = name.partition(".tar")[2].lstrip(".")
        return write(tmp_path, name, zipped(members) if name.endswith(".zip") else tarred(members, compression))
    (tmp_path / name).mkdir()
    for inner, content in members.items():
        (tmp_path / name / inner).parent.mkdir(exist_ok=True)
        write(tmp_path / name, inner, content)
    return tmp_path / name


each_kind = pytest.mark.parametrize("name", ["folder", "a.zip", "a.tar", "a.tar.gz", "a.tar.xz"])


@each_kind
@pytest.mark.usefixtures("any_size")
def test_each_rdf_file_is_one_input(tmp_path, name):
    path, diagnostics = collection(tmp_path, name, MEMBERS), Diagnostics()
    assert support.load(path, path, diagnostics=diagnostics) == TRIPLES
    assert diagnostics.warnings == [f"{path}: skipped as not RDF: README.md, b/catalog.xml, package.json"]


@each_kind
def test_errors_name_the_member(tmp_path, name):
    with pytest.raises(ShaclcError, match=rf"{name}/b/bad.ttl:2:"):
        read(collection(tmp_path, name, {"b/bad.ttl": b"\n<u:a> ."}))


@each_kind
def test_no_rdf_file_is_an_error(tmp_path, name):
    with pytest.raises(ShaclcError, match=r"holds no RDF file, only a.csv"):
        read(collection(tmp_path, name, {"a.csv": b"a,b"}))


@each_kind
def test_shapes_and_data_in_one(tmp_path, name, monkeypatch):
    monkeypatch.setattr(files, "SPOOL_IN_MEMORY", 20)
    path = collection(tmp_path, name, {**MEMBERS, "shapes.ttl": SHAPES})
    assert [result.value for result in validate(path).results] == ['"3"']
    assert len(pickle.loads(pickle.dumps(compile_shapes(path))).validate(path).results) == 1


def test_a_folder_of_shapes_may_hold_the_compact_syntax(tmp_path):
    compact = b"shape <u:T> -> <u:C> { <u:p> [1..1] . }"
    shapes = collection(tmp_path, "shapes", {"a.ttl": SHAPES, "b.shaclc": compact})
    data = write(tmp_path, "a.ttl", "<u:a> a <u:C> . <u:b> <u:p> 3 .")
    assert len(validate(data, shapes).results) == 2
    assert len(validate(data, [shapes, shapes / "a.ttl", shapes / "b.shaclc"]).results) == 2


def test_a_store_is_told_from_a_folder(tmp_path):
    folder, shapes = collection(tmp_path, "folder", MEMBERS), write(tmp_path, "shapes.ttl", SHAPES)
    load(folder, tmp_path / "store")
    assert len(validate([tmp_path / "store", folder], shapes).results) == 2


def test_archives_nest_up_to_a_limit(tmp_path):
    content = zipped(MEMBERS)
    for _ in range(3):
        content = zipped({"inner.zip": content})
    assert set(read(write(tmp_path, "a.zip", content))) == TRIPLES
    with pytest.raises(ShaclcError, match="archives nest deeper"):
        read(write(tmp_path, "b.tar", tarred({"inner.zip": content})))


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_an_archive_on_standard_input(monkeypatch, pack):
    monkeypatch.setattr(files, "SPOOL_IN_MEMORY", 20)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(pack(MEMBERS))))
    assert set(read(Path("-"))) == TRIPLES


@pytest.mark.parametrize("cut", [520, 1024, 1100])
def test_a_tar_archive_that_is_cut_short(tmp_path, cut):
    with pytest.raises(ShaclcError, match="damaged or cut short"):
        read(write(tmp_path, "a.tar", tarred(MEMBERS)[:cut]))


def test_a_damaged_zip_archive(tmp_path):
    content = zipped({"a.ttl": b"<u:a> <u:p> 1, 2, 3 ."})
    for damaged in content[:-9], content[:40] + b"??" + content[42:]:
        with pytest.raises(ShaclcError, match="damaged or cut short"):
            read(write(tmp_path, "a.zip", damaged))


def test_a_link_back_to_the_folder_is_followed_once(tmp_path):
    folder = collection(tmp_path, "folder", MEMBERS)
    (folder / "b" / "up").symlink_to(folder)
    assert set(read(folder)) == TRIPLES


def test_a_pattern_that_the_shell_left_is_expanded(tmp_path):
    folder = collection(tmp_path, "folder", MEMBERS)
    assert set(read(folder / "*.TTL", folder / "**" / "*.gz", folder / "[c].json")) == TRIPLES
    with pytest.raises(ShaclcError, match=r"\*.nq: cannot be read: No such file"):
        read(folder / "*.nq")
