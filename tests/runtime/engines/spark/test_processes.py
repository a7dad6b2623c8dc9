"""The command as a process: on a standalone cluster on loopback, and when it is interrupted."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from importlib.util import find_spec
from pathlib import Path

import pytest

from benchmarks import inputs

from .support import QUICK_JAVA, needs_spark, thorough

pytestmark = [needs_spark, thorough]
psutil = pytest.importorskip("psutil")

HOST = "127.0.0.1"
PATIENCE = 600


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def family(process):
    parent = psutil.Process(process.pid)
    return [parent, *parent.children(recursive=True)]


def kill(process):
    """With all that it started, as when its machine is lost."""
    for member in family(process) if process.poll() is None else ():
        with suppress(psutil.NoSuchProcess):
            member.kill()
    process.wait()


def addresses(processes):
    found = set()
    for member in (member for process in processes for member in family(process)):
        with suppress(psutil.NoSuchProcess):
            found.update(each.laddr.ip for each in member.net_connections() if each.status == psutil.CONN_LISTEN)
    return {address.removeprefix("::ffff:") for address in found}


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    return inputs.Inputs(tmp_path_factory.mktemp("benchmark")).graph("1e5")


@pytest.fixture
def start(graph, tmp_path):
    """Starts a validation, with a temporary folder of its own."""
    (tmp_path / "tmp").mkdir()
    with ExitStack() as cleanup:

        def start(*options):
            command = [sys.executable, "-m", "magicshapes", "validate", graph, "-s", inputs.SHAPES / "friends.ttl"]
            command += [f"--spark-conf=spark.{role}.extraJavaOptions={QUICK_JAVA}" for role in ("driver", "executor")]
            process = subprocess.Popen(
                [*command, "-f", "json", *options],
                env={**os.environ, "TMPDIR": str(tmp_path / "tmp")},
                stdout=cleanup.enter_context((tmp_path / "report.json").open("w")),
                stderr=subprocess.PIPE,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
            )
            cleanup.callback(kill, process)
            return process

        yield start


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The master's address, and the processes of the master and two workers."""
    folder = tmp_path_factory.mktemp("cluster")
    launcher = Path(find_spec("pyspark").origin).parent / "bin" / "spark-class"
    environment = {
        **os.environ,
        "SPARK_HOME": str(launcher.parent.parent),
        "SPARK_LOCAL_IP": HOST,
        "SPARK_LOCAL_DIRS": str(folder),
        "SPARK_DAEMON_JAVA_OPTS": f"{QUICK_JAVA} -Dspark.master.rest.enabled=false -Djava.io.tmpdir={folder}",
    }
    with socket.create_server((HOST, 0)) as free:
        port = free.getsockname()[1]
    with ExitStack() as cleanup:

        def daemon(name, kind, *options):
            command = [launcher, f"org.apache.spark.deploy.{kind}", "--host", HOST, "--webui-port", "0", *options]
            log = cleanup.enter_context((folder / f"{name}.log").open("w"))
            process = subprocess.Popen(command, env=environment, stdout=log, stderr=log, start_new_session=True)
            cleanup.callback(kill, process)
            return process

        url, master = f"spark://{HOST}:{port}", daemon("master", "master.Master", "--port", str(port))
        until(lambda: "ALIVE" in (folder / "master.log").read_text())
        workers = [daemon(name, "worker.Worker", "-c", "1", "-m", "2g", "-d", folder / name, url) for name in "ab"]
        until(lambda: (folder / "master.log").read_text().count("Registering worker") >= 2)
        yield url, master, workers


def is_writing(process, tmp_path, after=0):
    """Whether a task is in the middle of writing a table, with so many made before it."""
    assert process.poll() is None, process.stderr.read()
    with suppress(FileNotFoundError):
        attempts = tmp_path.glob("tmp/shaclc-tables-*/*/_temporary/*/_temporary/attempt*")
        return any(int(attempt.parents[3].name) >= after for attempt in attempts)


def check_answer(process, tmp_path):
    assert (process.communicate(timeout=PATIENCE)[1], process.returncode) == (b"", 1)
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["engines"] == ["spark"]
    assert len(report["results"]) == inputs.FRIENDS_RESULTS["1e5"]
    assert report["targets"]["invalid"] == inputs.FRIENDS_INVALID["1e5"]
    assert not any((tmp_path / "tmp").iterdir())


def test_a_cluster_gives_the_right_answer(cluster, start, tmp_path):
    url, master, workers = cluster
    process = start("--spark-master", url)
    until(lambda: is_writing(process, tmp_path))
    assert addresses([process, master, *workers]) == {HOST}
    check_answer(process, tmp_path)


def test_the_answer_survives_the_loss_of_a_worker(cluster, start, tmp_path):
    url, _, workers = cluster
    process = start("--spark-master", url)

    def writers():
        """The workers whose executor has a file of a table open."""
        for worker in workers:
            with suppress(psutil.NoSuchProcess):
                if any("_temporary" in file.path for member in family(worker) for file in member.open_files()):
                    yield worker

    found = []
    until(lambda: is_writing(process, tmp_path, after=15) and (found.extend(writers()) or found))
    kill(found[0])
    check_answer(process, tmp_path)


@pytest.mark.parametrize("moment", ["starting", "working"])
def test_ctrl_c_leaves_nothing_behind(start, moment, tmp_path):
    process = start("--engine", "spark")
    until(lambda: is_writing(process, tmp_path) if moment == "working" else len(family(process)) > 1)
    started = family(process)[1:]
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=PATIENCE)[1].strip() == b""
    assert process.returncode == 130
    _, alive = psutil.wait_procs(started, timeout=10)
    assert [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []
    assert not any((tmp_path / "tmp").iterdir())
