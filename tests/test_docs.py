"""Runs the commands and the Python that the README and the manual show, in a scratch copy of the examples."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

import pytest

from magicshapes import compile_shapes, validate
from tests.runtime.sources.servers import Mock

from .support import EXAMPLES, ROOT, SETTINGS, keywords

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
BLOCKS = [
    pytest.param(language, text, id=f"{page.stem}-{number}")
    for page in PAGES
    for number, (language, text) in enumerate(FENCED.findall(page.read_text("utf-8")), 1)
    if language in ("sh", "console", "python")
]
# What a block needs if it has the word.
PROGRAMS = {"souffle ": "souffle", "duckdb -": "duckdb", "make ": "make", "spark": "java"}
MODULES = {"spark": "pyspark", "pyshacl ": "pyshacl", "satisfiable": "z3", "contains": "z3"}


@pytest.fixture
def shell(tmp_path):
    """Runs a script in a folder that looks like a clone whose environment is set up."""
    for folder in ("examples", "benchmarks"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for name in ("Makefile", "README.md", "pyproject.toml", "compiler", "grammars", "magicshapes", "runtime", "tests"):
        (tmp_path / name).symlink_to(ROOT / name)
    programs = tmp_path / ".venv" / "bin"
    programs.mkdir(parents=True)
    for name, arguments in {
        "python": "",
        "shaclc": "-m magicshapes",
        "pyshacl": "-m pyshacl",
        "pytest": "-m pytest",
    }.items():
        (programs / name).write_text(f'#!/bin/sh\nexec "{sys.executable}" {arguments} "$@"\n')
        (programs / name).chmod(0o755)
    for stamp in ("product", "test", "lint", "benchmark"):
        (programs.parent / f".{stamp}").touch()
    environment = os.environ | {
        "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(ROOT),
        "PYTEST_ADDOPTS": "--collect-only -p no:cacheprovider",  # or the tests would run themselves
        "MASTER": "local[1]",
    }

    def run(script, **variables):
        command = ["bash", "-e", "-c", script]
        return subprocess.run(command, cwd=tmp_path, env=environment | variables, capture_output=True, text=True)

    return run


@pytest.mark.parametrize(("language", "text"), BLOCKS)
def test_block(language, text, shell):
    missing = [program for word, program in PROGRAMS.items() if word in text and not shutil.which(program)]
    missing += [module for word, module in MODULES.items() if word in text and not find_spec(module)]
    if missing:
        pytest.skip(f"{missing[0]} is not installed")
    if language == "console":
        for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
            done = shell(command)
            assert done.returncode in (0, 1), done.stderr
            assert done.stdout.startswith(shown.removesuffix("...\n")) if "...\n" in shown else done.stdout == shown
        return
    with ExitStack() as servers:
        variables = (
            {"URL": servers.enter_context(Mock(EXAMPLES / "conforms" / "data.ttl")).url} if "$URL" in text else {}
        )
        done = shell('python -c "$CODE"', CODE=text) if language == "python" else shell(text, **variables)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_no_command_escapes_the_test(page):
    for language, text in FENCED.findall(page.read_text("utf-8")):
        assert language or not re.search(r"^(\$ )?(shaclc|make|python|pytest) ", text, re.MULTILINE)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", FENCED.sub("", page.read_text("utf-8"))):
        target = Path(page.parent, file or page.name)
        assert target.exists()
        headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE) if anchor else []
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings]


@pytest.mark.parametrize("setting", SETTINGS)
def test_the_table_of_semantics(setting):
    folder = EXAMPLES / "semantics"
    statuses = [
        validate(folder / "data.ttl", folder / "loops.shapes", targets=[f"{shape}(a)"], **keywords(setting)).status
        for shape in ("Every", "Some", "Liar")
    ]
    assert f"| {' | '.join([setting.replace('/', ', '), *statuses])} |" in (ROOT / "docs/semantics.md").read_text(
        "utf-8"
    )


def test_the_example_through_every_pass():
    program = compile_shapes(EXAMPLES / "royals" / "royals.shapes")
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    shown = re.findall(r"^\*\*(\w+)\*\*(?:(?!^\*\*).)*?^```\n(.*?)^```$", page, re.DOTALL | re.MULTILINE)
    assert [stage for stage, _ in shown] == ["normalize", "seeds", "generate", "modify", "lower"]
    for stage, text in shown:
        assert set(text.splitlines()) <= set(program.emit(stop_after=stage).splitlines())


def test_the_example_of_magic_shapes():
    [shown] = [
        text
        for language, text in FENCED.findall((ROOT / "docs/preprocessing.md").read_text("utf-8"))
        if language == "turtle"
    ]
    assert shown in compile_shapes(EXAMPLES / "conforms" / "shapes.ttl").emit("shacl")
