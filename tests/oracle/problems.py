"""Random problems, and their text in the abstract syntax and in SHACL.

One run of a validator takes far longer than the oracle does, so a batch has one set of shapes and many small
graphs, which are validated side by side as one graph.
"""

import os
from dataclasses import dataclass
from random import Random

from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st

from magicshapes.compiler.rdf.terms import RDF
from tests.support import SETTINGS, turtle

PREDICATES = ("p", "q")
# Edges of other kinds: "first" and "rest" are RDF's, and a "reifier" reifies one of its subject's triples for `r`.
MEMBERS = ("/", ("*", "rest"), "first")
_SPELLINGS = {"first": "rdf:first", "rest": "rdf:rest", "reifier": "(%TRIPLETERMS(r)/^rdf:reifies)"}
_TOTAL = [setting for setting in SETTINGS if setting.endswith(("brave", "cautious"))]


@dataclass(frozen=True)
class Graph:
    edges: frozenset
    targets: frozenset


@dataclass(frozen=True)
class Batch:
    shapes: dict
    nodes: str
    graphs: list
    setting: str


paths = st.recursive(
    st.sampled_from(PREDICATES),
    lambda inner: st.tuples(st.sampled_from("^^*+?"), inner) | st.tuples(st.sampled_from("/|"), inner, inner),
    max_leaves=3,
)


@st.composite
def expressions(draw, names, depth):
    kinds = ["ref"] * 4 + ["top", "is", "equals"]
    if depth:
        kinds += ["not", "and", "or", "min", "all"] * 3 + ["max", "xone"]

    def inner():
        return draw(expressions(names, depth - 1))

    def path():
        return draw(st.sampled_from(PREDICATES) if draw(st.booleans()) else paths)

    match kind := draw(st.sampled_from(kinds)):
        case "ref":
            return kind, draw(st.sampled_from(names))
        case "top":
            return (kind,)
        case "is":
            return kind, draw(st.sampled_from("ab"))
        case "equals":
            return kind, path(), draw(st.sampled_from(PREDICATES))
        case "not":
            return kind, inner()
        case "all":
            return kind, path(), inner()
        case "min" | "max":
            return kind, draw(st.sampled_from([1, 1, 1, 2, 2, 0, 3])), path(), inner()
    return kind, inner(), inner()


@st.composite
def batches(draw, size):
    names, nodes = draw(st.sampled_from([("A", "abcd"), ("AB", "abc"), ("AB", "abcd"), ("ABC", "abc"), ("ABCD", "ab")]))
    shapes = {name: draw(expressions(names, 3)) for name in names}
    targeted = draw(st.sets(st.sampled_from(names), min_size=1))
    # Hypothesis likes to repeat its draws, so the rest is seeded by the shapes as well.
    random = Random(repr((draw(st.integers()), shapes)))

    # Left to chance, few sets of shapes would have a cycle, and fewer a choice or a paradox.
    for name in names:
        other = ("ref", random.choice(names))
        other = random.choice([other, other, ("not", other), ("not", ("not", other))])
        step = random.choice([*PREDICATES, ("*", "p")])
        twist = random.choice([other, ("min", 1, step, other), ("min", 2, step, other), ("all", step, other)])
        if random.random() < 0.7:
            shapes[name] = (random.choice(["and", "or"]), shapes[name], twist)

    def graph():
        density = random.choice([0.1, 0.2, 0.35, 0.6])
        edges = [(s, p, o) for s in nodes for p in PREDICATES for o in nodes if random.random() < density]
        targets = [(shape, random.choice(nodes)) for shape in random.choices(sorted(targeted), k=random.randint(1, 3))]
        return Graph(frozenset(edges), frozenset(targets))

    return Batch(shapes, nodes, [graph() for _ in range(size)], random.choice(SETTINGS + _TOTAL))


def batch_for_shacl_12(seed, size):
    """Shapes whose cycles pass through sh:memberShape, sh:someValue and sh:reifierShape."""
    random = Random(seed)
    names, nodes = random.choice([("A", "abcd"), ("AB", "abc"), ("ABC", "ab")])

    def step(depth):
        inner = step(depth - 1) if depth and random.random() < 0.3 else ("ref", random.choice(names))
        inner = random.choice([inner, inner, inner, ("not", inner)])
        members = ("and", ("list",), ("all", MEMBERS, inner))
        return random.choice([members, ("all", "p", members), ("min", 1, "q", inner), ("all", "reifier", inner)])

    def graph():
        edges = [(s, p, o) for s in nodes for p in (*PREDICATES, "reifier") for o in nodes if random.random() < 0.25]
        for place, node in enumerate(nodes):  # mostly well-formed lists
            for _ in range(random.choice([1] * 8 + [0, 2])):
                rest = random.choice(["nil", "nil", *nodes[place + 1 :] * 2, random.choice(nodes)])
                edges += [(node, "first", random.choice(nodes)), (node, "rest", rest)]
        targets = [(random.choice(names), random.choice(nodes)) for _ in range(random.randint(1, 3))]
        return Graph(frozenset(edges), frozenset(targets))

    shapes = {name: (random.choice(["and", "or"]), step(1), random.choice([step(1), ("is", "a")])) for name in names}
    return Batch(shapes, nodes, [graph() for _ in range(size)], SETTINGS[seed % len(SETTINGS)])


def _triples(subject, predicate, value, copy):
    subject, value = f":{subject}{copy}", "()" if value == "nil" else f":{value}{copy}"
    if predicate == "reifier":
        return f"{subject} :r {subject} ~ {value} ."
    return f"{subject} {f'<{RDF.base}{predicate}>' if predicate in _SPELLINGS else f':{predicate}'} {value} ."


def data_text(batch):
    """Every node gets a triple, so that all engines see the same ones."""
    lines = [f":{node}{copy} :in :{node}{copy} ." for copy in range(len(batch.graphs)) for node in batch.nodes]
    lines += [_triples(*edge, copy) for copy, graph in enumerate(batch.graphs) for edge in sorted(graph.edges)]
    return turtle("\n".join(lines))


def _targets(batch):
    return [
        (shape, f"{node}{copy}") for copy, graph in enumerate(batch.graphs) for shape, node in sorted(graph.targets)
    ]


def _copies(batch, node):
    return [f":{node}{copy}" for copy in range(len(batch.graphs))]


def abstract_text(batch):
    def path(p):
        if isinstance(p, str):
            return _SPELLINGS.get(p, p)
        if len(p) == 3:
            return f"({path(p[1])}{p[0]}{path(p[2])})"
        return f"(^{path(p[1])})" if p[0] == "^" else f"({path(p[1])}{p[0]})"

    def show(expression):
        match expression:
            case ("top",):
                return "ADom"
            case ("list",):
                return "%ISLIST"
            case ("ref", name):
                return name
            case ("is", node):
                return f"IN({', '.join(_copies(batch, node))})"
            case ("equals", left, right):
                return f"EQUALS({path(left)}, {right})"
            case ("not", inner):
                return f"(NOT {show(inner)})"
            case ("xone", left, right):
                return show(("and", ("or", left, right), ("not", ("and", left, right))))
            case ("and" | "or" as operator, left, right):
                return f"({show(left)} {operator.upper()} {show(right)})"
            case ("all", p, inner):
                return f"(ALL {path(p)} {show(inner)})"
            case (operator, count, p, inner):
                return f"({operator.upper()} {count} {path(p)} {show(inner)})"

    rules = [f"{name} :- {show(body)};" for name, body in batch.shapes.items()]
    return "\n".join(rules + [f"{shape}({node})?" for shape, node in _targets(batch)])


def shacl_text(batch):
    def path(p):
        if isinstance(p, str):
            return f":{p}"
        if len(p) == 3:
            both = f"({path(p[1])} {path(p[2])})"
            return both if p[0] == "/" else f"[sh:alternativePath {both}]"
        word = {"^": "inverse", "*": "zeroOrMore", "+": "oneOrMore", "?": "zeroOrOne"}[p[0]]
        return f"[sh:{word}Path {path(p[1])}]"

    def shape(expression):
        return f":{expression[1]}" if expression[0] == "ref" else f"[{constraint(expression)}]"

    def constraint(expression):
        match expression:
            case ("top",):
                return "a sh:NodeShape"
            case ("ref", name):
                return f"sh:node :{name}"
            case ("is", node):
                return f"sh:in ({' '.join(_copies(batch, node))})"
            case ("equals", left, right):
                return f"sh:property [sh:path {path(left)}; sh:equals :{right}]"
            case ("not", inner):
                return f"sh:not {shape(inner)}"
            case ("and", ("list",), ("all", _, inner)):
                return f"sh:memberShape {shape(inner)}"
            case ("all", "reifier", inner):
                return f"sh:property [sh:path :r; sh:reifierShape {shape(inner)}]"
            case ("min", 1, "q", inner):
                return f"sh:property [sh:path :q; sh:someValue {shape(inner)}]"
            case ("and" | "or" | "xone" as operator, left, right):
                return f"sh:{operator} ({shape(left)} {shape(right)})"
            case ("all", p, inner):
                return f"sh:property [sh:path {path(p)}; sh:node {shape(inner)}]"
            case (operator, count, p, inner):
                counted = f"sh:qualifiedValueShape {shape(inner)}; sh:qualified{operator.title()}Count {count}"
                return f"sh:property [sh:path {path(p)}; {counted}]"

    lines = [f":{name} a sh:NodeShape; {constraint(body)} ." for name, body in batch.shapes.items()]
    return turtle("\n".join(lines + [f":{shape} sh:targetNode :{node} ." for shape, node in _targets(batch)]))


def seeded(examples):
    """Runs a `given` test on so many examples, the same ones for the same ORACLE_SEED, and shrinks none."""
    chosen = settings(
        max_examples=examples,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],
    )
    return lambda test: seed(int(os.environ.get("ORACLE_SEED", 1)))(chosen(test))
