import pytest

from magicshapes.runtime.inference import entailment


@pytest.fixture(autouse=True)
def guards_on_small_graphs(monkeypatch):
    """A user's run guards costly inferences only on larger graphs than the tests have."""
    monkeypatch.setattr(entailment, "SMALL_GRAPH", 0)
