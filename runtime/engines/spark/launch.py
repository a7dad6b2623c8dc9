"""Starts a Spark driver for a caller who has none. A process can hold only one, so it serves until the process ends."""

import atexit
import logging
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from py4j.protocol import Py4JError  # type: ignore[import-untyped]
from pyspark import SparkConf, SparkContext
from pyspark.errors import PySparkException
from pyspark.java_gateway import launch_gateway
from pyspark.sql import SparkSession

from ....compiler.support.errors import ShaclcError
from ...options import Resources, SparkOptions
from ...support.interrupts import interruptible
from ...support.scratch import plain_parent

LOOPBACK = "127.0.0.1"
_ON_THIS_MACHINE = re.compile(r"local(\[.*\])?|spark://(127\.0\.0\.1|localhost):\d+")
_INSTALL_JAVA = "install Java 17 or later (such as the package openjdk-17-jre-headless), or set JAVA_HOME"
_CAUSE = re.compile(r"^(?:Error: |Exception in thread |.*\bjava: |Invalid |Too small ).*|.*ClassVersionError.*", re.M)
_DEFAULT_MEMORY = 4 << 30
_STOP_SECONDS = 15


def session_for(options: SparkOptions, resources: Resources) -> SparkSession:
    """Return the caller's session, or the one that is running in this process, or a new one."""
    if options.session is not None:
        if not isinstance(options.session, SparkSession):
            kind = f"{type(options.session).__module__}.{type(options.session).__name__}"
            raise ShaclcError(f"spark must be a pyspark.sql.SparkSession that is not one of Spark Connect, not {kind}")
        if options.session.sparkContext._jsc is None:
            raise ShaclcError("the SparkSession has been stopped")
        return options.session
    if running := SparkContext._active_spark_context:
        if options.master not in (None, running.master):
            raise ShaclcError(f"Spark is already running in this process, with the master {running.master}")
        return SparkSession(running)
    properties = _properties(options, resources)
    _find_java()
    driver = _Driver()
    atexit.register(driver.stop)
    try:
        # In a thread, pyspark also leaves the signal handlers alone.
        return interruptible(lambda: driver.start(properties), driver.abort)
    except BaseException:
        driver.stop()
        raise


def _find_java() -> None:
    home = os.environ.get("JAVA_HOME")
    if not shutil.which("java", path=str(Path(home, "bin")) if home else None):
        where = f"in JAVA_HOME ({home})" if home else "on PATH"
        raise ShaclcError(f"--engine spark needs Java, and there is none {where}; {_INSTALL_JAVA}")


def _properties(options: SparkOptions, resources: Resources) -> dict[str, str]:
    master = options.master or options.properties.get("spark.master") or f"local[{resources.threads or '*'}]"
    if not _ON_THIS_MACHINE.fullmatch(master) and "spark.driver.host" not in options.properties:
        raise ShaclcError(
            f"the master {master} is not local[N] or a spark:// address on {LOOPBACK}, where the driver listens; for a "
            "cluster, give the address at which its executors reach this machine: --spark-conf spark.driver.host=HOST"
        )
    host = options.properties.get("spark.driver.host", LOOPBACK)
    return {
        "spark.app.name": "shaclc",
        "spark.driver.host": host,
        "spark.driver.bindAddress": host,
        "spark.driver.memory": f"{(resources.memory_limit or _DEFAULT_MEMORY) >> 20}m",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        **options.properties,
        "spark.master": master,
    }


class _Driver:
    """A Java process, with its log and all its temporary files in one folder."""

    def __init__(self) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="shaclc-spark-", dir=plain_parent()))
        self._gateway: Any = None
        self._context: SparkContext | None = None
        # If Java dies, py4j logs tracebacks beside the error that it raises.
        logging.getLogger().addFilter(lambda record: Path(record.pathname).parent.name != "py4j")

    def start(self, properties: Mapping[str, str]) -> SparkSession:
        java_options = f'"-Djava.io.tmpdir={self._folder}" {properties.get("spark.driver.extraJavaOptions", "")}'
        own = {"spark.sql.warehouse.dir": str(self._folder / "warehouse"), "spark.local.dir": str(self._folder)}
        conf = SparkConf(loadDefaults=False)
        conf.setAll(list({**own, **properties, "spark.driver.extraJavaOptions": java_options}.items()))
        log = self._folder / "driver.log"
        defaults = {"SPARK_LOCAL_IP": properties["spark.driver.bindAddress"], "PYSPARK_PYTHON": sys.executable}
        try:
            with log.open("wb") as noise, _environment(defaults):
                if SparkContext._gateway is None:
                    apart = {"stdout": noise, "stderr": noise, "start_new_session": True}
                    self._gateway = launch_gateway(conf, apart)  # type: ignore[no-untyped-call]
                self._context = SparkContext(conf=conf, gateway=self._gateway)
            return SparkSession(self._context)
        except (PySparkException, Py4JError, ConnectionError) as error:
            logged = log.read_text(errors="replace")
            if "All masters are unresponsive" in logged:
                raise ShaclcError(f"the Spark master {properties['spark.master']} does not answer") from error
            if self._gateway:
                raise ShaclcError(f"Spark did not start: {first_line(error)}") from error
            found = _CAUSE.search(logged)
            cause = found[0] if found else first_line(error)
            advice = f"; {_INSTALL_JAVA}" if not found or "ClassVersion" in cause or "LinkageError" in cause else ""
            raise ShaclcError(f"Spark did not start: {cause}{advice}") from error

    def abort(self) -> None:
        """Cut a start short, as one that waits for an absent master takes a minute."""
        if self._gateway and self._gateway.proc:
            self._gateway.proc.kill()

    def stop(self) -> None:
        context, gateway, self._context, self._gateway = self._context, self._gateway, None, None
        try:
            if context:
                with suppress(Py4JError, OSError):  # Java may have died
                    context.stop()
        finally:
            if gateway and gateway.proc:
                SparkContext._gateway = SparkContext._jvm = None
                gateway.close()
                _end(gateway.proc)
            shutil.rmtree(self._folder, ignore_errors=True)


def _end(java: "subprocess.Popen[bytes]") -> None:
    assert java.stdin
    try:
        java.stdin.close()  # at which it exits
        with suppress(subprocess.TimeoutExpired):
            java.wait(_STOP_SECONDS)
    finally:
        if java.poll() is None:
            if sys.platform == "win32":  # which has no process groups
                subprocess.run(["taskkill", "/F", "/T", "/PID", str(java.pid)], capture_output=True, check=False)
            else:
                os.killpg(java.pid, signal.SIGKILL)
            java.wait()


def first_line(error: BaseException) -> str:
    """Return the first line of the error, or of the Java exception behind it if there is one."""
    lines = str(error).strip().splitlines() or [type(error).__name__]
    return (lines[1].removeprefix(": ") if lines[0].startswith("An error occurred") and lines[1:] else lines[0])[:500]


@contextmanager
def _environment(defaults: Mapping[str, str]) -> Iterator[None]:
    """Set these environment variables for a while, unless they are set. pyspark takes them from nowhere else."""
    added = {name: value for name, value in defaults.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]
