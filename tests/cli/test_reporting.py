"""Help, completion, progress, and what a start costs."""

import importlib.metadata
import io
import os
import subprocess
import sys
import threading
import tomllib

import pytest

import magicshapes
from magicshapes.cli import progress
from magicshapes.cli import shaclc as group
from tests.runtime.reports.support import example, shaclc
from tests.support import ROOT


def python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, env={**os.environ, **environment}, capture_output=True, text=True
    )
    assert not done.stderr
    return done.stdout


@pytest.mark.parametrize("command", group.list_commands(None))
def test_every_command_has_examples(capsys, command):
    status, text = shaclc(capsys, command, "--help")
    assert status == 0
    assert f"shaclc {command}" in text.partition("Examples:")[2]


def test_version(capsys):
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    try:
        importlib.metadata.version("magicshapes")
    except importlib.metadata.PackageNotFoundError:
        version = "unknown (not installed)"
    assert shaclc(capsys, "--version") == (0, f"shaclc {version}\n")


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("from magicshapes.cli import run; run(['--help'])", "duckdb pyoxigraph rdflib"),
        (f"import magicshapes; magicshapes.compile_shapes({example('conforms')[1]!r}).emit()", "duckdb rdflib"),
        (f"from magicshapes.cli import run; run(['validate', *{example('violations')}])", "rdflib rich owlrl clingo"),
    ],
    ids=["help", "compile_shapes", "validate"],
)
def test_only_what_is_used_is_imported(code, unwanted):
    imported = python(f"{code}; import sys; print(*sys.modules)").splitlines()[-1].split()
    assert "magicshapes" in imported
    assert not set(imported).intersection(unwanted.split())


@pytest.mark.parametrize(("words", "offered"), [("shaclc ex", "explain"), ("shaclc validate -f ju", "junit")])
def test_completion(capsys, words, offered):
    assert "_SHACLC_COMPLETE=zsh_complete" in shaclc(capsys, "completion", "zsh")[1]
    place = str(words.count(" "))
    code = "from magicshapes.cli import main; main()"
    assert python(code, _SHACLC_COMPLETE="bash_complete", COMP_WORDS=words, COMP_CWORD=place) == f"plain,{offered}\n"


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.has_bar = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        if "50%" in text:
            self.has_bar.set()
        return super().write(text)


def test_progress_needs_a_terminal_and_some_time(monkeypatch):
    with progress.progress("Working") as advance:
        assert advance is None
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(progress, "_DELAY_SECONDS", 1000)
    with progress.progress("Working") as advance:
        advance(1, 2)
    assert not terminal.getvalue()
    monkeypatch.setattr(progress, "_DELAY_SECONDS", 0)
    with progress.progress("Working") as advance:
        advance(1, 2)
        assert terminal.has_bar.wait(60)


def test_the_public_names_are_there_and_documented():
    assert all(getattr(magicshapes, name).__doc__ for name in magicshapes.__all__)
    with pytest.raises(AttributeError):
        magicshapes.nothing  # noqa: B018
