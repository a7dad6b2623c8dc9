"""Ill-formed shapes are refused with a place and a cause; slips draw one warning each."""

import pytest

from magicshapes.compiler.support.errors import Diagnostics, ShaclcError

from .snippets import read, warnings_of

DEEP_PATH = "[ sh:inversePath " * 70 + "ex:p" + " ]" * 70
DOUBLING_PATH = "_:p0 . " + "".join(f"_:p{i} sh:alternativePath (_:p{i + 1} _:p{i + 1}) . " for i in range(40))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('sh:path ex:p ; sh:minCount "many"', 'sh:minCount must be a non-negative integer.*not "many"'),
        ("sh:path ex:p ; sh:maxCount -1", "sh:maxCount must be a non-negative integer"),
        (f"sh:minLength {'9' * 5000}", "at most 18 digits"),
        ("sh:minCount 1", "sh:minCount belongs in a property shape"),
        ("sh:datatype xsd:int, xsd:long", "sh:datatype may have only one value, but ex:S has 2"),
        ("sh:path ex:p, ex:q", "sh:path may have only one value"),
        ('sh:datatype "string"', "sh:datatype must be an IRI"),
        ("sh:targetClass (ex:A ex:B)", "sh:targetClass must be one class, not a list"),
        ("sh:class (ex:A 1)", "sh:class must list IRIs, but lists"),
        ("sh:nodeKind (sh:IRI ex:Other)", "sh:nodeKind must list node kinds, but lists ex:Other"),
        ("sh:closed sh:byTypes", "sh:closed must be true or false"),
        ("sh:minListLength -1", "sh:minListLength must be a non-negative integer"),
        ("sh:memberShape 1", "sh:memberShape must be an IRI or a blank node"),
        ("sh:uniqueValuesFor 1", "sh:uniqueValuesFor must be an IRI"),
        ("sh:subsetOf 1", "sh:subsetOf must be made of IRIs and paths"),
        ("sh:targetWhere 1", "sh:targetWhere must be an IRI or a blank node"),
        ("sh:path (ex:p ex:q) ; sh:reifierShape []", "sh:reifierShape belongs in a property shape whose sh:path is an"),
        ("sh:reificationRequired true", "sh:reificationRequired belongs in a property shape"),
        ("sh:targetWhere [] ; sh:uniqueValuesFor ex:p", "sh:uniqueValuesFor of ex:S cannot be evaluated"),
        ("sh:nodeByExpression ex:T", "sh:nodeByExpression must be a shape of the shapes graph"),
        ("sh:class ex:C ; sh:values 1", "sh:values belongs in a property shape"),
        ("sh:path ex:p ; sh:class ex:C ; sh:defaultValue [ sh:union 1 ]", "sh:union must be a list"),
        ('sh:class ex:C ; sh:targetNode [ sh:select "ASK {}" ]', "sh:select must be a SELECT query"),
        ('sh:targetClass "Person"', "sh:targetClass must be an IRI or a blank node"),
        ("sh:nodeKind sh:iri", "sh:nodeKind must be one of sh:IRI"),
        ("sh:minInclusive ex:zero", "sh:minInclusive must be a literal"),
        ('sh:pattern "(a"', "sh:pattern is ill-formed"),
        ('sh:pattern "a" ; sh:flags "z"', "sh:pattern is ill-formed"),
        ('sh:closed "yes"', "sh:closed must be true or false"),
        ("sh:closed true ; sh:ignoredProperties (1)", "must list IRIs"),
        ('sh:severity "high"', "sh:severity must be an IRI"),
        ("sh:node 1", "sh:node must be an IRI or a blank node"),
        ("sh:or (1)", "sh:or must list shapes"),
        ("sh:or ex:A", "sh:or must be a list, not ex:A"),
        ("sh:property [ sh:class ex:C ]", "has no sh:path"),
        ("sh:in _:l . _:l rdf:first 1 ; rdf:rest _:l", "sh:in has a cyclic list"),
        ("sh:in [ rdf:first 1 ]", "sh:in has a broken list"),
        ("sh:in [ rdf:first 1, 2 ; rdf:rest rdf:nil ]", "sh:in has a broken list"),
        ('sh:path "name"', "sh:path must be made of IRIs and paths"),
        ("sh:path ()", "empty list"),
        ("sh:path []", "no path"),
        ("sh:path [ sh:inversePath ex:p ; sh:oneOrMorePath ex:p ]", "needs exactly one of"),
        ("sh:path _:p . _:p sh:zeroOrMorePath (ex:p _:p)", "sh:path is cyclic"),
        (f"sh:path {DEEP_PATH}", "deeper than the limit of 64"),
        (f"sh:path {DOUBLING_PATH} _:p40 sh:inversePath ex:p", "more parts than the limit"),
        ("sh:entailment <http://www.w3.org/ns/entailment/OWL-Direct>", "which is not supported"),
        ("sh:targetNode ex:a ; sh:js []", "sh:js of ex:S cannot be evaluated"),
        (
            "sh:targetNode ex:a ; sh:not [ sh:js [] ]",
            "sh:js of ex:S/not cannot be evaluated",
        ),
        ("sh:target [ a ex:Unknown ] ; sh:class ex:C", "sh:target of ex:S cannot be evaluated"),
    ],
    ids=lambda text: text[:40],
)
def test_refused(text, cause):
    with pytest.raises(ShaclcError, match=rf"^shapes\.ttl:\d+: .*{cause}"):
        read(f"ex:S a sh:Shape ; sh:targetObjectsOf ex:p ; {text} .")


def test_the_place_is_the_offending_triple():
    with pytest.raises(ShaclcError, match=r"^shapes\.ttl:3: "):
        read("ex:S sh:path ex:p ; sh:minCount 1 ; sh:maxCount ex:n ; sh:class ex:C .")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("sh:path (ex:p)", "one-member sequence path; read as ex:p"),
        ("sh:path [ sh:alternativePath (ex:p) ]", "one-member alternative path"),
        ("sh:mincount 1", "did you mean sh:minCount?"),
        ("sh:Class ex:C", "did you mean sh:class?"),
        ("sh:path ex:p ; sh:shape ex:T", "did you mean sh:node?"),
        ("sh:nodeType sh:IRI", "did you mean sh:nodeKind?"),
        ("a sh:Nodeshape", "did you mean sh:NodeShape?"),
        ("sh:severity sh:warning", "did you mean sh:Warning?"),
        ("<https://www.w3.org/ns/shacl#class> 1 ; <https://www.w3.org/ns/shacl#in> 1", "not SHACL's namespace"),
        ('sh:minLength "1"', "should be an xsd:integer"),
        ('sh:closed "true"', "should be an xsd:boolean"),
    ],
)
def test_a_slip_draws_one_warning_or_an_error_when_strict(text, complaint):
    shapes = f"ex:S a sh:NodeShape ; {text} . ex:T a sh:NodeShape ; {text} ."
    [warning] = warnings_of(shapes)
    assert complaint in warning
    with pytest.raises(ShaclcError) as error:
        read(shapes, Diagnostics(strict=True))
    assert str(error.value) == warning


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("sh:targetNode ex:a ; sh:rule [], []", "sh:rule is not run"),
        ("sh:js [], []", "sh:js is left out"),
        ("sh:target []", "sh:target is left out"),
        ("sh:node ex:Typo, ex:Other", "ex:Typo and ex:Other are not defined"),
        ("sh:path ex:p ; sh:qualifiedMinCount 1", "no effect without sh:qualifiedValueShape"),
    ],
)
def test_what_has_no_effect_draws_one_warning(text, complaint):
    [warning] = warnings_of(f"ex:S {text} .")
    assert complaint in warning


def test_sound_shapes_draw_none():
    assert warnings_of('ex:S a sh:PropertyShape ; sh:path ex:p ; sh:name "p" ; sh:order 1 ; ex:note 1 .') == []
