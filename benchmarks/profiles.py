"""The suite of profiles with many shapes, generated and published, each against the fastest peer that gets it right."""

import re
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pyoxigraph

from . import make_wide
from .common import CORE, REAL, Plan, Table, ours, peer
from .everyday import REAL_RESULTS, call_times, real_set
from .inputs import CORE_RESULTS, Inputs
from .processes import Job, Measure, compare

_CLASSES = 500
_SELECT = pyoxigraph.NamedNode("http://www.w3.org/ns/shacl#select")


class Contest(NamedTuple):
    results: int
    ours: Job
    peers: dict[str, Job]


def profiles(plan: Plan) -> Table:
    """Wall, then CPU seconds, and in brackets the peer's over ours. A first run starts with an empty cache."""
    yield "Work", "Results", "Against", "Peer", "First run", "Cached"
    cache = plan.inputs.folder / "cache"
    for name, prepare in _contests(plan):
        if not plan.wants(name):
            continue
        contest = prepare()
        cached = replace(contest.ours, environment={"XDG_CACHE_HOME": str(cache), "SHACLC_NO_CACHE": None})
        first = replace(cached, prepare=partial(shutil.rmtree, cache, ignore_errors=True))
        found = compare({"first": first, "cached": cached, **contest.peers}, plan.runs)
        against = min(contest.peers, key=lambda other: found[other].seconds, default="")
        best = found.get(against)
        if best and best.answer != contest.results:
            against += f", which finds {best.answer}"
        ours_shown = (_beside(found[run], best) for run in ("first", "cached"))
        yield name, f"{contest.results:,}", against, best.times if best else "", *ours_shown
    if plan.wants("call"):
        times = call_times(plan, ["pySHACL", "Program.validate"])
        theirs, own = times["pySHACL"], times["Program.validate"]
        yield "call", 1, "pySHACL", f"{1000 * theirs:.2f} ms", "", f"{1000 * own:.2f} ms ({theirs / own:.2f})"


def _beside(own: Measure, other: Measure | None) -> str:
    if other is None:
        return own.times
    return f"{own.times} ({other.seconds / own.seconds:.2f} / {other.cpu_seconds / own.cpu_seconds:.2f})"


def _contests(plan: Plan) -> Iterator[tuple[str, Callable[[], Contest]]]:
    """Yield the name of each row, and a function that makes its files. Published sets that are missing are left out."""
    yield from ((f"wide-{size}", partial(_wide, plan.inputs, size)) for size in plan.sizes)
    published: dict[str, Callable[[], Contest]] = {
        "gaia-x": partial(_gaia_x, plan.inputs),
        "cgmes": partial(_cgmes, plan.inputs),
        "cgmes-small": lambda: _alone(REAL / "cgmes" / "small.nt.gz", REAL / "cgmes" / "shapes", 1_851),
        **{name: partial(_against_pyshacl, name) for name in REAL_RESULTS},
        "samm": _samm,
    }
    yield from ((name, each) for name, each in published.items() if (REAL / name.removesuffix("-small")).is_dir())
    size = max(plan.sizes, key=float)
    yield f"core-{size}", lambda: _contest(plan.inputs.graph(size), CORE, CORE_RESULTS[size], ["shacl-rust"])


def _contest(data: Path, shapes: Path, results: int, peers: Sequence[str]) -> Contest:
    jobs = {name: peer(name, data, shapes, results) for name in peers}
    return Contest(results, ours(data, shapes, results=results), jobs)


def _alone(data: Path, shapes: Path, results: int, *options: str) -> Contest:
    """No peer that we run gives the right answer."""
    return Contest(results, ours(data, shapes, *options, results=results), {})


def _wide(inputs: Inputs, size: str) -> Contest:
    def write(folder: Path) -> None:
        results = make_wide.main(_CLASSES, int(float(size)), folder)
        (folder / "results").write_text(str(results))

    folder = inputs.made(f"wide{size}", write)
    peers = ["shacl"] if size == "1e5" else ["shacl", "shacl-rust"]
    return _contest(folder / "data.nt", folder / "shapes.ttl", int((folder / "results").read_text()), peers)


def _against_pyshacl(name: str) -> Contest:
    (data, shapes), (results, theirs) = real_set(name), REAL_RESULTS[name]
    peers = {} if theirs is None else {"pySHACL": peer("pySHACL", data, shapes, theirs)}
    return _alone(data, shapes, results)._replace(peers=peers)


def _samm() -> Contest:
    folder = REAL / "samm"
    more = (str(folder / name) for name in ("definitions.ttl", "units.ttl"))
    return _alone(folder / "data.nt", folder / "shapes.ttl", 155, *more, "--skip-unsupported")


def _gaia_x(inputs: Inputs) -> Contest:
    folder = REAL / "gaia-x"
    files = folder / "data.jsonld", folder / "ontology.ttl"
    data = inputs.made("gaia-x.nt", lambda path: pyoxigraph.serialize(_triples(files), path))  # the peer takes one file
    return _contest(data, folder / "shapes.ttl", 3, ["shacl"])


def _cgmes(inputs: Inputs) -> Contest:
    """We read the shapes as they are published, and the peer reads one file, with its queries made standard."""
    data, shapes, results = REAL / "cgmes" / "micro.nt", REAL / "cgmes" / "shapes", 560

    def write(path: Path) -> None:
        triples = (
            pyoxigraph.Triple(subject, predicate, pyoxigraph.Literal(standard_query(value.value)))
            if predicate == _SELECT
            else pyoxigraph.Triple(subject, predicate, value)
            for subject, predicate, value in _triples(sorted(shapes.glob("*.ttl")))
        )
        pyoxigraph.serialize(triples, path)

    peers = {"shacl": peer("shacl", data, inputs.made("cgmes-standard.ttl", write), results)}
    return _alone(data, shapes, results)._replace(peers=peers)


def standard_query(query: str) -> str:
    """Rewrite two things that only some engines take: HAVING without groups, and grouping by an aggregate's name.

    >>> standard_query("SELECT ?n { ?s ?p ?n } HAVING (?n > 1)")
    'SELECT ?n { ?s ?p ?n FILTER(?n > 1) }'
    >>> standard_query("SELECT ?s (COUNT(?o) AS ?n) { ?s ?p ?o } GROUP BY ?s ?n")
    'SELECT ?s (COUNT(?o) AS ?n) { ?s ?p ?o } GROUP BY ?s '
    """
    query = re.sub(r"(?m)^\s*#.*", "", query)

    def without_aggregates(keys: re.Match[str]) -> str:
        start, depth = keys.start(), 1
        while depth:  # back to the brace that opens the pattern
            start -= 1
            depth += {"}": 1, "{": -1}.get(query[start], 0)
        assigned = re.findall(r"(?i)\bAS\s+(\?\w+)", query[query.rfind("SELECT", 0, start) : start])
        return re.sub(r"\?\w+", lambda key: "" if key[0] in assigned else key[0], keys[0])

    grouped = re.sub(r"\}\s*GROUP BY(?: +[?$]\w+)+", without_aggregates, query)
    return re.sub(r"\}\s*HAVING\s*(\(.*\))", r"FILTER\1 }", grouped)


def _triples(files: Iterable[Path]) -> Iterator[pyoxigraph.Triple]:
    for file in files:
        quads = pyoxigraph.parse(path=file, base_iri=file.resolve().as_uri(), rename_blank_nodes=True)
        yield from (quad.triple for quad in quads)
