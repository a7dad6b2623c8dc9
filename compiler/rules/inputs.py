"""The relations that the runtime supplies.

Tests on terms are among them, so that they mean the same on every engine. An input with a `scope` is worked out
for the rows of that relation only.
"""

from typing import TypeAlias

from ..rdf.terms import Term
from ..shapes.leaves import Order, Selected, Sparql, TermTest
from ..support.records import record


@record
class Edges:
    """The subjects and objects of one predicate."""

    predicate: Term
    scope: None = None


@record
class Triples:
    scope: None = None


@record
class Selection:
    """The nodes of a SPARQL target."""

    query: Selected
    scope: None = None


@record
class Feedback:
    """What the runtime has found out from earlier results of the same program. It starts empty."""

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
class Solutions:
    """A row (node, key) for each result of a SPARQL constraint at a node of the scope."""

    test: Sparql
    scope: str


@record
class Numbering:
    """The scope's rows (node, value) as (node, n - 1, n, value), where n counts each node's values from 1."""

    scope: str


Input: TypeAlias = (
    Edges
    | Triples
    | Selection
    | Feedback
    | Failing
    | OutOfOrder
    | Languages
    | Quoting
    | Signatures
    | Solutions
    | Numbering
)
