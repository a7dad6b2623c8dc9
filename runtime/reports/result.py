"""Validation results: one by one for users, and in sections and batches for us, since there may be millions.

Reads a relation that may be large a part at a time.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from ...compiler.rdf.terms import SH, Term, local_name
from ...compiler.shapes.paths import Path
from ...compiler.shapes.schema import Constraint, Shape
from ...compiler.support.records import record
from ..engines.protocol import Evaluator, Row

PARADOX = "<urn:magicshapes:ParadoxComponent>"


class Result(NamedTuple):
    """A top-level validation result. Terms are written as in N-Triples, and a compound path as in SPARQL."""

    focus: str
    target_shape: str
    source_shape: str
    component: str
    """The local name, for one of SHACL's own; likewise `severity`."""
    path: str | None
    value: str | None
    severity: str
    message: str


@record
class ResultType:
    """All of a result but its focus node and its value."""

    target_shape: Term
    shape: Shape
    constraint: Constraint | None  # none for a shape in the abstract syntax, or a paradox
    component: Term
    path: Path
    messages: tuple[Term, ...]  # the user's own
    plain_message: str
    note: str = ""  # how the semantics bears on the failure


@record
class ResultBatch:
    """Results of one type, as two columns."""

    type: ResultType
    foci: Sequence[Term]
    values: Sequence[Term]  # "" where a result has no value

    def __len__(self) -> int:
        return len(self.foci)


@record
class Section:
    """The results of one constraint for one targeted shape. They are counted at once, and fetched only if listed."""

    target_shape: Term
    shape: Shape
    constraint: Constraint | None
    component: Term
    total: int
    first: Callable[[int], Iterator[ResultBatch]]  # that many of the results
    most_listed: int | None = None

    @property
    def listed(self) -> int:
        return self.total if self.most_listed is None else min(self.total, self.most_listed)

    @property
    def unlisted(self) -> int:
        return self.total - self.listed

    def batches(self) -> Iterator[ResultBatch]:
        """The results that are listed. Each call fetches them again."""
        return self.first(self.listed) if self.listed else iter(())


def sections_of(batches: Iterable[ResultBatch]) -> list[Section]:
    """Sections for results that are held in memory."""
    by_constraint: dict[object, list[ResultBatch]] = defaultdict(list)
    for batch in batches:
        alike = batch.type
        by_constraint[alike.target_shape, alike.constraint and alike.constraint.rule, alike.component].append(batch)
    return list(map(_section, by_constraint.values()))


def _section(batches: Sequence[ResultBatch]) -> Section:
    alike, total = batches[0].type, sum(map(len, batches))
    return Section(alike.target_shape, alike.shape, alike.constraint, alike.component, total, partial(_first, batches))


def _first(batches: Sequence[ResultBatch], number: int) -> Iterator[ResultBatch]:
    for batch in batches:
        if number > 0:
            yield batch if number >= len(batch) else ResultBatch(batch.type, batch.foci[:number], batch.values[:number])
        number -= len(batch)


def short_name(term: Term) -> str:
    """The local name of a term of SHACL's, and any other in full."""
    return local_name(term) if term.startswith(f"<{SH.base}") else term


# Up to this many rows are fetched at once. They stay at hand even if the evaluator goes, as a Spark session may.
FEW_ROWS = 20_000


class SortedRows:
    """A relation's rows: in memory if they are few, and otherwise left in the evaluator."""

    def __init__(self, evaluator: Evaluator, relation: str, size: int) -> None:
        self._evaluator, self._relation = evaluator, relation
        self._fetched = evaluator.rows(relation) if size <= FEW_ROWS else None

    def batches(self, most: int | None = None) -> Iterator[Sequence[Row]]:
        """The caller may promise to read no more than `most` rows."""
        return self._evaluator.batches(self._relation, most) if self._fetched is None else iter([self._fetched])
