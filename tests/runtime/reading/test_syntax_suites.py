"""The W3C test suites of Turtle, TriG, N-Triples and N-Quads, read in place, through the plain and the bulk readers."""

import re
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pyoxigraph as ox
import pytest

from magicshapes.compiler.support.errors import Diagnostics, ShaclcError
from magicshapes.runtime.options import ReadOptions, Text
from magicshapes.runtime.reading.scopes import BlankNodes
from magicshapes.runtime.reading.triples import read_quads
from tests.runtime.reading.support import force_bulk, load
from tests.support import SHARED, THOROUGH, needs_shared

pytestmark = needs_shared

SUITES = SHARED / "suites" / "rdf-syntax"
FORMATS = {".ttl": "turtle", ".trig": "trig", ".nt": "ntriples", ".nq": "nquads"}
MANIFESTS = [f"rdf11/rdf-{name}" for name in ("turtle", "trig", "n-triples", "n-quads")] + [
    f"rdf12/rdf-{name}/{part}"
    for name, second in [("turtle", "eval"), ("trig", "eval"), ("n-triples", "c14n"), ("n-quads", "c14n")]
    for part in ("syntax", second)
]
# docs/input.md gives the reason for each.
DEPARTURES = set()


@cache
def cases(folder):
    """Each test's kind, input, base and expected result."""
    manifest = SUITES / folder / "manifest.ttl"
    about = {}
    for quad in ox.parse(path=manifest, base_iri=manifest.as_uri()):
        about.setdefault(quad.subject, {})[re.split("[#/]", quad.predicate.value)[-1]] = quad.object.value
    base = next((each["assumedTestBase"] for each in about.values() if "assumedTestBase" in each), "u:/")
    found = []
    for test in (each for each in about.values() if "action" in each):
        action, result = (Path(unquote(urlsplit(test.get(key, "")).path)) for key in ("action", "result"))
        found.append((test["type"].partition("#")[2], action, base + action.name, result))
    assert len(found) >= 25
    return found


def text_of(path, base):
    return Text(path.read_bytes(), FORMATS[path.suffix], base, path.name)


def plainly(text):
    try:
        return read_quads([text], BlankNodes(), ReadOptions(), Diagnostics())
    except ShaclcError as error:
        return str(error)


def n_quads(quads):
    return "".join(f"{' '.join(filter(None, quad))} .\n" for quad in quads)


def canonical(text):
    dataset = ox.Dataset(ox.parse(text, ox.RdfFormat.N_QUADS))
    dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return set(dataset)


def passes(kind, action, base, result):
    quads = plainly(text_of(action, base))
    if "Negative" in kind or isinstance(quads, str):
        return "Negative" in kind and isinstance(quads, str)
    if kind.endswith("C14N"):
        return n_quads(quads).replace("_:d1_", "_:").encode() == result.read_bytes()
    return not kind.endswith("Eval") or canonical(n_quads(quads)) == canonical(result.read_bytes())


@pytest.mark.parametrize("folder", MANIFESTS)
def test_the_plain_reader(folder):
    failing = {case[1].stem for case in cases(folder) if not passes(*case)}
    assert failing == DEPARTURES & {case[1].stem for case in cases(folder)}


@pytest.mark.parametrize("folder", MANIFESTS)
def test_the_bulk_reader_gives_the_same_triples_and_errors(folder, monkeypatch):
    force_bulk(monkeypatch, piece=1 << 16)
    for _, action, base, _ in cases(folder)[:: 1 if THOROUGH else 12]:
        text = text_of(action, base)
        expected = plainly(text)
        try:
            found = load(text)
        except ShaclcError as error:
            found = str(error)
        assert found == (expected if isinstance(expected, str) else {quad[:3] for quad in expected}), action.name
