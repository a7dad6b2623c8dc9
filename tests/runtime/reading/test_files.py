"""However a file is written, named, compressed or encoded, it gives the triples of the clean one."""

import bz2
import gzip
import io
import lzma
import os
import sys
import threading
from pathlib import Path

import pytest
import zstandard

from magicshapes.compiler.rdf.terms import RDF, XSD
from magicshapes.compiler.support.errors import Diagnostics, ShaclcError
from magicshapes.runtime.reading.documents import read_text
from magicshapes.runtime.reading.files.streams import suffix_of
from magicshapes.runtime.reading.scopes import BlankNodes
from tests.runtime.reading.support import documents, load
from tests.support import write

pytestmark = pytest.mark.usefixtures("any_size")

TRIPLES = {
    ("<http://e.org/a>", "<http://e.org/name>", '"Zoë \\"Z\\"\\n<&>"@de-at'),
    ("<http://e.org/a>", "<http://e.org/age>", f'"007"^^{XSD.integer}'),
    ("<http://e.org/a>", "<http://e.org/knows>", "_:d1_b"),
    ("_:d1_b", "<http://e.org/name>", '"B"'),
}
LINES = [
    '<http://e.org/a> <http://e.org/name> "Zo\\u00EB \\"Z\\"\\n<&>"@de-AT',
    f'<http://e.org/\\u0061>\t<http://e.org/age>\t"007"^^{XSD.integer}',
    "<http://e.org/a> <http://e.org/knows> _:b",
    f'_:b <http://e.org/name> "B"^^{XSD.string}',
]
PREFIX = "@prefix : <http://e.org/> .\n"
STATEMENTS = ':a :name \'Zoë "Z"\\n<&>\'@de-AT ; # note\n :age 007 ; :knows _:b .\n_:b :name "B" .\n'
TEXTS = {
    ".nt": "# note\n\n" + "".join(f"{line} .\n" for line in LINES * 2),
    ".nq": "".join(f"{line} <http://e.org/g{index % 2}> .\n" for index, line in enumerate(LINES)),
    ".ttl": PREFIX + STATEMENTS,
    ".trig": f"{PREFIX}:g {{\n{STATEMENTS}}}\n",
    ".rdf": f"""<?xml version="1.0"?>
<!DOCTYPE rdf:RDF [ <!ENTITY e 'http://e.org/'> <!ENTITY a "&e;a"> ]>
<rdf:RDF xmlns:rdf="{RDF.base}" xmlns="&e;">
  <rdf:Description rdf:about="&a;">
    <name xml:lang="de-AT">Zoë "Z"
<![CDATA[<&>]]></name>
    <age rdf:datatype="{XSD.base}integer">0<!-- note -->07</age>
    <knows xml:lang="en"><rdf:Description rdf:nodeID="b"><name xml:lang="">B</name></rdf:Description></knows>
  </rdf:Description>
</rdf:RDF>
""",
    ".jsonld": f"""{{"@context": {{"@vocab": "http://e.org/"}}, "@id": "http://e.org/a",
  "name": {{"@value": "Zoë \\"Z\\"\\n<&>", "@language": "de-AT"}},
  "age": {{"@value": "007", "@type": "{XSD.base}integer"}},
  "knows": {{"@id": "_:b", "name": "B"}}}}
""",
}
COMPRESSIONS = {".gz": gzip.compress, ".bz2": bz2.compress, ".zst": zstandard.compress, ".xz": lzma.compress}
each_syntax = pytest.mark.parametrize("suffix", TEXTS)


def give_standard_input(monkeypatch, data):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))


@each_syntax
def test_each_syntax_under_any_name(tmp_path, suffix):
    for name in ["a", "a.txt", f"A{suffix.upper()}", *(f"a{other}" for other in TEXTS)]:
        diagnostics = Diagnostics()
        assert load(write(tmp_path, name, TEXTS[suffix]), diagnostics=diagnostics) == TRIPLES, name
        assert not diagnostics.warnings or suffix_of(Path(name)) in TEXTS.keys() - {suffix}


@each_syntax
def test_encodings_and_line_ends(tmp_path, suffix):
    for encoding in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]:
        assert load(write(tmp_path, f"a{suffix}", TEXTS[suffix].encode(encoding))) == TRIPLES, encoding
    for text in [TEXTS[suffix].replace("\n", "\r\n"), TEXTS[suffix].replace("\n", "\r"), TEXTS[suffix].rstrip()]:
        assert load(write(tmp_path, f"a{suffix}", text)) == TRIPLES


@pytest.mark.parametrize(("declared", "actual"), [("ISO-8859-1",) * 2, ("UTF-16",) * 2, ("UTF-16", "utf-8")])
def test_xml_declares_its_encoding(tmp_path, declared, actual):
    text = TEXTS[".rdf"].replace('"1.0"', f'"1.0" encoding="{declared}"')
    assert load(write(tmp_path, "a.rdf", text.encode(actual))) == TRIPLES


@pytest.mark.parametrize("suffix", COMPRESSIONS)
def test_compression(tmp_path, suffix):
    data, compress = TEXTS[".ttl"].encode("utf-16"), COMPRESSIONS[suffix]
    assert load(write(tmp_path, f"a.ttl{suffix}", compress(data))) == TRIPLES
    assert load(write(tmp_path, "members.ttl", compress(data[:51]) + compress(data[51:]))) == TRIPLES
    assert load(write(tmp_path, f"plain.ttl{suffix}", data)) == TRIPLES
    with pytest.raises(ShaclcError, match=r"cut: the \w+ data ends early"):
        load(write(tmp_path, "cut", compress(data)[:-5]))
    with pytest.raises(ShaclcError, match=r"bad: the \w+ data is damaged"):
        load(write(tmp_path, "bad", compress(data) + b"something else that is long enough"))


@pytest.mark.parametrize("name", ["it's.nt", 'a "b".nt', "a[1]*?.nt", "é {x} %41 #1.nt", "-a.nt", "a\udcff.nt"])
def test_odd_file_names(tmp_path, name):
    write(tmp_path, "a1xy.nt", "a pattern would match this file")
    assert load(write(tmp_path, name, TEXTS[".nt"])) == TRIPLES


def test_relative_iris_resolve_against_the_file(tmp_path):
    path = write(tmp_path, "a b.ttl", "<#x> <u:p> <other> .")
    assert load(path) == {(f"<{path.as_uri()}#x>", "<u:p>", f"<{(tmp_path / 'other').as_uri()}>")}


@each_syntax
def test_an_empty_file_is_an_empty_graph(tmp_path, suffix):
    assert load(write(tmp_path, f"a{suffix}", "")) == set()


@each_syntax
def test_standard_input(monkeypatch, suffix):
    give_standard_input(monkeypatch, gzip.compress(TEXTS[suffix].encode()))
    assert load(Path("-")) == TRIPLES


def test_standard_input_serves_as_shapes_and_data(monkeypatch):
    give_standard_input(monkeypatch, b"\n[] <u:p> 1 .")
    scopes = BlankNodes()
    [document] = documents(Path("-"), scopes=scopes)
    assert load(Path("-"), scopes=scopes) == set(document.triples) != set()
    assert str(document.locate(document.triples[0])) == "<stdin>:2"


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes here")
def test_a_named_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    writer = threading.Thread(target=write, args=(tmp_path, "pipe", TEXTS[".ttl"]))
    writer.start()
    assert load(tmp_path / "pipe") == TRIPLES
    writer.join()


def test_an_empty_file_draws_a_warning(tmp_path):
    diagnostics = Diagnostics()
    documents(path := write(tmp_path, "a.ttl", "\n"), diagnostics=diagnostics)
    assert diagnostics.warnings == [f"{path}: is empty"]


def test_a_stated_format_is_not_second_guessed(tmp_path):
    path = write(tmp_path, "a.nt", TEXTS[".ttl"])
    assert load(path, format="ttl") == TRIPLES
    with pytest.raises(ShaclcError, match="not valid N-Triples"):
        load(path, format="N-Triples")
    with pytest.raises(ShaclcError, match="unknown input format 'yaml'; choose from turtle"):
        load(path, format="yaml")


def test_a_misleading_name_draws_a_warning(tmp_path):
    diagnostics = Diagnostics()
    load(path := write(tmp_path, "a.nt", TEXTS[".ttl"]), diagnostics=diagnostics)
    assert diagnostics.warnings == [f"{path}: read as Turtle, though its name says N-Triples"]


def test_text_files(tmp_path):
    path = write(tmp_path, "A.Shapes.GZ", gzip.compress("Zoë\n".encode("utf-16")))
    assert (read_text(path), suffix_of(path)) == ("Zoë\n", ".shapes")
    with pytest.raises(ShaclcError, match=r"b:2:3: byte 0xEB is not valid UTF-8"):
        read_text(write(tmp_path, "b", "\nZoë".encode("latin-1")))
