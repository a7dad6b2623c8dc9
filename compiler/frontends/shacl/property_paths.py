"""Reads SHACL property paths."""

from collections.abc import Callable

from ...rdf.terms import SH, Term, Triple, is_iri, is_resource
from ...shapes.paths import Alternative, Inverse, OneOrMore, Path, Predicate, Sequence, ZeroOrMore, ZeroOrOne
from ...shapes.printer import sparql_path
from .shapes_graph import ShapesGraph

DEEPEST_PATH = 64
LARGEST_PATH = 10_000  # a few shared blank nodes can spell an exponentially long path

_WRAPPERS: dict[Term, Callable[[Path], Path]] = {
    SH.inversePath: Inverse,
    SH.zeroOrMorePath: ZeroOrMore,
    SH.oneOrMorePath: OneOrMore,
    SH.zeroOrOnePath: ZeroOrOne,
}
_OPERATORS = (SH.alternativePath, *_WRAPPERS)


def read_path(graph: ShapesGraph, origin: Triple) -> Path:
    """Read the triple's object as a property path."""
    if is_iri(origin[2]) and not graph.is_list(origin[2]):
        return Predicate(origin[2])
    size = 0

    def read(triple: Triple, node: Term, enclosing: tuple[Term, ...]) -> Path:
        nonlocal size
        size += 1
        if size > LARGEST_PATH:
            raise graph.error(origin, f"has more parts than the limit of {LARGEST_PATH:,}")
        if not is_resource(node):
            raise graph.error(triple, f"must be made of IRIs and paths, but holds {graph.short(node)}")
        if is_iri(node) and not graph.is_list(node):
            return Predicate(node)
        if node in enclosing:
            raise graph.error(origin, "is cyclic: the path is a part of itself")
        if len(enclosing) == DEEPEST_PATH:
            raise graph.error(origin, f"is nested deeper than the limit of {DEEPEST_PATH} levels")
        enclosing = (*enclosing, node)
        if graph.is_list(node):
            return combine(Sequence, triple, node, enclosing)
        steps = [step for operator in _OPERATORS for step in graph.each(node, operator)]
        if len(steps) != 1:
            names = ", ".join(map(graph.short, _OPERATORS))
            raise graph.error(triple, f"holds a blank node that is no path: it needs exactly one of {names}")
        _, operator, operand = step = steps[0]
        if operator in _WRAPPERS:
            return _WRAPPERS[operator](read(step, operand, enclosing))
        return combine(Alternative, step, operand, enclosing)

    def combine(kind: type[Sequence | Alternative], triple: Triple, head: Term, enclosing: tuple[Term, ...]) -> Path:
        parts = tuple(read(triple, member, enclosing) for member in graph.members(triple, head))
        if not parts:
            raise graph.error(triple, "holds an empty list, which is no path")
        if len(parts) > 1:
            return kind(parts)
        member = sparql_path(parts[0], graph.short)
        graph.mistake(triple, f"has a one-member {kind.__name__.lower()} path; read as {member}")
        return parts[0]

    return read(origin, origin[2], ())
