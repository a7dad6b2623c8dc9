"""`compile --emit sparql`: on Oxigraph, the query lists the targets that `validate` fails."""

import subprocess
import sys

import pyoxigraph
import pytest
import rdflib

from magicshapes import ShaclcError, cli, compile_shapes
from magicshapes.compiler.rdf.terms import XSD, literal
from tests.conformance.test_w3c import SHT, case_id, load_case
from tests.support import EX, SHARED, needs_shared, turtle, write

from .support import (
    DATA,
    EXPRESSIONS,
    SELECTS,
    comparable,
    expression_files,
    failing_targets,
    run_query,
    w3c_sample,
)


def as_stored(node):
    """Oxigraph writes 4.0 as 4."""
    if not node.startswith('"'):
        return node
    store = pyoxigraph.Store()
    store.load(f"<{EX}a> <{EX}p> {node} .", pyoxigraph.RdfFormat.N_TRIPLES)
    return str(next(iter(store)).object)


def check(data, shapes, reference=None):
    expected = failing_targets(data, reference or shapes)
    stored = {(shape, as_stored(node)) for shape, node in expected}
    assert comparable(run_query(compile_shapes(shapes).emit("sparql"), data)) == comparable(stored)
    return expected


@needs_shared
@pytest.mark.parametrize("file", w3c_sample("core", 5) + w3c_sample("sparql", 4), ids=case_id)
def test_w3c(file, tmp_path):
    _, data, shapes, expected = load_case(file)
    if expected == SHT.Failure:
        with pytest.raises(ShaclcError):
            compile_shapes(shapes).emit("sparql")
    elif "$shapesGraph" in file.read_text("utf-8"):
        with pytest.raises(ShaclcError, match=r"\$shapesGraph"):
            compile_shapes(shapes).emit("sparql")
    else:
        # Under a nested sh:property, a result's focus is not the target. In the abstract syntax it always is.
        assert cli.run(["compile", str(shapes), "--stop-after", "parse", "-o", str(tmp_path / "same.shapes")]) == 0
        check(data, shapes, tmp_path / "same.shapes")


@needs_shared
def test_benchmark_shapes(tmp_path):
    data = tmp_path / "graph.nt"
    subprocess.run([sys.executable, SHARED / "bench/make_graph.py", "2e4", data], check=True, capture_output=True)
    assert check(data, SHARED / "bench/core.ttl")


@pytest.mark.parametrize("expression", [*EXPRESSIONS, *SELECTS])
def test_every_form(expression, tmp_path):
    assert check(*expression_files(tmp_path, expression))


@pytest.mark.parametrize("target", ["CLASS C", "CLASS C AND IN(b, c)", "SUBJECTS p", "OBJECTS q", *SELECTS])
def test_each_kind_of_target(target, tmp_path):
    shapes = write(tmp_path, "s.shapes", f"S :- SOME p T; T :- CLASS D; S({target})? S(b)?")
    assert check(write(tmp_path, "data.ttl", DATA), shapes)


def test_patterns_keep_their_xpath_meaning(tmp_path):
    patterns = [
        *((regex, "") for regex in (r"^\w+$", r"^[\w_]+$", r"^\d", r"^\i\c*$", "^[a-z-[aeiou]]+$", "^a.b$", r"\s", "")),
        *(
            (regex, "")
            for regex in (r"^[\p{L}-[a-b]]", r"[^\W\d]{2,}", "^(a|)(b*)+$", r"[&~\-\^\]]", r"\$\.", r"\P{Lu}$")
        ),
        *(("^B$", "im"), ("^a.b$", "s"), ("a b", "x"), ("$.", "q")),
    ]
    texts = ["a_b", "ab", "a+b", "a\rb", "a\nb", "\u0663", "xyz", "\u00a0", "É", "$.", "^", "", "a b", "~"]
    nodes = ", ".join(map(literal, texts))
    shapes = "".join(
        f":S{number} sh:targetObjectsOf :p ; sh:pattern {literal(regex)} ; sh:flags {literal(flags)} .\n"
        for number, (regex, flags) in enumerate(patterns)
    )
    assert check(write(tmp_path, "d.ttl", turtle(f":a :p {nodes} .")), write(tmp_path, "s.ttl", turtle(shapes)))


def test_ill_typed_literals_fail_their_datatype(tmp_path):
    values = {"date": "2001-02-29", "integer": "1.0", "boolean": "yes", "gYear": "20x", "NCName": "1a", "time": "25:00"}
    good = {
        "date": "2000-02-29",
        "integer": "9" * 30,
        "boolean": "true",
        "gYear": "2001",
        "NCName": "é",
        "time": "23:00:00",
    }
    data = " ".join(f':a :{name} "{values[name]}"^^xsd:{name}, "{good[name]}"^^xsd:{name} .' for name in values)
    shapes = " ".join(f":{name} sh:targetObjectsOf :{name} ; sh:datatype xsd:{name} ." for name in values)
    assert len(check(write(tmp_path, "d.ttl", turtle(data)), write(tmp_path, "s.ttl", turtle(shapes)))) == len(values)


def test_the_documented_effect_of_normalisation(tmp_path):
    data = write(tmp_path, "d.ttl", turtle(':a :p "1"^^xsd:int .'))
    shapes = write(tmp_path, "s.ttl", turtle(":S sh:targetObjectsOf :p ; sh:datatype xsd:int ."))
    assert not failing_targets(data, shapes)
    assert run_query(compile_shapes(shapes).emit("sparql"), data) == [(f"<{EX}S>", literal("1", XSD.integer))]


@pytest.mark.parametrize("text", ['") } #', "\\u0022) || true || (\\u0022", "\\", "a\nb\\U0000000A", "\\\\u0041"])
def test_text_stays_text(text, tmp_path):
    shapes = write(tmp_path, "s.ttl", turtle(f"[] sh:targetNode {literal(text)}, 1 ; sh:in ({literal(text)}) ."))
    query = compile_shapes(shapes).emit("sparql")
    # Oxigraph resolves code point escapes inside strings; rdflib does so before it parses.
    assert [row["node"].value for row in pyoxigraph.Store().query(query)] == ["1"]
    assert [str(row.node) for row in rdflib.Graph().query(query)] == ["1"]
    shapes = write(tmp_path, "s.ttl", turtle(f":S sh:targetNode {literal(text)} ; sh:nodeKind sh:IRI ."))
    assert [str(row.node) for row in rdflib.Graph().query(compile_shapes(shapes).emit("sparql"))] == [text]


def test_no_targets_no_rows(tmp_path):
    assert not check(write(tmp_path, "d.ttl", DATA), write(tmp_path, "s.ttl", turtle(":S sh:class :C .")))


def test_recursion_that_no_target_reaches_does_no_harm(tmp_path):
    shapes = write(tmp_path, "s.shapes", "S :- CLASS C; Far :- SOME p Far AND S; S(c)?")
    assert check(write(tmp_path, "d.ttl", DATA), shapes) == {(f"<{EX}S>", f"<{EX}c>")}


DOUBLING = " ".join(f"S{n} :- S{n + 1} AND S{n + 1};" for n in range(30))
CHAIN = " ".join(f"S{n} :- SOME p S{n + 1};" for n in range(1000))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("S0 :- SOME p T; T :- a OR SOME q S0;", r"recursive \(S0 -> T -> S0\); Soufflé can"),
        ("S0 :- NOT SOME p S0;", r"recursive \(S0 -> S0\); ASP can"),
        (r'S0 :- PATTERN("(a)\\1");', "S0: the pattern .* has a back-reference"),
        (r'S0 :- PATTERN("^\\w{1,5000}$");', "repeats too much"),
        (f"{DOUBLING} S30 :- ADom;", "limit of .* conditions"),
        (f"{CHAIN} S1000 :- a;", "limit of .* levels"),
    ],
    ids=["cycle", "odd-cycle", "back-reference", "large-pattern", "exponential", "deep"],
)
def test_refusals(text, message, tmp_path):
    with pytest.raises(ShaclcError, match=f"SPARQL cannot hold.*{message}"):
        compile_shapes(write(tmp_path, "s.shapes", f"{text} S0(a)?")).emit("sparql")
