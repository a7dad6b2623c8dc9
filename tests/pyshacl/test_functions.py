"""`magicshapes.pyshacl` against pySHACL itself, where that is installed."""

import io
import os
import pickle
import sys
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from types import SimpleNamespace

import pyoxigraph
import pytest
import rdflib
from rdflib.namespace import RDF, SH

import magicshapes
from magicshapes import ShaclcError
from magicshapes.pyshacl import shacl_rules, validate, validate_each
from magicshapes.pyshacl import shapes as remembered
from tests.runtime.reports.support import arguments, shaclc
from tests.runtime.sources.servers import Mock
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
        ({"check_dash_result": True}, "check_dash_result=True"),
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


HABITS = {
    "a word character": (r':S sh:targetObjectsOf :p; sh:pattern "^\\w+$" .', ':a :p "a_b", "a+b" .'),
    "a final line break": (':S sh:targetObjectsOf :p; sh:pattern "^a$" .', r':a :p "a\n", "b" .'),
    "Python's own syntax": (
        ':S sh:targetObjectsOf :p; sh:pattern "(?P<x>a)(?P=x)"; sh:flags "i" .',
        ':a :p "aA", "ab" .',
    ),
    "a class as a target": (":C a rdfs:Class; sh:property [sh:path :p; sh:minCount 1] .", ":a a :C . :b a :C; :p 1 ."),
    "a closed shape": (":S sh:targetNode :a, :b; sh:closed true .", ":a a rdfs:Resource; :p rdfs:Resource . :b a :C ."),
}


@pytest.mark.parametrize("habit", HABITS)
def test_habits_are_followed_here_and_only_here(theirs, habit):
    shapes, data = (graph(turtle(text)) for text in HABITS[habit])
    ours = essence(validate(data, shacl_graph=shapes))
    assert ours == essence(theirs(data, shacl_graph=shapes))
    if habit != "Python's own syntax":
        report = magicshapes.validate(data, shapes)
        assert essence((report.conforms, report.to_graph(), ""))[1] != ours[1]


def test_a_pattern_that_only_xpath_reads_still_works():
    shapes = turtle(r':S sh:targetObjectsOf :p; sh:pattern "^\\p{Lu}" .')
    assert [validate(turtle(f':a :p "{text}" .'), shacl_graph=shapes)[0] for text in "Aa"] == [True, False]


@pytest.mark.parametrize("form", [graph, str])
def test_a_blank_node_is_shown_and_copied(theirs, form):
    data = turtle('@prefix my: <urn:my:> . [] a :Person; :name 1; my:home [ :city "Ulm", "Bonn" ] .')
    _, report, text = validate(form(data), shacl_graph=SHAPES, use_shapes=[":S"])
    assert text == theirs(form(data), shacl_graph=SHAPES, use_shapes=[":S", ":Name"])[2]
    cities = report.objects(None, SH.focusNode / rdflib.URIRef("urn:my:home") / rdflib.URIRef(f"{EX}city"))
    assert sorted(map(str, cities)) == ["Bonn", "Ulm"]


def test_details_are_the_nested_results(theirs):
    shapes = turtle("""
        :S sh:targetNode :a; sh:property [sh:path :p; sh:node :T] .
        :T sh:node :U; sh:class :C; sh:property [sh:path :q; sh:datatype xsd:string], [sh:path :r; sh:minCount 1] .
        :U sh:closed true .
    """)

    def nested(report, result):
        fields = (SH.focusNode, SH.resultPath, SH.value, SH.sourceConstraintComponent)
        below = sorted(nested(report, detail) for detail in report.objects(result, SH.detail))
        return [str(report.value(result, field)) for field in fields], below

    reports = [each(turtle(":a :p :b . :b :q 1 ."), shacl_graph=shapes)[1] for each in (validate, theirs)]
    ours, expected = ([nested(report, top) for top in report.objects(None, SH.result)] for report in reports)
    assert ours == expected
    assert len(ours[0][1]) == 4


def test_shapes_are_compiled_once_until_they_change(tmp_path, monkeypatch):
    compile_files, calls = remembered.compile_files, []
    monkeypatch.setattr(remembered, "compile_files", lambda *given: calls.append(1) or compile_files(*given))
    text, data = turtle(":Once sh:targetNode :a; sh:property [sh:path :p; sh:minCount 1] ."), turtle(":a :p 1 .")
    shapes, path = graph(text), write(tmp_path, "shapes.ttl", text)
    for given in (shapes, path, text):
        assert [validate(data, shacl_graph=given)[0] for _ in range(3)] == [True] * 3
    assert len(calls) == 3
    shapes.set((next(shapes.subjects(SH.minCount)), SH.minCount, rdflib.Literal(2)))
    before = path.stat()
    path.write_text(text.replace("minCount 1", "minCount 2"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert [validate(data, shacl_graph=given)[0] for given in (shapes, path)] == [False, False]


@pytest.mark.parametrize(
    "name", ["ReportableRuntimeError", "ShapeLoadError", "ConstraintLoadError", "ValidationFailure"]
)
def test_a_failure_answers_to_every_name(theirs, name):
    with pytest.raises(getattr(sys.modules["pyshacl.errors"], name)) as caught:
        validate(DATA, shacl_graph=turtle(':S sh:targetNode :a; sh:minLength "x" .'))
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert isinstance(error, ShaclcError)
        assert isinstance(error, getattr(magicshapes.pyshacl, name))
        assert str(error) == error.message
        assert "sh:minLength" in error.message


@pytest.mark.parametrize(
    "shape",
    [
        "sh:property [sh:path (:p [sh:inversePath :q] [sh:alternativePath (:r :s)]); sh:in (1 2); sh:minCount 1]",
        'sh:or ([sh:class :C] [sh:languageIn ("en")]); sh:closed true; sh:ignoredProperties (:p); sh:message "m"@en',
        "sh:minCount 1",
        "sh:datatype xsd:string, xsd:integer",
        'sh:property [sh:path :p; sh:maxCount "1"]',
        "sh:property [sh:minCount 1]",
        "sh:property [sh:path (:p)]",
        "sh:property [sh:path [sh:inversePath 1]]",
        "sh:node [sh:path :p]",
        "sh:nodeKind :Other",
        "sh:in :NoList",
        "sh:languageIn (1)",
        "sh:message 1",
    ],
)
def test_meta_shacl_refuses_what_theirs_does(theirs, shape):
    def refused(validator):
        try:
            validator(graph(""), shacl_graph=graph(turtle(f":S a sh:NodeShape; {shape} .")), meta_shacl=True)
        except RuntimeError as error:
            return "MetaSHACL" in str(error)
        return False

    assert refused(validate) == refused(theirs) == ("sh:in (1" not in shape and "sh:or" not in shape)


def test_stores_and_several_graphs():
    store = pyoxigraph.Store()
    store.load(DATA, pyoxigraph.RdfFormat.TURTLE)
    expected = essence(validate(DATA, shacl_graph=SHAPES))
    assert essence(validate(store, shacl_graph=SHAPES, debug=True, max_validation_depth=3)) == expected
    answers = validate([DATA, turtle(":cy a :Robot .")], shacl_graph=SHAPES, multi_data_graphs_mode="validate_each")
    assert {number: answer[0] for number, answer in answers.items()} == {0: False, 1: True}


def test_an_endpoint_in_sparql_mode(tmp_path):
    with Mock(write(tmp_path, "data.ttl", DATA)) as server:
        assert essence(validate(server.url, shacl_graph=SHAPES, sparql_mode=True)) == essence(
            validate(DATA, shacl_graph=SHAPES)
        )


def test_a_web_address(tmp_path):
    write(tmp_path, "shapes.ttl", SHAPES)
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        answer = validate(DATA, shacl_graph=f"http://127.0.0.1:{server.server_port}/shapes.ttl")
    assert essence(answer) == essence(validate(DATA, shacl_graph=SHAPES))


RULES = turtle("""
:A a sh:NodeShape; sh:targetSubjectsOf :next;
  sh:rule [a sh:SPARQLRule;
    sh:construct "CONSTRUCT { $this <urn:far> true } WHERE { $this <http://example.org/next>/<urn:far> true }"] .
:B a sh:NodeShape; sh:targetSubjectsOf :next; sh:order 1;
  sh:rule [a sh:TripleRule; sh:subject sh:this; sh:predicate :seen; sh:object true] .
:C a sh:NodeShape; sh:targetSubjectsOf :next; sh:property [sh:path <urn:far>; sh:minCount 1] .
""")
CHAIN = turtle(":a :next :b . :b :next _:c . _:c :next :d . :d <urn:far> true .")


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"iterate_rules": True},
        {"use_shapes": [f"{EX}B"]},
        {"focus_nodes": [f"{EX}b", f"{EX}d"]},
        {"use_shapes": [f"{EX}B"], "focus_nodes": [f"{EX}d"]},
    ],
    ids=str,
)
def test_rules_add_the_same(theirs, keywords):
    data, their_rules = graph(CHAIN), sys.modules["pyshacl"].shacl_rules
    expected = set(their_rules(data, shacl_graph=RULES, **keywords).triples((None, None, None)))
    assert set(shacl_rules(data, shacl_graph=RULES, **keywords)) == expected > set(data)
    ours, other = (essence(each(data, shacl_graph=RULES, advanced=True, **keywords)) for each in (validate, theirs))
    assert ours == other
    assert len(data) == 4
    validate(data, shacl_graph=RULES, advanced=True, inplace=True, **keywords)
    assert set(data) == expected


def test_rules_run_only_if_advanced(caplog):
    assert not validate(CHAIN, shacl_graph=RULES, iterate_rules=True)[0]
    assert "advanced=True" in caplog.text
    assert validate(CHAIN, shacl_graph=RULES, iterate_rules=True, advanced=True)[0]
    with pytest.raises(magicshapes.pyshacl.RuleLoadError, match="sh:TripleRule"):
        validate(CHAIN, shacl_graph=RULES + ":A sh:rule [] .", advanced=True)


def test_inplace_in_a_store_and_a_dataset():
    store, quads = pyoxigraph.Store(), dataset(CHAIN)
    store.load(CHAIN, pyoxigraph.RdfFormat.TURTLE)
    keywords = {"shacl_graph": RULES, "ont_graph": turtle(":x rdfs:subClassOf :z ."), "iterate_rules": True}
    copy = shacl_rules(quads, **keywords)
    for given in (store, quads):
        shacl_rules(given, inplace=True, **keywords)
    assert len(store) == len(set(quads.quads())) == len(set(copy.quads())) == 4 + 1 + 3 + 3
    assert store.query(f"ASK {{ <{EX}b> <{EX}next>/<urn:far> true }}")
    assert "seen" in shacl_rules(CHAIN, shacl_graph=RULES, serialize_expanded_graph=True)


def test_an_open_file_is_read_whole_every_time():
    shapes = io.BytesIO(SHAPES.encode())
    assert [validate(DATA, shacl_graph=shapes)[0] for _ in range(2)] == [False, False]
    unseekable = SimpleNamespace(read=io.StringIO(SHAPES).read)
    assert [answer[0] for answer in validate_each([DATA, DATA], shacl_graph=unseekable).values()] == [False, False]
