"""A slice and its shapes must give the results of the whole, here and in another validator."""

import json

import pytest
from hypothesis import HealthCheck, given, settings

from magicshapes.cli import run
from magicshapes.runtime.sources import loaded
from tests.oracle import problems
from tests.support import CASES, SHARED, THOROUGH, needs_shared, turtle, write

from .support import BENCH, PROBLEMS, needs_pyshacl, problem, refusal, report, shaclc, unlabelled

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # pySHACL's use of rdflib

RECURSION = [json.loads(line) for line in (CASES / "recursion.jsonl").read_text().splitlines()]
REAL = ["dcat-ap", "spdx3", "uco", "cube-link", "brick", "schemaorg"] if THOROUGH else ["dcat-ap"]


def cut(folder, shapes, data, *options, name="part.nt"):
    small = folder / "part-shapes.ttl", folder / name
    assert shaclc("slice", "-s", shapes, data, *options, "--shapes-out", small[0], "-o", small[1]) == 0
    return small


def gist(found):
    return sorted((r["focus"], r["component"], r["path"] or "", r["value"] or "") for r in found["results"])


def pyshacl_results(shapes, data):
    import pyshacl
    from rdflib import SH, BNode

    _, graph, _ = pyshacl.validate(str(data), shacl_graph=str(shapes))
    fields = SH.focusNode, SH.sourceConstraintComponent, SH.resultPath, SH.value
    rows = ([graph.value(result, field) for field in fields] for result in graph.objects(None, SH.result))
    return sorted(tuple("_" if isinstance(term, BNode) else str(term) for term in row) for row in rows)


@pytest.mark.parametrize("name", PROBLEMS)
def test_same_results(name, tmp_path, capsys):
    shapes, data = problem(tmp_path, name)
    small_shapes, part = cut(tmp_path, shapes, data)
    assert ("the slice keeps" in capsys.readouterr().err) == name.startswith("sparql-")
    assert ("/far>" in part.read_text()) == (name == "sparql-wildcard")
    whole = unlabelled(report(capsys, "-s", shapes, data))
    assert unlabelled(report(capsys, "-s", shapes, part)) == whole
    assert len(report(capsys, "-s", small_shapes, part)["results"]) == len(whole["results"])


@needs_pyshacl
@pytest.mark.parametrize("name", ["hierarchy", "closed", "pairs", "shared-blank", "blank-targets", "list", "sparql"])
def test_pyshacl_agrees(name, tmp_path):
    shapes, data = problem(tmp_path, name)
    assert pyshacl_results(*cut(tmp_path, shapes, data)) == pyshacl_results(shapes, data) != []


def _check_sample(folder, shapes, data):
    whole = pyshacl_results(shapes, data)
    sample = sorted({row[0] for row in whole if row[0].startswith("http")})[::2][:6]
    assert sample
    small = cut(folder, shapes, data, *(f"--focus=<{node}>" for node in sample))
    assert pyshacl_results(*small) == [row for row in whole if row[0] in sample]


@needs_pyshacl
def test_pyshacl_agrees_on_the_benchmark(tmp_path, bench_graph):
    _check_sample(tmp_path, BENCH / "core.ttl", bench_graph)


@needs_shared
@needs_pyshacl
@pytest.mark.parametrize("name", REAL[:3])  # it fails on the others, or finds almost nothing
def test_pyshacl_agrees_on_published_shapes(name, tmp_path):
    _check_sample(tmp_path, SHARED / "real" / name / "shapes.ttl", SHARED / "real" / name / "data.ttl")


@needs_shared
@pytest.mark.parametrize("name", REAL)
def test_published_shapes(name, tmp_path, capsys):
    shapes, data = (SHARED / "real" / name / file for file in ("shapes.ttl", "data.ttl"))
    small_shapes, part = cut(tmp_path, shapes, data)
    whole = report(capsys, "-s", shapes, data)
    found = report(capsys, "-s", small_shapes, part)
    assert (found["targets"], len(found["results"])) == (whole["targets"], len(whole["results"]))


def test_neighbours_do_not_become_targets(tmp_path, capsys):
    shapes = ":C a rdfs:Class, sh:NodeShape ; sh:property [ sh:path :p ; sh:class :C ; sh:minCount 1 ] ."
    shapes, data = write(tmp_path, "s.ttl", turtle(shapes)), turtle(":a a :C ; :p :b . :b a :C ; :p :a .")
    small_shapes, part = cut(tmp_path, shapes, write(tmp_path, "d.ttl", data), "--focus", ":a", "--focus", ":none")
    assert not report(capsys, "-s", shapes, part)["conforms"]
    found = report(capsys, "-s", small_shapes, part)
    assert (found["conforms"], found["targets"]["total"]) == (True, 1)


@needs_pyshacl
def test_unreached_recursion_is_left_out(tmp_path):
    ring = "".join(f":Step{n} sh:node :Step{(n + 1) % 40} ." for n in range(40))
    shapes = f":S sh:targetNode :a ; sh:property [ sh:path :name ; sh:minCount 1 ] . :Step0 sh:targetClass :C . {ring}"
    shapes, data = write(tmp_path, "s.ttl", turtle(shapes)), write(tmp_path, "d.ttl", turtle(":b a :C ."))
    with pytest.raises(RuntimeError, match="too deep"):
        pyshacl_results(shapes, data)
    small = cut(tmp_path, shapes, data, "--focus", ":a")
    assert "Step" not in small[0].read_text()
    assert len(pyshacl_results(*small)) == 1


def _check_setting(folder, capsys, shapes, data, setting):
    semantics, _, rest = setting.partition("/")
    options = ["-s", shapes, "--semantics", semantics, "--mode", "cautious" if "cautious" in rest else "brave"]
    options += ["--partial"] * ("partial" in rest)
    assert shaclc("slice", *options, data, "-o", folder / "part.nt") == 0
    found, whole = report(capsys, *options, folder / "part.nt"), report(capsys, *options, data)
    assert {**found, "warnings": []} == {**whole, "warnings": []}


@pytest.mark.parametrize("case", RECURSION if THOROUGH else RECURSION[::25], ids=lambda case: case["name"])
def test_recursion_cases(case, tmp_path, capsys):
    files = write(tmp_path, "s.shapes", case["shapes"]), write(tmp_path, "d.nt", case["data"])
    _check_setting(tmp_path, capsys, *files, "stable/brave")


def test_relevance_spreads_up_to_dangerous_shapes(tmp_path, capsys):
    shapes = write(tmp_path, "s.shapes", "A :- SOME q ADom; Odd :- SOME p A AND NOT Odd; A(a)?")
    data = write(tmp_path, "d.ttl", turtle(":a :q :x . :b :p :a ."))
    assert not report(capsys, "-s", shapes, data)["conforms"]
    _check_setting(tmp_path, capsys, shapes, data, "stable/brave")


@settings(max_examples=150 if THOROUGH else 3, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(batch=problems.batches(8))
def test_random_problems(batch, tmp_path, capsys):
    shapes = write(tmp_path, "s.shapes", problems.abstract_text(batch))
    _check_setting(tmp_path, capsys, shapes, write(tmp_path, "d.ttl", problems.data_text(batch)), batch.setting)


def test_a_long_chain_is_cut_exactly_if_there_is_room(tmp_path, capsys, monkeypatch):
    shapes = write(tmp_path, "s.shapes", "S :- ALL next* (SOME next ADom); S(n100)?")
    data = write(tmp_path, "d.ttl", turtle("".join(f":n{n} :next :n{n + 1} ; :p 1 ." for n in range(400))))
    assert shaclc("load", data, "-o", tmp_path / "store") == 0
    for given_data in data, tmp_path / "store":
        assert len(cut(tmp_path, shapes, given_data)[1].read_text().splitlines()) == 300
    monkeypatch.setattr(loaded, "MOST_TRIPLES", 10)
    assert len(cut(tmp_path, shapes, data)[1].read_text().splitlines()) == 400
    assert "the slice keeps every predicate" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["part.ttl", "part.rdf", "part.jsonld"])
def test_the_suffix_gives_the_syntax(name, tmp_path, capsys):
    shapes, data = problem(tmp_path, "pairs")
    found = report(capsys, "-s", *cut(tmp_path, shapes, data, name=name))
    assert (gist(found), found["warnings"]) == (gist(report(capsys, "-s", shapes, data)), [])


KNOWS = {
    "s.ttl": turtle(":S sh:targetClass :C ; sh:property [ sh:path :knows ; sh:minCount 1 ; sh:class :C ] ."),
    "s.shapes": "S :- SOME knows ADom AND ALL knows CLASS C; S(CLASS C)?",
}


@pytest.mark.parametrize("name", KNOWS)
def test_the_suffix_gives_the_syntax_of_the_shapes(name, tmp_path, capsys):
    data = write(tmp_path, "d.ttl", turtle(":a a :C ; :knows :b . :b a :C ; :knows :c . :c a :C . :d a :C ."))
    command = "slice", "-s", write(tmp_path, name, KNOWS[name]), data, "--focus", ":a", "--focus", ":d"
    for suffix in ".shapes", ".RDF", ".jsonld", ".nt":
        shapes, part = tmp_path / f"out{suffix}", tmp_path / "part.nt"
        assert shaclc(*command, "-o", part, "--shapes-out", shapes) == 0
        found = report(capsys, "-s", shapes, part)
        assert ({result["focus"][-2] for result in found["results"]}, found["warnings"]) == ({"d"}, [])
    for suffix in ".shaclc", ".shc", ".simple":
        assert f"{suffix} files is not written" in refusal(capsys, *command, "--shapes-out", tmp_path / f"out{suffix}")


def test_nothing_is_lost(tmp_path, capsys):
    both = write(tmp_path, "both.ttl", turtle(":S sh:targetNode _:a ; sh:class :C . _:a a :C ."))
    kept = write(tmp_path, "kept.nt", "as it was")
    assert "is an input" in refusal(capsys, "slice", both, "-o", both)
    assert "different files" in refusal(capsys, "slice", both, "-o", kept, "--shapes-out", kept)
    for name in "s.ttl", "s.shapes":
        assert "blank node" in refusal(capsys, "slice", both, "-o", kept, "--shapes-out", tmp_path / name)
    assert kept.read_text() == "as it was"


def test_rdfxml_is_refused_for_a_literal_that_it_cannot_hold(tmp_path, capsys):
    given = write(
        tmp_path, "all.ttl", turtle(r':S sh:targetNode :a; sh:property [sh:path :p; sh:minCount 1] . :a :p "\u0001" .')
    )
    assert run(["slice", str(given), "-o", str(tmp_path / "slice.rdf")]) == 2
    assert "cannot hold the character U+0001" in capsys.readouterr().err
    assert not (tmp_path / "slice.rdf").exists()


def test_a_slice_does_not_name_the_shapes_that_were_not_chosen(tmp_path):
    shapes = """:S sh:targetNode :a ; sh:property [ sh:path :p ; sh:node :T ] .
        :T sh:property [ sh:path :q ; sh:minCount 1 ] ."""
    data = ":a :p :x . :x :q 1 . :b sh:shape :T ; :q 1 ."
    files = write(tmp_path, "shapes.ttl", turtle(shapes)), write(tmp_path, "data.ttl", turtle(data))
    assert shaclc("validate", "-s", *cut(tmp_path, *files, "--shape", ":S")) == 0
