"""Counts and comparisons along `*` and `+`, which keep few ends for each node, against all the ends."""

import os
from collections import Counter
from itertools import pairwise
from random import Random

import pytest

from magicshapes import validate
from magicshapes.compiler.lowering.circuit import leaf_rules
from magicshapes.compiler.rdf.terms import XSD, literal
from magicshapes.compiler.rules import summaries as in_python
from magicshapes.compiler.shapes.leaves import Order
from magicshapes.compiler.values.exact import in_order
from magicshapes.runtime.engines import auto as local
from magicshapes.runtime.engines.duckdb.database import DuckDBDatabase
from magicshapes.runtime.engines.sql import inputs as in_sql
from tests.standalone import run_emitted
from tests.support import ENGINES, EX, needs_souffle, turtle, write

from .semantics import ends

SEEDS = [
    n + 1000 * int(os.environ.get("ORACLE_SEED", 0)) for n in range(int(os.environ.get("ORACLE_PROBLEMS", 1200)) // 400)
]
NODES = [f"<{EX}n{number}>" for number in range(14)]
# Values that compare with each other, though not always, and not transitively.
FAMILIES = [
    [literal(str(number), XSD.integer) for number in (1, 2, 3, 10, 16777216, 16777217)]
    + [literal("2.0", XSD.decimal), literal("16777216", XSD.float), literal("16777216.5", XSD.double)],
    [literal(f"2020-01-0{day}T00:00:00{zone}", XSD.dateTime) for day in "1235" for zone in ("", "Z", "+13:00")],
    [literal(text, XSD.duration) for text in ("P1M", "P27D", "P30D", "P32D", "P1M1D", "P2M", "P70D")],
    ['"a"', '"b"', '"c"', '"d"', literal("true", XSD.boolean), literal("NaN", XSD.double), NODES[0]],
]
LABELS = ['"a"', *(f'"{text}"@{tag}' for text in "ab" for tag in ("en", "de", "fr", "en--rtl"))]


def random_path(draw, depth=2):
    if not depth or draw.random() < 0.3:
        return draw.choice("pq")
    operator = draw.choice("^*+?//||")
    return (operator, *(random_path(draw, depth - 1) for _ in range(2 if operator in "/|" else 1)))


def closure(draw):
    star, other = (draw.choice("*+"), random_path(draw)), random_path(draw, 1)
    return draw.choice([star, star, ("/", other, star), ("/", star, other), ("|", star, other)])


def spelled(path):
    if isinstance(path, str):
        return f":{path}"
    if len(path) == 3:
        both = f"({spelled(path[1])} {spelled(path[2])})"
        return both if path[0] == "/" else f"[sh:alternativePath {both}]"
    word = {"^": "inverse", "*": "zeroOrMore", "+": "oneOrMore", "?": "zeroOrOne"}[path[0]]
    return f"[sh:{word}Path {spelled(path[1])}]"


def constraints(draw, edges):
    """Each as its path, its text, and the number of results at a node with these ends."""

    def of(path):
        return lambda node: ends(path, node, edges)

    bound, marked = draw.randint(2, 5), {s for s, p, _ in edges if p == "v"}
    qualified = "sh:qualifiedValueShape [sh:property [sh:path :v; sh:minCount 1]]; sh:qualified"
    yield closure(draw), f"sh:minCount {bound}", lambda own, _: len(own) < bound
    yield closure(draw), f"sh:maxCount {bound - 1}", lambda own, _: len(own) >= bound
    yield closure(draw), f"{qualified}MinCount 2", lambda own, _: len(own & marked) < 2
    yield closure(draw), f"{qualified}MaxCount {bound}", lambda own, _: len(own & marked) > bound
    for other in draw.choice("pq"), closure(draw):
        path, theirs = draw.choice([closure(draw), ("+", other)]), of(other)
        yield path, f"sh:equals {spelled(other)}", lambda own, node, theirs=theirs: len(own ^ theirs(node))
        yield closure(draw), f"sh:disjoint {spelled(other)}", lambda own, node, theirs=theirs: len(own & theirs(node))
    for word, order in ("lessThan", Order.LESS), ("lessThanOrEquals", Order.LESS_OR_EQUAL):
        for other in "w", ("/", closure(draw), "w"):

            def out_of_order(own, node, order=order, other=other):
                return sum(not in_order(left, order, right) for left in own for right in ends(other, node, edges))

            yield ("/", closure(draw), "v"), f"sh:{word} {spelled(other)}", out_of_order

    def repeated(own, _):
        return sum(times > 1 for times in Counter(label.partition("@")[2] for label in own if "@" in label).values())

    yield ("/", closure(draw), "label"), "sh:uniqueLang true", repeated


def problem(seed, folder):
    """Files of data and shapes, and the number of results for each shape and node that has any."""
    draw = Random(seed)
    family = FAMILIES[seed % len(FAMILIES)]
    edges = {(one, "p", other) for one, other in pairwise(NODES) if draw.random() < 0.7}
    edges |= {(draw.choice(NODES), predicate, draw.choice(NODES)) for predicate in "pp" + "q" * 7}
    for predicate, values in ("v", family), ("w", family), ("label", LABELS):
        edges |= {(node, predicate, draw.choice(values)) for node in NODES if draw.random() < 0.5}
    shapes, expected = [], Counter()
    for number, (path, text, results) in enumerate(constraints(draw, edges)):
        targets = draw.sample(NODES, draw.choice([1, 12, 14, 14]))
        shapes.append(f":S{number} sh:targetNode {', '.join(targets)}; sh:property [sh:path {spelled(path)}; {text}] .")
        expected.update({(f"<{EX}S{number}>", node): int(results(ends(path, node, edges), node)) for node in targets})
    data = write(folder, "data.nt", "".join(f"{s} <{EX}{p}> {o} .\n" for s, p, o in sorted(edges)))
    return data, write(folder, "shapes.ttl", turtle("\n".join(shapes))), +expected


def results_of(report):
    return Counter((result.target_shape, result.focus) for result in report.results)


@pytest.fixture
def backwards(monkeypatch):
    """Small graphs would seldom take the search that leaves ends out."""
    monkeypatch.setattr(in_python, "_forwards", lambda *_: None)
    monkeypatch.setattr(leaf_rules, "MANY_ENDS", 3)


@pytest.mark.parametrize("seed", [4 * seed + part for seed in SEEDS for part in range(4)])
def test_the_results_are_those_of_all_the_ends(seed, tmp_path, request):
    if seed % 3:
        request.getfixturevalue("backwards")
    data, shapes, expected = problem(seed, tmp_path)
    assert results_of(validate(data, shapes, engine="memory")) == expected


@pytest.mark.parametrize("engine", ENGINES[1:])
@pytest.mark.parametrize("seed", SEEDS[::3])
def test_on_every_engine(engine, seed, tmp_path, backwards):
    data, shapes, expected = problem(seed, tmp_path)
    assert results_of(validate(data, shapes, engine=engine)) == expected


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_the_database_finds_all_pairs_of_what_python_cannot_hold(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(DuckDBDatabase, "most_rows_in_python", -1)
    monkeypatch.setattr(in_sql, "summarize", None)
    data, shapes, expected = problem(seed + 1, tmp_path)
    assert results_of(validate(data, shapes, engine="duckdb")) == expected


@pytest.mark.parametrize("language", ["sql", "asp", pytest.param("souffle", marks=needs_souffle)])
def test_emitted_programs(language, tmp_path):
    data, shapes, expected = problem(SEEDS[0] + 2, tmp_path)
    assert run_emitted(language, tmp_path, shapes, data)[1] == set(expected)


def chain(folder, length, links=None):
    """Times fall along the chain. Its last node has a label and an owner, who is every node's `boss`."""
    triples = [f":n{n} :time {-n}; :boss :owner ." for n in range(length)]
    triples += [f":n{n} :next :n{n + 1} ." for n in range(length - 1) if not links or (n + 1) % links]
    return write(folder, "data.ttl", turtle("\n".join([*triples, f':n{length - 1} :label "x"@en; :owner :owner .'])))


def test_a_shared_chain_takes_work_in_proportion(tmp_path, monkeypatch):
    """All its pairs would be two million rows, and so past the budget of the evaluator in memory."""
    monkeypatch.setattr(local, "ROWS_IN_MEMORY", 800_000)
    star, plus = "[sh:zeroOrMorePath :next]", "[sh:oneOrMorePath :next]"
    shapes = f""":S sh:targetSubjectsOf :time; sh:property [sh:path {star}; sh:minCount 3],
        [sh:path ({plus} :time); sh:lessThan :time], [sh:path ({star} :label); sh:uniqueLang true; sh:maxCount 1],
        [sh:path ({star} :owner); sh:equals :boss], [sh:path {plus}; sh:disjoint :boss] ."""
    report = validate(chain(tmp_path, 2000), write(tmp_path, "shapes.ttl", turtle(shapes)))
    assert sorted(result.focus for result in report.results) == [f"<{EX}n1998>", f"<{EX}n1999>"]
    assert report.to_dict()["engines"] == ["memory"]


@pytest.mark.parametrize(("links", "in_database"), [(4, True), (None, False)])
def test_only_long_walks_leave_the_database(links, in_database, tmp_path, monkeypatch):
    calls = []
    monkeypatch.setattr(in_sql, "FEW_MOVES", 0)
    monkeypatch.setattr(in_sql, "summarize", lambda *given: calls.append(given) or in_python.summarize(*given))
    shapes = write(tmp_path, "s.shapes", "S :- MIN 2 next* ADom; " + "".join(f"S(n{n})?" for n in range(100)))
    report = validate(chain(tmp_path, 100, links), shapes, engine="duckdb")
    assert (report.targets["invalid"], not calls) == (25 if links else 1, in_database)


@pytest.mark.parametrize("engine", ["memory", "duckdb"])
@pytest.mark.parametrize(
    ("length", "failing", "most"), [(1005, 2, 1005), (30, 28, 30), (110, 108, 102), (1005, 1003, 12)]
)
def test_a_message_counts_the_further_the_fewer_nodes_fail(length, failing, most, engine, tmp_path):
    targets = ", ".join(f":n{n}" for n in range(failing))
    shapes = f":S sh:targetNode {targets}; sh:property [sh:path [sh:zeroOrMorePath :next]; sh:maxCount 2] ."
    report = validate(chain(tmp_path, length), write(tmp_path, "shapes.ttl", turtle(shapes)), engine=engine)
    amounts = Counter(result.message.partition(" values")[0] for result in report.results)
    numbers = range(length, length - failing, -1)
    assert amounts == Counter(f"has {number:,}" if number <= most else "has too many" for number in numbers)


@pytest.mark.parametrize("engine", ["memory", "duckdb"])
def test_a_rule_may_add_to_the_path_that_its_condition_counts(engine, tmp_path):
    shapes = """:Deep sh:property [sh:path [sh:oneOrMorePath :next]; sh:minCount 2] .
        :S a sh:NodeShape; sh:targetSubjectsOf :maybe; sh:property [sh:path :next; sh:maxCount 1]; sh:rule [
          a sh:TripleRule; sh:condition :Deep; sh:subject sh:this; sh:predicate :next; sh:object [sh:path :maybe]] ."""
    data = write(tmp_path, "data.ttl", turtle(":a :next :b; :maybe :d . :b :next :c; :maybe :e ."))
    report = validate(data, write(tmp_path, "shapes.ttl", turtle(shapes)), rules=True, engine=engine)
    assert [result.focus for result in report.results] == [f"<{EX}a>"]


def test_the_greatest_number_does_not_stand_for_another_precision(tmp_path, backwards):
    """Beside a float, the integer rounds up to it. The double, though greater, stays below."""
    data = ':a :next :b; :v 16777219; :w "16777220"^^xsd:float . :b :v "16777219.5"^^xsd:double .'
    shapes = ":S sh:targetNode :a; sh:property [sh:path ([sh:zeroOrMorePath :next] :v); sh:lessThan :w] ."
    report = validate(write(tmp_path, "data.ttl", turtle(data)), write(tmp_path, "shapes.ttl", turtle(shapes)))
    assert [result.value for result in report.results] == [literal("16777219", XSD.integer)]


def test_sets_may_be_equal_beyond_the_ends_that_are_kept(tmp_path, backwards):
    data = "".join(f":n{n} :next :n{n + 1}; :after {', '.join(f':n{m + 1}' for m in range(n, 9))} ." for n in range(9))
    shapes = write(tmp_path, "s.shapes", "S :- EQUALS(next+, after); S(n0)? S(n1)? S(n8)?")
    assert validate(write(tmp_path, "data.ttl", turtle(data)), shapes).conforms
