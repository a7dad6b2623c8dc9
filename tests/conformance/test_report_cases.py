"""Faults that users have reported in other validators, and published shapes with real data."""

import json

import pytest

from magicshapes import compile_shapes, validate
from tests.support import CASES, ENGINES, SHARED, needs_shared


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("case", sorted((CASES / "reports").iterdir()), ids=lambda case: case.name)
def test_reported_fault(case, engine):
    expected = json.loads((case / "expected.json").read_text())
    report = validate(next(case.glob("data.*")), case / "shapes.ttl", engine=engine)
    assert report.conforms == expected["conforms"]
    assert sorted((result.focus, result.component) for result in report.results) == sorted(
        (result["focus"], result["component"]) for result in expected["results"]
    )


@needs_shared
@pytest.mark.parametrize(("name", "results"), [("dcat-ap", 89), ("spdx3", 14), ("cube-link", 15)])
def test_published_shapes(name, results):
    folder = SHARED / "real" / name
    assert len(validate(folder / "data.ttl", folder / "shapes.ttl").results) == results


@needs_shared
@pytest.mark.parametrize("file", sorted((SHARED / "real" / "prototype-syntax").glob("*")), ids=lambda file: file.stem)
def test_prototype_files_compile(file):
    assert "#show valid" in compile_shapes(file).emit("asp")
