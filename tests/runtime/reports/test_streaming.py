"""Results that are fetched a few at a time are the same, and those that are not listed are not fetched."""

import random
from collections import Counter

import pytest

from magicshapes import Text, validate
from magicshapes.runtime.engines.duckdb import database as duckdb
from magicshapes.runtime.reports import collect
from tests.support import turtle

SHAPES = Text(
    turtle("""
    :S sh:targetSubjectsOf :p; sh:property :Twice, :Count; sh:closed true; sh:ignoredProperties (:p) .
    :T sh:targetSubjectsOf :q; sh:property :Count, [sh:path :q; sh:node :S], [sh:path :p; sh:lessThan :q] .
    :Twice sh:path :p; sh:datatype xsd:integer .
    :Count sh:path :p; sh:minCount 2; sh:maxCount 2 .
    """)
)


def random_data(seed):
    rng = random.Random(seed)
    nodes = [f":n{number}" for number in range(30)] + [":é", ":\U0001d49c", ":\uff21"]
    values = [*nodes, 1, 2, '"a"']
    return Text(turtle("".join(f"{rng.choice(nodes)} :{rng.choice('ppq')} {rng.choice(values)} ." for _ in range(120))))


@pytest.fixture
def streaming(monkeypatch):
    """Treats every result as one of very many. Gives the numbers of the rows that were fetched."""
    fetched, batches = [], duckdb.DuckDBDatabase.batches

    def counting(database, query):
        for batch in batches(database, query):
            fetched.append(len(batch))
            yield batch

    monkeypatch.setattr(collect, "_FEW_ROWS", 0)
    monkeypatch.setattr("magicshapes.runtime.engines.duckdb.session._BATCH_ROWS", 7)
    monkeypatch.setattr(duckdb.DuckDBDatabase, "batches", counting)
    return fetched


@pytest.mark.parametrize("seed", range(3))
def test_streaming_agrees_with_walking_in_memory(seed, streaming, monkeypatch):
    streamed = validate(random_data(seed), SHAPES, engine="duckdb").results
    monkeypatch.setattr(collect, "_routes_at_the_target", lambda _: lambda _: None)
    assert Counter(streamed) == Counter(validate(random_data(seed), SHAPES, engine="memory").results)
    assert len({result.message for result in streamed}) > 6


@pytest.mark.parametrize("shapes", [turtle(":S sh:targetSubjectsOf :p; sh:class :C ."), "S :- CLASS C; S(SUBJECTS p)?"])
def test_max_results_saves_the_work(streaming, shapes):
    data = Text(turtle("".join(f":n{number} :p 1 ." for number in range(500))))
    report = validate(data, Text(shapes, "abstract" if ":-" in shapes else None), engine="duckdb", max_results=2)
    assert streaming == []
    assert report.to_dict()["total_results"] == 500
    assert sum(streaming) == 2
