"""Reads a relation that may be large a part at a time."""

from collections.abc import Iterator, Sequence

from ..evaluation.workspace import Row, Workspace

# Up to this many rows are fetched at once. They stay at hand even if the workspace goes, as a Spark session may.
FEW_ROWS = 20_000


class SortedRows:
    """A relation's rows: in memory if they are few, and otherwise left in the workspace."""

    def __init__(self, workspace: Workspace, relation: str, size: int) -> None:
        self._workspace, self._relation = workspace, relation
        self._fetched = workspace.rows(relation) if size <= FEW_ROWS else None

    def batches(self, most: int | None = None) -> Iterator[Sequence[Row]]:
        """The caller may promise to read no more than `most` rows."""
        return self._workspace.batches(self._relation, most) if self._fetched is None else iter([self._fetched])
