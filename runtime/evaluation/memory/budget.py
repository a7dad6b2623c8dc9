"""Bounds the work of the evaluator, so that a database can take over when that is the better tool."""

import math


class OverBudget(Exception):
    """The evaluation has made more rows than it was allowed."""


class Budget:
    __slots__ = ("_rows",)

    def __init__(self, rows: float = math.inf) -> None:
        self._rows = rows

    def spend(self, rows: int) -> None:
        """Ask before making so many rows."""
        self._rows -= rows
        if self._rows < 0:
            raise OverBudget
