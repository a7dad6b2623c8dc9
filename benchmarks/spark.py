"""Measures Spark in local mode beside the embedded engine, and checks both answers.

python -m benchmarks.spark [--sizes 1e6 1e7] [--shapes core friends] [--data FOLDER]
"""

import argparse
import os
import time
from pathlib import Path

from magicshapes import validate
from magicshapes.runtime.engines.spark.launch import session_for
from magicshapes.runtime.options import Resources, SparkOptions

from .inputs import CORE_RESULTS, FRIENDS_RESULTS, SHAPES, Inputs

RESULTS = {"core": CORE_RESULTS, "friends": FRIENDS_RESULTS}
COLUMNS = ("Shapes", "Triples", "Spark", "Rounds", "Shuffled", "Scratch", "Default engine", "Load average")


def shuffled_bytes(spark):
    """Since the session began. The status store has them even with the web interface off."""
    context = spark.sparkContext._jsc.sc()
    context.listenerBus().waitUntilEmpty()
    executors = context.statusStore().executorList(False)
    return sum(executors.apply(place).totalShuffleWrite() for place in range(executors.size()))


def timed(graph, shapes, expected, **keywords):
    start = time.perf_counter()
    report = validate(graph, shapes, **keywords)
    if len(report.results) != expected:
        raise SystemExit(f"{shapes.name} on {graph.name} gave {len(report.results)} results, not {expected}")
    return report, time.perf_counter() - start


def measure(spark, inputs, name, size):
    job = inputs.graph(size), SHAPES / f"{name}.ttl", RESULTS[name][size]
    before = shuffled_bytes(spark)
    report, seconds = timed(*job, spark=spark)
    load = os.getloadavg()[0]
    database = report._listing.findings.outcome.evaluator.database
    scratch = sum(file.stat().st_size for file in database.cluster.scratch.rglob("*.parquet"))
    database.cluster.close()
    sizes = (f"{amount / 1e6:,.1f} MB" for amount in (shuffled_bytes(spark) - before, scratch))
    return (
        f"`{name}.ttl`",
        size,
        f"{seconds:.0f} s",
        database.rounds.total,
        *sizes,
        f"{timed(*job)[1]:.1f} s",
        f"{load:.1f}",
    )


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.spark", description=__doc__.splitlines()[0])
    parser.add_argument("--sizes", nargs="+", choices=list(CORE_RESULTS), default=["1e6", "1e7"])
    parser.add_argument("--shapes", nargs="+", choices=list(RESULTS), default=list(RESULTS))
    parser.add_argument("--data", type=Path, default=Path("build/benchmarks"), help="where the graphs are kept")
    options = parser.parse_args()
    start = time.perf_counter()
    spark = session_for(SparkOptions(), Resources())
    print(f"{os.cpu_count()} cores; Spark {spark.version} started in {time.perf_counter() - start:.0f} s\n")
    print(f"| {' | '.join(COLUMNS)} |\n|{' --- |' * len(COLUMNS)}")
    for size in options.sizes:
        for name in options.shapes:
            print(f"| {' | '.join(map(str, measure(spark, Inputs(options.data), name, size)))} |", flush=True)


if __name__ == "__main__":
    main()
