"""SHACL rules, RDFS and OWL RL."""

import sys
from pathlib import Path

from .common import ROOT, Plan, Table, ours, peer, ratio
from .inputs import OWL_RL_RESULTS, RDFS_RESULTS, RULES_INFERRED, RULES_RESULTS, SHAPES
from .processes import Job, compare

RULES, INFERRED, ONTOLOGY = (SHAPES / name for name in ("rules.ttl", "inferred.ttl", "ontology.ttl"))
_REAL = ROOT.parent / "shared" / "real"
_PEER_LIMIT = 1e6


def _derive(data: Path, shapes: Path, triples: int) -> Job:
    command = [sys.executable, "-m", "magicshapes", "derive", "-s", shapes, data]
    return Job(command, lambda text: text.count("\n"), triples)


def rules(plan: Plan) -> Table:
    """rules.ttl, against pyshifty, which only infers."""
    yield "Triples", "Inferring and validating", "shaclc derive", "pyshifty"
    for size in plan.sizes:
        data = plan.inputs.graph(size)
        jobs = {
            "validate": ours(data, RULES, "--rules", results=RULES_RESULTS[size]),
            "derive": _derive(data, RULES, RULES_INFERRED[size]),
        }
        if float(size) <= _PEER_LIMIT:
            jobs["peer"] = peer("pyshifty-infer", data, RULES, RULES_INFERRED[size])
        found = compare(jobs, plan.runs)
        other = f"{found['peer']} ({ratio(found['peer'], found['validate'])})" if "peer" in found else ""
        yield size, found["validate"], found["derive"], other


def entailment(plan: Plan) -> Table:
    """inferred.ttl with ontology.ttl, against the package shacl under RDFS, which takes the two as one file."""
    yield "Triples", "-i rdfs", "-i owlrl", "-i rdfs, one file", "shacl, RDFS", "Against RDFS", "Against OWL RL"
    for size in plan.sizes:
        data, joined, ontology = (
            plan.inputs.graph(size),
            plan.inputs.with_ontology(size, ONTOLOGY),
            ("-e", str(ONTOLOGY)),
        )
        jobs = {
            "rdfs": ours(data, INFERRED, *ontology, "-i", "rdfs", results=RDFS_RESULTS[size]),
            "owlrl": ours(data, INFERRED, *ontology, "-i", "owlrl", results=OWL_RL_RESULTS[size]),
            "joined": ours(joined, INFERRED, "-i", "rdfs", results=RDFS_RESULTS[size]),
        }
        if float(size) <= _PEER_LIMIT:
            jobs["peer"] = peer("shacl-rdfs", joined, INFERRED, RDFS_RESULTS[size])
        rdfs, owl, one, *other = compare(jobs, plan.runs).values()
        yield size, rdfs, owl, one, *((other[0], ratio(other[0], rdfs), ratio(other[0], owl)) if other else ("",) * 3)


def inferred_node(plan: Plan) -> Table:
    """One focus node of a store, under rules.ttl, and under inferred.ttl with ontology.ttl."""
    yield "Triples", "--rules", "-i rdfs", "-i owlrl"
    for size in plan.sizes:
        store, focus = plan.inputs.store(size), ("--focus", ":person5001")
        jobs = {"rules": ours(store, RULES, "--rules", *focus, invalid=0)}
        for regime in ("rdfs", "owlrl"):
            jobs[regime] = ours(store, INFERRED, "-e", str(ONTOLOGY), "-i", regime, *focus, invalid=0)
        yield size, *compare(jobs, plan.runs).values()


def sparql_rl_node(plan: Plan) -> Table:
    """One focus node of a store, under the recursive SPARQL RL of managers.srl."""
    yield "Triples", "--rules"
    options = "-s", str(SHAPES / "managers.srl"), "--rules", "--focus", ":person5001"
    for size in plan.sizes:
        job = ours(plan.inputs.store(size), SHAPES / "managed.ttl", *options, valid=1)
        yield size, *compare({"rules": job}, plan.runs).values()


def brick_rules(plan: Plan) -> Table:
    """Brick's duct example, against pyshifty, which only infers. It needs ../shared."""
    yield "Inferring and validating", "pyshifty"
    brick, duct = _REAL / "brick" / "shapes.ttl", _REAL / "rules" / "brick-duct" / "data.ttl"
    if duct.exists():
        both = plan.inputs.joined("brick-duct.ttl", duct, brick)
        jobs = {"ours": ours(duct, brick, "-e", str(brick), "--rules", results=41)}
        found, other = compare(jobs | {"peer": peer("pyshifty-infer", both, brick, None)}, plan.runs).values()
        yield found, f"{other} ({ratio(other, found)})"
