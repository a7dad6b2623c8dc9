"""Rules that are run by their forms give the rows that they give one by one, in far fewer statements."""

import random
from dataclasses import replace

import pytest

from magicshapes import ShaclcError, compile_shapes
from magicshapes.compiler.rules import batching
from magicshapes.compiler.rules.inputs import Edges
from magicshapes.compiler.rules.ir import Atom, Clause, Program, Relation
from magicshapes.runtime.engines import auto
from magicshapes.runtime.engines.duckdb import term_tests
from magicshapes.runtime.engines.duckdb.session import Session
from magicshapes.runtime.engines.sql import database, evaluator
from magicshapes.runtime.reading.bulk import storage
from tests.runtime.engines.programs import NODES, random_program
from tests.runtime.engines.test_evaluators import evaluated, in_duckdb, in_memory
from tests.support import THOROUGH

PREDICATES = [f"<p:{number}>" for number in range(12)]
PREFIXES = """\
@prefix : <http://example.org/> . @prefix sh: <http://www.w3.org/ns/shacl#> .
@prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix xsd: <http://www.w3.org/2001/XMLSchema#> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
"""
VALUES = [
    *("0", "3", "7", "-2", "2.5", "3.0", "4e0", "123456789012345678901", '"x"^^xsd:integer', "true"),
    *('"2020-01-01"^^xsd:date', '"2021-06-01Z"^^xsd:date', '""', '"ab"', '"a\\"b"', '"ééé"', '"b3"@en', '"c"@de', "[]"),
]


@pytest.fixture
def eager(monkeypatch):
    """Makes even a small program run in batches."""
    monkeypatch.setattr(batching, "MANY_RULES", 0)
    monkeypatch.setattr(batching, "ALIKE_RULES", 2)
    monkeypatch.setattr(evaluator, "MANY_IN_CYCLE", 0)


def random_edges(chance):
    return {
        (chance.choice(NODES), chance.choice(PREDICATES[1:]), chance.choice(NODES))
        for _ in range(chance.choice([50, 200]))
    }


def variations(chance, copies):
    """Copies of a random program, which read other predicates and constants, and now and then a copy below."""
    original, relations = random_program(chance), {}

    def value(argument):
        return chance.choice(NODES) if argument in NODES else argument

    def varied(part, copy, layer):
        if not isinstance(part, Atom):
            member = part.member and varied(part.member, copy, layer)
            number = chance.choice([part.number, 3, 3, 4])
            return replace(part, over=varied(part.over, copy, layer), member=member, number=number)
        source = copy if part.relation.startswith(layer) or chance.random() < 0.6 else chance.randrange(copies)
        return Atom(f"{part.relation}_{source}", tuple(map(value, part.arguments)), part.negated)

    for copy in range(copies):
        for name, relation in original.relations.items():
            clauses = tuple(
                Clause(tuple(map(value, clause.head)), tuple(varied(part, copy, name[:2]) for part in clause.body))
                for clause in relation.clauses
            )
            source = Edges(chance.choice(PREDICATES)) if isinstance(relation.input, Edges) else relation.input
            clauses = tuple(dict.fromkeys(clauses))
            relations[f"{name}_{copy}"] = Relation(f"{name}_{copy}", relation.columns, str, clauses, source)
    return Program(relations, tuple(name for name in relations if name.startswith("r")))


@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize("seed", range(200) if THOROUGH else range(17, 21))
def test_random_programs_of_a_few_forms(seed, monkeypatch):
    monkeypatch.setattr(database, "SMALL_GRAPH", 20_000 * (seed % 2))
    chance = random.Random(seed)
    program = variations(chance, 4)
    triples = random_edges(chance)
    batched, expected = in_duckdb(triples), evaluated(in_memory(triples), program)
    assert evaluated(batched, program) == expected
    assert {name: batched.size(name) for name in expected} == {name: len(rows) for name, rows in expected.items()}
    assert any(expected.values())


def random_constraint(chance, classes):
    def some(word):
        return f":{word}{chance.randrange(classes)}"

    number, query = chance.randrange(4), "PREFIX : <http://example.org/> SELECT $this ?value"
    bound = chance.choice(["3", "2.5", "-1", "4e0", '"2021-01-01"^^xsd:date', '"b"', ":n1"])
    return chance.choice([
        f"sh:minCount {number + 1}", f"sh:maxCount {number}",
        f"sh:minLength {number}", f"sh:maxLength {number}",
        f"sh:datatype xsd:{chance.choice(['integer', 'string', 'date', 'byte'])}",
        f"sh:nodeKind sh:{chance.choice(['IRI', 'Literal', 'BlankNodeOrIRI'])}",
        f"sh:{chance.choice(['min', 'max'])}{chance.choice(['In', 'Ex'])}clusive {bound.replace(':n1', '0')}",
        f'sh:pattern "{chance.choice(["^a", "b", "[0-3]$", "é+"])}"', 'sh:languageIn ("en")', "sh:uniqueLang true",
        f"sh:in ({bound} {some('n')})", f"sh:hasValue {bound}", f"sh:class {some('C')}", f"sh:node {some('S')}",
        f"sh:or ([sh:class {some('C')}] [sh:datatype xsd:integer])", f"sh:not [sh:class {some('C')}]",
        f"sh:{chance.choice(['equals', 'disjoint', 'lessThan'])} {some('p')}",
        f"sh:qualifiedValueShape {some('S')}; sh:qualifiedMinCount {number}",
        f"sh:qualifiedValueShape [sh:class {some('C')}]; sh:qualifiedMaxCount {number}",
        f'sh:sparql [sh:message "{{?value}}"; sh:select "{query} {{ $this $PATH ?value FILTER(?value > {number}) }}"]',
    ])  # fmt: skip


def random_profile(chance, classes):
    def path():
        step, other = (f":p{chance.randrange(classes)}" for _ in range(2))
        return chance.choice(
            [step] * 6 + [f"[sh:inversePath {step}]", f"({step} {other})", f"[sh:oneOrMorePath {step}]"]
        )

    def property_shape():
        return f"[sh:path {path()}; {random_constraint(chance, classes)}]"

    shapes = (
        f":S{number} sh:targetClass :C{number}; sh:property {', '.join(property_shape() for _ in range(5))} .\n"
        for number in range(classes)
    )
    nodes = [f":n{number}" for number in range(3 * classes)]
    data = [f"{node} a :C{chance.randrange(classes)} ." for node in nodes] + [":C1 rdfs:subClassOf :C0 ."]
    for _ in range(8 * len(nodes)):
        data.append(f"{chance.choice(nodes)} :p{chance.randrange(classes)} {chance.choice(VALUES + nodes)} .")
    return PREFIXES + "".join(shapes), PREFIXES + "\n".join(data)


def validated(folder, shapes, data, engine, **options):
    (folder / "shapes.ttl").write_text(shapes, "utf-8")
    (folder / "data.ttl").write_text(data, "utf-8")
    return compile_shapes(folder / "shapes.ttl").validate(folder / "data.ttl", engine=engine, **options)


@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize("seed", range(100 if THOROUGH else 3))
def test_random_profiles(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(database, "SMALL_GRAPH", 20_000 * (seed % 2))
    monkeypatch.setattr(evaluator, "FEW_SCOPE_ROWS", 1000 * (seed % 3))
    monkeypatch.setattr(term_tests, "FEW_SUSPECTS", 1500 * (seed % 4))
    monkeypatch.setattr(storage, "SORTED_AT_ONCE", 97)
    profile = random_profile(random.Random(seed), 12)
    batched, expected = (validated(tmp_path, *profile, engine) for engine in ("duckdb", "memory"))
    assert batched.results == expected.results
    assert len(expected.results) > 10
    assert batched.assignment == expected.assignment


@pytest.mark.lazy_lowering
def test_the_number_of_statements_does_not_grow_with_the_shapes(tmp_path, monkeypatch):
    statements, fetch = [], Session.fetch
    monkeypatch.setattr(Session, "fetch", lambda self, query: statements.append(query) or fetch(self, query))

    def run(classes):
        shapes = "".join(
            f""":S{n} sh:targetClass :C{n}; sh:property
              [sh:path :a{n}; sh:maxCount 1; sh:maxInclusive {n}; sh:pattern "^{n}$"; sh:in ({n} :v{n})],
              [sh:path :b{n}; sh:minCount 1; sh:class :C{n}; sh:node :S{n}];
              sh:sparql [sh:select "SELECT $this {{ $this <http://example.org/a{n}> ?v FILTER(?v > {n}) }}"] ."""
            for n in range(classes)
        )
        data = "".join(f":n{n} a :C{n}; :a{n} {n}, {n + 1}; :b{n} :m{n} ." for n in range(classes))
        statements.clear()
        assert len(validated(tmp_path, PREFIXES + shapes, PREFIXES + data, "duckdb").results) == 7 * classes
        return len(statements)

    assert run(60) <= run(25)


def test_inferred_edges_of_many_predicates(tmp_path):
    """Each predicate has asserted and inferred triples, and a recursion that no propagation can follow."""
    shapes = "".join(f":S{n} sh:targetClass :C; sh:property [sh:path :p{n}; sh:maxCount {n % 4}] ." for n in range(40))
    data = "".join(
        f""":p{n} a owl:TransitiveProperty, owl:SymmetricProperty .
        :q{n} rdfs:subPropertyOf :p{n} . :a{n} a :C; :p{n} :b . :b :q{n} :c{n} ."""
        for n in range(40)
    )
    batched, expected = (
        validated(tmp_path, PREFIXES + shapes, PREFIXES + data, engine, inference="owlrl")
        for engine in ("duckdb", "memory")
    )
    assert batched.results == expected.results
    assert len(expected.results) == 30  # each node has three values


@pytest.mark.usefixtures("eager")
def test_the_query_that_fails_among_many_is_named(tmp_path):
    query = 'sh:sparql [sh:select "SELECT $this ?failure {{ BIND({} AS ?failure) }}"]'
    shapes = "".join(f":S{n} sh:targetNode :a; {query.format('true' if n == 3 else 'false')} ." for n in range(6))
    with pytest.raises(ShaclcError, match=":S3 reports a failure"):
        validated(tmp_path, PREFIXES + shapes, PREFIXES + ":a :p :b .", "duckdb")


@pytest.mark.parametrize(("queries", "engine"), [(1, "duckdb"), (60, "memory")])
def test_auto_weighs_the_shapes(queries, engine, tmp_path, monkeypatch):
    monkeypatch.setattr(auto, "CROSSOVER_TRIPLES", 100)
    query = 'sh:sparql [sh:select "SELECT $this {{ $this <http://example.org/p> {} }}"]'
    shapes = "".join(f":S{n} sh:targetNode :a; {query.format(n)} ." for n in range(queries))
    report = validated(tmp_path, PREFIXES + shapes, PREFIXES + "".join(f":a :p {n} ." for n in range(110)), "auto")
    assert report.to_dict()["engines"] == [engine]
    assert len(report.results) == queries


@pytest.mark.usefixtures("eager")
def test_counts_comparisons_and_languages_on_shared_predicates(tmp_path, monkeypatch):
    monkeypatch.setattr(evaluator, "FEW_SCOPE_ROWS", 0)
    chance = random.Random(0)
    shapes = "".join(
        f""":S{n} sh:targetClass :C{n}; sh:property [sh:path :a; sh:minCount {n}; sh:maxCount {n + 1}; sh:lessThan :b],
          [sh:path :name; sh:uniqueLang true; sh:qualifiedValueShape [sh:minLength {n}]; sh:qualifiedMaxCount {n}] ."""
        for n in range(6)
    )
    data = "".join(
        f":n{n} a :C{n % 6}; :a {chance.randrange(9)}; :b 7; "
        f':name "{"x" * chance.randrange(9)}"@{chance.choice(["en", "de", "fr"])} .'
        for n in chance.choices(range(60), k=240)
    )
    batched, expected = (validated(tmp_path, PREFIXES + shapes, PREFIXES + data, each) for each in ("duckdb", "memory"))
    assert batched.results == expected.results
    assert len({result.component for result in expected.results}) == 5
