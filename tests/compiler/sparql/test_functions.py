"""The built-in functions agree with Oxigraph's, and SQL agrees with them or abstains."""

from itertools import product
from random import Random

import pytest
from pyoxigraph import Store

from magicshapes.compiler.emitters.sql import quick_expressions as quick
from magicshapes.compiler.rdf.terms import literal, split_literal
from magicshapes.compiler.rdf.values import value_of
from magicshapes.compiler.sparql.functions.evaluation import Evaluators
from magicshapes.compiler.sparql.parser import parse_query
from tests.compiler.frontends.shacl.snippets import PREFIXES, document
from tests.compiler.lowering.queries.evaluators import database
from tests.support import THOROUGH

XPATH = "http://www.w3.org/2005/xpath-functions"
PROLOGUE = f"{PREFIXES} PREFIX fn: <{XPATH}#> PREFIX math: <{XPATH}/math#>"


def terms(listed):
    return [value for _, _, value in document(f"ex:a ex:p {listed} .").triples]


# Each is in the form that Oxigraph keeps.
EVERYDAY = terms("""
    ex:a, ex:b, 0, 2, -3, 0.5, -2.5, "4"^^xsd:double, "2.5"^^xsd:float, true, false, "", "a", "Ab c", "é𝄞", "2", "en",
    "*", "a"@en, "ab"@en, "b"@en-gb, "x"^^ex:unit, "y"^^ex:unit, "2020-01-31"^^xsd:date, "2021-03-01"^^xsd:date,
    "2020-02-29T23:59:30.5Z"^^xsd:dateTime, "1999-12-31T01:00:00-05:30"^^xsd:dateTime, "10:00:00"^^xsd:time,
    "P1DT2H"^^xsd:dayTimeDuration, "-PT90S"^^xsd:dayTimeDuration, "P1Y1M"^^xsd:yearMonthDuration, "P1M2D"^^xsd:duration,
    "2020"^^xsd:gYear""")
AWKWARD = terms(r"""
    [], +02, "1.5"^^xsd:integer, " 1"^^xsd:integer, "1_0"^^xsd:integer, "7"^^xsd:int, 999999999999999999, 2.0,
    -9223372036854775808, 99999999999999999999, "NaN"^^xsd:double, "1"^^xsd:boolean, "a\"b", "a\\", "a\nb", "\u0000",
    "a\"@en", "^^<", "a--b", "a--b"@en, "a"@en--ltr, "a"^^xsd:token, "2021-02-29"^^xsd:date, "-0044-03-15"^^xsd:date,
    "12020-01-01"^^xsd:date, "2020-12-31T24:00:00"^^xsd:dateTime, "2020-01-31Z"^^xsd:date, "x"^^<urn:a--b>""")
AWKWARD += [
    "",
    f"<<( <urn:s> <urn:p> {EVERYDAY[3]} )>>",
    f"<<( <urn:s> <urn:p> {AWKWARD[1]} )>>",
    '<<( <urn:s> <urn:p> "a" )>>',
]

UNARY = """STR LANG DATATYPE ABS CEIL FLOOR ROUND STRLEN UCASE LCASE ENCODE_FOR_URI YEAR MONTH DAY HOURS MINUTES SECONDS
    TIMEZONE TZ MD5 SHA1 SHA256 SHA384 SHA512 isIRI isBlank isLiteral isNumeric - ! xsd:string xsd:boolean xsd:integer
    xsd:decimal xsd:double xsd:float xsd:date xsd:dateTime xsd:time xsd:gYear xsd:duration xsd:dayTimeDuration"""
BINARY = "langMatches CONTAINS STRSTARTS STRENDS STRBEFORE STRAFTER STRLANG sameTerm CONCAT SUBSTR"
CALLS = [
    *(f"{name}(?x)" for name in UNARY.split()),
    *(f"{name}(?x, ?y)" for name in BINARY.split()),
    *(f"?x {symbol} ?y" for symbol in ("+", "-", "*", "=", "!=", "<", ">=", "&&", "||")),
]


def expression(text):
    return parse_query(f"{PROLOGUE} SELECT ({text} AS ?result) {{}}").select.assignments[0].expression


def exact(text):
    return Evaluators(("x", "y"), "").term(expression(text))


def meaning(term):
    value = value_of(term)
    return term if value is None else (value, split_literal(term).datatype)


@pytest.mark.parametrize("call", CALLS)
def test_where_oxigraph_has_a_value_it_is_ours(call):
    table = " ".join(EVERYDAY)
    second = f"VALUES ?y {{ {table} }}" if "?y" in call else "BIND (0 AS ?y)"
    query = f"{PROLOGUE} SELECT ?x ?y ({call} AS ?result) {{ VALUES ?x {{ {table} }} {second} }}"
    ours, answers = exact(call), [tuple(map(str, row)) for row in Store().query(query) if row["result"] is not None]
    if call in ("?x < ?y", "?x >= ?y", "langMatches(?x, ?y)"):  # to Oxigraph, any term is in order with itself
        answers = [row for row in answers if row[0] != row[1]]
    assert answers
    assert [(x, y, theirs, ours((x, y))) for x, y, theirs in answers if meaning(theirs) != meaning(ours((x, y)))] == []


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("xsd:int(' 12 ')", "'12'^^xsd:int"),
        ("xsd:byte(128)", None),
        ("xsd:unsignedByte(2.9)", "'2'^^xsd:unsignedByte"),
        ("xsd:token(' a  b ')", "'a b'^^xsd:token"),
        ("xsd:NCName('a:b')", None),
        ("xsd:anyURI(ex:a)", "'http://example.org/a'^^xsd:anyURI"),
        ("xsd:hexBinary('AQI='^^xsd:base64Binary)", "'0102'^^xsd:hexBinary"),
        ("xsd:dateTimeStamp('2020-01-01T00:00:00')", None),
        ("xsd:gMonthDay('2020-02-29Z'^^xsd:date)", "'--02-29Z'^^xsd:gMonthDay"),
        ("xsd:string(1e7)", "'1.0E7'"),
        ("ABS(-0.0000000000000000001602)", "0.0000000000000000001602"),
        ("ROUND(-2.5)", "'-2'^^xsd:decimal"),
        ("FLOOR(123456789012345678901234567890.5)", "'123456789012345678901234567890'^^xsd:decimal"),
        ("'2020-01-31'^^xsd:date + 'P1M'^^xsd:yearMonthDuration", "'2020-02-29'^^xsd:date"),
        ("'0001-01-01'^^xsd:date - 'P1D'^^xsd:dayTimeDuration", "'0000-12-31'^^xsd:date"),
        ("'PT1H'^^xsd:dayTimeDuration + '23:30:00'^^xsd:time", "'00:30:00'^^xsd:time"),
        ("1.5 * 'P1D'^^xsd:dayTimeDuration", "'P1DT12H'^^xsd:dayTimeDuration"),
        ("'P1Y'^^xsd:yearMonthDuration / 'P8M'^^xsd:yearMonthDuration", "1.5"),
        ("'P1D'^^xsd:dayTimeDuration * 'P1D'^^xsd:dayTimeDuration", None),
        ("'2020-01-01'^^xsd:date + '2020-01-01'^^xsd:date", None),
        ("YEAR('2020-12-31T24:00:00'^^xsd:dateTime)", "2021"),
        ("HOURS('2020-01-01'^^xsd:date)", None),
        ("STRLEN(1)", None),
        ("SUBSTR('12345', 1.5, 2.6)", "'234'"),
        ("IRI('no scheme')", None),
        ("STRLANG('a', 'not a tag')", None),
        ("fn:round-half-to-even(2.345, 2)", "2.34"),
        ("fn:days-from-duration('-PT49H'^^xsd:duration)", "-2"),
        ("fn:concat('a', 1)", "'a1'"),
        ("math:pow(2, 10)", "'1024.0'^^xsd:double"),
        (
            "<http://www.opengis.net/def/function/geosparql/sfWithin>("
            "'POINT(1 1)'^^<http://www.opengis.net/ont/geosparql#wktLiteral>, "
            "'POLYGON((0 0, 2 0, 2 2, 0 2, 0 0))'^^<http://www.opengis.net/ont/geosparql#wktLiteral>)",
            "true",
        ),
    ],
    ids=lambda text: str(text)[:50],
)
def test_values(call, expected):
    assert [exact(call)(("", ""))] == (terms(expected) if expected else [""])


def random_expression(random, depth):
    if not depth:
        return random.choice(
            ["?x", "?y"] * 8 + [term for term in EVERYDAY + AWKWARD if term[:1] == '"'][::3] + ["ex:a"]
        )
    one, other, third = (random_expression(random, random.randrange(depth)) for _ in range(3))
    name = random.choice(
        ["STR", "LANG", "DATATYPE", "STRLEN", "YEAR", "MONTH", "DAY", "ABS", "-", "!", "isIRI", "isLiteral"]
    )
    symbol = random.choice(["+", "-", "*", "=", "=", "!=", "<", "<=", ">", "&&", "||"])
    pair = random.choice(["CONTAINS", "STRSTARTS", "STRENDS", "sameTerm", "CONCAT", "COALESCE"])
    special = [
        f"IF({one}, {other}, {third})",
        f"({one} IN ({other}, {third}))",
        "BOUND(?x)",
        f"REGEX({one}, '^a.?$', 'i')",
    ]
    special += [f"langMatches(LANG({one}), '{random.choice(['en', 'EN-gb', '*'])}')", f"isBlank({one})"]
    return random.choice([f"({name}({one}))", f"({one} {symbol} {other})", f"{pair}({one}, {other})"] * 3 + special)


def test_sql_agrees_or_abstains():
    database().put("pairs", ("x", "y"), list(product(EVERYDAY + AWKWARD, repeat=2)))
    random, answered = Random(1), 0
    for text in [*CALLS, *(random_expression(random, 3) for _ in range(3000 if THOROUGH else 50))]:
        parsed, evaluators = expression(text), Evaluators(("x", "y"), "")
        value, holds = evaluators.term(parsed), evaluators.test(parsed)
        for sql, python in (quick.term(parsed), value), (quick.truth(parsed), holds):
            rows = database().fetch(f"FROM (SELECT x, y, {sql} AS answer FROM pairs) WHERE answer IS NOT NULL")
            assert [(text, *row) for row in rows if python(row[:2]) != row[2]][:3] == []
            answered += len(rows)
    assert answered > 100_000


@pytest.mark.parametrize(
    "call", ["YEAR(?x) - 1 > 2000", "STRLEN(?y) != 7 && !BOUND(?z)", "ex:a != ?y", "LANG(?y) = ''"]
)
def test_sql_answers_for_everyday_values(call):
    row = f"SELECT '{EVERYDAY[23]}' AS x, '{literal('abc')}' AS y, '' AS z"
    sql = quick.truth(expression(call))
    assert database().fetch(f"SELECT {sql} FROM ({row})") == [(True,)]
