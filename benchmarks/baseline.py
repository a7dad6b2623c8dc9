"""This checkout side by side with an earlier release."""

import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from .common import CORE, FRIENDS, PROFESSIONS, Plan, Table, ours, ratio
from .everyday import REAL_RESULTS, real_set
from .inputs import CORE_RESULTS, FRIENDS_RESULTS, PROFESSIONS_VALID, SHAPES
from .processes import Job, compare


def baseline(plan: Plan) -> Table:
    """The same jobs here and in the checkout that --baseline names, which runs in this environment."""
    yield "Work", "Here", "Baseline", "Gain"
    for label, here, there in _jobs(plan, plan.baseline) if plan.baseline else ():
        new, old = compare({"here": here, "there": replace(there or here, folder=plan.baseline)}, plan.runs).values()
        yield label, new, old, ratio(old, new)


def _jobs(plan: Plan, checkout: Path) -> Iterator[tuple[str, Job, Job | None]]:
    """Each job, and the baseline's if that differs."""
    for name, (results, _) in REAL_RESULTS.items():
        if real_set(name)[0].exists():
            yield name, ours(*real_set(name), results=results), None
    for size in plan.sizes:
        data, target = plan.inputs.graph(size), "Performer(CLASS Person)"
        yield f"core.ttl, {size}", ours(data, CORE, results=CORE_RESULTS[size]), None
        yield f"friends.ttl, {size}", ours(data, FRIENDS, results=FRIENDS_RESULTS[size]), None
        yield (
            f"{target}, {size}",
            ours(data, PROFESSIONS, "--target", target, valid=PROFESSIONS_VALID[target][size]),
            None,
        )
        old_store = plan.inputs.folder / f"g{size}.baseline.store"  # a release cannot read the stores of a later one
        if not old_store.exists():
            subprocess.run(
                [sys.executable, "-m", "magicshapes", "load", data, "-o", old_store], check=True, cwd=checkout
            )
        stores = plan.inputs.store(size), old_store
        here, there = (ours(store, PROFESSIONS, "--target", "Musician(person5001)", total=1) for store in stores)
        yield f"One node of a store, {size}", here, there
        here, there = (ours(store, CORE, results=CORE_RESULTS[size]) for store in stores)
        yield f"core.ttl on a store, {size}", here, there
        here, there = (ours(store, SHAPES / "cast.shapes", "--target", "Settled(person0)", valid=1) for store in stores)
        yield f"One node of a store and its whole cone, {size}", here, there
