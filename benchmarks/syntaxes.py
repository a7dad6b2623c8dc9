"""One graph in each syntax."""

import gzip
import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pyoxigraph

from .common import CORE, Plan, Table, ours, peer, ratio
from .inputs import CORE_RESULTS, Inputs
from .make_graph import PREFIXES
from .processes import compare

_LARGEST = {"rdf": 1e6, "jsonld": 1e6}  # triples; these are parsed on one thread


def syntaxes(plan: Plan) -> Table:
    """core.ttl on the same graph in each syntax. The floor only reads and checks the file."""
    yield "Data", "shaclc", "Floor", "Baseline", "Gain"
    for size in plan.sizes:
        for suffix in "nt", "nt.gz", "nq", "ttl", "trig", "rdf", "jsonld":
            if float(size) > _LARGEST.get(suffix, float(size)):
                continue
            data = _graph(plan.inputs, size, suffix)
            jobs = {"here": ours(data, CORE, results=CORE_RESULTS[size]), "floor": peer("floor", data, CORE, 0)}
            if plan.baseline:
                jobs["there"] = replace(jobs["here"], folder=plan.baseline)
            found = compare(jobs, plan.runs)
            baseline = (found["there"], ratio(found["there"], found["here"])) if plan.baseline else ("", "")
            yield f"{size} {suffix}", found["here"], found["floor"], *baseline


def _graph(inputs: Inputs, size: str, suffix: str) -> Path:
    if suffix in ("nt", "ttl"):
        return inputs.graph(size, suffix)
    write: Callable[[Path, Path], None] = {"nt.gz": _compress, "nq": _as_quads, "trig": _as_trig}.get(suffix, _convert)
    return inputs.made(
        f"g{size}.{suffix}", lambda path: write(inputs.graph(size, "ttl" if suffix == "trig" else "nt"), path)
    )


def _compress(source: Path, path: Path) -> None:
    with source.open("rb") as text, gzip.open(path, "wb", compresslevel=3) as out:
        shutil.copyfileobj(text, out)


def _as_quads(source: Path, path: Path) -> None:
    with source.open("rb") as text, path.open("wb") as out:
        while block := text.read(1 << 24) + text.readline():
            out.write(block.replace(b" .\n", b" <http://example.org/graph> .\n"))


def _as_trig(source: Path, path: Path) -> None:
    with source.open("rb") as text, path.open("wb") as out:
        out.writelines([*(text.readline() for _ in PREFIXES), b":graph {\n"])
        shutil.copyfileobj(text, out)
        out.write(b"}\n")


def _convert(source: Path, path: Path) -> None:
    prefixes = {prefix or "ex": base for prefix, base in PREFIXES.items()}
    pyoxigraph.serialize(pyoxigraph.parse(path=source), path, prefixes=prefixes)
