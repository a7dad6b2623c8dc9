"""`shaclc inspect`."""

import json
import shutil
import subprocess

import pytest

from magicshapes import cli
from magicshapes.compiler.analysis.inspection import inspect
from tests.runtime.jobs.analysis.support import compiled
from tests.support import EX, turtle, write

LOOP = "L :- SOME r L;"
TRACTABLE = ["strictly stratified", "consistent", "stratified"]


@pytest.mark.parametrize(
    ("shapes", "expected"),
    [
        ("A :- NOT B AND SOME p B; B :- a; A(a)?", ["non-recursive", *TRACTABLE]),
        ("A :- SOME p A OR MIN 2 q B; B :- SOME p A; A(a)?", ["positive", *TRACTABLE]),
        (f"A :- NOT L; {LOOP} A(a)?", TRACTABLE),
        ("A :- NOT NOT A; A(a)?", ["positive", *TRACTABLE]),
        (f"A :- NOT B AND NOT C; B :- SOME p L; C :- SOME q L; {LOOP} A(a)?", ["consistent", "stratified"]),
        (f"A :- SOME p L AND SOME q (NOT L); {LOOP} A(a)?", ["stratified"]),
        # Florenzano, Propositions 4.1 and 6.1.
        ("C :- SOME l (NOT N); N :- SOME r N; C(CLASS cla)? N(CLASS var)?", ["stratified"]),
        ("S1 :- SOME p S2; S2 :- NOT S3; S3 :- SOME q S4; S4 :- NOT S1; S1(a)? S2(b)?", ["consistent"]),
        ("A :- ALL p A; A(a)?", ["consistent"]),
        ("A :- MAX 1 p A; A(a)?", []),
        ("A :- NOT B; B :- NOT A; A(a)? B(b)?", []),
    ],
)
def test_fragments(shapes, expected):
    assert inspect(compiled(shapes)).fragments == [*expected, "full"]


@pytest.mark.parametrize(
    ("body", "letters", "status"),
    [
        ("SOME ^p ADom AND MAX 0 q ADom AND VALUE > 1", "", "decidable"),
        ("DISJOINT((p/q?|r)+, q)", "SZATD", "decidable"),
        ("EQUALS(p|q?, r) AND MAX 1 p ADom", "ZAEC", "decidable"),
        ("EQUALS(p/q, r)", "SE", "undecidable"),
        ("MIN 2 (p/q|r) ADom", "SAC", "undecidable"),
        ("ORDERED(p/q > r)", "SO", "undecidable"),
        ("ORDERED(p < r)", "O'", "open"),
        ("MIN 2 p* ADom", "TC", "open"),
    ],
)
def test_features(body, letters, status):
    found = inspect(compiled(f"S :- {body};"))
    assert ("".join(found.features), found.satisfiability.status) == (letters, status)


@pytest.mark.parametrize(
    ("setting", "engines"), [("stable/brave", ["duckdb", "clingo"]), ("supported/cautious/partial", ["duckdb"])]
)
def test_the_engine_depends_on_the_semantics(setting, engines):
    assert inspect(compiled("A :- SOME p (NOT A); A(a)?", setting)).engines == engines


def test_json(tmp_path, capsys):
    text = "T :- ALL p U; U :- a; P :- NOT P AND U; Far :- SOME q T; T(a)?"
    assert cli.run(["inspect", str(write(tmp_path, "s.shapes", text)), "-f", "json"]) == 0
    found = json.loads(capsys.readouterr().out.replace(f"<{EX}", "").replace('>"', '"'))
    assert [(edge["source"], edge["target"], edge["polarity"]) for edge in found["edges"]] == [
        ("T", "U", "positive"),
        ("P", "P", "negative"),
        ("P", "U", "positive"),
        ("Far", "T", "positive"),
    ]
    assert found["cycles"] == found["odd_cycles"] == [["P"]]
    assert (found["dangerous"], found["module"], found["unreachable"]) == (["U", "P"], ["T", "U", "P"], ["Far"])


def test_text_shows_the_negation_that_xone_hides(tmp_path, capsys):
    shapes = write(tmp_path, "s.ttl", turtle(":A sh:targetNode :a; sh:xone (:A :B). :B sh:class :C."))
    assert cli.run(["inspect", str(shapes)]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert {"  :A -> :B (+)", "  :A -> :B (-)", "Odd cycles:", "  :A -> :A"} <= set(lines)


def test_dot(tmp_path, capsys):
    assert cli.run(["inspect", str(write(tmp_path, "s.shapes", "A :- NOT B; B :- a; A(a)?")), "-f", "dot"]) == 0
    drawing = capsys.readouterr().out
    assert "peripheries=2" in drawing
    assert 's0 -> s1 [label="-", color="red", style="dashed"];' in drawing


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not on PATH")
def test_graphviz_reads_the_drawing(tmp_path):
    shapes = write(tmp_path, "s.ttl", turtle("<urn:a&b> sh:targetNode :a; sh:not [sh:path :p; sh:node <urn:a&b>]."))
    assert cli.run(["inspect", str(shapes), "-o", str(tmp_path / "s.dot")]) == 0
    drawn = subprocess.run(["dot", "-Tplain", tmp_path / "s.dot"], capture_output=True, text=True, check=True).stdout
    assert [line.split()[0] for line in drawn.splitlines()].count("edge") == 2


def test_text_speaks_of_validation_and_not_of_complexity_classes(tmp_path, capsys):
    assert cli.run(["inspect", str(write(tmp_path, "s.shapes", "S :- SOME p ADom; S(a)?"))]) == 0
    text = capsys.readouterr().out
    assert "Validation:     needs no search, on any data" in text
    assert "ExpTime" not in text


@pytest.mark.parametrize(("rule", "search"), [("SOME p A", ""), ("SOME p (NOT A)", ", then clingo")])
def test_text_names_both_engines_that_auto_picks_from(rule, search, tmp_path, capsys):
    assert cli.run(["inspect", str(write(tmp_path, "s.shapes", f"A :- {rule}; A(a)?"))]) == 0
    assert f"memory or duckdb (by the size of the data){search}, under" in capsys.readouterr().out
