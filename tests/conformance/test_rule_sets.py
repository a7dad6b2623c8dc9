"""TopBraid's tests of SHACL Advanced Features, and published rule sets."""

import pytest
import rdflib
from rdflib.namespace import RDF, SH

from magicshapes import Text, derive, validate
from tests.support import SHARED, needs_shared, turtle

from .test_w3c import case_id, check_report, read

pytestmark = needs_shared

DASH = rdflib.Namespace("http://datashapes.org/dash#")
SUITE, REAL = SHARED / "suites" / "advanced-features", SHARED / "real"


def cases_of(kind):
    return [path for path in sorted(SUITE.glob("**/*.test.ttl")) if f"dash:{kind}" in path.read_text("utf-8")]


@pytest.mark.parametrize("engine", ["memory", "duckdb"])
@pytest.mark.parametrize("path", cases_of("InferencingTestCase"), ids=case_id)
def test_the_inferred_triples_are_exactly_those_expected(path, engine):
    graph = rdflib.Graph().parse(path)
    expected = {
        tuple(graph.value(result, place) for place in (RDF.subject, RDF.predicate, RDF.object))
        for result in graph.objects(None, DASH.expectedResult)
    }
    files = [path, path.with_name("person.ttl")] if "person" in path.name else [path]
    assert set(derive(files, engine=engine).to_graph()) == expected


@pytest.mark.parametrize("engine", ["memory", "duckdb"])
@pytest.mark.parametrize("path", cases_of("GraphValidationTestCase"), ids=case_id)
def test_the_report_is_the_one_expected(path, engine):
    graph = read(path)
    expected = graph.value(graph.value(None, RDF.type, DASH.GraphValidationTestCase), DASH.expectedResult)
    check_report(validate(path, engine=engine), graph, expected)


@pytest.mark.parametrize("engine", ["memory", "duckdb"])
@pytest.mark.parametrize("path", cases_of("FunctionTestCase"), ids=case_id)
def test_a_function_gives_the_value_expected(path, engine):
    graph = read(path)
    for case in graph.subjects(RDF.type, DASH.FunctionTestCase):
        prefixes = "".join(f"PREFIX {prefix}: <{base}> " for prefix, base in graph.namespaces())
        query = rdflib.Literal(
            f"{prefixes} SELECT $this ?value {{ BIND ({graph.value(case, DASH.expression)} AS ?value) }}"
        )
        probe = Text(turtle(f":S sh:targetNode :a ; sh:sparql [ sh:select {query.n3()} ] ."), format="turtle")
        report = validate(path, [path, probe], engine=engine).to_graph()
        assert list(report.objects(None, SH.value)) == [graph.value(case, DASH.expectedResult)]


@pytest.mark.parametrize(("name", "triples", "results"), [("rocrate", 29, 8), ("vocpub", 51, 13)])
def test_published_rules(name, triples, results):
    data, shapes = (REAL / "rules" / name / file for file in ("data.ttl", "shapes.ttl"))
    assert len(derive(data, shapes)) == triples
    assert len(validate(data, shapes, rules=True).results) == results


def test_a_crate_conforms_as_its_publishers_run_it():
    folder = REAL / "rules" / "rocrate"
    assert validate(folder / "data.ttl", folder / "shapes.ttl", rules=True, inference="owlrl").conforms


def test_bricks_duct():
    brick = REAL / "brick" / "shapes.ttl"
    assert len(validate(REAL / "rules" / "brick-duct" / "data.ttl", brick, ontology=brick, rules=True).results) == 41
