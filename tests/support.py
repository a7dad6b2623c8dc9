"""Places and skip marks that many tests share."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is not here")
needs_souffle = pytest.mark.skipif(not shutil.which("souffle"), reason="souffle is not on PATH")

CASES = ROOT / "tests" / "cases"
EXAMPLES = ROOT / "examples"
EX = "http://example.org/"

ENGINES = ["memory", "duckdb", "clingo", pytest.param("souffle", marks=needs_souffle)]
SETTINGS = [
    *(
        f"{semantics}/{mode}{partial}"
        for semantics in ("stable", "supported")
        for mode in ("brave", "cautious")
        for partial in ("", "/partial")
    ),
    "well-founded",
]

# Suites that would take many minutes in full run a fixed sample, unless this is set.
THOROUGH = bool(os.environ.get("THOROUGH"))


def keywords(setting):
    """The API's keywords for a setting such as `stable/brave/partial`."""
    semantics, mode, *partial = setting.split("/") if "/" in setting else (setting, "brave")
    return {"semantics": semantics, "mode": mode, "partial": bool(partial)}


def write(folder, name, content):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def turtle(text):
    return (
        f"@prefix : <{EX}> . @prefix sh: <http://www.w3.org/ns/shacl#> . "
        "@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .\n"
        f"{text}"
    )


def short(shape, node):
    """A shape atom as the cases write it: `S(a)`."""
    return f"{shape}({node})".replace(f"<{EX}", "").replace(">", "")


def failing(report):
    return sorted({short(result.target_shape, result.focus) for result in report.results})
