"""SHACL rules. A triple rule is kept as the CONSTRUCT query that does the same."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from ..rdf.terms import Term, Triple
from ..shapes.leaves import Function, NodeSet
from ..sparql.algebra import Bind, Group, Query, Select, TripleTerm, is_variable
from ..sparql.scope import walk
from ..support.errors import Location
from .masks import Mask

THIS = "?this"


@dataclass(frozen=True, eq=False)
class ShapeRule:
    """One rule of one shape. Equal rules of two shapes are two rules."""

    number: int  # names its new terms, and is shared by the copies that it has for other kinds of target
    label: str  # how to speak of it to the user
    at: Location
    targets: tuple[NodeSet, ...]
    conditions: tuple[Term, ...]  # the shapes that a target must conform to
    query: Query
    functions: tuple[Function, ...] = ()  # those that it calls, at any depth
    bindings: tuple[tuple[str, Term], ...] = ()  # pre-bound, beside $this
    shapes_graph: tuple[Triple, ...] = ()  # if $shapesGraph is among those
    layer: Decimal = Decimal(0)
    order: tuple[Decimal, Decimal] = (Decimal(0), Decimal(0))  # its shape's, then its own
    run_once: bool = False
    shape: Term | None = None  # if the data can give it more targets, by naming this shape with sh:shape

    @cached_property
    def writes(self) -> list[Mask]:
        def term(node: object) -> Term | None:
            return node if isinstance(node, str) and node.startswith(("<", '"')) else None

        return [Mask.of(term(triple.predicate), term(triple.value)) for triple in self.query.template]

    @cached_property
    def invents(self) -> bool:
        """Whether it can make terms that the graph and the rules lack. Only then can it go on for ever."""
        nodes = list(walk(*self.query.template))
        return any(isinstance(node, TripleTerm) or str(node).startswith("_:") for node in nodes) or any(
            isinstance(part, Bind) and not isinstance(part.expression, str) for part in walk(self.query.select)
        )

    @cached_property
    def is_constant(self) -> bool:
        """Whether it says no more than `$this predicate constant`."""
        [triple, *others] = self.query.template or [None]
        return (
            triple is not None
            and not others
            and self.query.select == Select(Group(), projection=self.query.select.projection)
            and triple.subject == THIS
            and not (self.invents or is_variable(triple.predicate) or is_variable(triple.value))
        )
