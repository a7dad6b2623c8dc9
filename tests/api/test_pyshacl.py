"""`magicshapes.pyshacl` against pySHACL itself, where that is installed."""

import io

import pytest
import rdflib
from rdflib.namespace import RDF, SH

from magicshapes import ShaclcError
from magicshapes.pyshacl import validate
from tests.runtime.reports.support import arguments, shaclc
from tests.support import EX, turtle, write

pytestmark = pytest.mark.filterwarnings("ignore")

SHAPES = turtle("""
:S a sh:NodeShape; sh:targetClass :Person; sh:property :Name, [sh:path :age; sh:maxCount 1; sh:severity sh:Warning] .
:Name a sh:PropertyShape; sh:path :name; sh:datatype xsd:string; sh:message "not text" .
:T a sh:NodeShape; sh:targetNode :cy; sh:class :Robot; sh:severity sh:Info .
""")
DATA = turtle("""
:ann a :Person; :name 1; :knows :bo . :bo :name 2 . :cy a :Person; :age 1, 2 . :di :name 3; :friend :ann .
:knows rdfs:range :Person . :friend <http://www.w3.org/2002/07/owl#inverseOf> :knows .
""")


def graph(text):
    return rdflib.Graph().parse(data=text, format="turtle")


def dataset(text):
    result = rdflib.Dataset()
    for number, triple in enumerate(sorted(graph(text))):
        result.graph(rdflib.URIRef(f"{EX}g{number % 2}")).add(triple)
    return result


def essence(answer):
    conforms, report, text = answer
    fields = (SH.focusNode, SH.resultPath, SH.value, SH.sourceConstraintComponent, SH.resultSeverity)
    rows = [
        [str(report.value(result, field)) for field in fields]
        + [str(list(report.objects(result, SH.sourceShape / SH.maxCount)))]
        for result in report.objects(None, SH.result)
    ]
    return conforms, sorted(rows), text.splitlines()[:3]


@pytest.fixture(scope="module")
def theirs():
    return pytest.importorskip("pyshacl", reason="pySHACL is not installed").validate


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"inference": "rdfs"},
        {"inference": "owlrl"},
        {"inference": "both"},
        {"ont_graph": turtle(":name rdfs:domain :Person ."), "inference": "rdfs"},
        {"focus_nodes": [f"{EX}cy"], "allow_warnings": True},
        {"focus_nodes": [f"{EX}cy"], "allow_infos": True},
        {"use_shapes": [f"{EX}T"], "allow_infos": True},
        {"use_shapes": [f"{EX}T"], "focus_nodes": [rdflib.URIRef(f"{EX}bo")]},
        {"advanced": True, "js": False, "debug": False, "meta_shacl": False, "inplace": True},
    ],
    ids=str,
)
def test_keywords_mean_the_same(theirs, keywords):
    ours = validate(graph(DATA), shacl_graph=graph(SHAPES), **keywords)
    assert essence(ours) == essence(theirs(graph(DATA), shacl_graph=graph(SHAPES), **keywords))


def test_the_text_is_the_same(theirs):
    shapes = SHAPES + ':S sh:property [sh:path :name; sh:in (2 "a"@en); sh:message "not listed"] .'
    keywords = {"shacl_graph": shapes, "focus_nodes": [f"{EX}ann"]}
    assert validate(DATA, **keywords)[2] == theirs(DATA, **keywords)[2]


def test_kinds_of_input(tmp_path):
    expected = essence(validate(graph(DATA), shacl_graph=graph(SHAPES)))
    assert len(expected[1]) == 3
    path = write(tmp_path, "data.ttl", DATA)
    for data in (DATA.encode(), path, str(path), path.as_uri(), io.StringIO(DATA), dataset(DATA), [path, graph("")]):
        assert essence(validate(data, shacl_graph=SHAPES)) == expected
    assert essence(validate(DATA + SHAPES)) == expected
    as_json = graph(DATA).serialize(format="json-ld")
    assert essence(validate(as_json, shacl_graph=dataset(SHAPES), data_graph_format="json-ld"))[:2] == expected[:2]


def test_serialized_report():
    report = validate(DATA, shacl_graph=SHAPES, serialize_report_graph="xml")[1]
    assert isinstance(report, bytes)
    assert (None, RDF.type, SH.ValidationReport) in rdflib.Graph().parse(data=report, format="xml")


def test_abort_on_first_lists_a_result_that_counts():
    conforms, report, _ = validate(DATA, shacl_graph=SHAPES, abort_on_first=True, allow_warnings=True)
    assert (conforms, list(report.objects(None, SH.resultSeverity))) == (False, [SH.Violation])


def test_inference_keeps_the_callers_graph_and_nodes():
    data = graph(turtle('[] :name "01"^^xsd:integer . :name rdfs:domain :Person .'))
    before = set(data)
    report = validate(data, shacl_graph=SHAPES, inference="rdfs", use_shapes=[":S"])[1]
    assert set(data) == before
    assert set(report.objects(None, SH.focusNode)) == set(data.subjects(rdflib.URIRef(f"{EX}name")))


def test_inference_on_the_command_line(capsys, tmp_path):
    given = arguments(tmp_path, SHAPES, ':name rdfs:domain :Person . _:x :name "01"^^xsd:integer .')
    assert "_:d1_x" not in shaclc(capsys, "validate", *given)[1]
    assert "_:d1_x → 01" in shaclc(capsys, "validate", *given, "-i", "rdfs")[1]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"js": True}, "js=True"),
        ({"shapes_graph": SHAPES}, "keyword shapes_graph"),
        ({"inference": "rdf"}, "unknown inference"),
        ({"data_graph_format": "hext"}, "unknown input format"),
        ({"use_shapes": [":Nothing"]}, "no shape"),
        ({"focus_nodes": ["nope:x"]}, "declare that prefix"),
        ({"ont_graph": 5}, "ont_graph must be"),
        ({"ont_graph": "missing.ttl"}, "missing.ttl"),
    ],
)
def test_what_is_not_supported_raises(keywords, words):
    with pytest.raises(ShaclcError, match=words):
        validate(DATA, **{"shacl_graph": SHAPES, **keywords})
