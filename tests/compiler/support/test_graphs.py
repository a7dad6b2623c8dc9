from hypothesis import given, settings
from hypothesis import strategies as st

from magicshapes.compiler.support.graphs import components, cycles, odd_cycle, reachable

NODES = range(6)
graphs = st.sets(st.tuples(st.sampled_from(NODES), st.sampled_from(NODES), st.integers(0, 1)), max_size=12)
quick = settings(derandomize=True, database=None, deadline=None)


def successors_in(edges):
    return lambda node: [end for start, end, _ in edges if start == node]


@quick
@given(graphs)
def test_components_are_mutually_reachable_and_come_bottom_up(edges):
    successors = successors_in(edges)
    place = {node: number for number, component in enumerate(components(NODES, successors)) for node in component}
    for a in NODES:
        for b in reachable([a], successors):
            assert place[b] <= place[a]
            assert (place[a] == place[b]) == (a in reachable([b], successors))
    assert len(place) == len(NODES)


@quick
@given(graphs)
def test_an_odd_cycle_is_found_if_there_is_one(edges):
    def weighted(node):
        return [(end, weight) for start, end, weight in edges if start == node]

    def signed(state):
        return [(end, (state[1] + weight) % 2) for end, weight in weighted(state[0])]

    for component in cycles(NODES, successors_in(edges)):
        cycle = odd_cycle(component, weighted)
        assert (cycle is not None) == ((component[0], 1) in reachable([(component[0], 0)], signed))
        parities = {0}
        for start, end in zip(cycle, [*cycle[1:], cycle[0]], strict=True) if cycle else ():
            parities = {(parity + weight) % 2 for parity in parities for to, weight in weighted(start) if to == end}
        assert not cycle or (1 in parities and len(set(cycle)) == len(cycle))


def test_a_long_chain_needs_no_recursion():
    assert len(list(components([0], lambda node: [node + 1] * (node < 50_000)))) == 50_001
