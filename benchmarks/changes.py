"""The suites on questions that should cost the same whatever the size of the store: short proofs and changes."""

import shutil
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from .common import CORE, PROFESSIONS, Plan, Table, ours, ratio
from .inputs import CORE_RESULTS
from .make_graph import full
from .processes import compare

_Answer = TypeVar("_Answer")
_Triples = list[tuple[str, str, str]]

_CALLS = 21
_UPDATES = 10_000
_SHORT_PROOF = "Performer(person50001)"  # from 1e6 up; a smaller graph has no such person


def proofs(plan: Plan) -> Table:
    """Performer(person50001) on professions.shapes, against a store: at 1e7, a short proof above a large cone."""
    from magicshapes import compile_shapes

    yield "Triples", "Nodes reached", "In a running program", "Growth", "As a process", "Growth"
    program, sizes = compile_shapes(PROFESSIONS, targets=[_SHORT_PROOF]), [s for s in plan.sizes if float(s) >= 1e6]
    jobs = {size: ours(plan.inputs.store(size), PROFESSIONS, "--target", _SHORT_PROOF, total=1) for size in sizes}
    processes, first = compare(jobs, 3 * plan.runs), 0.0
    for size in sizes:
        seconds, report = _timed(partial(program.validate, plan.inputs.store(size)), _CALLS)
        first = first or seconds
        process, growth = processes[size], ratio(processes[size], processes[sizes[0]])
        yield size, report.to_dict()["relevant_nodes"], _ms(seconds), f"{seconds / first:.1f}x", process, growth


def changes(plan: Plan) -> Table:
    """core.ttl against a store, in a running program: validating a change, and validating everything."""
    from magicshapes import compile_shapes

    yield "Triples", "One triple", "Growth", "Ten triples", "Everything", "Gain of ten triples"
    program, first = compile_shapes(CORE), 0.0
    for size in plan.sizes:
        validate = partial(program.validate, plan.inputs.store(size))
        one = _seconds(partial(validate, add=_second_names(1)), _CALLS, results=1)
        ten = _seconds(partial(validate, add=_second_names(10)), _CALLS, results=10)
        everything, first = _seconds(validate, plan.runs, results=CORE_RESULTS[size]), first or one
        yield size, _ms(one), f"{one / first:.1f}x", _ms(ten), f"{everything:.2f} s", f"{everything / ten:.0f}x"


def updates(plan: Plan) -> Table:
    """10,000 updates of one triple to a copy of a store, and reading it before and after them."""
    from magicshapes import compile_shapes, update

    yield "Triples", "Update, median", "Slowest", "One node", "After", "All of core.ttl", "After"
    program = compile_shapes(CORE)
    for size in plan.sizes:
        with tempfile.TemporaryDirectory(dir=plan.inputs.folder) as scratch:
            store = shutil.copytree(plan.inputs.store(size), Path(scratch, "store"))
            one_node = partial(_seconds, partial(program.validate, store, focus=[":person5001"]), _CALLS, results=0)
            everything = partial(_seconds, partial(program.validate, store), plan.runs, results=CORE_RESULTS[size])
            before = one_node(), everything()
            knows = ((full(f":person{n % 5000}"), full(":knows"), full(f":other{n}")) for n in range(_UPDATES))
            times = [_timed(partial(update, store, add=[triple]), 1)[0] for triple in knows]
            each = _ms(statistics.median(times)), _ms(max(times))
            yield size, *each, _ms(before[0]), _ms(one_node()), f"{before[1]:.2f} s", f"{everything():.2f} s"


def _second_names(people: int) -> _Triples:
    return [(full(f":person{5001 + 101 * number}"), full(":name"), '"Another"') for number in range(people)]


def _seconds(validate: Callable[[], Any], calls: int, results: int) -> float:
    seconds, found = _timed(lambda: len(validate().results), calls)
    if found != results:
        raise SystemExit(f"{validate} gave {found} results, not {results}")
    return seconds


def _timed(call: Callable[[], _Answer], calls: int) -> tuple[float, _Answer]:
    """The median time, and the last answer."""
    times = []
    for _ in range(calls):
        start = time.perf_counter()
        answer = call()
        times.append(time.perf_counter() - start)
    return statistics.median(times), answer


def _ms(seconds: float) -> str:
    return f"{1000 * seconds:.1f} ms"
