"""The input relations of a program, whose rows the runtime supplies.

Tests on terms are among them, so that they mean the same on every engine. An input with a `scope` is worked out from
the rows of that other relation.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import field
from enum import Enum
from typing import TYPE_CHECKING, TypeAlias

from ..rdf.terms import Term
from ..shapes.leaves import Derivation, Function, Order, Selected, Sparql, TermTest
from ..shapes.semantics import Setting
from ..support.errors import Location
from ..support.records import record

if TYPE_CHECKING:
    from ..sparql.algebra import Aggregate, Expression, SortKey


@record
class Edges:
    """The subjects and objects of one predicate."""

    predicate: Term
    scope: None = None


@record
class Triples:
    """All triples of the data."""

    scope: None = None


@record
class Quads:
    """The triples of the data's named graphs, each with the name last. It is empty unless the runtime puts rows in."""

    scope: None = None


@record
class Feedback:
    """Rows that the runtime puts in between evaluations of one program, such as the results of a search.

    It starts empty.
    """

    purpose: str
    scope: None = None


@record
class Failing:
    """The nodes of the scope that fail the test."""

    test: TermTest
    scope: str


@record
class OutOfOrder:
    """The scope's rows (node, left, right) where `left order right` is not true."""

    order: Order
    scope: str


LEFT, RIGHT = "left", "right"


@record
class Inversions:
    """What `OutOfOrder` gives for all pairs of each node's values, found by sorting instead.

    The scope's rows are (node, side, value), where the side is LEFT or RIGHT.
    """

    order: Order
    scope: str


@record
class Languages:
    """The scope's rows (node, value) whose value has a language tag, with that tag added."""

    scope: str


@record
class Quoting:
    """The scope's rows (subject, object) as (subject, triple term), for triples with this predicate."""

    predicate: Term
    scope: str


@record
class Signatures:
    """A row (node, key) for each node of the scope's rows (node, path, value). Only equal sets of rows share a key."""

    scope: str


@record
class Numbering:
    """The scope's rows (node, value) as (node, n - 1, n, value), where n counts each node's values from 1."""

    scope: str


class Keep(Enum):
    """Which of a node's values a `Summary` or `Enough` keeps when there are more than its limit."""

    ANY = "any"
    BY_LANGUAGE = "any for each language tag"
    LEAST = "the least of each kind of value"
    GREATEST = "the greatest of each kind of value"


@record
class Enough:
    """Some of the scope's rows (node, value). Of a node's values, all but `limit` may be left out."""

    limit: int
    keep: Keep
    scope: str


# In the state `origin` at `node`, an automaton may go to the state `goal` at `value`. Its other states are numerals.
MOVE = ("origin", "node", "goal", "value")
START, END = "start", "end"


@record
class Summary:
    """Pairs each node with some of the ends of a path.

    A row (node, value) says that the scope's moves lead from START at the node to END at the value.

    Of a node's values, all but `limit` may be left out. No move leads into START, and those into END leave one state
    and stay at their node.
    """

    limit: int
    keep: Keep
    scope: str


@record
class Origin:
    """The shape or rule whose query a relation belongs to, for wording an error."""

    label: str  # of its shape
    at: Location | None = None
    function: Term = ""  # if the relation is inside a call

    def __str__(self) -> str:
        return f"the SPARQL query of {self.label}" if self.label else "the SPARQL query"


@record
class Deferred:
    """The rows of the relation `body`, whose rules are written and evaluated only if the scope has rows.

    So a function can call itself, and an engine that is handed the program gets a query's results as facts.
    """

    body: str
    scope: str | None
    meaning: (
        Sparql | Selected | Derivation | Function | None
    )  # what the body was lowered from, unless that is a SHACL rule
    origin: Origin = field(compare=False, repr=False)
    setting: Setting | None = field(default=None, repr=False)  # under which its filter shapes are read


# The operators on solutions. In their expressions, "?name" is the scope's column of that name.


@record
class Filtered:
    """The rows of the scope for which the condition is true."""

    condition: Expression
    scope: str
    origin: Origin = field(compare=False, repr=False)

    def columns(self, scope: Sequence[str]) -> Sequence[str]:
        return scope


@record
class Computed:
    """The rows of the scope with a named column for each expression, which may read those before it."""

    names: tuple[str, ...]
    expressions: tuple[Expression, ...]
    scope: str
    origin: Origin = field(compare=False, repr=False)

    def columns(self, scope: Sequence[str]) -> Sequence[str]:
        return (*scope, *self.names)


@record
class Grouped:
    """A row for each value of the keys in the scope, with a named column for each aggregate."""

    keys: tuple[str, ...]
    aggregates: tuple[Aggregate, ...]
    names: tuple[str, ...]
    rank: str  # the column that orders the rows of a group, if there is one
    scope: str
    origin: Origin = field(compare=False, repr=False)

    def columns(self, scope: Sequence[str]) -> Sequence[str]:
        return (*self.keys, *self.names)


@record
class Ranked:
    """For each value of the keys, the scope's rows in order, cut down to the kept columns, sliced and numbered."""

    keys: tuple[str, ...]
    order: tuple[SortKey, ...]
    kept: tuple[str, ...]
    distinct: bool
    offset: int
    limit: int | None
    rank: str  # the name of the column with the numbers
    scope: str
    origin: Origin = field(compare=False, repr=False)

    def columns(self, scope: Sequence[str]) -> Sequence[str]:
        return (*self.keys, *self.kept, self.rank)


@record
class Results:
    """A result of the constraint for each solution in the scope, whose first columns are these variables."""

    test: Sparql
    variables: tuple[str, ...]
    keys: tuple[str, ...]  # the column of the focus node
    scope: str
    origin: Origin = field(compare=False, repr=False)

    def columns(self, scope: Sequence[str]) -> Sequence[str]:
        return RESULT


RESULT = ("node", "value", "path", "detail")


def result_detail(notes: Sequence[Term | tuple[Term, Term]], number: int) -> str:
    """Encode the messages and annotations of a result, with a number that tells it from others that are alike.

    The text starts with `#`, as no term or language tag does.
    """
    return f"#{json.dumps(notes, ensure_ascii=False)}{number:09}"


def messages_in(detail: str) -> list[Term]:
    """Decode the messages that `result_detail` encoded."""
    return [note for note in _notes_in(detail) if isinstance(note, str)]


def annotations_in(detail: str) -> list[tuple[Term, Term]]:
    """Decode the annotations that `result_detail` encoded, each a predicate and a value."""
    return [(note[0], note[1]) for note in _notes_in(detail) if not isinstance(note, str)]


def _notes_in(detail: str) -> list[Term | list[Term]]:
    notes: list[Term | list[Term]] = json.loads(text) if (text := unnumbered(detail)[1:]) else []
    return notes


def unnumbered(detail: str) -> str:
    """Return the part of a detail that has its messages and annotations, which is empty if it encodes none."""
    return detail[: detail.rindex("]") + 1] if detail.startswith("#") else ""


Operator: TypeAlias = Filtered | Computed | Grouped | Ranked | Results
Input: TypeAlias = (
    Edges
    | Triples
    | Quads
    | Feedback
    | Failing
    | OutOfOrder
    | Inversions
    | Languages
    | Quoting
    | Signatures
    | Deferred
    | Operator
    | Numbering
    | Summary
    | Enough
)
