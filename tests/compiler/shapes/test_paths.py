"""The automaton of a path finds the ends that the path's definition gives."""

from random import Random

import pytest

from magicshapes.compiler.shapes.paths import (
    Alternative,
    Automaton,
    Inverse,
    NegatedSet,
    OneOrMore,
    Predicate,
    Sequence,
    ZeroOrMore,
    ZeroOrOne,
    push_inverses,
)

NODES, PREDICATES = "abcde", "pq"


def random_path(random, depth):
    if not depth or random.random() < 0.2:
        name = random.choice(PREDICATES)
        return Predicate(name) if random.random() < 0.8 else NegatedSet((name,))
    form = random.choice([Sequence, Alternative, Inverse, ZeroOrMore, OneOrMore, ZeroOrOne])
    if form in (Sequence, Alternative):
        return form(tuple(random_path(random, depth - 1) for _ in range(random.randrange(4))))
    return form(random_path(random, depth - 1))


def pairs(path, triples):
    """The path as a relation, by the algebra of relations."""

    def composed(left, right):
        return {(start, end) for start, middle in left for other, end in right if middle == other}

    found = {(node, node) for node in NODES}
    match path:
        case Predicate(name):
            return {(s, o) for s, p, o in triples if p == name}
        case NegatedSet(names):
            return {(s, o) for s, p, o in triples if p not in names}
        case Inverse(inner):
            return {(end, start) for start, end in pairs(inner, triples)}
        case Alternative(parts):
            return {pair for part in parts for pair in pairs(part, triples)}
        case ZeroOrOne(inner):
            return found | pairs(inner, triples)
        case Sequence(parts):
            for part in parts:
                found = composed(found, pairs(part, triples))
            return found
    once = pairs(path.path, triples)
    for _ in NODES:
        found |= composed(found, once)
    return composed(found, once) if isinstance(path, OneOrMore) else found


def ends(path, start, triples):
    automaton = Automaton(push_inverses(path))

    def neighbours(number, node):
        move = automaton.moves[number]
        assert (start, node) in pairs(move.before, triples), "rules would not list this move here"
        return sorted(end for origin, end in pairs(move.step, triples) if origin == node)

    return [visit.node for visit in automaton.walk(start, neighbours)]


@pytest.mark.parametrize("seed", range(4))
def test_a_walk_yields_each_end_once(seed):
    random = Random(seed)
    for _ in range(100):
        path = random_path(random, 4)
        triples = {tuple(map(random.choice, (NODES, PREDICATES, NODES))) for _ in range(8)}
        expected = sorted(end for start, end in pairs(path, triples) if start == "a")
        assert sorted(ends(path, "a", triples)) == expected, path


def test_the_nearest_ends_come_first():
    triples = {("a", "p", "b"), ("b", "p", "c"), ("c", "p", "d"), ("a", "q", "e")}
    assert ends(Alternative((OneOrMore(Predicate("p")), Predicate("q"))), "a", triples) == list("becd")
