"""What pySHACL accepts beyond the standards, against pySHACL itself where that is installed."""

import logging

import pytest
import rdflib
from rdflib.namespace import OWL, RDF, SH

import magicshapes
from magicshapes import ShaclcError
from magicshapes.pyshacl import Validator, shacl_rules, validate
from tests.support import EX, turtle, write

from .test_functions import DATA, SHAPES, essence, graph

pytestmark = pytest.mark.filterwarnings("ignore")

E = rdflib.Namespace(EX)
WITH_OWL = f"@prefix owl: <{OWL}> . "


@pytest.fixture(scope="module")
def pyshacl():
    return pytest.importorskip("pyshacl", reason="pySHACL is not installed")


@pytest.fixture
def agreed(pyshacl):
    """Validate with both, and give the focus nodes of the results that they agree on."""

    def check(data, shapes, **keywords):
        ours = essence(validate(data, shacl_graph=shapes, **keywords))
        assert ours == essence(pyshacl.validate(data, shacl_graph=shapes, **keywords))
        return [row[0].removeprefix(EX) for row in ours[1]]

    return check


def select(pattern, rest=""):
    return turtle(f':S sh:targetSubjectsOf :p; sh:sparql [ sh:select """SELECT $this {{ {pattern} }}"""; {rest} ] .')


@pytest.mark.parametrize(
    ("shape", "foci"),
    [
        ("sh:targetNode :a; sh:property [sh:path :p; sh:class :C]", ["a"]),
        ("sh:targetClass :C; sh:nodeKind sh:IRI", ["x"]),
        ("sh:targetNode :a; sh:property [sh:path (:p [sh:zeroOrMorePath owl:sameAs]); sh:maxCount 2]", []),
        (
            'sh:targetNode :a; sh:sparql [sh:select "SELECT DISTINCT $this { ?v a :C FILTER isLiteral(?v) }"]',
            ["a"],
        ),
    ],
)
@pytest.mark.parametrize("keywords", [{}, {"inference": "rdfs"}, {"advanced": True}], ids=str)
def test_a_graph_that_owlrl_has_expanded(agreed, shape, foci, keywords):
    owlrl = pytest.importorskip("owlrl", reason="owlrl is not installed")
    data = graph(turtle(':p rdfs:range :C . :a :p "x", :b .'))
    owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand(data)
    assert (rdflib.Literal("x"), RDF.type, E.C) in data
    assert agreed(data, turtle(f"{WITH_OWL} :S {shape} ."), **keywords) == foci
    assert set(shacl_rules(data, shacl_graph=SHAPES)) == set(data)


@pytest.mark.parametrize("name", ["a b", "a<b>", 'a"b', "a\\b"])
def test_an_iri_that_rdf_forbids(name):
    odd, data, shapes = E[name], rdflib.Graph(), graph(turtle(':S sh:targetSubjectsOf :p; sh:pattern "/c$" .'))
    data += [(odd, E.p, odd), (E.c, E.p, odd), (E.c, odd, odd)]
    shapes += [(E.T, SH.targetNode, odd), (E.T, SH.hasValue, odd)]
    conforms, report, _ = validate(data, shacl_graph=shapes, meta_shacl=True)
    assert (conforms, list(report.objects(None, SH.focusNode))) == (False, [odd])
    assert [validate(data, shacl_graph=shapes, focus_nodes=[node])[0] for node in (odd, E.c)] == [False, True]
    with pytest.raises(ShaclcError, match="is not an IRI"):
        magicshapes.validate(data, graph(SHAPES))


def test_a_relative_namespace_stays_relative(agreed):
    declaration = 'sh:prefixes [ sh:declare [ sh:prefix "ro"; sh:namespace "./"^^xsd:anyURI ] ]'
    data = graph(turtle(":a :p 1 . :b :p 2 ."))
    data.add((E.a, E.p, rdflib.URIRef("./x")))
    assert agreed(data, graph(select(f"$this <{EX}p> ro:x", declaration))) == ["a"]
    assert agreed(data, graph(select(f"$this <{EX}p> <./x>"))) == ["a"]


@pytest.mark.parametrize("form", [graph, str])
def test_prefixes_that_the_data_or_rdflib_binds(agreed, form):
    shapes = form(select("$this my:q ?v"))
    for namespace, foci in [("urn:one:", ["a"]), ("urn:two:", ["b"])]:  # the compiled shapes are remembered
        data = form(turtle(f"@prefix my: <{namespace}> . :a :p 1; <urn:one:q> 1 . :b :p 1; <urn:two:q> 1 ."))
        assert agreed(data, shapes) == foci
        assert agreed(data, form("@prefix my: <urn:other:> . " + select("$this my:q ?v"))) == foci
    data = form(turtle(f":a :p 1; <{rdflib.FOAF.name}> 1 . :b :p 1 ."))
    assert agreed(data, form(select("$this foaf:name ?v"))) == ["a"]
    with pytest.raises(ShaclcError, match="prefix my:"):
        validate(data, shacl_graph=shapes)


def test_a_prefix_of_the_ontology_serves_a_rule():
    rule = 'sh:rule [a sh:SPARQLRule; sh:construct "CONSTRUCT { $this my:q 1 } {}"]'
    ontology = "@prefix my: <urn:my:> . " + turtle("my:q rdfs:label 'q' .")
    expanded = shacl_rules(DATA, shacl_graph=turtle(f":S sh:targetNode :a; {rule} ."), ont_graph=ontology)
    assert (E.a, rdflib.URIRef("urn:my:q"), None) in expanded


@pytest.mark.parametrize(
    ("test", "foci"),
    [
        (r"REGEX(?v, '^\\\\w+$')", ["a"]),
        (r"REGEX(?v, '\\\\W')", ["b"]),
        (r"regex(?v, CONCAT('^A[', '\\\\w]B'), 'i')", ["a"]),
        (r"REGEX(?v, '(?P<x>a)_(?!(?P=x))')", ["a"]),
        (r"REPLACE(?v, '\\\\w', '') = ''", ["a"]),
        (r"REPLACE(?v, '(\\\\w+)b', '$1') = 'a_'", ["a"]),
        (r"REPLACE(?v, '(\\\\w+)b', '\\\\1') = 'a_'", ["a"]),
    ],
)
def test_the_patterns_of_a_query_are_pythons(agreed, test, foci):
    assert agreed(turtle(':a :p "a_b" . :b :p "a+b" .'), select(f"$this :p ?v FILTER ({test})")) == foci


def test_only_here_and_an_ill_formed_one_is_refused():
    data, shapes = graph(turtle(':a :p "_" .')), graph(select(r"$this :p ?v FILTER REGEX(?v, '\\\\w')"))
    assert (validate(data, shacl_graph=shapes)[0], magicshapes.validate(data, shapes).conforms) == (False, True)
    with pytest.raises(ShaclcError, match="ill-formed pattern"):
        validate(data, shacl_graph=select("$this :p ?v FILTER REGEX(?v, '(')"))


@pytest.mark.parametrize(
    ("pattern", "good", "bad"),
    [
        ("^[a-z-[aeiou]]+$", "xyz", "xa"),
        ("^[^0-9-[a]]$", "b", "a"),
        ("^[a-z-[a-f-[c]]]$", "c", "d"),
        ("^[[:alpha:]]+$", "ab", "a]"),
        ("^[+-[]$", "A", "a"),  # a range, as Python has it
    ],
)
def test_a_class_in_a_class(pattern, good, bad):
    core = turtle(f':S sh:targetObjectsOf :p; sh:pattern "{pattern}" .')
    for shapes in (core, select(f"$this :p ?v FILTER (!REGEX(?v, '{pattern}'))")):
        assert [validate(turtle(f':a :p "{text}" .'), shacl_graph=shapes)[0] for text in (good, bad)] == [True, False]


def test_js_is_refused_only_where_there_is_javascript():
    assert essence(validate(DATA, shacl_graph=SHAPES, js=True)) == essence(validate(DATA, shacl_graph=SHAPES))
    for use in (
        ':S sh:js [sh:jsFunctionName "f"] .',
        ':S sh:rule [a sh:JSRule; sh:jsFunctionName "f"] .',
        ':S sh:target [a sh:JSTarget; sh:jsFunctionName "f"] .',
        ":K a sh:ConstraintComponent; sh:parameter [sh:path :k]; sh:validator [a sh:JSValidator] . :S :k 1 .",
    ):
        with pytest.raises(ShaclcError):
            validate(DATA, shacl_graph=SHAPES + use, js=True, advanced=True)


@pytest.mark.parametrize("options", [{}, {"inference": "rdfs"}, {"use_js": False, "use_shapes": [f"{EX}T"]}], ids=str)
@pytest.mark.parametrize("pre_inferenced", [False, True])
def test_the_class_validator(pyshacl, options, pre_inferenced):
    def run(cls):
        data = pyshacl.graph_abstraction.DataGraph.from_rdflib(graph(DATA))
        given = {**options, "logger": logging.getLogger(__name__)}
        ontology = graph(turtle(":Person rdfs:subClassOf :Robot ."))
        validator = cls(
            data, shacl_graph=graph(SHAPES), ont_graph=ontology, options=given, pre_inferenced=pre_inferenced
        )
        assert validator.target_graph is None
        return essence(validator.run()), set(validator.target_graph.subjects(RDF.type, E.Robot))

    assert run(Validator) == run(pyshacl.Validator)


ONTOLOGY = turtle(f"""{WITH_OWL}
:Pupil a owl:Class; rdfs:subClassOf :Person, [a owl:Restriction; owl:onProperty :p; :note [:of "it"]]; :colour "red" .
:Either owl:unionOf (:Pupil :Robot) . :p a <{RDF.Property}>; rdfs:label "p" .
:plain a :Person, owl:Thing; :name 1; rdfs:comment "kept" . [] a :Person; :name 2 .
[] a :Person; :name 3; rdfs:label "x" .
:named a owl:NamedIndividual, :Person; :name 4; :knows :near . :near a :Person; :name 5 . :fan :likes :named; :name 6 .
""")


@pytest.mark.parametrize("form", [graph, str])
def test_the_ontology_gives_its_axioms_and_named_individuals(pyshacl, form):
    def added(function):
        data = graph(turtle(":a a :Pupil; :name 0 ."))
        report = function(data, shacl_graph=SHAPES, ont_graph=form(ONTOLOGY), inplace=True)[1]
        triples = {tuple("[]" if isinstance(node, rdflib.BNode) else node for node in triple) for triple in data}
        return {str(value) for value in report.objects(None, SH.value)} - {f"{EX}cy"}, triples

    assert added(validate) == added(pyshacl.validate)
    assert added(validate)[0] == set("0345")


def test_the_whole_ontology_on_request(monkeypatch):
    monkeypatch.setenv("PYSHACL_USE_FULL_MIXIN", "1")
    assert (E.plain, E.name, None) in shacl_rules(DATA, shacl_graph=SHAPES, ont_graph=ONTOLOGY)


@pytest.mark.parametrize("form", [str, lambda path: rdflib.Graph().parse(path)], ids=["path", "graph"])
def test_the_imports_of_the_ontology(agreed, tmp_path, form):
    last = write(tmp_path, "c.ttl", turtle(":Pupil rdfs:subClassOf :Person . :other a :Person; :name 2 ."))
    for name in "ba":
        last = write(
            tmp_path, f"{name}.ttl", turtle(f"{WITH_OWL} :{name}1 a owl:Ontology; owl:imports <{last.as_uri()}> .")
        )
    data = turtle(":a a :Pupil; :name 1 . :cy a :Robot .")
    assert agreed(data, SHAPES, ont_graph=form(last)) == []
    assert agreed(data, SHAPES, ont_graph=form(last), do_owl_imports=True) == ["a"]
