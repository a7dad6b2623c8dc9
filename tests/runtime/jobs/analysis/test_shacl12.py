"""Each feature of SHACL 1.2 is reasoned about, or declined by name."""

import pytest

from magicshapes import Text, contains, infer_shapes, inspect_shapes, satisfiable
from tests.compiler.analysis.construct.support import construct
from tests.support import turtle

from .support import needs_z3


def shapes(text):
    return Text(turtle(text), format="turtle")


def at_a(constraints):
    return shapes(f":S sh:targetNode :a ; {constraints} .")


@needs_z3
@pytest.mark.parametrize(
    ("narrow", "wide"),
    [
        ("sh:class :C", "sh:class (:C :D)"),
        ("sh:path :p ; sh:equals :q", "sh:path :p ; sh:subsetOf :q"),
        ("sh:path :p ; sh:someValue [ sh:class :C ]", "sh:path :p ; sh:minCount 1"),
        ("sh:rootClass :C", "sh:rootClass (:C :D)"),
        ("sh:memberShape [ sh:class :C ]", "sh:minListLength 0"),
        ("sh:minListLength 2", "sh:minListLength 1"),
        ("sh:path :p ; sh:nodeKind sh:IRI", "sh:path :p ; sh:singleLine true"),
        ("sh:closed sh:ByTypes", "sh:closed sh:ByTypes ; sh:ignoredProperties (:p)"),
        ("sh:class :C", "sh:class :C {| sh:severity sh:Debug |}"),
        ("sh:targetWhere [ sh:class :C ] ; sh:class :D", "sh:targetWhere [ sh:class :C, :E ] ; sh:class :D"),
    ],
)
def test_containment_holds_one_way_only(narrow, wide):
    assert contains(at_a(narrow), at_a(wide)).answer == "yes"
    assert contains(at_a(wide), at_a(narrow)).answer == "no"


@needs_z3
@pytest.mark.parametrize(
    ("constraints", "name"),
    [
        ("sh:path :p ; sh:reificationRequired true", "sh:reificationRequired"),
        ("sh:path :p ; sh:nodeKind sh:TripleTerm", "a triple term"),
        ("sh:targetWhere :W ; sh:class :C . :W sh:node :W", "sh:targetWhere with a recursive shape"),
    ],
)
def test_what_is_declined_is_named(constraints, name):
    found = satisfiable(at_a(constraints))
    assert found.answer == "unknown"
    assert name in found.reason


@needs_z3
@pytest.mark.parametrize("test", ["sh:uniqueMembers true", "sh:targetClass :C ; sh:uniqueValuesFor :p"])
def test_a_test_for_repeats_is_not_taken_to_hold(test):
    without = test.replace("true", "false").replace("; sh:uniqueValuesFor :p", "")
    assert contains(at_a(test), at_a(without)).answer == "yes"
    found = contains(at_a(without), at_a(test), timeout=5)
    assert found.answer == "no" or (found.answer == "unknown" and "sh:unique" in found.reason)


@pytest.mark.parametrize(
    ("constraints", "name"),
    [
        ("sh:uniqueMembers true", "sh:uniqueMembers"),
        ("sh:uniqueValuesFor :p", "sh:uniqueValuesFor"),
        ("sh:path :p ; sh:reifierShape [ sh:class :D ]", "sh:reifierShape"),
        ("sh:path :p ; sh:nodeKind sh:TripleTerm", "a triple term"),
        ("sh:targetWhere [ sh:class :E ] ; sh:class :D", "sh:targetWhere"),
    ],
)
def test_inference_names_what_it_does_not_use(constraints, name):
    given = shapes(f":S sh:targetClass :C ; {constraints} .")
    inferred = infer_shapes(Text(construct("?x a :C ; :p ?y", "?x a :C ; :p ?y")), given)
    assert any(f"makes no use of {name}" in warning for warning in inferred.warnings)


def test_inspection_claims_no_decidability_for_unique_values():
    assert inspect_shapes(at_a("sh:uniqueValuesFor :p")).to_dict()["satisfiability"]["status"] == "open"
