"""The default engine, which chooses between memory and DuckDB by the sizes of the data, the shapes and the work."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence, Set
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ....compiler.rdf.terms import Term, Triple
from ....compiler.rules.ir import Program, Relation
from ....compiler.shapes.leaves import Sparql
from ....compiler.shapes.schema import Schema
from ....compiler.support.memo import memoized
from ..memory import row_capacity
from ..memory.evaluator import MemoryEvaluator
from ..memory.tables import Budget, MemoryGraph, OverBudget
from ..protocol import Engine, EngineInput, Evaluator, Row
from ..sql.database import Graph

if TYPE_CHECKING:
    from ..sql.evaluator import SqlEvaluator


# Up to here, Python is done before DuckDB would be. docs/performance.md has the measurement.
CROSSOVER_TRIPLES = 80_000
# DuckDB needs every rule lowered, where memory skips those that no node reaches, and most queries are forms of their
# own, with their own statements. Each costs it this share of the time that it takes to start.
_RULE_WEIGHT, _QUERY_WEIGHT = 1 / 16_000, 1 / 250
# Rows that may be made in memory before DuckDB takes over. They take about as long as starting it does.
ROWS_IN_MEMORY = 1_000_000
ROWS_PER_RELATION = 5000  # and these as long as one of its statements
_FEW_SHAPE_RULES, _MOST_SHARING = 100, 25  # with more rules than these, up to so many relations share a statement


class AutoEngine(Engine):
    """Uses DuckDB if many triples matter. Otherwise it starts in memory, and DuckDB takes over if the work grows."""

    name = "auto"
    allows_short_proofs = True

    def open(self, data: EngineInput) -> Evaluator:
        capacity = row_capacity(self.resources)
        most_triples = min(CROSSOVER_TRIPLES * _weight(data.schema), capacity)
        graph = data.graph(most_triples)
        if isinstance(graph, Graph) or (not isinstance(graph, MemoryGraph) and len(graph) > most_triples):
            return _in_database(data, graph)
        budget = Budget(min(ROWS_IN_MEMORY, capacity)) if capacity < math.inf else _budget(data.schema)
        return AdaptiveEvaluator(MemoryEvaluator(MemoryGraph.of(graph), budget), partial(_in_database, data))


def _budget(schema: Schema) -> Budget:
    """Return how many rows may be made in memory in about the time that DuckDB would take for the same shapes."""
    sharing = min(max(1, len(schema.rules) // _FEW_SHAPE_RULES), _MOST_SHARING)
    return Budget(ROWS_IN_MEMORY * _weight(schema), per_relation=ROWS_PER_RELATION // sharing)


@memoized
def _weight(schema: Schema) -> float:
    """Return what DuckDB spends on the shapes whatever the data, as a multiple of what it spends on starting."""
    queries = sum(isinstance(rule.body, Sparql) for rule in schema.rules)
    return 1 + _RULE_WEIGHT * len(schema.rules) + _QUERY_WEIGHT * queries


def _in_database(data: EngineInput, graph: Graph | Iterable[Triple]) -> "SqlEvaluator":
    from ..sql.evaluator import evaluator_on  # a small run imports no SQL

    return evaluator_on(data.local_database, graph)


class AdaptiveEvaluator(Evaluator):
    """Evaluates in memory until the budget of rows runs out, and from then on in a database.

    A small graph can still take much work: the ends of `p*` from each node of a chain are quadratic.
    """

    def __init__(self, memory: MemoryEvaluator, load: Callable[[MemoryGraph], "SqlEvaluator"]) -> None:
        """The move is made when `memory` is over its budget. `load` puts a graph into a database."""
        self._current: Evaluator = memory
        self._load = load
        self.name = memory.name

    def evaluate(self, program: Program) -> None:
        try:
            return self._current.evaluate(program)
        except OverBudget:
            pass  # leaving the handler frees the rows that were being made
        memory = self._current
        assert isinstance(memory, MemoryEvaluator)
        database = self._load(memory.graph)
        database.take_over(memory)
        self._current, self.name = database, database.name
        return database.evaluate(program)

    def extended(self, triples: Sequence[str] = (), edges: Mapping[Term, str] | None = None) -> Evaluator:
        extended = self._current.extended(triples, edges)
        return AdaptiveEvaluator(extended, self._load) if isinstance(extended, MemoryEvaluator) else extended

    def __contains__(self, name: str) -> bool:
        return name in self._current

    def size(self, name: str) -> int:
        return self._current.size(name)

    def rows(self, name: str) -> list[Row]:
        return self._current.rows(name)

    def batches(self, name: str, most: int | None = None) -> Iterator[Sequence[Row]]:
        return self._current.batches(name, most)

    def counts(self, name: str) -> Mapping[str, int]:
        return self._current.counts(name)

    def column_values(self, name: str, place: int) -> Set[str]:
        return self._current.column_values(name, place)

    def export(self, name: str, path: Path) -> None:
        self._current.export(name, path)

    def put(self, relation: Relation, rows: Collection[Row], sources: Collection[str] = ()) -> None:
        self._current.put(relation, rows, sources)

    def feed(self, relation: Relation, rows: Collection[Row]) -> None:
        self._current.feed(relation, rows)

    def add(self, relation: Relation, source: str) -> None:
        self._current.add(relation, source)
