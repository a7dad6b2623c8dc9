"""Validating a random change, against the difference of two whole runs."""

import os
import tempfile
from collections import Counter
from itertools import product
from pathlib import Path
from random import Random

from hypothesis import given

import magicshapes
from magicshapes import ShaclcError, Text
from magicshapes.compiler.rdf.terms import RDF, RDFS, literal
from tests.compiler.lowering.queries.test_random_queries import problems
from tests.runtime.inference.support import document, source
from tests.runtime.inference.test_on_demand import KINDS, problem
from tests.runtime.jobs.changes import check_change, text_of, triples_in
from tests.support import EX, keywords, turtle, write

from .problems import PREDICATES, abstract_text, batches, seeded, shacl_text
from .test_definitions import DEFINITIONS, ON_TRIPLES, TYPES, Graph

CHANGES_PER_BATCH = 20
WANTED = int(os.environ.get("ORACLE_PROBLEMS", 300))


def check_batch(batch, folder, seen):
    random = Random(repr(batch.shapes))
    nodes = [f"<{EX}{node}{copy}>" for node in batch.nodes for copy in range(len(batch.graphs))]
    classes, shape = [f"<{EX}{name}>" for name in "CDE"], random.choice(sorted(batch.shapes))
    abstract, shacl = random.choice([("CLASS C", "Class :C"), ("SUBJECTS p", "SubjectsOf :p"), ("b0", "Node :b0")])
    if random.random() < 0.5:
        file = write(folder, "a.shapes", abstract_text(batch) + f"{shape}({abstract})?")
    else:
        file = write(folder, "s.ttl", shacl_text(batch) + f":{shape} sh:target{shacl} .")
    program = magicshapes.compile_shapes(file, **keywords(batch.setting))

    def any_triple():
        near = nodes if random.random() < 0.2 else nodes[random.randrange(len(batch.graphs)) :: len(batch.graphs)]
        edge = random.choice(near), f"<{EX}{random.choice(PREDICATES)}>", random.choice(near)
        typing = random.choice(nodes), RDF.type, random.choice(classes)
        subclass = random.choice(classes), RDFS.subClassOf, random.choice(classes)
        return random.choices([edge, typing, subclass], [6, 2, 1])[0]

    edges = ((s + str(n), p, o + str(n)) for n, graph in enumerate(batch.graphs) for s, p, o in graph.edges)
    triples = {tuple(f"<{EX}{name}>" for name in edge) for edge in edges} | {any_triple() for _ in range(4)}
    store = magicshapes.load(text_of(triples), folder / "store") if random.random() < 0.1 else None
    for _ in range(CHANGES_PER_BATCH):
        add = {any_triple() for _ in range(random.choice([0, 1, 2, 3]))}
        remove = {random.choice(sorted(triples | {any_triple()})) for _ in range(random.choice([0, 1, 2, 4]))}
        try:
            change, after = check_change(program, triples, add, remove, store)
        except AssertionError as error:
            error.add_note(f"CASE {file.read_text()}\n{batch.setting}\n{sorted(triples)}\n{add=}\n{remove=}")
            raise
        assert not any("every target" in warning for warning in change.warnings)
        seen.update([batch.setting, change.status])
        seen.update(resolved=bool(change.resolved), fewer=change.targets["total"] < after.targets["total"])
        triples = triples - remove | add
        if store:
            magicshapes.update(store, add=add, remove=remove)


def test_a_change_is_the_difference_of_two_runs():
    seen = Counter()

    @seeded(WANTED // CHANGES_PER_BATCH)
    @given(batches(3))
    def check(batch):
        with tempfile.TemporaryDirectory() as scratch:
            check_batch(batch, Path(scratch), seen)

    check()
    print(dict(seen))
    assert min(seen["invalid"], seen["resolved"]) > WANTED / 50 and seen["fewer"] > WANTED / 4


def one_triple_changes(program, triples, random, changes, data=None, **options):
    """Counts the changes that have an effect, and those among them for which fewer targets were validated."""
    seen, ordered = Counter(), sorted(triples)
    for _ in range(changes):
        old = random.choice(ordered)
        new = (random.choice(ordered)[0], *old[1:])
        add, remove = random.choice([({new}, set()), (set(), {old}), ({new}, {old})])
        try:
            change, after = check_change(program, triples, add, remove, data, **options)
        except AssertionError as error:
            error.add_note(f"{add=} {remove=}")
            raise
        if change.results or change.resolved:
            seen.update(effect=1, narrowed=change.targets["total"] < after.targets["total"])
    return seen


def test_random_queries():
    seen = Counter()
    for triples, query in problems(range(WANTED // 5), this=True):
        select = query.replace("@ ", "$this (?a AS ?value) ", 1).replace("@", "$this")
        shapes = f":S sh:targetSubjectsOf <urn:is> ; sh:sparql [ sh:select {literal(select)} ] ."
        try:
            program = magicshapes.compile_shapes(Text(turtle(shapes), format="turtle"))
        except ShaclcError:  # what SHACL forbids with pre-binding
            continue
        try:
            seen += one_triple_changes(program, set(triples), Random(query), 5)
        except AssertionError as error:
            error.add_note(query)
            raise
    print(dict(seen))
    assert seen["narrowed"] > WANTED / 100


def test_the_constraints_of_shacl_12():
    seen = Counter()
    for number in range(max(WANTED // 300, 1)):
        triples = Graph(number, reifiers=True).triples
        for constraint in DEFINITIONS | ON_TRIPLES:
            shapes = turtle(f"{TYPES} :S sh:targetSubjectsOf :in ; sh:path :p ; {constraint} .")
            program = magicshapes.compile_shapes(Text(shapes, format="turtle"))
            seen += one_triple_changes(program, triples, Random(f"{number}{constraint}"), 5)
    print(dict(seen))
    assert seen["narrowed"] > 1


def test_rules_and_inference(tmp_path):
    seen = Counter()
    for kind, number in product(KINDS, range(max(WANTED // 300, 1))):
        data, shapes = problem(kind, number)
        triples = triples_in(write(tmp_path, "data.ttl", document(data)))
        store = magicshapes.load(text_of(triples), tmp_path / "store") if number % 3 == 0 else None
        program = magicshapes.compile_shapes(source(shapes))
        try:
            seen += one_triple_changes(program, triples, Random(data), 3, store, **KINDS[kind])
        except AssertionError as error:
            error.add_note(f"{data}\n{shapes}")
            raise
    print(dict(seen))
    assert seen["effect"]
