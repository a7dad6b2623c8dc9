"""A Program in the places where people keep one: threads, worker processes, notebooks and long-running services."""

import gc
import multiprocessing
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import rdflib

from magicshapes import Program, ShaclcError, Text, compile_shapes, validate
from magicshapes.runtime.engines.duckdb.database import DuckDBDatabase
from magicshapes.runtime.options import Resources
from tests.support import EXAMPLES, ROOT, needs_souffle, turtle, write

SHAPES, DATA = EXAMPLES / "violations" / "shapes.ttl", EXAMPLES / "violations" / "data.ttl"
# Each class has a shape of its own, so which shapes fail, and so which rules are written, depends on the data.
MANY_SHAPES = turtle(
    "".join(
        f":S{n} sh:targetClass :C{n} ; sh:property [ sh:path [ sh:oneOrMorePath :p{n} ] ; sh:minCount 2 ] ."
        for n in range(12)
    )
)


def failing_for(bits):
    """Data on which just the shapes with these bits fail."""
    return Text(turtle("".join(f":x a :C{n} ; :p{n} :y ." for n in range(12) if bits >> n & 1)), format="turtle")


def run_python(code, **variables):
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, env=os.environ | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.parametrize("source", ["file", "graph", "text", "abstract"])
def test_a_program_pickles_before_and_after_use(source):
    shapes = {
        "file": SHAPES,
        "graph": rdflib.Graph().parse(SHAPES),
        "text": Text(SHAPES.read_text("utf-8"), format="turtle"),
        "abstract": Text("S :- SOME name ADom; S(OBJECTS knows)?", format="abstract"),
    }[source]
    program = compile_shapes(shapes)
    fresh = pickle.loads(pickle.dumps(program))
    expected = program.validate(DATA).to_dict()
    assert expected["results"]
    assert fresh.validate(DATA).to_dict() == pickle.loads(pickle.dumps(program)).validate(DATA).to_dict() == expected


def count_results(program: Program, data):
    return len(program.validate(data).results)


def test_a_program_goes_to_a_spawned_worker_and_its_error_comes_back():
    program = compile_shapes(SHAPES)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply_async(count_results, (program, DATA)).get(60) == count_results(program, DATA)
        with pytest.raises(ShaclcError, match=r"^absent\.ttl: "):
            pool.apply_async(count_results, (program, "absent.ttl")).get(60)


@pytest.mark.lazy_lowering
@pytest.mark.parametrize("engine", ["memory", "duckdb"])
def test_threads_share_a_program(engine):
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        for turn in range(8 if engine == "memory" else 1):
            program, cases = compile_shapes(Text(MANY_SHAPES, format="turtle")), range(4095 - turn, 0, -509)
            with ThreadPoolExecutor(8) as pool:
                found = pool.map(
                    lambda bits, program=program: program.validate(failing_for(bits), engine=engine), cases
                )
                assert [len(report.results) for report in found] == [bits.bit_count() for bits in cases]
    finally:
        sys.setswitchinterval(interval)


def test_a_program_does_not_grow_with_its_calls():
    program = compile_shapes(Text(MANY_SHAPES, format="turtle"))

    def objects_after(cases):
        for bits in cases:
            program.validate(failing_for(bits)).render("text", details=True)
        gc.collect()
        return len(gc.get_objects())

    before = objects_after([4095, *range(1, 20)])
    assert objects_after(range(20, 4095, 20)) - before < 100


@pytest.mark.lazy_lowering
def test_a_shape_without_nodes_is_not_lowered():
    shapes = "Used :- SOME p ADom AND MAX 1 p ADom; Idle :- MAX 1 q ADom AND ALL q KIND(IRI); Used(a)? Idle(CLASS C)?"
    program = compile_shapes(Text(shapes, format="abstract"))
    assert not program.validate(DATA).conforms
    written = program._compiled.compilation.plan.definitions._built
    assert "fails_Used" in written
    assert [name for name in written if "Idle" in name] == ["target_Idle"]


def test_a_small_run_starts_no_database(tmp_path):
    code = f"""
import os, sys, threading
from magicshapes.cli import run
os.mkdir = None
print(run(["validate", "-s", {str(SHAPES)!r}, {str(DATA)!r}, "--details", "-o", os.devnull]), threading.active_count())
heavy = ("duckdb", "pyspark", "rdflib", "clingo", "lark", "engines.spark", "sources.endpoint", "emitters.sql")
print(*(name for name in sys.modules if any(word in name for word in heavy)))
"""
    assert run_python(code) == ["1", "1"]


def test_a_notebook_without_ipywidgets():
    """DuckDB takes a process for a notebook if IPython's configuration has a kernel."""
    code = f"""
import sys, types
shell = types.SimpleNamespace(config={{"IPKernelApp": {{}}}})
sys.modules["IPython"] = types.SimpleNamespace(get_ipython=lambda: shell, __path__=[], display=None)
sys.modules["ipywidgets"] = None
import duckdb, magicshapes
try:
    duckdb.connect().execute("SET enable_progress_bar = false")
except duckdb.Error:
    print("refused")
print(magicshapes.validate({str(DATA)!r}, {str(SHAPES)!r}, engine="duckdb").status)
"""
    assert run_python(code) == ["refused", "invalid"]


def test_no_exception_of_duckdb_reaches_the_caller():
    with pytest.raises(ShaclcError, match="DuckDB failed: Parser Error"):
        DuckDBDatabase(Resources()).fetch("SELECT FROM WHERE")


@needs_souffle
def test_souffle_gets_the_threads_that_were_asked_for(tmp_path, monkeypatch):
    commands, run = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda command, **more: commands.append(command) or run(command, **more))
    validate(write(tmp_path, "data.ttl", DATA.read_text("utf-8")), SHAPES, engine="souffle", threads=3)
    assert "--jobs=3" in commands[0]
