"""The suite that shows that ten times the size costs about ten times the time."""

from .common import Plan, Table, ours
from .growth_cases import CASES
from .processes import compare

MOST_GROWTH = 12


def growth(plan: Plan) -> Table:
    """Cases that tempt a validator into quadratic work, at a size and at ten times that. Wall, then CPU seconds."""
    yield "Case", "Size", "Engine", "Time", "Ten times the size", "Growth", "Growth of CPU time"
    for name, case in CASES.items():
        if not plan.wants(name):
            continue
        sizes = case.size * plan.scale, case.size * plan.scale * 10
        files = {size: case.write(size, plan.inputs.folder / f"{name}-{size}") for size in sizes}
        for engine in "memory", "duckdb":
            options = "--engine", engine, *case.options
            jobs = {str(size): ours(*files[size], *options, results=case.results(size)) for size in sizes}
            small, large = compare(jobs, plan.runs).values()
            factors = large.seconds / small.seconds, large.cpu_seconds / small.cpu_seconds
            shown = (f"{factor:.1f}x{' (too much)' if factor > MOST_GROWTH else ''}" for factor in factors)
            yield name, f"{sizes[0]:,}", engine, small.times, large.times, *shown
