"""SPARQL constraints."""

from .common import Plan, Table, ours, peer, ratio
from .inputs import SHAPES, SPARQL_RESULTS
from .processes import compare

SPARQL = SHAPES / "sparql.ttl"
_PEER_LIMIT = 1e6


def sparql(plan: Plan) -> Table:
    """sparql.ttl on a file, against shacl-rust, and for one focus node in a store."""
    yield "Triples", "shaclc", "shacl-rust", "One node in a store"
    for size in plan.sizes:
        data, results = plan.inputs.graph(size), SPARQL_RESULTS[size]
        jobs = {
            "file": ours(data, SPARQL, results=results),
            "node": ours(plan.inputs.store(size), SPARQL, "--focus", ":person5001", total=1),
        }
        if float(size) <= _PEER_LIMIT:
            jobs["peer"] = peer("shacl-rust", data, SPARQL, results)
        found = compare(jobs, plan.runs)
        other = f"{found['peer']} ({ratio(found['peer'], found['file'])})" if "peer" in found else ""
        yield size, found["file"], other, found["node"]
