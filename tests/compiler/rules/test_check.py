"""The checker names the rule and what is wrong with it."""

import pytest

from magicshapes.compiler.rules.inputs import Edges, Languages
from magicshapes.compiler.rules.ir import ANY, Clause, Count, Program, Relation, X, Y, Z, atom
from magicshapes.compiler.rules.strata import IllFormedProgram, check_program
from magicshapes.compiler.rules.unroll import unroll_counts

EDGE = Relation("e", ("s", "o"), str, input=Edges("<p>"))
TAGGED = Relation("tagged", ("node", "value", "tag"), str, input=Languages("r"))


def program(*body, head=(X, Y)):
    return Program({"e": EDGE, "tagged": TAGGED, "r": Relation("r", ("a", "b"), str, (Clause(head, body),))}, ("r",))


def test_a_sound_program_passes():
    assert check_program(program(atom("e", X, Y), ~atom("e", Y, ANY), atom("r", Y, X))) == ["e", "r"]


@pytest.mark.parametrize(
    ("faulty", "cause"),
    [
        (program(atom("e", X, Y, Z)), "gives e 3 arguments, not 2"),
        (program(atom("e", X, Y), head=(X,)), "gives r 1 arguments, not 2"),
        (program(atom("f", X, Y)), "f is not defined"),
        (program(atom("e", X, X)), "no positive atom binds Y"),
        (program(atom("e", X, Y), head=(X, ANY)), "no positive atom binds _"),
        (program(atom("e", X, Y), ~atom("e", X, Z)), "no positive atom binds Z"),
        (program(atom("e", X, Y), Count(Y, atom("e", X, Y), None, 2)), "also used outside"),
        (program(atom("e", X, Y), Count(Z, atom("e", Z, ANY), None, 2)), "the counted variable and another"),
        (program(atom("e", X, Y), Count(Z, atom("e", X, Z), atom("e", Y, Z), 2)), "that its range lacks"),
        (program(atom("e", X, Y), ~atom("r", Y, X)), "not stratified"),
        (program(atom("e", X, Y), Count(Z, atom("r", X, Z), None, 1, all_but=True)), "not stratified"),
        (program(atom("tagged", X, Y, ANY)), "the input tagged depends on itself"),
    ],
)
def test_faults(faulty, cause):
    with pytest.raises(IllFormedProgram, match=cause):
        check_program(faulty)


def test_a_count_that_cannot_be_unrolled_is_refused():
    with pytest.raises(IllFormedProgram, match="cannot be unrolled"):
        unroll_counts(program(atom("e", X, Y), Count(Z, atom("e", X, Z), atom("r", Z, ANY), 2)))
