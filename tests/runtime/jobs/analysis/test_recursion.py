"""Questions whose answers depend on what recursion means."""

import pytest

from tests.support import SETTINGS, THOROUGH

from .support import contains, needs_z3, satisfiable

pytestmark = needs_z3

SOME_SETTINGS = SETTINGS if THOROUGH else ["stable/brave", "supported/cautious", "well-founded"]

ENDLESS = "S :- SOME p S; S(a)?"
FRIENDS = "S :- SOME name ADom AND ALL knows S;"
PARADOX = "P :- NOT P;"


@pytest.mark.parametrize(
    ("shapes", "setting", "answer"),
    [
        (ENDLESS, "stable/brave", "no"),
        (ENDLESS, "supported/brave", "yes"),
        (ENDLESS, "supported/cautious", "no"),
        (ENDLESS, "well-founded", "no"),
        ("S :- SOME p T; T :- SOME q S OR SOME r T; S(a)?", "stable/brave/partial", "no"),
        ("S :- SOME p ADom AND ALL p S; S(a)?", "stable/brave", "yes"),
        ("S :- SOME p ADom AND ALL p S; S(a)?", "stable/cautious", "no"),
        ("S :- NOT NOT S; S(a)?", "stable/brave", "yes"),
        ("S :- S; S(a)?", "stable/brave", "no"),
        (f"{PARADOX} P(a)?", "supported/brave/partial", "no"),
        (f"{PARADOX} S :- ADom; S(a)?", "stable/brave", "yes"),
        (f"{PARADOX} S :- P OR ADom; S(a)?", "stable/brave", "no"),
        (f"{PARADOX} S :- P OR ADom; S(a)?", "stable/brave/partial", "yes"),
        ("A :- NOT B; B :- NOT A; S :- A OR B; S(a)?", "stable/cautious", "yes"),
        ("A :- NOT B; B :- NOT A; S :- A OR B; S(a)?", "well-founded", "no"),
        # Equal cycles choose their values apart.
        ("A :- NOT NOT A; B :- NOT NOT B; S :- A AND NOT B; S(a)?", "stable/brave", "yes"),
        # The odd cycle rules out the assignment in which the target fails.
        ("A :- NOT NOT A; P :- NOT P AND NOT A; A(a)?", "stable/cautious", "yes"),
    ],
)
def test_satisfiable(shapes, setting, answer):
    assert satisfiable(shapes, setting) == answer


def test_without_magic_a_paradox_anywhere_counts():
    assert satisfiable(f"{PARADOX} S :- ADom; S(a)?", magic=False) == "no"


@pytest.mark.parametrize("setting", SETTINGS)
def test_renaming_and_reordering_change_nothing(setting):
    first = "A :- SOME p (NOT B) OR MIN 2 q A; B :- ALL q A AND SOME r B; A(CLASS C)? B(b)?"
    second = "Y :- SOME r Y AND ALL q X; X :- MIN 2 q X OR SOME p (NOT Y); Y(b)? X(CLASS C)?"
    assert contains(first, second, setting) == "yes"


@pytest.mark.parametrize("setting", SOME_SETTINGS)
@pytest.mark.parametrize(
    ("strict", "lax"),
    [
        (FRIENDS.replace("SOME name", "MIN 2 name"), FRIENDS),
        ("S :- (CLASS C AND CLASS D) OR SOME p S;", "S :- CLASS C OR SOME p S;"),
        ("S :- ALL p T AND CLASS C; T :- ALL q S AND ALL r T;", "S :- ALL p T; T :- ALL q S AND ALL r T;"),
    ],
)
def test_a_relaxed_recursive_shape(strict, lax, setting):
    assert contains(f"{strict} S(a)?", f"{lax} S(a)?", setting) == "yes"
    assert contains(f"{lax} S(a)?", f"{strict} S(a)?", setting) == "no"


def test_recursion_against_a_closure():
    recursive, closure = "S :- CLASS C OR SOME p S; S(a)?", "S :- SOME p* CLASS C; S(a)?"
    assert contains(recursive, closure) == contains(closure, recursive) == "yes"
    assert contains(recursive, closure, "supported/brave") == "no"


def test_a_class_that_is_closed_under_a_predicate():
    assert contains("S :- ALL p CLASS C; S(CLASS C)?", "S :- ALL p* CLASS C; S(CLASS C)?") == "yes"


def test_a_new_paradox_rejects_data():
    plain, risky = "S :- ADom; S(a)?", "S :- ADom OR P; P :- SOME p (NOT P); S(a)?"
    assert contains(plain, risky) == "no"
    assert contains(plain, risky, "stable/brave/partial") == "yes"


def test_dropping_an_odd_cycle_can_make_cautious_validation_stricter():
    choice = "A :- NOT NOT A; A(a)?"
    assert contains(f"P :- NOT P AND NOT A; {choice}", choice, "stable/cautious") == "no"
