"""The worked examples of "From Shapes to Shapes", the cases where its rules go wrong, and what we add."""

import pytest

from magicshapes.compiler.analysis.construct.reasoner import implied
from magicshapes.compiler.support.errors import Diagnostics

from .support import construct, inference, inferred, shapes_text

Q1 = construct("?y a :E . ?z a :B . ?y :p ?z", "?w :p ?y . ?y a :B . ?x :p ?z . ?z a :E")
S1 = ["CLASS A: SOME p CLASS B", "SUBJECTS r: CLASS B", "CLASS B: CLASS E"]
COPY = construct("?x :p ?y . ?z a :A", "?x :p ?y . ?z a :A")


def simple(statements):
    """Those that the paper's language has."""
    return {statement for statement in statements if "ADom" not in statement}


def test_running_example():
    everywhere = ["ALL ^p CLASS B", "ALL ^p CLASS E", "ALL p CLASS B", "SOME ^p CLASS B", "SOME ^p CLASS E"]
    expected = {f"{targets}: {c}" for targets in ("CLASS B", "CLASS E", "SUBJECTS p", "OBJECTS p") for c in everywhere}
    expected |= {"CLASS E: CLASS B", "OBJECTS p: CLASS B", "SUBJECTS p: CLASS B", "SUBJECTS p: CLASS E"}
    expected |= {f"{targets}: SOME p CLASS {cls}" for targets in ("CLASS E", "SUBJECTS p") for cls in "BE"}
    assert simple(inferred(S1, Q1)) == expected
    assert "CLASS E: CLASS B" not in inferred([], Q1)


def test_renaming_keeps_subsumption():
    assert inferred(["CLASS A: CLASS B"], construct("?x a :B . ?y a :A", "?x a :A . ?y a :B")) == {"CLASS B: CLASS A"}


def test_a_shape_extends_the_pattern():
    query = construct("?x a :B . ?y a :A", "?x a :A . ?x :p ?y . ?y a :B")
    assert inferred(["CLASS B: CLASS A", "CLASS B: SOME p CLASS B"], query) == {"CLASS A: CLASS B"}


def test_the_template_alone_gives_shapes():
    found = inferred([], construct("?x a :A . ?y a :B . ?x :p ?y", "?x a :A . ?y a :B"))
    targets = ("CLASS A", "CLASS B", "SUBJECTS p", "OBJECTS p")
    expected = {f"{nodes}: {c}" for nodes in targets for c in ("ALL ^p CLASS A", "ALL p CLASS B")}
    expected |= {"CLASS A: SOME p CLASS B", "SUBJECTS p: SOME p CLASS B", "SUBJECTS p: CLASS A"}
    expected |= {"CLASS B: SOME ^p CLASS A", "OBJECTS p: SOME ^p CLASS A", "OBJECTS p: CLASS B"}
    assert simple(found) == expected


# Input shapes, template, pattern, a statement, and whether it holds on every output.
CASES = {
    "component-map": ([], "?x a :X . ?z a :Z", "?x :p ?y . ?z :p ?z . ?z a :A", "CLASS Z: CLASS X", True),
    "component-map-one-way": ([], "?x a :X . ?z a :Z", "?x :p ?y . ?z :p ?z . ?z a :A", "CLASS X: CLASS Z", False),
    "role-hierarchy": (
        ["CLASS A: SOME p CLASS A"],
        "?x :p ?y . ?z a :A",
        "?x :p ?y . ?z a :A",
        "CLASS A: SOME p CLASS A",
        True,
    ),
    "the-papers-limitation": (
        ["CLASS A: SOME p CLASS A"],
        "?x :p ?y . ?z a :A",
        "?x :p ?y . ?z a :A . ?z :p ?w",
        "CLASS A: SOME p CLASS A",
        True,
    ),
    "cyclic-pattern": (
        ["CLASS A: SOME ^r CLASS X AND SOME r CLASS X"],
        "?y a :Y . ?a a :A",
        "?x :r ?y . ?y :r ?z . ?x :p ?z . ?a a :A",
        "CLASS A: CLASS Y",
        False,
    ),
    "unique-names": ([], ":a a :A . :b :p ?x", "?x a :C", "CLASS A: MAX 0 p ADom", True),
    "one-name": ([], ":a a :A . :a :p ?x", "?x a :C", "CLASS A: MAX 0 p ADom", False),
    "two-triples-for-one-role": (
        [],
        "?x :p ?y . ?u :p ?v . ?y a :Y . ?u a :U",
        "?x :q ?y . ?u :r ?v",
        "CLASS U: SOME p CLASS Y",
        False,
    ),
    "two-triples-meet-in-one-value": (
        [],
        "?x :p ?y . ?u :p ?v . ?y a :Y . ?x a :X",
        "?x :q ?y . ?u :r ?v",
        "CLASS Y: ALL ^p CLASS X",
        False,
    ),
    "loop-in-the-pattern": ([], "?x a :X . ?u :r ?v", "?x :p ?x . ?u :p ?v", "CLASS X: ALL ^r CLASS X", False),
    "role-filtered-by-the-pattern": (
        ["CLASS A: SOME p CLASS A"],
        "?x :p ?y . ?z a :A",
        "?x :p ?y . ?y a :B . ?z a :A",
        "CLASS A: SOME p ADom",
        False,
    ),
    "literal-object": ([], "?x :p ?y . ?y a :B", "?x :p ?y", "OBJECTS p: CLASS B", False),
    "object-known-to-be-an-iri": (
        ["OBJECTS p: KIND(IRI)"],
        "?x :p ?y . ?y a :B",
        "?x :p ?y",
        "OBJECTS p: CLASS B",
        True,
    ),
    "literal-subject": ([], "?x a :A . ?y :p ?x", "?x :q ?y", "CLASS A: SOME ^p ADom", False),
    "both-alternatives": (
        ["CLASS A: CLASS B OR CLASS C"],
        "?a a :A . ?b a :D . ?c a :D",
        "?a a :A . ?b a :B . ?c a :C",
        "CLASS A: CLASS D",
        True,
    ),
    "one-alternative": (
        ["CLASS A: CLASS B OR CLASS C"],
        "?a a :A . ?b a :D",
        "?a a :A . ?b a :B",
        "CLASS A: CLASS D",
        False,
    ),
    "disjoint-classes": (
        ["CLASS A: NOT CLASS B"],
        "?a a :A . ?b :p ?b",
        "?a a :A . ?b a :B",
        "CLASS A: MAX 0 p ADom",
        True,
    ),
    "term-test": (["CLASS A: ALL p MAXLENGTH 3"], "?x :q ?y", "?x a :A ; :p ?y", "OBJECTS q: MAXLENGTH 3", True),
    "term-test-off-target": (["CLASS A: ALL p MAXLENGTH 3"], "?x :q ?y", "?x :p ?y", "OBJECTS q: MAXLENGTH 3", False),
    "value": (["CLASS A: SOME p c"], "?x a :A . ?y a :B", "?x a :A . ?y :p :c", "CLASS A: CLASS B", True),
    "enumeration": (
        ["CLASS A: IN(a, b)", "IN(a, b): CLASS B"],
        "?x a :A . ?y a :B",
        "?x a :A . ?y a :B",
        "CLASS A: CLASS B",
        True,
    ),
    "star": (
        ["CLASS A: ALL p* CLASS B"],
        "?z a :Z . ?b a :B",
        "[ a :A ] :p [ :p ?z ] . ?b a :B",
        "CLASS Z: CLASS B",
        True,
    ),
    "equals": (["CLASS A: EQUALS(p, q)"], "?x a :X . ?y a :Y", "?x a :A ; :p [] . ?y :q []", "CLASS X: CLASS Y", True),
}


@pytest.mark.parametrize("name", CASES)
def test_case(name):
    axioms, template, pattern, statement, holds = CASES[name]
    assert (statement in inferred(axioms, construct(template, pattern))) == holds


def test_a_shape_holds_only_on_its_targets():
    rules = "T :- SOME p CLASS A;"
    assert "CLASS A: SOME p CLASS A" not in inferred([], COPY, rules=rules)
    assert "CLASS A: SOME p CLASS A" in inferred(["CLASS A: T"], COPY, rules=rules)


def test_recursion_unfolds_from_the_targets():
    query = construct("?z a :Z . ?b a :B", "?x a :A ; :p [ :p ?z ] . ?b a :B")
    assert "CLASS Z: CLASS B" in inferred(["CLASS A: T"], query, rules="T :- CLASS B AND ALL p T;")


def test_subclasses():
    assert inference(shapes_text(S1), Q1).assumes_direct_types
    assert "CLASS E: CLASS B" not in inferred(S1, Q1, subclasses=True)
    assert not inference(shapes_text(S1[:1]), construct("?x a :A", "?x a :A")).assumes_direct_types


def test_redundant_shapes_are_left_out_and_nothing_is_lost():
    few, every = (inference(shapes_text(S1), Q1, keep_redundant=keep).statements for keep in (False, True))
    assert len(few) == 5
    assert implied(few, every) == set(every)
    assert not any(implied([other for other in few if other != one], [one]) for one in few)


def test_pipeline():
    first = construct("?x a :B ; :q ?y . ?y a :C", "?x a :A ; :p ?y . ?y a :A")
    second = construct("?x a :D . ?u :r ?v . ?w a :E", "?x a :B . ?u :q ?v . ?w a :C")
    assert "CLASS D: SOME r CLASS E" in inferred([], first, second) - inferred([], second)


def test_a_query_that_looks_for_what_the_one_before_drops():
    diagnostics = Diagnostics()
    found = inferred([], construct("?x a :B", "?x a :A"), construct("?x a :C", "?x a :A"), diagnostics=diagnostics)
    assert found == {"CLASS C: NOT ADom"}
    assert diagnostics.warnings == ["q.rq: the query has no output on any valid input"]


def test_unused_constraints_are_noted():
    diagnostics = Diagnostics()
    found = inferred(["CLASS A: MIN 2 p CLASS A AND UNIQUELANG(p) AND MAX 3 p ADom"], COPY, diagnostics=diagnostics)
    assert "CLASS A: SOME p CLASS A" in found
    assert [w for w in diagnostics.warnings if "sh:uniqueLang (in S0)" in w]
    assert len(diagnostics.warnings) == 3
