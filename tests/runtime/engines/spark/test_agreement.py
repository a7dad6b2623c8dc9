"""Spark gives the local engine's whole report, and the known answers."""

import pytest

from benchmarks import inputs
from magicshapes import validate
from magicshapes.cli import run
from magicshapes.runtime.engines.sql.database import graph_of_triples
from magicshapes.runtime.engines.sql.evaluator import SqlEvaluator
from tests.compiler.emitters.test_names import files_of
from tests.compiler.frontends.shacl.snippets import PREFIXES
from tests.compiler.lowering.queries.test_validation import query
from tests.conformance import test_shacl12 as shacl12
from tests.conformance.test_recursion_cases import PROBLEMS, check, files
from tests.conformance.test_w3c import case_id, check_report, load_case, suite
from tests.oracle import test_definitions as definitions
from tests.runtime.engines.programs import case, derived_by_clingo
from tests.support import EX, SETTINGS, THOROUGH, failing, keywords, needs_shared, write

from .support import agreed, needs_spark, thorough

pytestmark = needs_spark

# Two for each setting, spread over the cases. The second goes without magic.
SAMPLE = [
    (setting, scope, PROBLEMS[(2 * place + turn) * len(PROBLEMS) // (2 * len(SETTINGS))])
    for turn, scope in enumerate(("magic", "whole"))
    for place, setting in enumerate(SETTINGS)
][:: 1 if THOROUGH else 10]


@pytest.fixture(scope="module")
def million(tmp_path_factory):
    return inputs.Inputs(tmp_path_factory.mktemp("benchmark")).graph("1e6")


@thorough
@needs_shared
@pytest.mark.parametrize("file", suite("core"), ids=case_id)
def test_w3c_core(spark, file, tmp_path):
    manifest, data, shapes, expected = load_case(file)
    assert run(["load", str(data), "-o", str(tmp_path / "store")]) == 0
    check_report(agreed(spark, tmp_path / "store", shapes), manifest, expected)


@thorough
@needs_shared
@pytest.mark.parametrize("file", shacl12.CASES, ids=case_id)
def test_w3c_shacl_12(spark, file, tmp_path):
    manifest, expected, data, options = shacl12.load_case(file)
    assert run(["load", str(data), "-o", str(tmp_path / "store")]) == 0
    shacl12.check_report(agreed(spark, tmp_path / "store", file, **options), manifest, expected)


@pytest.mark.parametrize(("setting", "scope", "problem"), SAMPLE, ids=[f"{s}-{m}-{p['name']}" for s, m, p in SAMPLE])
def test_recursion(spark, setting, scope, problem, tmp_path):
    shapes, data = files(problem, tmp_path)
    report = agreed(spark, data, shapes, magic=scope == "magic", **keywords(setting))
    if setting in problem[scope]:
        check(problem[scope][setting], report.status, failing(report))


@thorough
@pytest.mark.parametrize("seed", range(2))
def test_awkward_names(spark, seed, tmp_path):
    shapes, data, invalid = files_of(tmp_path, seed)
    assert run(["load", str(data), "-o", str(tmp_path / "store")]) == 0
    results = agreed(spark, tmp_path / "store", shapes).results
    assert {(result.target_shape, result.focus) for result in results} == invalid


@pytest.mark.parametrize("seed", range(12 if THOROUGH else 1))
def test_random_programs(database, seed):
    program, triples = case(seed)
    evaluator = SqlEvaluator(database, graph_of_triples(database, "data_test", triples))
    evaluator.evaluate(program)
    assert {name: evaluator.rows(name) for name in program.outputs} == derived_by_clingo(program, triples)


@thorough
def test_shacl_12(spark, tmp_path):
    data, shapes, expected = definitions.problem(tmp_path, 0)
    chosen = [f"<{EX}{name}>" for name in ("P5", "P8", "N14", "N15", "P16", "P17", "Typed")]  # those with new rules
    found = definitions.results(agreed(spark, data, shapes, only_shapes=chosen))
    assert found == {result: count for result, count in expected.items() if result[0] in chosen}


@thorough
def test_million_core(spark, million):
    assert len(validate(million, inputs.SHAPES / "core.ttl", spark=spark).results) == inputs.CORE_RESULTS["1e6"]


@thorough
def test_million_friends(spark, million):
    report = validate(million, inputs.SHAPES / "friends.ttl", spark=spark)
    assert len(report.results) == inputs.FRIENDS_RESULTS["1e6"]
    assert report.targets["invalid"] == inputs.FRIENDS_INVALID["1e6"]


@pytest.mark.parametrize("target", inputs.PROFESSIONS_VALID)
@thorough
def test_million_professions(spark, million, target):
    report = validate(million, inputs.SHAPES / "professions.shapes", targets=[target], spark=spark)
    assert report.targets["valid"] == inputs.PROFESSIONS_VALID[target]["1e6"]


@thorough
def test_sparql(spark, tmp_path):
    report = agreed(spark, inputs.Inputs(tmp_path).graph("1e5"), inputs.SHAPES / "sparql.ttl")
    assert len(report.results) == inputs.SPARQL_RESULTS["1e5"]


def test_each_operator_on_solutions(spark, tmp_path):
    best = "SELECT $this ?n { $this ex:n ?n FILTER (?n < 9.5) } ORDER BY DESC(?n) LIMIT 2"
    total = f"SELECT $this (SUM(?n) / 2 AS ?value) {{ {{ {best} }} }} GROUP BY $this"
    text = f"ex:S sh:targetNode ex:a, ex:b ; sh:sparql [ {query(total)} ] . ex:a ex:n 1, 2, 3, 10 . ex:b ex:n 0.5 ."
    file = write(tmp_path, "both.ttl", PREFIXES + text)
    assert run(["load", str(file), "-o", str(tmp_path / "store")]) == 0
    report = agreed(spark, tmp_path / "store", file)
    assert [result.value.split('"')[1] for result in report.results] == ["2.5", "0.25"]
