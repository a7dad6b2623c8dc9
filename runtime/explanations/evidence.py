"""Which triples a statement of an explanation rests on."""

from collections.abc import Iterator

from ...compiler.rdf.terms import Term
from ...compiler.shapes import paths
from ...compiler.shapes.expressions import Expression
from ...compiler.shapes.footprint import paths_in
from ...compiler.shapes.leaves import Closed, ClosedByTypes, InstanceOf
from .causes import Cause
from .tree import Walked


def walked_to(cause: Cause) -> tuple[Walked, ...]:
    """The way to the cause's node, and what is read there."""
    part, node = cause.atom
    ends = [*(start for start, _ in cause.route[1:]), node]
    route = (Walked(start, path, end) for (start, path), end in zip(cause.route, ends, strict=False))
    return (*route, *walked_by(part.expression, node))


def walked_by(expression: Expression, node: Term) -> Iterator[Walked]:
    if isinstance(expression, InstanceOf):
        yield Walked(node, paths.CLASSES, expression.cls)
    elif isinstance(expression, Closed | ClosedByTypes):
        yield Walked(node, None)
    yield from (Walked(node, path) for path in paths_in(expression))
