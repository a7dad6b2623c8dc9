"""Spark runs rules by their forms too."""

import random

import pytest

from magicshapes.cli import run
from magicshapes.runtime.engines.sql.database import graph_of_triples
from magicshapes.runtime.engines.sql.evaluator import SqlEvaluator
from tests.runtime.engines.test_batches import eager, random_edges, random_profile, variations  # noqa: F401
from tests.runtime.engines.test_evaluators import evaluated, in_memory
from tests.support import write

from .support import agreed, needs_spark, thorough

pytestmark = [needs_spark, thorough, pytest.mark.usefixtures("eager")]


@pytest.mark.parametrize("seed", range(3))
def test_random_profiles(spark, seed, tmp_path):
    shapes, data = random_profile(random.Random(seed), 8)
    assert run(["load", str(write(tmp_path, "data.ttl", data)), "-o", str(tmp_path / "store")]) == 0
    assert agreed(spark, tmp_path / "store", write(tmp_path, "shapes.ttl", shapes)).results


@pytest.mark.parametrize("seed", range(3))
def test_random_programs(database, seed):
    chance = random.Random(seed)
    program, triples = variations(chance, 3), random_edges(chance)
    evaluator = SqlEvaluator(database, graph_of_triples(database, "data_test", triples))
    assert evaluated(evaluator, program) == evaluated(in_memory(triples), program)
