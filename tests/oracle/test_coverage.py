"""Compares `coverage` with a naive count, on seeded random shapes and graphs."""

from collections import Counter
from random import Random

import pytest

import magicshapes
from magicshapes import Text
from tests.support import EX, THOROUGH, turtle

NODES, PREDICATES, CLASSES = "abcdef", "pqr", "CD"
TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
PATHS = {
    ":p": ["p"],
    ":q": ["q"],
    "[sh:inversePath :p]": ["^p"],
    "(:p :q)": ["p", "q"],
    "(:q [sh:inversePath :r])": ["q", "^r"],
}


def random_shapes(random, count=5):
    """Each shape has a path or None, and one value for each of some parameters. It uses only later shapes."""
    shapes = []
    for number in range(count):
        path = random.choice([None, *PATHS])
        choices = {"class": random.choice(CLASSES), "hasValue": random.choice(NODES), "in": random.sample(NODES, 3)}
        if path:
            choices |= {"minCount": random.randint(1, 2), "maxCount": random.randint(0, 2)}
        if later := range(number + 1, count):
            choices |= {"node": random.choice(later), "not": random.choice(later)}
            choices |= {name: random.choices(later, k=2) for name in ("or", "xone")}
        shapes.append((path, dict(random.sample(sorted(choices.items()), random.randint(1, 3)))))
    return shapes


def shapes_text(shapes, blank=()):
    """S0 targets the class C. The shapes whose numbers are in `blank` are blank nodes."""

    def term(value):
        if isinstance(value, list):
            return f"({' '.join(map(term, value))})"
        return f":{value}" if isinstance(value, str) else f"_:S{value}" if value in blank else f":S{value}"

    lines = [f"{term(0)} sh:targetClass :C ."]
    for number, (path, constraints) in enumerate(shapes):
        lines += [f"{term(number)} sh:path {path} ."] if path else []
        for name, value in constraints.items():
            lines.append(f"{term(number)} sh:{name} {value if name.endswith('Count') else term(value)} .")
    return Text(turtle("\n".join(lines)))


def random_graph(random):
    edges = {(random.choice(NODES), random.choice(PREDICATES), random.choice(NODES)) for _ in range(14)}
    return edges | {(node, "type", cls) for node in NODES for cls in CLASSES if random.random() < 0.5}


class Naive:
    """Evaluates every operand at each node, and notes all that it does."""

    def __init__(self, shapes, graph):
        self.shapes, self.graph, self.outcomes, self.read = shapes, graph, {}, set()
        self.valid = {node for node in self.step({"C"}, "^type") if self.holds(0, node)}

    def step(self, nodes, step):
        start, end = (2, 0) if step[0] == "^" else (0, 2)
        found = {triple for triple in self.graph if triple[1] == step.lstrip("^") and triple[start] in nodes}
        self.read |= found
        return {triple[end] for triple in found}

    def holds(self, number, node):
        (path, constraints), values = self.shapes[number], {node}
        for step in PATHS.get(path, ()):
            values = self.step(values, step)
        results = {name: self.meets(name, given, values) for name, given in constraints.items()}
        self.outcomes |= {(number, name, node): (passes, bool(values)) for name, passes in results.items()}
        return all(results.values())

    def meets(self, name, given, values):
        whole = {"minCount": lambda: len(values) >= given, "maxCount": lambda: len(values) <= given}
        each = {
            "class": lambda value: given in self.step({value}, "type"),
            "in": lambda value: value in given,
            "node": lambda value: self.holds(given, value),
            "not": lambda value: not self.holds(given, value),
            "or": lambda value: sum(self.holds(shape, value) for shape in given) > 0,
            "xone": lambda value: sum(self.holds(shape, value) for shape in given) == 1,
        }
        if name in each:
            return sum(map(each[name], values)) == len(values)
        return whole[name]() if name in whole else given in values


def iri(name):
    return TYPE if name == "type" else f"<{EX}{name}>"


@pytest.mark.parametrize("seed", range(300 if THOROUGH else 20))
def test_coverage_agrees_with_a_naive_count(seed):
    random = Random(seed)
    shapes, graph = random_shapes(random), random_graph(random)
    data = Text("".join(f"{' '.join(map(iri, triple))} .\n" for triple in sorted(graph)))
    engine = {0: "duckdb", 1: "clingo"}.get(seed % 10, "memory")
    found, naive = magicshapes.coverage(data, shapes_text(shapes), engine=engine).to_dict(), Naive(shapes, graph)
    passed = Counter(key[:2] for key, (passes, has_values) in naive.outcomes.items() if passes and has_values)
    failed = Counter(key[:2] for key, (passes, _) in naive.outcomes.items() if not passes)
    keys = [(number, name) for number, (_, constraints) in enumerate(shapes) for name in constraints]
    assert [(each["passed"], each["failed"]) for each in found["constraints"]] == [(passed[k], failed[k]) for k in keys]
    assert found["unread_predicates"] == Counter(iri(triple[1]) for triple in graph - naive.read)
    tried = {node for _, _, node in naive.outcomes}
    assert found["unchecked_classes"] == Counter(iri(o) for s, p, o in graph if p == "type" and s not in tried)
