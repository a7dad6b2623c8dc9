"""The problems that `--smtlib` writes, as judged by the z3 command."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from magicshapes import ShaclcError, Text, contains, satisfiable
from tests.support import EXAMPLES, keywords, turtle, write

from .support import needs_z3

Z3 = shutil.which("z3", path=Path(sys.executable).parent) or shutil.which("z3")
pytestmark = [needs_z3, pytest.mark.skipif(not Z3, reason="the z3 command is not installed")]

FRIENDS = "S :- SOME name ADom AND ALL knows S; S(CLASS C)?"
STRICT_FRIENDS = "S :- MIN 2 name ADom AND ALL knows S; S(CLASS C)?"


def checks(script, steps=50_000_000):
    done = subprocess.run([Z3, "-in", f"rlimit={steps}"], input=script, capture_output=True, text=True, timeout=120)
    assert "error" not in done.stdout + done.stderr
    results = done.stdout.split()
    assert len(results) == script.count("\n(check-sat)") > 0
    return set(results)


def ask(*texts, **options):
    return (contains if len(texts) > 1 else satisfiable)(*(Text(text, "abstract") for text in texts), **options)


@pytest.mark.parametrize(
    ("texts", "setting"),
    [
        (["S :- MIN 2 p ADom AND MAX 1 p ADom; S(a)?"], "stable/brave"),
        (["S :- MIN 50 p CLASS C AND MAX 20 p ADom; S(a)?"], "stable/brave"),
        (["S :- SOME p S; S(a)?"], "stable/brave"),
        (["S :- SOME p S; S(a)?"], "supported/cautious"),
        (["S :- SOME p (VALUE > 5 AND VALUE < 3); S(a)?"], "well-founded"),
        (['S :- SOME p (PATTERN("^a+$") AND PATTERN("b")); S(a)?'], "stable/brave"),
        (["S :- SOME p/q ADom; S(a)?", "S :- SOME p+ ADom; S(a)?"], "stable/brave"),
        ([STRICT_FRIENDS, FRIENDS], "stable/brave"),
        (["S :- SOME p T; T :- SOME q S OR SOME r T; S(a)?"], "stable/brave/partial"),
        ([FRIENDS, FRIENDS], "stable/brave/partial"),
    ],
)
def test_z3_refutes_what_was_proved(texts, setting):
    answer = ask(*texts, **keywords(setting))
    assert answer.answer == ("yes" if len(texts) > 1 else "no")
    assert checks(answer.to_smtlib()) == {"unsat"}


@pytest.mark.parametrize(
    ("texts", "setting"),
    [
        (["S :- MIN 2 p ADom AND MAX 2 p ADom; S(a)?"], "stable/brave"),
        (["S :- SOME p S; S(a)?"], "supported/brave"),
        (["S :- SOME p (VALUE > 3 AND VALUE < 5); S(a)?"], "stable/brave"),
        ([FRIENDS, STRICT_FRIENDS], "stable/brave"),
    ],
)
def test_z3_does_not_refute_what_has_a_witness(texts, setting):
    answer = ask(*texts, **keywords(setting))
    assert answer.witness is not None
    assert checks(answer.to_smtlib(), steps=300_000) <= {"sat", "unknown"}


def test_an_open_question_is_written_whole():
    answer = ask("S :- SOME p T AND ALL p NOT T; T :- CLASS C; S(a)?", timeout=0)
    assert answer.answer == "unknown"
    assert checks(answer.to_smtlib()) == {"unsat"}


def test_the_users_text_stays_in_comments():
    script = ask('S :- SOME p IN("a\\n(assert false)\\r(assert false)") AND SOME p PATTERN("\\n(x)"); S(a)?', timeout=0)
    lines = script.to_smtlib().splitlines()
    assert {line[0] for line in lines if "(assert false)" in line} == {";"}
    assert "; r0: :p" in lines
    assert "unsat" not in checks(script.to_smtlib(), steps=300_000)


def test_what_is_not_translated_is_refused():
    shapes = turtle(":S sh:targetNode :a; sh:property [sh:path :p; sh:reificationRequired true] .")
    with pytest.raises(ShaclcError, match=r"cannot be written as SMT-LIB: .*sh:reificationRequired"):
        satisfiable(Text(shapes, "turtle")).to_smtlib()


def test_the_commands_write_the_file(tmp_path):
    def shaclc(*arguments):
        return subprocess.run([sys.executable, "-m", "magicshapes", *arguments], capture_output=True, text=True)

    old = write(tmp_path, "old.ttl", (EXAMPLES / "versions" / "old.ttl").read_text())
    assert shaclc("contains", EXAMPLES / "versions" / "new.ttl", old, "--smtlib", tmp_path / "p.smt2").returncode == 0
    assert checks((tmp_path / "p.smt2").read_text()) == {"unsat"}
    assert "is an input" in shaclc("contains", old, old, "--smtlib", old).stderr
    piped = shaclc("satisfiable", write(tmp_path, "s.shapes", "S :- NOT ADom;"), "--shape", "S", "--smtlib", "-")
    assert (piped.returncode, checks(piped.stdout)) == (1, {"unsat"})
