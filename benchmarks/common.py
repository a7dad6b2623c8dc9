"""What the suites share. A suite gives the rows of one table, its heading first."""

import json
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .inputs import SHAPES, Inputs
from .processes import Job, Measure

Table = Iterator[Sequence[object]]

ROOT = Path(__file__).parent.parent
CORE, FRIENDS, PROFESSIONS = SHAPES / "core.ttl", SHAPES / "friends.ttl", SHAPES / "professions.shapes"


@dataclass(frozen=True)
class Plan:
    inputs: Inputs
    sizes: Sequence[str]
    runs: int
    baseline: Path | None = None  # a checkout of an earlier release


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
