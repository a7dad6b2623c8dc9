"""Triple terms and text directions, from the files to the reports."""

import pytest

from magicshapes import ShaclcError, Text, load, validate
from magicshapes.cli import run
from magicshapes.compiler.rdf.terms import RDF, SH, blank_nodes_in, literal, map_blank_nodes, split_literal
from tests.runtime.reading.support import read
from tests.support import ENGINES, EX, turtle, write

TERM = f'<<( _:d1_b <{EX}q> <<( <{EX}a> <{EX}q> "1 _:x"@en--ltr )>> )>>'
DIRECTED, TAGGED, IRI = '"a"@en--rtl', '"a"@en', f"<{EX}b>"
VALUES = {TERM, DIRECTED, TAGGED, IRI}
DATA = turtle(':a :p <<( _:b :q <<( :a :q "1 _:x"@EN--ltr )>> )>>, "a"@en--rtl, "a"@en, :b .')


def shapes(constraint):
    return Text(turtle(f":S sh:targetNode :a ; sh:property [ sh:path :p ; {constraint} ] ."))


def test_the_parts_of_terms():
    parts = split_literal(DIRECTED)
    assert (parts.datatype, parts.tag, parts.direction, literal(*parts)) == (RDF.dirLangString, "en", "rtl", DIRECTED)
    assert blank_nodes_in(TERM) == ["_:d1_b"]
    assert map_blank_nodes(TERM, str.upper) == TERM.replace("_:d1_b", "_:D1_B")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("constraint", "passing"),
    [
        ("sh:nodeKind sh:IRI", {IRI}),
        ("sh:nodeKind sh:TripleTerm", {TERM}),
        ("sh:nodeKind sh:Literal", {DIRECTED, TAGGED}),
        (f"sh:datatype {RDF.langString}", {TAGGED}),
        (f"sh:datatype {RDF.dirLangString}", {DIRECTED}),
        ('sh:languageIn ("en")', {DIRECTED, TAGGED}),
        ('sh:languageIn ("*")', {DIRECTED, TAGGED}),
        ('sh:languageIn ("en-" "en--rtl" "rtl")', set()),
        ("sh:minLength 1", VALUES - {TERM}),
        ("sh:maxLength 500", VALUES - {TERM}),
        ('sh:pattern "a"', VALUES - {TERM}),
        ('sh:minInclusive ""', set()),
        ('sh:in ("a"@en--rtl "a"@en--ltr)', {DIRECTED}),
        ("sh:uniqueLang true", VALUES),
    ],
)
def test_tests_on_terms(engine, constraint, passing):
    report = validate(Text(DATA), shapes(constraint), engine=engine)
    assert {result.value for result in report.results} == VALUES - passing


def test_a_store_carries_them(tmp_path):
    load(Text(DATA), tmp_path / "store")
    assert {result.value for result in validate(tmp_path / "store", shapes("sh:in ()")).results} == VALUES


def report_as(tmp_path, name):
    paths = write(tmp_path, "s.ttl", shapes("sh:in ()").content), write(tmp_path, "d.ttl", DATA)
    return run(["validate", "-s", *map(str, paths), "-o", str(tmp_path / name)])


@pytest.mark.parametrize("name", ["report.ttl", "report.nt", "report.rdf"])
def test_reports_in_rdf_read_back(tmp_path, name):
    assert report_as(tmp_path, name) == 1
    values = {value for _, predicate, value in read(tmp_path / name) if predicate == SH.value}
    assert {value.replace("d1_d1_", "d1_") for value in values} == VALUES


def test_the_text_report_shortens_the_inside_of_a_triple_term(tmp_path):
    report_as(tmp_path, "report.txt")
    assert '<<( _:d1_b :q <<( :a :q "1 _:x"@en--ltr )>> )>>' in (tmp_path / "report.txt").read_text()


def test_what_cannot_hold_them_says_so(tmp_path, capsys):
    assert report_as(tmp_path, "report.jsonld") == 2
    assert "JSON-LD cannot hold RDF 1.2 triple terms" in capsys.readouterr().err
    for allowed, what in ("sh:Literal", "triple terms"), ("sh:TripleTerm", "text directions"):
        with pytest.raises(ShaclcError, match=f"rdflib cannot hold RDF 1.2 {what}"):
            validate(Text(DATA), shapes(f"sh:nodeKind {allowed}")).to_graph()


def test_rdf_xml_has_them_too(tmp_path):
    text = f"""<rdf:RDF xmlns:rdf="{RDF.base}" xmlns="u:" xmlns:its="http://www.w3.org/2005/11/its" rdf:version="1.2">
      <rdf:Description rdf:about="u:a"><p rdf:parseType="Triple">
        <rdf:Description rdf:nodeID="b"><q xml:lang="ar" its:dir="rtl">x</q></rdf:Description></p>
      <p xml:lang="" its:dir="rtl" rdf:annotation="u:r">y</p></rdf:Description></rdf:RDF>"""
    assert set(read(write(tmp_path, "a.rdf", text))) == {
        ("<u:a>", "<u:p>", '<<( _:d1_b <u:q> "x"@ar--rtl )>>'),
        ("<u:a>", "<u:p>", '"y"'),
        ("<u:r>", RDF.reifies, '<<( <u:a> <u:p> "y" )>>'),
    }
