"""Spark's side of the database protocol, and small validations from end to end."""

import gc
import gzip

import pytest

from magicshapes import ShaclcError, validate
from magicshapes.cli import run
from magicshapes.compiler.emitters.sql.propagation import STAY
from magicshapes.runtime.options import MAX_ROWS, ROUND_LIMIT, SCRATCH, Limits
from tests.runtime.engines.duckdb.propagations import random_case, reached
from tests.support import EX, failing, turtle, write

from .support import agreed, needs_spark, thorough

pytestmark = needs_spark

TEXTS = ["it's", "''", "\\", "\\'", r"\n\u0041\101\%\_", "${spark.master}", "${env:HOME}", "{x} :y ? -- /*", "é😀", ""]


def chain(length):
    return [(0, "", "n0")], [([(f"n{n}", f"n{n + 1}") for n in range(length)],)], ((0, 1, 0),)


def test_text_stays_text(database):
    database.cluster.session.conf.set("spark.sql.variable.substitute", "true")
    assert database.fetch(f"SELECT {', '.join(map(database.dialect.text, TEXTS))}") == [tuple(TEXTS)]


def test_arrivals_add_up_across_rounds(database):
    links = [(["ab", "sb", "ac", "bc", "ad", "ad", "zd"], 2)]
    states = reached(database, [(0, "", "a"), (0, "", "s")] * 2, links, ((0, 1, 1), (1, STAY, 0)))
    assert [node for tag, _, node in states if tag == 0] == ["a", "b", "c", "s"]


def test_a_validation_leaves_the_callers_session_as_it_was(spark, tmp_path):
    scratch = tmp_path / "odd [name] {a,b}*%20"
    scratch.mkdir()
    spark.conf.set(SCRATCH, str(scratch))
    spark.conf.set("spark.sql.parser.escapedStringLiterals", "true")
    spark.sql("SELECT 7 AS mine").createTempView("data_triples")
    before = spark.conf.getAll
    shapes = turtle(r':S sh:targetSubjectsOf :p ; sh:property [ sh:path :p ; sh:pattern "^\\$\\{\\d" ] .')
    data = write(tmp_path, "data.nt", f'_:x <{EX}p> "${{x}}\\\\" .\n<{EX}a> <{EX}p> "${{1}}" .\n')
    report = agreed(spark, data, write(tmp_path, "shapes.ttl", shapes))
    assert [(result.focus, result.value) for result in report.results] == [("_:d1_x", '"${x}\\\\"')]
    assert spark.conf.getAll == before
    assert spark.sql("SELECT * FROM data_triples").collect() == [(7,)]
    assert spark.sparkContext.getLocalProperty("spark.jobGroup.id") is None
    assert any(scratch.iterdir())
    del report
    gc.collect()
    assert not any(scratch.iterdir())


def test_the_driver_takes_no_more_than_its_limit(database):
    database.cluster.limits = Limits(2, 1, 1)
    assert len(database.fetch("SELECT * FROM range(2)")) == 2
    with pytest.raises(ShaclcError, match=f"more than 2 rows.*{MAX_ROWS}"):
        database.fetch("SELECT * FROM range(3)")


@thorough
def test_the_limit_covers_failing_targets(spark, tmp_path):
    spark.conf.set(MAX_ROWS, "2")
    data = write(tmp_path, "data.nt", "")
    with pytest.raises(ShaclcError, match="more than 2 rows"):
        validate(data, write(tmp_path, "s.shapes", "S :- SOME p ADom; S(a)? S(b)? S(c)?"), spark=spark)


@thorough
@pytest.mark.parametrize("seed", range(2))
def test_rounds_reach_what_the_definition_says(database, seed):
    case, expected = random_case(seed)
    assert reached(database, *case) == expected


@thorough
def test_a_long_chain_is_finished_by_one_executor_or_refused(database):
    database.cluster.limits = Limits(1000, 2, 1)
    assert len(reached(database, *chain(300))) == 301
    assert database.rounds.total == 2
    database.cluster.limits = Limits(100, 2, 1)
    with pytest.raises(ShaclcError, match=f"not done after 2 rounds.*301 rows.*{ROUND_LIMIT}"):
        reached(database, *chain(300))


@thorough
def test_earlier_rounds_survive_being_copied_together(database, monkeypatch):
    monkeypatch.setattr("magicshapes.runtime.engines.spark.propagation._MOST_FOLDERS", 2)
    seeds, [(pairs,)], transitions = chain(4)
    assert len(reached(database, seeds, [([*pairs, ("n4", "n0")],)], transitions)) == 5


@thorough
def test_rows_that_miss_the_scratch_folder_are_an_error(database, monkeypatch):
    monkeypatch.setattr("magicshapes.runtime.engines.spark.tables.parts", lambda folder: [])
    with pytest.raises(ShaclcError, match="does not share the folder"):
        database.store("lost", "SELECT 'a' AS node")


@thorough
def test_blank_nodes_have_the_labels_of_the_other_engines(spark, tmp_path, monkeypatch):
    monkeypatch.setattr("magicshapes.runtime.sources.distributed.cutting.PIECE_BYTES", 300)
    text = "".join(f"_:a-{n * 7 % 9} <{EX}{'pq'[n % 3 == 0]}> _:{'b' if n % 4 else 'a-'}{n} .\n" for n in range(20))
    text += f"_:a-0 <{EX}p> <<( _:c-1 <{EX}p> <<( _:a-2 <{EX}p> _:k )>> )>> .\n"
    data = [write(tmp_path, "one.nt", text), tmp_path / "two.nt.gz", tmp_path / "store"]
    data[1].write_bytes(gzip.compress(text.encode()))
    assert run(["load", str(data[0]), "-o", str(data[2])]) == 0
    shapes = turtle(":S sh:targetSubjectsOf :p ; sh:property [ sh:path :p ; sh:nodeKind sh:IRI ] .")
    assert len(agreed(spark, data, write(tmp_path, "shapes.ttl", shapes)).results) == 3 * 14


@thorough
def test_a_syntax_error_names_its_line_in_the_whole_file(spark, tmp_path, monkeypatch):
    monkeypatch.setattr("magicshapes.runtime.sources.distributed.cutting.PIECE_BYTES", 500)
    good = f"<{EX}a> <{EX}p> <{EX}b> .\n"
    data = write(tmp_path, "data.nt", good * 20 + f"<{EX}a> <{EX}p> oops .\n" + good * 9 + "worse\n")
    with pytest.raises(ShaclcError, match=r"data\.nt:21:\d+: not valid N-Triples"):
        validate(data, write(tmp_path, "s.shapes", "S :- ADom; S(a)?"), spark=spark)


@thorough
def test_the_assignment_and_explanations_come_on_demand(spark, tmp_path):
    shapes = write(tmp_path, "s.shapes", "S :- SOME p b; S(a)? S(b)?")
    data = write(tmp_path, "data.nt", f"<{EX}a> <{EX}p> <{EX}b> .\n")
    report, expected = validate(data, shapes, spark=spark), validate(data, shapes)
    assert failing(report) == ["S(b)"]
    assert report.assignment == expected.assignment
    assert report.explain(f"<{EX}S>", f"<{EX}b>") == expected.explain(f"<{EX}S>", f"<{EX}b>")


@thorough
@pytest.mark.parametrize("few_moves", [20_000, 0], ids=["on the driver", "in the cluster"])
def test_a_count_along_a_closure(spark, tmp_path, monkeypatch, few_moves):
    monkeypatch.setattr("magicshapes.runtime.engines.sql.inputs.FEW_MOVES", few_moves)
    data = write(tmp_path, "data.nt", "".join(f"<{EX}{s}> <{EX}p> <{EX}{o}> .\n" for s, o in ("ac", "bc", "cd", "ed")))
    shapes = write(tmp_path, "s.shapes", "S :- MIN 2 p+ ADom; S(a)? S(b)? S(c)? S(e)?")
    assert failing(agreed(spark, data, shapes)) == ["S(c)", "S(e)"]
