"""What each pass writes. A case is a file of shapes and, beside it, the text after the pass that its folder names."""

import pytest

from magicshapes.cli import run
from tests.support import CASES

PASSES = sorted((CASES / "passes").glob("*/*.shapes"))


@pytest.mark.parametrize("case", PASSES, ids=lambda case: f"{case.parent.name}/{case.stem}")
def test_pass(case, capsys):
    assert run(["compile", str(case), "--stop-after", case.parent.name]) == 0
    assert capsys.readouterr().out == case.with_suffix(".expected").read_text("utf-8")
