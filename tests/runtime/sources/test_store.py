"""`shaclc load`, and validation against what it writes."""

import errno
import json
import signal
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

import magicshapes
from magicshapes.runtime.sources.store import layout, sorting, source, writer
from tests.support import EX, turtle, write

from .support import PROBLEMS, problem, refusal, report, shaclc, unlabelled

FIXTURES = Path(__file__).parent / "fixtures"
CHAIN_SHAPES = turtle(":S sh:targetNode :n0 ; sh:property [ sh:path :next ; sh:node :S ; sh:maxCount 1 ] .")


def chain(length):
    return turtle("".join(f":n{n} :next :n{n + 1} ." for n in range(length)) + f":n{length} :next :x, :y .")


def load(*data):
    store = data[0].parent / "graph.store"
    assert shaclc("load", *data, "-o", store) == 0
    return store


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(writer, "PART_ROWS", 3)


@pytest.fixture
def parts_read(monkeypatch):
    read = []
    monkeypatch.setattr(source, "checked_path", lambda *args: read.append(args[1]) or layout.checked_path(*args))
    return read


@pytest.mark.parametrize("name", PROBLEMS)
def test_reports_are_those_of_the_file(name, tmp_path, capsys, small_parts, monkeypatch):
    shapes, data = problem(tmp_path, name)
    store, expected = load(data), report(capsys, "-s", shapes, data)
    assert not expected["conforms"]
    assert report(capsys, "-s", shapes, store) == expected
    monkeypatch.setattr(source, "LEAST_BUDGET", 0)
    assert report(capsys, "-s", shapes, store) == expected


@pytest.mark.parametrize("options", [["--no-magic"], ["--focus", ":a", "--focus", ":other"]])
def test_choice_of_targets(options, tmp_path, capsys):
    shapes, data = problem(tmp_path, "hierarchy")
    assert report(capsys, "-s", shapes, load(data), *options) == report(capsys, "-s", shapes, data, *options)


def test_one_node_reads_few_parts(tmp_path, capsys, small_parts, parts_read):
    store = load(write(tmp_path, "d.ttl", chain(60)))
    found = report(capsys, "-s", write(tmp_path, "s.ttl", CHAIN_SHAPES), store, "--target", "S(n59)")
    assert (found["conforms"], found["relevant_nodes"]) == (False, 4)
    assert len(parts_read) <= 4


def test_a_long_chain_is_read_whole(tmp_path, capsys, parts_read):
    found = report(capsys, "-s", write(tmp_path, "s.ttl", CHAIN_SHAPES), load(write(tmp_path, "d.ttl", chain(1000))))
    assert (found["conforms"], found["relevant_nodes"]) == (False, 1003)
    assert "pos-" in parts_read[-1].file


def test_long_keys_that_begin_alike(tmp_path, capsys, small_parts):
    stem = "é" * layout.KEY_LENGTH
    data = write(tmp_path, "d.ttl", turtle("".join(f":{stem}{n} :id '{stem}{n // 2}' ." for n in range(12))))
    shapes = write(tmp_path, "s.shapes", f"S :- MIN 2 (id/^id) ADom; S(<{EX}{stem}7>)?")
    assert report(capsys, "-s", shapes, load(data))["conforms"]


@pytest.mark.parametrize("budget", [0, source.LEAST_BUDGET])
def test_with_other_data(budget, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(source, "LEAST_BUDGET", budget)
    shapes = ":S sh:targetClass :C ; sh:property [ sh:path :p ; sh:maxCount 2 ] , [ sh:path (:p :q) ; sh:in (1) ] ."
    shapes = write(tmp_path, "s.ttl", turtle(shapes))
    texts = [
        ":a a :D ; :p _:x . _:x :q 1 .",
        ":a :p _:x . _:x :q 2 .",
        ":D rdfs:subClassOf :C . :a :p _:x . _:x :q 3 .",
    ]
    files = [write(tmp_path, f"d{number}.ttl", turtle(text)) for number, text in enumerate(texts)]
    stores = load(files[0]).rename(tmp_path / "first"), load(files[1])
    found = report(capsys, "-s", shapes, *stores, stores[0], "-e", files[2])
    assert len(found["results"]) == 3
    assert unlabelled(found) == unlabelled(report(capsys, "-s", shapes, *files))


def test_a_hierarchy_in_the_shapes_graph_draws_the_same_warning(tmp_path, capsys):
    shapes = write(tmp_path, "s.ttl", turtle(":S sh:targetClass :C ; sh:nodeKind sh:IRI . :D rdfs:subClassOf :C ."))
    data = write(tmp_path, "d.ttl", turtle(":a a :C . :b a :D ."))
    assert report(capsys, "-s", shapes, load(data))["warnings"] == report(capsys, "-s", shapes, data)["warnings"] != []


def test_python_api_and_awkward_paths(tmp_path):
    folder = tmp_path / "it's [a] *p=1?"
    folder.mkdir()
    shapes, data = problem(folder, "closed")
    assert magicshapes.validate(str(load(data)), shapes).to_dict() == magicshapes.validate(data, shapes).to_dict()


def test_each_triple_is_held_once(tmp_path):
    files = [write(tmp_path, name, turtle(":a :p :b, :b .")) for name in ("a.ttl", "b.ttl")]
    assert layout.read_manifest(load(*files, "--threads", 1, "--memory-limit", "1GB")).predicates == {f"<{EX}p>": 1}


def test_sorting_in_ranges_gives_the_same_order(tmp_path, monkeypatch):
    monkeypatch.setattr(sorting, "_DEFAULT_MEMORY", 100_000)
    monkeypatch.setattr(sorting, "_SAMPLES_PER_RANGE", 5)
    triples = {(f"<{EX}n{n % 3}>", f"<{EX}p{n % 2}>", f'"{"aé😀"[n % 3]}{n}"') for n in range(200)}
    store = load(write(tmp_path, "d.nt", "".join(f"{s} {p} {o} .\n" for s, p, o in triples) * 2))
    manifest = layout.read_manifest(store)
    assert len(manifest.spo) > 2 and sum(manifest.predicates.values()) == 200
    for parts, key in (manifest.spo, None), (manifest.pos, lambda triple: (*triple[1:], triple[0])):
        rows = [row for part in parts for row in duckdb.read_parquet(str(store / part.file)).fetchall()]
        assert rows == sorted(triples, key=key)


def test_an_empty_store(tmp_path, capsys):
    shapes, store = write(tmp_path, "s.shapes", "S :- SOME p ADom; S(a)?"), load(write(tmp_path, "d.ttl", turtle("")))
    assert not report(capsys, "-s", shapes, store)["conforms"]
    assert not report(capsys, "-s", shapes, store, "--no-magic")["conforms"]


def test_graphs_are_chosen_when_loading(tmp_path, capsys):
    shapes = write(tmp_path, "s.shapes", "S :- MAX 1 p ADom; S(a)?")
    store = load(write(tmp_path, "d.trig", turtle(":g { :a :p 1 } :h { :a :p 2 }")), "--graph", f"{EX}g")
    assert report(capsys, "-s", shapes, store, "--graph", f"{EX}g")["conforms"]
    assert "keeps no graph names" in refusal(capsys, "validate", "-s", shapes, store, "--graph", f"{EX}h")
    assert "-s FILE" in refusal(capsys, "validate", store)


def test_version_1_stays_readable(tmp_path, capsys):
    shapes = "S :- ALL knows (SOME name ADom); T :- SOME ^knows (SOME name ADom); S(CLASS Person)? T(bo)? T(ann)?"
    arguments = ["-s", write(tmp_path, "s.shapes", shapes)]
    for options in [], ["--no-magic"]:
        found = report(capsys, *arguments, *options, FIXTURES / "version-1.store")
        assert (found["targets"]["valid"], found["targets"]["invalid"]) == (2, 2)
        assert found == report(capsys, *arguments, *options, FIXTURES / "version-1.ttl")


def _flip(path):
    content = bytearray(path.read_bytes())
    content[40] ^= 1
    path.write_bytes(content)


def _edit(path, **changes):
    path.write_text(json.dumps({**json.loads(path.read_text()), **changes}))


@pytest.mark.parametrize(
    ("pattern", "harm", "message"),
    [
        ("*/*.parquet", _flip, "does not match its checksum"),
        ("*/*.parquet", Path.unlink, "damaged"),
        ("manifest.json", Path.unlink, "damaged"),
        ("manifest.json", lambda path: path.write_text("{"), "damaged"),
        ("manifest.json", lambda path: _edit(path, predicates={}), "does not match its checksum"),
        ("manifest.json", lambda path: _edit(path, version=2), "upgrade"),
    ],
)
def test_damage_is_an_error(pattern, harm, message, tmp_path, capsys):
    shapes, data = problem(tmp_path, "hierarchy")
    store = load(data)
    for path in list(store.glob(pattern)):
        harm(path)
    assert message in refusal(capsys, "validate", "-s", shapes, store)
    assert shaclc("load", data, "-o", store) == (2 if message == "upgrade" else 0)


def test_only_a_store_is_replaced(tmp_path, capsys):
    shapes, data = problem(tmp_path, "closed")
    write(tmp_path, "manifest.json", "{}")
    before = contents(tmp_path)
    for taken in tmp_path, shapes:
        assert "is not a store" in refusal(capsys, "load", data, "-o", taken)
    assert "not a store" in refusal(capsys, "validate", "-s", shapes, tmp_path)
    refusal(capsys, "load", tmp_path / "absent.ttl", "-o", tmp_path / "new")
    assert contents(tmp_path) == before
    assert not (tmp_path / "new").exists()


def _load_in_child(setup, data, store):
    code = f"import os, sys; from magicshapes import cli; {setup}; sys.exit(cli.run(sys.argv[1:]))"
    return subprocess.run([sys.executable, "-c", code, "load", data, "-o", store], capture_output=True, text=True)


def test_a_killed_load_leaves_the_earlier_store(tmp_path, capsys):
    shapes, data = problem(tmp_path, "closed")
    store, newer = load(data), write(tmp_path, "newer.ttl", chain(5))
    killed = _load_in_child("os.fsync = lambda _: os.kill(os.getpid(), 9)", newer, store)
    assert killed.returncode == -signal.SIGKILL
    assert not report(capsys, "-s", shapes, store)["conforms"]
    assert report(capsys, "-s", shapes, load(newer))["conforms"]
    assert len(list(store.iterdir())) == 2


def test_a_full_disk_leaves_the_earlier_store(tmp_path, capsys, monkeypatch):
    store, newer = load(problem(tmp_path, "closed")[1]), write(tmp_path, "newer.ttl", chain(3000))
    before = contents(store)
    limited = _load_in_child("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))", newer, store)
    assert limited.returncode == 2
    assert "File too large" in limited.stderr and "internal" not in limited.stderr

    def no_space(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(writer.os, "fsync", no_space)
    assert "No space left" in refusal(capsys, "load", newer, "-o", store)
    assert contents(store) == before
