"""The engine that evaluates rules semi-naively on Python's sets. It starts no database and writes no file."""

import math

from ...options import Resources
from ..protocol import Engine, EngineInput, Evaluator
from ..sql.database import Graph
from .evaluator import MemoryEvaluator
from .tables import Budget, MemoryGraph

_BYTES_PER_ROW = 300


class MemoryEngine(Engine):
    """Keeps the graph and all relations in Python, however large they are."""

    name = "memory"
    allows_short_proofs = True

    def open(self, data: EngineInput) -> Evaluator:
        triples = data.graph(math.inf)
        assert not isinstance(triples, Graph)
        return MemoryEvaluator(MemoryGraph.of(triples), Budget(capacity=row_capacity(self.resources)))


def row_capacity(resources: Resources) -> float:
    """Return how many rows the memory limit lets Python hold."""
    return (resources.memory_limit or math.inf) / _BYTES_PER_ROW
