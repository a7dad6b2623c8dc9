"""What is cached about some shapes is shared by their runs, and freed with them."""

import gc
import pickle

from magicshapes import Text, compile_shapes
from magicshapes.compiler.lowering.plan import Plan
from tests.support import turtle

SHAPES = turtle(""":S sh:targetNode :a ; sh:closed sh:ByTypes ; sh:property [ sh:path :kept ; sh:maxCount 0 ] ;
    sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate :kept ;
              sh:object [ sh:filterShape [ sh:nodeKind sh:IRI ] ; sh:nodes [ sh:path :p ] ] ] .""")
DATA = Text(turtle(":a :p :b, 1 ."))


def live_plans():
    gc.collect()
    return sum(type(each) is Plan for each in gc.get_objects())


def explained(program):
    return program.validate(DATA, rules=True).render(details=True)


def test_plans_are_made_once_and_freed_with_their_program():
    before, program = live_plans(), compile_shapes(Text(SHAPES))
    assert "kept" in explained(program)
    used = live_plans()
    explained(program)
    assert live_plans() == used > before
    del program
    assert live_plans() <= before


def test_a_program_that_has_run_can_be_pickled():
    program = compile_shapes(Text(SHAPES))
    text = explained(program)
    assert explained(pickle.loads(pickle.dumps(program))) == text
