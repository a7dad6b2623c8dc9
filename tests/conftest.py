"""Stricter checks than a user's run pays for: records are frozen, and every rule program is checked."""

import os
import tempfile

from magicshapes.compiler.support import records

# The user's cache is left alone. Only the tests of the cache keep compiled shapes, so no test depends on another.
_CACHES = tempfile.TemporaryDirectory(prefix="caches-")
os.environ.update(XDG_CACHE_HOME=_CACHES.name, SHACLC_NO_CACHE="1")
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
