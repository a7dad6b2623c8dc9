import pyoxigraph
import pytest

from magicshapes.compiler.frontends.compact import read_compact
from magicshapes.compiler.rdf.terms import OWL, RDF, SH
from magicshapes.compiler.support.errors import Diagnostics, ShaclcError
from tests.support import SHARED, needs_shared

BASE = "urn:x-base:default"
PREFIX = "PREFIX ex: <http://e/>\n"
TURTLE_PREFIXES = f"""{PREFIX} PREFIX sh: <{SH.base}> PREFIX rdf: <{RDF.base}>
    PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>"""


def read(text, base=""):
    return read_compact("f.shaclc", text, base, "c")


def canonical(turtle):
    dataset = pyoxigraph.Dataset(pyoxigraph.parse(turtle, pyoxigraph.RdfFormat.TURTLE, base_iri=BASE))
    dataset.canonicalize(pyoxigraph.CanonicalizationAlgorithm.UNSTABLE)
    return sorted(map(str, dataset))


def graph_of(document):
    return canonical("".join(f"{s} {p} {o} .\n" for s, p, o in document.triples))


@needs_shared
def test_w3c_pairs_are_isomorphic():
    sources = sorted((SHARED / "w3c/compact").glob("*.shaclc"))
    assert len(sources) >= 32
    for source in sources:
        expected = canonical(source.with_suffix(".ttl").read_text())
        assert graph_of(read(source.read_text(), BASE)) == expected, source.name


@pytest.mark.parametrize(
    ("body", "turtle"),
    [
        ("in=[] .", "sh:in ()"),
        ("in=[1 -2.5 1e3 .5 true 'a'@EN-gb ex:a] .", "sh:in (1 -2.5 1e3 .5 true 'a'@en-gb ex:a)"),
        ("hasValue=1.closed=true.class=ex:C.", "sh:hasValue 1; sh:closed true; sh:class ex:C"),
        ('message="""a\n"b" \\u00e9""" .', r'sh:message "a\n\"b\" é"'),
        ("hasValue='a'^^xsd:string .", "sh:hasValue 'a'"),
        (r"targetNode=ex:a\/b%20c:-d targetNode=ex: .", "sh:targetNode <http://e/a/b%20c:-d>, <http://e/>"),
        ("!in=[1] .", "sh:not [sh:in (1)]"),
        ("ex:p xsd:date .", "sh:property [sh:path ex:p; sh:datatype xsd:date]"),
        ("ex:p @ex: @<http://e/T> .", "sh:property [sh:path ex:p; sh:node ex:, ex:T]"),
        ("ex:p message='m' @ex:T .", "sh:property [sh:path ex:p; sh:message 'm'; sh:node ex:T]"),
        ("ex:p in=[1] [0..0] .", "sh:property [sh:path ex:p; sh:in (1); sh:maxCount 0]"),
        ("ex:p*[2..*] .", "sh:property [sh:path [sh:zeroOrMorePath ex:p]; sh:minCount 2]"),
        ("^ex:p+ .", "sh:property [sh:path [sh:inversePath [sh:oneOrMorePath ex:p]]]"),
        ("(ex:p/ex:q)/ex:r .", "sh:property [sh:path ((ex:p ex:q) ex:r)]"),
        (
            "ex:p IRIOrLiteral|!{ closed=false . } .",
            "sh:property [sh:path ex:p; sh:or ([sh:nodeKind sh:IRIOrLiteral] [sh:not [sh:node [sh:closed false]]])]",
        ),
        (
            "ex:p qualifiedValueShape=ex:T qualifiedMinCount=1 .",
            "sh:property [sh:path ex:p; sh:qualifiedValueShape ex:T; sh:qualifiedMinCount 1]",
        ),
    ],
)
def test_production_rules(body, turtle):
    expected = canonical(f"{TURTLE_PREFIXES} ex:S a sh:NodeShape; {turtle} .")
    assert graph_of(read(f"{PREFIX}shape ex:S {{ {body} }}")) == expected


def test_relative_iris_follow_the_latest_base():
    document = read("IMPORTS <i> BASE <../b/c> PREFIX : <#> shape :S -> <../C> <> {}", "http://e/a/f")
    assert set(document.triples) == {
        ("<http://e/b/c#S>", RDF.type, SH.NodeShape),
        ("<http://e/b/c#S>", SH.targetClass, "<http://e/C>"),
        ("<http://e/b/c#S>", SH.targetClass, "<http://e/b/c>"),
        ("<http://e/b/c>", RDF.type, OWL.Ontology),
        ("<http://e/b/c>", OWL.imports, "<http://e/a/i>"),
    }
    assert document.prefixes[""] == "http://e/b/c#"


def test_triples_know_their_lines_and_blank_labels_count_up():
    document = read(f"{PREFIX}shape ex:S {{\n ex:p\n [1..*] .\n ex:q\n {{}} .\n}}")
    assert [(triple[0], triple[1], document.locate(triple).line) for triple in document.triples] == [
        ("<http://e/S>", RDF.type, 2),
        ("<http://e/S>", SH.property, 3),
        ("_:c0", SH.path, 3),
        ("_:c0", SH.minCount, 4),
        ("<http://e/S>", SH.property, 5),
        ("_:c1", SH.path, 5),
        ("_:c1", SH.node, 6),
    ]


def test_a_second_hash_is_a_slip():
    text = "shape <http://e/a#b#c> {}"
    assert read(text).triples[0][0] == "<http://e/a#b#c>"
    with pytest.raises(ShaclcError, match="more than one '#'"):
        read_compact("f", text, "", "c", Diagnostics(strict=True))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("shape ex:S {", "2:13: found the end, expected '!', '}', a parameter or a path"),
        ("shape ex:S { closed= . }", "2:22: found '.', expected '[' or a value"),
        ("shape ex:S { clased=true . }", "2:14: 'clased' is not a parameter of a node shape; did you mean 'closed'?"),
        ("shape ex:S { uniqueLang=true . }", "2:14: 'uniqueLang' is not a parameter of a node shape"),
        ("shape ex:S { ex:p minCount=1 . }", "2:19: 'minCount' is not a parameter of a property shape; write counts"),
        ("shape ex:S { ex:p [-1..2] . }", "2:20: found '-1', expected a whole number"),
        ("shape ex:S { ex:p [0..99999999999] . }", "2:23: '99999999999' is too large"),
        ("shape ex:S { ex:p @exx:T . }", "2:19: the prefix 'exx:' is not declared; did you mean 'ex:'?"),
        ("shape <S> {}", "2:7: '<S>' is a relative IRI"),
        ("shape <http://e/a b> {}", "2:7: this IRI holds a space"),
        ("IMPORTS <http://e/g>", "2:9: IMPORTS needs a BASE"),
        ("shape ex:S {} PREFIX a: <a:>", "2:15: found 'PREFIX', expected 'shape', 'shapeClass' or the end"),
        ("shape ex:S " + "{ ex:p " * 101 + "{}" + " . }" * 101, "2:712: this is nested more than 100 levels deep"),
        ("shape ex:S { " + "^(" * 5000 + "ex:p" + ")" * 5000 + " . }", "2:212: this is nested more than 100"),
    ],
    ids=lambda text: text[:40],
)
def test_errors_name_place_and_cause(text, message):
    with pytest.raises(ShaclcError) as error:
        read(PREFIX + text)
    assert str(error.value).startswith(f"f.shaclc:{message}")


def test_the_deepest_nesting_allowed_is_read():
    document = read(PREFIX + "shape ex:S " + "{ ex:p IRI|!" * 99 + "{}" + " . }" * 99)
    assert sum(predicate == SH.node for _, predicate, _ in document.triples) == 99
