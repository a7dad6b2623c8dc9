"""Tests `shaclc lint`. In each case, a comment `# code` marks the line where that finding is expected, and no other."""

import json
import re
from importlib.util import find_spec
from itertools import combinations

import pytest
import rdflib

from magicshapes import ShaclcError, Text, compile_shapes, lint, validate
from magicshapes.compiler.analysis.lint.codes import CODES
from tests.runtime.reports.support import shaclc
from tests.support import CASES, ROOT, SHARED, THOROUGH, write

SHAPES, DATA = CASES / "lint" / "shapes.ttl", CASES / "lint" / "data.ttl"
PREFIXES = {
    "": "http://example.org/",
    "sh": "http://www.w3.org/ns/shacl#",
    "xsd": "http://www.w3.org/2001/XMLSchema#",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "owl": "http://www.w3.org/2002/07/owl#",
    "lint": "urn:magicshapes:lint:",
}
HEAD = "".join(f"@prefix {prefix}: <{base}> . " for prefix, base in PREFIXES.items())
needs_z3 = pytest.mark.skipif(not find_spec("z3"), reason="z3 is not installed")


def on_path(constraints, code=""):
    return f":S sh:targetClass :C ;\nsh:property [ sh:path :p ; {constraints} ] . # {code}"


def check(shapes, data=None, **options):
    found = lint(Text(HEAD + shapes), data=data and Text(HEAD + data), **options).findings
    lines = enumerate(shapes.split("\n"), 1)
    expected = {(number, code) for number, line in lines for code in line.partition(" # ")[2].split()}
    assert {(finding.line, finding.code) for finding in found} == expected, found
    return found


@pytest.mark.parametrize(
    ("constraints", "code"),
    [
        ("sh:minCount 'two'", "ill-formed"),
        ("sh:languageIn ([])  ; sh:in ('a')", "ill-formed"),
        ("sh:pattern '(' ; sh:flags :i ; sh:in ('a')", "ill-formed"),
        ("sh:minCount '1'", "nonportable"),
        ("sh:js [ sh:jsFunctionName 'f' ]", "unsupported"),
        ("sh:class rdfs:Clas", "unknown-term"),
        ("sh:datatype xsd:datetime", "unknown-datatype"),
        ("sh:datatype <https://www.w3.org/2001/XMLSchema#string>", "unknown-datatype"),
        ("sh:datatype xsd:langString", "unknown-datatype"),
        ("sh:hasValue '1'^^xsd:Integer", "unknown-datatype"),
        ("sh:datatype rdfs:Literal", "not-a-datatype"),
        ("sh:datatype :C", "not-a-datatype"),
        ("sh:datatype :celsius", ""),
        ("sh:class rdfs:Literal", "datatype-as-class"),
        ("sh:class :S", "shape-as-class"),
        ("sh:class :p", "property-as-class"),
        ("sh:node :C", "class-as-shape"),
        ("sh:or (xsd:string xsd:date)", "class-as-shape"),
        ("sh:node :Nothing", "undefined-shape"),
        ("sh:minLength 3 ; sh:maxLength 2", "contradiction"),
        ("sh:minExclusive 1 ; sh:maxInclusive 1.0", "contradiction"),
        ("sh:minInclusive 1 ; sh:maxInclusive 1.0", ""),
        ("sh:datatype xsd:date ; sh:minInclusive '2020-01-01T00:00:00'^^xsd:dateTime", "contradiction"),
        ("sh:datatype xsd:positiveInteger ; sh:maxInclusive 0", "contradiction"),
        ("sh:datatype xsd:double ; sh:maxInclusive 0", ""),
        ("sh:minInclusive '2020-13-01'^^xsd:date", "contradiction"),
        ("sh:class :D ; sh:nodeKind sh:Literal", "contradiction"),
        ("sh:datatype xsd:date ; sh:node [ sh:and ([ sh:datatype xsd:string ]) ]", "contradiction"),
        ("sh:nodeKind sh:IRI ; sh:node [ sh:property [ sh:path :q ; sh:datatype xsd:date ] ]", ""),
        ("sh:hasValue 1 ; sh:in (2 3)", "contradiction"),
        ("sh:hasValue 1, 2 ; sh:maxCount 1", "contradiction"),
        ("sh:in (1 2) ; sh:minCount 3", "contradiction"),
        ("sh:in (1 2) ; sh:datatype xsd:decimal", "contradiction"),
        ("sh:lessThan :p", "contradiction"),
        ("sh:in (1 '2') ; sh:datatype xsd:integer", "unusable-value"),
        ("sh:languageIn ('en_US')", "unusable-value"),
        ("sh:minCount 0 ; sh:maxCount 0", ""),
        ("sh:qualifiedValueShape [ sh:class :D ]", "no-effect"),
        ("sh:flags 'i'", "no-effect"),
        ("xsd:maxLength 3", "no-effect"),
        ("sh:minCount 0", "no-constraint"),
        ("sh:qualifiedMinCount 2 ; sh:qualifiedMaxCount 1", "no-effect"),
        ("sh:qualifiedMinCount 2 ; sh:qualifiedMaxCount 1 ; sh:qualifiedValueShape [ sh:class :D ]", "contradiction"),
        ("sh:uniqueLang true ; sh:datatype xsd:string", "never-fails"),
        ("sh:or ([ sh:class :D ] [])", "never-fails"),
        ("sh:pattern '[0-9]*'", "never-fails"),
        ("sh:pattern '^[0-9]*$'", ""),
        ("sh:pattern '/abc/i'", "pattern-dialect"),
        ("sh:pattern '/people/'", ""),
        (r"sh:pattern '^\\w+$'", "pattern-dialect"),
        (r"sh:pattern '^[\\w_]+$'", ""),
        ("sh:pattern '^a|b$'", "pattern-mistake"),
        ("sh:pattern '^a$|^b$'", ""),
        ("sh:pattern '^(a|b)$'", ""),
        ("sh:pattern '^[A-z]+$'", "pattern-mistake"),
        (r"sh:pattern '\bword'", "pattern-mistake"),
        (r"sh:pattern '^\\\\d+$'", "pattern-mistake"),
        ("sh:message 'is required'", "no-constraint"),
        ("sh:name 'for a form'", ""),
        ("sh:not :S", "paradox"),
        ("sh:node :S", ""),
        ("sh:minCount 1 ; sh:defaultValue 1", "changes-in-1.2"),
        ("sh:datatype xsd:date ; sh:defaultValue 1", "changes-in-1.2"),
        ("sh:datatype xsd:integer ; sh:defaultValue 1", ""),
        ("sh:minCount 2 ; sh:maxCount 1 ; sh:deactivated true", ""),
        ("sh:minCount 2 ; sh:maxCount 1 ; lint:ignore 'contradiction'", ""),
        ("sh:minCount 1 ; lint:ignore 'contradictions'", "no-effect"),
    ],
)
def test_property_shape(constraints, code):
    check(on_path(constraints, code))


@pytest.mark.parametrize(
    "shapes",
    [
        ":S sh:targetClass :C . # no-constraint",
        ":S sh:targetClass :C ; sh:class :C . # never-fails",
        ":S sh:targetClass :C ; sh:datatype xsd:string . # contradiction",
        ":S sh:targetNode :a ; sh:property [ sh:path :p ; sh:minCount 2 ],\n"
        "[ sh:path :p ; sh:maxCount 1 ] . # contradiction",
        ":S sh:targetClass :C ; sh:property [ sh:path :p ; sh:datatype xsd:date ] .\n"
        ":T sh:targetClass :C ; sh:property [ sh:path :p ; sh:class :D ] . # contradiction",
        ":S sh:property [ sh:path :p ; sh:minCount 2 ] .\n"
        ":T sh:node :S ; sh:property [ sh:path :p ; sh:maxCount 1 ] . # contradiction",
        ":S sh:or ([ sh:path :p ; sh:minCount 2 ] [ sh:path :p ; sh:maxCount 0 ]) .",
        ":S sh:or ([ sh:path :p ; sh:maxCount 0 ] [ sh:path :q ; sh:minCount 1 ]) .",
        ":S sh:or ([ sh:path :p ; sh:class :C ] [ sh:path :q ; sh:class :C ]) . # vacuous-alternative",
        ":S sh:targetSubjectsOf :p ; sh:closed true . # closed-rejects",
        ":S sh:closed true . # closed-rejects\n:T sh:node :S ; sh:property [ sh:path :p ; sh:minCount 1 ] .",
        ":S sh:targetClass :C ; sh:closed true ; sh:ignoredProperties (rdf:type) ; sh:property [ sh:path :p ] .",
        ":C a sh:NodeShape, rdfs:Class ; sh:property [ sh:path :p ; sh:class :C ] .",
        ":C a sh:NodeShape, owl:Class ; sh:nodeKind sh:IRI . # nonportable",
        ":C a rdfs:Class . :S sh:targetSubjectsOf :C ; sh:nodeKind sh:IRI . # class-as-property",
        ":C a rdfs:Class . :S sh:targetNode :C ; sh:property [ sh:path :p ; sh:minCount 1 ] . # class-as-node",
        ":C a rdfs:Class . :S sh:targetNode :C ; sh:property [ sh:path [ sh:inversePath rdf:type ] ; sh:minCount 1 ] .",
        ":S sh:targetClass :Person ; sh:property [ sh:path :p ; sh:class :Persn ] . # probable-typo",
        ":S sh:property [ sh:path :funder ; sh:class :A ], [ sh:path :funder ; sh:minCount 1 ],\n"
        "[ sh:path :founder ; sh:class :A ] .",
        ":S sh:targetClass :GroupA ; sh:property [ sh:path :p ; sh:class :GroupB ] .",
        ":S sh:targetNode :a ; sh:property [ sh:path :p ; sh:minCount 1 ] ;\n"
        "sh:or ([ sh:path :p ; sh:in (1) ] [ sh:path :q ; sh:minCount 1 ]) .",
        ":G a sh:PropertyGroup . :S sh:path :p ; sh:minCount 1 ; sh:group :H . # undefined-group",
        ":S sh:targetNode :a ; sh:severity sh:Info ; sh:property [ sh:path :p ; sh:minCount 1 ] . # no-effect",
        ":S sh:targetNode :a ; sh:class :C .\n:T sh:node :U . # unreached-shape\n:U sh:node :U ; sh:class :C .",
        ":r a sh:TripleRule ; sh:subject :a ; sh:predicate :p ; sh:object :b . # changes-in-1.2",
        ":S sh:targetNode :a ; sh:mincount 1 . # unknown-term\n:T sh:targetNode :a ; sh:mincount 1 . # unknown-term",
        ":S lint:ignore 'unknown-term' ; sh:property [ sh:path :p ; sh:mincount 1 ] ; sh:node :T .\n"
        ":T sh:property [ sh:path :p ; sh:mincount 1 ] . # unknown-term",
        ":S sh:targetClass 'C' ; sh:nodeKind sh:IRI . # ill-formed",
    ],
)
def test_shapes(shapes):
    check(shapes)


PROVED = [
    on_path(
        "sh:datatype xsd:date ; sh:minCount 1 ; sh:or ([ sh:nodeKind sh:IRI ] [ sh:datatype xsd:int ])", "contradiction"
    ),
    on_path("sh:xone ([ sh:class :D ] [ sh:class :D ])", "contradiction"),
    on_path("sh:or ([ sh:class :D ] [ sh:not [ sh:class :D ] ])", "never-fails"),
    on_path("sh:pattern '^[0-9]{5}$' ; sh:maxLength 4", "contradiction"),
]


@needs_z3
@pytest.mark.parametrize("shapes", PROVED)
def test_z3_finds_more(shapes, monkeypatch):
    (finding,) = check(shapes)
    assert "sh:minCount" not in finding.message  # it has no part in the conflict
    monkeypatch.setattr("magicshapes.runtime.jobs.analysis.lint_proofs.find_spec", lambda _: None)
    assert not lint(Text(HEAD + shapes)).findings


@pytest.mark.parametrize(
    ("path", "used", "code"),
    [
        (":birthDate", ":birthdate", "not-in-data"),
        (":birthDate", ":birhtDate", "not-in-data"),
        (":birthDate", "<https://example.org/birthDate>", "not-in-data"),
        (":birthDate", "<http://example.org#birthDate>", "not-in-data"),
        ("<http://purl.org/dc/terms/title>", "<http://purl.org/dc/elements/1.1/title>", "not-in-data"),
        ("(:a [ sh:inversePath :colour ])", ":color", "not-in-data"),
        (":birthDate", ":deathDate", ""),
        (":hasAuthor", ":author", "not-in-data"),
        (":property", "sh:property", ""),
        (":line1", ":line2", ""),
        (":issn", ":isbn", ""),
    ],
)
def test_near_misses(path, used, code):
    check(f":S sh:targetClass :C ; sh:property [ sh:path {path} ; sh:minCount 1 ] . # {code}", f":a a :C ; {used} 1 .")


def test_a_typo_of_a_long_name_that_the_shapes_also_spell_right():
    right = ":T sh:targetSubjectsOf :topologicalNode ; sh:nodeKind sh:IRI .\n"
    check(right + on_path("sh:equals :toplogicalNode", "not-in-data"), ":a :topologicalNode 1 .")


def test_terms_of_queries():
    query = "PREFIX ex: <http://example.org/> SELECT $this { $this $PATH ?v . ?v a ex:person }"
    check(on_path(f"sh:sparql [ sh:select '{query}' ]", "not-in-data"), ":a a :C, :Person .")


def test_data_that_no_target_selects():
    check(":S sh:targetClass :C ; sh:nodeKind sh:IRI . # no-focus-node", ":a a :Other .")


def test_shapes_written_for_shacl12():
    check(on_path("sh:minCount 1 ; sh:defaultValue 1"), shacl_version="1.2")


def test_no_value_passes_a_contradiction():
    """Every pair that lint calls contradictory must fail the validator for each of a pool of values."""
    constraints = """datatype xsd:integer, datatype xsd:byte, datatype xsd:string, datatype rdf:langString,
        datatype xsd:date, nodeKind sh:IRI, nodeKind sh:BlankNodeOrLiteral, nodeKind sh:BlankNode, class :D,
        minInclusive 127, minExclusive 127, maxInclusive 127.0, maxExclusive 'b', minLength 3, maxLength 2,
        languageIn ('en'), pattern '^a', in (127 'a' :d), hasValue 'a', maxCount 0"""
    values = ["127", "128", "'127'^^xsd:byte", "'a'", "'abc'", "'a'@en", "'2020-01-01'^^xsd:date", ":d", "_:d"]
    pairs = [pair for pair in combinations(constraints.split(","), 2) if len({each.split()[0] for each in pair}) == 2]
    lines = [f":S{n} sh:path :p ; sh:{a.strip()} ; sh:{b.strip()} ." for n, (a, b) in enumerate(pairs)]
    findings = lint(Text(HEAD + "\n".join(lines))).findings
    flagged = sorted({finding.line - 1 for finding in findings if finding.code == "contradiction"})
    assert len(flagged) > 50
    flagged = flagged if THOROUGH else flagged[::2]
    shapes = "".join(f"{lines[n]} :S{n} sh:targetSubjectsOf :p ." for n in flagged)
    data = "".join(f":n{n} :p {value} ." for n, value in enumerate(values)) + ":d a :D . _:d a :D ."
    results = validate(Text(HEAD + data), Text(HEAD + shapes)).results
    assert len({(result.source_shape, result.focus) for result in results}) == len(flagged) * len(values)


def test_the_library_profile():
    lines = enumerate(SHAPES.read_text().split("\n"), 1)
    marked = {number for number, line in lines if re.search(r"# M\d|rooom", line)}
    assert {finding.line for finding in lint(SHAPES, data=DATA).findings} == marked


@pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is missing")
def test_nothing_in_the_benchmark():
    files = [*(SHARED / "bench").glob("*.ttl"), *(SHARED / "bench").glob("*.shapes")]
    assert files
    assert [finding for file in files for finding in lint(file).findings] == []


def test_abstract_syntax(tmp_path):
    shapes = write(tmp_path, "a.shapes", "A :- SOME p NOT A;\nB :- Missing;\nA(ann)?\n")
    assert {(each.code, each.line) for each in lint(shapes).findings} == {("paradox", None), ("undefined-shape", 2)}


def test_graphs_in_memory():
    graph = rdflib.Graph().parse(data=HEAD + on_path("sh:minCount 2 ; sh:maxCount 1"), format="turtle")
    findings = lint(graph, data=rdflib.Graph().parse(data=HEAD + ":a a :c .", format="turtle")).findings
    assert {finding.code for finding in findings} == {"contradiction", "not-in-data", "no-focus-node"}


def test_validation_warns_of_what_lint_finds():
    shapes = Text(HEAD + on_path("sh:mincount 1"))
    (finding,), (warning,) = lint(shapes).findings, compile_shapes(shapes).warnings
    assert warning == f"{finding.file}:2: {finding.message}"


def test_exit_status(tmp_path, capsys):
    warns = write(tmp_path, "warns.ttl", HEAD + on_path("sh:flags 'i'"))
    assert shaclc(capsys, "lint", SHAPES)[0] == 1
    assert shaclc(capsys, "lint", warns)[0] == 0
    assert shaclc(capsys, "lint", warns, "--strict")[0] == 1
    assert shaclc(capsys, "lint", warns, "--strict", "--ignore", "no-effect")[:2] == (0, "No findings\n")
    assert shaclc(capsys, "lint", write(tmp_path, "broken.ttl", ":a :b"))[0] == 2
    with pytest.raises(ShaclcError, match="there is no code 'nothing'"):
        lint(warns, ignore="nothing")


def test_formats(tmp_path, capsys):
    outputs = ["-o", tmp_path / "a.json", "-o", tmp_path / "a.sarif", "-o", "-"]
    text = shaclc(capsys, "lint", SHAPES, "--data", DATA, *outputs)[1]
    findings = json.loads((tmp_path / "a.json").read_text())["findings"]
    assert findings == lint(SHAPES, data=DATA).to_dict()["findings"]
    assert text.split("\n")[:-2] == ["{file}:{line}: {level}: {message} [{code}]".format(**each) for each in findings]
    (run,) = json.loads((tmp_path / "a.sarif").read_text())["runs"]
    places = [(each["ruleId"], each["locations"][0]["physicalLocation"]["region"]) for each in run["results"]]
    assert places == [(each["code"], {"startLine": each["line"]}) for each in findings]
    assert {rule["id"] for rule in run["tool"]["driver"]["rules"]} == {each["code"] for each in findings}


def test_the_manual_has_every_code():
    rows = re.findall(r"^\| `([\w.-]+)` \| (error|warning) \|", (ROOT / "docs" / "lint.md").read_text(), re.MULTILINE)
    assert dict(rows) == {name: code.level for name, code in CODES.items()}
