"""Golden rules for inference. Each case is its own shapes and data, and its name starts with the option to run with."""

import re

import pytest

from magicshapes import validate
from magicshapes.compiler.rules.printer import show
from magicshapes.runtime.engines.stages import Inferred
from magicshapes.runtime.inference import entailment
from tests.support import CASES

OPTIONS = {"rdfs": {"inference": "rdfs"}, "owlrl": {"inference": "owlrl"}, "rules": {"rules": True}}


@pytest.mark.parametrize("case", sorted((CASES / "inference").glob("*.ttl")), ids=lambda case: case.stem)
def test_lowered_inference(case, monkeypatch):
    stages, add = [], Inferred.add
    monkeypatch.setattr(Inferred, "add", lambda graph, applied: stages.append(applied.stage) or add(graph, applied))
    monkeypatch.setattr(entailment, "SMALL_GRAPH", 0)
    validate(case, case, **OPTIONS[case.stem.partition("-")[0]])
    printed = "".join(show(stage.definitions.program(*stage.outputs.values())) for stage in stages)
    assert re.sub(r"<http://[^>]*[/#]([^>]*)>", r"\1", printed) == case.with_suffix(".expected").read_text()
