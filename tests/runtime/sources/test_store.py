"""`shaclc load`, and validation against what it writes."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import magicshapes
from magicshapes.runtime.sources.store import blocks, source, transaction
from magicshapes.runtime.sources.store import writer as sorting
from magicshapes.runtime.sources.store.snapshot import open_snapshot
from tests.support import EX, turtle, write

from .servers import Mock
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
def small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 200)


@pytest.fixture
def blocks_read(monkeypatch):
    read, frame = [], blocks._frame
    monkeypatch.setattr(blocks, "_frame", lambda *args: read.append(args[2]) or frame(*args))
    return read


@pytest.mark.parametrize("name", PROBLEMS)
def test_reports_are_those_of_the_file(name, tmp_path, capsys, small_blocks, monkeypatch):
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


def test_one_node_reads_few_blocks(tmp_path, capsys, small_blocks, blocks_read):
    store = load(write(tmp_path, "d.ttl", chain(600)))
    found = report(capsys, "-s", write(tmp_path, "s.ttl", CHAIN_SHAPES), store, "--target", "S(n599)")
    assert (found["conforms"], found["relevant_nodes"]) == (False, 4)
    assert 0 < len(blocks_read) <= 40  # of 600


@pytest.mark.parametrize(
    ("shapes", "failing"),
    [
        ("S :- SOME goal ADom OR SOME next S; S(n0)?", []),
        ("S :- SOME next* (SOME goal ADom); S(n0)?", []),
        ("S :- MAX 0 goal ADom AND ALL next S; S(n0)?", ["n0"]),
        (
            ":S sh:targetNode :n0 ; sh:property [ sh:path :next ; sh:node :S ] , [ sh:path :goal ; sh:maxCount 0 ] .",
            ["n0"],
        ),
    ],
)
def test_a_short_proof_ends_the_reading(shapes, failing, tmp_path):
    shapes = write(tmp_path, "s.ttl", turtle(shapes)) if shapes[0] == ":" else write(tmp_path, "s.shapes", shapes)
    reached = set()
    for length in 200, 400:
        data = write(tmp_path, "d.ttl", chain(length) + ":n3 :goal :g .")
        store, whole = load(data), magicshapes.validate(data, shapes)
        with Mock(data) as server:
            for found in (magicshapes.validate(given, shapes) for given in (store, magicshapes.Endpoint(server.url))):
                assert [result.focus for result in found.results] == [f"<{EX}{node}>" for node in failing]
                assert found.results == whole.results
                reached.add(found.to_dict()["relevant_nodes"])
                assert found.assignment == whole.assignment
    assert len(reached) == 1 and max(reached) < 50


def test_a_paradox_below_a_short_proof_is_found(tmp_path, capsys):
    shapes = write(tmp_path, "s.shapes", "S :- SOME goal ADom OR SOME next S OR L; L :- SOME p NOT L; S(n0)?")
    store = load(write(tmp_path, "d.ttl", chain(200) + ":n3 :goal :g . :n199 :p :n199 ."))
    assert report(capsys, "-s", shapes, store)["status"] == "inconsistent"
    assert report(capsys, "-s", shapes, store, "--partial")["relevant_nodes"] < 50


def test_a_long_chain_is_read_whole(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(source, "LEAST_BUDGET", 10_000)
    whole, calls = source.Store.whole, []
    monkeypatch.setattr(source.Store, "whole", lambda *args: calls.append(1) or whole(*args))
    found = report(capsys, "-s", write(tmp_path, "s.ttl", CHAIN_SHAPES), load(write(tmp_path, "d.ttl", chain(1000))))
    assert (found["conforms"], found["relevant_nodes"]) == (False, 1003)
    assert calls


def test_long_keys_that_begin_alike(tmp_path, capsys, small_blocks):
    stem = "é" * blocks.KEY_BYTES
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


@pytest.mark.parametrize("name", [b"it's [a] *p=1?", rb"a\[b]", b"caf\xe9"])
def test_python_api_and_awkward_paths(name, tmp_path, monkeypatch):
    (folder := tmp_path / os.fsdecode(name)).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    shapes, data = problem(tmp_path, "closed")
    old = shutil.copytree(FIXTURES / "version-1.store", folder / "old")
    for store, file in (magicshapes.load(data, folder / "new"), data), (old, FIXTURES / "version-1.ttl"):
        for magic in True, False:
            found, expected = (magicshapes.validate(given, shapes, magic=magic).to_dict() for given in (store, file))
            assert found == expected


def test_a_literal_longer_than_any_buffer(tmp_path, capsys):
    shapes = write(tmp_path, "s.ttl", turtle(":S sh:targetObjectsOf :p ; sh:minLength 3000000 ."))
    store = load(write(tmp_path, "d.ttl", turtle(f":a :p '{'x' * 3_000_000}', '', '#\"' .")))
    for options in [], ["--no-magic"]:
        assert report(capsys, "-s", shapes, store, *options)["targets"]["invalid"] == 2


def test_each_triple_is_held_once(tmp_path):
    files = [write(tmp_path, name, turtle(":a :p :b, :b .")) for name in ("a.ttl", "b.ttl")]
    assert open_snapshot(load(*files, "--threads", 1, "--memory-limit", "1GB")).predicates == {f"<{EX}p>": 1}


def test_sorting_in_ranges_gives_the_same_order(tmp_path, monkeypatch, small_blocks):
    monkeypatch.setattr(sorting, "_DEFAULT_MEMORY", 100_000)
    monkeypatch.setattr(sorting, "_SAMPLES_PER_RANGE", 5)
    triples = {(f"<{EX}n{n % 3}>", f"<{EX}p{n % 2}>", f'"{"aé😀"[n % 3]}{n}"') for n in range(200)}
    store = load(write(tmp_path, "d.nt", "".join(f"{s} {p} {o} .\n" for s, p, o in triples) * 2))
    snapshot = open_snapshot(store)
    assert snapshot.predicates == {f"<{EX}p0>": 100, f"<{EX}p1>": 100}
    for order, key in ("spo", None), ("pos", lambda triple: (*triple[1:], triple[0])):
        assert [row for rows in snapshot.matching(order, [()]) for row in rows] == sorted(triples, key=key)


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


@pytest.mark.parametrize("version", [1, 2])
def test_each_version_stays_readable(version, tmp_path, capsys):
    shapes = "S :- ALL knows (SOME name ADom); T :- SOME ^knows (SOME name ADom); S(CLASS Person)? T(bo)? T(ann)?"
    arguments = ["-s", write(tmp_path, "s.shapes", shapes)]
    for options in [], ["--no-magic"]:
        found = report(capsys, *arguments, *options, FIXTURES / f"version-{version}.store")
        assert (found["targets"]["valid"], found["targets"]["invalid"]) == (2, 2)
        assert found == report(capsys, *arguments, *options, FIXTURES / "version-1.ttl")


def _flip(path):
    content = path.read_bytes()
    path.write_bytes(bytes(byte ^ (place % 50 == 40) for place, byte in enumerate(content)))


def _edit(path, **changes):
    path.write_text(json.dumps({**json.loads(path.read_text()), **changes}))


@pytest.mark.parametrize(
    ("pattern", "harm", "message"),
    [
        ("layer-*", _flip, "does not match its checksum"),
        ("layer-*", Path.unlink, "damaged"),
        ("layer-*", lambda path: os.truncate(path, 0), "damaged"),
        ("layer-*", lambda path: os.truncate(path, 9), "damaged"),
        ("manifest.json", Path.unlink, "damaged"),
        ("manifest.json", lambda path: path.write_text("{"), "damaged"),
        ("manifest.json", lambda path: _edit(path, predicates={}), "does not match its checksum"),
        ("manifest.json", lambda path: _edit(path, version=3), "upgrade"),
    ],
)
def test_damage_is_an_error(pattern, harm, message, tmp_path, capsys):
    shapes, data = problem(tmp_path, "hierarchy")
    store = load(data)
    for path in list(store.glob(pattern)):
        harm(path)
    assert message in refusal(capsys, "validate", "-s", shapes, store)
    assert shaclc("load", data, "-o", store) == (2 if message == "upgrade" else 0)


@pytest.mark.parametrize("harm", [_flip, Path.unlink])
def test_damage_to_version_1_is_an_error(harm, tmp_path, capsys):
    store = shutil.copytree(FIXTURES / "version-1.store", tmp_path / "store")
    for path in list(store.glob("*/*.parquet")):
        harm(path)
    shapes = write(tmp_path, "s.shapes", "S :- SOME name ADom; S(ann)?")
    for options in [], ["--no-magic"]:
        assert "damaged" in refusal(capsys, "validate", "-s", shapes, store, *options)


def test_one_writer_at_a_time(tmp_path, capsys):
    store = load(data := problem(tmp_path, "closed")[1])
    with transaction.locked(store, wait=True):
        assert "is writing this store" in refusal(capsys, "load", data, "-o", store)


def test_only_a_store_is_replaced(tmp_path, capsys):
    shapes, data = problem(tmp_path, "closed")
    write(tmp_path, "manifest.json", "{}")
    before = contents(tmp_path)
    for taken in tmp_path, shapes:
        assert "is not a store" in refusal(capsys, "load", data, "-o", taken)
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
    assert len(list(store.glob("[!.]*"))) == 2


def test_a_full_disk_leaves_the_earlier_store(tmp_path, capsys, monkeypatch):
    store, newer = load(problem(tmp_path, "closed")[1]), write(tmp_path, "newer.ttl", chain(3000))
    before = contents(store)
    limited = _load_in_child("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))", newer, store)
    assert limited.returncode == 2
    assert "File too large" in limited.stderr and "internal" not in limited.stderr

    def no_space(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", no_space)
    assert "No space left" in refusal(capsys, "load", newer, "-o", store)
    assert contents(store) == before
