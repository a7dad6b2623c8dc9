"""Asks questions about shapes that are given as text."""

from importlib.util import find_spec

import pytest

from magicshapes.compiler.compilation import Compilation
from magicshapes.compiler.frontends.abstract import read_abstract
from magicshapes.compiler.shapes.semantics import Mode, Semantics, Setting
from magicshapes.compiler.support.errors import Diagnostics
from magicshapes.runtime.jobs.analysis import answers
from tests.support import EX, keywords

needs_z3 = pytest.mark.skipif(not find_spec("z3"), reason="the extra `analysis` is not installed")

SECONDS = 60  # far more than any question here takes


def compiled(text, setting="stable/brave", magic=True):
    chosen = keywords(setting)
    schema = read_abstract([("test.shapes", text)], Diagnostics())
    return Compilation(schema, Setting(Semantics(chosen["semantics"]), Mode(chosen["mode"]), chosen["partial"]), magic)


def satisfiable(text, setting="stable/brave", magic=True, seconds=SECONDS):
    return answers.satisfiable(compiled(text, setting, magic), seconds).word


def contains(first, second, setting="stable/brave", magic=True, seconds=SECONDS):
    return answers.contains(compiled(first, setting, magic), compiled(second, setting, magic), seconds).word


def can_conform(body, seconds=SECONDS):
    return answers.shapes_satisfiable(compiled(f"S :- {body};"), [f"<{EX}S>"], seconds).word


def implies(first, second, seconds=SECONDS):
    return answers.shape_contains(compiled(f"A :- {first}; B :- {second};"), f"<{EX}A>", f"<{EX}B>", seconds).word
