"""Every engine against brute force. docs/architecture.md says how to make a longer or a different run."""

import os
import shutil
import tempfile
from collections import defaultdict
from pathlib import Path

import pytest
from hypothesis import given

from magicshapes import ShaclcError, compile_shapes
from magicshapes.compiler.lowering.circuit import leaf_rules
from magicshapes.runtime.engines import auto as local
from magicshapes.runtime.engines.duckdb import recursion
from magicshapes.runtime.engines.sql import database
from magicshapes.runtime.engines.sql import inputs as summaries
from tests.conformance.test_recursion_cases import PROBLEMS
from tests.support import EX, SETTINGS, keywords, write

from .problems import abstract_text, batch_for_shacl_12, batches, data_text, seeded, shacl_text
from .semantics import (
    FALSE,
    TRUE,
    UNDEFINED,
    contacts,
    failing_sets,
    ground,
    mentioned,
    models,
    restricted,
    shapes_under,
)

BATCH = int(os.environ.get("ORACLE_BATCH", 40))
WANTED = int(os.environ.get("ORACLE_PROBLEMS", 1200))
ENGINES = ["memory", "auto", "duckdb", "clingo"] + ["souffle"] * bool(shutil.which("souffle"))


class Expectation:
    """What the definitions allow for one graph."""

    def __init__(self, batch, graph):
        chosen = keywords(batch.setting)
        self.brave = chosen["mode"] == "brave"
        self.case = batch.shapes, graph, batch.setting
        self.targets = graph.targets
        self.needed = shapes_under({shape for each in batch.graphs for shape, _ in each.targets}, batch.shapes)
        self.program = {
            (name, node): ground(body, node, graph.edges) for node in batch.nodes for name, body in batch.shapes.items()
        }
        self.models = lambda program: models(program, chosen["semantics"], chosen["partial"])
        self.whole = self.models(self.program)
        self.neighbours = defaultdict(list)
        for name, body in batch.shapes.items():
            rule = ("and", ("ref", name), body)
            for one, other in contacts(rule, batch.nodes, graph.edges):
                self.neighbours[one].append(other)
                self.neighbours[other].append(one)

    def models_under(self, targets):
        return self.models(restricted(self.program, targets, lambda atom: mentioned(self.program[atom])))

    def models_near(self, targets):
        """Over all that is connected to the targets, which bounds the magic region of any normal form."""
        return self.models(restricted(self.program, targets, self.neighbours.__getitem__))

    def check(self, magic, paradox, failing, inconsistent):
        assignments = self.whole
        if magic and not assignments:
            assignments = self.models_near(self.targets)
        if assignments:
            assert not paradox
            assert not inconsistent
            assert failing in failing_sets(assignments, self.targets, self.brave)
            return
        # A paradox near a target, but not under it, may or may not be in the magic region.
        assert paradox or (magic and self.models_under(self.targets))
        for target in self.targets:
            below = self.models_under([target])
            if not below:
                assert target in inconsistent
            elif self.models_near([target]):
                assert target not in inconsistent
            if below and target not in inconsistent and len(values := {model[target] for model in below}) == 1:
                assert (target in failing) == (values != {TRUE})

    def check_assignment(self, assignment, magic):
        """The values fit one model in brave mode, and all of them otherwise."""
        decided = {atom: TRUE if value else FALSE for atom, value in assignment.items() if value is not None}
        fitting = [all(model[atom] in (value, UNDEFINED) for atom, value in decided.items()) for model in self.whole]
        assert not self.whole or (any(fitting) if self.brave else all(fitting))
        if not self.brave:
            for atom in assignment.keys() - decided.keys() if self.whole else ():
                if magic or atom[0] in self.needed:  # no search is started for the others
                    assert {model[atom] for model in self.whole} not in ({TRUE}, {FALSE})


def by_graph(atoms):
    groups = defaultdict(dict)
    for (shape, node), value in atoms:
        if shape.startswith("<"):
            name, local = shape[len(EX) + 1 : -1], node[len(EX) + 1 : -1]
            groups[int(local[1:])][name, local[0]] = value
    return groups


def check_report(report, expectations, magic):
    def results(keep):
        return by_graph(((item.target_shape, item.focus), None) for item in report.results if keep(item))

    failing = results(lambda item: "Paradox" not in item.component)
    paradoxical = results(lambda item: "Paradox" in item.component)
    assignments = by_graph(report.assignment.items())
    for number, expected in enumerate(expectations):
        inconsistent = expected.targets.intersection(paradoxical[number])
        try:
            expected.check(magic, bool(paradoxical[number]), frozenset(failing[number]), inconsistent)
            expected.check_assignment(assignments[number], magic)
        except AssertionError as error:
            error.add_note(f"CASE {expected.case}, {magic=}, {report.to_dict()['engines']}: {assignments[number]}")
            raise
    assert report.targets["invalid"] == sum(map(len, failing.values()))
    assert (report.status == "inconsistent") == any(paradoxical.values())


@seeded(WANTED // BATCH)
@given(batches(BATCH))
def test_engines_agree_with_brute_force(batch):
    expectations = [Expectation(batch, graph) for graph in batch.graphs]
    with tempfile.TemporaryDirectory() as scratch, pytest.MonkeyPatch.context() as patch:
        # Take the routes for large graphs and for long chains too.
        patch.setattr(database, "SMALL_GRAPH", 20_000 * (len(batch.graphs[1].edges) % 2))
        patch.setattr(recursion, "MAX_RECURSIVE_ROUNDS", 2000 if len(batch.graphs[2].edges) % 3 else 1)
        patch.setattr(local, "ROWS_IN_MEMORY", 300 * len(batch.graphs[3].edges))  # auto then moves to DuckDB
        patch.setattr(summaries, "FEW_MOVES", 20_000 * (len(batch.graphs[-1].edges) % 2))
        patch.setattr(leaf_rules, "MANY_ENDS", 1 + len(batch.graphs[-2].edges) % 3)
        patch.setattr(local, "ROWS_PER_RELATION", 0)
        data = write(Path(scratch), "data.ttl", data_text(batch))
        files = [
            write(Path(scratch), "a.shapes", abstract_text(batch)),
            write(Path(scratch), "s.ttl", shacl_text(batch)),
        ]
        # Each engine takes one syntax with magic and the other without, in turns.
        for turn, engine in enumerate(ENGINES, len(batch.graphs[0].edges)):
            for magic in (True, False):
                program = compile_shapes(files[(turn + magic) % 2], magic=magic, **keywords(batch.setting))
                try:
                    report = program.validate(data, engine=engine)
                except ShaclcError as error:
                    assert engine in ("duckdb", "souffle")
                    assert "cannot hold this program" in str(error)
                else:
                    check_report(report, expectations, magic)


@pytest.mark.parametrize("number", range(WANTED // 66))
def test_recursion_through_the_constraints_of_shacl_12(number, tmp_path):
    batch = batch_for_shacl_12(number + 1000 * int(os.environ.get("ORACLE_SEED", 0)), size=20)
    expectations = [Expectation(batch, graph) for graph in batch.graphs]
    data = write(tmp_path, "data.ttl", data_text(batch))
    files = write(tmp_path, "s.ttl", shacl_text(batch)), write(tmp_path, "a.shapes", abstract_text(batch))
    for shapes, engine in (files[0], "auto"), (files[number % 2], ENGINES[1 + number % (len(ENGINES) - 1)]):
        try:
            report = compile_shapes(shapes, **keywords(batch.setting)).validate(data, engine=engine)
        except ShaclcError as error:
            assert engine in ("duckdb", "souffle")
            assert "cannot hold this program" in str(error)
        else:
            check_report(report, expectations, magic=True)


@pytest.mark.parametrize(
    ("name", "shapes", "edges"),
    [
        ("double-negation-is-a-choice", {"A": ("not", ("not", ("ref", "A")))}, []),
        ("each-target-but-not-both", {"A": ("not", ("ref", "B")), "B": ("not", ("ref", "A"))}, []),
        (
            "paradox-at-target",
            {"Crowned": ("min", 1, "p", ("not", ("ref", "Crowned")))},
            [("a", "p", "a")],
        ),
    ],
)
@pytest.mark.parametrize("setting", SETTINGS)
def test_the_oracle_gives_the_known_verdicts(name, shapes, edges, setting):
    chosen = keywords(setting)
    program = {(shape, "a"): ground(body, "a", edges) for shape, body in shapes.items()}
    found = models(program, chosen["semantics"], chosen["partial"])
    sets = failing_sets(found, list(program), chosen["mode"] == "brave") if found else None
    status = "inconsistent" if sets is None else "valid" if frozenset() in sets else "invalid"
    assert status == next(problem for problem in PROBLEMS if problem["name"] == name)["whole"][setting]["status"]
