"""The choice of targets and the reports know the prefixes that only the data declares."""

import io
import subprocess
import sys

import pytest
import rdflib

from magicshapes import ShaclcError, Text, compile_shapes, slice_data, validate
from magicshapes.runtime.reports import origins
from magicshapes.runtime.sources import shapes
from tests.support import EX, ROOT, turtle, write

SHAPES = Text(turtle(":S sh:targetClass :C; sh:property [ sh:path :p; sh:minCount 1 ] ."), "turtle")
TEXT = f"@prefix d: <http://d.example/> . @prefix : <http://other.example/> . d:a a <{EX}C> . d:b a <{EX}C> ."
DATA = Text(TEXT, "turtle")
A = "<http://d.example/a>"


def foci(report):
    return [result.focus for result in report.results]


@pytest.mark.parametrize("syntax", ["turtle", "trig", "xml", "rdflib"])
@pytest.mark.parametrize("is_large", [False, True])
def test_focus_and_reports(syntax, is_large, monkeypatch):
    for module in (origins, shapes) if is_large else ():
        monkeypatch.setattr(module, "_READ_WHOLE", 1)
    graph = rdflib.Graph().parse(data=TEXT + "d:a d:q 1 .")
    data = graph if syntax == "rdflib" else Text(graph.serialize(format=syntax))
    report = validate(data, SHAPES, focus="d:a")
    assert foci(report) == [A]
    assert " d:a" in report.render()
    assert "sh:focusNode d:a" in report.render("turtle")


def test_every_way_to_choose_targets():
    assert foci(compile_shapes(SHAPES).validate(iter([DATA]), focus=["d:a"])) == [A]
    assert foci(validate(DATA, SHAPES, targets=[":S(d:a)"])) == [A]
    slice_data(DATA, SHAPES, focus="d:a").write(stream := io.StringIO())
    assert {line.split()[0] for line in stream.getvalue().splitlines()} == {A}


def test_a_prefix_of_the_shapes_keeps_its_meaning():
    data = Text(f"@prefix : <http://other.example/> . :a a <{EX}C> . <{EX}a> a <{EX}C> .", "turtle")
    assert foci(validate(data, SHAPES, focus=":a")) == [f"<{EX}a>"]
    assert "<http://other.example/a>" in validate(data, SHAPES).render()


def test_a_prefix_with_two_meanings_is_refused():
    with pytest.raises(ShaclcError, match="declares the prefix d: as both"):
        validate([DATA, Text("@prefix d: <urn:d:> . d:a d:p 1 .", "turtle")], SHAPES, focus="d:a")


def test_standard_input_is_not_used_up(tmp_path):
    command = ["validate", "-s", write(tmp_path, "s.ttl", SHAPES.content), "-", "--focus", "d:b"]
    done = subprocess.run(
        [sys.executable, "-m", "magicshapes", *command], input=TEXT, text=True, capture_output=True, cwd=ROOT
    )
    assert done.returncode == 1
    assert "d:b" in done.stdout and "d:a" not in done.stdout
