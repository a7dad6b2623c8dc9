"""Stopping early, one look-up at a time, against brute force and against the report on the whole graph."""

import os
import tempfile
from pathlib import Path
from random import Random

import pytest
from hypothesis import given

import magicshapes
from magicshapes.runtime.jobs import short_proofs
from magicshapes.runtime.sources import walk
from tests.runtime.jobs.changes import text_of
from tests.support import EX, keywords, turtle, write

from .problems import abstract_text, batches, data_text, seeded, shacl_text
from .test_definitions import DEFINITIONS, NODES, ON_TRIPLES, TYPES, Graph
from .test_oracle import Expectation, by_graph

BATCH = 10
WANTED = int(os.environ.get("ORACLE_PROBLEMS", 200))


@pytest.fixture
def one_look_up_at_a_time(monkeypatch):
    monkeypatch.setattr(walk, "_ROUND_COST", 0)
    monkeypatch.setattr(walk, "_LEEWAY", 1)
    monkeypatch.setattr(short_proofs, "FIRST_LIMIT", 0.5)
    monkeypatch.setattr(short_proofs, "LIMIT_PER_TARGET", 0)
    monkeypatch.setattr(short_proofs, "GROWTH", 1.01)


def check_batch(batch, folder):
    """Gives the number of runs that stopped early."""
    data = write(folder, "data.ttl", data_text(batch))
    store, early = magicshapes.load(data, folder / "store"), 0
    files = write(folder, "a.shapes", abstract_text(batch)), write(folder, "s.ttl", shacl_text(batch))
    programs = [magicshapes.compile_shapes(file, **keywords(batch.setting)) for file in files]
    for number, graph in enumerate(batch.graphs):
        program, focus = programs[number % 2], sorted(f"<{EX}{node}{number}>" for _, node in graph.targets)
        found, whole = (program.validate(given, focus=focus) for given in (store, data))
        case = batch.shapes, graph, batch.setting
        assert (found.status, found.targets, found.results) == (whole.status, whole.targets, whole.results), case
        if found._listing.findings.outcome.finish:
            early += 1
            failing = by_graph(((item.target_shape, item.focus), None) for item in found.results)[number]
            Expectation(batch, graph).check(True, False, frozenset(failing), frozenset())
            assert found.assignment == whole.assignment, case
            assert found.to_dict(details=True)["results"] == whole.to_dict(details=True)["results"], case
    return early


def test_early_stopping_changes_no_report(one_look_up_at_a_time):
    early = []

    @seeded(WANTED // BATCH)
    @given(batches(BATCH))
    def check(batch):
        with tempfile.TemporaryDirectory() as scratch:
            early.append(check_batch(batch, Path(scratch)))

    check()
    print(f"{sum(early)} of {len(early) * BATCH} stopped early")
    assert sum(early) > len(early) / 2


def test_the_constraints_of_shacl_12(tmp_path, one_look_up_at_a_time):
    early = 0
    for number in range(max(WANTED // 1000, 1)):
        data, random = text_of(Graph(number, reifiers=True).triples), Random(number)
        store = magicshapes.load(data, tmp_path / "store")
        for constraint in DEFINITIONS | ON_TRIPLES:
            nested = f"sh:qualifiedValueShape [ sh:path :p ; {constraint} ] ; sh:qualifiedMinCount 1"
            for body in constraint, nested:
                shapes = turtle(f"{TYPES} :S sh:targetSubjectsOf :in ; sh:path :q ; {body} .")
                program = magicshapes.compile_shapes(magicshapes.Text(shapes, format="turtle"))
                for node in random.sample(NODES, 2):
                    found = program.validate(store, focus=[node])
                    assert found.results == program.validate(data, focus=[node]).results, (body, node)
                    early += bool(found._listing.findings.outcome.finish)
    print(f"{early} stopped early")
    assert early > 2


@pytest.mark.parametrize("leaf", ["sh:class :C", "sh:not [ sh:closed true ]", "sh:disjoint :r"])
@pytest.mark.parametrize(("link", "status"), [("sh:node", "valid"), ("sh:not", "invalid")])
def test_a_test_on_the_graph_lets_a_recursion_stop_early(tmp_path, leaf, link, status):
    chain = "".join(f":n{number} :p :n{number + 1}, :n{number + 2} . " for number in range(300))
    data = write(tmp_path, "data.ttl", turtle(f"{chain} :n3 :q :v . :v a :B . :B rdfs:subClassOf :C ."))
    near = f"[ sh:path :q ; sh:minCount 1 ; {leaf} ]"
    further = "[ sh:path :p ; sh:qualifiedValueShape :R ; sh:qualifiedMinCount 1 ]"
    shapes = write(tmp_path, "s.ttl", turtle(f":S sh:targetNode :n0 ; {link} :R . :R sh:or ( {near} {further} ) ."))
    report = magicshapes.validate(magicshapes.load(data, tmp_path / "store"), shapes)
    assert report.status == status
    assert report._listing.findings.outcome.finish
