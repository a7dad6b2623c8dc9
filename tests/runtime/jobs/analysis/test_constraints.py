"""Everyday questions about single constraints. Each refuted one has a neighbour with a witness."""

import pytest

from tests.support import THOROUGH

from .support import can_conform, implies, needs_z3

pytestmark = needs_z3

INTEGER, DATE, STRING = "DATATYPE xsd:integer", "DATATYPE xsd:date", "DATATYPE xsd:string"

# A shape, and what to replace in it so that a node can conform.
CONFLICTS = [
    ("MIN 3 p ADom AND MAX 2 p ADom", "MAX 2", "MAX 3"),
    ("MIN 50 p ADom AND MAX 49 p ADom", "49", "50"),
    (f"MIN 50 p {INTEGER} AND MAX 49 p KIND(Literal)", "49", "50"),
    (f"MIN 20 p {INTEGER} AND MIN 20 p {DATE} AND MAX 39 p ADom", "39", "40"),
    ("MIN 9 p CLASS C AND SOME p (NOT CLASS C) AND MAX 9 p ADom", "MAX 9", "MAX 10"),
    ("MIN 5 p ADom AND ALL p IN(a, b, c, d)", "d)", "d, e)"),
    ("MIN 5 p DATATYPE xsd:boolean", "5", "4"),
    ("MIN 30 ^p CLASS C AND MAX 29 (^p|q) ADom", "29", "30"),
    (f"{INTEGER} AND {STRING}", "AND", "OR"),
    (f"{INTEGER} AND KIND(IRI)", "IRI", "Literal"),
    ("KIND(Literal) AND SOME p ADom", " p ", " ^p "),
    ("KIND(Literal) AND CLASS C", "Literal", "BlankNode"),
    ("VALUE > 5 AND VALUE < 5", "< 5", "< 5.001"),
    (f"{INTEGER} AND VALUE > 5 AND VALUE < 6", "integer", "decimal"),
    ("DATATYPE xsd:byte AND VALUE > 127", ">", ">="),
    ("VALUE >= 2.5e0 AND VALUE <= 1", "<= 1", "<= 3"),
    (f"{STRING} AND VALUE > 0", "0", '"0"'),
    ('VALUE > "b" AND VALUE < "a"', '"a"', '"c"'),
    ('VALUE > "2020-01-31"^^xsd:date AND VALUE < "2020-01-01"^^xsd:date', "01-01", "02-02"),
    ('VALUE > "P1Y"^^xsd:duration AND VALUE < "P300D"^^xsd:duration', "300", "400"),
    ("MINLENGTH 5 AND MAXLENGTH 4", "4", "5"),
    ("KIND(BlankNode) AND MINLENGTH 0", "BlankNode", "IRI"),
    ("SOME p a AND ALL p IN(b, c)", "c)", "a)"),
    ("IN(1, 2) AND VALUE > 2", ">", ">="),
    ('PATTERN("^a") AND PATTERN("^b")', '"^b"', '"b$"'),
    ('PATTERN("^[0-9]{5}$") AND MAXLENGTH 4', "4", "5"),
    (f'PATTERN("^[a-z]+$") AND {INTEGER}', "a-z", "a-z7"),
    ('PATTERN("^[a-f]{4}$") AND PATTERN("g") AND PATTERN("ed")', '"g"', '"ca"'),
    ('IN("abc") AND PATTERN("B")', '"B"', '"B", "i"'),
    ('LANGUAGE("en") AND LANGUAGE("de")', '"de"', '"en-GB"'),
    (f'LANGUAGE("*") AND {STRING}', "xsd:string", "rdf:langString"),
    ('UNIQUELANG(p) AND SOME p "a"@en AND SOME p "b"@en', '"b"@en', '"b"@de'),
    ("CLOSED(p) AND SOME q ADom", "(p)", "(q)"),
    ("CLOSED(p) AND CLASS C", "(p)", "(rdf:type)"),
    ("EQUALS(p, q) AND DISJOINT(p, q) AND SOME p ADom", "SOME p", "SOME r"),
    ("EQUALS(p, q) AND MIN 12 p ADom AND MAX 11 q ADom", "11", "12"),
    ("ORDERED(p < q) AND EQUALS(p, q) AND SOME p ADom", "<", "<="),
    ("ORDERED(p < q) AND SOME p (VALUE > 10) AND SOME q (VALUE < 5)", "< 5", "< 50"),
    ("ORDERED(p < q) AND SOME p KIND(IRI) AND SOME q ADom", "IRI", "Literal"),
    ("SOME (rdf:type/rdfs:subClassOf) C AND NOT CLASS C", "CLASS C", "CLASS D"),
    ("SOME (p/p/p) a AND ALL p* (NOT a)", "p*", "p?"),
]

# The first implies the second, and not the other way round.
STRICTLY_STRONGER = [
    ("MIN 50 p ADom", "MIN 49 p ADom"),
    ("MAX 1 p ADom", "MAX 2 p ADom"),
    ("MIN 7 p (CLASS C AND CLASS D)", "MIN 6 (p|q) CLASS C"),
    ("SOME p+ a", "SOME p* a"),
    ("ALL p* CLASS C", "ALL p+ CLASS C"),
    ("SOME p* (CLASS C AND CLASS D)", "SOME (p|q)* CLASS C"),
    ("MAX 2 (p|q)* ADom", "MAX 2 p+ ADom"),
    ("SOME rdf:type C", "CLASS C"),
    ("VALUE > 18", "VALUE >= 18"),
    ("DATATYPE xsd:positiveInteger", "VALUE >= 1"),
    ("IN(a, b)", "IN(a, b, c)"),
    (r'PATTERN("^\\d{3}$")', r'PATTERN("^\\w+$")'),
    ('PATTERN("^ab+")', "MINLENGTH 2"),
    ('LANGUAGE("en-GB")', 'LANGUAGE("en")'),
    ("MAX 1 p ADom", "UNIQUELANG(p)"),
    ("CLOSED(p)", "CLOSED(p, q)"),
    ("CLOSED(p)", "MAX 0 q ADom"),
    ("ORDERED(p < q)", "ORDERED(q >= p)"),
    ("ORDERED(p < q)", "DISJOINT(p, q)"),
]


def sample(cases, step):
    return cases if THOROUGH else cases[::step]


@pytest.mark.parametrize("body", [body for body, _, _ in CONFLICTS])
def test_a_conflict_is_proved(body):
    assert can_conform(body) == "no"


@pytest.mark.parametrize("body", [body.replace(old, new) for body, old, new in sample(CONFLICTS, 3)])
def test_a_near_conflict_has_a_witness(body):
    assert can_conform(body) == "yes"


@pytest.mark.parametrize(("stronger", "weaker"), STRICTLY_STRONGER)
def test_a_containment_is_proved(stronger, weaker):
    assert implies(stronger, weaker) == "yes"


@pytest.mark.parametrize(("stronger", "weaker"), sample(STRICTLY_STRONGER, 3))
def test_its_converse_has_a_counterexample(stronger, weaker):
    assert implies(weaker, stronger) == "no"


@pytest.mark.parametrize(
    "body",
    [
        "VALUE > 0.1 AND VALUE <= 0.1e0",  # a decimal just above 0.1 rounds to the same double
        "DATATYPE xsd:double AND NOT VALUE < 0 AND NOT VALUE >= 0",  # NaN
        f"MIN 4 p ({INTEGER} AND VALUE >= 1 AND VALUE <= 1)",  # 1, 01, 001 and so on are different terms
        'UNIQUELANG(p) AND MIN 3 p LANGUAGE("en")',  # en-GB is in the range too
    ],
)
def test_what_only_looks_like_a_conflict(body):
    assert can_conform(body) == "yes"
