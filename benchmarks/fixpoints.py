"""Measures each way of evaluating recursion against what would do its work if it were switched off.

Run `python -m benchmarks.fixpoints`, or with `--spark` for Spark. Each figure is the CPU time of one recursive
program in a new process, without loading the graph unless the case says so. Every answer is checked.
"""

import argparse
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, closing
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from magicshapes.compiler.rdf.terms import Triple
from magicshapes.compiler.rules.inputs import Edges
from magicshapes.compiler.rules.ir import Clause, Program, Relation, X, Y, Z, atom
from magicshapes.runtime.engines.memory.evaluator import MemoryEvaluator
from magicshapes.runtime.engines.memory.tables import MemoryGraph
from magicshapes.runtime.engines.protocol import Evaluator
from magicshapes.runtime.options import Resources, SparkOptions

_ENGINES = "magicshapes.runtime.engines"
_NO_PROPAGATION = {f"{_ENGINES}.sql.evaluator.fits_propagation": lambda relations: False}
_MAX_ROUNDS = f"{_ENGINES}.duckdb.recursion.MAX_RECURSIVE_ROUNDS"
_HAND_OVER = f"{_ENGINES}.duckdb.database.DuckDBDatabase.should_finish_in_memory"

# Each way is an engine, and the names that are patched to force it.
WAYS: dict[str, tuple[str, dict[str, object]]] = {
    "memory": ("memory", {}),
    "DuckDB as it is": ("duckdb", {}),
    "recursive query only": ("duckdb", {_MAX_ROUNDS: 10**9}),
    "worklist only": ("duckdb", {_MAX_ROUNDS: 0}),
    "rounds and hand-over": ("duckdb", _NO_PROPAGATION),
    "rounds only": ("duckdb", {_HAND_OVER: lambda *_: False}),
    "hand-over at once": ("duckdb", {_HAND_OVER: lambda *_: True}),
    "Spark as it is": ("spark", {}),
    "general rounds on Spark": ("spark", _NO_PROPAGATION),
}

# As a recursive shape is lowered: a node holds if it is a start, or if some parent holds.
SOME_PARENT = {
    "holds": (Clause((X,), (atom("start", X, X),)), Clause((X,), (atom("some", X),))),
    "some": (Clause((Y,), (atom("holds", X), atom("left", X, Y))),),
}
# A rule that joins two recursive atoms, as rules of inference do. No propagation can follow it.
BOTH_PARENTS = {
    "holds": (
        Clause((X,), (atom("start", X, X),)),
        Clause((Z,), (atom("holds", X), atom("left", X, Z), atom("holds", Y), atom("right", Y, Z))),
    )
}


class Case(NamedTuple):
    """A program on a graph of layers, in which each node has its parents in the layer before."""

    title: str
    rules: dict[str, tuple[Clause, ...]]
    layers: int
    width: int
    ways: tuple[str, ...]
    with_loading: bool = False


CASES = (
    Case("memory fixpoint, with loading", SOME_PARENT, 20, 100, ("memory", "DuckDB as it is"), with_loading=True),
    Case("recursive query", SOME_PARENT, 10, 40_000, ("DuckDB as it is", "worklist only", "rounds and hand-over")),
    Case("recursive query", SOME_PARENT, 200, 2000, ("DuckDB as it is", "worklist only", "rounds and hand-over")),
    Case("worklist", SOME_PARENT, 100_000, 1, ("DuckDB as it is", "recursive query only", "rounds and hand-over")),
    Case("rounds of statements", BOTH_PARENTS, 10, 30_000, ("DuckDB as it is", "hand-over at once")),
    Case("hand-over to memory", BOTH_PARENTS, 2000, 1, ("DuckDB as it is", "rounds only")),
)
ON_SPARK = tuple(
    Case("Spark's rounds", SOME_PARENT, layers, 1000, ("Spark as it is", "general rounds on Spark"))
    for layers in (8, 30)
)


def _triples(case: Case) -> Iterator[Triple]:
    for place in range(case.width):
        yield f"<n:0/{place}>", "<p:start>", f"<n:0/{place}>"
        for layer in range(1, case.layers):
            yield f"<n:{layer - 1}/{place}>", "<p:left>", f"<n:{layer}/{place}>"
            if case.rules == BOTH_PARENTS:
                yield f"<n:{layer - 1}/{(place + 1) % case.width}>", "<p:right>", f"<n:{layer}/{place}>"


def _program(case: Case) -> Program:
    edges = [Relation(name, ("s", "o"), str, input=Edges(f"<p:{name}>")) for name in ("start", "left", "right")]
    derived = [Relation(name, ("node",), str, clauses) for name, clauses in case.rules.items()]
    return Program({relation.name: relation for relation in (*edges, *derived)}, ("holds",))


def _opened(engine: str, triples: list[Triple], cleanup: ExitStack) -> tuple[Evaluator, Callable[[], float]]:
    """Return an evaluator on the triples, and a clock for the CPU seconds of the processes that work for it."""
    if engine == "memory":
        return MemoryEvaluator(MemoryGraph.of(triples)), time.process_time
    from magicshapes.runtime.engines.sql.evaluator import evaluator_on

    if engine == "duckdb":
        from magicshapes.runtime.engines.duckdb.database import DuckDBDatabase

        database = cleanup.enter_context(closing(DuckDBDatabase(Resources(threads=1))))
        return evaluator_on(database, triples), time.process_time
    from magicshapes.runtime.engines.spark.cluster import Cluster
    from magicshapes.runtime.engines.spark.database import SparkDatabase

    cluster = cleanup.enter_context(closing(Cluster(SparkOptions(), Resources(threads=1))))
    java = cluster.session.sparkContext._gateway.proc.pid

    def clock() -> float:
        user_and_system = Path(f"/proc/{java}/stat").read_text().split()[13:15]  # Linux only
        return time.process_time() + sum(map(int, user_and_system)) / os.sysconf("SC_CLK_TCK")

    return evaluator_on(SparkDatabase(cluster), triples), clock


def cpu_seconds(case: Case, way: str) -> float:
    """Evaluate the case in one way, check that every node holds, and return the CPU time."""
    engine, patches = WAYS[way]
    triples = list(_triples(case))
    with ExitStack() as cleanup:
        before_loading = time.process_time()
        evaluator, clock = _opened(engine, triples, cleanup)
        for name, value in patches.items():
            cleanup.enter_context(patch(name, value))
        start = before_loading if case.with_loading else clock()
        evaluator.evaluate(_program(case))
        seconds = clock() - start
        if (size := evaluator.size("holds")) != case.layers * case.width:
            raise SystemExit(f"{way} gave {size} rows for {case.title}")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fixpoints", description=__doc__)
    parser.add_argument("--spark", action="store_true", help="measure Spark instead, which takes minutes")
    print("| Measured | Layers x width | Way | CPU seconds |\n| --- | --- | --- | --- |")
    for case in ON_SPARK if parser.parse_args().spark else CASES:
        for way in case.ways:
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                seconds = process.submit(cpu_seconds, case, way).result()
            print(f"| {case.title} | {case.layers:,} x {case.width:,} | {way} | {seconds:.2f} |", flush=True)


if __name__ == "__main__":
    main()
