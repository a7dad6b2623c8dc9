"""What the suites share. A suite gives the rows of one table, its heading first."""

import json
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from .inputs import SHAPES, Inputs
from .processes import Job, Measure

Table = Iterator[Sequence[object]]

ROOT = Path(__file__).parent.parent
REAL = ROOT.parent / "shared" / "real"  # published shapes and data, which are read in place
CORE, FRIENDS, PROFESSIONS = SHAPES / "core.ttl", SHAPES / "friends.ttl", SHAPES / "professions.shapes"


@dataclass(frozen=True)
class Plan:
    inputs: Inputs
    sizes: Sequence[str]
    runs: int
    baseline: Path | None = None  # a checkout of an earlier release
    rows: Sequence[str] = ()  # patterns for the names of the rows to run, in the suites that name them
    scale: int = 1  # multiplies the sizes of the cases of growth

    def wants(self, row: str) -> bool:
        return not self.rows or any(fnmatch(row, pattern) for pattern in self.rows)


def ours(data: Path, shapes: Path, *options: str, **expected: object) -> Job:
    """`expected` has `results`, or counts of targets such as `valid`."""

    def read(text: str) -> dict[str, Any]:
        report = json.loads(text)
        figures = {"results": len(report["results"]), **report["targets"]}
        return {name: figures[name] for name in expected}

    command = [sys.executable, "-m", "magicshapes", "validate", "-s", shapes, data, "-f", "json", *options]
    return Job(command, read, expected)


def peer(name: str, data: Path, shapes: Path, results: int | None) -> Job:
    """With `results` of None, any count is taken."""
    return Job([sys.executable, Path(__file__).with_name("peers.py"), name, data, shapes], int, results)


def ratio(slow: Measure, fast: Measure) -> str:
    return f"{slow.seconds / fast.seconds:.1f}x"
