"""SHACL 1.2's targets, severities and annotations, where its test suite is silent."""

import json
from xml.etree import ElementTree

import pytest

from magicshapes import ShaclcError, Text, compile_shapes, load, slice_data, validate
from magicshapes.cli import run
from magicshapes.runtime.reports.formats.registry import FORMATS
from tests.standalone import run_alone, run_emitted
from tests.support import ENGINES, EX, SETTINGS, failing, keywords, turtle, write


def text(content):
    return Text(turtle(content), format="turtle")


def check(shapes, data=":a :p :b .", **options):
    return validate(text(data), text(shapes), **options)


def severities(report):
    return sorted(result.severity for result in report.results)


MIXED = """
    :S sh:targetSubjectsOf :p ; sh:property [ sh:path :p ; sh:class :C ; sh:severity sh:Debug ;
        sh:property [ sh:path :q ; sh:minCount 1 {| sh:severity sh:Trace |} ; sh:maxCount 1 ] ] .
"""


@pytest.mark.parametrize("engine", ENGINES)
def test_mild_results_are_listed_at_valid_and_invalid_targets_alike(engine):
    report = check(MIXED, ":a :p :b . :c :p :d . :d :q 1, 2 .", engine=engine)
    assert [result.severity for result in report.results] == ["Violation", "Debug", "Debug", "Trace"]
    assert [result.focus[-2] for result in report.results] in (list("dacb"), list("dcab"))
    assert (report.targets["valid"], report.targets["invalid"]) == (1, 1)


@pytest.mark.parametrize("format", FORMATS)
def test_every_format_shows_debug_and_trace(format):
    report = check(MIXED)
    shown = report.render(format, details=True).lower()
    assert report.conforms
    assert "debug" in shown and "trace" in shown


def test_mild_results_fail_no_job():
    report = check(MIXED)
    assert ElementTree.fromstring(report.render("junit")).get("failures") == "0"
    assert {result["level"] for result in json.loads(report.render("sarif"))["runs"][0]["results"]} <= {"note", "none"}


@pytest.mark.parametrize(
    ("severity", "disallows", "conforms"),
    [
        ("sh:Debug", None, True),
        ("sh:Info", None, False),
        (":Own", None, False),
        ("sh:Warning", ["Violation"], True),
        (":Own", ["sh:Violation"], True),
        (":Own", [":Own"], False),
        (":Own", [f"{EX}Own"], False),
        ("sh:Trace", ["trace", "Violation"], False),
    ],
)
def test_shapes_that_refer_to_a_shape_go_by_its_conformance(severity, disallows, conforms):
    shapes = (
        f":T sh:class :C ; sh:severity {severity} . :Is sh:node :T . :IsNot sh:not :T . :Is sh:severity {severity} ."
    )
    options = {"conformance_disallows": disallows and [*disallows, "Violation"]}
    report = check(shapes, targets=[":T(:a)", ":Is(:a)", ":IsNot(:a)"], **options)
    assert failing(report) == (["IsNot(a)", "T(a)"] if conforms else ["Is(a)", "T(a)"])
    assert check(shapes, targets=[":T(:a)"], **options).conforms == conforms


def test_the_option_on_the_command_line(tmp_path, capsys):
    shapes = write(tmp_path, "s.ttl", turtle(":S sh:targetNode :a ; sh:class :C ; sh:severity sh:Warning ."))
    command = ["validate", str(shapes), "-f", "turtle", "--conformance-disallows"]
    assert run([*command, "Violation"]) == 0
    assert "sh:conformanceDisallows sh:Violation" in capsys.readouterr().out
    assert run([*command, "Violation", "--conformance-disallows", "sh:Warning"]) == 1
    for name in "Fatal", "sh:violation", "no:Such":
        assert run([*command, name]) == 2
        assert f"'{name}' is no severity" in capsys.readouterr().err


def test_allowing_warnings_also_allows_what_is_milder():
    shapes = f"{MIXED} :W sh:targetNode :a ; sh:class :C ; sh:severity sh:Warning ."
    assert (check(shapes).conforms, check(shapes, allow_warnings=True).conforms) == (False, True)


def test_an_emitted_program_goes_by_conformance(tmp_path):
    shapes, data = write(tmp_path, "s.ttl", turtle(MIXED)), write(tmp_path, "d.ttl", turtle(":a :p :b ."))
    assert run_emitted("sql", tmp_path, shapes, data) == ({(f"<{EX}S>", f"<{EX}a>")}, set())


COMPONENT = (
    """:K a sh:ConstraintComponent ; sh:parameter [ sh:path :k ] ; sh:validator [ sh:ask "ASK { FILTER (false) }" ] ."""
)


@pytest.mark.parametrize(
    "constraint",
    [
        'sh:pattern "^z" ; sh:flags "i" @',
        "sh:closed true ; sh:ignoredProperties (:q) @",
        "sh:qualifiedMinCount 2 ; sh:qualifiedValueShape [] @",
        "sh:not [] @",
        "sh:in (1 2) @",
        'sh:sparql [ sh:select "SELECT $this {}" ] @',
        ":k 1 @",
    ],
)
def test_any_triple_of_a_constraint_can_be_annotated(constraint):
    def shapes(annotation):
        return f"{COMPONENT} [] sh:targetNode :a ; sh:path :p ; {constraint.replace('@', f'{{| {annotation} |}}')} ."

    data, annotated = ":a :p :b . :b :r 1 .", shapes('sh:severity sh:Info ; sh:message "own"')
    for given in text(annotated), Text(compile_shapes(text(annotated)).emit("shacl"), format="turtle"):
        assert [(result.severity, result.message) for result in validate(text(data), given).results] == [
            ("Info", "own")
        ]
    assert check(shapes("sh:deactivated true"), data).results == []
    assert severities(check(shapes("sh:deactivated false"), data)) == ["Violation"]


def test_a_constraint_has_one_severity():
    with pytest.raises(ShaclcError, match="sh:severity may have only one value for a constraint"):
        check(":S sh:targetNode :a ; sh:class :C {| sh:severity sh:Info |} {| sh:severity sh:Warning |} .")


NAMED = ":S sh:property [ sh:path :name ; sh:minCount 1 ] . :T sh:class :C . :U sh:targetNode :c ; sh:class :C ."
NAMING = ":a sh:shape :S, :T, :Unknown ; :name 1 . :b sh:shape :S . :c sh:shape :U ."


@pytest.mark.parametrize("engine", ENGINES)
def test_the_data_names_its_shapes(engine):
    report = check(NAMED, NAMING, engine=engine)
    assert (failing(report), report.targets["total"]) == (["S(b)", "T(a)", "U(c)"], 4)


@pytest.mark.parametrize(
    ("choice", "invalid"),
    [({}, ["S(b)", "T(a)", "U(c)"]), ({"focus": [":a"]}, ["T(a)"]), ({"only_shapes": [":S"]}, ["S(b)"])],
)
def test_explicit_targets_are_narrowed_like_any_other(choice, invalid, tmp_path):
    load(text(NAMING), tmp_path / "store")
    with (tmp_path / "part.nt").open("w", encoding="utf-8") as stream:
        slice_data(text(NAMING), text(NAMED), **choice).write(stream)
    for data in text(NAMING), tmp_path / "store", tmp_path / "part.nt":
        assert failing(validate(data, text(NAMED), **choice)) == invalid
        assert failing(compile_shapes(text(NAMED)).validate(data, **choice)) == invalid
    assert failing(check(NAMED, NAMING, targets=[":T(:b)"])) == ["T(b)"]


def test_a_change_may_name_a_shape():
    change = check(NAMED, ":b sh:shape :S . :c a :C .", add=text(":a sh:shape :T ."), remove=text(":b sh:shape :S ."))
    assert failing(change) == ["T(a)"]
    assert [result.focus for result in change.resolved] == [f"<{EX}b>"]


def test_a_change_with_only_mild_results_conforms():
    change = check(MIXED, ":c :p :d . :d :q 1, 2 .", add=text(":a :p :b ."))
    assert (change.conforms, severities(change)) == (True, ["Debug", "Trace"])


def test_a_property_shape_that_means_sh_node_is_no_target():
    both = text(f"{NAMED} :c a :C . :V sh:targetNode :c ; sh:property [ sh:path :p ; sh:shape :T ] .")
    assert validate(both).conforms


def test_a_defective_shape_that_the_data_names_is_an_error():
    with pytest.raises(ShaclcError, match="sh:pattern is ill-formed"):
        check(':S sh:pattern "(" .', NAMING)


def test_explicit_targets_count_for_unique_values():
    report = check(":S sh:targetNode :a ; sh:uniqueValuesFor :id .", ":a :id 1 . :b :id 1 ; sh:shape :S . :c :id 1 .")
    assert failing(report) == ["S(a)", "S(b)"]


def test_a_program_gives_no_verdict_if_the_data_names_a_shape_that_it_lacks(tmp_path):
    found = run_alone("asp", tmp_path, text(NAMED), text(NAMING))
    assert not found["valid"] and not found["invalid"] and (f"<{EX}U>", f"<{EX}c>") in found["undecided"]


def test_a_program_follows_the_shapes_that_it_has(tmp_path):
    found = run_alone("asp", tmp_path, text(NAMED), text(":d sh:shape :U ."))
    assert found["invalid"] == {(f"<{EX}U>", f"<{EX}{node}>") for node in "cd"} and not found["undecided"]


def test_a_default_value_is_only_a_hint():
    assert not check(":S sh:targetNode :a ; sh:path :q ; sh:minCount 1 ; sh:defaultValue 1 .").conforms


@pytest.mark.parametrize("engine", ENGINES)
def test_a_where_target_may_share_shapes_with_its_own_shape(engine):
    shapes = """
        :Named sh:property [ sh:path :name ; sh:minCount 1 ] .
        :S sh:targetWhere :Named ; sh:targetNode :c ; sh:property [ sh:path :p ; sh:node :Named ] .
    """
    report = check(shapes, ":a :name 1 ; :p :b . :b :p :c . :c :name 1 ; :p :a . :d :name 1 .", engine=engine)
    assert (failing(report), report.targets["total"]) == (["S(a)"], 3)
    assert check(shapes, ":a :name 1 ; :p :b . :b :p :c .", focus=[":b"]).targets["total"] == 0


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize(
    "step", ["sh:node :W", "sh:qualifiedValueShape [ sh:or (:W [ sh:hasValue :e ]) ] ; sh:qualifiedMinCount 1"]
)
def test_a_recursive_condition_selects_the_nodes_that_are_valid_for_it(step, setting):
    shapes = f":W sh:class :C ; sh:property [ sh:path :p ; {step} ] . :S sh:targetWhere :W ; sh:in () ."
    data = ":a a :C ; :p :b . :b a :C ; :p :a . :c a :C ; :p :e . :d a :C . :f a :C ; :p :d ."
    valid = [node for node in "abcdef" if check(shapes, data, targets=[f":W(:{node})"], **keywords(setting)).conforms]
    assert failing(check(shapes, data, **keywords(setting))) == [f"S({node})" for node in valid]


def test_a_condition_that_needs_a_search_is_refused():
    with pytest.raises(ShaclcError, match="sh:targetWhere cannot select nodes by :W: it is recursive"):
        check(":W sh:property [ sh:path :p ; sh:not :W ] . :S sh:targetWhere :W ; sh:class :C .")


def test_a_users_component_may_have_the_name_of_a_new_one():
    shapes = COMPONENT.replace(":K ", ":MemberShapeConstraintComponent ") + ":S sh:targetNode :a ; :k 1 ."
    [result] = check(shapes).to_dict(details=True)["results"]
    assert result["message"] == "fails the constraint MemberShapeConstraintComponent"
