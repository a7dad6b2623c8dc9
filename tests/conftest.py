"""Stricter checks than a user's run pays for: records are frozen, and every rule program is checked."""

import os

from magicshapes.compiler.support import records

os.environ["SHACLC_NO_CACHE"] = "1"  # the user's cache is left alone; its own tests give it another folder
records.FROZEN = True  # before any record is defined

import pytest  # noqa: E402

from magicshapes.compiler.lowering.definitions import Definitions  # noqa: E402
from magicshapes.compiler.rules.strata import check_program  # noqa: E402


@pytest.fixture(autouse=True)
def checked_programs(request, monkeypatch):
    """Checking writes all the rules of a program, so a test of what is left unwritten is marked `lazy_lowering`."""
    unchecked = Definitions.program

    def program(definitions, *outputs):
        made, known = unchecked(definitions, *outputs), vars(definitions).setdefault("checked", set())
        known.update(check_program(made, known))
        return made

    if not request.node.get_closest_marker("lazy_lowering"):
        monkeypatch.setattr(Definitions, "program", program)
