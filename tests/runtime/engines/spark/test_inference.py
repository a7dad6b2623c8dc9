"""Spark infers what the embedded engines do."""

import pytest

from magicshapes import compile_shapes, load
from tests.runtime.inference.support import document, results_of, source
from tests.runtime.inference.test_on_demand import KINDS, problem
from tests.support import EXAMPLES, write

from .support import needs_spark, thorough

pytestmark = needs_spark


@thorough
def test_rules_after_rdfs(spark, tmp_path):
    load(EXAMPLES / "rules" / "data.ttl", store := tmp_path / "data.store")
    report = compile_shapes(EXAMPLES / "rules" / "shapes.ttl").validate(
        store, spark=spark, rules=True, inference="rdfs"
    )
    assert [line.split()[0] for line in results_of(report)] == [":cy"]


@thorough
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_random_problems(spark, kind, seed, tmp_path):
    data, shapes = problem(kind, seed)
    load(write(tmp_path, "data.ttl", document(data)), store := tmp_path / "data.store")
    program, options = compile_shapes(source(shapes)), KINDS[kind]
    assert results_of(program.validate(store, spark=spark, **options)) == results_of(program.validate(store, **options))
