"""What the SQL emitter writes. A case is a file of shapes and, beside it, the script. test_programs.py runs scripts."""

import pytest

from magicshapes import compile_shapes
from tests.support import CASES


@pytest.mark.parametrize("case", sorted((CASES / "emitted" / "sql").glob("*.shapes")), ids=lambda case: case.stem)
def test_script(case):
    assert compile_shapes(case).emit("sql") == case.with_suffix(".expected").read_text("utf-8")
