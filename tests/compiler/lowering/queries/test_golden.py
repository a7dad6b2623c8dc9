"""Each query in golden/ is lowered to the rules beside it. The other tests here check the answers of such rules."""

from pathlib import Path

import pytest

from magicshapes.compiler.lowering.definitions import NODE, PAIR, Definitions
from magicshapes.compiler.lowering.plan import ShapeData
from magicshapes.compiler.lowering.queries import queries_of
from magicshapes.compiler.rules.inputs import Feedback
from magicshapes.compiler.rules.printer import Notation, show
from magicshapes.compiler.rules.strata import check_program, strata
from magicshapes.compiler.shapes.leaves import Sparql
from magicshapes.compiler.shapes.paths import SELF
from magicshapes.compiler.shapes.schema import Schema
from magicshapes.compiler.sparql.algebra import Form
from magicshapes.compiler.sparql.parser import parse_query

CASES = sorted(Path(__file__).parent.glob("golden/*.rq"))
EXAMPLE = "http://example.org/"


def lowered(text):
    """The program of a constraint or a CONSTRUCT, which runs from the relation `focus` and gives `answer`."""
    test, definitions = Sparql(f"PREFIX : <{EXAMPLE}> {text}", SELF), Definitions()
    query, queries = (
        parse_query(test.query),
        queries_of(test, ShapeData(Schema((), (), {}), definitions), definitions, "q"),
    )
    columns = PAIR if query.form is Form.ASK else NODE
    focus = definitions.supply(Feedback("focus"), "focus", columns, lambda: "the focus nodes")
    rule = queries.construct(query, focus, "rule") if query.template else queries.violations(test, focus)
    columns = tuple(f"c{place}" for place in range(len(rule.head)))
    program = definitions.program(definitions.derive("answer", "answer", columns, lambda: "the answer", lambda: [rule]))
    check_program(program)
    return program


def printed(text):
    return show(lowered(text)).replace(EXAMPLE, "")


def print_query(text):
    """Print a constraint's rules and what the runtime computes for it, briefly, for the examples in docstrings."""
    relations = (relation for stratum in strata(lowered(text)) for relation in stratum.relations)
    for relation in (each for each in relations if each.name.startswith("q_")):
        if relation.input:
            print(f"{relation.name}: {type(relation.input).__name__} over {relation.input.scope}")
        for clause in relation.clauses:
            print(Notation().clause(relation.name, clause).replace(EXAMPLE, ""))


@pytest.mark.parametrize("case", CASES, ids=lambda path: path.stem)
def test_a_query_is_lowered_to_its_rules(case):
    assert printed(case.read_text("utf-8")) == case.with_suffix(".expected").read_text("utf-8")
