"""Operators give the values that SPARQL defines, also where Oxigraph's own give none."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyoxigraph import Store

from magicshapes.compiler.rdf.values import Number, value_of
from magicshapes.compiler.shapes.leaves import Selected
from tests.compiler.frontends.shacl.snippets import PREFIXES, document

from .evaluators import Dataset
from .test_runtime import terms, values

BIG, LONG = "99999999999999999999", "0.1234567890123456789012"


def evaluated(expression):
    return values("ex:a ex:p 1 .", f"SELECT $this ?value {{ BIND (COALESCE({expression}, 'error') AS ?value) }}")


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("0 / 19.99", '"0.0"^^xsd:decimal'),
        ("10 / 3 * 1.2", '"4.0"^^xsd:decimal'),
        ("10 / 1.19 * 0.19 > 1", "true"),
        ("ROUND(10 / 1.19 * 0.19 * 100)", '"160"^^xsd:decimal'),
        ("1 / 3", "0." + "3" * 34),
        ("1 / 0", '"error"'),
        ("1 / 0e0", '"INF"^^xsd:double'),
        ("1 / 0 + 1", '"error"'),
        ("10 - 3 - 2", "5"),
        ("10 -3*2 +1", "5"),
        ("2 * -3 - -(1)", "-5"),
        ("9223372036854775807 + 1", "9223372036854775808"),
        (f"{BIG} > 100", "true"),
        (f"{BIG} * 2e0 > {BIG}", "true"),
        (f"{BIG} != {BIG} + 1 && isNumeric({BIG})", "true"),
        (f"{LONG} > 0.123456789012345678901", "true"),
        (f"{LONG} * 10", "1.234567890123456789012"),
        (f"ABS(-{LONG}) > 0.1", "true"),
        (f"{LONG} NOT IN (1, 2)", "true"),
        (f"xsd:integer('{BIG}')", BIG),
        (f"xsd:decimal('{LONG}')", LONG),
        ("xsd:integer(-2.7e0)", "-2"),
        ("xsd:integer('2.7')", '"error"'),
        ("1 + 1 IN (2) && 1 + 2 NOT IN (2)", "true"),
        ("'2020-03-01'^^xsd:date - '2020-02-01'^^xsd:date > 'P28D'^^xsd:dayTimeDuration", "true"),
        ("'NaN'^^xsd:double != 'NaN'^^xsd:double", "true"),
        ("ex:a = ex:a && ex:a != ex:b && ex:a != 1", "true"),
        ("false < true", "true"),
        ("1 + 'a'", '"error"'),
        ("1 < 'a'", '"error"'),
        ("ex:a < ex:b", '"error"'),
        ("'1'^^ex:unit = '2'^^ex:unit", '"error"'),
    ],
)
def test_operators(expression, expected):
    assert evaluated(expression) == terms(expected)


@pytest.mark.parametrize(
    ("aggregate", "expected"),
    [
        ("SUM(?x)", "299999999999999999996"),
        ("AVG(?x) > 100", "true"),
        ("MIN(?x)", "99999999999999999998"),
        ("MAX(DISTINCT ?x) - MIN(?x)", "1"),
        ("SUM(DISTINCT ?x - ?x + 2)", "2"),
    ],
)
def test_aggregates_take_any_size(aggregate, expected):
    data = f"ex:a ex:p {BIG}, 0{BIG}, 99999999999999999998 ."
    assert values(data, f"SELECT $this ({aggregate} AS ?value) {{ $this ex:p ?x }} GROUP BY $this") == terms(expected)


@pytest.mark.parametrize("aggregate", ["SUM", "AVG"])
def test_the_total_of_nothing_is_zero(aggregate):
    query = f"SELECT ?this {{ {{ SELECT ({aggregate}(?x) AS ?this) {{ ?s ex:none ?x }} }} }}"
    assert Dataset(document("ex:a ex:p 1 .").triples).select(Selected(PREFIXES + query)) == terms("0")


@pytest.mark.parametrize("expression", [f"ABS(-{BIG}) = {BIG}", f"{BIG} + 1 NOT IN ({BIG})", f"{BIG} || false"])
def test_functions_take_any_size(expression):
    assert evaluated(expression) == terms("true")


ATOMS = (
    *("0", "2", "-3", "+7", "0.5", "-1.25", "4e0", "'2.5'^^xsd:float", "'3'^^xsd:byte", "true", "'a'", "'b'", "'a'@en"),
    *("?unbound", "'2020-01-01'^^xsd:date", "'2021-01-01'^^xsd:date", "'P1D'^^xsd:dayTimeDuration"),
)
OPERATORS = ("+", "-", "*", "=", "!=", "<", ">", "&&", "||")
EXPRESSIONS = st.recursive(
    st.sampled_from(ATOMS),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from(OPERATORS), inner)
        | st.builds("({} + {} * {} < {} || {})".format, *[inner] * 5)
        | st.builds("{}({})".format, st.sampled_from(("!", "-", "ABS", "isNumeric", "xsd:integer")), inner).map(
            "({})".format
        )
    ),
    max_leaves=6,
)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(EXPRESSIONS)
def test_everyday_values_are_those_of_oxigraph(expression):
    [[theirs]] = Store().query(f"{PREFIXES} SELECT (COALESCE({expression}, 'error') AS ?value) {{}}")
    [ours] = evaluated(expression)
    is_same_number = isinstance(value_of(ours), Number) and value_of(ours) == value_of(str(theirs))
    assert is_same_number or str(theirs) in (ours, '"error"')
