"""Validating a change, on every kind of source and engine."""

import json
import subprocess
import sys
from random import Random

import pyoxigraph
import pytest
import rdflib

import magicshapes
from magicshapes import Endpoint, ShaclcError, Text, compile_shapes
from magicshapes.runtime.sources.store import source
from tests.runtime.sources.servers import Mock
from tests.runtime.sources.support import BENCH, PROBLEMS, problem, refusal, shaclc
from tests.support import ENGINES, EX, ROOT, THOROUGH, needs_shared, turtle, write

from .changes import check_against, check_change, text_of, triples_in

NAMED = ":S sh:targetClass :C ; sh:property [ sh:path :name ; sh:minCount 1 ; sh:maxCount 1 ] ."


def ttl(text):
    return Text(turtle(text), format="turtle")


def foci(results):
    return sorted(result.focus.removeprefix(f"<{EX}").removesuffix(">") for result in results)


@pytest.mark.parametrize("name", PROBLEMS)
def test_each_triple_comes_and_goes(name, tmp_path):
    shapes, data = problem(tmp_path, name)
    program, triples = compile_shapes(shapes), triples_in(data)
    whole, effects = program.validate(text_of(triples)), 0
    for triple in sorted(triples):
        change, without = check_change(program, triples, set(), {triple})
        check_against(program.validate(text_of(triples - {triple}), add=[triple]), without, whole)
        effects += bool(change.results or change.resolved)
    assert effects


@pytest.mark.parametrize("name", ["hierarchy", "closed", "literal-keys", "sparql", "sparql-wildcard"])
def test_stores_and_endpoints(name, tmp_path, monkeypatch):
    shapes, data = problem(tmp_path, name)
    program, triples, random = compile_shapes(shapes), triples_in(data), Random(1)
    spare = set(random.sample(sorted(triples), 2))
    file = write(tmp_path, "less.nt", text_of(triples := triples - spare).content)
    store = magicshapes.load(file, tmp_path / "store")
    with Mock(file) as server:
        for data, budget in (store, source.LEAST_BUDGET), (Endpoint(server.url), 0), (store, 0):
            monkeypatch.setattr(source, "LEAST_BUDGET", budget)
            check_change(program, triples, spare, set(random.sample(sorted(triples), 3)), data)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("magic", [True, False])
def test_engines(engine, magic, tmp_path):
    shapes, data = problem(tmp_path, "hierarchy")
    add, remove = ttl(":b :p :x . :z a :C1 ."), ttl(":D1 rdfs:subClassOf :D . :a :p :y, :absent .")
    store = magicshapes.load(data, tmp_path / "store")
    change = magicshapes.validate(store, shapes, add=add, remove=remove, engine=engine, magic=magic)
    assert (foci(change.results), foci(change.resolved)) == (["a", "b", "z"], ["a", "b"])
    assert any("every target was validated" in warning for warning in change.warnings) != magic


def test_the_command(tmp_path, capsys):
    files = write(tmp_path, "s.ttl", turtle(NAMED)), write(tmp_path, "d.ttl", turtle(":a a :C . :b a :C . :c a :C ."))
    good, bad = write(tmp_path, "good.ttl", turtle(":a :name 1 .")), write(tmp_path, "bad.ttl", turtle(":d a :C ."))
    assert shaclc("validate", "-s", *files, "--add", good) == 0
    assert "brings no results and resolves 1; 1 target checked" in capsys.readouterr().out
    assert shaclc("validate", "-s", *files, "--add", good, "--add", bad, "-f", "json", "--details") == 1
    found = json.loads(capsys.readouterr().out)
    assert [[each["focus"] for each in found[key]] for key in ("results", "resolved")] == [[f"<{EX}d>"], [f"<{EX}a>"]]
    assert found == magicshapes.validate(files[1], files[0], add=[good, bad]).to_dict(details=True)
    assert shaclc("validate", "-s", *files, "--add", bad, "-f", "sarif") == 1
    assert "bad.ttl" in capsys.readouterr().out
    for style in "junit", "html", "csv", "turtle":
        assert shaclc("validate", "-s", *files, "--add", good, "-f", style) == 0
        assert "<failure" not in capsys.readouterr().out
    assert shaclc("validate", "-s", *files, "--remove", good) == 0
    assert "affects no target" in capsys.readouterr().out
    assert "affects no target" in refusal(capsys, "validate", "-s", *files, "--remove", good, "--require-targets")
    assert "cannot validate a change" in refusal(capsys, "validate", "-s", *files, "--add", good, "--engine", "spark")
    assert "resolved" not in magicshapes.validate(files[1], files[0]).to_dict()


def test_what_counts_as_a_new_fault():
    program, data = compile_shapes(ttl(NAMED)), ttl(":a a :C ; :name 1, 2, 3 . :b a :C ; :name 1 .")
    fewer = program.validate(data, remove=ttl(":a :name 3 ."))
    assert fewer.conforms and not fewer.resolved and fewer.targets["invalid"] == 1
    assert program.validate(data, add=ttl(":b :name 1 ."), remove=ttl(":b :name 1 .")).conforms
    mild = compile_shapes(ttl(NAMED.replace("sh:minCount", "sh:severity sh:Warning ; sh:minCount")))
    assert not mild.validate(data, add=ttl(":c a :C .")).conforms
    assert mild.validate(data, add=ttl(":c a :C ."), allow_warnings=True).conforms


@pytest.mark.parametrize("engine", ["memory", "duckdb"])
@pytest.mark.parametrize("fresh", ["BNODE()", "BNODE(STR(?o))", "UUID()", "MD5(STRUUID())"])
def test_a_value_that_a_query_makes_anew_is_no_new_fault(fresh, engine):
    query = f"SELECT $this ?value {{ $this <{EX}bad> ?o BIND (IF(isIRI(?o), ?o, {fresh}) AS ?value) }}"
    program = compile_shapes(ttl(f':S sh:targetNode :a ; sh:sparql [ sh:select "{query}" ] .'))

    def values(add, remove):
        change = program.validate(ttl(":a :bad 1, 2, :x ."), add=ttl(add), remove=ttl(remove), engine=engine)
        return [[EX in result.value for result in results] for results in (change.results, change.resolved)]

    assert values("", ":a :bad 1 .") == [[], [False]]
    assert values(":a :bad 3 .", "") == [[False], []]
    assert values(":a :bad :y .", ":a :bad :x .") == [[True], [True]]


TRIPLE_RULE = ":S sh:rule [ a sh:TripleRule ; sh:predicate :id ; sh:object [ sh:sparqlExpr 'RAND()' ] ] ."
JENA_UUID = "<http://jena.apache.org/ARQ/function#uuid>()"
CONSTRUCT = f"CONSTRUCT {{ $this <{EX}id> ?id }} {{ $this <{EX}p> ?o BIND ({JENA_UUID} AS ?id) }}"
RANDOM_IDS = {
    "SPARQL RL": Text(f"PREFIX : <{EX}> RULE {{ ?x :id ?id }} WHERE {{ ?x :p ?o SET (?id := UUID()) }}", format="srl"),
    "node expression": ttl(TRIPLE_RULE),
    "Jena's name": ttl(f":S sh:rule [ a sh:SPARQLRule ; sh:construct '{CONSTRUCT}' ] ."),
}


@pytest.mark.parametrize("rule", RANDOM_IDS)
def test_a_random_term_is_no_new_fault_however_its_rule_is_written(rule):
    program = compile_shapes(
        [ttl(":S sh:targetSubjectsOf :p ; sh:property [ sh:path :id ; sh:in () ] ."), RANDOM_IDS[rule]]
    )
    swapped = program.validate(ttl(":a :p 1 ."), add=ttl(":a :p 2 ."), remove=ttl(":a :p 1 ."), rules=True)
    assert (swapped.conforms, swapped.resolved) == (True, [])
    assert foci(program.validate(ttl(":a :p 1 ."), add=ttl(":b :p 1 ."), rules=True).results) == ["b"]


def test_the_choice_of_targets_holds():
    add = ttl(":a a :C . :b a :C .")
    assert foci(compile_shapes(ttl(NAMED)).validate(ttl(""), add=add, focus=[":b", ":c"]).results) == ["b"]
    narrowed = compile_shapes(ttl(NAMED), focus=[":a"])
    assert foci(narrowed.validate(ttl(""), add=add).results) == ["a"]
    assert not narrowed.validate(ttl(""), add=add, focus=[":b"]).results
    assert foci(narrowed.validate(ttl(""), add=add, targets=[":S(CLASS :C)"]).results) == ["a", "b"]


@pytest.mark.parametrize("engine", ["memory", "duckdb"])
def test_each_target_keeps_the_nodes_that_it_lists(engine):
    rules = f"@prefix : <{EX}> . S :- SOME q ADom; T :- SOME r ADom;"
    targets = "S(CLASS C AND IN(a))? T(CLASS C AND IN(b))? T(CLASS D)?"
    program = compile_shapes(Text(f"{rules} {targets}", "abstract"))
    data = ttl(":a a :C . :b a :C . :c a :C . :d a :D .")
    assert sorted(foci(program.validate(ttl(""), add=data, engine=engine).results)) == ["a", "b", "d"]
    assert foci(program.validate(data, focus=[":a", ":c"], engine=engine).results) == ["a"]


def test_targets_that_exclude_one_another_are_redone_together(tmp_path):
    rules = "Free :- NOT NOT Free; A :- SOME p Free; B :- SOME p NOT Free; A(SUBJECTS a)? B(SUBJECTS b)?"
    program = compile_shapes(write(tmp_path, "s.shapes", rules))
    change = program.validate(ttl(":y :b 1 ; :p :shared . :far :b 1 ; :p :own ."), add=ttl(":x :a 1 ; :p :shared ."))
    assert foci(change.results) == ["y"] and change.targets["total"] == 2


def test_a_target_that_comes_to_an_old_paradox(tmp_path):
    program = compile_shapes(write(tmp_path, "s.shapes", "L :- SOME p NOT L; L(SUBJECTS t)?"))
    data = ttl(":a :p :a . :b :t 1 ; :p :a .")
    assert program.validate(data, add=ttl(":a :t 1 .")).status == "inconsistent"
    assert program.validate(data, add=ttl(":c :t 1 ; :p :d .")).status == "valid"


def test_a_shape_that_the_data_names():
    program = compile_shapes(ttl(":S a sh:NodeShape ; sh:property [ sh:path :name ; sh:minCount 1 ] ."))
    assert foci(program.validate(ttl(":a sh:shape :S ; :name 1 ."), remove=ttl(":a :name 1 .")).results) == ["a"]
    assert foci(program.validate(ttl(":b :name 1 ."), add=ttl(":a sh:shape :S .")).results) == ["a"]
    assert foci(program.validate(ttl(":a sh:shape :S ."), remove=ttl(":a sh:shape :S .")).resolved) == ["a"]


def test_a_query_on_named_graphs_is_refused():
    shapes = ttl(":S sh:targetNode :a ; sh:sparql [ sh:select 'SELECT $this { GRAPH ?g { $this ?p ?o } }' ] .")
    with pytest.raises(ShaclcError, match="named graphs"):
        magicshapes.validate(Text(turtle(":g { :a :p 1 }"), format="trig"), shapes, remove=ttl(":a :p 1 ."))


def test_a_change_to_the_chosen_graph(tmp_path):
    program, data = compile_shapes(ttl(NAMED)), Text(turtle(":g { :b a :C ; :name 1 }"), format="trig")
    typing = [pyoxigraph.NamedNode(str(term)) for term in (f"{EX}a", rdflib.RDF.type, f"{EX}C")]
    graph, other = pyoxigraph.NamedNode(f"{EX}g"), pyoxigraph.NamedNode(f"{EX}other")
    for add in tuple(map(str, typing)), pyoxigraph.Triple(*typing), pyoxigraph.Quad(*typing, graph), ttl(":a a :C ."):
        assert foci(program.validate(data, graph=f"{EX}g", add=[add]).results) == ["a"]
    for add in pyoxigraph.Quad(*typing, other), Text(turtle(":other { :a a :C }"), format="trig"):
        change = program.validate(data, graph=f"{EX}g", add=add)
        assert change.conforms and f"has no graph <{EX}g>, so none of it is read" in change.warnings[0]
    store = magicshapes.load(data, tmp_path / "store", graph=f"{EX}g")
    assert magicshapes.update(store, graph=f"{EX}g", add=pyoxigraph.Triple(*typing)).added == 1


def test_graphs_and_triples_in_memory():
    ex, node = rdflib.Namespace(EX), rdflib.BNode()
    graph = rdflib.Graph().add((node, rdflib.RDF.type, ex.C)).add((node, ex.name, rdflib.Literal("x")))
    program = compile_shapes(ttl(NAMED))
    change = program.validate(graph, remove=(node, ex.name, rdflib.Literal("x")))
    assert list(change.to_graph().objects(None, rdflib.SH.focusNode)) == [node] and len(graph) == 2
    assert not program.validate(graph, add=rdflib.Graph().add((node, ex.name, rdflib.Literal("y"))))
    assert program.validate(graph, add=[(rdflib.BNode(), ex.name, rdflib.Literal("y"))])
    typing = pyoxigraph.Triple(*(pyoxigraph.NamedNode(str(term)) for term in (ex.a, rdflib.RDF.type, ex.C)))
    for add in typing, [typing], [tuple(typing)], iter([tuple(map(str, typing))]):
        assert foci(program.validate(graph, add=add).results) == ["a"]
    assert program.validate(graph, add=[]).to_dict()["resolved"] == []
    with pytest.raises(ShaclcError, match="<triples>:1"):
        program.validate(graph, add=[("a", "<b>", "c")])


@pytest.mark.parametrize("engine", ["memory", "duckdb"])
@pytest.mark.parametrize("label", ["short", "0123456789abcdef" * 2])
def test_a_blank_node_of_pyoxigraph_is_the_same_in_the_data_and_the_change(label, engine):
    def quads(text):
        return list(pyoxigraph.parse(turtle(text), pyoxigraph.RdfFormat.TURTLE))

    data = pyoxigraph.Store()
    data.extend(quads(f"[] :unread [] . [ a :C ; :name 1 ] . _:{label} a :C ; :name 2 . [] :unread [] ."))

    def brought(**change):
        return [result.component for result in magicshapes.validate(data, ttl(NAMED), engine=engine, **change).results]

    assert brought(add=quads(f"_:{label} :name 3 .")) == ["MaxCountConstraintComponent"]
    assert brought(remove=pyoxigraph.Dataset(quads(f"_:{label} :name 2 ."))) == ["MinCountConstraintComponent"]
    assert brought(add=quads(f"_:{label} :name 2 . _:other :name 3 .")) == []
    assert brought(add=ttl(f"_:{label} :name 3 .")) == []


def test_what_cannot_be_a_change(tmp_path):
    program, data, name = compile_shapes(ttl(NAMED)), ttl(":a a :C ."), f"{EX}name"
    for mixed in (f"<{EX}a>", f"<{name}>", rdflib.Literal("<a:b>")), (rdflib.BNode(), rdflib.URIRef(name), "x"):
        with pytest.raises(ShaclcError, match="must all be rdflib's, or none"):
            program.validate(data, add=[mixed])
    with pytest.raises(ShaclcError, match="store: the triples of a change are not read from a store"):
        program.validate(data, add=magicshapes.load(data, tmp_path / "store"))


def test_a_blank_target_of_an_endpoint(tmp_path):
    shapes = ttl(":S sh:targetClass :C ; sh:property [ sh:path (:p :p :name) ; sh:minCount 1 ] .")
    data = write(tmp_path, "d.ttl", turtle("[ a :C ; :p [ :p :x ] ] . [ a :C ; :p [ :p :y ] ] . :x :name 1 ."))
    with Mock(data) as server:
        change = magicshapes.validate(Endpoint(server.url), shapes, add=ttl(":y :name 1 ."), remove=ttl(":x :name 1 ."))
        with pytest.raises(ShaclcError, match="no lasting labels"):
            magicshapes.validate(Endpoint(server.url), shapes, remove=ttl("_:e1 a :C ."))
    assert len(change.results) == len(change.resolved) == 1 and change.results[0].focus != change.resolved[0].focus


def test_a_change_to_a_store_imports_no_database(tmp_path):
    store = magicshapes.load(ttl(":a a :C ; :name 1 ."), tmp_path / "store")
    files = write(tmp_path, "s.ttl", turtle(NAMED)), write(tmp_path, "add.ttl", turtle(":b a :C ; :name 2 ."))
    code = """
import sys, tempfile, magicshapes
tempfile.mkdtemp = None
store, shapes, add = sys.argv[1:]
assert magicshapes.update(store, shapes, add=add).added == 2
assert magicshapes.validate(store, shapes, focus=[":b"]).targets["valid"] == 1
assert not {"_duckdb", "lark", "rdflib"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", code, store, *files], check=True, cwd=ROOT)


@needs_shared
@pytest.mark.parametrize("shapes", ["core.ttl", "friends.ttl", "sparql.ttl", "rules.ttl", "inferred.ttl"])
def test_a_large_change_to_the_benchmark_graph(shapes, tmp_path):
    size, changed = (100_000, 300) if THOROUGH else (2000, 40)
    subprocess.run([sys.executable, BENCH / "make_graph.py", str(size), tmp_path / "graph.nt"], check=True)
    triples, random = triples_in(tmp_path / "graph.nt"), Random(1)
    ordered = sorted(triples)
    options = {"rules.ttl": {"rules": True}, "inferred.ttl": {"inference": "owlrl"}}.get(shapes, {})
    triples |= triples_in(BENCH / "ontology.ttl") if "inference" in options else set()
    values = {predicate: [] for _, predicate, _ in ordered}
    for _, predicate, value in ordered:
        values[predicate].append(value)
    remove = set(random.sample(ordered, changed // 2))
    add = {(subject, p, random.choice(values[p])) for subject, p, _ in random.sample(ordered, changed // 2 - 3)}
    add |= {(f"<{EX}person72>", f"<{EX}deathDate>", '"1800-01-01"^^<http://www.w3.org/2001/XMLSchema#date>')}
    add |= {(f"<{EX}person{n}>", f"<{EX}child>", f"<{EX}person{n}>") for n in (70, 71)}
    remove |= {triple for triple in ordered if triple[:2] == (f"<{EX}person7>", f"<{EX}name>")}
    program = compile_shapes(BENCH / shapes)
    before, after = (program.validate(text_of(each), **options) for each in (triples, triples - remove | add))
    store = magicshapes.load(text_of(triples), tmp_path / "store")
    check_against(change := program.validate(store, add=add, remove=remove, **options), before, after)
    undoing = program.validate(text_of(triples - remove | add), add=remove, remove=add - triples, **options)
    check_against(undoing, after, before)
    assert change.results and undoing.resolved and change.targets["total"] < after.targets["total"]


def test_listed_targets_are_narrowed_to_those_that_a_change_affects():
    program = compile_shapes(ttl(":S sh:targetNode :a, :b ; sh:property [ sh:path :name ; sh:maxCount 1 ] ."))
    change = program.validate(ttl(':a :name "A" . :b :name "B" .'), add=ttl(':a :name "Ann" .'))
    assert (foci(change.results), change.targets["total"], list(change.warnings)) == (["a"], 1, [])
