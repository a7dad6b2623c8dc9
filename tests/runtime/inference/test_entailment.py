"""RDFS and OWL 2 RL: what is inferred, and what is spared."""

import pytest

from magicshapes import ShaclcError, compile_shapes, load, validate
from magicshapes.compiler.inference.theory import specialize
from magicshapes.runtime.sources.store.source import Store
from tests.support import write

from .support import derived, document, results, results_of, source
from .test_rules import chain

NAMED = ":S sh:targetClass :T ; sh:property [ sh:path :name ; sh:maxCount 1 ] ."


def inferred_for(data, shapes, **options):
    """The report, and the number of triples that were inferred for it."""
    report = validate(source(data), source(shapes), inference="owlrl", **options)
    return report, sum(sum(stage.added().values()) for stage in report._listing.findings.outcome.inferences)


def test_a_key_must_agree_in_all_its_properties():
    data = ":T owl:hasKey ( :p :q ) . :a a :T ; :p 1 ; :q 1 . :b a :T ; :p 1 ; :q 1 . :c a :T ; :p 1 ; :q 2 ."
    same = {triple for triple in derived(data, inference="owlrl") if triple.startswith(":a owl:sameAs")}
    assert same == {":a owl:sameAs :a", ":a owl:sameAs :b"}


def test_a_plain_literal_is_a_string():
    data = ":T owl:equivalentClass [ owl:onProperty :p ; owl:someValuesFrom xsd:string ] . :a :p 'x' . :b :p 1 ."
    assert {":a a :T", ":b a :T"} & derived(data, inference="owlrl") == {":a a :T"}


@pytest.mark.parametrize("cells", ["_:l rdf:first :A ; rdf:rest _:l", "_:l rdf:first :A"])
def test_an_axiom_with_a_broken_list_says_nothing(cells):
    assert ":a a :T" not in derived(f":T owl:unionOf _:l . {cells} . :a a :A .", inference="owlrl")


@pytest.mark.parametrize(
    "unread",
    [
        chain(400, "owl:sameAs") + " ".join(f":n{number} :name {number} ." for number in range(400)),
        ":id a owl:InverseFunctionalProperty ."
        + " ".join(f":n{number} :id 1 ; :name {number} ." for number in range(400)),
        ":name a owl:TransitiveProperty ; rdfs:domain :Named ; owl:inverseOf :of ." + chain(400, ":name"),
        chain(400, "rdfs:subClassOf") + ":n400 rdfs:subClassOf :T . :b a :n0 .",
    ],
    ids=["same", "shared key", "transitive", "subclasses"],
)
def test_what_no_target_reaches_is_not_squared(unread):
    report, size = inferred_for(f":a a :T ; :name 1, 2 . {unread}", NAMED)
    assert len(report.results) == 1
    assert size < 1000


def test_an_axiom_is_compiled_once_for_its_groups_of_same_nodes(monkeypatch):
    size, counts = 12, []
    groups = " ".join(f":{name}0 owl:sameAs :{name}{number} ." for name in "Cpv" for number in range(1, size))
    data = f"{groups} :C3 owl:onProperty :p5 ; owl:hasValue :v7 . :a a :C9 . :b :p2 :v4 ."
    monkeypatch.setattr(
        "magicshapes.compiler.inference.theory.specialize",
        lambda *given: counts.append(len(rules := specialize(*given))) or rules,
    )
    found = derived(data, inference="owlrl")
    assert {f":a :p{first} :v{second}" for first in range(size) for second in range(size)} <= found
    assert {f":b a :C{number}" for number in range(size)} <= found
    assert 0 < max(counts) < size**3


def test_a_chain_is_closed_only_from_the_nodes_that_ask():
    shapes = ":S sh:targetNode :n0 ; sh:property [ sh:path :next ; sh:minCount 400 ; sh:maxCount 400 ] ."
    report, size = inferred_for(":next a owl:TransitiveProperty ." + chain(400), shapes)
    assert report.conforms
    assert size == 399


@pytest.mark.parametrize("hidden", ["", ":alias rdfs:subPropertyOf :name ."])
def test_axioms_in_a_large_file_count_beside_those_of_a_small_one(hidden, tmp_path, monkeypatch):
    monkeypatch.setattr("magicshapes.runtime.inference.asserted.CROSSOVER_TRIPLES", 5)
    monkeypatch.setattr("magicshapes.runtime.sources.data_sources._SMALL_FILE", 1000)
    large = write(tmp_path, "large.ttl", document(f":a :p 1 ; :name 1 ; :alias 2 . {hidden} {chain(100)}"))
    small = write(tmp_path, "small.ttl", document(":p rdfs:domain :T ."))
    report = validate([large, small], source(NAMED), inference="rdfs")
    assert (report.targets["total"], len(report.results)) == (1, bool(hidden))


@pytest.mark.parametrize("regime", ["rdfs", "owlrl", "both"])
def test_one_node_of_a_store_is_checked_without_reading_the_rest(regime, tmp_path, monkeypatch):
    data = ":next rdfs:domain :T ; rdfs:subPropertyOf :link . :link a owl:TransitiveProperty ." + chain(500)
    shapes = ":S sh:targetClass :T ; sh:closed true ; sh:ignoredProperties ( :next owl:sameAs rdf:type ) ."
    load(write(tmp_path, "data.ttl", document(data)), store := tmp_path / "data.store")
    fetched, look_up = [], Store.look_up
    monkeypatch.setattr(Store, "look_up", lambda *given: [fetched.append(each) or each for each in look_up(*given)])
    monkeypatch.delattr(Store, "whole")
    report = compile_shapes(source(shapes)).validate(store, inference=regime, focus=[":n497"])
    assert len(report.results) == (1 if regime == "rdfs" else 3)
    assert len(set(fetched)) < 20


@pytest.mark.parametrize(("node", "cls"), [(":p", "rdf:Property"), (":b", "rdfs:Resource")])
def test_a_store_knows_the_class_of_a_node_that_is_no_subject(node, cls, tmp_path):
    load(write(tmp_path, "data.ttl", document(":a :p :b .")), store := tmp_path / "data.store")
    shapes = f":S sh:targetNode {node} ; sh:property [ sh:path rdf:type ; sh:hasValue {cls} ] ."
    assert results_of(validate(store, source(shapes), inference="rdfs")) == []


def test_declared_entailment_adds_to_what_is_asked_for():
    shapes = f"{NAMED} : sh:entailment <http://www.w3.org/ns/entailment/RDFS> ."
    data = ":name rdfs:domain :T ; owl:inverseOf :of . :a :name :x, :y . :x :of :b . :y :of :b ."
    assert [len(results(data, shapes, inference=regime)) for regime in ("none", "owlrl")] == [1, 2]
    for language in "sparql", "shacl", "abstract":
        with pytest.raises(ShaclcError, match="cannot express sh:entailment"):
            compile_shapes(source(shapes)).emit(language)


@pytest.mark.parametrize("regime", ["<http://www.w3.org/ns/entailment/Simple>", "sh:Rules"])
def test_an_entailment_that_adds_nothing_is_emitted(regime):
    declared, plain = compile_shapes(source(f"{NAMED} : sh:entailment {regime} .")), compile_shapes(source(NAMED))
    for language in "sparql", "shacl", "abstract":
        assert declared.emit(language) == plain.emit(language)


def test_declared_rules_are_not_emitted():
    rule = ":R sh:targetClass :T ; sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate :p ; sh:object 1 ] ."
    with pytest.raises(ShaclcError, match="cannot express sh:entailment"):
        compile_shapes(source(f"{NAMED} {rule} : sh:entailment sh:Rules .")).emit("abstract")
