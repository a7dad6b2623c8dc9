"""Checks that no random graph contradicts an effect that `diff` gives, on seeded random changes to random shapes."""

from random import Random

import pytest

import magicshapes
from magicshapes import Text
from tests.oracle.test_coverage import Naive, random_graph, random_shapes, shapes_text
from tests.support import THOROUGH, turtle


def mutated(shapes, random):
    """Add, remove or replace one constraint."""
    changed = [(path, dict(constraints)) for path, constraints in shapes]
    number = random.choice([0, 0, 1, 2, 3, 4])
    path, constraints = changed[number]
    if random.random() < 0.25 and len(constraints) > 1:
        del constraints[random.choice(sorted(constraints))]
        return changed
    while bool((other := random_shapes(random)[number])[0]) != bool(path):
        pass
    name = random.choice(sorted(other[1].keys() & constraints.keys() or other[1]))
    constraints[name] = other[1][name]
    return changed


def effects_of(found):
    return {change["effect"] for change in found.to_dict()["changes"] if change["reached"]}


@pytest.mark.parametrize("seed", range(400 if THOROUGH else 30))
def test_no_graph_contradicts_an_effect(seed):
    random = Random(seed)
    old = random_shapes(random)
    new = mutated(old, random) if seed % 3 else mutated(mutated(old, random), random)
    blank = [random.sample(range(5), random.randint(0, 5)) for _ in "ab"]
    texts = shapes_text(old, blank[0]), shapes_text(new, blank[seed % 2])
    found = magicshapes.diff_shapes(*texts, timeout=6 if THOROUGH or seed < 8 else 0)
    effects = effects_of(found)
    assert found.may_reject == (not effects <= {"looser"})
    for graph in (random_graph(random) for _ in range(60)):
        before, after = Naive(old, graph).valid, Naive(new, graph).valid
        assert before <= after or not effects <= {"looser"}
        assert after <= before or not effects <= {"tighter"}


def recursive_text(rules):
    return Text(
        "".join(f"{name} :- {' AND '.join(parts)};" for name, parts in rules.items()) + "A(a)? B(b)?", "abstract"
    )


def random_part(random, depth=2):
    if not depth or random.random() < 0.2:
        return random.choice(["A", "B", "C", "a", "b", "ADom"])
    step, inner = random.choice("pq"), random_part(random, depth - 1)
    quantified = [f"{word} {step} {inner}" for word in ("SOME", "SOME", "ALL", "ALL", "MAX 1")]
    return f"({random.choice([*quantified, f'NOT {inner}', f'{inner} OR {random_part(random, depth - 1)}'])})"


@pytest.mark.parametrize("seed", range(200 if THOROUGH else 12))
def test_no_graph_contradicts_an_effect_in_a_recursion(seed):
    random = Random(seed)
    old = {name: [random_part(random)] for name in "ABC"}
    name = random.choice("ABC")
    versions = [old, {**old, name: [*old[name], random_part(random)]}]
    texts = list(map(recursive_text, random.sample(versions, 2)))
    setting = {"semantics": random.choice(["stable", "supported"]), "mode": random.choice(["brave", "cautious"])}
    effects = effects_of(magicshapes.diff_shapes(*texts, timeout=0, **setting))
    programs = [magicshapes.compile_shapes(text, **setting) for text in texts]
    for _ in range(0 if "unknown" in effects else 10):
        triples = (f":{s} :{p} :{o} ." for s in "abc" for p in "pq" for o in "abc" if random.random() < 0.3)
        data = Text(turtle(" ".join(triples)))
        before, after = (program.validate(data).conforms for program in programs)
        assert before <= after or not effects <= {"looser"}
        assert after <= before or not effects <= {"tighter"}
