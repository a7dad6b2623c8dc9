"""Both ways in which DuckDB runs a propagation."""

import pytest

from magicshapes.runtime.engines.duckdb import recursion
from magicshapes.runtime.engines.duckdb.database import DuckDBDatabase
from magicshapes.runtime.options import Resources
from tests.runtime.engines.duckdb.propagations import random_case, reached


@pytest.fixture(params=[2000, 0], ids=["query", "worklist"])
def database(request, monkeypatch):
    monkeypatch.setattr(recursion, "MAX_RECURSIVE_ROUNDS", request.param)
    return DuckDBDatabase(Resources())


def test_a_propagation_reaches_what_its_definition_says(database):
    for seed in range(12):
        case, expected = random_case(seed)
        assert reached(database, *case) == expected, seed


def test_what_is_carried_stays_apart(database):
    states = reached(database, [(0, "x", "a"), (0, "y", "b")], [(["ab", "bc", "za"],)], ((0, 1, 0),))
    assert [carried + node for _, carried, node in states] == ["xa", "xb", "xc", "yb", "yc"]
