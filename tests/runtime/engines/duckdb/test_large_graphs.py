"""The statements that only a large graph gets, against the evaluator in memory."""

from random import Random

import pytest

from magicshapes import validate
from magicshapes.runtime.engines.duckdb import term_tests
from magicshapes.runtime.engines.sql import database as protocol
from magicshapes.runtime.reading.bulk import loader
from tests.runtime.reading.support import force_bulk
from tests.support import write

PREFIXES = """@prefix : <http://e.org/> . @prefix sh: <http://www.w3.org/ns/shacl#> .
@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
"""
SHAPES = """:S sh:targetClass :C ; sh:property
  [ sh:path :p ; sh:lessThan :q ; sh:maxCount 1 ; sh:pattern "^[12]" ; sh:uniqueLang true ] ,
  [ sh:path :q ; sh:minInclusive 2 ; sh:minCount 2 ; sh:maxLength 3 ; sh:datatype xsd:date ] ,
  [ sh:path [ sh:inversePath :r ] ; sh:nodeKind sh:IRI ; sh:maxCount 2 ] ,
  [ sh:path ( :r :p ) ; sh:maxExclusive "2020-02-29"^^xsd:date ] .
"""
VALUES = [
    *["1", "2", "2.5", "1e0", "true", '"a"', '"1"@en', '"2"@en', '"3"@en--ltr', ":n1", "_:b", '"x\\"@en"'],
    *[f'"{day}"^^xsd:date' for day in ("2020-02-28", "2020-02-29", "2021-02-29", "2020-03-01Z")],
    *[f'"2020-01-01T{time}"^^xsd:dateTime' for time in ("10:00:00", "24:00:00", "11:00:00Z", "09:00:00+05:00")],
    '<<( :a :b "c"@en )>>',
]


@pytest.mark.parametrize("seed", range(8))
def test_duckdb_agrees_with_memory(tmp_path, monkeypatch, seed):
    random, lines = Random(seed), [PREFIXES]
    share_of_targets = random.choice([0.05, 0.9])
    for node in [*(f":n{number}" for number in range(80)), "_:b"]:
        lines += [f"{node} a :C ."] * (random.random() < share_of_targets or node == ":n0")
        lines += [f"{node} {p} {value} ." for p in (":p", ":q") for value in random.choices(VALUES, k=seed % 3 + 1)]
        lines += [f"{node} :r :n{random.randrange(40)} ."]
    data, shapes = write(tmp_path, "data.ttl", "\n".join(lines)), write(tmp_path, "shapes.ttl", PREFIXES + SHAPES)
    expected = validate(data, shapes, engine="memory").render("csv")
    force_bulk(monkeypatch, 2000)
    monkeypatch.setattr(protocol, "SMALL_GRAPH", 0)
    monkeypatch.setattr(term_tests, "FEW_SUSPECTS", [0, 10**6][seed % 2])
    monkeypatch.setattr(loader, "FEW_PREDICATES", [0, 32][seed // 4])
    assert validate(data, shapes, engine="duckdb").render("csv") == expected
    assert expected.count("\n") > 5
