"""The problems with known verdicts in cases/recursion.jsonl, on every engine and as emitted programs."""

import json
from itertools import product

import pytest

from magicshapes import ShaclcError, compile_shapes, validate
from tests.standalone import run_emitted
from tests.support import CASES, ENGINES, SETTINGS, THOROUGH, failing, keywords, needs_souffle, short, write

PROBLEMS = [json.loads(line) for line in (CASES / "recursion.jsonl").read_text().splitlines()]
VARIANTS = list(product(SETTINGS, ("magic", "whole")))


def every(stride):
    numbers = range(0, len(PROBLEMS), 1 if THOROUGH else stride)
    return pytest.mark.parametrize("number", numbers, ids=lambda number: PROBLEMS[number]["name"])


def variants(number, stride):
    """A sample that differs from one problem to the next."""
    return VARIANTS if THOROUGH else [item for place, item in enumerate(VARIANTS) if (place + number) % stride == 0]


def files(problem, folder):
    return write(folder, "case.shapes", problem["shapes"]), write(folder, "case.nt", problem["data"])


def check(expected, status, failing_targets):
    assert status == expected["status"]
    if status == "invalid":
        assert failing_targets in [sorted(option) for option in expected["failing"]]


@every(1)
def test_default_engine(number, tmp_path):
    problem = PROBLEMS[number]
    shapes, data = files(problem, tmp_path)
    for setting, scope in dict.fromkeys(VARIANTS[:2] + variants(number, 11)):
        report = validate(data, shapes, magic=scope == "magic", **keywords(setting))
        if setting in problem[scope]:
            check(problem[scope][setting], report.status, failing(report))
        assert sum(report.targets.values()) == 2 * report.targets["total"]


@pytest.mark.parametrize("engine", ENGINES)
@every(4)
def test_other_engines_agree_or_refuse(number, engine, tmp_path):
    problem = PROBLEMS[number]
    shapes, data = files(problem, tmp_path)
    for setting, scope in variants(number, 17):
        program = compile_shapes(shapes, magic=scope == "magic", **keywords(setting))
        try:
            report = program.validate(data, engine=engine)
        except ShaclcError as error:
            assert engine in ("duckdb", "souffle")
            assert "cannot hold this program" in str(error)
            continue
        if setting in problem[scope]:
            check(problem[scope][setting], report.status, failing(report))
        default = program.validate(data)
        assert (report.targets, failing(report)) == (default.targets, failing(default))


@pytest.mark.parametrize("language", ["asp", "sql", pytest.param("souffle", marks=needs_souffle)])
@every(7)
def test_emitted_programs_list_what_validate_does(number, language, tmp_path):
    shapes, data = files(PROBLEMS[number], tmp_path)
    for setting, scope in variants(number, 17):
        chosen = keywords(setting)
        options = ["--semantics", chosen["semantics"], "--mode", chosen["mode"]]
        options += ["--partial"] * chosen["partial"] + ["--no-magic"] * (scope == "whole")
        answer = run_emitted(language, tmp_path, shapes, data, *options)
        if answer == "refused":
            assert language != "asp"
            continue
        report = validate(data, shapes, magic=scope == "magic", **chosen)
        assert (answer == "inconsistent") == (report.status == "inconsistent")
        if answer != "inconsistent":
            valid, invalid = answer
            assert sorted(short(*target) for target in invalid) == failing(report)
            assert len(valid) == report.targets["valid"]
