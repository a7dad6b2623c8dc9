"""The file and the line of a result, as SARIF gives them."""

import gzip
import json
import random

import pytest

from magicshapes import Text, validate
from magicshapes.runtime.reading import lines
from tests.support import EX, turtle, write

SHAPES = Text(
    turtle("""
    :S sh:targetClass :C; sh:property [sh:path :size; sh:datatype xsd:integer], [sh:path :name; sh:minCount 1],
      [sh:path [sh:inversePath :owns]; sh:class :Owner], [sh:path :part; sh:nodeKind sh:IRI] .
    """)
)
TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"


def sarif(data, **keywords):
    return json.loads(validate(data, SHAPES, **keywords).render("sarif"))["runs"][0]


def places(data, **keywords):
    """Each result's line, by its focus node and its constraint."""
    found = {}
    for result in sarif(data, **keywords)["results"]:
        place = result["locations"][0]["physicalLocation"]
        key = result["properties"]["focus"].strip("<>").removeprefix(EX), result["ruleId"].rpartition("/")[2]
        found[key] = place.get("region", {}).get("startLine")
    return found


def random_file(suffix, nodes, seed):
    """The text in a random layout, and where each fault was written."""
    rng, text, expected = random.Random(seed), [], {}
    is_turtle, graph = suffix in ("ttl", "trig"), " <urn:g>" * (suffix == "nq")

    def add(piece):
        text.append(piece)
        return "".join(text).count("\n") + 1 - piece.count("\n")

    def gap():
        add(rng.choice([" ", " ", "\n  ", "\n\n  # a remark.\n  ", "\r\n\t"]))

    add(f"@prefix : <{EX}> .\n" * is_turtle + "<urn:g> {\n" * (suffix == "trig"))
    for node in rng.sample(range(nodes), nodes):
        has_name, is_sized = rng.random() < 0.9, rng.random() < 0.9
        size = '"7"^^<http://www.w3.org/2001/XMLSchema#integer>' if is_sized else f'"big {node}"'
        if is_turtle:
            first = add(f":n{node}")
            for predicate, value in [("a", ":C"), *[(":name", '"""x.\n:n1 y"""')] * has_name, (":size", size)]:
                gap(), add(predicate), gap()
                last = add(value)
                gap(), add(";")
            add(" .\n")
        else:
            first = add(f"<{EX}n{node}> {TYPE} <{EX}C>{graph} .\n")
            add(f'<{EX}n{node}> <{EX}name> "x"{graph} .\n' * has_name + "# a remark\n" * rng.randrange(2))
            last = add(f"<{EX}n{node}> <{EX}size> {size}{graph} .\n")
        expected |= {} if has_name else {(f"n{node}", "minCount"): first}
        expected |= {} if is_sized else {(f"n{node}", "datatype"): last}
    return "".join(text) + "}" * (suffix == "trig"), expected


@pytest.mark.parametrize("suffix", ["ttl", "trig", "nt", "nq"])
@pytest.mark.parametrize("seed", range(2))
def test_lines_are_where_the_faults_were_written(tmp_path, suffix, seed):
    text, expected = random_file(suffix, 60, seed)
    (tmp_path / f"data.{suffix}.gz").write_bytes(gzip.compress(text.encode()))
    assert places(tmp_path / f"data.{suffix}.gz") == expected != {}


@pytest.mark.parametrize("suffix", ["ttl", "nt", "nq"])
def test_skimming_alone_finds_them(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(lines, "_PIECE", 200)
    monkeypatch.setattr(lines, "has_less_text", lambda *_: False)
    text, expected = random_file(suffix, 500, 0)
    (tmp_path / f"data.{suffix}").write_bytes(text.encode())
    assert places(tmp_path / f"data.{suffix}") == expected


def test_blank_nodes_and_inverse_paths():
    text = f"""@prefix : <{EX}> .
        :a
          :part [
            :weight 1 ;
            :colour 2
          ] ;
          a :C .
        :b :owns :a .
        [
          a :C ] .
    """
    expected = {("a", "nodeKind"): 3, ("a", "minCount"): 2, ("a", "class"): 8, ("_:d1n2", "minCount"): 9}
    assert places(Text(text)) == expected


def test_a_subject_is_not_mistaken_for_a_longer_name_or_a_remark():
    assert places(Text(turtle(":a\n # about :a\n :age 1 ; a :C ."))) == {("a", "minCount"): 2}


def test_the_chosen_graph_gives_the_line():
    quads = "".join(f"<{EX}a> {TYPE} <{EX}C> <urn:{name}> .\n" for name in "gh")
    assert places(Text(quads, "nquads"), graph="urn:h") == {("a", "minCount"): 2}


def test_each_result_names_its_own_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, second = write(tmp_path, "a b.ttl", turtle(":a a :C .")), write(tmp_path, "c.ttl", turtle(":a :size :x ."))
    run = sarif([first, second])
    uris = [result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"] for result in run["results"]]
    assert uris == ["c.ttl", "a%20b.ttl"]
    assert [rule["id"] for rule in run["tool"]["driver"]["rules"]] == [result["ruleId"] for result in run["results"]]


def test_a_file_that_is_gone_costs_only_the_lines(tmp_path):
    data = write(tmp_path, "data.ttl", turtle(":a a :C ."))
    report = validate(data, SHAPES)
    data.unlink()
    assert "    - :a\n" in report.render()


@pytest.mark.parametrize("style", ["json", "csv", "turtle", "junit"])
def test_other_formats_read_nothing_again(monkeypatch, style):
    monkeypatch.setattr(lines, "parser_by_start", None)
    assert "name" in validate(Text(turtle(":a a :C .")), SHAPES).render(style)
