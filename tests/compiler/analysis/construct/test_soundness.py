"""Every inferred shape holds on the real output of random pipelines over random valid graphs.

Oxigraph runs the queries. The shapes are checked here, straight from their definitions.
"""

from random import Random

import pytest
from pyoxigraph import RdfFormat, Store

from magicshapes.compiler.frontends.abstract import read_abstract
from magicshapes.compiler.rdf.terms import RDF, RDFS, is_literal
from magicshapes.compiler.shapes import leaves
from magicshapes.compiler.shapes.expressions import All, And, AtLeast, AtMost, Not, Or, Ref, Top
from magicshapes.compiler.shapes.paths import Inverse
from magicshapes.compiler.support.errors import Diagnostics
from tests.support import EX, THOROUGH

from .support import construct, inference, shapes_text, spelt

A, B, C, P, Q, *NODES = (f"<{EX}{name}>" for name in "ABCpqabcd")
TRIPLES = [(s, p, o) for s in NODES for p in (P, Q) for o in (*NODES, '"text"')]
TRIPLES += [(s, RDF.type, cls) for s in NODES for cls in (A, B, C)]
HIERARCHY = [(A, RDFS.subClassOf, B), (B, RDFS.subClassOf, C), (C, RDFS.subClassOf, A)]


def ends(graph, node, path):
    if isinstance(path, Inverse):
        return {s for s, p, o in graph if (p, o) == (path.path.iri, node)}
    return {o for s, p, o in graph if (s, p) == (node, path.iri)}


def holds(graph, node, expression):
    match expression:
        case Top():
            return True
        case Not(body):
            return not holds(graph, node, body)
        case And(parts) | Or(parts):
            return (all if isinstance(expression, And) else any)(holds(graph, node, part) for part in parts)
        case AtLeast(count, path, body) | AtMost(count, path, body):
            found = sum(holds(graph, end, body) for end in ends(graph, node, path))
            return found >= count if isinstance(expression, AtLeast) else found <= count
        case All(path, body):
            return all(holds(graph, end, body) for end in ends(graph, node, path))
        case leaves.InstanceOf(cls):
            below = {cls}
            for _ in HIERARCHY:
                below |= {s for s, p, o in graph.intersection(HIERARCHY) if o in below}
            return any((node, RDF.type, sub) in graph for sub in below)
        case leaves.SubjectsOf(predicate):
            return any((s, p) == (node, predicate) for s, p, _ in graph)
        case leaves.ObjectsOf(predicate):
            return any((p, o) == (predicate, node) for _, p, o in graph)
        case leaves.OneOf(nodes):
            return node in nodes
        case leaves.NodeKind((kind,)):
            return is_literal(node) == (kind is leaves.Kind.LITERAL)
    raise NotImplementedError(expression)


def violations(graph, axioms):
    nodes = [*NODES, '"text"']
    return [(n, c) for targets, c in axioms for n in nodes if holds(graph, n, targets) and not holds(graph, n, c)]


def random_constraint(random, depth):
    role = random.choice(["p", "q", "^p", "^q"])
    if not depth:
        return random.choice(
            ["CLASS A", "CLASS B", "CLASS C"] * 3 + ["ADom", "a", "IN(a, b)", "KIND(IRI)", "KIND(Literal)"]
        )
    first, second = (random_constraint(random, random.randrange(depth)) for _ in range(2))
    forms = [first, f"SOME {role} ({first})", f"ALL {role} ({first})"] * 3
    forms += [f"NOT ({first})", f"({first}) OR ({second})", f"MAX {random.randrange(2)} {role} ({first})"]
    return random.choice([*forms, f"NOT MIN 2 {role} ({first})", f"MIN 2 {role} ({first})"])


def random_query(random):
    def triples(terms):
        for _ in range(random.randint(1, 4)):
            if random.random() < 0.5:
                yield random.choice(terms), "a", random.choice([":A", ":B", ":C"])
            else:
                yield random.choice(terms), random.choice([":p", ":q"]), random.choice(terms)

    pattern = list(triples(["?x", "?y", "?z", "?w"] * 4 + [":a", ":b"]))
    bound = [term for triple in pattern for term in triple if term.startswith("?")]
    return construct(*(" . ".join(map(" ".join, part)) for part in (triples([*bound * 3, ":a"]), pattern)))


def valid_graphs(random, axioms, possible):
    """Random graphs, each changed around its faults until it has none."""
    for _ in range(12):
        density = random.uniform(0.05, 0.5)
        graph = {triple for triple in possible if random.random() < density}
        faults = violations(graph, axioms)
        for _ in range(60):
            if not faults:
                yield graph
                break
            node = random.choice(faults)[0]
            changed = graph ^ {random.choice([t for t in possible if node in t or random.random() < 0.2])}
            if len(now := violations(changed, axioms)) <= len(faults):
                graph, faults = changed, now


def run(query, graph):
    store = Store()
    store.load("".join(f"{s} {p} {o} .\n" for s, p, o in graph), RdfFormat.N_TRIPLES)
    return {(str(triple.subject), str(triple.predicate), str(triple.object)) for triple in store.query(query)}


def check(seed):
    """How many times a shape was put to the test on a target."""
    random = Random(seed)
    targets = ["CLASS A", "CLASS B", "CLASS C", "SUBJECTS p", "OBJECTS p", "OBJECTS q", "a"]
    shapes = shapes_text(
        f"{random.choice(targets)}: {random_constraint(random, 2)}" for _ in range(random.randint(1, 4))
    )
    queries = [random_query(random) for _ in range(random.choice([1, 1, 2]))]
    subclasses = random.random() < 0.3
    found = inference(shapes, *queries, subclasses=subclasses, keep_redundant=True)
    schema = read_abstract([("s.shapes", shapes)], Diagnostics())
    bodies = {Ref(rule.head): rule.body for rule in schema.rules}
    axioms = [(target.nodes, bodies[Ref(target.shape)]) for target in schema.targets]
    tested = 0
    for given in valid_graphs(random, axioms, TRIPLES + HIERARCHY * (not found.assumes_direct_types)):
        graph = given
        for query in queries:
            graph = run(query, graph)
        for statement in found.statements:
            axiom = (statement.place.targets, statement.constraint)
            assert not violations(graph, [axiom]), (spelt(statement), shapes, queries, sorted(given))
            tested += any(holds(graph, node, axiom[0]) for node in NODES)
    return tested


@pytest.mark.parametrize("batch", range(40 if THOROUGH else 1))
def test_inferred_shapes_hold(batch):
    assert sum(check(seed) for seed in range(batch * 25, (batch + 1) * 25)) > 100
