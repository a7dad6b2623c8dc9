"""Tests `coverage`, `diff`, and the conflict that `satisfiable` names."""

import json
import sys

import pytest
from click.testing import CliRunner

import magicshapes
from magicshapes import ShaclcError, Text
from magicshapes.cli.authoring import coverage_command, diff_command
from tests.support import EX, turtle, write

PERSON = """:P sh:targetClass :Person ;
  sh:property [ sh:path :name ;
    sh:minCount 1 ;
    sh:pattern "<b>" ] ,
  [ sh:path :age ; sh:datatype xsd:integer ] .
"""
SELECT = ':S sh:targetClass :C ; sh:sparql [ sh:select "SELECT $this {{ {} }}" ] .'


def text(body):
    return Text(turtle(body))


def counts(found):
    return [(each["line"], each["passed"], each["failed"]) for each in found.to_dict()["constraints"]]


def run(command, *arguments):
    result = CliRunner().invoke(command, list(map(str, arguments)), standalone_mode=False, catch_exceptions=False)
    return result.return_value, result.stdout


def test_each_adds_up_the_files_of_a_folder(tmp_path):
    shapes, folder = write(tmp_path, "shapes.ttl", turtle(PERSON)), tmp_path / "data"
    folder.mkdir()
    write(folder, "good.ttl", turtle(':a a :Person ; :name "<b>" ; :nick "x" .'))
    write(folder, "bad.ttl", turtle(':a a :Person . :r a :Robot ; :name "R" .'))
    assert counts(magicshapes.coverage(folder, shapes)) == [(4, 1, 0), (5, 1, 0), (6, 0, 0)]
    found = magicshapes.coverage(folder, shapes, each=True)
    assert counts(found) == [(4, 1, 1), (5, 1, 0), (6, 0, 0)]
    assert found.to_dict()["unchecked_classes"] == {f"<{EX}Robot>": 1}
    assert found.to_dict()["unread_predicates"][f"<{EX}name>"] == 1
    status, output = run(coverage_command, "-s", shapes, "--each", folder, "--fail-under", 67, "-f", "json")
    assert (status, json.loads(output)) == (1, found.to_dict())
    assert run(coverage_command, "-s", shapes, folder, "--fail-under", 66)[0] == 0


def test_the_page_marks_lines_and_escapes_them():
    page = magicshapes.coverage(text(":a a :Person ."), text(PERSON)).render("html")
    assert '<tr id="f1-4" class="failed">' in page and '<tr id="f1-5" class="untried">' in page
    assert "&lt;b&gt;" in page and "<b>" not in page


def test_a_store_is_read_whole(tmp_path):
    data = text(':a a :Person ; :name "A" ; :nick "x" . :r a :Robot .')
    magicshapes.load(data, tmp_path / "graph.store")
    stored = magicshapes.coverage(tmp_path / "graph.store", text(PERSON))
    assert stored.to_dict() == magicshapes.coverage(data, text(PERSON)).to_dict()


@pytest.mark.parametrize("engine", ["memory", "duckdb"])
@pytest.mark.parametrize(
    ("shapes", "data", "options", "expected", "unread"),
    [
        (SELECT.format(f"$this <{EX}p> 1"), ":a a :C; :p 1; :q 1 . :b a :C .", {}, [(1, 1)], "q"),
        (":S sh:targetNode :a; sh:closed true .", ":a :p 1 . :b :q 1 .", {}, [(0, 1)], "q"),
        (":S sh:targetNode :a; sh:path :p; sh:node :S .", ":a :p :b . :b :p :a . :c :q 1 .", {}, [(2, 0)], "q"),
        (":S sh:targetNode :a; sh:class :C; sh:severity sh:Debug .", ":a :q 1 .", {}, [(0, 1)], "q"),
        (":S sh:path :p; sh:minCount 1 .", ":a sh:shape :S; :p 1; :q 1 .", {}, [(1, 0)], "q"),
        (":S sh:targetWhere :W; sh:in (:a). :W sh:in (:a :b).", ":a :q :b, :c .", {}, [(1, 1), (2, 1)], ""),
        (
            ":S sh:targetClass :C; sh:in (:a).",
            ":p rdfs:domain :C. :a :p 1; :q 1.",
            {"inference": "rdfs"},
            [(1, 0)],
            "q",
        ),
    ],
)
def test_coverage_with_other_features(engine, shapes, data, options, expected, unread):
    found = magicshapes.coverage(text(data), text(shapes), engine=engine, **options)
    assert [each[1:] for each in counts(found)] == expected
    assert not unread or found.to_dict()["unread_predicates"][f"<{EX}{unread}>"] == 1


def test_only_what_the_targets_lead_to_is_counted_in_a_cycle_through_negation():
    shapes = text(":S sh:targetNode :a; sh:path :p; sh:not :S .")
    assert counts(magicshapes.coverage(text(":above :p :a . :a :p :b ."), shapes)) == [(2, 0, 1)]
    assert "without a verdict" in magicshapes.coverage(text(":a :p :a ."), shapes).warnings[-1]


def test_a_bad_percentage_is_refused():
    with pytest.raises(ShaclcError, match="from 0 to 100"):
        magicshapes.coverage(text(""), text(PERSON), fail_under=101)


def effects(old, new, **options):
    found = magicshapes.diff_shapes(text(old), text(new), **options).to_dict()["changes"]
    return [change["effect"] for change in found]


@pytest.mark.parametrize(
    ("template", "effect"),
    [
        ("sh:property {}", "tighter"),
        ("sh:not {}", "looser"),
        ("sh:not [ sh:not {} ]", "tighter"),
        ("sh:or ( [ sh:class :D ] {} )", "tighter"),
        ("sh:not :T . :T sh:property {}", "looser"),
        ("sh:path :q ; sh:qualifiedMaxCount 1 ; sh:qualifiedValueShape {}", "looser"),
        ("sh:path :q ; sh:node :S , {}", "tighter"),
        ("sh:class :D . :U sh:targetWhere :T ; sh:class :D . :T sh:node {}", "looser"),
    ],
)
def test_an_effect_turns_around_under_negation(template, effect):
    old, new = (f":S sh:targetClass :C ; {template.format(f'[ sh:path :p ; sh:minCount {n} ]')} ." for n in (1, 2))
    [change] = magicshapes.diff_shapes(text(old), text(new), timeout=0).to_dict()["changes"]
    assert (change["effect"], change["path"], change["line"]) == (effect, f"<{EX}p>", 2)
    assert change["component"].endswith("MinCountConstraintComponent>")


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("sh:in (1 2)", "sh:in (2 1)", []),
        ("sh:xone ([sh:class :A] [sh:class :B] [sh:in (1)])", "sh:xone ([sh:in (1)] [sh:class :A] [sh:class :B])", []),
        ("sh:node [ sh:class :A ]", "sh:node :N . :N sh:class :A", []),
        ("sh:minCount 1", 'sh:minCount 1 ; sh:message "m" ; sh:severity sh:Warning', []),
        ("sh:in (1 2)", "sh:in (1 2 3)", ["looser"]),
        ("sh:minExclusive 1", "sh:minInclusive 1", ["looser"]),
        ("sh:maxInclusive 2", "sh:maxInclusive 1.5", ["tighter"]),
        ("sh:class :A", "sh:or ([sh:class :A] [sh:class :B])", ["looser"]),
        ("sh:minCount 1", "sh:minCount 1 ; sh:deactivated true", ["looser", "looser"]),
        ("sh:minCount 1", "sh:minCount 1 ; sh:severity sh:Debug", ["looser"]),
        ("sh:minCount 1", "sh:minCount 1 ; sh:targetNode :a", ["tighter"]),
        ("sh:class :A", "sh:class :B", ["unknown"]),
    ],
)
def test_what_the_text_settles(old, new, expected):
    assert effects(*(f":S sh:targetClass :C ; sh:path :p ; {each} ." for each in (old, new)), timeout=0) == expected


def test_the_order_of_a_recursive_shape_is_no_change():
    parts = ["[ sh:path :p ; sh:node :S ]", "[ sh:path :p ; sh:or ( :S [ sh:class :C ] ) ]"]
    old, new = (f":S sh:targetClass :C ; sh:property {', '.join(order)} ." for order in (parts, parts[::-1]))
    assert effects(old, new, timeout=0) == []
    cycle = "_:{0} sh:targetClass :C ; sh:path :p ; sh:node _:{0} ; sh:maxCount {1} ."
    assert effects(cycle.format("a", 1), cycle.format("b", 2), timeout=0) == ["looser"]


def test_a_closed_shape_says_what_it_now_allows():
    old, new = (text(f":S sh:targetClass :C ; sh:closed true ; sh:property [ sh:path :{name} ] .") for name in "pq")
    assert "(now allows :q; no longer allows :p;" in str(magicshapes.diff_shapes(old, new, timeout=0))


def test_without_z3_graphs_are_still_found(monkeypatch):
    monkeypatch.setitem(sys.modules, "z3", None)
    assert effects(*(f":S sh:targetClass :C ; sh:class :{name} ." for name in "AB")) == ["incomparable"]


def test_the_layout_of_a_query_is_no_change():
    old, new, other = (SELECT.format(f"$this <{EX}p> {each}") for each in ("1", "  1 .", "2"))
    assert (effects(old, new), effects(old, other, timeout=0)) == ([], ["unknown"])
    assert effects(*(SELECT.format(f"$this (<{EX}{name}>|!<{EX}{name}>)* 1") for name in "ab"), timeout=0) == []


def test_a_paradox_is_never_looser_by_its_text():
    old = ":S sh:targetNode :a ; sh:or ( :T ) . :T sh:nodeKind sh:IRI . :X sh:not :X ."
    assert effects(old, old.replace("( :T )", "( :T :X )"), timeout=0) == ["unknown"]
    assert magicshapes.diff_shapes(text(old), text(old + ":Y sh:not :Y ; sh:node :T ."), timeout=0).may_reject


def test_the_prover_gives_graphs():
    pytest.importorskip("z3")
    shape = ":S sh:targetClass :C ; sh:path :p ; {} ."
    old, new = (text(shape.format(f"sh:datatype xsd:{name}")) for name in ("string", "integer"))
    [change] = magicshapes.diff_shapes(old, new).to_dict()["changes"]
    assert change["effect"] == "incomparable"
    for example in change["examples"]:
        data = text("".join(" ".join(triple) + " ." for triple in example["triples"]) + f"{example['focus']} a :C .")
        assert magicshapes.validate(data, new).conforms == (example["passes"] == "new")
    xone = shape.format("sh:xone ( :A [ sh:in (3) ] )") + " :A sh:in ({}) ."
    assert effects(xone.format("1"), xone.format("1 2")) == ["looser"]
    assert effects(xone.format("1"), xone.format("1 3")) == ["tighter"]


def test_a_move_is_no_change_and_data_is_counted(tmp_path):
    old, folder = write(tmp_path, "old.ttl", turtle(PERSON + ":Q sh:targetNode :a; sh:class :Person .")), tmp_path / "v"
    folder.mkdir()
    write(folder, "a.ttl", turtle(":Q sh:class :Person; sh:targetNode :a ."))
    write(folder, "b.ttl", turtle(PERSON))
    assert run(diff_command, old, folder) == (0, "No changes.\n")
    write(folder, "b.ttl", turtle(PERSON.replace("sh:minCount 1", "sh:maxCount 1")))
    data = write(
        tmp_path, "data.ttl", turtle(':a a :Person; :name "<b>", "<b>b" . [] a :Person . [] a :Person; :age "".')
    )
    status, output = run(diff_command, old, folder, "--data", data, "-f", "json")
    assert (status, json.loads(output)["newly_failing"], json.loads(output)["newly_passing"]) == (1, 1, 1)
    assert "| tighter | :P/:name: sh:maxCount 1 was added |" in run(diff_command, old, folder, "-f", "markdown")[1]


def test_satisfiable_names_the_constraints_that_conflict():
    pytest.importorskip("z3")
    answer = magicshapes.satisfiable(text(PERSON + ":P sh:property [ sh:path :name ; sh:maxCount 0 ] ."), shape=":P")
    assert [each["line"] for each in answer.to_dict()["conflict"]] == [4, 7]
    assert "These constraints conflict:" in str(answer)
