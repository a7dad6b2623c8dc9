"""The suites on small graphs, where starting up is most of the work."""

import statistics
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from .common import CORE, PROFESSIONS, REAL, Plan, Table, ours, peer, ratio
from .processes import Job, compare, measure

TEN_TRIPLES = Path(__file__).with_name("ten-triples.ttl")
# Our count and pySHACL's; see docs/shacl.md for where they differ.
REAL_RESULTS = {
    "dcat-ap": (89, 89),
    "spdx3": (14, 14),
    "cube-link": (15, None),
    "uco": (94, 95),
    "brick": (564, 1),
    "schemaorg": (918, None),
}
_CALLS = 100


def real_set(name: str) -> tuple[Path, Path]:
    """The data and the shapes."""
    folder = REAL / name
    return folder / "data.ttl", folder / "shapes.ttl"


def small(plan: Plan) -> Table:
    """Whole processes: ten triples, and the published sets in ../shared/real. A count is given where it differs."""
    others = "shacl-rust", "pyshifty"
    yield "Set", "Results", "shaclc", "pySHACL", *others
    cases = {"ten triples": (TEN_TRIPLES, CORE, 1, 1)}
    cases |= {name: (*real_set(name), *counts) for name, counts in REAL_RESULTS.items() if real_set(name)[0].exists()}
    for name, (data, shapes, results, theirs) in cases.items():
        jobs = {"shaclc": ours(data, shapes, results=results)}
        jobs |= {} if theirs is None else {"pySHACL": peer("pySHACL", data, shapes, theirs)}
        jobs |= {other: job for other in others if _runs(job := peer(other, data, shapes, None))}
        found = compare(jobs, plan.runs * (3 if data == TEN_TRIPLES else 1))
        cells = []
        for other in ("pySHACL", *others):
            run = found.get(other)
            count = f"; {run.answer} results" if run and run.answer != results else ""
            cells.append(f"{run.seconds:.2f} s ({ratio(run, found['shaclc'])}{count})" if run else "fails")
        yield name, results, found["shaclc"], *cells


def _runs(job: Job) -> bool:
    return isinstance(measure(job).answer, int)


def call_times(plan: Plan, names: Sequence[str]) -> dict[str, float]:
    """The median seconds of each of these calls, for core.ttl on a fresh rdflib graph of ten triples."""
    import pyshacl
    import rdflib

    import magicshapes.pyshacl
    from magicshapes import compile_shapes

    shapes, program = rdflib.Graph().parse(CORE), compile_shapes(CORE)
    prepared = cache(lambda: import_module("shifty").PreparedValidator(CORE))

    def count(answer: tuple[bool, Any, str]) -> int:
        return len(list(answer[1].objects(None, rdflib.SH.result)))

    contestants: dict[str, Callable[[Any], int]] = {
        "pySHACL": lambda graph: count(pyshacl.validate(graph, shacl_graph=shapes)),
        "Program.validate": lambda graph: len(program.validate(graph).results),
        "The drop-in": lambda graph: count(magicshapes.pyshacl.validate(graph, shacl_graph=shapes)),
        "pyshifty, prepared": lambda graph: count(prepared().validate(graph)),
    }
    chosen = {name: contestants[name] for name in names}
    return _median_times(chosen, lambda: rdflib.Graph().parse(TEN_TRIPLES), _CALLS * plan.runs)


def calls(plan: Plan) -> Table:
    """Calls in a running program: core.ttl on a fresh rdflib graph of ten triples, and one node of a store."""
    from magicshapes import compile_shapes

    yield "Call", "Time", "Against pySHACL"
    times = call_times(plan, ["pySHACL", "Program.validate", "The drop-in", "pyshifty, prepared"])
    yield from ((name, f"{1000 * each:.2f} ms", f"{times['pySHACL'] / each:.1f}x") for name, each in times.items())
    one_node = compile_shapes(PROFESSIONS, targets=["Musician(person5001)"])
    for size in plan.sizes:
        ask = {f"One node of a store of {size}": lambda store: one_node.validate(store).targets["total"]}
        for name, each in _median_times(ask, lambda size=size: plan.inputs.store(size), _CALLS).items():
            yield name, f"{1000 * each:.2f} ms", ""


def _median_times(
    contestants: Mapping[str, Callable[[Any], int]], fresh: Callable[[], object], calls: int
) -> dict[str, float]:
    """Each contestant in turn gets fresh data, and must answer 1."""
    times: dict[str, list[float]] = {name: [] for name in contestants}
    for _ in range(calls):
        for name, call in contestants.items():
            data, start = fresh(), time.perf_counter()
            answer = call(data)
            times[name].append(time.perf_counter() - start)
            if answer != 1:
                raise SystemExit(f"{name} gave {answer}, not 1")
    return {name: statistics.median(each) for name, each in times.items()}


def crossover(plan: Plan) -> Table:
    """core.ttl on each evaluator, around the size at which auto changes from one to the other."""
    engines = "memory", "duckdb", "auto"
    yield "Triples", *engines
    for size in "1e4", "5e4", "7.5e4", "1e5", "2e5", "5e5":
        data = plan.inputs.graph(size)
        jobs = {name: replace(ours(data, CORE, "--engine", name, results=None), expected=None) for name in engines}
        found = compare(jobs, plan.runs).values()
        if any(each.answer != next(iter(found)).answer for each in found):
            raise SystemExit(f"the evaluators disagree on {data}")
        yield size, *found
