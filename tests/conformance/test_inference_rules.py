"""The W3C's tests of SHACL 1.2 Inference Rules, of SHACL 1.2 SPARQL, and of SPARQL RL."""

import io

import pytest
from pyoxigraph import CanonicalizationAlgorithm, Dataset, NamedNode, Quad, RdfFormat, parse

from magicshapes import ShaclcError, derive, validate
from magicshapes.compiler.frontends.sparql_rl.checks import NotStratified, check_well_formed, stratify
from magicshapes.compiler.sparql.algebra import QueryError
from magicshapes.compiler.sparql.parser.rules import RuleParser
from tests.support import SHARED, THOROUGH, needs_shared

from .test_shacl12 import SH, Triples, check_report
from .test_w3c import MF, SHT, case_id

pytestmark = needs_shared

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
MORE, RL = SHARED / "suites" / "shacl12-more", SHARED / "suites" / "sparql-rl"
FOLDERS = ("inference-rules", "inference-rules/rdfs", "sparql/component", "sparql/node", "sparql/pre-binding")
FILES = [*(file for folder in FOLDERS for file in sorted((MORE / folder).glob("*.ttl")))]
CASES = [file for file in (*FILES, *MORE.glob("sparql/property/sparql-*")) if "mf:result" in file.read_text("utf-8")]
# What the error must say, so that a run cannot pass by failing for another reason.
FAILURES = {
    "SPARQLRule-syntax-error": "is not valid SPARQL",
    "SPARQLRuleTemplate-missing-param": "ex:InvalidRule has no value for ex:requiredParam",
    "TripleRule-failure": "has a node expression that fails at",
    "ruleProcessor-unknown-at-rule": "sh:ruleProcessor",
    "ruleProcessor-unknown-at-ruleset": "sh:ruleProcessor",
    "ruleProcessor-unknown-included": "sh:ruleProcessor",
    "unknown-rule-type": "no other kind is run",
    "condition-failure-001": "sh:condition",
    "condition-failure-002": "sh:condition",
    "deactivated-select-001": "sh:deactivated must be true or false",  # refused, as the manual says
    "sparql-failure-001": "reports a failure",
    "sparql-syntax-error-001": "is not valid SPARQL",
    "unsupported-sparql-001": "MINUS",
    "unsupported-sparql-002": "VALUES",
    "unsupported-sparql-003": "SERVICE",
    "unsupported-sparql-005": "must not assign",
    "unsupported-sparql-006": "must not assign",
}


def on_both_evaluators(cases, name):
    """Each case in memory, and on DuckDB every third unless THOROUGH."""
    sample = cases if THOROUGH else cases[::3]
    pairs = [*((case, "memory") for case in cases), *((case, "duckdb") for case in sample)]
    return [pytest.param(case, engine, id=f"{name(case)}-{engine}") for case, engine in pairs]


def beside(file, node):
    return file.with_name(node.value.rpartition("/")[2])


def members(manifest, cell):
    while cell != NamedNode(RDF + "nil"):
        yield manifest.values(cell, RDF + "first")[0]
        [cell] = manifest.values(cell, RDF + "rest")


def canonical(triples):
    dataset = Dataset(Quad(*triple) for triple in triples)
    dataset.canonicalize(CanonicalizationAlgorithm.UNSTABLE)
    return sorted(map(str, dataset))


def derived(*inputs, **options):
    derive(*inputs, **options).write(stream := io.StringIO())
    text = stream.getvalue()
    return canonical(quad.triple for quad in parse(text, RdfFormat.N_TRIPLES))


def triples_in(file):
    return canonical(Triples(path=file, base_iri=file.as_uri()).all)


@pytest.mark.parametrize(("file", "engine"), on_both_evaluators(CASES, case_id))
def test_shacl(file, engine):
    manifest = Triples(path=file, base_iri=file.as_uri())
    [expected] = manifest.values(None, MF.result)
    inputs = [beside(file, manifest.values(None, role)[0]) for role in (SHT.dataGraph, SHT.shapesGraph)]
    infers, options = "sht:Infer " in file.read_text("utf-8"), {"engine": engine, "shacl_version": "1.2"}
    assert expected != NamedNode(SHT.Failure) or file.stem in FAILURES
    if file.stem in FAILURES:
        with pytest.raises(ShaclcError, match=FAILURES[file.stem]):
            (derive if infers else validate)(*inputs, **options)
    elif not infers:
        check_report(report := validate(*inputs, **options), manifest, expected)
        actual = Triples(input=report.render("turtle"))
        for result in manifest.values(expected, SH + "result"):
            for _, predicate, value in (triple for triple in manifest.all if triple.subject == result):
                assert predicate.value.startswith(SH) or value in actual.values(None, predicate.value)
    elif expected.value.endswith(".ttl"):
        assert derived(*inputs, **options) == triples_in(beside(file, expected))
    else:
        assert derived(*inputs, **options) == canonical(members(manifest, row) for row in members(manifest, expected))


def rl_cases(folder):
    """The kind, the manifest and the node of each test in a folder."""
    if not (file := RL / folder / "manifest.ttl").exists():
        return []
    manifest = Triples(path=file, base_iri=file.as_uri())
    nodes = members(manifest, manifest.values(None, MF.entries)[0])
    return [(manifest.values(node, RDF + "type")[0].value, manifest, node) for node in nodes]


def rl_name(case):
    return case[2].value.rpartition("#")[2].rpartition("/")[2]


def is_accepted(file, folder):
    try:
        rules = RuleParser(file.read_text("utf-8"), file.as_uri()).rule_file().rules
        for rule in rules if folder == "wellformed" else ():
            check_well_formed(rule)
    except QueryError:
        return False
    return folder != "stratification" or not isinstance(stratify(rules), NotStratified)


CHECKS = [(folder, case) for folder in ("syntax", "wellformed", "stratification") for case in rl_cases(folder)]


@pytest.mark.parametrize(("folder", "case"), CHECKS, ids=[rl_name(case) for _, case in CHECKS])
def test_a_check_of_sparql_rl(folder, case):
    kind, manifest, node = case
    file = beside(RL / folder / "manifest.ttl", manifest.values(node, MF.action)[0])
    assert is_accepted(file, folder) == ("Positive" in kind)


@pytest.mark.parametrize(("case", "engine"), on_both_evaluators(rl_cases("eval"), rl_name))
def test_evaluation_of_sparql_rl(case, engine):
    (kind, manifest, node), place = case, RL / "eval" / "manifest.ttl"
    [action], [result] = manifest.values(node, MF.action), manifest.values(node, MF.result)
    data, rules = (manifest.values(action, kind.replace("RulesEvalTest", role))[0] for role in ("data", "ruleset"))
    assert derived(beside(place, data), beside(place, rules), engine=engine) == triples_in(beside(place, result))


def test_the_suites_are_whole():
    assert (len(CASES), len(CHECKS), len(rl_cases("eval"))) == (72, 155, 11)
