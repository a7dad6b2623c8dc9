"""Inference as the commands offer it."""

import rdflib

from magicshapes import Endpoint, derive, validate
from magicshapes.cli import run
from magicshapes.runtime.support.status import listening
from tests.runtime.sources.servers import Mock
from tests.support import EX, EXAMPLES, write

from .support import brief, document, results_of, source, sparql_rule

SHAPES, DATA = EXAMPLES / "rules" / "shapes.ttl", EXAMPLES / "rules" / "data.ttl"
EXAMPLE = ["-s", str(SHAPES), str(DATA)]


def explanation(data, shapes, **options):
    return validate(source(data), source(shapes), **options).explain(f"<{EX}S>", f"<{EX}a>").splitlines()


def test_derive_writes_the_new_triples_in_the_syntax_of_the_suffix(tmp_path, capsys):
    before = DATA.read_bytes()
    assert run(["derive", *EXAMPLE]) == 0
    assert brief(capsys.readouterr().out) == ":bob a :Manager .\n"
    assert run(["derive", *EXAMPLE, "--all", "-o", str(output := tmp_path / "all.jsonld")]) == 0
    assert set(rdflib.Graph().parse(output)) == set(rdflib.Graph().parse(DATA) + derive(DATA, SHAPES).to_graph())
    assert DATA.read_bytes() == before


def test_derive_does_not_write_over_its_input(tmp_path):
    data = write(tmp_path, "data.ttl", text := DATA.read_text())
    assert run(["derive", "-s", str(SHAPES), str(data), "-o", str(data)]) == 2
    assert data.read_text() == text


def test_derive_needs_no_shapes_for_a_store(tmp_path, capsys):
    assert run(["load", str(DATA), "-o", store := str(tmp_path / "data.store")]) == 0
    assert run(["derive", store, "-i", "rdfs"]) == 0
    assert ":bob :reportsTo :cy .\n" in brief(capsys.readouterr().out)
    assert run(["derive", store]) == 0
    assert "nothing is derived" in capsys.readouterr().err


def test_the_callers_graph_is_left_as_it_is():
    graph = rdflib.Graph().parse(DATA)
    assert len(derive(graph, SHAPES, inference="rdfs")) > 0
    assert len(graph) == 4


def test_an_update_is_validated_with_the_rules(tmp_path):
    store = str(tmp_path / "data.store")
    assert run(["load", str(DATA), "-o", store]) == 0
    update = [
        "update",
        store,
        "-s",
        str(SHAPES),
        "--add",
        str(write(tmp_path, "new.ttl", document(":x :assists :y ."))),
    ]
    assert run([*update, "--rules", "-i", "rdfs"]) == 1
    assert run([*update, "--rules"]) == 0


def test_an_endpoint_gives_the_results_of_its_file(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    axioms = ":Manager owl:equivalentClass [ owl:onProperty :leads ; owl:someValuesFrom [ owl:unionOf ( :A :B ) ] ] ."
    data = write(tmp_path, "data.ttl", DATA.read_text() + document(f"{axioms} :di :leads [ a :B ] ; owl:sameAs :dee ."))
    options = {"rules": True, "inference": "owlrl"}
    expected = results_of(validate(data, SHAPES, **options))
    assert [line.split()[0] for line in expected] == [":cy", ":dee", ":di"]
    with Mock(data) as server:
        assert results_of(validate(Endpoint(server.url), SHAPES, **options)) == expected


def test_facts_hold_what_is_inferred(tmp_path):
    assert run(["facts", *EXAMPLE, "--rules", "-i", "rdfs", "--emit", "asp", "-o", str(tmp_path)]) == 0
    assert f'edge_type("<{EX}cy>","<{EX}Manager>")' in (tmp_path / "facts.lp").read_text()


def test_progress_is_announced():
    with listening((heard := []).append):
        derive(DATA, SHAPES, inference="rdfs")
    assert heard[0] == "Inferring"
    assert any(work.startswith("Running rules: ") for work in heard)


def test_an_explanation_goes_down_to_asserted_triples():
    report = validate(DATA, SHAPES, rules=True, inference="rdfs")
    assert report.explain(f"<{EX}ManagerShape>", f"<{EX}cy>").splitlines()[1:5] == [
        "├ ex:cy rdf:type ex:Manager is inferred by the rule ex:BossesManage, from",
        "│ └ ex:bob ex:reportsTo ex:cy is inferred by rdfs7, from",
        "│   ├ ex:assists rdfs:subPropertyOf ex:reportsTo",
        "│   └ ex:bob ex:assists ex:cy",
    ]


def test_a_derivation_does_not_go_round_in_a_circle():
    data = ":p a owl:SymmetricProperty ; owl:equivalentProperty :q . :b :q :a ."
    shapes = ":S sh:targetNode :a ; sh:property [ sh:path :p ; sh:maxCount 0 ] ."
    for engine in "memory", "duckdb":
        lines = explanation(data, shapes, inference="owlrl", engine=engine)
        assert sum("is inferred by" in line for line in lines) == 2
        assert lines[-1].endswith("└ :b :q :a")


def test_a_default_is_explained_on_the_graph_that_its_rule_saw():
    rule = sparql_rule("$this :v ?n", "$this :w ?m BIND (?m + 1 AS ?n) FILTER NOT EXISTS { $this :v ?any }")
    shapes = f":S sh:targetNode :a ; {rule} ; sh:property [ sh:path :v ; sh:maxCount 0 ] ."
    lines = explanation(":a :w 1 .", shapes, rules=True)
    assert [line.strip(" │├└") for line in lines[-2:]] == [":a :v 2 is inferred by the rule of :S, from", ":a :w 1"]
