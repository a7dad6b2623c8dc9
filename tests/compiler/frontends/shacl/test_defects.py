"""A defective shape stops a run only if a verdict depends on it."""

import pytest

from magicshapes import ShaclcError, validate
from magicshapes.cli import run
from magicshapes.compiler.frontends.shacl import shapes_graph
from tests.support import failing, turtle, write

from .snippets import read

SOUND = ":S sh:targetNode :a ; sh:class :C . "
DEFECTS = [
    ('sh:pattern "(a"', "sh:pattern is ill-formed"),
    ("sh:path () ; sh:minCount 1", "sh:path holds an empty list"),
    ("sh:path :p, :q ; sh:minCount 1", "sh:path may have only one value"),
    ("sh:minCount 1", "sh:minCount belongs in a property shape"),
    ("sh:node 1", "sh:node must be an IRI or a blank node"),
    ("sh:or :NoList", "sh:or must be a list"),
    ('sh:class :C ; sh:severity "high"', "sh:severity must be an IRI"),
    ("sh:class :C ; sh:message :m", "sh:message must be a literal"),
    ('sh:class :C ; sh:deactivated "maybe"', "sh:deactivated must be true or false"),
    ("sh:property :S", "needs a property shape, but :S has no sh:path"),
    ("sh:property sh:ClassConstraintComponent-class . sh:ClassConstraintComponent-class sh:name 'c'", "shacl.ttl"),
    ('sh:sparql [ sh:select "SELECT" ]', "sh:select"),
]


@pytest.fixture
def files(tmp_path):
    return lambda shapes: (write(tmp_path, "data.ttl", turtle(":a :p :b .")), write(tmp_path, "s.ttl", turtle(shapes)))


@pytest.mark.parametrize(("defect", "cause"), DEFECTS)
def test_a_defect_is_a_warning_unless_a_target_depends_on_it(defect, cause, files):
    data, shapes = files(f"{SOUND}\n:Bad {defect} . :User sh:node :Bad .")
    report = validate(data, shapes)
    assert failing(report) == ["S(a)"]
    [warning] = report.warnings
    assert "s.ttl:3: " in warning and cause in warning and "no target depends on :Bad" in warning
    for options in {"strict": True}, {"targets": [":User(:a)"]}:
        with pytest.raises(ShaclcError, match=f"s.ttl:3: .*{cause}"):
            validate(data, shapes, **options)


@pytest.mark.parametrize("command", ["satisfiable {} --shape :Bad", "contains -s {} :S :Bad"])
def test_an_analysis_does_not_reason_about_a_defective_shape(command, files, capsys):
    _, shapes = files(f'{SOUND} :Bad sh:pattern "(a" .')
    assert run(command.format(shapes).split()) == 2
    assert "sh:pattern is ill-formed" in capsys.readouterr().err.splitlines()[-1]


def test_other_targets_get_past_a_defective_shape(files):
    data, shapes = files(f'{SOUND} :Bad sh:targetNode :a ; sh:pattern "(a" .')
    assert run(["validate", "-s", str(shapes), str(data)]) == 2
    assert run(["validate", "-s", str(shapes), str(data), "--shape", ":S"]) == 1


@pytest.mark.parametrize("options", [[], ["--focus", ":a"]])
def test_an_ill_formed_target_may_select_any_node(options, files):
    data, shapes = files(f'{SOUND} :Bad sh:targetClass "C" ; sh:class :D .')
    assert run(["validate", "-s", str(shapes), str(data), *options]) == 2


def test_a_defect_under_a_paradox_bears_on_the_verdict(files):
    data, shapes = files(f'{SOUND} :Liar sh:not :Liar ; sh:node :S, :Bad . :Bad sh:pattern "(a" .')
    with pytest.raises(ShaclcError, match="sh:pattern is ill-formed"):
        validate(data, shapes)


def test_a_deactivated_shape_may_be_defective(files):
    report = validate(*files(":S sh:targetNode :a ; sh:property [ sh:path () ; sh:deactivated true ] ."))
    assert report.conforms
    assert "empty list" in report.warnings[0]


def test_an_undefined_property_shape_is_named(files):
    report = validate(*files(f"{SOUND} :S sh:property :missing ."))
    assert failing(report) == ["S(a)"]
    assert [":missing is not defined" in warning for warning in report.warnings] == [True]


def test_a_shape_with_only_rules_is_not_counted_as_valid(files):
    rule = "sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate :q ; sh:object 1 ]"
    report = validate(*files(f"{SOUND} :S {rule} . :OnlyRules sh:targetNode :a, :b ; {rule} ."))
    assert (report.targets["total"], report.targets["valid"]) == (1, 0)
    assert "OnlyRules" not in report.render("junit")


def test_a_list_past_the_limit_is_refused_before_the_graph_is_indexed(monkeypatch):
    monkeypatch.setattr(shapes_graph, "LONGEST_LIST", 3)
    read("ex:S sh:in (1 2 3) . ex:data ex:list (1 2 3 4 5) .")
    monkeypatch.delattr(shapes_graph, "_indexes")
    with pytest.raises(ShaclcError, match=r"^shapes\.ttl: sh:in has a list longer than the limit of 3"):
        read("ex:S sh:in (1 2 3 4) .")


def test_a_defective_component_stops_only_its_users(files):
    component = ":K a sh:ConstraintComponent ; sh:parameter [ sh:path :k ], [ sh:optional true ] ."
    report = validate(*files(f"{SOUND} {component}"))
    assert failing(report) == ["S(a)"]
    assert any("so :K cannot be used" in warning for warning in report.warnings)
    with pytest.raises(ShaclcError, match="sh:parameter needs a value that has sh:path"):
        validate(*files(f"{SOUND} {component} :S :k 1 ."))
