"""What scripts and CI rely on: --each, pySHACL's flags, and an exit status that nothing else disturbs."""

import csv
import io
import json
import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest
import rdflib

from magicshapes.cli import run, validation
from magicshapes.cli.pyshacl_flags import translated
from tests.runtime.reports.support import example, shaclc
from tests.support import EXAMPLES, ROOT, turtle, write

SHAPES, BAD, GOOD = (EXAMPLES / name for name in ("violations/shapes.ttl", "violations/data.ttl", "conforms/data.ttl"))


def each(capsys, *words):
    return shaclc(capsys, "validate", "-s", SHAPES, "--each", *words)


@pytest.mark.parametrize(("inputs", "status"), [([GOOD, GOOD], 0), ([BAD, GOOD], 1), (["absent.ttl", BAD, GOOD], 2)])
def test_each_exits_with_the_worst_status_and_goes_on(capsys, inputs, status):
    found, text = each(capsys, *inputs)
    assert found == status
    assert f"{GOOD}: Conforms: 1 target" in text


def test_each_keeps_the_graphs_apart_and_compiles_once(capsys, tmp_path, monkeypatch):
    compile_files, calls = validation.compile_files, []
    monkeypatch.setattr(validation, "compile_files", lambda *given: calls.append(1) or compile_files(*given))
    halves = write(tmp_path, "a.ttl", turtle(":x a :Person .")), write(tmp_path, "b.ttl", turtle(':x :name "X" .'))
    reports = json.loads(each(capsys, *halves, "absent.ttl", "-f", "json")[1])
    assert [(report["data"], report["status"]) for report in reports] == [
        (str(halves[0]), "invalid"),
        (str(halves[1]), "valid"),
        ("absent.ttl", "error"),
    ]
    assert len(calls) == 1
    assert shaclc(capsys, "validate", "-s", SHAPES, *halves)[0] == 0


def test_each_writes_one_document(capsys, tmp_path):
    inputs = [write(tmp_path, name, turtle("[] a :Person .")) for name in ("a.ttl", "b.ttl")]
    names = list(map(str, inputs))
    assert [row["data"] for row in csv.DictReader(io.StringIO(each(capsys, *inputs, "-f", "csv")[1]))] == names
    suites = ElementTree.fromstring(each(capsys, *inputs, "-f", "junit")[1])
    assert [(suite.get("name"), suite.get("failures")) for suite in suites] == [
        (f"{name}: ex:PersonShape", "1") for name in names
    ]
    graph = rdflib.Graph().parse(data=each(capsys, *inputs, "-f", "turtle")[1])
    assert sorted(map(str, graph.objects(None, rdflib.RDFS.label))) == names
    assert len(set(graph.objects(None, rdflib.SH.result / rdflib.SH.focusNode))) == 2


def test_require_targets(capsys):
    assert run(["validate", "-s", str(BAD), str(SHAPES)]) == 0
    assert run(["validate", "-s", str(BAD), str(SHAPES), "--require-targets"]) == 2
    assert "error: --require-targets: there are no shapes" in capsys.readouterr().err
    assert run(["validate", *example("conforms"), "--require-targets"]) == 0


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("--shacl s -w -im -d --max-depth 9 -sf auto d", "--shapes s --allow-warnings --allow-remote d"),
        ("-f json-ld --format=nt -df auto -df xml", "-f jsonld --format ntriples --input-format xml"),
        ("--focus ex:a,http://x/b,c,<urn:d,e:f>", "--focus ex:a --focus http://x/b,c --focus <urn:d,e:f>"),
        (
            "--focus http://x/Live,_Part_2:_Rome,a:b,http://y",
            "--focus http://x/Live,_Part_2:_Rome,a:b --focus http://y",
        ),
        ("-q http://example.org/sparql", "--endpoint http://example.org/sparql"),
        ("-s -w -- -a", "-s -w -- -a"),
    ],
)
def test_flags_of_pyshacl(theirs, ours):
    taking_values = {"-s", "--shapes", "-f", "--format", "--focus", "--input-format"}
    assert translated(theirs.split(), taking_values) == ours.split()


def test_a_command_line_of_pyshacl(capsys, tmp_path):
    status, text = shaclc(capsys, "validate", "--shacl", SHAPES, "-m", "-a", "-it", "--abort", "-f", "nt", BAD)
    assert (status, text.count("focusNode")) == (1, 1)
    assert run(["validate", "-m", "-s", str(write(tmp_path, "s.ttl", turtle(":S sh:minCount 1 ."))), str(BAD)]) == 2
    assert run(["validate", "-j", str(BAD)]) == 2
    assert "SHACL-JS is not supported" in capsys.readouterr().err


def test_a_missing_command_is_suggested(capsys):
    assert run(["-s", "my shapes.ttl", "data.ttl"]) == 2
    assert "shaclc validate -s 'my shapes.ttl' data.ttl" in capsys.readouterr().err


def test_the_help_has_a_title_over_every_option(capsys):
    text = shaclc(capsys, "validate", "--help")[1]
    assert "\nWhat to check:\n  -s, --shapes" in text
    assert text.split("Other options:\n")[1].split() == ["-h,", "--help", "Show", "this", "message", "and", "exit."]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")  # noqa: PTH110
@pytest.mark.parametrize("redirection", ["2>&-", "2>/dev/full"])
@pytest.mark.parametrize(
    ("words", "status"),
    [(["-s", BAD, SHAPES], 0), (["absent.ttl"], 2), (["--bogus"], 2)],
    ids=["warning", "error", "usage"],
)
def test_a_broken_standard_error_changes_no_status(redirection, words, status):
    command = ["sh", "-c", f'"$@" {redirection}', "sh", sys.executable, "-m", "magicshapes", "validate", *words]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, "warning" in done.stdout) == (status, False)


@pytest.mark.parametrize("style", ["turtle", "json"])
def test_a_reader_that_stops_early_changes_no_status(tmp_path, style):
    data = write(tmp_path, "data.ttl", turtle("".join(f":n{n} a :Person ." for n in range(2000))))
    command = [sys.executable, "-m", "magicshapes", "validate", "-s", SHAPES, data, "-f", style]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(1)
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 1)
