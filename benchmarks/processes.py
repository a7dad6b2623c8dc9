"""Times commands as whole processes, in turns, so that a noisy machine treats them alike."""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

_STOPWATCH = Path(__file__).with_name("stopwatch.py")


@dataclass(frozen=True)
class Job:
    command: Sequence[str | Path]
    read_answer: Callable[[str], object]  # from standard output
    expected: object  # None takes any answer
    folder: Path | None = None  # to run in
    environment: Mapping[str, str | None] = field(default_factory=dict)  # None unsets a variable
    prepare: Callable[[], object] | None = None  # before each run, and not timed


@dataclass(frozen=True)
class Measure:
    seconds: float
    cpu_seconds: float
    megabytes: float  # the peak resident memory of the process and its children together
    answer: object = None

    @property
    def times(self) -> str:
        return f"{self.seconds:.2f} / {self.cpu_seconds:.2f} s"

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s ({self.cpu_seconds:.2f} CPU), {self.megabytes:,.0f} MB"


def measure(job: Job) -> Measure:
    """Run the job once and check its answer. Unless the job says otherwise, no compiled shapes are kept on disk."""
    if job.prepare:
        job.prepare()
    variables = {**os.environ, "SHACLC_NO_CACHE": "1", **job.environment}
    environment = {name: value for name, value in variables.items() if value is not None}
    with tempfile.TemporaryDirectory() as folder:
        figures, output = Path(folder, "figures"), Path(folder, "output")
        # A file, since emptying a pipe would compete with what is measured.
        with output.open("wb") as sink:
            command = [sys.executable, _STOPWATCH, figures, *job.command]
            errors = subprocess.run(
                command, stdout=sink, stderr=subprocess.PIPE, check=True, cwd=job.folder, env=environment
            ).stderr
        seconds, cpu_seconds, peak = map(float, figures.read_text().split())
        text = output.read_text("utf-8")
    answer = job.read_answer(text) if text else errors.decode()
    if job.expected is not None and answer != job.expected:
        raise SystemExit(f"{' '.join(map(str, job.command))}\ngave {answer}, not {job.expected}")
    return Measure(seconds, cpu_seconds, peak / 1e6, answer)


def compare(jobs: Mapping[str, Job], runs: int) -> dict[str, Measure]:
    """Each job's median times and highest peak."""
    rounds = [{name: measure(job) for name, job in jobs.items()} for _ in range(runs)]
    return {
        name: Measure(
            statistics.median(each[name].seconds for each in rounds),
            statistics.median(each[name].cpu_seconds for each in rounds),
            max(each[name].megabytes for each in rounds),
            rounds[0][name].answer,
        )
        for name in jobs
    }
