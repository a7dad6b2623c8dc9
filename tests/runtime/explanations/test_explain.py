"""Explanations, as users read them."""

import json

import pytest
from rdflib.namespace import RDF, SH

from magicshapes import ShaclcError, validate
from tests.runtime.reports.support import arguments, example, report_of, shaclc, why
from tests.support import EX, EXAMPLES, THOROUGH, keywords


@pytest.mark.parametrize("options", [[], ["--no-magic"], ["--engine", "clingo"], ["--semantics", "well-founded"]])
def test_a_friend_of_a_friend_lacks_a_name(capsys, options):
    status, text = shaclc(capsys, "explain", *example("violations"), "--target", "ex:PersonShape(ex:ann)", *options)
    assert status == 1
    assert text.splitlines() == [
        "ex:ann does not conform to ex:PersonShape",
        "└ ex:ann ex:knows ex:bo, which does not conform to ex:PersonShape",
        "  └ ex:bo ex:knows ex:cy, which does not conform to ex:PersonShape",
        "    └ ex:cy has no ex:name; needs at least 1",
    ]


def test_the_employer_triangle(capsys):
    status, text = shaclc(capsys, "explain", *example("paradox"), "--target", "ex:Employee(ex:bo)")
    assert status == 1
    assert text.splitlines()[:4] == [
        "ex:bo is in a paradox about ex:Employee",
        "└ ex:bo ex:employer ex:cy, which must not conform to ex:Employee",
        "  └ ex:cy ex:employer ex:al, which must not conform to ex:Employee",
        "    └ ex:al ex:employer ex:bo, which must not conform to ex:Employee "
        "(a cycle with an odd number of negations)",
    ]


def test_a_paradox_that_no_target_depends_on_is_shown(capsys):
    status, text = shaclc(capsys, "explain", *example("paradox"), "--no-magic", "-f", "json")
    assert status == 1
    explained = [(item["focus"], item["status"]) for item in json.loads(text)["explanations"]]
    assert explained == [(f"<{EX}al>", "inconsistent"), (f"<{EX}di>", "valid")]


def test_the_way_to_a_paradox(tmp_path):
    report = report_of(tmp_path, "T :- SOME q E; E :- SOME p (NOT E); T(t)?", ":t :q :a . :a :p :a .")
    assert why(report, "T", "t")[1:3] == [
        "└ :t :q :a, which must conform to E",
        "  └ :a :p :a, which must not conform to E (a cycle with an odd number of negations)",
    ]


def test_the_support_of_a_valid_target(capsys):
    status, text = shaclc(capsys, "explain", *example("conforms"))
    assert status == 0
    assert "└ ex:cy ex:knows ex:ann, which conforms to ex:PersonShape (assumed: a cycle)" in text
    assert '├ ex:bo ex:name "Bo", which is a valid xsd:string' in text


def test_a_circular_proof(capsys, tmp_path):
    status, text = shaclc(capsys, "explain", *arguments(tmp_path, "A :- SOME p A; A(a)?", ":a :p :b . :b :p :a ."))
    assert status == 1
    assert ":b :p :a, which does not conform to A (a cycle)" in text
    assert "--semantics supported" in text


def test_the_shortest_chain_is_chosen(tmp_path):
    shapes = "A :- ALL p A AND SOME name ADom; A(a)?"
    data = ":a :name 1; :p :b, :y . :b :name 1; :p :c . :c :name 1; :p :d . :y :name 1; :p :z ."
    assert why(report_of(tmp_path, shapes, data), "A", "a")[1:] == [
        "└ :a :p :y, which does not conform to A",
        "  └ :y :p :z, which does not conform to A",
        "    └ :z has no :name; needs at least 1",
    ]


def test_a_founded_proof_is_preferred_to_a_circular_one(tmp_path):
    report = report_of(tmp_path, "A :- SOME p A OR B; B :- ALL q B; A(a)?", ":a :p :a; :q :a .")
    assert why(report, "A", "a")[1:] == ["└ :a conforms to B", "  └ :a :q :a, which conforms to B (assumed: a cycle)"]


@pytest.mark.parametrize(
    ("shapes", "data", "setting", "lines"),
    [
        (
            "A :- NOT B; B :- SOME p ADom;",
            ":a :p 1 .",
            "stable/brave",
            [":a conforms to B, and must not", ":a has 1 value for :p; needs at least 1"],
        ),
        (
            "A :- MAX 1 p B; B :- ADom;",
            ":a :p 1, 2 .",
            "stable/brave",
            [
                ":a has 2 values for :p that conform to B; may have at most 1",
                ":a :p 1, which conforms to B",
                "1 is a node",
                ":a :p 2, which conforms to B",
                "2 is a node",
            ],
        ),
        (
            "A :- ALL (p/q*) (NOT c);",
            ":a :p :b . :b :q :c .",
            "stable/brave",
            [":a :p/:q* :c, which is :c, and must not"],
        ),
        ("A :- MIN 2 p c;", ":a :q 1 .", "stable/brave", [":a has no :p that is :c; needs at least 2"]),
        ("A :- SOME p (SOME q c);", ":a :p :b . :b :q :c .", "stable/brave", [":a :p :b :q :c, which is :c"]),
        (
            "A :- NOT B; B :- NOT A;",
            ":a :p 1 .",
            "well-founded",
            [":a may or may not conform to B", ":a may or may not conform to A (a cycle)"],
        ),
    ],
)
def test_statements(tmp_path, shapes, data, setting, lines):
    said = why(report_of(tmp_path, f"{shapes} A(a)?", data, **keywords(setting)), "A", "a")
    assert [line.lstrip("│├└ ") for line in said[1:] if not line.startswith("Note")] == lines


def test_anonymous_shapes_are_put_in_words(tmp_path):
    shapes = """:S sh:targetNode :a; sh:property [sh:path :p;
        sh:or ([sh:datatype xsd:date] [sh:class :C] [sh:closed true])] ."""
    assert why(report_of(tmp_path, shapes, ":a :p :b . :b :q 1 ."), "S", "a")[1:] == [
        "└ :a :p :b, which conforms to none of [datatype xsd:date], [class :C], [closed]",
        "  ├ :b is not a valid xsd:date",
        "  ├ :b is not an instance of :C",
        "  └ :b has :q, which the closed shape does not allow",
    ]


@pytest.mark.parametrize("closed", [False, True], ids=["chain", "ring"])
def test_long_chains_are_folded(tmp_path, closed):
    length = 100_000 if THOROUGH else 3_000
    data = "".join(f":n{n} :p :n{(n + 1) % length if closed else n + 1} ." for n in range(length))
    lines = why(report_of(tmp_path, "A :- ALL p A AND SOME p ADom; A(n0)?", data), "A", "n0")
    assert len(lines) < 15
    if closed:
        assert lines[-2].endswith(f"... {length - 5:,} more links ...")
        assert lines[-1].endswith(f":n{length - 1} :p :n0, which conforms to A (assumed: a cycle)")
    else:
        assert lines[-2].endswith(f"... {length - 4:,} more links ...")
        assert lines[-1].endswith(f":n{length} has no :p; needs at least 1")


def test_details_take_no_more_queries_for_more_results(tmp_path, monkeypatch):
    def queries(length):
        data = "".join(f":n{n} :p :n{n + 1} ." for n in range(length))
        report = report_of(tmp_path, "A :- ALL p A AND SOME p ADom; A(SUBJECTS p)?", data, engine="duckdb")
        database, asked = report._listing.findings.outcome.evaluator.database, []
        monkeypatch.setattr(database, "fetch", lambda query, fetch=database.fetch: asked.append(query) or fetch(query))
        for result in report.to_dict(details=True)["results"]:
            assert f":n{length} has no :p" in json.dumps(result["details"])
        return len(asked)

    assert queries(3) == queries(300)


def test_details_in_rdf():
    report = validate(EXAMPLES / "violations/data.ttl", EXAMPLES / "violations/shapes.ttl")
    assert (None, SH.detail, None) not in report.to_graph()
    graph = report.to_graph(details=True)
    assert len(list(graph.objects(None, SH.result))) == 2
    (root_cause,) = graph.objects(None, SH.result / SH.detail / SH.detail)
    fields = (RDF.type, SH.focusNode, SH.resultPath, SH.sourceConstraintComponent, SH.value)
    assert [value and str(value) for value in (graph.value(root_cause, field) for field in fields)] == [
        str(SH.ValidationResult),
        f"{EX}cy",
        f"{EX}name",
        str(SH.MinCountConstraintComponent),
        None,
    ]


def test_only_what_was_evaluated_can_be_explained(tmp_path):
    with pytest.raises(ShaclcError, match="was not evaluated"):
        why(report_of(tmp_path, "A :- ADom; A(a)?", ":a :p :b ."), "A", "b")


def test_failing_targets_come_first(capsys):
    _, text = shaclc(capsys, "explain", *example("violations"), "--max-results", 2)
    assert "ex:di does not" in text
    assert "ex:ed" not in text
    assert "... and 1 more" in text


def test_a_cause_quotes_the_users_message(tmp_path):
    shapes = ':S sh:targetNode :a; sh:node [sh:path :p; sh:minCount 1; sh:message "Give one"] .'
    assert why(report_of(tmp_path, shapes, ":a :q 1 ."), "S", "a")[1] == '└ :a has no :p; needs at least 1 - "Give one"'


def test_an_anonymous_recursive_shape_is_stated_at_each_step(tmp_path):
    shapes = ":S sh:targetNode :a; sh:property _:p . _:p sh:path :p; sh:property _:p; sh:nodeKind sh:IRI ."
    lines = why(report_of(tmp_path, shapes, ":a :p :b . :b :p 1 ."), "S", "a")
    assert [line.lstrip("└ ").split(" does not")[0] for line in lines[1:]] == [
        ":a",
        ":a :p :b, which",
        ":b :p 1, which is not an IRI",
    ]
