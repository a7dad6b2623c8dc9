"""Which triples shapes and queries read, class by class."""

from collections.abc import Iterable, Iterator

from ...inference.masks import EVERYTHING, HIERARCHY, TYPE, Mask, Need
from ...rdf.terms import SH, Term
from ...shapes import leaves
from ...shapes.expressions import Expression
from ...shapes.footprint import expressions_in, paths_in
from ...shapes.paths import predicates
from ...shapes.schema import Schema, Target
from ...sparql.algebra import Chain, Choice, PathPattern, PathStep, PropertyPath, Repeat, TriplePattern
from ...sparql.scope import Part, walk


def needs_of_schema(schema: Schema) -> list[Need]:
    """Without magic, shapes are evaluated at the nodes of every triple."""
    explicit = [Need(Mask(SH.shape))] if schema.explicit.shapes else []
    return [*explicit, *_needs(expressions_in(schema))] if schema.magic else [Need(EVERYTHING)]


def needs_of_targets(targets: Iterable[leaves.NodeSet]) -> list[Need]:
    return _needs(expressions_in(Schema((), tuple(Target("", nodes) for nodes in targets), {})))


def _needs(parts: Iterable[Expression]) -> list[Need]:
    return list(dict.fromkeys(need for part in parts for need in _own_needs(part)))


def _own_needs(part: Expression) -> Iterator[Need]:
    if isinstance(part, leaves.InstanceOf):
        yield from (Need(Mask(TYPE, part.cls)), HIERARCHY)
    elif isinstance(part, leaves.Closed | leaves.AllNodes):
        yield Need(EVERYTHING)
    elif isinstance(part, leaves.Sparql | leaves.Selected):
        from ...sparql.parser import parse_query
        from ..queries import asks
        from ..queries.footprint import predicates_of

        yield from needs_of_query(predicates_of(part), [parse_query(part.query).select], part.functions)
        if isinstance(part, leaves.Sparql) and asks(part):
            yield from (Need(Mask(predicate)) for predicate in predicates(part.path))
    yield from (Need(Mask(predicate)) for path in paths_in(part) for predicate in predicates(path))


def needs_of_query(
    read: frozenset[Term] | None, parts: Iterable[Part], functions: Iterable[leaves.Function]
) -> list[Need]:
    """`read` has the predicates, or is None for any. Of rdf:type, the patterns may name the classes."""
    if read is None:
        return [Need(EVERYTHING)]
    classes = [mask for mask in masks_in(parts) if mask.predicate in (TYPE, None)]
    # A variable in place of a predicate may be a parameter whose value is rdf:type.
    if not classes or EVERYTHING in classes or tuple(functions):
        classes = [Mask(TYPE)]
    return [Need(mask) for predicate in sorted(read) for mask in (classes if predicate == TYPE else [Mask(predicate)])]


def masks_in(parts: Iterable[Part]) -> Iterator[Mask]:
    """Those of the patterns in some parts of a query."""

    def term(node: object) -> Term | None:
        return node if isinstance(node, str) and not node.startswith("?") else None

    for part in walk(*parts):
        if isinstance(part, TriplePattern):
            yield Mask.of(term(part.predicate), term(part.value))
        elif isinstance(part, PathPattern):
            yield from _masks_of_path(part.path)


def _masks_of_path(path: PropertyPath) -> Iterator[Mask]:
    match path:
        case PathStep(names, _, negated):
            yield from [EVERYTHING] if negated else map(Mask, names)
        case Chain(parts) | Choice(parts):
            yield from (mask for part in parts for mask in _masks_of_path(part))
        case Repeat(inner):
            yield from _masks_of_path(inner)
