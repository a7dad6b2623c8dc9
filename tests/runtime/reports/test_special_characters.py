"""What the formats make of control characters and braces, and what SARIF needs for a code host."""

import csv
import io
import json
import re

import pytest
import rdflib

from magicshapes.cli import run
from magicshapes.pyshacl import validate
from magicshapes.runtime.reports.formats import sarif
from magicshapes.runtime.reports.formats.registry import FORMATS
from tests.support import turtle

from .support import arguments, report_of

CONTROLS = r"\u001B[2J \u0000 \u0007 \u007F \u009B"
SHAPES = f':S sh:targetNode :a; sh:property [sh:path :p; sh:nodeKind sh:IRI; sh:message "bad {CONTROLS}"] .'
DATA = f':a :p "{CONTROLS}" .'
RAW = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")


@pytest.mark.parametrize("style", FORMATS)
def test_no_format_writes_a_control_character(tmp_path, style):
    text = report_of(tmp_path, SHAPES, DATA).render(style, details=True)
    assert "bad" in text
    assert not RAW.search(text)


def test_nor_does_the_text_of_the_drop_in():
    assert f"Message: bad {CONTROLS}\n" in validate(turtle(DATA), shacl_graph=turtle(SHAPES))[2]


def test_csv_spells_them_out_and_keeps_other_text(tmp_path):
    report = report_of(tmp_path, SHAPES.replace("bad", r"a\nb\u00A0é"), DATA)
    [row] = csv.DictReader(io.StringIO(report.render("csv")))
    assert (row["message"], row["value"]) == (f"a\nb\xa0é {CONTROLS}", f'"{CONTROLS}"')


@pytest.mark.parametrize(
    ("style", "syntax"), {"ntriples": "nt", "turtle": "ttl", "jsonld": "json-ld", "rdfxml": "xml"}.items()
)
def test_an_escaped_value_is_the_same_value(tmp_path, style, syntax):
    text = report_of(tmp_path, SHAPES, r':a :p "\\\u009B\u007F" .').render(style)
    assert list(map(str, rdflib.Graph().parse(data=text, format=syntax).objects(None, rdflib.SH.value))) == [
        "\\\x9b\x7f"
    ]


def test_sarif_doubles_braces_and_describes_its_rules(tmp_path):
    shapes = ':S sh:targetNode :a; sh:property [sh:path :p; sh:pattern "a{2}"; sh:message "not {0}"] .'
    [log] = json.loads(report_of(tmp_path, shapes, ':a :p "}" .').render("sarif"))["runs"]
    [result], [rule] = log["results"], log["tool"]["driver"]["rules"]
    assert result["message"]["text"] == ':a → "}}": not {{0}}'
    assert result["properties"]["message"] == "not {0}"
    assert rule["fullDescription"]["text"].endswith("must satisfy sh:pattern on :p. not {{0}}")
    assert "shaclc explain" in rule["help"]["text"]


@pytest.mark.parametrize(
    ("words", "warns"), [([], True), (["--details"], True), (["--each"], True), (["--max-results", "2"], False)]
)
def test_sarif_warns_past_what_github_takes(tmp_path, capsys, monkeypatch, words, warns):
    monkeypatch.setattr(sarif, "_MOST_ON_GITHUB", 2)
    assert run(["validate", *arguments(tmp_path, SHAPES, ":a :p 1, 2, 3 ."), "-f", "sarif", *words]) == 1
    log, told = capsys.readouterr()
    warning = "the SARIF log has 3 results, and GitHub refuses one with more than 2"
    assert (warning in log, f"shaclc: warning: {warning}" in told) == (warns, warns)
