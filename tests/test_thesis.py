"""The evaluation of the thesis, on a small graph: its verdicts, and not its times."""

from collections import defaultdict
from dataclasses import replace
from functools import cache

import pytest

from benchmarks import thesis, thesis_graph

from .support import THOROUGH

pytestmark = pytest.mark.lazy_lowering

PEOPLE = 2000 if THOROUGH else 150


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    path = tmp_path_factory.mktemp("thesis") / "graph.nt"
    thesis_graph.write(PEOPLE, path)
    return path


@pytest.fixture(scope="module")
def runs(graph):
    cases = [
        (family, target, magic) for family in thesis.FAMILIES for target in thesis.TARGETS for magic in (False, True)
    ]
    return {case: thesis.run(graph, *case) for case in cases}


def expected_valid(family, target):
    """Counts the valid targets by reading Table 6.2 as plain Python."""
    edges = defaultdict(set)
    for subject, predicate, value in thesis_graph.triples(PEOPLE):
        edges[subject, predicate].add(value)
        edges[value, f"^{predicate}"].add(subject)

    def person(x):
        return sum(bool(edges[place, "country"]) for place in edges[x, "birthPlace"]) == 1

    @cache
    def employee(x):
        return any(family == "C1" or not employee(boss) for boss in edges[x, "employer"])

    def working(x):
        return person(x) and employee(x)

    actors, movies = set(), set()
    while True:
        cast = edges["actor", "^occupation"].union(*(edges[movie, "starring"] for movie in movies))
        if (more := set(filter(person, cast))) == actors:
            break
        actors = more
        movies = {film for actor in actors for film in edges[actor, "^starring"] if len(edges[film, "imdbId"]) == 1}
    holds = {
        "Musician": lambda x: person(x) and edges[x, "instrument"],
        "Actor": actors.__contains__,
        "Movie": movies.__contains__,
        "TranslatedMovie": lambda x: x in movies and len(edges[x, "language"]) > 1,
        "Employee": employee,
        "WorkingPerson": working,
        "WorkingClass": lambda x: person(x) and any(map(working, edges[x, "^child"])),
    }
    shape, nodes = target.removesuffix(")").split("(")
    return len(list(filter(holds[shape], edges[nodes[6:], "^a"] if nodes.startswith("CLASS ") else [nodes])))


def test_magic_leaves_four_of_twenty_inconsistent(runs):
    def inconsistent(family, magic):
        return {target for target in thesis.TARGETS if not runs[family, target, magic].is_consistent}

    assert not inconsistent("C1", False) | inconsistent("C1", True)
    assert len(inconsistent("C2", False)) == 20
    assert inconsistent("C2", True) == {
        f"{shape}({nodes})" for shape in ("Employee", "WorkingPerson") for nodes in ("bill", "CLASS Person")
    }


def test_the_valid_nodes_are_those_of_the_definitions(runs):
    for (family, target, _), found in runs.items():
        assert not found.is_consistent or found.valid == expected_valid(family, target), (family, target)


def test_a_wrong_verdict_is_noticed(runs):
    assert not list(thesis.surprises(runs))
    for case, fault in [
        (("C1", "Actor(cameron)", False), {"valid": 0}),
        (("C2", "Employee(bill)", True), {"is_consistent": True}),
    ]:
        assert len(list(thesis.surprises(runs | {case: replace(runs[case], **fault)}))) == 1


def test_the_tables_have_the_rows_of_the_paper(runs, graph, tmp_path):
    tables = thesis.times(runs), thesis.verdicts(runs), thesis.slices(runs, graph, tmp_path, 1)
    times, verdicts, slices = ([tuple(row) for row in table][1:] for table in tables)
    assert (len(times), len(verdicts), len(slices)) == (20, 20, 3)
    assert (times[0][0], times[0][4]) == ("Musician(mozart)", 3)
    assert ("Employee(bill)", 1, 1, 1, "nm", 3, "nm") in verdicts


def test_the_chart_names_every_target(runs, tmp_path):
    pytest.importorskip("matplotlib")
    thesis.draw(runs, 1000, tmp_path / "chart.svg")
    assert all(target in (tmp_path / "chart.svg").read_text("utf-8") for target in thesis.TARGETS)
