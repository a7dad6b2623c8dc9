"""Both evaluators run any stratified program, and agree with clingo."""

import pytest

from magicshapes.compiler.rules.inputs import Edges, Feedback
from magicshapes.compiler.rules.ir import Clause, Count, Program, Relation, X, Y, Z, atom
from magicshapes.compiler.rules.strata import IllFormedProgram
from magicshapes.runtime.engines.auto import AdaptiveEvaluator
from magicshapes.runtime.engines.duckdb import database as duckdb
from magicshapes.runtime.engines.memory.evaluator import MemoryEvaluator
from magicshapes.runtime.engines.memory.tables import Budget, MemoryGraph
from magicshapes.runtime.engines.sql import database as protocol
from magicshapes.runtime.engines.sql.database import graph_of_triples
from magicshapes.runtime.engines.sql.evaluator import SqlEvaluator
from magicshapes.runtime.options import Resources
from tests.runtime.engines.programs import case, derived_by_clingo
from tests.support import THOROUGH

P = "<p:p>"
EDGE = Relation("e", ("s", "o"), str, input=Edges(P))


def in_memory(triples):
    return MemoryEvaluator(MemoryGraph.of(triples))


def in_duckdb(triples):
    database = duckdb.DuckDBDatabase(Resources(threads=1))
    return SqlEvaluator(database, graph_of_triples(database, "data_test", list(triples)))


def moving(triples, rows=25):
    return AdaptiveEvaluator(MemoryEvaluator(MemoryGraph.of(triples), Budget(rows)), in_duckdb)


each_evaluator = pytest.mark.parametrize("open_evaluator", [in_memory, in_duckdb, moving])


def evaluated(evaluator, program):
    evaluator.evaluate(program)
    return {name: evaluator.rows(name) for name in program.outputs}


def program_of(*clauses, others=()):
    relation = Relation("r", ("a", "b", "c")[: len(clauses[0].head)], str, clauses)
    return Program({each.name: each for each in (EDGE, relation, *others)}, ("r",))


def chain(length):
    return [(f"<n:{number}>", P, f"<n:{number + 1}>") for number in range(length)]


@pytest.mark.parametrize(("open_evaluator", "programs"), [(in_memory, 400), (in_duckdb, 40), (moving, 15)])
def test_random_programs(open_evaluator, programs, monkeypatch):
    rows = 0
    for seed in range(programs * (20 if THOROUGH else 1)):
        monkeypatch.setattr(protocol, "SMALL_GRAPH", 20_000 * (seed % 2))
        monkeypatch.setattr(duckdb, "_ROUNDS_BETWEEN_CHECKS", 16 if seed % 3 else 1)
        program, triples = case(seed)
        evaluator, expected = open_evaluator(triples), derived_by_clingo(program, triples)
        assert evaluated(evaluator, program) == expected, seed
        assert all(evaluator.size(name) == len(expected[name]) for name in expected), seed
        rows += sum(map(len, expected.values()))
    assert rows > 20 * programs


@each_evaluator
@pytest.mark.parametrize(
    ("clauses", "expected"),
    [
        ([Clause((X,), (atom("e", X, X),))], ["c"]),
        ([Clause((X, X), (atom("e", X, X),))], ["cc"]),
        ([Clause((X, Y), (atom("e", X, Y),)), Clause((Y, X), (atom("r", X, Y),))], ["ab", "ba", "bc", "cb", "cc"]),
        (
            [Clause((X, Y), (atom("e", X, Y),)), Clause((X, Z), (atom("r", X, Y), atom("r", Y, Z)))],
            ["ab", "ac", "bc", "cc"],
        ),
        (
            [Clause((X, Y), (atom("e", X, Y),)), Clause((X, Z), (atom("e", X, Y), atom("r", Y, Z)))],
            ["ab", "ac", "bc", "cc"],
        ),
    ],
)
def test_repeated_variables_and_other_recursions(open_evaluator, clauses, expected):
    evaluator = open_evaluator([("a", P, "b"), ("b", P, "c"), ("c", P, "c")])
    assert evaluated(evaluator, program_of(*clauses))["r"] == list(map(tuple, expected))


@pytest.mark.parametrize("all_but", [False, True])
def test_the_work_on_a_chain_is_linear(all_but):
    """The budget fails the test if rows are joined again, and the length if depth goes on the stack."""
    length = 5000
    step = Clause((X,), (atom("e", X, Z), Count(Y, atom("e", X, Y), atom("r", Y), int(not all_but), all_but)))
    evaluator = MemoryEvaluator(MemoryGraph.of(chain(length)), Budget(12 * length))
    assert len(evaluated(evaluator, program_of(Clause((f"<n:{length}>",)), step))["r"]) == length + 1


def test_a_join_starts_from_what_is_small():
    first = Relation("first", ("a",), str, (Clause(("<n:0>",)),))
    badly_ordered = Clause((Z,), (atom("e", Y, Z), atom("e", X, Y), atom("first", X)))
    evaluator = MemoryEvaluator(MemoryGraph.of(chain(1000)), Budget(10))
    assert evaluated(evaluator, program_of(badly_ordered, others=[first]))["r"] == [("<n:2>",)]


def test_a_long_recursion_in_sql_takes_few_rounds(monkeypatch):
    evaluator, statements = in_duckdb(chain(3000)), []
    monkeypatch.setattr(evaluator.database, "fetch", lambda q, f=evaluator.database.fetch: statements.append(q) or f(q))
    ternary = Clause(("<n:0>", "x", "y")), Clause((Y, "x", Z), (atom("r", X, "x", Z), atom("e", X, Y)))
    assert len(evaluated(evaluator, program_of(*ternary))["r"]) == 3001
    assert len(statements) < 100


def test_much_work_on_a_small_graph_moves_to_the_database():
    closure = program_of(Clause((X, Y), (atom("e", X, Y),)), Clause((X, Z), (atom("r", X, Y), atom("e", Y, Z))))
    evaluator = moving(chain(100), rows=1000)
    assert len(evaluated(evaluator, closure)["r"]) == 5050
    assert evaluator.name == "duckdb"


@each_evaluator
def test_feedback_takes_back_what_rested_on_it(open_evaluator):
    known = Relation("known", ("a",), str, input=Feedback("test"))
    program = program_of(Clause((X,), (atom("known", X), atom("e", X, Y))), others=[known])
    evaluator = open_evaluator(chain(40))
    assert evaluated(evaluator, program)["r"] == []
    evaluator.feed(known, [(f"<n:{number}>",) for number in range(10, 50)])
    assert len(evaluated(evaluator, program)["r"]) == 30


@each_evaluator
def test_an_extended_graph_leaves_the_first_as_it_was(open_evaluator):
    turned = program_of(Clause((Y, X), (atom("e", X, Y),)))
    first = open_evaluator([("a", P, "b")])
    first.evaluate(turned)
    second = first.extended(edges={P: "r"})
    second.evaluate(program_of(Clause((X, P, "c"), (atom("e", X, Y),))))
    assert evaluated(second.extended(["r"]), turned)["r"] == [("a", "b"), ("b", "a"), ("c", "a"), ("c", "b")]
    assert first.rows("r") == [("b", "a")]


@each_evaluator
def test_a_rule_that_negates_itself_is_refused(open_evaluator):
    with pytest.raises(IllFormedProgram, match=r"`r\(X\) :- e\(X, Y\), not r\(Y\)\.` is not stratified"):
        open_evaluator(chain(2)).evaluate(program_of(Clause((X,), (atom("e", X, Y), ~atom("r", Y)))))
