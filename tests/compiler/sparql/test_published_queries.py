"""What published queries rely on, beyond or against the letter of the standards."""

import random

import pyoxigraph as ox
import pytest

from magicshapes import ShaclcError, Text, compile_shapes, validate
from magicshapes.cli import run
from magicshapes.compiler.rdf.terms import literal, split_literal
from magicshapes.compiler.sparql.functions.strings import replace
from tests.compiler.emitters.support import failing_targets, run_query
from tests.support import SHARED, needs_shared, write

PREFIXES = """
    @prefix ex: <http://example.org/> . @prefix sh: <http://www.w3.org/ns/shacl#> .
    @prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> . @prefix tosh: <http://topbraid.org/tosh#> .
"""
PROLOGUE = """
    PREFIX ex: <http://example.org/> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>
    PREFIX afn: <http://jena.apache.org/ARQ/function#> PREFIX oldfn: <http://jena.hpl.hp.com/ARQ/function#>
    PREFIX list: <http://jena.apache.org/ARQ/list#> PREFIX oldlist: <http://jena.hpl.hp.com/ARQ/list#>
    PREFIX tosh: <http://topbraid.org/tosh#>
"""
DATA = """
    ex:a a ex:T ; ex:n 1, 2, 30 ; ex:name "A" ; ex:l ( 5 6 5 ) .
    ex:b a ex:T ; ex:n 4 ; ex:name "B" ; ex:l () .
    ex:c a ex:T .
"""

on_both = pytest.mark.parametrize("engine", ["memory", "duckdb"])


def text(turtle):
    return Text(PREFIXES + turtle, "turtle")


def quoted(query):
    return f"'''{PROLOGUE} {query} '''"


def constraint(query):
    return f"ex:S sh:targetClass ex:T ; sh:sparql [ sh:select {quoted(query)} ] ."


def short(term):
    return split_literal(term).lexical if term.startswith('"') else term[:-1].rpartition("/")[2]


def found(shapes, engine, data=DATA, **options):
    """Each result as `focus=value`, or as its focus node if that is the value too."""
    results = validate(text(data), text(shapes), engine=engine, **options).to_dict()["results"]
    pairs = ((each["focus"], each.get("value") or each["focus"]) for each in results)
    return " ".join(sorted("=".join(map(short, dict.fromkeys(pair))) for pair in pairs))


@on_both
@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("SELECT $this ?value { $this ex:n ?value } HAVING (?value > 1) (?value < 9)", "a=2 b=4"),
        ("SELECT * { $this ex:n ?value } HAVING (?value > 9)", "a=30"),
        ("SELECT $this { $this ex:n ?n } HAVING (true)", "a a a b"),
        ("SELECT $this { FILTER EXISTS { SELECT $this { $this ex:n ?n } HAVING (?n > 9) } }", "a"),
        ("SELECT $this (?n * 2 AS ?value) { $this ex:n ?n } HAVING (?value > 4 && ?n < 9)", "b=8"),
        ("SELECT $this (SUM(?n) AS ?value) { $this ex:n ?n } GROUP BY $this HAVING (?value > COUNT(*) * 4)", "a=33"),
        ("SELECT $this (SUM(?value) AS ?value) { $this ex:n ?value } GROUP BY $this HAVING (?value = 33)", "a=33"),
        ("SELECT $this (MAX(?n) AS ?m) { $this ex:n ?n } GROUP BY $this HAVING EXISTS { ex:b ex:n ?m }", "b"),
        (
            """SELECT $this ?value (SUM(?n) AS ?s) { $this ex:n ?n } GROUP BY $this (?n AS ?value)
               HAVING (?s < 9) ORDER BY DESC(MAX(?n)) LIMIT 1""",
            "a=2 b=4",
        ),
        ("SELECT $this ?value { $this ex:l ?l . ?l list:member ?value }", "a=5 a=5 a=6"),
        ("SELECT $this ?value { ?l oldlist:member ?value . $this ex:l ?l }", "a=5 a=5 a=6"),
        ("SELECT $this { $this ex:l/list:member 6 }", "a"),
        ("SELECT $this { 6 ^list:member/^ex:l $this }", "a"),
        ("SELECT $this (COUNT(?l) AS ?value) { $this ex:n 4 . ?l list:member 6 } GROUP BY $this", "b=1"),
        ("SELECT $this { $this ex:n 4 . [] list:member 6 }", "b"),
        ("SELECT $this ?value { $this ex:l ?l . ?l list:length ?value }", "a=3 b=0"),
        ("SELECT $this { $this ex:l [ list:length 3 ] }", "a"),
        ("SELECT $this ?value { $this ex:l ?l . ?l list:index (1 ?value) }", "a=6"),
        ("SELECT $this ?value { $this ex:l ?l . ?l list:index (?value ?x) FILTER (?x = 5) }", "a=0 a=2"),
    ],
)
def test_valid_queries_run_even_when_strict(query, expected, engine):
    assert found(constraint(query), engine, strict=True) == expected


@on_both
@pytest.mark.parametrize(
    ("query", "expected", "cause"),
    [
        ("SELECT $this ?value { $this ex:n ?value } VALUES ?value { 2 4 5 }", "a=2 b=4", "uses VALUES"),
        ("SELECT $this { FILTER NOT EXISTS { VALUES ?n { 1 4 } $this ex:n ?n } }", "c", "uses VALUES"),
        ("SELECT $this { $this ex:n ?n { SELECT (MAX(?m) AS ?n) { ?x ex:n ?m } } }", "a", "does not return"),
        ("SELECT $this ?value { { SELECT (COUNT(*) AS ?value) { $this ex:n ?n } } }", "a=3 b=1 c=0", "does not return"),
        ("SELECT $this { $this ex:n ?n { SELECT ?n { ?x ex:n ?n } ORDER BY ?n LIMIT 2 } }", "a a", "does not return"),
        ("SELECT $this (COUNT(?n) AS ?value) { $this ex:n ?n } HAVING (?value < 2)", "b=1 c=0", "each focus node"),
        ("SELECT $this ?value { $this ex:name ?value ; ex:n ?n } GROUP BY $this", "a=A b=B", "read as SAMPLE"),
        ("SELECT $this (LCASE(?x) AS ?value) { $this ex:name ?x } GROUP BY $this", "a=a b=b", "read as SAMPLE"),
        ("SELECT $this (COUNT(*) AS ?value) { $this ex:n ?n } GROUP BY ?value", "a=3 b=1", "without that key"),
    ],
)
def test_slips_run_with_a_warning_unless_strict(query, expected, cause, engine):
    assert found(constraint(query), engine) == expected
    assert any(cause in warning for warning in compile_shapes(text(constraint(query))).warnings)
    with pytest.raises(ShaclcError, match=cause):
        compile_shapes(text(constraint(query)), strict=True)


@pytest.mark.parametrize(
    "query",
    [
        "SELECT $this { $this ex:n ?n } HAVING (?n > 9)",
        "SELECT $this (SUM(?n) AS ?sum) { $this ex:n ?n } GROUP BY $this ?sum HAVING (?sum > 9)",
        "SELECT $this { $this ex:l ?l . ?l list:member 6 ; list:length 3 ; list:index (2 5) }",
        "SELECT $this { VALUES ?n { 30 } $this ex:n ?n }",
        "SELECT $this { $this ex:n ?n { SELECT ?n { ?x ex:n ?n } ORDER BY ?n LIMIT 2 } }",
    ],
)
def test_emitted_sparql_is_standard(query, tmp_path):
    data, shapes = write(tmp_path, "data.ttl", PREFIXES + DATA), text(constraint(query))
    expected = {("<http://example.org/S>", "<http://example.org/a>")}
    assert set(run_query(compile_shapes(shapes).emit("sparql"), data)) == failing_targets(data, shapes) == expected


@on_both
@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("1.5 * 2", "3.0"),
        ("6 / 2", "3.0"),
        ("1.50 + 1", "2.5"),
        ("ABS(-3.0)", "3.0"),
        ("2 * 3", "6"),
        ("xsd:decimal(3e0)", "3.0"),
        ("xsd:decimal(3)", "3"),
        ("xsd:decimal(3.0)", "3.0"),
        ("xsd:string(1.5 * 2)", "3"),
        ("ROUND(2.5)", "3"),
        ("FLOOR(-2.5)", "-3"),
        ("ROUND(2.5) + 1", "4.0"),
        ('SECONDS("2020-01-01T00:00:05"^^xsd:dateTime)', "5"),
        ('REPLACE("a  ", " *$", ".")', "a."),
        ("afn:localname(<http://example.org/x#a-b.c>)", "a-b.c"),
        ("oldfn:localname(<http://example.org/12ab>)", "ab"),
        ("afn:localname(<http://example.org/12>)", ""),
        ("afn:localname(<http://example.org/a%C3%A9b>)", "b"),
        ("afn:localname(<mailto:me>)", "e"),
        ('afn:localname("a")', "error"),
        ("afn:namespace(<urn:x:1a>)", "urn:x:1"),
        ('afn:strjoin("-", "a", 1, <urn:b>)', "a-1-urn:b"),
        ('afn:substr("abcd", 1, 3)', "bc"),
        ('afn:substring("abcd", 5)', "error"),
        ("afn:max(1, 2.5) + afn:min(4, 3)", "5.5"),
        ('afn:sha1sum(<urn:a>) = SHA1("urn:a")', "true"),
        ('afn:langeq("a"@en-GB, "EN")', "true"),
        ("afn:now() = NOW() && afn:uuid() != afn:uuid()", "true"),
    ],
)
def test_values(expression, expected, engine):
    query = f'SELECT $this (COALESCE({expression}, "error") AS ?value) {{}}'
    assert found(constraint(query), engine, "ex:a a ex:T .") == f"a={expected}"


@on_both
def test_whole_aggregates_keep_their_point(engine):
    query = 'SELECT $this (CONCAT(STR(AVG(?n)), "|", STR(SUM(?n * 1.0))) AS ?value) { $this ex:n ?n } GROUP BY $this'
    assert found(constraint(query), engine) == "a=11.0|33.0 b=4.0|4.0"


def test_empty_matches_are_replaced_as_by_oxigraph():
    chance, store = random.Random(1), ox.Store()
    for _ in range(300):
        given = literal("".join(chance.choices("ab0", k=chance.randrange(5))))
        pattern = literal(chance.choice(["^0*", "0*$", "a*", "(a?)b?", ".*", "^", "$", "a|", "^a*|b*$", ""]))
        [[expected]] = store.query(f'SELECT (REPLACE({given}, {pattern}, "-") AS ?result) {{}}')
        assert replace(given, pattern, '"-"') == str(expected), (given, pattern)


@needs_shared
def test_cgmes_runs_as_published():
    folder = SHARED / "real" / "cgmes"
    assert len(validate(folder / "micro.nt", sorted((folder / "shapes").iterdir()), engine="memory").results) == 560


SIZES = "ex:Big sh:minInclusive 4 . ex:Small sh:maxInclusive 1 ."
SELECT_BIG = "SELECT ?this { ?x ex:n ?this FILTER tosh:hasShape(?this, ex:Big) }"
COPY_BIG = "CONSTRUCT { $this ex:big ?n } { $this ex:n ?n FILTER tosh:hasShape(?n, ex:Big) }"
EACH = f"""
    ex:Each a sh:ConstraintComponent ; sh:parameter [ sh:path ex:each ] ;
        sh:validator [ sh:ask {quoted("ASK { FILTER tosh:hasShape($value, $each) }")} ] .
"""


def values_where(pattern):
    return constraint(f"SELECT $this ?value {{ $this ex:n ?value {pattern} }}")


@on_both
@pytest.mark.parametrize(
    ("shapes", "expected"),
    [
        (values_where("FILTER (!tosh:hasShape(?value, ex:Big))"), "a=1 a=2"),
        (values_where("FILTER (tosh:hasShape(?value, ex:Big) = tosh:hasShape(?value, ex:Small))"), "a=2"),
        (values_where("VALUES ?s { ex:Big ex:Small } FILTER tosh:hasShape(?value, ?s)"), "a=1 a=30 b=4"),
        (values_where("FILTER (!tosh:hasShape(?unbound, ex:Big))"), ""),
        (
            values_where("GRAPH $shapesGraph { $currentShape ex:not/list:member ?s } FILTER tosh:hasShape(?value, ?s)")
            + "ex:S ex:not ( ex:Small [ sh:hasValue 4 ] ) .",
            "a=1 b=4",
        ),
        (f"{EACH} ex:S sh:targetClass ex:T ; sh:path ex:n ; ex:each [ sh:minInclusive 2 ] .", "a=1"),
        (
            values_where("FILTER ex:is(?value, ex:Small)")
            + f"""ex:is a sh:SPARQLFunction ; sh:parameter [ sh:path ex:x ], [ sh:path ex:y ] ;
                      sh:ask {quoted("ASK { FILTER tosh:hasShape($x, $y) }")} .""",
            "a=1",
        ),
        (
            f"""ex:S sh:in () ; sh:target [
                    sh:select {quoted("SELECT ?this { ?this a ex:T FILTER tosh:hasShape(?this, ex:Has) }")} ] .
                ex:Has sh:property [ sh:path ex:name ; sh:hasValue "B" ] .""",
            "b",
        ),
        ("ex:S sh:targetNode 1, 4 ; sh:expression [ tosh:hasShape ( sh:this ex:Big ) ] .", "1"),
        (
            f"""ex:S sh:targetClass ex:T ; sh:property [ sh:path ex:big ; sh:in () ] ; sh:rule [ a sh:SPARQLRule ;
                    sh:construct {quoted(COPY_BIG)} ] .""",
            "a=30 b=4",
        ),
        (
            constraint("SELECT $this { $this ex:l ?l FILTER tosh:hasShape(?l, ex:Fives) }")
            + """ex:Fives sh:property [ sh:path rdf:first ; sh:hasValue 5 ] ;
                     sh:property [ sh:path ( rdf:rest rdf:rest ) ; sh:node ex:Fives ] .""",
            "a",
        ),
    ],
    ids=lambda value: value[-40:],
)
def test_has_shape(shapes, expected, engine):
    assert found(f"{SIZES} {shapes}", engine, rules="sh:rule" in shapes) == expected


@on_both
@pytest.mark.parametrize(
    ("shapes", "cause"),
    [
        (values_where("FILTER tosh:hasShape(?value, ex:Back)") + "ex:Back sh:not ex:S .", "depends on that query"),
        (values_where("FILTER tosh:hasShape(?value, $currentShape)"), "depends on that query"),
        (values_where("; a ?s FILTER tosh:hasShape(?value, ?s)"), "example.org/T, which is no shape that the query"),
        (values_where("FILTER tosh:hasShape(?value, ex:Liar)") + "ex:Liar sh:not ex:Liar .", "takes a search"),
    ],
    ids=lambda value: value[-40:],
)
def test_has_shape_is_refused_by_name(shapes, cause, engine):
    with pytest.raises(ShaclcError, match=f"tosh:hasShape.*{cause}"):
        found(shapes, engine, semantics="stable")


@on_both
@pytest.mark.parametrize(
    "caller",
    [
        values_where("FILTER tosh:hasShape(?value, ex:Big)"),
        f"ex:S sh:in () ; sh:target [ sh:select {quoted(SELECT_BIG)} ] .",
        f"ex:S sh:targetClass ex:T ; sh:rule [ a sh:SPARQLRule ; sh:construct {quoted(COPY_BIG)} ] ; sh:closed true .",
    ],
    ids=["constraint", "target", "rule"],
)
def test_has_shape_does_not_pass_over_an_ill_formed_shape(caller, engine):
    with pytest.raises(ShaclcError, match="sh:minLength"):
        found(f'{caller} ex:Big sh:minLength "many" .', engine, rules="sh:rule" in caller)


def test_has_shape_warns_of_an_undefined_shape():
    warnings = compile_shapes(text(values_where("FILTER tosh:hasShape(?value, ex:Bgi)"))).warnings
    assert any("ex:Bgi, which is not defined" in warning for warning in warnings)


def test_a_slice_keeps_the_shapes_that_has_shape_tests(tmp_path):
    shapes = values_where("FILTER tosh:hasShape(?value, ex:Outer)") + f"ex:Outer sh:not ex:Big . {SIZES}"
    inputs = [write(tmp_path, "shapes.ttl", PREFIXES + shapes), write(tmp_path, "data.ttl", PREFIXES + DATA)]
    data, kept = tmp_path / "slice.nt", tmp_path / "kept.ttl"
    assert run(["slice", "-s", *map(str, inputs), "-o", str(data), "--shapes-out", str(kept)]) == 0
    assert sorted(short(result.value) for result in validate(data, kept).results) == ["1", "2"]
