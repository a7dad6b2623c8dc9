"""The suites on large graphs."""

import shutil
from dataclasses import replace

from .common import CORE, FRIENDS, PROFESSIONS, Plan, Table, ours, peer, ratio
from .inputs import CORE_RESULTS, FRIENDS_INVALID, FRIENDS_RESULTS, PROFESSIONS_VALID, SHAPES
from .processes import compare, measure

# The most triples that each can do in a couple of minutes.
PEER_LIMITS = {"shacl-rust": 1e7, "shacl": 1e6, "pySHACL": 1e5}
ENGINE_LIMITS = {"auto": 1e7, "souffle": 1e6, "clingo": 1e5}


def peers(plan: Plan) -> Table:
    """core.ttl against other validators. The floor only reads and checks the file."""
    yield "Data", "shaclc", "Floor", *PEER_LIMITS
    cases = [
        (f"{size} {suffix}", float(size), plan.inputs.graph(size, suffix), CORE_RESULTS[size])
        for suffix in ("nt", "ttl")
        for size in plan.sizes
    ]
    for label, triples, data, results in cases:
        jobs = {"shaclc": ours(data, CORE, results=results), "floor": peer("floor", data, CORE, 0)}
        jobs |= {name: peer(name, data, CORE, results) for name, limit in PEER_LIMITS.items() if triples <= limit}
        found = compare(jobs, plan.runs)
        others = (
            f"{found[name]} ({ratio(found[name], found['shaclc'])})" if name in found else "" for name in PEER_LIMITS
        )
        yield label, found["shaclc"], found["floor"], *others


def recursion(plan: Plan) -> Table:
    """Recursive shapes, and their time as a multiple of core.ttl's."""
    yield "Triples", "core.ttl", "friends.ttl", *PROFESSIONS_VALID
    for size in plan.sizes:
        data = plan.inputs.graph(size)
        jobs = {
            "core": ours(data, CORE, results=CORE_RESULTS[size]),
            "friends": ours(data, FRIENDS, results=FRIENDS_RESULTS[size], invalid=FRIENDS_INVALID[size]),
        }
        jobs |= {
            target: ours(data, PROFESSIONS, "--target", target, valid=valid[size])
            for target, valid in PROFESSIONS_VALID.items()
        }
        core, *others = compare(jobs, plan.runs).values()
        yield size, f"{core.seconds:.2f} s", *(f"{each.seconds:.2f} s ({ratio(each, core)})" for each in others)


def chains(plan: Plan) -> Table:
    """One target at the start of a chain or in a clique, whole or broken at the far end.

    With --baseline, the long chain is also run there.
    """
    short, long = (int(max(map(float, plan.sizes))) // share for share in (100, 10))
    yield "Through", "Data", f"{short:,} links", f"{long:,} links", "Growth", "Clique of 300", "Baseline"
    for shape, quantifier in ("Every", "ALL"), ("Some", "SOME"), ("Two", "MIN 2"):
        for whole in (True, False):
            graphs = plan.inputs.chain(short, whole), plan.inputs.chain(long, whole), plan.inputs.clique(300, whole)
            options = "--target", f"{shape}(n0)"
            jobs = {data.name: ours(data, SHAPES / "chains.shapes", *options, valid=int(whole)) for data in graphs}
            if plan.baseline:
                jobs["baseline"] = replace(jobs[graphs[1].name], folder=plan.baseline)
            first, second, clique, *others = compare(jobs, plan.runs).values()
            baseline = "".join(f"{old} ({ratio(old, second)})" for old in others)
            yield quantifier, "whole" if whole else "broken", first, second, ratio(second, first), clique, baseline


def magic(plan: Plan) -> Table:
    """Each engine with magic and without. The shapes are those of professions.shapes that have no paradox."""
    yield "Triples", "Target", "Engine", "Magic", "--no-magic", "Gain"
    shapes = plan.inputs.folder / "stratified.shapes"
    rules = PROFESSIONS.read_text().splitlines(keepends=True)
    shapes.write_text("".join(rule for rule in rules if not rule.startswith(("Employee", "Working"))))
    for size in plan.sizes:
        data = plan.inputs.graph(size)
        targets = {"Musician(person5001)": {"total": 1}}
        targets |= {
            name: {"valid": PROFESSIONS_VALID[name][size]} for name in ("Movie(CLASS Film)", "Performer(CLASS Person)")
        }
        engines = [name for name, limit in ENGINE_LIMITS.items() if float(size) <= limit]
        for target, expected in targets.items():
            for engine in (name for name in engines if name != "souffle" or shutil.which(name)):
                options = "--target", target, "--engine", engine
                jobs = {flag: ours(data, shapes, *options, *flag.split(), **expected) for flag in ("", "--no-magic")}
                rewritten, plain = compare(jobs, plan.runs).values()
                yield size, target, engine, rewritten, plain, ratio(plain, rewritten)


def store(plan: Plan) -> Table:
    """Musician(person50001) on professions.shapes, against a store."""
    yield "Triples", "Magic", "--no-magic", "Gain", "core.ttl on the store"
    for size in plan.sizes:
        data, options = plan.inputs.store(size), ("--target", "Musician(person50001)")
        jobs = {flag: ours(data, PROFESSIONS, *options, *flag.split(), total=1) for flag in ("", "--no-magic")}
        rewritten, plain, core = compare(
            jobs | {"core": ours(data, CORE, results=CORE_RESULTS[size])}, plan.runs
        ).values()
        yield size, rewritten, plain, ratio(plain, rewritten), core


def huge(plan: Plan) -> Table:
    """core.ttl on ten copies of the largest graph, under --memory-limit 4GB. It needs 25 GB of disk."""
    yield "Triples", "Results", "shaclc"
    size = max(plan.sizes, key=float)
    results = 10 * CORE_RESULTS[size]
    job = ours(plan.inputs.copies(size, 10), CORE, "--memory-limit", "4GB", results=results)
    yield f"10 x {size}", results, measure(job)
