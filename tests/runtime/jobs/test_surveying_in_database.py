"""A survey by rules on DuckDB must leave a report exactly as it is without one."""

from random import Random

import pytest

from magicshapes import validate
from magicshapes.compiler.rules import batching
from magicshapes.runtime.jobs import surveying
from magicshapes.runtime.sources.data_sources import DataSources
from tests.support import THOROUGH

from .test_surveying import observed, random_data, random_shapes, surveyed, text


@pytest.fixture(autouse=True)
def always_survey_in_database(monkeypatch):
    read_files = DataSources._read_files

    def load_unless_engine_is_memory(sources, predicates, reading, most_triples):
        return read_files(sources, predicates, reading, most_triples if most_triples == float("inf") else 0)

    monkeypatch.setattr(DataSources, "_read_files", load_unless_engine_is_memory)
    monkeypatch.setattr(surveying, "LEAST_RULES", 0)
    monkeypatch.setattr(surveying, "_LEAST_TARGETS_TO_NARROW", 2)
    monkeypatch.setattr(surveying, "_survey", lambda *_: pytest.fail("the graph was surveyed in memory"))


def agreed_report(data, shapes, **options):
    expected, _ = observed(lambda: validate(data, shapes, engine="memory", **options), in_full=False)
    found, report = observed(lambda: validate(data, shapes, **options), in_full=False)
    assert found == expected, shapes.content
    return report


@pytest.mark.parametrize("batch", range(20 if THOROUGH else 1))
def test_random_shapes_give_the_same_report(batch, monkeypatch):
    monkeypatch.setattr(batching, "MANY_RULES", 100 * (batch % 2))
    surveys = 0
    for random in map(Random, range(12 * batch, 12 * batch + 12)):
        shapes, data = text(random_shapes(random)), text(random_data(random))
        surveys += bool(surveyed(agreed_report(data, shapes)))
    assert surveys


def test_constraints_without_operands_and_with_extreme_counts():
    constraints = {
        "sh:in ()": 2,
        "sh:not [sh:in ()]": 0,
        "sh:or ()": 2,
        "sh:and ()": 0,
        "sh:not []": 2,
        "sh:closed true": 3,
        "sh:property [sh:path :p; sh:maxCount 999999999999999999]": 0,
        "sh:property [sh:path :p; sh:minCount 999999999999999999]": 2,
    }
    shapes = text("\n".join(f":S{n} sh:targetClass :C; {each} ." for n, each in enumerate(constraints)))
    report = agreed_report(text(":a a :C; :p 1 . :b a :C ."), shapes)
    assert surveyed(report)
    assert len(report.results) == sum(constraints.values())
