from hypothesis import given, settings
from hypothesis import strategies as st

from magicshapes.compiler.support.graphs import components, cycles, odd_cycle, reachable

NODES = range(6)
graphs = st.sets(st.tuples(st.sampled_from(NODES), st.sampled_from(NODES), st.integers(0, 1)), max_size=12)
quick = settings(derandomize=True, database=None, deadline=None)


def successors_in(edges):
    return lambda node: [end for start, end, _ in edges if start == node]


def walks_in(edges):
    """Each (start, end, parity of weight) that a walk of one edge or more has, by joining until nothing is new."""
    walks = set(edges)
    while longer := {(a, d, (v + w) % 2) for a, b, v in walks for c, d, w in walks if b == c} - walks:
        walks |= longer
    return walks


def joined_in(edges):
    return {(start, end) for start, end, _ in walks_in(edges)} | {(node, node) for node in NODES}


@quick
@given(graphs)
def test_what_is_reachable(edges):
    joined = joined_in(edges)
    for start in NODES:
        assert set(reachable([start], successors_in(edges))) == {end for end in NODES if (start, end) in joined}


@quick
@given(graphs)
def test_components_are_mutually_reachable_and_come_bottom_up(edges):
    found, joined = list(components(NODES, successors_in(edges))), joined_in(edges)
    assert sorted(node for component in found for node in component) == list(NODES)
    place = {node: number for number, component in enumerate(found) for node in component}
    for a in NODES:
        for b in NODES:
            assert (place[a] == place[b]) == ({(a, b), (b, a)} <= joined)
            assert place[b] <= place[a] or (a, b) not in joined


@quick
@given(graphs)
def test_an_odd_cycle_is_found_if_there_is_one(edges):
    def weighted(node):
        return [(end, weight) for start, end, weight in edges if start == node]

    walks, cyclic = walks_in(edges), list(cycles(NODES, successors_in(edges)))
    assert {node for component in cyclic for node in component} == {a for a, b, _ in walks if a == b}
    for component in cyclic:
        cycle = odd_cycle(component, weighted)
        assert (cycle is not None) == ((component[0], component[0], 1) in walks)
        parities = {0}
        for start, end in zip(cycle, [*cycle[1:], cycle[0]], strict=True) if cycle else ():
            parities = {(parity + weight) % 2 for parity in parities for to, weight in weighted(start) if to == end}
        assert not cycle or (1 in parities and len(set(cycle)) == len(cycle))


def test_a_long_chain_needs_no_recursion():
    assert len(list(components([0], lambda node: [node + 1] * (node < 50_000)))) == 50_001
