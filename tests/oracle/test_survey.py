"""Runs that survey the data first, against brute force and against the whole plan."""

import pytest
from hypothesis import given

from magicshapes import Text, compile_shapes
from magicshapes.runtime.jobs import surveying
from tests.support import keywords

from .problems import abstract_text, batches, data_text, seeded, shacl_text
from .test_oracle import WANTED, Expectation, check_report


@seeded(WANTED // 60)
@given(batches(2))  # few graphs, so that some rules hold in all of them
def test_a_survey_changes_nothing(batch):
    expectations, data = [Expectation(batch, graph) for graph in batch.graphs], Text(data_text(batch), "turtle")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(surveying, "LEAST_RULES", 0)
        patch.setattr(surveying, "_LEAST_TARGETS_TO_NARROW", 2)
        for shapes in Text(abstract_text(batch), "abstract"), Text(shacl_text(batch), "turtle"):
            program = compile_shapes(shapes, **keywords(batch.setting))
            report, whole = program.validate(data), program.validate(data, engine="memory")
            check_report(report, expectations, magic=True)
            assert {**report.to_dict(), "engines": None} == {**whole.to_dict(), "engines": None}
