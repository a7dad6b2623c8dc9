"""Real servers must give the reports that files do."""

import pytest

from tests.support import THOROUGH, turtle, write

from . import servers
from .support import BENCH, PROBLEMS, problem, refusal, report, shaclc, unlabelled


@pytest.fixture(scope="module", params=["oxigraph", "virtuoso"])
def serve(request, tmp_path_factory):
    with getattr(servers, request.param)(tmp_path_factory.mktemp(request.param)) as serve:
        yield serve


@pytest.mark.parametrize("name", PROBLEMS if THOROUGH else PROBLEMS[1:-2])
def test_problems(serve, name, tmp_path, capsys):
    shapes, data = problem(tmp_path, name)
    assert unlabelled(report(capsys, "-s", shapes, *serve(data))) == unlabelled(report(capsys, "-s", shapes, data))


@pytest.mark.parametrize(
    ("shapes", "options"),
    [
        ("core.ttl", []),
        ("friends.ttl", []),
        ("professions.shapes", ["--target", "Performer(CLASS Person)", "--target", "WorkingClass(person5)"]),
        ("professions.shapes", ["--target", "Musician(person5)", "--no-magic", "--semantics", "well-founded"]),
    ],
)
def test_benchmark_shapes(serve, shapes, options, bench_graph, capsys):
    arguments = ["-s", BENCH / shapes, *options]
    assert report(capsys, *arguments, *serve(bench_graph)) == report(capsys, *arguments, bench_graph)


def test_slices_agree(serve, bench_graph, tmp_path):
    arguments = ["slice", "-s", BENCH / "core.ttl", "--focus", ":person5", "--focus", ":film1", "-o"]
    assert shaclc(*arguments, tmp_path / "a.nt", *serve(bench_graph)) == 0
    assert shaclc(*arguments, tmp_path / "b.nt", bench_graph) == 0
    assert (tmp_path / "a.nt").read_text() == (tmp_path / "b.nt").read_text() != ""


def test_values_arrive_whole(serve, tmp_path, capsys):
    shapes = turtle(
        ":S sh:targetNode :ü ; sh:property [ sh:path :p ; sh:maxInclusive 1.0000001e0 ] , "
        "[ sh:path :q ; sh:hasValue true ] , [ sh:path :r ; sh:minLength 9000 ; sh:minCount 2 ] , "
        "[ sh:path :n ; sh:minCount 3 ] ."
    )
    data = turtle(f":ü :p 1.0000002e0 ; :q true ; :r '{'é' * 9000}', '{'é' * 9001}' ; :n 1, '1', '1'@en .")
    found = report(capsys, "-s", write(tmp_path, "s.ttl", shapes), *serve(write(tmp_path, "d.ttl", data)))
    assert [result["component"] for result in found["results"]] == ["MaxInclusiveConstraintComponent"]


def test_a_duration_is_right_or_refused(serve, tmp_path, capsys):
    shapes = write(tmp_path, "s.ttl", turtle(":S sh:targetObjectsOf :p ; sh:datatype xsd:duration ."))
    options = serve(write(tmp_path, "d.ttl", turtle(":a :p 'P1D'^^xsd:duration .")))
    if options[1].endswith("/sparql"):
        assert "comes as the number" in refusal(capsys, "validate", "-s", shapes, *options)
    else:
        assert report(capsys, "-s", shapes, *options)["conforms"]
