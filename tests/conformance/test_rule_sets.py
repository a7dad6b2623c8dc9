"""TopBraid's tests of SHACL rules, and published rule sets."""

import pytest
import rdflib
from rdflib.namespace import RDF

from magicshapes import derive, validate
from tests.support import SHARED, needs_shared

pytestmark = needs_shared

DASH = rdflib.Namespace("http://datashapes.org/dash#")
SUITE, REAL = SHARED / "suites" / "advanced-features", SHARED / "real"


@pytest.mark.parametrize("engine", ["memory", "duckdb"])
@pytest.mark.parametrize(
    "path", sorted(SUITE.glob("rules/*/*.test.ttl")), ids=lambda path: f"{path.parent.name}/{path.stem}"
)
def test_the_inferred_triples_are_exactly_those_expected(path, engine):
    graph = rdflib.Graph().parse(path)
    expected = {
        tuple(graph.value(result, place) for place in (RDF.subject, RDF.predicate, RDF.object))
        for result in graph.objects(None, DASH.expectedResult)
    }
    files = [path, path.with_name("person.ttl")] if "person" in path.name else [path]
    assert set(derive(files, engine=engine).to_graph()) == expected


def test_an_expression_constraint():
    [result] = validate(SUITE / "expression" / "booleans-001.test.ttl").results
    assert result.focus == result.value == '"false"^^<http://www.w3.org/2001/XMLSchema#boolean>'
    assert result.component == "ExpressionConstraintComponent"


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
