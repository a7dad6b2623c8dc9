"""The commands of the main job, as a user meets them."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from functools import partial

import pytest

from magicshapes.cli import run
from tests.runtime.engines.test_semantics import pigeonhole, sat_problem
from tests.runtime.reports.support import example
from tests.support import EX, EXAMPLES, ROOT, turtle, write

needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and /dev/fd")


@pytest.mark.parametrize(
    ("name", "options", "status"),
    [
        ("conforms", [], 0),
        ("conforms", ["--mode", "cautious"], 1),
        ("violations", [], 1),
        ("violations", ["--focus", "ex:ed"], 0),
        ("paradox", [], 0),
        ("paradox", ["--no-magic"], 1),
        ("paradox", ["--no-magic", "--partial"], 0),
        ("paradox", ["--target", "ex:Employee(ex:al)"], 1),
        ("paradox", ["--target", "ex:Employee(ex:al)", "--timeout", "0"], 3),
        ("paradox", ["--engine", "duckdb"], 2),
        ("paradox", ["--shape", "ex:Nobody"], 2),
        ("paradox", ["--semantics", "naive"], 2),
    ],
)
def test_exit_status(name, options, status):
    assert run(["validate", *example(name), *options]) == status


@pytest.mark.parametrize(
    ("options", "total", "relevant"),
    [
        ([], 3, 5),
        (["--focus", "ex:ann", "--focus", "ex:bo"], 1, 3),
        (["--target", "ex:PersonShape(ex:nowhere)"], 1, 1),
        (["--shape", "ex:PersonShape", "--no-magic"], 3, 10),
    ],
)
def test_only_relevant_nodes_are_visited(options, total, relevant, capsys):
    run(["validate", *example("violations"), "-f", "json", *options])
    report = json.loads(capsys.readouterr().out)
    assert (report["targets"]["total"], report["relevant_nodes"]) == (total, relevant)


def test_the_assignment_file(tmp_path):
    run(["validate", *example("violations"), "--assignment", str(tmp_path / "values.tsv")])
    rows = [line.split("\t") for line in (tmp_path / "values.tsv").read_text().splitlines()]
    assert {node: value for shape, node, value in rows if shape == f"<{EX}PersonShape>"} == {
        f"<{EX}{name}>": str(name == "ed").lower() for name in ("ann", "bo", "cy", "di", "ed")
    }


def test_a_failure_leaves_the_old_output_alone(tmp_path, capsys):
    old = write(tmp_path, "prog.dl", "old")
    assert run(["compile", str(EXAMPLES / "paradox" / "shapes.ttl"), "-o", str(old)]) == 2
    assert "--emit asp" in capsys.readouterr().err
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("prog.dl", "old")]


def test_bad_input_gets_one_message_with_the_place(tmp_path, capsys):
    data = write(tmp_path, "data.ttl", turtle(":a :unused :b .\n:a :unused ."))
    assert run(["validate", *example("conforms")[:2], str(data)]) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert f"{data}:3" in printed.err


def test_a_web_address_is_not_taken_for_a_missing_file(capsys):
    assert run(["validate", "https://example.invalid/data.ttl"]) == 2
    assert "https://example.invalid/data.ttl: is a web address" in capsys.readouterr().err


def test_running_out_of_memory_names_the_option(capsys):
    files = [str(EXAMPLES / "conforms" / name) for name in ("shapes.ttl", "data.ttl")]
    assert run(["validate", "-s", *files, "--engine", "duckdb", "--memory-limit", "100KB"]) == 2
    assert "raise --memory-limit" in capsys.readouterr().err


def test_a_folder_that_is_not_there(tmp_path, capsys):
    assert run(["facts", *example("conforms"), "-o", str(tmp_path / "no" / "such")]) == 2
    assert "cannot write" in capsys.readouterr().err


def test_facts_go_into_a_folder_without_touching_its_parent(tmp_path):
    """The parent may be read-only, or on another file system."""
    (folder := tmp_path / "facts").mkdir()
    os.utime(tmp_path, (0, 0))
    assert run(["facts", *example("conforms"), "--emit", "asp", "-o", str(folder)]) == 0
    assert ([file.name for file in folder.iterdir()], tmp_path.stat().st_mtime) == (["facts.lp"], 0)


def test_missing_souffle_says_how_to_get_it(monkeypatch, capsys):
    monkeypatch.setenv("PATH", "")
    assert run(["validate", *example("conforms"), "--engine", "souffle"]) == 2
    assert "Install Soufflé" in capsys.readouterr().err


def test_warnings_about_a_run_that_checked_too_little(tmp_path, capsys):
    shapes = write(
        tmp_path, "s.ttl", turtle(":S sh:targetClass :Animal ; sh:class :Pet . :Cat rdfs:subClassOf :Animal .")
    )
    arguments = ["validate", "-s", str(shapes), str(write(tmp_path, "d.ttl", turtle(":tom a :Cat .")))]
    assert run(arguments) == 0
    warnings = capsys.readouterr().err
    assert "no target matched" in warnings
    assert ":Cat is a subclass of :Animal in the shapes graph only" in warnings
    assert run([*arguments, "-e", str(shapes)]) == 1
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("shapes", "options", "warning"),
    [
        (":S sh:targetClass :Cat .", ["--focus", ":tom", "--focus", ":tim"], ":tim is no target"),
        (":S sh:targetNode :tom .", ["--focus", ":tim"], "--target 'SHAPE(:tim)'"),
        (":tom a :Cat .", [], "there are no shapes"),
        (":S sh:targetNode :tom . :Cat a rdfs:Class ; sh:property [ sh:path :p ] .", [], ":Cat is not declared"),
    ],
)
def test_a_warning_says_what_was_not_checked(shapes, options, warning, tmp_path, capsys):
    files = write(tmp_path, "s.ttl", turtle(shapes)), write(tmp_path, "d.ttl", turtle(":tom a :Cat ."))
    assert run(["validate", "-s", *map(str, files), *options]) == 0
    [line] = capsys.readouterr().err.splitlines()
    assert warning in line


def test_a_name_close_to_a_shape_draws_a_warning(tmp_path, capsys):
    shapes = write(tmp_path, "s.shapes", ":Person :- ALL knows :Persn AND SOME status :Active; :Person(a)?")
    assert run(["compile", str(shapes)]) == 0
    [line] = capsys.readouterr().err.splitlines()
    assert ":Persn heads no rule" in line


@pytest.mark.parametrize(
    "command",
    [
        "validate -s s.ttl d.ttl -o d.ttl",
        "validate -s s.ttl d.ttl -o link.ttl",
        "validate s.ttl -e d.ttl --assignment d.ttl",
        "validate s.ttl --map http://example.org/=d.ttl -o d.ttl",
        "validate s.ttl -o new.txt --assignment new.txt",
        "explain -s s.ttl d.ttl -o s.ttl",
        "compile s.ttl -o s.ttl",
        "satisfiable s.ttl --witness s.ttl",
        "contains s.ttl d.ttl --witness d.ttl",
        "infer -s s.ttl q.rq -o s.ttl",
        "slice -s s.ttl . -o d.ttl",
        "derive *.ttl -o d.ttl",
        "compile . -o s.ttl",
    ],
)
def test_no_command_writes_over_its_input(command, tmp_path, monkeypatch, capsys):
    texts = {"s.ttl": turtle(":S sh:targetNode :a ."), "d.ttl": turtle(":a :p 1 ."), "q.rq": "CONSTRUCT WHERE {}"}
    for name, text in texts.items():
        write(tmp_path, name, text)
    (tmp_path / "link.ttl").symlink_to("s.ttl")
    monkeypatch.chdir(tmp_path)
    assert run(command.split()) == 2
    assert re.search("is an input|two outputs", capsys.readouterr().err)
    assert {name: (tmp_path / name).read_text() for name in texts} == texts


def test_an_output_may_lie_among_the_inputs_if_it_is_not_read(tmp_path, monkeypatch, capsys):
    write(tmp_path, "all.ttl", turtle(":S sh:targetNode :a ; sh:class :C . :a a :C ."))
    monkeypatch.chdir(tmp_path)
    for _ in range(2):
        assert [run(["validate", ".", "-o", name]) for name in ("report.txt", "report.json")] == [0, 0]
    assert run(["load", "all.ttl", "-o", "store"]) == 0
    outputs = "store/manifest.json", "store/report.txt", "store/report.txt"
    assert [run(["validate", "-s", "all.ttl", "store", "-o", name]) for name in outputs] == [2, 0, 0]
    assert "manifest.json is an input" in capsys.readouterr().err


@needs_posix
@pytest.mark.parametrize("engine", ["duckdb", "clingo", "souffle"])
def test_an_interrupt_leaves_nothing_behind(engine, tmp_path):
    shapes, data = sat_problem(pigeonhole(14))
    if engine == "duckdb":  # every pair of 30,000 nodes
        shapes = "A :- MIN 29000 (^p/p) ADom; A(CLASS C)?"
        data = "".join(f":hub :p :n{n} . :n{n} a :C ." for n in range(30_000))
    elif engine == "souffle":
        shapes = "A :- ADom; A(a)?"
    scratch, started = tmp_path / "scratch", tmp_path / "pid"
    scratch.mkdir()
    write(tmp_path, "souffle", f"#!/bin/sh\necho $$ > '{started}'\nexec sleep 600\n").chmod(0o755)
    command = [sys.executable, "-m", "magicshapes", "validate", "--engine", engine, "--semantics", "supported", "-s"]
    command += [write(tmp_path, "s.shapes", shapes), write(tmp_path, "d.ttl", turtle(data)), "--memory-limit", "1GB"]
    environment = os.environ | {"TMPDIR": str(scratch), "PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    hear = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job inherits an ignored one
    with subprocess.Popen(command, env=environment, cwd=ROOT, stderr=subprocess.PIPE, preexec_fn=hear) as process:
        try:
            # A small graph has scratch files for a moment only, and then the search goes on without any.
            for _ in range(100 if engine == "clingo" else 1200):
                if started.exists() if engine == "souffle" else any(scratch.iterdir()):
                    break
                time.sleep(0.05)
            time.sleep(1.5)
            process.send_signal(signal.SIGINT)
            assert b"Traceback" not in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    assert not list(scratch.iterdir())
    if engine == "souffle":
        with pytest.raises(ProcessLookupError):
            os.kill(int(started.read_text()), 0)


@pytest.mark.parametrize(("suffix", "syntax"), [(".rdfxml", "rdfxml"), (".OWL", "rdfxml"), (".ntriples", "ntriples")])
def test_a_suffix_names_one_syntax_in_every_command(suffix, syntax, tmp_path):
    derived, part, shapes = (str(tmp_path / f"{name}{suffix}") for name in ("derived", "part", "shapes"))
    assert run(["derive", *example("violations"), "--all", "-o", derived]) == 0
    assert run(["slice", *example("violations"), "-o", part, "--shapes-out", shapes]) == 0
    assert run(["validate", "-s", shapes, derived, part, shapes, "--input-format", syntax]) == 1


def test_a_store_may_have_any_name_and_its_size_is_in_good_english(tmp_path, capsys):
    (data := tmp_path / "data.nt").write_text("<x:a> <x:b> <x:c> .\n")
    assert run(["load", str(data), "-o", str(tmp_path / "data.nt.gz")]) == 0
    assert "shaclc: 1 triple in" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["derive", "slice", "validate"])
def test_plain_text_under_the_name_of_a_compressed_file_draws_a_warning(command, tmp_path, capsys):
    data, shapes = EXAMPLES / "conforms" / "data.ttl", ["-s", str(EXAMPLES / "conforms" / "shapes.ttl")]
    assert run([command, str(data), "-i", "rdfs", "-o", str(tmp_path / "out.nt.gz"), *shapes]) == 0
    assert "out.nt.gz: the output is not compressed" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("piped", "command", "verdicts"),
    [
        ("s.ttl", "-m -s - d.ttl", 1),
        ("d.ttl", "-s s.ttl -e - --each other.ttl other.ttl", 2),
        ("d.ttl", "-s s.ttl --add - --each other.ttl other.ttl", 2),
    ],
)
@pytest.mark.parametrize("pipe", ["-", pytest.param("/dev/fd", marks=needs_posix)])
def test_a_pipe_that_is_needed_twice(pipe, piped, command, verdicts, tmp_path, monkeypatch, capsys):
    texts = {"s.ttl": ":S sh:targetClass :C ; sh:class :D .", "d.ttl": ":a a :C .", "other.ttl": ":b a :C, :D ."}
    for name, text in texts.items():
        write(tmp_path, name, turtle(text))
    monkeypatch.chdir(tmp_path)
    reading, writing = os.pipe()
    with os.fdopen(writing, "w") as stream:
        stream.write(turtle(texts[piped]))
    with os.fdopen(reading) as stream:
        monkeypatch.setattr(sys, "stdin", stream)
        assert run(["validate", *command.replace(" - ", " - " if pipe == "-" else f" {pipe}/{reading} ").split()]) == 1
    assert capsys.readouterr().out.count("Does not conform") == verdicts
