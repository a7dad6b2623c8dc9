"""SPARQL leaves give the results that SHACL defines, on exact terms."""

import pytest

from magicshapes.compiler.compilation import Compilation
from magicshapes.compiler.rdf.terms import RDF, XSD, literal
from magicshapes.compiler.shapes import paths
from magicshapes.compiler.shapes.leaves import OneOf, Selected, Sparql
from magicshapes.compiler.shapes.schema import Rule, Schema, Shape, Target
from magicshapes.compiler.shapes.semantics import Setting
from magicshapes.compiler.support.errors import ShaclcError
from magicshapes.compiler.values import exact
from tests.compiler.frontends.shacl.snippets import EX, PREFIXES, checks, document, read

from .evaluators import EVALUATORS, Dataset

P = paths.Predicate(EX.p)


def violations(data, query, nodes=(EX.a,), path=paths.SELF, **fields):
    triples, test = document(data).triples, Sparql(PREFIXES + query, path, **fields)
    in_memory, in_sql = (Dataset(triples, evaluator=evaluator).violations(test, nodes) for evaluator in EVALUATORS)
    assert in_memory == in_sql
    return in_memory


def values(data, query):
    return sorted(value for _, value, _, _ in violations(data, query))


def terms(listed):
    return sorted(value for _, _, value in document(f"ex:a ex:p {listed} .").triples) if listed else []


NUMBERS = 'ex:a ex:p 1, 01, "1"^^xsd:int, 1.0, "02"^^xsd:byte ; ex:q 01 .'
SIX = '"6.0"^^xsd:decimal'
ALL_ONES = '1, 01, "1"^^xsd:int, 1.0'


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("$this ex:p ?value", f'{ALL_ONES}, "02"^^xsd:byte'),
        ("$this ex:p ?value ; ex:q ?value", "01"),
        ("$this ex:p ?value FILTER (?value = 1)", ALL_ONES),
        ("$this ex:p ?value FILTER (?value -1 > 0)", '"02"^^xsd:byte'),
        ("$this ex:p ?value FILTER (?value IN (2, 3))", '"02"^^xsd:byte'),
        ("$this ex:p ?value FILTER sameTerm(?value, 01)", "01"),
        ("$this ex:p ?value FILTER (str(?value) = '01')", "01"),
        ("$this ex:p ?value FILTER (datatype(?value) = xsd:int)", '"1"^^xsd:int'),
        ("$this ex:p ?value FILTER (isNumeric(?value) && ?value && !(?value < 2))", '"02"^^xsd:byte'),
        ("$this ex:p ?value FILTER EXISTS { $this ex:q ?value, 01 }", "01"),
        ("$this ex:p ?value FILTER (1<?value&&3>?value)", '"02"^^xsd:byte'),
        ("$this ex:q 1", ""),
        ("$this ex:q ?x BIND (?x AS ?value)", "01"),
        ("$this ex:q ?x BIND (IF(?x, COALESCE(?none, (?x)), 0) AS ?value)", "01"),
        ("$this ex:q ?x BIND (?x + 0 AS ?value) $this ex:p ?value", "1"),
        ("BIND (STRDT('02', xsd:byte) AS ?value) $this ex:p ?value", '"02"^^xsd:byte'),
        ("$this ex:q ?x BIND (xsd:string(?x + 1) AS ?value)", '"2"'),
        ("$this ex:q ?x BIND (CONCAT (STR(?x), '!') AS ?value)", '"01!"'),
        ("{ SELECT $this (COUNT(DISTINCT ?x) AS ?value) { $this ex:p ?x } GROUP BY $this }", "5"),
        ("{ SELECT $this (COUNT(*) AS ?value) { $this ex:p ?x } GROUP BY $this DATATYPE(?x) }", "1, 1, 1, 2"),
        ("{ SELECT $this (SUM(?x) AS ?value) { $this ex:p ?x } GROUP BY $this HAVING (MAX(?x) = 2) }", SIX),
        ("{ SELECT $this (MAX(?x) AS ?value) { $this ex:p ?x } GROUP BY $this }", '"02"^^xsd:byte'),
        ("{ SELECT $this (MIN(?x) AS ?value) { $this ex:q ?x } GROUP BY $this }", "01"),
        ("{ SELECT $this (GROUP_CONCAT(?x; SEPARATOR='-') AS ?value) { $this ex:q ?x } GROUP BY $this }", '"01"'),
        ("{ SELECT $this ?value { $this ex:p ?value } ORDER BY DESC(?value) LIMIT 1 }", '"02"^^xsd:byte'),
    ],
)
def test_terms_stay_exact_and_values_still_compute(pattern, expected):
    assert values(NUMBERS, f"SELECT $this ?value WHERE {{ {pattern} }}") == terms(expected)


@pytest.mark.parametrize(
    "term",
    [
        '"2020-01-01T00:00:00+00:00"^^xsd:dateTime',
        '"1"^^xsd:boolean',
        '"1.0E0"^^xsd:double',
        '"PT60S"^^xsd:duration',
        '"one"^^xsd:integer',
        r'"a\"^^<b>"',
        r'"a\"^^<b>\t\u0001\u2028"^^ex:type',
        '"x"^^<urn:magicshapes:sealed:x:y>',
        '"chat"@fr',
        "_:b1",
        "_:00ab",
        "<http://example.org/a#b#c>",
    ],
)
def test_any_term_can_be_a_focus_node_and_a_value(term):
    [node] = terms(term)
    query = "SELECT $this ?value { ex:a ex:p $this, ?value }"
    assert violations(f"ex:a ex:p {term} .", query, [node, EX.other]) == [(node, node, "", "")]


@pytest.mark.parametrize(
    "pattern",
    [
        "FILTER ($this = ex:a)",
        "{ FILTER (bound($this) && $this = ex:a) }",
        "{ FILTER (false) } UNION { FILTER ($this = ex:a) }",
        "{ BIND ($this AS ?that) } FILTER (?that = ex:a)",
        "OPTIONAL { $this ex:q ?x } FILTER (!bound(?x))",
        "OPTIONAL { ?x ex:q ?y FILTER (?x = $this) } FILTER (!bound(?x))",
        "FILTER NOT EXISTS { ?x ex:q ?y FILTER (?x = $this) }",
        "FILTER NOT EXISTS { ?1 ex:q ?y } $this ex:p ?y FILTER (?y < 3)",
        "BIND (EXISTS { $this ex:r ?x BIND (?x AS ?y) } AS ?has) FILTER (?has && !bound(?x) && !bound(?y))",
        "$this ex:r ?x OPTIONAL { ?y ex:q 1 FILTER EXISTS { ?x ex:q 1 } } FILTER (!bound(?y))",
        "FILTER EXISTS { $this ex:p ?x FILTER NOT EXISTS { ex:b ex:q ?y FILTER (?y >= ?x) } }",
        "{ SELECT $this { FILTER ($this = ex:a) } }",
        "{ SELECT * { $this ex:p ?x FILTER ($currentShape = ex:S) } ORDER BY ?x LIMIT 1 } FILTER (?x = 2)",
        "{ SELECT $this (COUNT(?x) AS ?n) { $this ex:p ?x } GROUP BY $this } FILTER (?n = 2 && bound($currentShape))",
        "$this ?p [] . FILTER (?p = ex:r)",
        "$this ex:r ( ?x )",
        "$this !(ex:p|ex:q) ?x",
        "$this ex:r / rdf:rest * / ( rdf:first | ex:p ) + ?x . ?x ^ ex:none ? ?x",
    ],
)
def test_this_is_pre_bound_everywhere(pattern):
    data = "ex:a ex:p 2, 3 ; ex:r (ex:c) . ex:b ex:p 1 ; ex:q 1 ."
    found = violations(data, f"SELECT $this {{ {pattern} }}", [EX.a, EX.b], bindings=(("currentShape", EX.S),))
    assert found == [(EX.a, EX.a, "", "")]


@pytest.mark.parametrize(
    ("call", "result"),
    [
        (r"REGEX('aa', '(a)\\1')", "true"),
        ("REGEX('Ab'@en, '^(?=a)', 'i')", "true"),
        ("REGEX('', 'a')", "false"),
        ("REGEX(1, '1')", "'error'"),
        ("REGEX('a', CONCAT('(', 'a'))", "'error'"),
        (r"REPLACE('abab'@en, '(a)(x)?', '[$1$2$3$10\\$]')", "'[aa0$]b[aa0$]b'@en"),
        ("REPLACE('a.b', '.', '$', 'q')", "'a$b'"),
        ("REPLACE('ab', 'a', '')", "'b'"),
        ("REPLACE('a', 'a', '$')", "'error'"),
        ("REPLACE('a', 'x*', 'b')", "'bab'"),
    ],
)
def test_patterns_are_those_of_xpath(call, result):
    assert values("", f"SELECT $this (COALESCE({call}, 'error') AS ?value) {{}}") == terms(result)


def test_a_pattern_that_runs_out_of_time_is_an_error(monkeypatch):
    monkeypatch.setattr(exact, "MATCH_SECONDS", 0.01)
    with pytest.raises(ShaclcError, match="ran out of time"):
        violations("", f"SELECT $this {{ FILTER REGEX('{'a' * 60}!', '^(a|aa)+$') }}")


def test_grouping_is_for_each_focus_node():
    data = "ex:a ex:p [ ex:key 1 ], [ ex:key 1 ], [ ex:key 2 ] . ex:b ex:p [ ex:key 2 ] ."
    query = "SELECT $this ?value { $this ex:p/ex:key ?value } GROUP BY ?value HAVING (COUNT(?value) > 1)"
    assert violations(data, query, [EX.a, EX.b]) == [(EX.a, literal("1", XSD.integer), "", "")]


def test_each_solution_is_a_result_and_a_property_shape_has_no_default_value():
    assert violations("ex:a ex:p 1, 2 .", "SELECT $this { $this ex:p ?x }", path=P) == [(EX.a, "", "", "")] * 2


def test_only_an_iri_is_a_result_path():
    found = violations("ex:a ex:p ex:q, 1 .", "SELECT $this ?path { $this ex:p ?path }")
    assert [path for _, _, path, _ in found] == ["", EX.q]


def test_messages_are_filled_in_once_and_keep_their_language():
    messages = (literal("{$this} has {?x}, {?none}", language="en"), literal("{$limit}"))
    data, query = r'ex:a ex:p "{?limit}\t" .', "SELECT $this ?x { $this ex:p ?x }"
    [(*_, text)] = violations(data, query, messages=messages, bindings=(("limit", literal("05", XSD.int)),))
    assert text.split("\t") == [r'"http://example.org/a has {?limit}\t, {?none}"@en', '"05"']


def test_a_bound_message_wins():
    [(*_, text)] = violations("", "SELECT $this ('own' AS ?message) {}", messages=('"template"',))
    assert text == '"own"'


def test_ask_is_put_for_each_value():
    query = "ASK { FILTER (isBlank($value) || $value < $limit) }"
    limit = (("limit", literal("3", XSD.integer)),)
    found = violations("ex:a ex:p [], 2, 03 . ex:b ex:p 1 .", query, [EX.a, EX.b, EX.c], P, bindings=limit)
    assert found == [(EX.a, literal("03", XSD.integer), "", "")]


def test_ask_reaches_a_focus_node_outside_the_graph_by_an_empty_path():
    assert violations("", "ASK { FILTER (false) }", path=paths.ZeroOrMore(P)) == [(EX.a, EX.a, "", "")]


def test_the_shapes_graph_is_apart_from_the_data():
    query = "SELECT $this ?value { GRAPH $shapesGraph { $currentShape <%sp> ?value } FILTER NOT EXISTS { ?s ?p ?o } }"
    schema = read(f'[] ex:p 01 ; sh:sparql [ sh:select "{query % EX.base}" ] .')
    [test] = checks(schema, next(iter(schema.shapes)))
    assert Dataset([]).violations(test, [EX.a]) == [(EX.a, literal("01", XSD.integer), "", "")]


def test_a_target_may_use_what_pre_binding_forbids():
    query = "SELECT ?this { VALUES ?n { 01 } ?this ex:p ?n MINUS { ?this ex:q [] } }"
    graph = Dataset(document("ex:a ex:p 01 . ex:b ex:p 01 ; ex:q 1 . ex:c ex:p 1 .").triples)
    assert graph.select(Selected(PREFIXES + query)) == [EX.a]


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("SELECT $this (true AS ?failure) {}", "reports a failure at <http://example.org/a>"),
        ("SELECT $this { FILTER ex:unknown($this) }", "calls the function <.*unknown>, which is defined nowhere"),
        ("SELECT $this { FILTER xsd:int(1, 2) }", "calls the function <.*int>, with 2 arguments"),
    ],
)
def test_a_query_without_an_answer_is_an_error(query, cause):
    with pytest.raises(ShaclcError, match=f"query of ex:S {cause}"):
        violations("", query, label="ex:S")


@pytest.mark.parametrize(
    ("pattern", "needs_all"),
    [
        ("$this ex:p ?x ; ex:q [ ex:p ?y ], ?z . ?x a/ex:q* ?c FILTER (!(?x * 2 = ?y)) ?y ex:p+ ?z", False),
        ("{ SELECT * { $this ex:p ?x } } BIND (1 AS ?y) ?x ex:q ?y", False),
        ("$this ?p ?o", True),
        ("$this ex:p ?x ; ?p true", True),
        ("$this ex:p [ ?p () ]", True),
        ("[] ?p $this", True),
        ("$this !ex:p ?x", True),
        ("$this ex:p* ?x . ?y ex:q* $this", False),
        ("?y ex:p* ?x", True),
        ("BIND (IRI(STR($this)) AS ?y) ?y ex:p* ?x", True),
        ("$this (ex:p/ex:q*)? ?x", False),
        ("FILTER (1 = 1 && EXISTS { $this ?p 1 })", True),
        ("{ SELECT $this (EXISTS { $this ?p 1 } AS ?x) {} }", True),
    ],
)
def test_only_the_predicates_that_a_query_can_see_are_loaded(pattern, needs_all):
    test = Sparql(f"{PREFIXES} SELECT $this {{ {pattern} }}", paths.SELF)
    schema = Schema((Rule(EX.S, test, EX.S),), (Target(EX.S, OneOf((EX.a,))),), {EX.S: Shape(EX.S, "S")})
    needed = Compilation(schema, Setting()).reads.predicates
    assert needed is None if needs_all else needed - {RDF.type} == {EX.p, EX.q}
