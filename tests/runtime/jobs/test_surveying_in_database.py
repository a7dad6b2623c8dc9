"""A survey by rules on DuckDB must leave a report exactly as it is without one."""

from random import Random

import pytest

from magicshapes import validate
from magicshapes.compiler.rules import batching
from magicshapes.runtime.jobs import surveying
from tests.support import THOROUGH

from .test_surveying import observed, random_data, random_shapes, surveyed, text


@pytest.mark.parametrize("batch", range(10 if THOROUGH else 1))
def test_random_shapes_give_the_same_report(batch, monkeypatch):
    monkeypatch.setattr(surveying, "LEAST_RULES", 0)
    monkeypatch.setattr(surveying, "_LEAST_TARGETS_TO_NARROW", 2)
    monkeypatch.setattr(surveying, "_most_triples", lambda *_: 1 if surveys_run else 0)
    monkeypatch.setattr(batching, "MANY_RULES", 100 * (batch % 2))
    surveys = 0
    for seed in range(12 * batch, 12 * batch + 12):
        random = Random(seed)
        shapes, data = text(random_shapes(random)), text(random_data(random))
        surveys_run = False
        expected, _ = observed(lambda: validate(data, shapes), in_full=False)  # noqa: B023
        surveys_run = True
        found, report = observed(lambda: validate(data, shapes), in_full=False)  # noqa: B023
        assert found == expected, seed
        surveys += bool(surveyed(report))
    assert surveys
