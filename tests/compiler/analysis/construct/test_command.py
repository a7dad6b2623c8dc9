"""`shaclc infer`: its output, and the queries that it reads or refuses."""

import pytest

from magicshapes import cli, validate
from magicshapes.compiler.analysis.construct.query import read_construct
from tests.support import EX, turtle, write

from .support import construct

SHAPES = turtle(":S sh:targetClass :A ; sh:property [ sh:path :p ; sh:minCount 1 ; sh:datatype xsd:string ] .")
QUERY = construct("?x a :B . ?u :q ?v", "?x a :A . ?u a :A ; :p ?v")


@pytest.mark.parametrize("name", ["out.ttl", "out.shapes"])
def test_the_output_validates_graphs(name, tmp_path):
    shapes, query, output = write(tmp_path, "s.ttl", SHAPES), write(tmp_path, "q.rq", QUERY), tmp_path / name
    assert cli.run(["infer", "-s", str(shapes), str(query), "-o", str(output)]) == 0
    assert (":-" in output.read_text()) == name.endswith(".shapes")
    graphs = {':a a :B ; :q "x" .': True, ":a a :B .": False, ":a a :B ; :q 1 .": False, ':a :q "x" .': False}
    assert {text: validate(write(tmp_path, "d.ttl", turtle(text)), output).conforms for text in graphs} == graphs


def test_shapes_are_optional(tmp_path, capsys):
    assert cli.run(["infer", str(write(tmp_path, "q.rq", QUERY))]) == 0
    assert "sh:targetSubjectsOf :q ;\n  sh:class :B" in capsys.readouterr().out


def test_the_assumption_is_stated(tmp_path, capsys):
    shapes = write(tmp_path, "s.ttl", turtle(":S sh:targetClass :A ; sh:class :B ."))
    query = write(tmp_path, "q.rq", construct("?x a :A . ?y a :B", "?x a :A . ?y a :B"))
    for options, assumed in ([], True), (["--subclasses"], False):
        assert cli.run(["infer", "-s", str(shapes), str(query), *options]) == 0
        out, err = capsys.readouterr()
        assert ["rdfs:subClassOf" in out, "--subclasses" in err, "sh:class :B" in out] == [assumed] * 3


def test_abbreviations():
    long = read_construct("q", construct("?x :p 1 . ?x :p true . ?x a :A", "?x :p 1 . ?x :p true . ?x a :A"))
    short = read_construct("q", f"BASE <{EX}> construct where {{ $x <p> 1, true ; a <A> ; . }}")
    assert (short.template, short.pattern) == (long.template, long.pattern)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (construct("?x a :A", "?x :p ?y\nOPTIONAL { ?y :p ?z }"), "q.rq:2: the query uses OPTIONAL, which is beyond"),
        (construct("?x a :A", "{ ?x :p ?y } UNION { ?x :q ?y }"), "uses UNION"),
        (construct("?x a :A", "?x :p ?y FILTER (?y > 1)"), "uses FILTER"),
        (construct("?x a :A", "?x :p ?y") + " LIMIT 1", "uses LIMIT"),
        (construct("?x a :A", "?x :p/:q ?y"), "property path"),
        (construct("?x a :A", "?x :p+ ?y"), "property path"),
        (construct("?x a :A", "?x ?p ?y"), "?p as a predicate"),
        (construct("?x a ?y", "?x :p ?y"), "?y as a class"),
        (construct("?x :p []", "?x :p ?y"), "blank node"),
        (construct("?x :p ?z", "?x :p ?y"), "?z in its template but not in its pattern"),
        (construct("?x <http://www.w3.org/2000/01/rdf-schema#subClassOf> ?y", "?x :p ?y"), "rdfs:subClassOf"),
        (construct("?x :p", "?x :p ?y"), "not valid SPARQL"),
        (construct("?x un:known ?y", "?x :p ?y"), "not declared"),
        ("CONSTRUCT { }", "not valid SPARQL"),
        ("SELECT * { ?s ?p ?o }", "must be a CONSTRUCT query"),
        ("", "expected SELECT, ASK or CONSTRUCT"),
    ],
)
def test_refusals(text, message, tmp_path, capsys):
    assert cli.run(["infer", str(write(tmp_path, "q.rq", text))]) == 2
    assert message in capsys.readouterr().err
