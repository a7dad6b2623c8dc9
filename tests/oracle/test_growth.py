"""The rewritings that keep the cost linear give the same results as the plain rules of an emitted program."""

import random
from collections import Counter

import pytest

import magicshapes
from benchmarks.growth_cases import CASES
from magicshapes.compiler.compilation import Compilation
from magicshapes.compiler.lowering.circuit import leaf_rules, partial_model
from magicshapes.compiler.passes import siblings
from magicshapes.compiler.rules import strata
from magicshapes.runtime.engines.memory.tables import Budget
from magicshapes.runtime.engines.sql import inputs
from magicshapes.runtime.inference import incremental, rounds
from tests.support import EX, THOROUGH, turtle, write

NODES = [f":n{number}" for number in range(7)]
VALUES = [
    *("1", "2", "3", "1.0", "2.5", "2e0", '"0.1"^^xsd:float', "0.1", '"NaN"^^xsd:double', '"x"^^xsd:integer', "true"),
    *('"a"', '"b"', '"a"@en', '"b"@en', '"a"@de', '"P1M"^^xsd:duration', '"P30D"^^xsd:duration', '"P2M"^^xsd:duration'),
    *(f'"2020-01-0{day}:00:00{zone}"^^xsd:dateTime' for day in ("1T00", "1T12", "3T00") for zone in ("", "Z")),
]


def random_data(rng):
    values = rng.sample(VALUES, 9) if rng.random() < 0.5 else VALUES[:8]
    links = [f"{rng.choice(NODES)} :{rng.choice('pq')} {rng.choice(NODES)} ." for _ in range(20)]
    leaves = [f"{rng.choice(NODES)} :{rng.choice('vw')} {rng.choice(values)} ." for _ in range(24)]
    types = [f"{rng.choice(NODES)} a :C{rng.randrange(5)} ." for _ in range(7)]
    return [*links, *leaves, *types, ":C4 rdfs:subClassOf :C0 ."]


def random_path(rng, depth=2):
    if not depth or rng.random() < 0.3:
        return rng.choice([":p", ":q", "[ sh:inversePath :p ]", "[ sh:inversePath :q ]"])
    one, other = random_path(rng, depth - 1), random_path(rng, depth - 1)
    sequences = [f"( {one} {other} )"] * 3 + [f"( {one} {other} :p )", f"( {one} [ sh:oneOrMorePath {other} ] )"]
    return rng.choice([*sequences, f"[ sh:alternativePath ( {one} {other} ) ]", f"[ sh:zeroOrOnePath {one} ]"])


def random_operand(rng):
    cls = f"sh:class :C{rng.randrange(5)}"
    others = [f"{cls} ; sh:property [ sh:path :v ; sh:minCount 2 ]", f"sh:not [ {cls} ]", "sh:hasValue :n1"]
    recursive = ["sh:property [ sh:path :q ; sh:node :S ]"] if rng.random() < 0.2 else []
    return f"[ {rng.choice([cls] * 4 + others + recursive)} ]"


def random_properties(rng):
    path, other = random_path(rng), random_path(rng, 1)
    operands = [random_operand(rng) for _ in range(rng.randrange(2, 7))]
    bound = f"{rng.choice(['Min', 'Max'])}Count {rng.randrange(1, 4)}"
    qualified = f"sh:qualified{bound} ; sh:qualifiedValueShape"
    order = rng.choice(["lessThan", "lessThanOrEquals"])
    return rng.choice([
        [f"sh:path {path} ; sh:m{bound[1:]}"],
        [f"sh:path {path} ; {qualified} {operands[0]}"],
        [f"sh:path {path} ; sh:node {operands[0]}"],
        [f"sh:path {path} ; sh:property [ sh:path :v ; sh:maxCount 1 ]"],
        [f"sh:path :v ; sh:{order} :w"],
        [f"sh:path ( {path} :v ) ; sh:{order} {rng.choice([':w', f'( {other} :w )'])}"],
        [f"sh:path ( {path} :v ) ; sh:uniqueLang true"],
        [f"sh:path {path} ; sh:{rng.choice(['equals', 'disjoint', 'subsetOf'])} {other}"],
        [f"sh:path {other} ; sh:{rng.choice(['or', 'xone', 'and'])} ( {' '.join(operands)} )"],
        [f"sh:path {rng.choice([':p', other])} ; {qualified} {each} ; sh:qualifiedValueShapesDisjoint true"
         for each in operands],
    ])  # fmt: skip


def found(report):
    return Counter((each.focus, each.value, each.source_shape, each.component) for each in report.results)


@pytest.mark.parametrize("seed", range(300 if THOROUGH else 12))
def test_results_are_those_of_the_plain_rules(seed, tmp_path, monkeypatch):
    rng = random.Random(seed)
    properties = " , ".join(f"[ {each} ]" for _ in range(5) for each in random_properties(rng))
    shapes = write(tmp_path, "shapes.ttl", turtle(f":S sh:targetNode {' , '.join(NODES)} ; sh:property {properties} ."))
    data = write(tmp_path, "data.ttl", turtle("\n".join(random_data(rng))))
    with monkeypatch.context() as plain:
        plain.setattr(Compilation, "plan", property(lambda self: self.__dict__.setdefault("plain", self.lower())))
        expected = found(magicshapes.validate(data, shapes, engine="memory"))
    for module, name in (leaf_rules, "MANY_VALUES"), (partial_model, "WIDE"), (siblings, "MANY_SIBLINGS"):
        monkeypatch.setattr(module, name, 2)
    monkeypatch.setattr(inputs, "_SPARE_VALUES", 0)
    report = magicshapes.validate(data, shapes, engine="memory")
    assert found(report) == expected
    assert len(report.to_dict(details=True)["results"]) == expected.total()
    if seed % 3 == 0 and ":S ]" not in properties:  # DuckDB alone refuses a program that needs a search
        assert found(magicshapes.validate(data, shapes, engine="duckdb")) == expected
    if seed % 3 == 1:
        magicshapes.load(data, tmp_path / "store")
        assert found(magicshapes.validate(tmp_path / "store", shapes)) == expected


@pytest.mark.parametrize("name", CASES)
def test_the_rows_grow_with_the_size(name, tmp_path, monkeypatch):
    case, spent = CASES[name], []
    monkeypatch.setattr(Budget, "spend", lambda _, rows: spent.append(rows))

    def rows_at(size):
        spent.clear()
        report = magicshapes.validate(*case.write(size, tmp_path), engine="memory", rules="--rules" in case.options)
        assert len(report.results) == case.results(size)
        return sum(spent)

    size = min(case.size, 220)
    assert rows_at(4 * size) < 7 * rows_at(size)


PATTERNS = [
    "?x :p $this ; :a ?n FILTER (?n < 3) BIND (?n + 1 AS ?m)",
    "?x :q $this ; :b ?m FILTER (?x != :n1)",
    "?x :p $this ; :a ?n BIND (?n + 1 AS ?m) FILTER (?n < 6) FILTER NOT EXISTS { $this :a ?any }",
    "?x :p $this ; :b ?m FILTER NOT EXISTS { ?x a :C1 }",
    "?x :q $this ; :a ?n OPTIONAL { ?x :b ?o } BIND (COALESCE(?o, 7) AS ?m)",
    "?x :q $this ; :a ?n FILTER EXISTS { $this :b ?n } BIND (1 AS ?m)",
    "{ SELECT $this ?x { ?x :p $this FILTER NOT EXISTS { ?x :b 2 } } } ?x :a ?m",
    "$this :link+ ?x . ?x :a ?m FILTER (?m > 0)",
    "?x :p $this ; a :C0 ; :b ?m FILTER (isLiteral(?m))",
    "{ ?x :p $this ; :a ?m } UNION { $this :q ?x . ?x :b ?m FILTER (?m != 1) }",
    "{ SELECT $this (COUNT(?n) AS ?m) { ?x :p $this ; :a ?n FILTER (?n < 3) } GROUP BY $this }",
]
TEMPLATES = [*["$this :a ?m", "$this :b ?m"] * 2, "$this :a ?m ; :link ?x", "$this :b ?m ; a :C4", "?m :a 1 . ?x :a ?m"]
CONDITIONS = [*[""] * 4, "[ sh:not [ sh:class :C4 ] ]", "[ sh:property [ sh:path :a ; sh:maxInclusive 1 ] ]"]


def random_rule(rng):
    query = f"PREFIX : <{EX}> CONSTRUCT {{ {rng.choice(TEMPLATES)} }} WHERE {{ {rng.choice(PATTERNS)} }}"
    condition = rng.choice(CONDITIONS)
    return f'[ a sh:SPARQLRule ; sh:construct "{query}" {condition and f"; sh:condition {condition}"} ]'


def test_incremental_rounds_infer_what_whole_rounds_do(tmp_path, monkeypatch):
    run, finished = incremental.Loop.run, []
    monkeypatch.setattr(strata, "check_recursion", lambda _: None)  # explanations read the loop, but do not run it
    monkeypatch.setattr(incremental.Loop, "run", lambda *arguments: finished.append(run(*arguments)) or finished[-1])
    for seed in range(600 if THOROUGH else 30):
        rng = random.Random(seed)
        rules = " , ".join(random_rule(rng) for _ in range(rng.randrange(1, 4)))
        listing = " , ".join(f"[ sh:path :{name} ; sh:in () ]" for name in ("a", "b", "link"))  # a result a triple
        shapes = f":S sh:targetNode {' , '.join(NODES)} ; sh:rule {rules} ; sh:property {listing} ."
        data = "\n".join([*random_data(rng), ":n0 :a 0 ; :b 1 ."])
        files = write(tmp_path, "data.ttl", turtle(data)), write(tmp_path, "shapes.ttl", turtle(shapes))
        monkeypatch.setattr(rounds, "WHOLE_ROUNDS", 0)
        expected = found(magicshapes.validate(*files, rules=True, engine="memory"))
        monkeypatch.setattr(rounds, "WHOLE_ROUNDS", 1)
        report = magicshapes.validate(*files, rules=True, engine="memory" if seed % 10 else "duckdb")
        assert found(report) == expected, seed
        assert seed % 5 or len(report.to_dict(details=True)["results"]) == expected.total()
    assert set(finished) == {True, False}


def test_a_long_chain_keeps_to_the_limit_on_rounds(tmp_path):
    files = CASES["rule-bind"].write(41, tmp_path)
    assert len(magicshapes.validate(*files, rules=True, max_rounds=39).results) == 1
    with pytest.raises(magicshapes.ShaclcError, match="after 38 rounds"):
        magicshapes.validate(*files, rules=True, max_rounds=38)
