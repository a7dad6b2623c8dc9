"""Large queries run, and runaway ones stop."""

from decimal import Decimal
from fractions import Fraction
from random import Random

import pytest

from magicshapes import ShaclcError, Text, validate
from magicshapes.compiler.rules.ir import Clause, Var, atom
from magicshapes.compiler.sparql.functions import numbers
from magicshapes.compiler.sparql.functions.operands import DECIMAL, INTEGER, decimal_text, number_of
from magicshapes.compiler.sparql.parser import parse_query
from magicshapes.compiler.sparql.printer import QueryPrinter
from magicshapes.compiler.support.deadline import TimeIsUp, deadline
from magicshapes.runtime.engines.duckdb import operators
from magicshapes.runtime.engines.memory.joins import Join
from magicshapes.runtime.engines.memory.tables import Budget, IndexedRows
from tests.support import EX, turtle

pytestmark = pytest.mark.filterwarnings("error")
both_engines = pytest.mark.parametrize("engine", ["memory", "duckdb"])


def values(pattern, data=":a :p 2 .", **keywords):
    query = f"PREFIX : <{EX}> SELECT $this ?value {{ {pattern} }}"
    graph = Text(turtle(f":S sh:targetSubjectsOf :p; sh:sparql [ sh:select '''{query}''' ] . {data}"), "turtle")
    return sorted(result.value.split('"')[1] for result in validate(graph, **keywords).results)


def steps(expression, number):
    """A pattern that applies the expression over `{0}` so many times, each in a BIND of its own."""
    binds = " ".join(f"BIND ({expression.format(f'?v{step}')} AS ?v{step + 1})" for step in range(number))
    return f"$this :p ?v0 {binds} BIND (?v{number} AS ?value)"


@both_engines
@pytest.mark.parametrize("number", [25, 250])
def test_each_bind_may_read_the_one_before(engine, number):
    assert values(steps("{0} + {0}", number), engine=engine) == [str(2 ** (number + 1))]


@both_engines
def test_squaring_stops_at_the_limit_on_digits(engine, monkeypatch):
    monkeypatch.setattr(numbers, "MOST_DIGITS", 5000)
    with pytest.raises(ShaclcError, match="query of :S computes a number past the limit of 5,000 digits"):
        values(steps("{0} * {0}", 26), engine=engine)


@both_engines
@pytest.mark.parametrize("length", [20, 21, 250, 1500])
def test_a_run_of_operators_is_applied_from_the_left(engine, length):
    random, text, expected = Random(length), "?v", 2
    for symbol in random.choices("+-", k=length):
        number = random.randrange(9)
        text += f" {symbol}{random.choice(['', ' '])}{number} * ?v"
        expected += int(f"{symbol}{number}") * 2
    assert values(f"$this :p ?v BIND ({text} AS ?value)", engine=engine) == [str(expected)]
    product = f"$this :p ?v BIND (xsd:integer(3 {' / ?v * 4 / 2' * length}) AS ?value)"
    assert values(product.replace("xsd:integer", INTEGER), engine=engine) == ["3"]
    query = parse_query(f"ASK {{ FILTER ({text} = ?v {' / 2 * ?v' * length}) }}")
    assert parse_query(QueryPrinter().query(query)) == query


def test_an_error_in_a_long_run_is_an_error_of_the_whole():
    assert values(f"$this :p ?v BIND (COALESCE({'?v + ' * 30} ?nothing + 1, 7) AS ?value)") == ["7"]


@both_engines
@pytest.mark.parametrize(
    "pattern",
    [
        " UNION ".join(f"{{ $this :q{number} ?value }}" for number in range(400)) + " UNION { $this :p ?value }",
        f"$this :p ?value FILTER (?value IN ({', '.join(map(str, range(1200, 1, -1)))}))",
        f"$this :p ?value FILTER ({' && '.join(f'?value < {number}' for number in range(3, 1200))})",
        f"$this :p ?v OPTIONAL {{ $this :q ?none }} BIND (COALESCE({'?none, ' * 1200} ?v) AS ?value)",
    ],
    ids=["UNION", "IN", "&&", "COALESCE"],
)
def test_long_lists(engine, pattern):
    assert values(pattern, engine=engine) == ["2"]


def test_long_numbers_are_read_and_written_exactly():
    random = Random(1)
    for length in (1, 599, 600, 601, 3011, 9001):
        digits = "".join(random.choices("0123456789", k=length))
        for text in (f"1{digits}", f"-1{digits}", f"-1{digits}.{digits}1", f"0.{digits}1"):
            number = number_of(f'"{text}"^^{DECIMAL if "." in text else INTEGER}')
            assert number == Fraction(Decimal(text))
            assert decimal_text(number).removesuffix(".0") == text


class Careless(Budget):
    def spend(self, rows):
        pass


def cross_product():
    x, y = Var("X"), Var("Y")
    return Join(Clause((x, y), (atom("p", x), atom("p", y)))).rows({"p": IndexedRows({("a",), ("b",)})}, Careless())


@pytest.mark.parametrize(
    "work",
    [
        cross_product,
        lambda: numbers.calculate("*", 7**9000, 7**9000),
        lambda: decimal_text(7**9000),
        lambda: number_of(f'"{"7" * 9000}"^^{INTEGER}'),
    ],
)
def test_long_steps_look_at_the_clock(work):
    token = deadline.set(0.0)
    try:
        with pytest.raises(TimeIsUp):
            work()
    finally:
        deadline.reset(token)


@pytest.mark.parametrize(
    "pattern",
    [
        "{ SELECT $this (SUM(?v) AS ?value) { $this :p ?v } GROUP BY $this }",
        "{ SELECT $this (AVG(?v) AS ?value) { $this :p ?v } GROUP BY $this }",
        "{ SELECT $this ?value { $this :p ?value } ORDER BY DESC(?value) LIMIT 2 }",
        "$this :p ?v BIND (?v / 4 AS ?value) FILTER (ROUND(?value) < 3)",
    ],
)
def test_python_works_on_a_part_of_the_rows_at_a_time(pattern, monkeypatch):
    monkeypatch.setattr(operators, "_ROWS_AT_ONCE", 7)
    monkeypatch.setattr("magicshapes.runtime.engines.duckdb.session._BATCH_ROWS", 11)
    monkeypatch.setattr(operators, "_BYTES_PER_ROW", 10**9)  # so that one group fits, and two do not
    data = " ".join(f":n{node} :p {node}.{digit} ." for node in range(12) for digit in range(1, 6))
    expected = values(pattern, data, engine="memory")
    assert len(expected) >= 12
    assert values(pattern, data, engine="duckdb") == expected
