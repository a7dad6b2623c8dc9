"""OWL 2 RL compares literals by their values, and copies none."""

import re
from random import Random

import pytest

from magicshapes import compile_shapes, load
from tests.support import THOROUGH, write

from . import generators
from .support import derived, document, results, results_of, source

EVALUATORS = ["memory", "duckdb"]
SAME = [
    ("7", "007"),
    ("7", "7.00"),
    ("70", '"+70"^^xsd:byte'),
    ("0", "-0.0"),
    ("0.5", "00.50"),
    ("1e1", "10.0E0"),
    ('"0.1"^^xsd:float', '"0.100000001"^^xsd:float'),
    ("true", '"1"^^xsd:boolean'),
    ('"a"', '"a"^^xsd:token'),
    ('"0a"^^xsd:hexBinary', '"0A"^^xsd:hexBinary'),
    ('"2020-01-01T24:00:00Z"^^xsd:dateTime', '"2020-01-02T00:00:00.0+00:00"^^xsd:dateTimeStamp'),
    ('"PT60M"^^xsd:duration', '"PT1H"^^xsd:dayTimeDuration'),
]
DIFFERENT = [
    ("7", "70"),
    ("7", '"7"'),
    ("7", "7e0"),
    ("1", "true"),
    ("0e0", "-0e0"),
    ("1e0", '"1"^^xsd:float'),
    ("300", '"300"^^xsd:byte'),
    ("1" + "0" * 40, "1" + "0" * 39 + "1"),
    ('"a"', '"a"@en'),
    ('"2020-01-01T12:00:00Z"^^xsd:dateTime', '"2020-01-01T13:00:00+01:00"^^xsd:dateTime'),
]
# In each, :a comes to be an :Odd if the value ONE is the value TWO. The last triple has TWO.
AXIOMS = {
    "key": ":C owl:hasKey (:id :k) . :a a :C ; :k 1 ; :id ONE . :b a :C, :Odd ; :k 01 . :b :id TWO .",
    "inverse functional": ":id a owl:InverseFunctionalProperty . :a :id ONE . :b a :Odd . :b :id TWO .",
    "subproperties": ":id a owl:InverseFunctionalProperty . :i rdfs:subPropertyOf :id . :j rdfs:subPropertyOf :id . "
    ":a :i ONE . :b a :Odd . :b :j TWO .",
    "value": "[ owl:onProperty :id ; owl:hasValue ONE ] rdfs:subClassOf :Odd . :a :id TWO .",
    "given value": ":id a owl:InverseFunctionalProperty . :a a [ owl:onProperty :id ; owl:hasValue ONE ] . "
    ":b a :Odd . :b :id TWO .",
    "enumeration": "[ owl:onProperty :id ; owl:someValuesFrom [ owl:oneOf (ONE) ] ] rdfs:subClassOf :Odd . "
    ":a :id TWO .",
    "range": "[ owl:onProperty :id ; owl:someValuesFrom :D ] rdfs:subClassOf :Odd . :j rdfs:range :D . "
    ":a :id ONE . :b :j TWO .",
    "chain": ":like owl:propertyChainAxiom (:id [ owl:inverseOf :j ]) ; rdfs:domain :Odd . :a :id ONE . :b :j TWO .",
    "transitive": ":id a owl:InverseFunctionalProperty . :t a owl:TransitiveProperty . :z :id ONE ; :t :m . "
    ":m :t :n . :a :to :b . :has owl:propertyChainAxiom (:to :t) . "
    "[ owl:onProperty :has ; owl:hasValue :n ] rdfs:subClassOf :Odd . :b :id TWO .",
}
SHAPES = ":S sh:targetNode :a ; sh:not [ sh:class :Odd ] ."


def filled(name, one, two):
    return AXIOMS[name].replace("ONE", one).replace("TWO", two)


@pytest.mark.parametrize("engine", EVALUATORS)
@pytest.mark.parametrize("pair", SAME + DIFFERENT, ids=" ".join)
def test_which_literals_are_one_value(pair, engine):
    found = results(filled("inverse functional", *pair), SHAPES, inference="owlrl", engine=engine)
    assert len(found) == (pair in SAME)


@pytest.mark.parametrize("pair", [("7", "07"), ('"a"^^xsd:token', '"a"'), ("7", "8")], ids=" ".join)
@pytest.mark.parametrize("name", AXIOMS)
def test_each_rule_on_files_stores_and_changes(name, pair, tmp_path):
    data, expected = filled(name, *pair), int(pair != ("7", "8"))
    program, options = compile_shapes(source(SHAPES)), {"inference": "owlrl"}
    for engine in EVALUATORS if THOROUGH or pair == ("7", "07") else ["memory"]:
        assert len(program.validate(source(data), engine=engine, **options).results) == expected
    load(write(tmp_path, "data.ttl", document(data)), store := tmp_path / "data.store")
    assert len(program.validate(store, focus=[":a"], **options).results) == expected
    before, last = data.rsplit(" . ", 1)
    assert len(program.validate(store, remove=source(last), **options).resolved) == expected
    assert len(program.validate(source(f"{before} ."), add=source(last), **options).results) == expected


@pytest.mark.parametrize("engine", EVALUATORS)
def test_a_literal_is_of_each_datatype_that_has_its_value(engine):
    data = """:Small owl:onProperty :p ; owl:someValuesFrom xsd:unsignedByte .
        :a :p 5 . :b :p 5.0 . :c :p 256, -1, 5.5, 5e0, "5", :a ."""
    found = derived(data, inference="owlrl", engine=engine)
    assert {line for line in found if line.endswith(" a :Small")} == {":a a :Small", ":b a :Small"}


def test_restrictions_to_one_value_are_subclasses():
    data = ":p rdfs:subPropertyOf :q . :R owl:onProperty :p ; owl:hasValue 7 . :S owl:onProperty :q ; owl:hasValue 07 ."
    assert ":R rdfs:subClassOf :S" in derived(data, inference="owlrl")


def test_no_spelling_is_copied():
    data = ":p a owl:FunctionalProperty, owl:InverseFunctionalProperty . :a :p 7, 07 . :b :q 7 ."
    assert not [line for line in derived(data, inference="owlrl") if re.match(r":[ab] :[pq] ", line)]


@pytest.mark.parametrize("seed", range(300 if THOROUGH else 6))
def test_spelling_changes_no_class(seed, tmp_path):
    """The same graph with one spelling for each value, where terms and values agree, is the oracle."""
    random = Random(seed)
    axioms = [
        "P a owl:InverseFunctionalProperty .",
        "C owl:hasKey ( P ) .",
        "C owl:equivalentClass [ owl:onProperty P ; owl:hasValue 1 ] .",
        "C owl:equivalentClass [ owl:onProperty P ; owl:someValuesFrom [ owl:oneOf ( 2 ) ] ] .",
        "C owl:equivalentClass [ owl:onProperty P ; owl:someValuesFrom C ] .",
        "P rdfs:subPropertyOf P .",
        "P rdfs:range C .",
        "P rdfs:domain C .",
    ]
    data = f"{generators.some(random, axioms, 4, 7)}\n"
    data += generators.some(random, ["N P 1 .", "N P 2 .", "N P N .", "N a C ."], 10, 16)
    respelled = re.sub(r" (\d) ", lambda found: f" {random.choice(['{}', '0{}', '{}.0']).format(found[1])} ", data)
    shapes = " ".join(f"{c}S sh:targetNode {', '.join(generators.NODES)} ; sh:class {c} ." for c in generators.CLASSES)
    expected, program = results(data, shapes, inference="owlrl"), compile_shapes(source(shapes))
    assert results(respelled, shapes, inference="owlrl", engine=EVALUATORS[seed % 6 == 0]) == expected, respelled
    load(write(tmp_path, "data.ttl", document(respelled)), store := tmp_path / "data.store")
    node = random.choice(generators.NODES)
    own = [line for line in expected if line.startswith(f"{node} ")]
    assert results_of(program.validate(store, focus=[node], inference="owlrl")) == own, respelled
    kept, last = respelled.rsplit("\n", 1)
    new = sorted({*expected} - {*results(kept, shapes, inference="owlrl")})
    gone = sorted({*results(kept, shapes, inference="owlrl")} - {*expected})
    change = program.validate(source(kept), add=source(last), inference="owlrl")
    assert (results_of(change), len(change.resolved)) == (new, len(gone)), respelled
