"""What Soufflé and clingo leave in an evaluator is taken back when what it rests on changes."""

import pytest

from magicshapes import validate
from magicshapes.compiler.rules.inputs import Feedback
from magicshapes.compiler.rules.ir import ANY, Clause, Count, Relation, X, Y, atom
from magicshapes.runtime.engines.clingo import ClingoEngine
from magicshapes.runtime.engines.souffle import SouffleEngine
from magicshapes.runtime.options import Resources
from tests.runtime.engines.test_evaluators import chain, each_evaluator, evaluated, program_of
from tests.support import ENGINES, EX, needs_souffle, turtle, write

FED = Relation("fed", ("node",), str, input=Feedback("fed"))
VIEW = Relation("seen", ("node",), str, (Clause((X,), (atom("fed", X),)),), view=True)
THROUGH_A_VIEW = program_of(Clause((X,), (atom("e", X, Y), atom("seen", Y))), others=[FED, VIEW])
MEMBERS = Relation("member", ("node",), str, (Clause((X,), (atom("fed", X),)), Clause((X,), (atom("r", X),))))
THROUGH_A_COUNT = program_of(
    Clause((X,), (atom("e", X, ANY), Count(Y, atom("e", X, Y), atom("member", Y), 1))), others=[FED, MEMBERS]
)


@each_evaluator
@pytest.mark.parametrize(
    "engine", [ClingoEngine(Resources()), pytest.param(SouffleEngine(Resources()), marks=needs_souffle)]
)
@pytest.mark.parametrize("program", [THROUGH_A_VIEW, THROUGH_A_COUNT], ids=["view", "count"])
def test_outputs_follow_what_is_fed_later(open_evaluator, engine, program):
    evaluator = open_evaluator(chain(2))
    engine.run(program, evaluator)
    assert evaluator.rows("r") == []
    evaluator.feed(FED, [("<n:1>",)])
    assert evaluated(evaluator, program) == {"r": [("<n:0>",)]}


@pytest.mark.parametrize("engine", ENGINES)
def test_circular_support_through_a_count_is_false_in_the_assignment(engine, tmp_path):
    shapes = """
        :A sh:targetNode :a ;
            sh:property [ sh:path :q ; sh:qualifiedValueShape [ sh:not [ sh:not :C ] ] ; sh:qualifiedMinCount 2 ] .
        :C sh:property [ sh:path [ sh:zeroOrMorePath :p ] ; sh:qualifiedValueShape :A ; sh:qualifiedMinCount 1 ] .
    """
    data = write(tmp_path, "data.ttl", turtle(":a :p :a . :b :q :a, :b ."))
    report = validate(data, write(tmp_path, "s.ttl", turtle(shapes)), engine=engine, magic=False, mode="cautious")
    assert report.assignment[f"<{EX}A>", f"<{EX}b>"] is False
