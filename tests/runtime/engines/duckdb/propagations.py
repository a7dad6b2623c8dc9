"""Random propagations, and what they reach by the definition."""

import random

from magicshapes.compiler.emitters.sql.propagation import STAY, Link, Propagation

_RELATIONS = 3
# Along link 1 from tag 0, and on to tag 2 at the same node. Tags 3 and 4 count, for tags 0 and 1.
_TRANSITIONS = ((0, 1, 1), (1, STAY, 2), (0, 2, 3), (2, 2, 3), (3, STAY, 0), (2, 3, 4), (4, STAY, 1))


def listed(database, rows, columns):
    return database.dialect.values([[repr(value) for value in row] for row in rows], columns)


def reached(database, seeds, links, transitions):
    """The states of the relations. A link is its pairs, and then perhaps its number and its candidates."""

    def link(pairs, number=None, candidates=None):
        query = candidates and listed(database, [[node] for node in candidates], ("node",))
        return Link(listed(database, pairs, ("source", "target")), number, bool(candidates), query)

    seeds = listed(database, seeds, ("tag", "carried", "node"))
    database.propagate("states", Propagation(seeds, tuple(link(*each) for each in links), transitions))
    return sorted(database.fetch(f"SELECT tag, carried, node FROM states WHERE tag < {_RELATIONS}"))


def random_case(seed):
    """The arguments of `reached`, and its answer."""
    draw = random.Random(seed)
    nodes = [f"n{n}" for n in range(60)]

    def pairs(*sizes):
        drawn = [(draw.choice(nodes), draw.choice(nodes)) for _ in range(draw.choice(sizes))]
        return drawn + drawn[::3]

    plain, counted, most = pairs(30, 60), pairs(1, 90, 150), pairs(1, 150, 250)
    need, spare = draw.randint(1, 3), draw.randint(0, 1)
    candidates = sorted({target for _, target in most} | set(nodes[:3]))
    seeds = [(0, "", draw.choice(nodes)) for _ in range(6)]
    first, second = {node for *_, node in seeds}, set()
    for _ in range(2 * len(nodes)):
        arrivals = [target for source, target in set(counted) for members in (first, second) if source in members]
        missing = [target for source, target in set(most) if source not in second]
        first |= {node for node in arrivals if arrivals.count(node) >= need}
        second |= {target for source, target in plain if source in first}
        second |= {node for node in candidates if missing.count(node) <= spare}
    states = sorted((tag, "", node) for tag, members in enumerate((first, second, second)) for node in members)
    return (seeds, [(plain,), (counted, need), (most, spare, candidates)], _TRANSITIONS), states
