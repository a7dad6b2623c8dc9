"""Recursion beyond the verdict: tolerance, time limits, notes, and problems too large for brute force."""

import random
from itertools import combinations, pairwise, product

import pytest

from magicshapes import ShaclcError, compile_shapes, validate
from magicshapes.runtime.engines.duckdb import recursion
from tests.support import ENGINES, EX, SETTINGS, failing, keywords, turtle, write

EMPLOYEE = "Employee :- SOME employer (NOT Employee);"
TRIANGLE = ":al :employer :bo . :bo :employer :cy . :cy :employer :al ."


@pytest.fixture
def check(tmp_path):
    def run(shapes, data="", **options):
        return validate(write(tmp_path, "data.ttl", turtle(data)), write(tmp_path, "s.shapes", shapes), **options)

    return run


def counts(report):
    return {status: number for status, number in report.targets.items() if number and status != "total"}


@pytest.mark.parametrize("engine", ["auto", "clingo"])
@pytest.mark.parametrize("magic", [True, False])
def test_a_paradox_costs_only_the_targets_above_it(check, engine, magic):
    targets = "Employee(di)? Employee(acme)? Employee(ed)? Employee(al)?"
    report = check(
        EMPLOYEE + targets, TRIANGLE + ":di :employer :acme . :ed :employer :bo .", engine=engine, magic=magic
    )
    assert report.status == "inconsistent"
    assert counts(report) == {"valid": 1, "invalid": 1, "inconsistent": 2}
    assert report.results[0].focus == f"<{EX}al>"
    assert "Employee(:al) -> Employee(:bo) -> Employee(:cy) -> Employee(:al)" in report.results[0].message


def test_a_paradox_that_no_target_hangs_on_is_still_named(check):
    report = check(EMPLOYEE + "Employee(di)?", TRIANGLE + ":di :employer :acme .", magic=False)
    assert (report.status, counts(report)) == ("inconsistent", {"valid": 1})
    assert [(result.source_shape, result.focus) for result in report.results] == [(f"<{EX}Employee>", f"<{EX}al>")]


@pytest.mark.parametrize("engine", ["auto", "clingo"])
@pytest.mark.parametrize(("minimum", "verdict"), [(0, "valid"), (1, "inconsistent")])
def test_a_minimum_of_zero_depends_on_no_paradox(check, engine, minimum, verdict):
    shapes = EMPLOYEE + f"Client :- MIN {minimum} knows Employee; Client(di)?"
    report = check(shapes, TRIANGLE + ":di :knows :al .", engine=engine)
    assert (report.status, counts(report)) == ("inconsistent", {verdict: 1})


def test_a_target_that_only_shares_a_choice_with_an_inconsistent_one_keeps_its_verdict(check):
    report = check("Choice :- NOT NOT Choice; Liar :- NOT Liar; Both :- Choice AND Liar; Both(a)? Choice(a)?")
    assert counts(report) == {"valid": 1, "inconsistent": 1}


@pytest.mark.parametrize(("target", "value"), [("Choice(a)?", None), ("Either(a)?", True)])
def test_only_a_target_starts_a_search(check, target, value):
    shapes = "Choice :- ALL p Choice; Either :- Choice OR NOT Choice;" + target
    report = check(shapes, ":a :p :a .", mode="cautious", magic=False)
    assert report.assignment[f"<{EX}Either>", f"<{EX}a>"] is value


def test_the_cycle_to_blame_is_not_just_any_odd_one(check):
    report = check("Choice :- NOT NOT Choice; Fine :- NOT Fine OR Choice; Liar :- NOT Liar AND Fine; Liar(a)?")
    assert "Liar(:a) -> Liar(:a)" in report.results[0].message


@pytest.mark.parametrize("setting", SETTINGS)
def test_no_assignment_is_lost_behind_a_double_negation(check, setting):
    """clingo's equivalence preprocessing used to keep one of this program's three partial models."""
    shapes = "A :- NOT ALL p NOT (ADom AND A); B :- NOT A; A(a)? B(a)?"
    report = check(shapes, ":a :p :b . :b :p :b, :a .", **keywords(setting))
    assert failing(report) == (["B(a)"] if "brave" in setting else ["A(a)", "B(a)"])


@pytest.mark.parametrize(
    ("shapes", "setting", "words", "option"),
    [
        ("A :- SOME p A; A(a)?", "stable/brave", "founded proof", "--semantics supported"),
        ("A :- SOME p A; A(a)?", "well-founded", "founded proof", "--semantics supported"),
        ("A :- SOME p A; B :- A AND NOT NOT B; B(a)?", "stable/cautious", "founded proof", "--semantics supported"),
        ("A :- ALL p A; A(a)?", "stable/cautious", "only in some models", "--mode brave"),
        ("A :- NOT B; B :- NOT A; A(a)? B(a)?", "stable/cautious", "only in some models", "--mode brave"),
        ("A :- NOT B; B :- NOT A; A(a)? B(a)?", "stable/brave", "only in some models", "--target"),
        ("A :- ALL p A; A(a)?", "well-founded", "undefined", "--semantics stable"),
        ("A :- ALL p A; A(a)?", "supported/cautious/partial", "undefined", "--mode brave"),
        ("A :- NOT A; A(a)?", "stable/brave/partial", "undefined", "--partial"),
    ],
)
def test_a_result_names_the_option_that_changes_it(check, shapes, setting, words, option):
    message = check(shapes, ":a :p :a .", **keywords(setting)).results[0].message
    assert words in message
    assert option in message


@pytest.mark.parametrize("setting", SETTINGS)
def test_a_plain_failure_has_no_note(check, setting):
    report = check("A :- SOME p A OR ALL q A; A(a)?", ":a :p :b . :a :q :b . :b :q :c . :c :q 1 .", **keywords(setting))
    assert report.conforms
    report = check("A :- SOME p A; A(a)?", ":a :p :b .", **keywords(setting))
    assert "--" not in report.results[0].message


def sat_problem(clauses):
    """The reduction from 3-SAT by Florenzano: a literal is true where it lacks the shape N."""
    variables = {abs(literal) for clause in clauses for literal in clause}
    data = [f":v{v} a :Variable ; :r :x{v}, :x-{v} . :x{v} :r :x{v} . :x-{v} :r :x-{v} ." for v in variables]
    data += [f":c{n} a :Clause ; :l {', '.join(f':x{x}' for x in clause)} ." for n, clause in enumerate(clauses)]
    return "C :- SOME l (NOT N); N :- SOME r N; C(CLASS Clause)? N(CLASS Variable)?", "\n".join(data)


def test_three_sat(check):
    seen = set()
    for number in range(12):
        rng = random.Random(number)
        clauses = [[v * rng.choice((1, -1)) for v in rng.sample(range(1, 9), 3)] for _ in range(40)]
        satisfiable = any(
            all(any((x > 0) == values[abs(x) - 1] for x in clause) for clause in clauses)
            for values in product((True, False), repeat=8)
        )
        assert check(*sat_problem(clauses), semantics="supported").conforms == satisfiable
        seen.add(satisfiable)
    assert seen == {True, False}


def pigeonhole(holes):
    def seat(pigeon, hole):
        return pigeon * holes + hole + 1

    pigeons = range(holes + 1)
    clauses = [[seat(pigeon, hole) for hole in range(holes)] for pigeon in pigeons]
    return clauses + [[-seat(a, hole), -seat(b, hole)] for hole in range(holes) for a, b in combinations(pigeons, 2)]


def test_a_time_limit_leaves_only_the_hard_part_undecided(check):
    shapes, data = sat_problem(pigeonhole(14))
    shapes += "Easy :- NOT NOT Easy; Easy(a)? Plain :- a; Plain(a)? Plain(b)?"
    report = check(shapes, data, semantics="supported", timeout=1.5)
    assert (report.status, report.conforms) == ("undecided", False)
    assert counts(report) == {"valid": 2, "invalid": 1, "undecided": len(pigeonhole(14)) + 15 * 14}
    assert failing(report) == ["Plain(b)"]


def test_no_time_at_all_still_gives_what_needs_no_search(check):
    assert check(EMPLOYEE + "Employee(di)?", ":di :employer :acme .", timeout=0).status == "valid"
    assert check(EMPLOYEE + "Employee(al)?", TRIANGLE, timeout=0).status == "undecided"


CHAINS = "Every :- SOME name ADom AND ALL next Every; Some :- SOME goal ADom OR SOME next Some;"
CHAINS += "Two :- SOME end ADom OR MIN 2 next Two; Every(n0)? Some(n0)? Two(n0)?"


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("whole", [True, False])
def test_a_long_chain(check, engine, whole):
    length = recursion.MAX_RECURSIVE_ROUNDS + 100
    data = "".join(f':n{i} :name "n" ; :next :n{i + 1}, :base .' for i in range(length)) + ':base :name "b" ; :end 1 .'
    report = check(CHAINS, data + f':n{length} :name "n" ; :goal 1 ; :end 1 .' * whole, engine=engine)
    assert failing(report) == ([] if whole else ["Every(n0)", "Some(n0)", "Two(n0)"])
    assert report.to_dict()["engines"] == [engine]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("bases", "expected"), [(39, []), (38, ["Most(n0)"])])
def test_a_large_count_inside_recursion(check, engine, bases, expected):
    data = "".join(f":n{a} :p :n{b} ." for a in range(60) for b in range(60))
    data += "".join(f":n{59 - n} :base 1 ." for n in range(bases))
    assert failing(check("Most :- SOME base ADom OR MIN 39 p Most; Most(n0)?", data, engine=engine)) == expected


@pytest.mark.parametrize("engine", ["auto", "duckdb", "clingo"])
def test_proof_and_refutation_in_turns(check, engine):
    """Each link's circular support is refuted only after the next link's is, so `auto` runs out of patience."""
    data = "".join(f":n{a} :self :n{a} ; :next :n{b} ." for a, b in pairwise(range(41)))
    shapes = "A :- SOME self A OR (SOME next ADom AND ALL next A); A(n0)?"
    report = check(shapes, data, engine=engine)
    assert failing(report) == ["A(n0)"]
    assert report.to_dict()["engines"] == {"auto": ["memory", "clingo"]}.get(engine, [engine])


def test_one_polarity_needs_no_solver(check):
    report = check("A :- SOME p A OR (SOME q ADom AND ALL q A); A(a)? A(b)?", ":a :p :a . :b :q :b .")
    assert failing(report) == ["A(a)"]
    assert report.to_dict()["engines"] == ["memory"]


@pytest.mark.parametrize("language", ["souffle", "sql"])
@pytest.mark.parametrize(
    ("shapes", "setting", "cycle"),
    [
        (EMPLOYEE + "Employee(a)?", "stable/brave", r"odd number of negations \(Employee -> Employee\)"),
        ("A :- NOT B; B :- NOT A; A(a)? B(a)?", "stable/brave", "both to hold and to fail"),
        ("A :- SOME p A; B :- NOT A; A(a)? B(b)?", "supported/brave", r"\(A -> A\)"),
    ],
)
def test_a_language_that_cannot_hold_a_program_shows_the_cycle(tmp_path, language, shapes, setting, cycle):
    program = compile_shapes(write(tmp_path, "s.shapes", shapes), **keywords(setting))
    with pytest.raises(ShaclcError, match=f"{cycle}.*--emit asp"):
        program.emit(language)
    assert "#show valid" in program.emit()


def test_the_assignment_has_three_values(check):
    report = check("A :- ALL p A AND NOT c; A(a)? A(b)? A(d)?", ":a :p :a . :b :p :c .", semantics="well-founded")
    assert {node[-2]: value for (_, node), value in report.assignment.items()} == {
        "a": None,
        "b": False,
        "c": False,
        "d": True,
    }


def test_thousands_of_shapes_in_a_row(check):
    shapes = "".join(f"S{n} :- S{n + 1} AND ADom;" for n in range(1200)) + "S1200 :- a; S0(a)? S0(b)?"
    assert failing(check(shapes)) == ["S0(b)"]
