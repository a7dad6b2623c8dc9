"""Reads a relation that may be large a part at a time."""

from collections.abc import Iterator, Mapping
from itertools import chain, groupby
from operator import itemgetter

from ...compiler.lowering.questions import with_key
from ..evaluation.decision import Outcome
from ..evaluation.workspace import Row

# Up to this many rows are fetched at once, which saves a query for each key.
_FEW_ROWS = 20_000


class KeyedRows:
    """A relation's rows by their first column."""

    def __init__(self, outcome: Outcome, relation: str) -> None:
        self._outcome, self._relation = outcome, relation
        self.counts: Mapping[str, int] = outcome.workspace.counts(outcome.evaluate(relation))
        self._fetched: dict[str, list[Row]] | None = None
        if sum(self.counts.values()) <= _FEW_ROWS:
            rows = outcome.workspace.rows(relation) if self.counts else []
            self._fetched = {key: list(found) for key, found in groupby(rows, itemgetter(0))}

    def of(self, key: str, most: int | None = None) -> Iterator[Row]:
        """The rows with that key, sorted. The caller may promise to read no more than `most`."""
        if self._fetched is not None or key not in self.counts:
            return iter((self._fetched or {}).get(key, ()))
        relation = self._outcome.evaluate(with_key(self._outcome.plan, self._relation, key))
        return chain.from_iterable(self._outcome.workspace.batches(relation, most))
