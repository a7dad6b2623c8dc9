"""Bounds the work of the evaluator, so that a database can take over when that is the better tool."""

import math

from ....compiler.support.errors import OutOfMemory
from ...support.clock import check_time


class OverBudget(Exception):
    """The evaluation has made more rows than it was allowed."""


class Budget:
    """Counts the rows that the evaluator makes, and stops it at its limits."""

    __slots__ = ("_room", "_rows")

    def __init__(self, rows: float = math.inf, room: float = math.inf) -> None:
        """`rows` may be made in all, and the memory has `room` for so many at once."""
        self._rows, self._room = rows, room

    def spend(self, rows: int) -> None:
        """Ask before making so many rows."""
        self._rows -= rows
        if self._rows < 0:
            raise OverBudget
        if rows > self._room:
            raise OutOfMemory(f"{rows:,} rows do not fit in memory; --engine auto can spill them to disk")
        check_time()
