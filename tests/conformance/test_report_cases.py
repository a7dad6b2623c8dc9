"""Faults that users have reported in other validators, and published shapes with real data."""

import json
from operator import itemgetter

import pytest

from magicshapes import compile_shapes, validate
from magicshapes.cli import run
from tests.support import CASES, ENGINES, SHARED, failing, needs_shared, turtle, write

FOCUS_AND_COMPONENT = itemgetter("focus", "component")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("case", sorted((CASES / "reports").iterdir()), ids=lambda case: case.name)
def test_reported_fault(case, engine, capsys, monkeypatch):
    expected = json.loads((case / "expected.json").read_text())
    monkeypatch.chdir(case)
    inputs = ["-s", "shapes.ttl", next(case.glob("data.*")).name, *expected.get("args", ())]
    status = run(["validate", *inputs, "--engine", engine, "-f", "json"])
    report = json.loads(capsys.readouterr().out)
    assert (status, report["conforms"]) == (0 if expected["conforms"] else 1, expected["conforms"])
    assert sorted(map(FOCUS_AND_COMPONENT, report["results"])) == sorted(map(FOCUS_AND_COMPONENT, expected["results"]))


@needs_shared
@pytest.mark.parametrize(("name", "results"), [("dcat-ap", 89), ("spdx3", 14), ("cube-link", 15)])
def test_published_shapes(name, results):
    folder = SHARED / "real" / name
    assert len(validate(folder / "data.ttl", folder / "shapes.ttl").results) == results


PEOPLE = """
    :wolfgang_Amadeus_Mozart :birthPlace :salzburg ; :instrument :piano . :salzburg :country :austria .
    :salieri :instrument :piano .
    :ann a :Person ; :employer :firm . :bob a :Person ; :employer :ann . :cy a :Person .
    :dee :birthPlace :salzburg ; :occupation :Actor ; :starring :play . :eve :birthPlace :salzburg .
"""


@needs_shared
@pytest.mark.parametrize(
    ("name", "targets", "total", "invalid"),
    [
        ("c1-musician", None, 1, []),
        ("c1-musician", ["MusicianShape(salieri)"], 1, ["MusicianShape(salieri)"]),
        ("c2-employee", None, 3, ["EmployeeShape(bob)", "EmployeeShape(cy)"]),
        # Its seed is the node Person, not the class, so no instance gets past the guard.
        ("c2-employee-magic", None, 3, ["EmployeeShape(ann)", "EmployeeShape(bob)", "EmployeeShape(cy)"]),
        ("shacl-asp-infix", ["ActShape(dee)", "ActShape(eve)"], 2, ["ActShape(eve)"]),
    ],
)
def test_prototype_files_give_their_verdicts(name, targets, total, invalid, tmp_path):
    shapes = compile_shapes(SHARED / "real" / "prototype-syntax" / f"{name}.simple", targets=targets)
    report = shapes.validate(write(tmp_path, "data.ttl", turtle(PEOPLE)))
    assert (report.targets["total"], failing(report)) == (total, invalid)
