"""One validation's use of Spark: a session of its own, a scratch folder, and jobs that can be interrupted."""

import re
import secrets
import shutil
import time
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import TypeVar

from py4j.protocol import Py4JError  # type: ignore[import-untyped]
from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from ....compiler.support.errors import ShaclcError
from ...options import SCRATCH, WAIT_SECONDS, Limits, Resources, SparkOptions
from ...support.interrupts import interruptible
from ...support.scratch import plain_parent
from . import tasks
from .launch import first_line, session_for

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

# What our SQL means rests on these, whatever the cluster's defaults are.
_MEANING = {
    "spark.sql.variable.substitute": "false",
    "spark.sql.parser.escapedStringLiterals": "false",
    "spark.sql.ansi.enforceReservedKeywords": "false",
    "spark.sql.crossJoin.enabled": "true",
    "spark.sql.files.ignoreCorruptFiles": "false",
    "spark.sql.files.ignoreMissingFiles": "false",
}
_TUNING = {
    "mapreduce.fileoutputcommitter.marksuccessfuljobs": "false",
    "spark.sql.execution.topKSortFallbackThreshold": "10000",  # the limit on a fetch is no reason for a heap
    "spark.sql.limit.initialNumPartitions": "1000",
    "spark.sql.sources.fileCompressionFactor": "3",  # or tables of IRIs look small enough to broadcast
    "spark.sql.sources.parallelPartitionDiscovery.threshold": "1000",
}
_PARTITIONS_PER_CORE = 2
_MISSING_MODULE = re.compile(r"ModuleNotFoundError: .*|.*PYTHON_VERSION_MISMATCH.*|Cannot run program .*")
_WIND_DOWN_SECONDS = 10


class Cluster:
    """Runs one validation's jobs on Spark, and turns their failures into our errors."""

    def __init__(self, options: SparkOptions, resources: Resources) -> None:
        Limits.of(options.properties)  # a mistake in these should be refused before Spark starts
        given = session_for(options, resources)
        self._context = given.sparkContext
        self._is_local = str(self._context.master).partition("[")[0] == "local"
        properties = {**self.run(lambda: given.conf.getAll), **options.properties}
        self.limits = Limits.of(properties)
        self.scratch = _scratch(properties.get(SCRATCH))
        self.close = weakref.finalize(self, shutil.rmtree, self.scratch, ignore_errors=True)
        self._folders = count()
        try:
            if not self._is_local:
                self._await_executor()
            self.session = self.run(lambda: self._own_session(given, properties))
        except BaseException:
            self.close()
            raise

    def _own_session(self, given: SparkSession, properties: dict[str, str]) -> SparkSession:
        """Return a session that shares the caller's executors, but has views and settings of its own."""
        session = given.newSession()
        partitions = {"spark.sql.shuffle.partitions": str(self._context.defaultParallelism * _PARTITIONS_PER_CORE)}
        fitted = partitions if self._is_local else {}  # a cluster may yet grow
        explicit = {key: value for key, value in properties.items() if key.startswith("spark.sql.")}
        chosen = {key: value for key, value in explicit.items() if given.conf.isModifiable(key)}
        for key, value in {**_TUNING, **fitted, **chosen, **_MEANING}.items():
            session.conf.set(key, value)
        return session

    def new_folder(self) -> Path:
        folder = self.scratch / str(next(self._folders))
        folder.mkdir()
        return folder

    def each(self, task: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result | ShaclcError]:
        """Run a task for each item on the executors. Bad input is a result, since trying again would not help."""
        return self.run(lambda: self._each(task, items)) if items else []

    def _each(self, task: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result | ShaclcError]:
        attempt = tasks.Attempt(task, self.scratch)
        return self._context.parallelize(items, len(items)).map(attempt).collect()

    def _await_executor(self) -> None:
        deadline = time.monotonic() + self.limits.wait_seconds

        def check() -> None:
            if time.monotonic() > deadline:
                raise ShaclcError(
                    f"no executor of {self._context.master} took work in {self.limits.wait_seconds} seconds; see that "
                    f"it has free workers that can reach this machine, or raise the Spark property {WAIT_SECONDS}"
                )

        successes(self.run(lambda: self._each(str, [0]), check))

    def run(self, work: Callable[[], _Result], check: Callable[[], None] = lambda: None) -> _Result:
        """Call `work` as a job group of its own, which Ctrl-C cancels. `check` is polled meanwhile, and may raise.

        Job groups belong to threads, and the work gets a thread of its own, so the caller's group stays.
        """
        group = f"shaclc-{secrets.token_hex(8)}"

        def grouped() -> _Result:
            self._context.setJobGroup(group, "shaclc", interruptOnCancel=True)
            return work()

        def cancel() -> None:
            with suppress(Py4JError, OSError):
                self._context.cancelJobGroup(group)

        if self._context._jsc is None:
            raise ShaclcError("the SparkSession has been stopped, and the report's tables are gone with it")
        try:
            return interruptible(grouped, cancel, check)
        except (PySparkException, Py4JError, ConnectionError) as error:
            self._wind_down(group)
            raise _failure(error) from error
        except KeyboardInterrupt:
            self._wind_down(group)
            raise

    def _wind_down(self, group: str) -> None:
        """Wait for cancelled tasks to end, or they would write to the scratch folder after it is removed."""
        deadline = time.monotonic() + _WIND_DOWN_SECONDS
        with suppress(Py4JError, OSError):
            tracker = self._context.statusTracker()
            jobs = filter(None, map(tracker.getJobInfo, tracker.getJobIdsForGroup(group)))
            for stage in [stage for job in jobs for stage in job.stageIds]:
                while (state := tracker.getStageInfo(stage)) and state.numActiveTasks and time.monotonic() < deadline:
                    time.sleep(0.1)


def successes(results: Sequence[_Result | ShaclcError]) -> list[_Result]:
    """Return the results of `Cluster.each`, or raise the first that is an error."""
    found = []
    for result in results:
        if isinstance(result, ShaclcError):
            raise result
        found.append(result)
    return found


def _scratch(parent: str | None) -> Path:
    if parent and "://" in parent:
        raise ShaclcError(f"{SCRATCH} must be a folder that every machine has mounted, not the address {parent}")
    try:
        folder = Path(parent or plain_parent(), f"shaclc-tables-{secrets.token_hex(8)}").absolute()
        folder.mkdir(0o777 if parent else 0o700)  # a shared folder's own rules say who may write there
        return folder
    except OSError as error:
        raise ShaclcError(f"cannot make a scratch folder in {parent or 'TMPDIR'}: {error.strerror}") from None


def _failure(error: Exception) -> ShaclcError:
    text = str(error)
    if found := _MISSING_MODULE.search(text):
        return ShaclcError(
            f"Spark's executors cannot run magicshapes ({found[0].strip()}); install it on every machine, "
            "and set PYSPARK_PYTHON to that Python before the session starts"
        )
    if "spark.driver.maxResultSize" in text:
        return ShaclcError("the results are too large for Spark's driver; raise spark.driver.maxResultSize")
    return ShaclcError(f"Spark failed: {first_line(error)}")
