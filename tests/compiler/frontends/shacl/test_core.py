"""SHACL Core becomes the rules that the shape IR's contract describes."""

import itertools
import os
import subprocess
import sys
from collections import Counter

import pytest

from magicshapes.compiler.frontends.shacl import read_shacl
from magicshapes.compiler.rdf.terms import SH, XSD, literal
from magicshapes.compiler.shapes import leaves, paths
from magicshapes.compiler.shapes.expressions import (
    TOP,
    All,
    And,
    AtLeast,
    AtMost,
    Not,
    Or,
    Ref,
    references,
)
from magicshapes.compiler.shapes.leaves import Kind, Order
from magicshapes.compiler.shapes.schema import Blame, Target
from magicshapes.compiler.support.errors import Diagnostics
from tests.support import ROOT, SHARED, needs_shared

from .snippets import EX, checks, document, file_document, read

P, Q, SELF = paths.Predicate(EX.p), paths.Predicate(EX.q), paths.SELF
A, B, C = Ref(EX.A), Ref(EX.B), Ref(EX.C)
ONE = literal("1", XSD.integer)

VALUE_TESTS = [
    ("sh:class ex:C", "Class", leaves.InstanceOf(EX.C)),
    ("sh:datatype xsd:int", "Datatype", leaves.Datatype(XSD.int)),
    ("sh:nodeKind sh:IRIOrLiteral", "NodeKind", leaves.NodeKind((Kind.IRI, Kind.LITERAL))),
    ("sh:minExclusive 1", "MinExclusive", leaves.Compare(Order.GREATER, ONE)),
    ("sh:minInclusive 1", "MinInclusive", leaves.Compare(Order.GREATER_OR_EQUAL, ONE)),
    ("sh:maxExclusive 1", "MaxExclusive", leaves.Compare(Order.LESS, ONE)),
    ("sh:maxInclusive 1", "MaxInclusive", leaves.Compare(Order.LESS_OR_EQUAL, ONE)),
    ("sh:minLength 2", "MinLength", leaves.MinLength(2)),
    ("sh:maxLength 2", "MaxLength", leaves.MaxLength(2)),
    (r'sh:pattern "\\d" ; sh:flags "i"', "Pattern", leaves.Pattern(r"\d", "i")),
    ('sh:languageIn ("en" "de")', "LanguageIn", leaves.LanguageIn(("en", "de"))),
    ("sh:in (1 ex:a 1)", "In", leaves.OneOf((ONE, EX.a))),
    ("sh:not ex:A", "Not", Not(A)),
    ("sh:and (ex:A ex:B)", "And", And((A, B))),
    ("sh:and ()", "And", TOP),
    ("sh:or (ex:A ex:B)", "Or", Or((A, B))),
    ("sh:or ()", "Or", Not(TOP)),
    ("sh:xone (ex:A ex:A)", "Xone", And((Or((A, A)), Not(And((A, A)))))),
    ("sh:node ex:A", "Node", A),
]
PROPERTY_TESTS = [
    ("sh:minCount 2", "MinCount", Blame.FOCUS, AtLeast(2, P, TOP)),
    ("sh:maxCount 0", "MaxCount", Blame.FOCUS, AtMost(0, P, TOP)),
    ("sh:hasValue 1", "HasValue", Blame.FOCUS, AtLeast(1, P, leaves.OneOf((ONE,)))),
    ("sh:qualifiedValueShape ex:A ; sh:qualifiedMinCount 2", "QualifiedMinCount", Blame.FOCUS, AtLeast(2, P, A)),
    ("sh:qualifiedValueShape ex:A ; sh:qualifiedMaxCount 2", "QualifiedMaxCount", Blame.FOCUS, AtMost(2, P, A)),
    ("sh:uniqueLang true", "UniqueLang", Blame.VIOLATIONS, leaves.UniqueLang(P)),
    ("sh:equals ex:q", "Equals", Blame.VIOLATIONS, leaves.Equals(P, Q)),
    ("sh:disjoint ex:q", "Disjoint", Blame.VIOLATIONS, leaves.Disjoint(P, Q)),
    ("sh:lessThan ex:q", "LessThan", Blame.VIOLATIONS, leaves.Ordered(P, Order.LESS, Q)),
    ("sh:lessThanOrEquals ex:q", "LessThanOrEquals", Blame.VIOLATIONS, leaves.Ordered(P, Order.LESS_OR_EQUAL, Q)),
    ("sh:closed true", "Closed", Blame.VIOLATIONS, All(P, leaves.Closed(()))),
    ("sh:property ex:A . ex:A sh:path ex:q", "Property", Blame.NESTED, All(P, A)),
]
NODE_TESTS = [
    ("sh:hasValue 1", "HasValue", Blame.FOCUS, leaves.OneOf((ONE,))),
    ("sh:equals ex:q", "Equals", Blame.VIOLATIONS, leaves.Equals(SELF, Q)),
    ("sh:property ex:A . ex:A sh:path ex:q", "Property", Blame.NESTED, A),
]


@pytest.mark.parametrize(
    ("text", "component", "blame", "body"),
    [
        *NODE_TESTS,
        *((text, component, Blame.VALUES, body) for text, component, body in VALUE_TESTS),
        *((f"sh:path ex:p ; {text}", component, Blame.VALUES, All(P, body)) for text, component, body in VALUE_TESTS),
        *((f"sh:path ex:p ; {text}", *rest) for text, *rest in PROPERTY_TESTS),
    ],
)
def test_each_component(text, component, blame, body):
    schema = read(f"ex:S {text} .")
    [constraint] = schema.shapes[EX.S].constraints
    assert (constraint.component, constraint.blame) == (SH[f"{component}ConstraintComponent"], blame)
    assert checks(schema) == [body]
    assert [rule.body for rule in schema.rules if rule.head == EX.S] == [And((Ref(constraint.rule),))]


def holds(expression, true):
    match expression:
        case Ref():
            return expression in true
        case Not(body):
            return not holds(body, true)
        case And(parts) | Or(parts):
            return (all if isinstance(expression, And) else any)(holds(part, true) for part in parts)


def xone(size):
    [body] = checks(read(f"ex:S sh:xone ({' '.join(f'ex:s{i}' for i in range(size))}) ."))
    return body


@pytest.mark.parametrize("size", range(1, 8))
def test_xone_holds_when_exactly_one_member_does(size):
    body, members = xone(size), [Ref(EX[f"s{i}"]) for i in range(size)]
    for bits in itertools.product((0, 1), repeat=size):
        assert holds(body, set(itertools.compress(members, bits))) == (sum(bits) == 1)


def test_xone_grows_as_n_log_n():
    assert len(list(references(xone(1024)))) == 1024 * 11


def test_disjoint_siblings_are_negated():
    schema = read("""
        ex:Parent sh:property ex:S, [ sh:path ex:q ; sh:qualifiedValueShape ex:B ] .
        ex:Other sh:property ex:S, [ sh:path ex:q ; sh:qualifiedValueShape ex:C ] .
        ex:S sh:path ex:p ; sh:qualifiedValueShape ex:A ; sh:qualifiedMinCount 1 ;
            sh:qualifiedValueShapesDisjoint true .
    """)
    assert checks(schema) == [AtLeast(1, P, And((A, Not(B), Not(C))))]


def test_closed_allows_ignored_predicates_and_predicate_paths_even_if_deactivated():
    schema = read("""
        ex:S sh:closed true ; sh:ignoredProperties (ex:r) ;
            sh:property [ sh:path ex:p ; sh:deactivated true ], [ sh:path [ sh:inversePath ex:q ] ] .
    """)
    assert checks(schema)[0] == leaves.Closed((EX.p, EX.r))


@pytest.mark.parametrize("switch", ["sh:closed false", "sh:uniqueLang false", 'sh:uniqueLang "1"^^xsd:boolean'])
def test_only_true_switches_on(switch):
    assert checks(read(f"ex:S sh:path ex:p ; {switch} .")) == []


def test_paths():
    schema = read("""
        ex:S a sh:PropertyShape ; sh:path ( _:shared [ sh:alternativePath ( _:shared [ sh:oneOrMorePath ex:q ] ) ]
            [ sh:zeroOrOnePath [ sh:zeroOrMorePath ex:q ] ] ) .
        _:shared sh:inversePath ex:p .
    """)
    choice = paths.Alternative((paths.Inverse(P), paths.OneOrMore(Q)))
    assert schema.shapes[EX.S].path == paths.Sequence((paths.Inverse(P), choice, paths.ZeroOrOne(paths.ZeroOrMore(Q))))


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        ("sh:targetNode ex:a, 1", [leaves.OneOf((EX.a, ONE))]),
        ("sh:targetClass ex:C", [leaves.InstanceOf(EX.C)]),
        ("sh:targetSubjectsOf ex:p ; sh:targetObjectsOf ex:q", [leaves.SubjectsOf(EX.p), leaves.ObjectsOf(EX.q)]),
        ("a sh:NodeShape, rdfs:Class ; sh:targetClass ex:S", [leaves.InstanceOf(EX.S)]),
        ("a sh:NodeShape, owl:Class", [leaves.InstanceOf(EX.S)]),
        ("a ex:M . ex:M rdfs:subClassOf sh:NodeShape, [ rdfs:subClassOf rdfs:Class, ex:M ]", [leaves.InstanceOf(EX.S)]),
        ("a rdfs:Class ; sh:class ex:C", []),
    ],
)
def test_targets(text, nodes):
    assert read(f"ex:S {text} .").targets == tuple(Target(EX.S, each) for each in nodes)


def test_a_deactivated_shape_is_true_and_has_no_target():
    schema = read("ex:S sh:deactivated true ; sh:targetNode ex:a ; sh:class ex:C .")
    assert ([rule.body for rule in schema.rules], schema.targets, schema.shapes[EX.S].constraints) == ([TOP], (), ())


def test_severity_and_messages():
    shape = read('ex:S a sh:NodeShape ; sh:severity ex:Grave ; sh:message "no"@en, "nein"@de .').shapes[EX.S]
    assert (shape.severity, shape.messages) == (EX.Grave, ('"no"@en', '"nein"@de'))


def test_labels_and_helper_names_lead_back_to_the_user():
    schema = read("""
        ex:Person sh:property [ sh:path ex:name ; sh:minCount 1 ], [ sh:path ex:name ; sh:or ([] []) ] .
        [] sh:targetClass ex:C ; sh:not [ sh:path [ sh:inversePath ex:p ] ] .
    """)
    assert sorted(shape.label for shape in schema.shapes.values()) == [
        "[targetClass ex:C]",
        "[targetClass ex:C]/not/^ex:p",
        "ex:Person",
        "ex:Person/ex:name",
        "ex:Person/ex:name (2)",
        "ex:Person/ex:name/or[1]",
        "ex:Person/ex:name/or[2]",
    ]
    assert "_:Person_name_minCount" in {rule.head for rule in schema.rules}


def test_a_helper_never_takes_the_name_of_a_blank_node():
    heads = [rule.head for rule in read("ex:S sh:node _:S_node .").rules]
    assert len(heads) == len(set(heads)) == 3


def test_documents_are_one_graph():
    documents = [document("ex:S sh:path ex:p ; sh:minCount 1 ."), document("ex:S sh:minCount 1 ; sh:maxCount 1 .")]
    assert checks(read_shacl(documents, Diagnostics())) == [AtLeast(1, P, TOP), AtMost(1, P, TOP)]


def test_a_long_cycle_of_blank_shapes_needs_no_stack_and_keeps_short_labels():
    schema = read("".join(f"_:s{i} sh:node _:s{(i + 1) % 5000} ." for i in range(5000)))
    assert len({shape.label for shape in schema.shapes.values()}) == 5000
    assert max(len(shape.label) for shape in schema.shapes.values()) < 120


@needs_shared
def test_published_shapes_keep_the_contract():
    files = [*SHARED.glob("real/*/shapes.ttl"), *SHARED.glob("w3c/core/*/*.ttl")]
    assert len(files) > 100
    for file in files:
        schema = read_shacl([file_document(file)], Diagnostics())
        heads = Counter(rule.head for rule in schema.rules)
        uses = Counter(name for rule in schema.rules for name, _ in references(rule.body))
        helpers = heads.keys() - schema.shapes.keys()
        assert set(heads.values()) <= {1} and uses.keys() <= heads.keys(), file
        assert all(uses[helper] == 1 for helper in helpers), file


def test_the_output_does_not_depend_on_hash_order():
    shapes = "".join(
        f"ex:S{i} a sh:NodeShape, owl:Class ; sh:property _:p{i} ; sh:or (ex:U{i} _:b{i}) ; sh:closed true ; "
        f"sh:odd{i} 1 . _:p{i} sh:path ex:p ; sh:in (3 2 1) ."
        for i in range(9)
    )
    program = f"from tests.compiler.frontends.shacl.snippets import *; print(read({shapes!r}), warnings_of({shapes!r}))"
    first, second = (
        subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    )
    assert first == second
