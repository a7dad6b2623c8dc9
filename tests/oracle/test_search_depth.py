"""`search_depth` gives only verdicts that the full search gives, and more of them as it grows."""

import json
import subprocess
import sys
from itertools import combinations, pairwise
from random import Random

import pytest

from magicshapes import ShaclcError, Text, compile_shapes
from tests.support import EX, SETTINGS, THOROUGH, keywords, turtle, write

from .problems import Batch, Graph, abstract_text, data_text
from .test_oracle import Expectation, check_report

DEPTHS = (0, 1, 2, 3, 5, 40) if THOROUGH else (0, 1, 2, 40)


def verdicts(report):
    """Each target's status, and the targets that have none left out."""
    outcome = report._listing.findings.outcome
    found = {(shape, node): "valid" for shape, nodes in outcome.plan.targets.items() for (node,) in outcome.rows(nodes)}
    found |= dict.fromkeys(outcome.rows(outcome.verdicts.invalid()), "invalid")
    if searched := outcome.searched:
        found |= dict.fromkeys(searched.inconsistent, "inconsistent")
        found = {atom: status for atom, status in found.items() if atom not in searched.undecided}
    assert len(found) == report.targets["total"] - report.targets["undecided"]
    assert list(found.values()).count("valid") == report.targets["valid"]
    return found


def check_depths(program, data, exact):
    """Return how many targets each depth decides, having checked them against the exact report."""
    expected, found = verdicts(exact), []
    for depth in DEPTHS:
        report = program.validate(data, search_depth=depth)
        found.append(verdicts(report))
        assert found[-1].items() <= expected.items(), depth
        assert report.status in (exact.status, "undecided"), depth
    assert all(fewer.keys() <= more.keys() for fewer, more in pairwise(found))
    assert (found[-1], report.status) == (expected, exact.status)
    return [len(each) for each in found]


def tangled_batch(seed, setting):
    """Shapes that are nearly all choices and paradoxes, on small dense graphs."""
    random, names, nodes = Random(seed), "ABC", "abc"

    def expression(depth):
        if not depth:
            named = ("ref", random.choice(names))
            return random.choice([named, ("not", named), ("not", named)])
        kind, inner = random.choice(["and", "or", "xone", "min", "max", "all"]), expression(depth - 1)
        if kind in ("min", "max"):
            return kind, random.randint(1, 2), random.choice("pq"), inner
        return kind, *((random.choice("pq"), inner) if kind == "all" else (inner, expression(depth - 1)))

    def graph():
        edges = [(s, p, o) for s in nodes for p in "pq" for o in nodes if random.random() < 0.45]
        return Graph(frozenset(edges), frozenset((random.choice(names), random.choice(nodes)) for _ in range(4)))

    return Batch({name: expression(2) for name in names}, nodes, [graph() for _ in range(5)], setting)


@pytest.mark.lazy_lowering
@pytest.mark.parametrize("setting", SETTINGS)
def test_verdicts_are_those_of_brute_force_and_grow_with_the_depth(setting):
    for seed in range(40 if THOROUGH else 1):
        batch, magic = tangled_batch(f"{setting} {seed}", setting), seed % 3 != 1
        program = compile_shapes(Text(abstract_text(batch), "abstract"), magic=magic, **keywords(setting))
        data = Text(data_text(batch), "turtle")
        exact = program.validate(data)
        check_report(exact, [Expectation(batch, graph) for graph in batch.graphs], magic)
        check_depths(program, data, exact)


CLAUSES = """
True :- NOT False; False :- NOT True;
Clause :- SOME plus True OR SOME minus False;
Formula :- ALL clause Clause;
"""
# This has no assignment unless the formula is met. Watcher is true anyway, but depends on it.
ENFORCED = "Liar :- NOT Formula AND NOT Liar; Watcher :- SOME clause ADom OR Liar;"


def formula(name, clauses):
    lines = []
    for number, clause in enumerate(clauses):
        links = "; ".join(f":{'plus' if sign else 'minus'} :{name}_{variable}" for sign, variable in clause)
        lines.append(f":{name} :clause :{name}_c{number} . :{name}_c{number} {links} .")
    return "\n".join(lines)


def pigeons(name, holes):
    """One pigeon more than holes: unsatisfiable, and by no short proof."""
    placed = [[(True, f"p{pigeon}h{hole}") for hole in range(holes)] for pigeon in range(holes + 1)]
    pairs = list(combinations(range(holes + 1), 2))
    return formula(
        name, placed + [[(False, f"p{each}h{hole}") for each in two] for hole in range(holes) for two in pairs]
    )


@pytest.mark.lazy_lowering
@pytest.mark.parametrize("setting", ["stable/brave", *["supported/cautious", "stable/brave/partial"] * THOROUGH])
@pytest.mark.parametrize("target", ["Formula", "Watcher"])
def test_random_formulas_need_different_depths(setting, target):
    random = Random(1)

    def clauses(size):
        return [[(random.random() < 0.5, v) for v in random.sample(range(size), 3)] for _ in range(size * 9 // 2)]

    sizes = range(4, 40 if THOROUGH else 12)
    data = Text(turtle("\n".join(formula(f"f{size}", clauses(size)) for size in sizes)), "turtle")
    shapes = Text(f"{CLAUSES} {ENFORCED * (target == 'Watcher')} {target}(SUBJECTS clause)?", "abstract")
    program = compile_shapes(shapes, **keywords(setting))
    decided = check_depths(program, data, program.validate(data))
    if setting == "stable/brave":
        assert len(set(decided)) > 2


def test_a_hard_part_is_undecided_on_every_engine_and_costs_the_others_nothing():
    program = compile_shapes(Text(f"{CLAUSES} Formula(SUBJECTS clause)?", "abstract"))
    data = Text(turtle(f"{pigeons('hard', 11)} {pigeons('easy', 2)} {formula('met', [[(True, 'x')]])}"), "turtle")
    for engine in "memory", "clingo":
        report = program.validate(data, search_depth=6, engine=engine)
        assert report.status == "undecided"
        assert verdicts(report) == {
            (f"<{EX}Formula>", f"<{EX}easy>"): "invalid",
            (f"<{EX}Formula>", f"<{EX}met>"): "valid",
        }
    assert "the search depth was reached" in report.explain(f"<{EX}Formula>", f"<{EX}hard>")
    assert "the search depth was reached" in report.render("junit")


@pytest.mark.parametrize("limit", [{"search_depth": 1}, {"timeout": 0}])
def test_a_target_above_a_possible_paradox_is_undecided(limit):
    program = compile_shapes(Text(f"{CLAUSES} {ENFORCED} Watcher(f)?", "abstract"))
    data = Text(turtle(pigeons("f", 4)), "turtle")
    assert program.validate(data).targets["inconsistent"] == 1
    assert program.validate(data, **limit).targets["undecided"] == 1


def test_a_long_alternation_needs_no_depth():
    program = compile_shapes(Text("A :- SOME p A OR NOT SOME q A; A(CLASS C)?", "abstract"), semantics="well-founded")
    data = Text(turtle("\n".join(f":n{n} a :C; :p :n{n}; :q :n{n + 1} ." for n in range(80))), "turtle")
    report = program.validate(data, search_depth=0)
    assert (report.targets["valid"], report.targets["invalid"]) == (40, 40)


def test_the_command_says_which_limit_was_reached(tmp_path):
    files = write(tmp_path, "s.shapes", f"{CLAUSES} Formula(f)?"), write(tmp_path, "d.ttl", turtle(pigeons("f", 5)))
    command = [sys.executable, "-m", "magicshapes", "validate", "-s", *files, "-f", "json", "--timeout", "600"]
    done = subprocess.run([*command, "--search-depth", "2"], capture_output=True, text=True)
    assert (done.returncode, json.loads(done.stdout)["status"]) == (3, "undecided")
    assert "a greater --search-depth may decide the rest" in done.stderr


@pytest.mark.parametrize("depth", [-1, 1.5, "3"])
def test_a_depth_is_a_whole_number(depth):
    with pytest.raises(ShaclcError, match="search_depth"):
        compile_shapes(Text("A :- ADom; A(a)?", "abstract")).validate(Text("", "turtle"), search_depth=depth)
