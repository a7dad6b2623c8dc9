"""The W3C test suites, compared as whole reports."""

from collections import Counter
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import pytest
import rdflib
from rdflib.namespace import RDF, SH

from magicshapes import ShaclcError, validate
from tests.support import ENGINES, SHARED, needs_shared

MF = rdflib.Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
SHT = rdflib.Namespace("http://www.w3.org/ns/shacl-test#")
COMPARED = (SH.focusNode, SH.resultPath, SH.value, SH.sourceConstraintComponent, SH.sourceShape, SH.resultSeverity)

pytestmark = needs_shared


def suite(name):
    files = sorted((SHARED / "w3c" / name).glob("*/*.ttl"))
    return [file for file in files if "sht:Validate" in file.read_text("utf-8")]


def case_id(file):
    return f"{file.parent.name}/{file.stem}"


def read(file):
    rdflib.NORMALIZE_LITERALS = False
    try:
        return rdflib.Graph().parse(file)
    finally:
        rdflib.NORMALIZE_LITERALS = True


def load_case(file):
    """The manifest, the data file, the shapes file and the expected report's node."""
    manifest = read(file)
    test = manifest.value(None, RDF.type, SHT.Validate)
    action = manifest.value(test, MF.action)
    data, shapes = (
        Path(url2pathname(urlparse(manifest.value(action, role)).path)) for role in (SHT.dataGraph, SHT.shapesGraph)
    )
    return manifest, data, shapes, manifest.value(test, MF.result)


def spelt(graph, node, structure):
    """A term as text. Blank labels differ between parsers, so a blank node is its structure, or just blank."""
    if not isinstance(node, rdflib.BNode):
        plain = isinstance(node, rdflib.Literal) and node.datatype == rdflib.XSD.string
        return node if node is None else (rdflib.Literal(str(node)) if plain else node).n3().lower()
    return (
        tuple(sorted((p.n3(), spelt(graph, o, True)) for p, o in graph.predicate_objects(node))) if structure else "_"
    )


def results(graph, report):
    return Counter(
        tuple(spelt(graph, graph.value(result, field), field == SH.resultPath) for field in COMPARED)
        for result in graph.objects(report, SH.result)
    )


def check_report(report, manifest, expected):
    graph = report.to_graph()
    actual = graph.value(None, RDF.type, SH.ValidationReport)
    assert results(graph, actual) == results(manifest, expected)
    assert graph.value(actual, SH.conforms).toPython() == manifest.value(expected, SH.conforms).toPython()
    assert set(manifest.objects(expected, SH.result / SH.resultMessage)) <= set(graph.objects(None, SH.resultMessage))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("file", suite("core") + suite("sparql"), ids=case_id)
def test_report(file, engine):
    manifest, data, shapes, expected = load_case(file)
    if expected == SHT.Failure:
        with pytest.raises(ShaclcError):
            validate(data, shapes, engine=engine, strict=True)
    else:
        check_report(validate(data, shapes, engine=engine), manifest, expected)


@pytest.mark.parametrize("file", suite("core"), ids=case_id)
def test_blank_nodes_are_the_callers_own(file):
    manifest, data, shapes, expected = load_case(file)
    graphs = {path: manifest if path.resolve() == file.resolve() else read(path) for path in (data, shapes)}
    graph = validate(graphs[data], graphs[shapes]).to_graph()
    for field, source in ((SH.sourceShape, shapes), (SH.focusNode, data)):
        blanks = {node for node in graph.objects(None, field) if isinstance(node, rdflib.BNode)}
        assert blanks <= graphs[source].all_nodes()
    assert results(graph, graph.value(None, RDF.type, SH.ValidationReport)) == results(manifest, expected)


def test_the_suites_are_whole():
    assert (len(suite("core")), len(suite("sparql"))) == (98, 23)
