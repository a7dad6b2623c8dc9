"""Bounds the work of the evaluator, so that a database can take over when that is the better tool."""

import math

from ....compiler.support.deadline import check_time
from ....compiler.support.errors import OutOfMemory


class OverBudget(Exception):
    """The evaluation has made more rows than it was allowed."""


class Budget:
    """Counts the rows that the evaluator makes, and stops it at its limits."""

    __slots__ = ("_per_relation", "_room", "_rows")

    def __init__(self, rows: float = math.inf, room: float = math.inf, per_relation: int = 0) -> None:
        """`rows` may be made in all, and more `per_relation`. The memory has `room` for so many at once."""
        self._rows, self._room, self._per_relation = rows, room, per_relation

    def add_relation(self) -> None:
        """A database spends a statement on each relation, so the more there are, the later it pays to move."""
        self._rows += self._per_relation

    def spend(self, rows: int) -> None:
        """Ask before making so many rows."""
        self._rows -= rows
        if self._rows < 0:
            raise OverBudget
        if rows > self._room:
            raise OutOfMemory(f"{rows:,} rows do not fit in memory; --engine auto can spill them to disk")
        check_time()
