"""The report formats and the options that shape them."""

import csv
import io
import json
from xml.etree import ElementTree

import pytest
import rdflib
from rdflib.compare import isomorphic

from magicshapes import ShaclcError, validate
from magicshapes.runtime.reports.formats.text import write_text
from tests.support import EXAMPLES

from .support import arguments, example, report_of, shaclc

SEVERITIES = """
:S sh:targetSubjectsOf :p;
  sh:property [sh:path :i; sh:minCount 1; sh:severity sh:Info], [sh:path :w; sh:minCount 1; sh:severity sh:Warning],
    [sh:path :v; sh:minCount 1] .
:Idle sh:targetClass :Nothing .
:Fine sh:targetNode :a .
"""
FIVE_FAILING = "".join(f":n{n} :p 1 ." for n in range(5))
HOSTILE = r"""=cmd|\"x\";=1 </script><b id=\"x\">&amp; ]]> \u001B[31m\u0000 $data é"""


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    return report_of(tmp_path_factory.mktemp("mixed"), SEVERITIES, FIVE_FAILING)


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    shapes = f':S sh:targetNode :a; sh:property [sh:path :p; sh:class :C; sh:message "{HOSTILE}"] .'
    return report_of(tmp_path_factory.mktemp("hostile"), shapes, f':a :p "{HOSTILE}" .')


def test_text(mixed):
    lines = mixed.render().replace(mixed._listing.origins.data_names[0], "data.ttl").splitlines()
    assert lines[0] == "Does not conform: 6 targets, 5 invalid; 5 violations, 5 warnings, 5 infos"
    assert lines[2:9] == [
        ":S: 5 targets, 5 invalid",
        "  5 violations: sh:minCount on :v",
        "    has no :v; needs at least 1",
        "    - :n0 (data.ttl:2)",
        "    - :n1 (data.ttl:2)",
        "    - :n2 (data.ttl:2)",
        "    ... and 2 more",
    ]
    assert {":Fine: 1 target, valid", "1 shape matched no node: :Idle"} <= set(lines)


def test_a_terminal_gets_colour_and_wrapping(mixed):
    def text(**options):
        write_text(mixed._listing.with_options(**options), stream := io.StringIO())
        return stream.getvalue()

    assert "\x1b" not in text()
    assert text(colour=True).startswith("\x1b[1;31mDoes not conform")
    assert max(len(line) for line in text(width=40).splitlines() if "data.ttl" not in line) <= 40


@pytest.mark.parametrize("details", [False, True])
@pytest.mark.parametrize("report", ["mixed", "hostile"])
def test_json_is_the_dictionary(request, report, details):
    report = request.getfixturevalue(report)
    written = json.loads(report.render("json", details=details))
    assert written == report.to_dict(details=details)
    assert " ".join(written) == "conforms status semantics mode partial engines targets relevant_nodes results warnings"
    keys = "focus target_shape source_shape component path value severity message" + " details" * details
    assert {" ".join(result) for result in written["results"]} == {keys}


@pytest.mark.parametrize(("limit", "listed"), [(0, ""), (1, "V"), (4, "VVWI"), (99, "VVVVVWWWWWIIIII")])
def test_max_results_limits_the_list_and_not_the_counts(mixed, limit, listed):
    written = json.loads(mixed.render("json", max_results=limit))
    assert "".join(result["severity"][0] for result in written["results"]) == listed
    assert (written["total_results"], written["targets"]["invalid"], written["conforms"]) == (15, 5, False)
    assert mixed.render(max_results=limit).count("    - ") == len(listed)
    assert ElementTree.fromstring(mixed.render("junit", max_results=limit)).get("failures") == "3"


@pytest.mark.parametrize(
    ("data", "flag", "status"),
    [
        (":v 1; :w 1", "--allow-infos", 0),
        (":v 1", "--allow-infos", 1),
        (":v 1", "--allow-warnings", 0),
        (":w 1", "--allow-warnings", 1),
    ],
)
def test_allowed_severities(capsys, tmp_path, data, flag, status):
    found, text = shaclc(capsys, "validate", *arguments(tmp_path, SEVERITIES, f":a :p 1; {data} ."), flag, "-f", "json")
    assert (found, json.loads(text)["conforms"]) == (status, not status)
    assert json.loads(text)["results"]


def test_allowing_warnings_hides_no_paradox(tmp_path):
    shapes = ":S sh:targetNode :a; sh:severity sh:Warning; sh:not :S ."
    assert report_of(tmp_path, shapes, ":a :p 1 .", allow_warnings=True).status == "inconsistent"


def test_an_undecided_run_fails_in_every_format(tmp_path):
    shapes = "A :- NOT B; B :- NOT A; A(a)? B(a)?"
    report = report_of(tmp_path, shapes, ":a :p 1 .", allow_warnings=True, timeout=0)
    assert report.status == "undecided"
    assert report.render().startswith("Undecided: 2 targets, 2 undecided")
    assert ElementTree.fromstring(report.render("junit")).get("errors") == "1"
    assert "the time ran out" in report.explain(*next(iter(report.assignment)))


def test_junit(mixed):
    root = ElementTree.fromstring(mixed.render("junit"))
    counts = {suite.get("name"): (suite.get("tests"), suite.get("failures"), suite.get("skipped")) for suite in root}
    assert counts == {":S": ("3", "3", "0"), ":Idle": ("1", "0", "1"), ":Fine": ("1", "0", "0")}


def test_users_text_stays_text(hostile):
    (result,) = hostile.results
    assert result.message.startswith("=cmd")
    (row,) = csv.DictReader(io.StringIO(hostile.render("csv")))
    spelt = result.message.replace("\0", "\\u0000").replace("\x1b", "\\u001B")
    assert (row["message"], row["value"]) == ("'" + spelt, result.value)
    assert '</script><b id="x">&amp; ]]>' in ElementTree.fromstring(hostile.render("junit")).find(".//failure").text
    assert "\x1b" not in hostile.render()
    assert hostile.render("html").count("</script>") == 2


@pytest.mark.parametrize(
    ("name", "parser"), {"turtle": "ttl", "ntriples": "nt", "rdfxml": "xml", "jsonld": "json-ld"}.items()
)
def test_rdf_is_the_graph(mixed, name, parser):
    assert isomorphic(rdflib.Graph().parse(data=mixed.render(name), format=parser), mixed.to_graph())


def test_unknown_format(mixed):
    with pytest.raises(ShaclcError, match="choose from text"):
        mixed.render("pdf")


@pytest.mark.parametrize(
    ("suffix", "start"), [("html", "<!DOCTYPE"), ("xml", "<?xml"), ("csv", '"focus"'), ("x", "Does")]
)
def test_the_suffix_chooses_the_format(capsys, tmp_path, suffix, start):
    assert shaclc(capsys, "validate", *example("violations"), "-o", tmp_path / f"r.{suffix}") == (1, "")
    assert (tmp_path / f"r.{suffix}").read_text("utf-8").startswith(start)


@pytest.mark.parametrize(
    ("locale", "options", "wanted"),
    [
        ("de_AT.UTF-8", [], "German"),
        ("C", [], "English"),
        ("de_AT.UTF-8", ["--language", "pt-BR"], "Brazilian"),
        ("de_AT.UTF-8", ["-f", "json"], "English"),
    ],
)
def test_the_users_language(capsys, tmp_path, monkeypatch, locale, options, wanted):
    monkeypatch.setenv("LANGUAGE", locale)
    shapes = (
        ':S sh:targetNode :a; sh:class :C; sh:message "Portuguese"@pt, "German"@de, "English"@en, "Brazilian"@pt-BR .'
    )
    assert wanted in shaclc(capsys, "validate", *arguments(tmp_path, shapes, ":a :p 1 ."), *options)[1]


MESSAGES = {
    "sh:minCount 3": "has 2 values for :p; needs at least 3",
    "sh:maxCount 0": "has 2 values for :p; may have at most 0",
    "sh:qualifiedValueShape [sh:maxInclusive 1]; sh:qualifiedMinCount 2": (
        "has 1 value for :p that conforms to [maxInclusive 1]; needs at least 2"
    ),
    "sh:qualifiedValueShape :T; sh:qualifiedMaxCount 1": "has 2 values for :p that conform to :T; may have at most 1",
    "sh:nodeKind sh:BlankNodeOrIRI": "is not an IRI or a blank node",
    "sh:minExclusive 1": "is not greater than 1",
    'sh:pattern "x"; sh:flags "i"': "does not match the pattern /x/i",
    "sh:in (1 :b)": "is not one of 1, :b",
    "sh:hasValue :b": "lacks the value :b for :p",
    "sh:equals :q": "is a value of only one of :p and :q",
    "sh:not [sh:datatype xsd:integer]": "conforms to [datatype xsd:integer], and must not",
    "sh:xone (:T [sh:minLength 1])": "does not conform to exactly one of :T, [minLength 1]",
    "sh:node [sh:property [sh:path :q; sh:minCount 1]]": "does not conform to [:q minCount 1]",
}


def test_plain_messages(tmp_path):
    shapes = "".join(f":S{n} sh:targetNode :a; sh:path :p; {text} ." for n, text in enumerate(MESSAGES))
    results = report_of(tmp_path, f"{shapes} :T a sh:NodeShape .", ":a :p 1, 2 .").results
    assert {result.message for result in results} == set(MESSAGES.values())


def test_disjoint_siblings_are_mentioned(tmp_path):
    shapes = """:S sh:targetNode :a; sh:property [sh:path :p; sh:qualifiedValueShape :U; sh:qualifiedMinCount 1],
        [sh:path :p; sh:qualifiedValueShape :T; sh:qualifiedMinCount 1; sh:qualifiedValueShapesDisjoint true] ."""
    (result,) = report_of(tmp_path, shapes, ":a :p 1 .").results
    assert result.message == "has no :p that conforms to :T and to no sibling shape; needs at least 1"


def test_the_assignment_file(capsys, tmp_path):
    shaclc(
        capsys, "validate", *arguments(tmp_path, "A :- SOME p A; A(a)?", ":a :q 1 ."), "--assignment", tmp_path / "a"
    )
    assert (tmp_path / "a").read_text() == "<http://example.org/A>\t<http://example.org/a>\tfalse\n"


def test_rdfxml_spells_out_what_xml_cannot_hold(tmp_path):
    shapes = r':S sh:targetNode :a; sh:class :C; sh:message "a\u0001\b\uFFFF\r\n\tb" .'
    graph = rdflib.Graph().parse(data=report_of(tmp_path, shapes, "").render("rdfxml"), format="xml")
    assert list(map(str, graph.objects(None, rdflib.SH.resultMessage))) == ["a\\u0001\\u0008\\uFFFF\r\n\tb"]


@pytest.mark.parametrize("style", ["turtle", "ntriples", "rdfxml", "jsonld", "junit", "sarif", "html", "json"])
def test_what_was_not_run_is_in_the_report(tmp_path, style):
    rule = "sh:rule [a sh:TripleRule; sh:subject sh:this; sh:predicate :p; sh:object 1]"
    report = report_of(tmp_path, f":S sh:targetNode :a; sh:nodeKind sh:IRI; {rule} .", ":a :q 1 .")
    assert "sh:rule is not run" in report.render(style)


def test_a_pass_that_checked_nothing_says_so(tmp_path):
    report = report_of(tmp_path, ":S sh:targetClass :Absent; sh:class :C .", ":a :p 1 .")
    assert (report.conforms, report.render().splitlines()[0]) == (True, "Nothing was checked: 0 targets")
    assert "<title>Nothing was checked" in report.render("html")


def test_many_valid_shapes_share_a_line(tmp_path):
    shapes = "".join(f":V{n} sh:targetNode :a; sh:nodeKind sh:IRI ." for n in range(60))
    report = report_of(tmp_path, shapes + ":S sh:targetNode :a; sh:class :C .", "")
    assert report.render().splitlines()[-1] == "60 shapes with 60 targets are valid: :V0, :V1, :V2, :V3, :V4, ..."
    assert len(report.render().splitlines()) < 10
    assert ":V59: 1 target, valid" in report.render(details=True)


@pytest.mark.parametrize("keywords", [{"magic": False}, {"targets": ["ex:Employee(ex:al)", "ex:Employee(ex:bo)"]}])
def test_a_paradox_has_one_name_and_a_remedy(keywords):
    text = validate(EXAMPLES / "paradox" / "data.ttl", EXAMPLES / "paradox" / "shapes.ttl", **keywords).render()
    assert text.startswith("Paradox: ")
    assert "ex:cy ex:employer ex:al" in text
    assert "remove or change a triple" in text
    assert ("No target depends on the paradox" in text) == ("magic" in keywords)
    assert not [word for word in ("nconsistent", "verdict", "violation", "--partial") if word in text]


def test_a_notebook_gets_html_in_which_text_stays_text(hostile):
    html = hostile._repr_html_()
    assert "Does not conform" in html
    assert "&lt;/script&gt;&lt;b id=" in html
    assert "<b " not in html
    assert "\x1b" not in html
