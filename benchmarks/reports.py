"""What it costs to write very many results."""

import sys
import tempfile
from pathlib import Path

from .common import Plan, Table
from .inputs import SHAPES
from .processes import Job, compare

RESULTS = 1_000_000

# Each format has this once for each result.
_MARKS = {
    "json": b'"focus"',
    "csv": b"DatatypeConstraintComponent",
    "turtle": b"focusNode",
    "ntriples": b"focusNode",
    "text": b"    - ",
}


def results(plan: Plan) -> Table:
    """A million results, from two million triples, written to a file."""
    yield "Format", "Listed", "Time and peak memory"
    data = plan.inputs.failing(RESULTS)
    full = [(style, RESULTS, ()) for style in ("json", "csv", "turtle", "ntriples")]
    for style, listed, options in (*full, ("json", 10, ("--max-results", "10")), ("text", 3, ())):
        with tempfile.TemporaryDirectory() as folder:
            output = Path(folder, "report")
            validate = [sys.executable, "-m", "magicshapes", "validate", "-s", SHAPES / "sizes.ttl", data]
            job = Job([*validate, "-f", style, "-o", output, *options], str, "")
            (measure,) = compare({style: job}, plan.runs).values()
            with output.open("rb") as lines:
                found = sum(line.count(_MARKS[style]) for line in lines)
        if found != listed:
            raise SystemExit(f"-f {style} listed {found} results, not {listed}")
        yield style, f"{listed:,}", measure
