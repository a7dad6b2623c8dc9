"""`shaclc update`: what it leaves in the store, also when it is killed or meets other readers and writers."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from random import Random

import pytest
import rdflib

import magicshapes
from magicshapes import ShaclcError, Text
from magicshapes.runtime.engines.duckdb.database import DuckDBDatabase
from magicshapes.runtime.engines.sql.database import triples_of
from magicshapes.runtime.options import Resources
from magicshapes.runtime.sources.store import blocks, layout, snapshot, transaction, updating
from magicshapes.runtime.sources.store.snapshot import open_snapshot
from magicshapes.runtime.sources.store.source import Store
from tests.support import EX, THOROUGH, turtle, write

from .support import refusal, report, shaclc
from .test_store import FIXTURES, contents

AT_MOST_ONE = turtle(":S sh:targetSubjectsOf :p ; sh:property [ sh:path :p ; sh:maxCount 1 ] .")


def triple(*names):
    return tuple(name if name[0] in '"_' else f"<{EX}{name}>" for name in names)


def lines(triples):
    return "".join(f"{s} {p} {o} .\n" for s, p, o in triples)


def loaded(folder, triples):
    return magicshapes.load(write(folder, "data.nt", lines(triples)), folder / "store").path


def in_bulk(opened):
    database = DuckDBDatabase(Resources(threads=1))
    try:
        return sorted(triples_of(database, Store(opened, None, "").whole(database)))
    finally:
        database.close()


def held(store):
    """The triples, by look-ups in both orders."""
    opened = store if hasattr(store, "matching") else open_snapshot(store)
    found = [each for batch in opened.matching("pos", [(p,) for p in opened.predicates]) for each in batch]
    subjects = {(subject,) for subject, _, _ in found}
    assert sorted(found) == sorted(each for batch in opened.matching("spo", subjects) for each in batch)
    assert len(found) == len(set(found)) == sum(opened.predicates.values())
    return set(found)


@pytest.mark.parametrize("seed", range(12 if THOROUGH else 2))
def test_random_updates_against_a_set(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 300)
    monkeypatch.setattr(updating, "SMALL_LAYER", 2)
    monkeypatch.setattr(updating, "SIZE_RATIO", 3)
    monkeypatch.setattr(os, "fsync", lambda _: None)
    random = Random(seed)
    values = [*(f"n{n}" for n in range(9)), '"é"', '"é"@en', f'"{"x" * 300}1"', f'"{"x" * 300}2"']
    universe = [triple(f"n{s}", p, o) for s in range(12) for p in ("p", "pp", "q") for o in values]
    expected = set(random.sample(universe, 200))
    store, depths = loaded(tmp_path, expected), set()
    for step in range(120):
        add, remove = (set(random.sample(universe, random.choice([0, 1, 2, 5]))) for _ in range(2))
        done = magicshapes.update(store, add=add, remove=remove)
        remove -= add
        assert (done.added, done.already_present) == (len(add - expected), len(add & expected))
        assert (done.removed, done.already_absent) == (len(remove & expected), len(remove - expected))
        expected = expected - remove | add
        assert held(store) == expected
        depths.add(len(layout.data_entries(store)))
        if step % 15 == 0:
            assert in_bulk(open_snapshot(store)) == sorted(expected)
    assert {1, 2, 3} <= depths and max(depths) <= 6


def test_many_updates_leave_few_layers(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)
    updates = 10_000 if THOROUGH else 400
    store = loaded(tmp_path, [triple(f"n{n}", "p", "o") for n in range(20_000)])
    [base] = layout.data_entries(store)
    for number in range(updates):
        magicshapes.update(store, add=[triple(f"m{number}", "p", "o")])
        assert number > 2000 or base.exists()
        assert len(layout.data_entries(store)) <= 4
    assert len(held(store)) == 20_000 + updates


def test_the_command_counts_and_validates(tmp_path, capsys):
    store = loaded(tmp_path, [triple("a", "p", "x"), triple("b", "p", "x"), triple("b", "p", "y")])
    shapes = "-s", write(tmp_path, "s.ttl", AT_MOST_ONE)
    add = "--add", write(tmp_path, "add.ttl", turtle(":a :p :y . :b :p :x ."))
    remove = "--remove", write(tmp_path, "remove.ttl", turtle(":a :p :x, :z, :w ."))
    before = contents(store)
    assert shaclc("update", store, *add, *shapes) == 1
    assert ":a" in capsys.readouterr().out and contents(store) == before
    assert shaclc("update", store, *add, *remove, *shapes) == 0  # though :b fails, as it did before
    assert "1 added, 1 removed, 1 already present, 2 already absent" in capsys.readouterr().err
    assert held(store) == {triple("a", "p", "y"), triple("b", "p", "x"), triple("b", "p", "y")}
    before = contents(store)
    assert shaclc("update", store, *add, *remove) == 0
    assert contents(store) == before


def test_bad_usage_changes_nothing(tmp_path, capsys):
    store, good = loaded(tmp_path, [triple("a", "p", "x")]), write(tmp_path, "good.ttl", turtle(":a :p :y ."))
    bad = write(tmp_path, "bad.ttl", turtle(":a :p ."))
    before = contents(tmp_path)
    assert "--add" in refusal(capsys, "update", store)
    assert "bad.ttl:" in refusal(capsys, "update", store, "--add", good, "--remove", bad)
    for other in tmp_path, good, tmp_path / "absent":
        assert "not a store" in refusal(capsys, "update", other, "--add", good)
    assert contents(tmp_path) == before


def test_blank_nodes_are_named_as_in_reports(tmp_path):
    store = magicshapes.load(Text(turtle(":a :p _:x . _:x :p 1 ."), format="turtle"), tmp_path / "store")
    missed = magicshapes.update(store, remove=Text(turtle("_:x :p 1 ."), format="turtle"))
    assert (missed.already_absent, len(missed.warnings)) == (1, 1)
    new = Text(turtle(":a :q _:x . _:x :q [] . _:d1_x :p 2 ."), format="turtle")
    assert [magicshapes.update(store, add=new).added for _ in range(2)] == [3, 2]
    graph = rdflib.Graph().add((rdflib.URIRef(f"{EX}a"), rdflib.URIRef(f"{EX}p"), rdflib.BNode("d1_x")))
    assert magicshapes.update(store, remove=graph).removed == 1
    assert magicshapes.update(store, remove=held(store.path)).triples == 0
    assert in_bulk(open_snapshot(store.path)) == []


def test_an_ontology_does_not_hide_a_fault_at_a_blank_node(tmp_path):
    store = magicshapes.load(Text(turtle("_:x :p 1 ."), format="turtle"), tmp_path / "store")
    shapes, ontology = (Text(text, format="turtle") for text in (AT_MOST_ONE, turtle("_:x :other 1 .")))
    done = magicshapes.update(store, add=[triple("_:d1_x", "p", "z")], shapes=shapes, ontology=ontology)
    assert not done.applied and len(done.report.results) == 1


def test_version_1_is_updated_and_its_readers_go_on(tmp_path, capsys, monkeypatch):
    store = shutil.copytree(FIXTURES / "version-1.store", tmp_path / "store")
    os.utime(next(store.glob("parts-*")), (0, 0))
    reader, before = open_snapshot(store), held(store)
    shapes = write(tmp_path, "s.shapes", "S :- ALL knows (SOME name ADom); S(ann)?")
    gone, new = triple("_:d1_someone", "name", '"Zoë"'), triple("bo", "name", '"Bo"')
    assert magicshapes.update(store, add=[new], remove=[gone]).removed == 1
    assert held(store) == before - {gone} | {new}
    assert held(reader) == before
    assert magicshapes.update(store, add=[gone], shapes=shapes).applied
    assert report(capsys, "-s", shapes, store)["conforms"]
    os.utime(next(store.glob("parts-*")), (0, 0))
    magicshapes.update(store, remove=[new])
    assert not list(store.glob("parts-*"))


def test_a_reader_outlives_a_compaction_and_a_load(tmp_path):
    before = {triple(f"n{n}", "p", "o") for n in range(5)}
    store = loaded(tmp_path, before)
    reader, files = open_snapshot(store), layout.data_entries(store)
    magicshapes.update(store, remove=[triple("n1", "p", "o")])
    loaded(tmp_path, [])
    assert not any(path.exists() for path in files)
    assert held(reader) == set(in_bulk(reader)) == before


def test_a_reader_that_is_overtaken_while_it_opens_the_store(tmp_path, monkeypatch):
    store, read = loaded(tmp_path, [triple("a", "p", "x")]), snapshot.checked_manifest

    def overtaken(folder):
        content = read(folder)
        monkeypatch.setattr(snapshot, "checked_manifest", read)
        magicshapes.update(store, add=[triple("a", "p", "y")])
        return content

    monkeypatch.setattr(snapshot, "checked_manifest", overtaken)
    assert len(held(store)) == 2


def test_two_writers_cannot_both_pass(tmp_path):
    store, start = loaded(tmp_path, [triple("z", "q", "z")]), threading.Barrier(4)
    program = magicshapes.compile_shapes(write(tmp_path, "s.ttl", AT_MOST_ONE))

    def claim(number):
        start.wait()
        return [magicshapes.update(store, add=[triple(f"n{n}", "p", f"w{number}")], shapes=program) for n in range(8)]

    with ThreadPoolExecutor(4) as pool:
        outcomes = list(pool.map(claim, range(4)))
    assert [sum(done.applied for done in each) for each in zip(*outcomes, strict=True)] == [1] * 8
    assert len(held(store)) == 9


# Kills itself before the nth thing that it does to the store's folder.
_KILLED = """
import os, sys
import magicshapes
from magicshapes.runtime.jobs import stores
from magicshapes.runtime.sources.store import blocks
store, add, remove = sys.argv[1:]
def step(*_):
    global left
    left -= 1
    if left < 0:
        os.kill(os.getpid(), 9)
def before(function):
    return lambda *arguments: (step(), function(*arguments))[1]
for line in sys.stdin:
    if not (child := os.fork()):
        left = int(line)
        os.fsync, blocks.TreeWriter.finish = before(os.fsync), before(blocks.TreeWriter.finish)
        changes = ("os.rename", "os.remove", "os.utime", "open")
        sys.addaudithook(lambda event, given: event in changes and str(given[0]).startswith(store) and step())
        magicshapes.update(store, add=add, remove=remove)
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
"""


@pytest.mark.parametrize("kind", ["new layer", "compaction", *["version 1"] * THOROUGH])
def test_a_kill_at_each_step_loses_nothing(kind, tmp_path):
    if kind == "version 1":
        original = FIXTURES / "version-1.store"
    else:
        original = loaded(tmp_path, [triple(f"n{n}", "p", "o") for n in range(500 if kind == "new layer" else 5)])
    before, store = held(original), tmp_path / "victim"
    gone, new, later = min(before), triple("a", "p", "new"), triple("a", "p", "later")
    change = write(tmp_path, "add.nt", lines([new])), write(tmp_path, "remove.nt", lines([gone]))
    states = []
    command, pipe = [sys.executable, "-c", _KILLED, store, *change], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as killer:
        for steps in count():
            shutil.rmtree(store, ignore_errors=True)
            shutil.copytree(original, store)
            print(steps, file=killer.stdin, flush=True)
            status, found = int(killer.stdout.readline()), held(store)
            states.append([before, before - {gone} | {new}].index(found))
            magicshapes.update(store, add=[later])
            assert held(store) == found | {later}
            named = {layer.file for layer in open_snapshot(store).manifest.layers}
            assert {path.name for path in store.glob("[!.p]*")} == {layout.MANIFEST, *named}
            if status != -signal.SIGKILL:
                break
    assert status == 0 and states == sorted(states)
    assert states.count(0) >= 10 and states.count(1) >= 2


def test_a_file_that_cannot_grow_loses_nothing(tmp_path):
    store = loaded(tmp_path, [triple("a", "p", "x")])
    before, add = contents(store), write(tmp_path, "add.nt", lines(triple(f"n{n}", "p", "x") for n in range(3000)))
    limit = "import resource, sys; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
    code = f"from magicshapes import cli; {limit}; sys.exit(cli.run(sys.argv[1:]))"
    done = subprocess.run([sys.executable, "-c", code, "update", store, "--add", add], capture_output=True, text=True)
    assert done.returncode == 2 and "cannot write the store: File too large" in done.stderr
    assert contents(store) == before


def test_a_full_disk_at_each_step_loses_nothing(tmp_path, monkeypatch):
    store = loaded(tmp_path, [triple("a", "p", "x")])
    before, sync = contents(store), os.fsync

    def failing_after(syncs):
        def fsync(descriptor):
            if next(syncs, None) is None:
                raise OSError(errno.ENOSPC, "No space left on device")
            sync(descriptor)

        return fsync

    for syncs in range(3):
        monkeypatch.setattr(transaction.os, "fsync", failing_after(iter(range(syncs))))
        with pytest.raises(ShaclcError, match="cannot write the store: No space left"):
            magicshapes.update(store, add=[triple("a", "p", "y")])
        assert contents(store) == before
    monkeypatch.setattr(transaction.os, "fsync", failing_after(iter(range(3))))
    with pytest.raises(ShaclcError, match="the store is changed, but"):
        magicshapes.update(store, add=[triple("a", "p", "y")])
    assert len(held(store)) == 2


@pytest.mark.parametrize("is_store", [False, True])
def test_a_removed_triple_stays_if_the_ontology_has_it(is_store, tmp_path):
    old, new, shapes = (Text(text, "turtle") for text in (turtle(":a :p 1 ."), turtle(":a :p 2 ."), AT_MOST_ONE))
    store = magicshapes.load(old, tmp_path / "store")
    ontology = magicshapes.load(old, tmp_path / "ontology") if is_store else old
    assert not magicshapes.update(store, shapes, remove=old, add=new, ontology=ontology)
    assert magicshapes.update(store, shapes, remove=old, add=new).removed == 1
