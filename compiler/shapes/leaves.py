"""The leaves of shape expressions, which mention no shape. Their truth at a node follows from the data alone.

A new test is a record here, listed in `TermTest` or `GraphTest`. Beside the reader that makes it, it needs only its
meaning: a case in `values.exact.holds` for a test on terms, or in `Leaves.violations` of the lowering for one on the
graph. Wherever else it has no case, it is worded by `printer.describe`, or refused under that description.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from typing import TypeAlias

from ..rdf.terms import Term, Triple, is_triple_term
from ..support.errors import Location
from ..support.records import record
from .paths import Path


class Kind(StrEnum):
    """A kind of RDF term, by its name in SHACL."""

    IRI = "IRI"
    BLANK = "BlankNode"
    LITERAL = "Literal"
    TRIPLE = "TripleTerm"


def kind_of(term: Term) -> Kind:
    if term[0] == "<":
        return Kind.TRIPLE if is_triple_term(term) else Kind.IRI
    return Kind.BLANK if term[0] == "_" else Kind.LITERAL


class Order(StrEnum):
    LESS = "<"
    LESS_OR_EQUAL = "<="
    GREATER = ">"
    GREATER_OR_EQUAL = ">="


@record
class NodeKind:
    """The node is a term of one of these kinds."""

    kinds: tuple[Kind, ...]


@record
class Datatype:
    """The node is a literal of this datatype, and its lexical form is valid for it."""

    iri: Term


@record
class Compare:
    """`node order bound` is true in SPARQL. Values that cannot be compared fail."""

    order: Order
    bound: Term


@record
class MinLength:
    """The node is an IRI or a literal whose text has at least so many characters."""

    length: int


@record
class MaxLength:
    """The node is an IRI or a literal whose text has at most so many characters."""

    length: int


@record
class Pattern:
    """The node is an IRI or a literal whose text matches an XPath regular expression."""

    regex: str
    flags: str = ""
    # Read it as Python's `re` does instead. No emitted program has this, so it stays out of their stamps.
    python: bool = field(default=False, repr=False)


@record
class LanguageIn:
    """The node is a literal whose language tag is in one of the ranges."""

    ranges: tuple[str, ...]


# Tests that look at the term alone.
TermTest: TypeAlias = NodeKind | Datatype | Compare | MinLength | MaxLength | Pattern | LanguageIn


@record
class Equals:
    """Both paths have the same ends."""

    left: Path
    right: Path


@record
class Disjoint:
    """The paths share no end."""

    left: Path
    right: Path


@record
class Ordered:
    """Every end of `left` is in `order` to every end of `right`."""

    left: Path
    order: Order
    right: Path


@record
class UniqueLang:
    """No two ends of the path share a language tag and a direction."""

    path: Path


@record
class Closed:
    """The node is the subject of no predicate but these."""

    allowed: tuple[Term, ...]
    ignored_types: tuple[Term, ...] = ()  # values of rdf:type that it may have even so; only validation reads this


@record
class ClosedByTypes:
    """As `Closed`, but each of the node's own `rdf:type`s allows more predicates."""

    allowed: tuple[Term, ...]
    by_type: frozenset[tuple[Term, Term]]  # pairs of a class and a predicate


@record
class IsList:
    """The node is a SHACL list: cells with one `rdf:first` and one `rdf:rest` each, which end in a bare `rdf:nil`."""


@record
class UniqueMembers:
    """Holds at a list that has no member twice: no two of the cells along `rdf:rest*` share an `rdf:first`."""


@record
class UniqueValues:
    """No other node of the sets `among` has the same values as this node for all the predicates.

    A node with no value for any of them passes.
    """

    predicates: tuple[Term, ...]
    among: tuple[NodeSet, ...]


@dataclass(eq=False)
class FilterShape:
    """A shape that a node expression or a query tests nodes against."""

    shape: Term
    # All the shapes, once they have been read. Leaves do not look inside; `schema.schema_around` gives it its type.
    schema: object = field(default=None, repr=False)


@record
class Function:
    """An sh:SPARQLFunction. Its result is the answer of an ASK, or the first variable of a SELECT's first solution."""

    name: Term
    parameters: tuple[str, ...]
    optional: tuple[str, ...]  # those of the parameters that may be unbound
    query: str
    filter: FilterShape | None = None  # in place of the query: whether the one argument conforms
    # In place of the query: whether the first argument conforms to the second, a filter's shape.
    picks_filter: bool = False
    # A call has a solution for each of the SELECT's. Only node expressions have this, so it stays out of older stamps.
    gives_list: bool = field(default=False, repr=False)


@record
class Derivation:
    """The query of a computed step. Its one variable has the ends from `$this`, and is unbound for a failure."""

    shape: Term  # keeps equal queries of two shapes apart, as the nodes of one may depend on the values of the other
    query: str
    functions: tuple[Function, ...] = ()
    about: str = field(default="", compare=False, repr=False)  # such as "sh:values of ex:Person/ex:name"
    at: Location | None = field(default=None, compare=False, repr=False)
    label: str = field(default="", compare=False, repr=False)  # of its shape, for wording an error


@record
class Annotation:
    """An sh:resultAnnotation: a property that each result gets, with a variable's value or else with the defaults."""

    predicate: Term
    variable: str
    defaults: tuple[Term, ...]


@record
class Sparql:
    """A SHACL-SPARQL test, run with `$this` bound to the node.

    A SELECT query must have no solution. An ASK query must be true for each end of `path` as `$value`.
    """

    query: str  # whole: prefixes declared, $PATH filled in
    path: Path
    bindings: tuple[tuple[str, Term], ...] = ()  # further pre-bound variables
    messages: tuple[Term, ...] = ()  # templates, filled in from each solution
    at: Location | None = field(default=None, compare=False, repr=False)
    label: str = field(default="", compare=False, repr=False)  # of its shape, for wording an error
    shapes_graph: tuple[Triple, ...] = field(default=(), compare=False, repr=False)  # if $shapesGraph is bound
    functions: tuple[Function, ...] = ()  # those that the query calls, directly or not
    is_generated: bool = field(default=False, compare=False, repr=False)  # made from an sh:expression
    annotations: tuple[Annotation, ...] = field(default=(), repr=False)


# Tests that look at a node's surroundings, and can list their violations.
GraphTest: TypeAlias = (
    Equals | Disjoint | Ordered | UniqueLang | Closed | ClosedByTypes | IsList | UniqueMembers | UniqueValues | Sparql
)


@record
class OneOf:
    """Exactly these nodes."""

    nodes: tuple[Term, ...]


@record
class InstanceOf:
    """The nodes with an `rdf:type/rdfs:subClassOf*` path to the class."""

    cls: Term


@record
class SubjectsOf:
    """The subjects of the predicate's triples."""

    predicate: Term


@record
class ObjectsOf:
    """The objects of the predicate's triples."""

    predicate: Term


@record
class AllNodes:
    """The subjects and objects of the data."""


@record
class Declaring:
    """The nodes that have this `sh:shape` in the data.

    Not those with an `sh:path`: some published property shapes write `sh:shape` where they mean `sh:node`.
    """

    shape: Term


@record
class Selected:
    """The values of `?this` in a SPARQL SELECT query."""

    query: str
    bindings: tuple[tuple[str, Term], ...] = ()
    at: Location | None = field(default=None, compare=False, repr=False)
    label: str = field(default="", compare=False, repr=False)  # of its shape, for wording an error
    functions: tuple[Function, ...] = ()


# Sets of nodes that can be listed, so they serve as targets as well as tests.
NodeSet: TypeAlias = OneOf | InstanceOf | SubjectsOf | ObjectsOf | AllNodes | Declaring | Selected

Leaf: TypeAlias = TermTest | GraphTest | NodeSet
