"""Starts in memory, and moves to a database if the work turns out to be large."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence, Set
from pathlib import Path
from typing import TYPE_CHECKING

from ....compiler.rdf.terms import Term
from ....compiler.rules.ir import Program, Relation
from ..memory.evaluator import MemoryEvaluator
from ..memory.tables import MemoryGraph, OverBudget
from ..protocol import Evaluator, Row

if TYPE_CHECKING:
    from ..sql.evaluator import SqlEvaluator


class AdaptiveEvaluator(Evaluator):
    """A small graph can still take much work: the ends of `p*` from each node of a chain are quadratic."""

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
