"""Defines queries as data: the algebra of SPARQL 1.1, section 18, with the terms of SPARQL 1.2.

A `Group` is kept flat, where the specification folds it from left to right into Join, LeftJoin, Minus and Extend, so
that its elements can be put in a better order. Names are resolved and abbreviations are expanded.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import field
from enum import StrEnum
from typing import TypeAlias

from ..rdf.terms import Term
from ..shapes.paths import Path
from ..support.errors import line_and_column
from ..support.records import record

# "?name". A blank node in a pattern is a variable that cannot be selected, "?_:label".
Variable: TypeAlias = str

UNBOUND = ""  # in place of a term, in a row of solutions

GROUND = "<urn:magicshapes:ground>"  # in a rule, the name of the graph as it was before any rule ran

# Functions that only the compiler calls.
NAMED_BLANK = "named blank"  # the blank node that belongs to these arguments, which may be unbound
NAMED_UUID = "named uuid"  # likewise the text of a UUID
AS_TAG = "as tag"  # a string in lower case, and any other term as it is
# A long run of + and -, or of * and /, kept flat: the operands in order, with each operator between two as a string.
CHAINED = "chained"
REFUSE = "refuse"  # stops the run, with its argument as the message

_EXCERPT = 60  # the most characters of a query that an error quotes


def is_variable(node: object) -> bool:
    return isinstance(node, str) and node.startswith("?")


def is_anonymous(variable: Variable) -> bool:
    """Whether the variable stands for a blank node of a pattern, or was made by the compiler."""
    return variable.startswith("?_:")


@record
class TripleTerm:
    """`<<( subject predicate value )>>` in a pattern or a template."""

    subject: Node
    predicate: Term | Variable
    value: Node


Node: TypeAlias = Term | Variable | TripleTerm


@record
class Call:
    """A call of a function, which is an operator such as "<=", a built-in's name in capitals, or an IRI.

    "&&" and "||" take any number of operands, "+" and "-" one or two. "IN" takes the value and then the list. "IRI"
    takes the base as a second argument if there is one.
    """

    function: str
    arguments: tuple[Expression, ...] = ()


@record
class Exists:
    pattern: Group


@record
class Aggregate:
    function: str
    argument: Expression | None  # None in COUNT(*)
    distinct: bool = False
    separator: str = " "


Expression: TypeAlias = Term | Variable | Call | Exists | Aggregate


@record
class TriplePattern:
    subject: Node
    predicate: Term | Variable
    value: Node


@record
class PathPattern:
    subject: Node
    path: Path  # with its inverses pushed to the edges
    value: Node
    at: int = field(default=0, compare=False, repr=False)  # here and below: an offset in the query's text


@record
class Group:
    """`{ ... }`: the elements combined in order, and then filtered."""

    elements: tuple[Element, ...] = ()
    filters: tuple[Expression, ...] = ()


@record
class Union:
    branches: tuple[Group, ...]


@record
class LeftJoin:
    """OPTIONAL. The group's filters are the join's condition."""

    pattern: Group


@record
class Minus:
    pattern: Group
    at: int = field(default=0, compare=False, repr=False)


@record
class Bind:
    """`expression AS variable`, in a pattern, a projection or GROUP BY."""

    expression: Expression
    variable: Variable
    at: int = field(default=0, compare=False, repr=False)


@record
class Values:
    variables: tuple[Variable, ...]
    rows: tuple[tuple[Term, ...], ...]  # UNDEF is UNBOUND
    at: int = field(default=0, compare=False, repr=False)


@record
class InGraph:
    """`GRAPH name { pattern }`."""

    name: Term | Variable
    pattern: Group


@record
class SortKey:
    expression: Expression
    descending: bool = False


@record
class Select:
    """A pattern with its solution modifiers, which apply in the order of these fields."""

    pattern: Group
    keys: tuple[Variable | Bind, ...] | None = None  # None if nothing is grouped, () if all is one group
    having: tuple[Expression, ...] = ()
    values: Values | None = None
    assignments: tuple[Bind, ...] = ()
    order: tuple[SortKey, ...] = ()
    projection: tuple[Variable, ...] = ()  # with `*` spelled out
    distinct: bool = False
    offset: int = 0
    limit: int | None = None
    at: int = field(default=0, compare=False, repr=False)

    @property
    def is_sliced(self) -> bool:
        """Whether it has a LIMIT or an OFFSET."""
        return self.offset > 0 or self.limit is not None


Element: TypeAlias = TriplePattern | PathPattern | Group | Union | LeftJoin | Minus | Bind | Values | InGraph | Select


class Form(StrEnum):
    SELECT = "SELECT"
    ASK = "ASK"
    CONSTRUCT = "CONSTRUCT"
    DESCRIBE = "DESCRIBE"


@record
class Query:
    """A whole query. `select` gives its solutions: with no variable for ASK, and all in scope for CONSTRUCT."""

    form: Form
    select: Select
    template: tuple[TriplePattern, ...] = ()  # its blank nodes are terms, "_:label", to be made anew for each solution
    prefixes: Mapping[str, str] = field(default_factory=dict, compare=False)


class QueryError(ValueError):
    """A query cannot be run. The message continues a sentence about it, as only the caller knows whose it is."""

    def __init__(self, message: str, at: int | None = None) -> None:
        super().__init__(message)
        self.at = at  # an offset in the query's text

    def position(self, text: str) -> tuple[int, int] | None:
        """Return the line and the column of the error in the query, counted from 1."""
        return None if self.at is None else line_and_column(text, self.at)

    def within(self, text: str) -> str:
        """Return the message, with the place in the query and what stands there."""
        if not (position := self.position(text)):
            return str(self)
        excerpt = text[self.at :].partition("\n")[0].partition("\r")[0].strip()[:_EXCERPT]
        place = f"line {position[0]}, column {position[1]} of the query"
        return f"{self} ({place}: `{excerpt}`)" if excerpt else f"{self} ({place})"
