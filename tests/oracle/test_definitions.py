"""What SHACL 1.2 adds, against the draft's textual definitions, on seeded random graphs."""

from collections import Counter
from random import Random

import pytest

from magicshapes import Endpoint, ShaclcError, compile_shapes, load, slice_data, validate
from magicshapes.compiler.rdf.terms import RDF, RDFS, Namespace, is_iri, triple_term
from tests.compiler.emitters.support import run_query
from tests.runtime.sources.servers import Mock
from tests.standalone import run_emitted
from tests.support import ENGINES, EX, THOROUGH, needs_souffle, turtle, write

X = Namespace(EX)
NODES = [X[f"n{number}"] for number in range(14)]
VALUES = [*NODES[:5], RDF.nil, '"a"', '"a"@en', '"a\\nb"', '"a\\u000B"']
SEEDS = range(30 if THOROUGH else 2)

TYPES = """
    :C a sh:ShapeClass ; sh:property [ sh:path :p ] . :D a rdfs:Class ; rdfs:subClassOf :C .
    :ForD sh:targetClass :D ; a sh:NodeShape ; sh:node [ sh:property [ sh:path :q ] ] .
"""
ALLOWED = {X.C: {X.p}, X.D: {X.p, X.q}}
CLOSED = f"sh:closed sh:ByTypes ; sh:ignoredProperties (:in :key {RDF.first} {RDF.rest} rdfs:subClassOf {RDF.reifies})"


class Graph:
    def __init__(self, seed, reifiers):
        random = Random(seed)

        def some(node, predicate, values, counts=(0, 1, 1, 2)):
            return [(node, predicate, value) for value in random.sample(values, random.choice(counts))]

        self.triples = set()
        for place, node in enumerate(NODES):
            self.triples.update(
                some(node, X["in"], [X.targets], (1, 1, 1, 0)),
                some(node, X.p, VALUES),
                some(node, X.q, VALUES, (0, 1, 4, 8)),
                some(node, X.key, VALUES[6:8], (0, 0, 1, 1, 2)),
                some(node, RDF.type, [X.C, X.D, X.E], (0, 1, 2)),
                some(node, RDFS.subClassOf, NODES, (0, 1)),
                some(node, RDF.first, VALUES[3:7], (1,) * 8 + (0, 2)),
                some(node, RDF.rest, [RDF.nil, *NODES[place + 1 :][:2], *NODES[: place % 3 // 2]], (1,) * 12 + (0,)),
            )
        for triple in sorted(self.triples) if reifiers else ():
            if triple[1] == X.p:
                self.triples.update(
                    (node, RDF.reifies, triple_term(*triple)) for node in NODES if random.random() < 0.1
                )
        self.targets = [node for node in NODES if self.values(node, X["in"])]

    def values(self, node, predicate):
        return {o for s, p, o in self.triples if (s, p) == (node, predicate)}

    def members(self, node, seen=()):
        """None if the node is no list."""
        if node == RDF.nil:
            return []
        firsts, rests = self.values(node, RDF.first), self.values(node, RDF.rest)
        if len(firsts) != 1 or len(rests) != 1 or node in seen:
            return None
        rest = self.members(*rests, (*seen, node))
        return None if rest is None else [*firsts, *rest]

    def is_list(self, node, fits):
        return (members := self.members(node)) is not None and fits(members)

    def is_below(self, node, roots, seen=()):
        above = self.values(node, RDFS.subClassOf).difference(seen)
        return node in roots or any(self.is_below(other, roots, (*seen, node)) for other in above)

    def has_twin(self, node, *predicates):
        own = [self.values(node, predicate) for predicate in predicates]
        others = ([self.values(other, each) for each in predicates] for other in self.targets if other != node)
        return any(own) and own in others

    def strays(self, node):
        allowed = {RDF.type}.union(*(ALLOWED.get(cls, ()) for cls in self.values(node, RDF.type)))
        return [o for s, p, o in self.triples if s == node and p in (X.p, X.q) and p not in allowed]

    def reifiers(self, node, value):
        return [s for s, p, o in self.triples if (p, o) == (RDF.reifies, triple_term(node, X.p, value))]


def each(passes):
    return lambda graph, _, values: [value for value in values if not passes(graph, value)]


def is_typed(graph, node):
    return X.C in graph.values(node, RDF.type)


# Each constraint, with the sh:value of each of its results, given the graph, the focus node and the value nodes.
DEFINITIONS = {
    "sh:class (:C :E)": each(lambda g, v: g.values(v, RDF.type) & {X.C, X.E}),
    f"sh:datatype (xsd:integer {RDF.langString})": each(lambda g, v: v.endswith("@en")),
    "sh:nodeKind (sh:Literal sh:TripleTerm)": each(lambda g, v: not is_iri(v)),
    "sh:singleLine true": each(lambda g, v: "\\" not in v),
    "sh:rootClass (:n1 :n2)": each(lambda g, v: g.is_below(v, (X.n1, X.n2))),
    "sh:memberShape [ sh:nodeKind sh:IRI ]": each(lambda g, v: g.is_list(v, lambda ms: all(map(is_iri, ms)))),
    "sh:minListLength 2": each(lambda g, v: g.is_list(v, lambda ms: len(ms) >= 2)),
    "sh:maxListLength 1": each(lambda g, v: g.is_list(v, lambda ms: len(ms) <= 1)),
    "sh:uniqueMembers true": each(lambda g, v: g.is_list(v, lambda ms: len(set(ms)) == len(ms))),
    "sh:uniqueMembers false": each(lambda g, v: g.is_list(v, lambda ms: True)),
    "sh:someValue [ sh:class :C ]": lambda g, f, vs: [] if any(is_typed(g, v) for v in vs) else [None],
    "sh:subsetOf :q": lambda g, f, vs: vs - g.values(f, X.q),
    "sh:disjoint (:q :p)": lambda g, f, vs: vs & {end for step in g.values(f, X.q) for end in g.values(step, X.p)},
    "sh:uniqueValuesFor :key": each(lambda g, v: not g.has_twin(v, X.key)),
    f"sh:uniqueValuesFor (:key {RDF.type})": each(lambda g, v: not g.has_twin(v, X.key, RDF.type)),
    CLOSED: lambda g, f, vs: [stray for v in vs for stray in g.strays(v)],
}
ON_TRIPLES = {
    "sh:reifierShape [ sh:class :C ]": lambda g, f, vs: [r for v in vs for r in g.reifiers(f, v) if not is_typed(g, r)],
    "sh:reificationRequired true": lambda g, f, vs: [triple_term(f, X.p, v) for v in vs if not g.reifiers(f, v)],
}


def problem(folder, seed, reifiers=True):
    """The data file, the shapes file, and each result's shape, focus node and value."""
    graph, shapes, expected = Graph(seed, reifiers), [TYPES], Counter()
    for number, (constraint, violations) in enumerate((DEFINITIONS | ON_TRIPLES if reifiers else DEFINITIONS).items()):
        for name, path in [(X[f"P{number}"], "sh:path :p ;"), (X[f"N{number}"], "")][: 1 + (constraint in DEFINITIONS)]:
            shapes.append(f"{name} sh:targetSubjectsOf :in ; {path} {constraint} .")
            for focus in graph.targets:
                found = violations(graph, focus, graph.values(focus, X.p) if path else {focus})
                no_value = "uniqueValuesFor" in constraint and not path
                expected.update((name, focus, None if no_value else value) for value in found)
    shapes.append(":Typed sh:targetWhere [ sh:class :C ; sh:not [ sh:class :D ] ] ; sh:in () .")
    shapes.append(":Bare sh:targetWhere [ sh:path :key ; sh:maxCount 0 ] ; sh:nodeKind (sh:IRI sh:TripleTerm) .")
    expected.update((X.Typed, n, n) for n in NODES if graph.values(n, RDF.type) & {X.C, X.D} == {X.C})
    expected.update((X.Bare, value, value) for value in {o for _, _, o in graph.triples if o.startswith('"')})
    data = write(folder, "data.nt", "".join(f"{s} {p} {o} .\n" for s, p, o in sorted(graph.triples)))
    return data, write(folder, "shapes.ttl", turtle("\n".join(shapes))), expected


def results(report):
    return Counter((result.target_shape, result.focus, result.value) for result in report.results)


def targets(found):
    return {(shape, focus) for shape, focus, *_ in found}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("engine", ENGINES)
def test_every_engine(engine, seed, tmp_path):
    data, shapes, expected = problem(tmp_path, seed)
    assert len({shape for shape, _, _ in expected}) > 25
    assert results(validate(data, shapes, engine=engine, magic=engine != "memory" or seed % 2 == 0)) == expected


@pytest.mark.parametrize("seed", SEEDS)
def test_every_result_is_explained(seed, tmp_path):
    data, shapes, expected = problem(tmp_path, seed)
    report = validate(data, shapes)
    assert len(report.to_dict(details=True)["results"]) == expected.total()
    assert all("does not conform" in report.explain(*target) for target in sorted(targets(expected))[::3])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_store_and_a_slice_hold_what_one_node_needs(seed, tmp_path):
    data, shapes, expected = problem(tmp_path, seed)
    load(data, tmp_path / "store")
    program = compile_shapes(shapes)
    for shape, focus in {shape: focus for shape, focus, _ in expected if shape != X.Bare}.items():
        for node in focus, NODES[seed % len(NODES)]:
            own = Counter({result: count for result, count in expected.items() if result[:2] == (shape, node)})
            assert results(program.validate(tmp_path / "store", only_shapes=[shape], focus=[node])) == own
    chosen = sorted({shape for shape, _, _ in expected} - {X.Bare})
    with (tmp_path / "part.nt").open("w", encoding="utf-8") as stream:
        slice_data(data, shapes, only_shapes=chosen).write(stream)
    assert targets(results(program.validate(tmp_path / "part.nt", only_shapes=chosen))) == {
        target for target in targets(expected) if target[0] != X.Bare
    }


@pytest.mark.parametrize("seed", SEEDS)
def test_a_change(seed, tmp_path):
    """Each shape goes alone, so that no other makes the changed triple relevant for it."""
    data, shapes, before = problem(tmp_path, seed)
    random, program = Random(seed), compile_shapes(shapes)
    lines, others = (
        data.read_text().splitlines(),
        [f"{' '.join(each)} ." for each in sorted(Graph(-seed - 1, True).triples)],
    )
    removed, added = random.sample(lines, 4), random.sample(sorted(set(others) - set(lines)), 4)
    add, remove = (write(tmp_path, name, "\n".join(part)) for name, part in (("add.nt", added), ("rem.nt", removed)))
    after = results(program.validate(write(tmp_path, "after.nt", "\n".join({*lines, *added} - set(removed)))))
    assert after != before
    for shape in sorted({shape for shape, _, _ in (after - before) + (before - after)}):
        change = program.validate(data, add=add, remove=remove, only_shapes=[shape])
        resolved = Counter((result.target_shape, result.focus, result.value) for result in change.resolved)
        for found, expected in (results(change), after - before), (resolved, before - after):
            assert found == {result: count for result, count in expected.items() if result[0] == shape}


@pytest.mark.parametrize("seed", SEEDS)
def test_an_endpoint(seed, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    data, shapes, expected = problem(tmp_path, seed)
    chosen = sorted({shape for shape, _, _ in expected} - {X.Bare})
    with Mock(data) as server:
        assert set(results(validate(Endpoint(server.url), shapes, only_shapes=chosen))) == {
            result for result in expected if result[0] != X.Bare
        }


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("language", "name"), [("abstract", "again.shapes"), ("shacl", "again.ttl")])
def test_emitted_shapes(language, name, seed, tmp_path):
    data, shapes, expected = problem(tmp_path, seed)
    program = compile_shapes(shapes, magic=language == "abstract")
    assert targets(results(validate(data, write(tmp_path, name, program.emit(language))))) == targets(expected)


@pytest.mark.parametrize("language", ["sql", "asp", pytest.param("souffle", marks=needs_souffle)])
def test_emitted_programs(language, tmp_path):
    data, shapes, expected = problem(tmp_path, 0)
    assert run_emitted(language, tmp_path, shapes, data)[1] == targets(expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_emitted_query(seed, tmp_path):
    data, shapes, expected = problem(tmp_path, seed, reifiers=False)
    assert set(run_query(compile_shapes(shapes).emit("sparql"), data)) == targets(expected)


def test_what_an_emitter_cannot_say_is_refused_by_name(tmp_path):
    _, shapes, _ = problem(tmp_path, 0)
    with pytest.raises(ShaclcError, match=r"SPARQL cannot hold :P16: .*sh:reifierShape"):
        compile_shapes(shapes).emit("sparql")
    with pytest.raises(ShaclcError, match=r"SHACL cannot hold :N13: sh:uniqueValuesFor"):
        compile_shapes(shapes, only_shapes=[":N13"], focus=[":n1"]).emit("shacl")
