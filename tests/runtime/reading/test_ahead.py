"""Files that are parsed side by side give what they give on one core, and JSON-LD that is parsed once what it gave."""

import json
import zipfile

import pytest

import magicshapes
from magicshapes.runtime.reading import ahead
from magicshapes.runtime.reading.parsers import jsonld, parsing
from tests.support import EX, turtle, write

SHAPES = turtle(":S sh:targetSubjectsOf :p ; sh:property [ sh:path :p ; sh:in () ] .")  # a result for each triple


def xml(number):
    values = f'<p>{number}</p><p rdf:parseType="Resource"><p rdf:nodeID="x"/></p>'
    root = f'rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="{EX}"'
    return f'<{root}>\n<rdf:Description rdf:about="{EX}a#b#{number}">{values}</rdf:Description></rdf:RDF>'


def document(**members):
    return json.dumps({"@context": {"p": f"{EX}p"}, "@id": f"{EX}a", **members})


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(ahead, "MIN_BYTES", 1)
    (folder := tmp_path / "data").mkdir()
    for number in range(6):
        write(folder, f"{number}.rdf", xml(number))
        write(folder, f"{number}.jsonld", document(p=[number, {"p": "inner"}], **{f"unmapped{number}": 1}))
    write(folder, "3.ttl", turtle(":a :p [] ."))
    return folder


@pytest.mark.parametrize(("engine", "zipped"), [("memory", False), ("duckdb", True)])
def test_results_and_warnings_are_those_of_one_core(folder, engine, zipped, monkeypatch):
    shapes, data, taken, read = write(folder.parent, "shapes.ttl", SHAPES), folder, [], ahead._read_once
    monkeypatch.setattr(ahead, "_read_once", lambda path: taken.append(path) or read(path))
    if zipped:
        with zipfile.ZipFile(data := folder.with_suffix(".zip"), "w") as archive:
            for path in sorted(folder.iterdir()):
                archive.write(path, path.name)
    one, two = (magicshapes.validate(data, shapes, engine=engine, threads=threads) for threads in (1, 2))
    assert (len(one.results), len(one.warnings), len(taken)) == (37, 12, 12)
    assert (two.results, two.warnings) == (one.results, one.warnings)


def test_the_first_bad_file_is_named_with_its_line(folder):
    write(folder, "2.rdf", xml(2).replace("</p>", "</q>"))
    write(folder, "4.jsonld", "{")
    with pytest.raises(magicshapes.ShaclcError, match=r"2\.rdf:2"):
        magicshapes.validate(folder, write(folder.parent, "shapes.ttl", SHAPES), threads=2)


@pytest.mark.parametrize(
    "value",
    [
        {"@id": f"{EX}b> <{EX}g"},
        {"@id": f"{EX}b> .\n<{EX}s> <{EX}p> <{EX}o"},
        {"@id": f"{EX}\\u0041"},
        {"@value": "x", "@language": f"en <{EX}g>"},
        {"@value": "x", "@type": f"{EX}a b"},
    ],
)
def test_a_bad_term_that_would_print_as_good_ones_is_refused(value, tmp_path, monkeypatch):
    monkeypatch.setattr(parsing, "_MIN_BYTES_FOR_PATTERN", 0)
    with pytest.raises(magicshapes.ShaclcError, match="not valid"):
        magicshapes.validate(write(tmp_path, "data.jsonld", document(p=value)), write(tmp_path, "shapes.ttl", SHAPES))


def test_a_document_that_drops_nothing_needs_no_survey(tmp_path, monkeypatch):
    monkeypatch.delattr(jsonld, "_survey")
    values = [{"@value": "é", "@language": "en-GB"}, {"@id": f"{EX}é"}, {"@id": "_:a.b"}, 1.5, {"@list": []}]
    report = magicshapes.validate(write(tmp_path, "d.jsonld", document(p=values)), write(tmp_path, "s.ttl", SHAPES))
    assert {'"é"@en-gb', f"<{EX}é>"} < {result.value for result in report.results}
    assert len(report.results) == len(values)
