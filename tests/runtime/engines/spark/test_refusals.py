"""What Spark cannot do is refused by name, before Java starts."""

import socket
import sys

import pytest
import rdflib

from magicshapes import ShaclcError, validate
from magicshapes.cli import run
from tests.support import EX, turtle, write

from .support import needs_spark


@pytest.fixture
def refusal(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("JAVA_HOME", str(tmp_path))
    write(tmp_path, "data.nt", f"<{EX}a> <{EX}p> <{EX}b> .\n")
    write(tmp_path, "data.ttl", turtle(":a :p :b ."))

    def refusal(*arguments, shapes=":S sh:targetNode :a ; sh:class :C ."):
        write(tmp_path, "shapes.ttl", turtle(shapes))
        assert run(["validate", "-s", "shapes.ttl", "--engine", "spark", *arguments]) == 2
        return " ".join(capsys.readouterr().err.split())

    return refusal


@pytest.fixture
def no_spark_yet(monkeypatch):
    monkeypatch.setattr("pyspark.SparkContext._active_spark_context", None)


def test_missing_pyspark(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyspark", None)
    assert "pip install 'magicshapes[spark]'" in refusal("data.nt")


@needs_spark
@pytest.mark.usefixtures("no_spark_yet")
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("data.ttl", "data.ttl: --engine spark cannot distribute Turtle"),
        ("-", "cannot distribute standard input"),
        ("absent.nt", "absent.nt: cannot be read"),
        ("data.nt", "install Java 17"),
        ("data.nt --spark-conf memory", "expected KEY=VALUE"),
        ("data.nt --spark-conf spark.magicshapes.maxRows=many", "must be a whole number"),
        ("data.nt --spark-conf spark.magicshapes.rows=1", "unknown Spark property"),
        ("data.nt --engine duckdb --spark-master local", "duckdb does not run on Spark"),
    ],
)
def test_command_line(refusal, arguments, words):
    assert words in refusal(*arguments.split())


def test_an_endpoint(refusal):
    with socket.create_server(("127.0.0.1", 0)) as own:
        assert "cannot distribute an endpoint" in refusal("--endpoint", f"http://127.0.0.1:{own.getsockname()[1]}/")


@needs_spark
@pytest.mark.usefixtures("no_spark_yet")
def test_a_cluster_needs_the_drivers_address(refusal):
    assert "spark.driver.host=HOST" in refusal("data.nt", "--spark-master", "yarn")


@needs_spark
def test_python(tmp_path):
    shapes = write(tmp_path, "s.shapes", "S :- ADom; S(a)?")
    with pytest.raises(ShaclcError, match="a graph in memory"):
        validate(rdflib.Graph(), shapes, engine="spark")
    with pytest.raises(ShaclcError, match=r"spark must be a pyspark\.sql\.SparkSession"):
        validate(write(tmp_path, "data.nt", ""), shapes, spark="local")
