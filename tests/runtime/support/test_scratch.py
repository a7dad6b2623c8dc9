"""Temporary folders, and what differs between hosts."""

import io
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from magicshapes import cli
from magicshapes.runtime.support.scratch import is_plain, plain_parent, scratch_folder
from tests.runtime.sources.support import problem, report, shaclc


@pytest.mark.parametrize("name", [b"caf\xe9", rb"a\[b]*"])
@pytest.mark.parametrize("engine", ["duckdb", "clingo"])
def test_an_awkward_tmpdir(name, engine, tmp_path, capsys, monkeypatch):
    files = problem(tmp_path, "hierarchy")
    expected = report(capsys, "-s", *files, "--engine", engine)
    (awkward := tmp_path / os.fsdecode(name)).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(awkward))
    assert report(capsys, "-s", *files, "--engine", engine) == expected
    assert is_plain(Path(plain_parent()))
    assert shaclc("facts", "-s", *files, "-o", awkward / "facts") == 0
    assert any((awkward / "facts").iterdir())


def test_the_folder_of_a_killed_run_is_cleared_and_no_other(tmp_path, monkeypatch):
    def run(then):
        code = f"import os\nfrom {scratch_folder.__module__} import *\nwith scratch_folder(): {then}"
        return subprocess.run([sys.executable, "-c", code], env={**os.environ, "TMPDIR": str(tmp_path)}).returncode

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (foreign := tmp_path / "shaclc-notes").mkdir()
    with scratch_folder() as live:
        assert run("os.kill(os.getpid(), 9)") == -signal.SIGKILL
        assert len(list(tmp_path.iterdir())) == 3
        assert run("pass") == 0
        assert set(tmp_path.iterdir()) == {live, foreign}
    assert list(tmp_path.iterdir()) == [foreign]


def test_csv_lines_end_once_where_text_streams_translate(tmp_path, monkeypatch):
    written = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written, newline="\r\n"))
    monkeypatch.setattr(sys, "argv", ["shaclc", "validate", "-f", "csv", "-s", *map(str, problem(tmp_path, "closed"))])
    for module, name in ("signal", "signal"), ("gc", "set_threshold"), ("gc", "freeze"):
        monkeypatch.setattr(f"{module}.{name}", lambda *_: None)
    with pytest.raises(SystemExit):
        cli.main()
    assert written.getvalue().endswith(b'"\r\n') and b"\r\r" not in written.getvalue()


def test_java_is_ended_without_process_groups(monkeypatch):
    launch = pytest.importorskip("magicshapes.runtime.engines.spark.launch", reason="pyspark is not installed")
    commands = []
    monkeypatch.setattr(launch, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(launch.subprocess, "run", lambda command, **_: commands.append(command))
    monkeypatch.delattr(os, "killpg")
    launch._end(SimpleNamespace(stdin=io.BytesIO(), wait=lambda *_: None, poll=lambda: None, pid=7))
    assert commands == [["taskkill", "/F", "/T", "/PID", "7"]]
