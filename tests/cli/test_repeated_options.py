"""An option that names an input or an output is never dropped in favour of a later one."""

import json

import pytest
import rdflib

import magicshapes
from magicshapes import ShaclcError, cli
from magicshapes.runtime.support.sharing import share
from tests.runtime.reading.support import force_bulk
from tests.runtime.sources.servers import Mock
from tests.support import EX, turtle, write

SHAPES = turtle(
    ":S sh:targetClass :C; sh:property [ sh:path :p; sh:minCount 1; sh:maxCount 1; sh:message 'no'@en, 'nein'@de ] ."
)
TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
# The union of g and h has a's one value twice and lacks b's; i would give c a fault.
QUADS = f"""\
<{EX}a> {TYPE} <{EX}C> <{EX}g> .
<{EX}a> <{EX}p> "1" <{EX}g> .
<{EX}a> <{EX}p> "1" <{EX}h> .
<{EX}b> {TYPE} <{EX}C> <{EX}g> .
<{EX}d> {TYPE} <{EX}C> <{EX}g> .
<{EX}d> <{EX}p> "1" <{EX}h> .
<{EX}c> {TYPE} <{EX}C> <{EX}i> .
"""
BOTH, MISSPELT = [f"{EX}g", f"{EX}h"], [f"{EX}g", f"{EX}typo"]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, "s.ttl", SHAPES)
    write(tmp_path, "d.nq", QUADS)
    write(tmp_path, "good.ttl", turtle(":a a :C; :p 1 ."))
    return tmp_path


def failing(data, **keywords):
    return [result.focus for result in magicshapes.validate(data, "s.ttl", **keywords).results]


def run(line):
    return cli.run(line.split())


@pytest.mark.parametrize("way", ["memory", "duckdb", "bulk", "rdflib"])
def test_several_graphs_of_a_file_are_united(files, monkeypatch, way):
    if way == "bulk":
        force_bulk(monkeypatch)
    data = rdflib.Dataset().parse("d.nq") if way == "rdflib" else "d.nq"
    engine = "duckdb" if way in ("duckdb", "bulk") else "memory"
    assert failing(data, graph=BOTH, engine=engine) == failing(data, graph=BOTH[::-1], engine=engine) == [f"<{EX}b>"]
    with pytest.raises(ShaclcError, match="typo>: the data has no graph"):
        failing(data, graph=MISSPELT, engine=engine)


def test_several_graphs_of_an_endpoint_are_united(files):
    with Mock(files / "d.nq") as server:
        assert failing(magicshapes.Endpoint(server.url), graph=BOTH) == [f"<{EX}b>"]
        with pytest.raises(ShaclcError, match="typo>: the server has no triples"):
            failing(magicshapes.Endpoint(server.url), graph=MISSPELT)


def test_a_store_remembers_all_its_graphs(files):
    assert run(f"load d.nq -o store --graph {EX}h --graph {EX}g") == 0
    assert magicshapes.update("store", add="good.ttl", graph=BOTH).added == 1
    assert sorted(failing("store", graph=BOTH)) == sorted(failing("store")) == [f"<{EX}a>", f"<{EX}b>"]
    with pytest.raises(ShaclcError, match="keeps no graph names"):
        failing("store", graph=BOTH[0])


@pytest.mark.parametrize("each", ["", "--each good.ttl"])
def test_each_output_has_its_own_format_and_language(files, monkeypatch, each):
    monkeypatch.setenv("LANGUAGE", "de")
    assert run(f"validate -s s.ttl {each} d.nq -o a.txt -o a.sarif -o b.html -f csv") == 1
    assert "nein" in (files / "a.txt").read_text()
    assert len(json.loads((files / "a.sarif").read_text())["runs"][0]["results"]) == 2
    assert "nein" not in (files / "a.sarif").read_text()
    assert len((files / "b.html").read_text().splitlines()) == 3


@pytest.mark.parametrize(
    ("command", "first", "second"),
    [
        ("explain -s s.ttl good.ttl", "json", "txt"),
        ("compile s.ttl", "dl", "sql"),
        ("inspect s.ttl", "dot", "json"),
        ("slice -s s.ttl good.ttl", "ttl", "nt"),
        ("derive good.ttl -i rdfs --all", "ttl", "nt"),
        ("infer q.rq", "shapes", "ttl"),
    ],
)
def test_two_outputs_are_those_of_two_runs(files, command, first, second):
    write(files, "q.rq", f"CONSTRUCT {{ ?x a <{EX}D> }} WHERE {{ ?x a <{EX}C> }}")
    assert run(f"{command} -o both.{first} -o both.{second}") == 0
    for suffix in first, second:
        assert run(f"{command} -o one.{suffix}") == 0
        assert sorted((files / f"both.{suffix}").read_text().splitlines()) == sorted(
            (files / f"one.{suffix}").read_text().splitlines()
        )


@pytest.mark.parametrize(
    "line",
    [
        "validate -s s.ttl --endpoint one --endpoint two",
        "validate -s s.ttl d.nq --assignment a --assignment b",
        "validate -s s.ttl d.nq --map urn:x=a --map <urn:x>=b",
        "slice -s s.ttl d.nq --shapes-out a --shapes-out b",
        "satisfiable s.ttl --witness a --witness b",
        "load d.nq -o a -o b",
        "facts -s s.ttl d.nq -o a -o b",
    ],
)
def test_a_second_value_is_refused(files, capsys, line):
    assert run(line) == 2
    assert ("to both a and b" if "--map" in line else "one value") in capsys.readouterr().err


def test_the_same_value_may_be_repeated(files):
    assert run("validate -s s.ttl good.ttl --assignment a --assignment a -o b -o b") == 0


def test_an_output_that_cannot_be_written_ends_the_others(files, capsys):
    assert run("validate -s s.ttl --each good.ttl d.nq -o a.json -o nowhere/b.json") == 2
    assert "nowhere/b.json: cannot write" in capsys.readouterr().err
    assert not (files / "a.json").exists()


def test_a_consumer_that_stops_early_does_not_starve_the_others():
    seen = []
    share(iter(range(5)), [next, seen.extend])
    assert seen == [0, 1, 2, 3, 4]
