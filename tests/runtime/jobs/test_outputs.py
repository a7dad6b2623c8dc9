"""Reading the output of an emitted program back."""

import subprocess
import sys

import pytest

from magicshapes import ShaclcError, compile_shapes, validate
from magicshapes.cli import run
from magicshapes.runtime.reports.formats.registry import FORMATS
from tests.standalone import run_alone
from tests.support import EXAMPLES, needs_souffle, turtle, write

SHAPES, DATA = (EXAMPLES / "violations" / name for name in ("shapes.ttl", "data.ttl"))


@pytest.mark.parametrize(
    ("language", "name"), [("asp", "answer.json"), pytest.param("souffle", "out", marks=needs_souffle)]
)
def test_the_report_is_that_of_validate(language, name, tmp_path):
    run_alone(language, tmp_path, SHAPES, DATA)
    read, report = compile_shapes(SHAPES).read_output(tmp_path / name), validate(DATA, SHAPES)
    named = {atom: value for atom, value in report.assignment.items() if atom[0].startswith("<")}
    assert (read.status, read.targets, read.assignment) == (report.status, report.targets, named)
    assert sorted(read.results) == sorted(report.results) != []
    assert all("di" in read.render(format) for format in FORMATS)
    with pytest.raises(ShaclcError, match="no data to explain"):
        read.explain(*next(iter(read.assignment)))
    with pytest.raises(ShaclcError, match="other shapes"):
        compile_shapes(write(tmp_path, "other.shapes", "S :- a; S(a)?")).read_output(tmp_path / name)


@pytest.mark.parametrize(("data", "status"), [(":a :p :b . :b :p :a .", "invalid"), (":a :p :a .", "inconsistent")])
def test_the_text_that_clingo_prints_after_a_search(data, status, tmp_path, capsys):
    shapes = write(tmp_path, "s.shapes", "S :- SOME p NOT S; S(a)? S(b)?")
    run_alone("asp", tmp_path, shapes, write(tmp_path, "d.ttl", turtle(data + ' :c :p "x y" .')))
    command = [sys.executable, "-m", "clingo", tmp_path / "prog.lp", tmp_path / "facts" / "facts.lp"]
    answer = write(tmp_path, "answer.txt", subprocess.run(command, capture_output=True, check=False).stdout)
    assert run(["report", "-s", str(shapes), str(answer), "-f", "json"]) == 1
    assert f'"status": "{status}"' in capsys.readouterr().out


@pytest.mark.parametrize(
    "text", ["", "Answer: 1\nvalid(\nSATISFIABLE\n", "{}", "Answer: 1\n\nOptimization: 1\nSATISFIABLE\n"]
)
def test_what_is_no_finished_output_is_an_error(text, tmp_path):
    with pytest.raises(ShaclcError, match="not the output"):
        compile_shapes(SHAPES).read_output(write(tmp_path, "answer.txt", text))
    with pytest.raises(ShaclcError, match=r"valid\.csv"):
        compile_shapes(SHAPES).read_output(tmp_path)
