"""The types that hold validation results.

Users get one `Result` at a time. Since there may be millions, our own code handles a `Section` for each failing
constraint, which fetches its results as `ResultBatch`es.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from ...compiler.rdf.terms import SH, Term, local_name
from ...compiler.shapes.paths import Path
from ...compiler.shapes.schema import Constraint, Shape
from ...compiler.support.records import record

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
    """The fields that many results share: all but the focus node and the value."""

    target_shape: Term
    shape: Shape
    constraint: Constraint | None  # none for a shape in the abstract syntax, or a paradox
    component: Term
    path: Path
    messages: tuple[Term, ...]  # the user's own
    plain_message: str
    note: str = ""  # how the semantics bears on the failure
    annotations: tuple[tuple[Term, Term], ...] = ()  # by sh:resultAnnotation: each a predicate and a value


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
    first: Callable[[int], Iterator[ResultBatch]]  # fetches the first so many results
    most_listed: int | None = None  # None to list all

    @property
    def listed(self) -> int:
        return self.total if self.most_listed is None else min(self.total, self.most_listed)

    @property
    def unlisted(self) -> int:
        return self.total - self.listed

    @property
    def tolerated(self) -> bool:
        """Whether the shapes graph allows this severity, so that the results do not count against the data."""
        return bool(self.constraint and self.constraint.tolerated)

    def batches(self) -> Iterator[ResultBatch]:
        """Fetch the results that are listed. Each call fetches them again."""
        return self.first(self.listed) if self.listed else iter(())


def sections_of(batches: Iterable[ResultBatch]) -> list[Section]:
    """Group results that are held in memory into one section for each targeted shape and constraint."""
    by_constraint: dict[object, list[ResultBatch]] = defaultdict(list)
    for batch in batches:
        result_type = batch.type
        rule = result_type.constraint and result_type.constraint.rule
        by_constraint[result_type.target_shape, rule, result_type.component].append(batch)
    return list(map(_section, by_constraint.values()))


def _section(batches: Sequence[ResultBatch]) -> Section:
    result_type, total = batches[0].type, sum(map(len, batches))
    return Section(
        result_type.target_shape,
        result_type.shape,
        result_type.constraint,
        result_type.component,
        total,
        partial(_first, batches),
    )


def _first(batches: Sequence[ResultBatch], number: int) -> Iterator[ResultBatch]:
    for batch in batches:
        if number > 0:
            yield batch if number >= len(batch) else ResultBatch(batch.type, batch.foci[:number], batch.values[:number])
        number -= len(batch)


def is_shacl_term(term: Term) -> bool:
    return term.startswith(f"<{SH.base}")


def short_name(term: Term) -> str:
    """Return the local name of a term in the SHACL namespace, and any other term unchanged."""
    return local_name(term) if is_shacl_term(term) else term
