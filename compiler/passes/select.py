"""Applies the user's choice of targets, before any other pass.

>>> schema = schema_of("A :- a; B :- b; A(CLASS person)? A(bob)? B(ann)?")
>>> print_schema(select_targets(schema, None, shapes=[ex("A")], focus=[ex("ann")]))
A :- a;
B :- b;
A(CLASS person AND IN(ann))?
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace

from ..rdf.terms import Term
from ..shapes.leaves import Declaring, OneOf
from ..shapes.schema import ExplicitTargets, Schema, Target


def select_targets(
    schema: Schema, targets: Sequence[Target] | None, shapes: Collection[Term], focus: Sequence[Term]
) -> Schema:
    """Replace the targets if `targets` is given, then keep those of `shapes` and `focus`, where these are not empty."""
    chosen = [
        target for target in (schema.targets if targets is None else targets) if not shapes or target.shape in shapes
    ]
    if focus:
        chosen = [narrowed for target in chosen for narrowed in _narrow(target, focus)]
    explicit = _narrow_explicit(schema.explicit, shapes, focus) if targets is None else ExplicitTargets()
    return replace(schema, targets=tuple(dict.fromkeys(chosen)), explicit=explicit)


def add_explicit_targets(schema: Schema, named: Iterable[Term]) -> Schema:
    """Give a target to each of the shapes that the data names by sh:shape."""
    added = (Target(shape, Declaring(shape), schema.explicit.among) for shape in named)
    return replace(schema, targets=(*schema.targets, *added), explicit=ExplicitTargets())


def _narrow_explicit(explicit: ExplicitTargets, shapes: Collection[Term], focus: Sequence[Term]) -> ExplicitTargets:
    among = OneOf(_kept(explicit.among, focus)) if focus else explicit.among
    return ExplicitTargets(explicit.shapes.intersection(shapes) if shapes else explicit.shapes, among)


def _kept(among: OneOf | None, focus: Sequence[Term]) -> tuple[Term, ...]:
    return tuple(node for node in dict.fromkeys(focus) if among is None or node in among.nodes)


def _narrow(target: Target, focus: Sequence[Term]) -> Iterator[Target]:
    kept = _kept(target.among, focus)
    if not isinstance(target.nodes, OneOf):
        yield replace(target, among=OneOf(kept))
    elif kept := tuple(node for node in kept if node in target.nodes.nodes):
        yield replace(target, nodes=OneOf(kept), among=None)
