"""The W3C's tests of SHACL 1.2 for Core's computed values, node expressions and functions."""

from pathlib import Path

import pytest
from pyoxigraph import RdfFormat, parse

from magicshapes import ShaclcError, Text, validate
from magicshapes.compiler.rdf.terms import RDF, SH, Namespace
from tests.conformance.test_w3c import check_report, load_case
from tests.support import ROOT, SHARED, THOROUGH, needs_shared

pytestmark = needs_shared

SUITE = SHARED / "suites" / "shacl12-more"
MF = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
SHT = Namespace("http://www.w3.org/ns/shacl-test#")
# The manual says why each of these is not passed.
OUTDATED = {"error-unbound-argument", "hasLang-example", "seconds-example", "property/nodeByExpression-001"}
OUTDATED |= {"ceil-example", "floor-example", "round-example"}

PATTERNS = ("core/*/*", "node-expr/constraints/*-0*", "sparql/functions/*-example", "sparql/property/property-*")
REPORTS = [file for pattern in PATTERNS for file in sorted(SUITE.glob(f"{pattern}.ttl"))]


def triples_of(file):
    quads = parse(path=file, format=RdfFormat.TURTLE, base_iri="http://example.org/suite/")

    def text(term):
        return f"<<( {term} )>>" if hasattr(term, "subject") else str(term)

    return [(text(quad.subject), text(quad.predicate), text(quad.object)) for quad in quads]


def evaluations():
    for file in sorted(SUITE.glob("node-expr/shnex*/*.ttl")):
        for test, predicate, value in triples_of(file):
            if (predicate, value) == (RDF.type, SHT.EvalNodeExpr):
                yield file, test


def marks(name):
    return [pytest.mark.xfail(strict=True, reason="outdated")] if name in OUTDATED else []


def cases():
    for number, (file, test) in enumerate(evaluations()):
        name = Path(test[1:-1]).name
        for engine in [each for each, step in (("memory", 8), ("duckdb", 60)) if THOROUGH or number % step == 0]:
            yield pytest.param(file, test, engine, id=f"{name}-{engine}", marks=marks(name))


@pytest.mark.parametrize(("file", "test", "engine"), list(cases()))
def test_expression_gives_its_nodes(file, test, engine):
    """Each member is asked for by its place, through a property shape whose every value is a result."""
    triples = triples_of(file)
    value = {(subject, predicate): node for subject, predicate, node in triples}
    action, cell, expected = value[test, MF.action], value[test, MF.result], []
    while (cell, RDF.first) in value:
        expected.append(value[cell, RDF.first])
        cell = value[cell, RDF.rest]
    data = "".join(f"{' '.join(triple)} .\n" for triple in triples)
    expression, focus = value[action, SHT.nodeExpr], value.get((action, SHT.focusNode), "<urn:focus>")
    if bound := value.get((action, SHT["scope-bound"])):  # the one variable that shapes can bind is `value`
        shapes = f"""[] {SH.targetNode} {bound} ; {SH.expression}
            [ <http://www.w3.org/ns/sparql#sameTerm> ( {expression} {expected[0]} ) ] ."""
        renamed = data.replace('#var> "bound"', '#var> "value"')
        assert validate(Text(data), Text(renamed + shapes), engine=engine).conforms
        return
    asked = {"all": expression, "size": f"[ shnex:count {expression} ]"}
    for place in range(len(expected)):
        asked[place] = f"[ shnex:limit 1 ; shnex:nodes [ shnex:offset {place} ; shnex:nodes {expression} ] ]"
    shapes = "@prefix shnex: <http://www.w3.org/ns/shacl-node-expr#> .\n" + "".join(
        f"<urn:{name}> {SH.targetNode} {focus} ; {SH.path} <urn:p> ; {SH['values']} {each} ; {SH['in']} () .\n"
        for name, each in asked.items()
    )
    if cell == SHT.Failure:
        with pytest.raises(ShaclcError, match="has a node expression that fails"):
            validate(Text(data), Text(data + shapes), engine=engine)
        return
    results = validate(Text(data), Text(data + shapes), engine=engine).results

    def values(name):
        return [result.value for result in results if result.source_shape == f"<urn:{name}>"]

    listed = [node for place in range(len(expected)) for node in values(place)]
    order = sorted if (action, SHT.ignoreOrder) in value else list
    assert (order(listed), set(values("all"))) == (order(expected), set(expected))
    assert values("size")[0].startswith(f'"{len(expected)}"')


@pytest.mark.parametrize("engine", ["memory", "duckdb"] if THOROUGH else ["memory"])
@pytest.mark.parametrize(
    "file", [pytest.param(file, id=(name := f"{file.parent.name}/{file.stem}"), marks=marks(name)) for file in REPORTS]
)
def test_report(file, engine):
    manifest, data, shapes, expected = load_case(file)
    report = validate(data, shapes, engine=engine, shacl_version="1.2")
    check_report(report, manifest, expected)
    source = next(iter(manifest.query(f"SELECT ?source {{ ?result {SH.sourceConstraint} ?source }}")), None)
    assert source is None or source[0] in set(report.to_graph().objects())


def test_the_suite_is_whole_and_the_manual_lists_what_is_not_passed():
    assert (len(list(evaluations())), len(REPORTS)) == (166, 14)
    manual = (ROOT / "docs" / "expressions.md").read_text()
    assert all(name in manual for name in OUTDATED)
