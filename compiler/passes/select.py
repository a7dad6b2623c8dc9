"""Applies the user's choice of targets, before any other pass."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from ..rdf.terms import Term
from ..shapes.leaves import OneOf
from ..shapes.schema import Schema, Target


def select_targets(
    schema: Schema, targets: Sequence[Target] | None, shapes: Collection[Term], focus: Sequence[Term]
) -> Schema:
    """Replace the targets if `targets` is given, then keep those of `shapes` and `focus`, where these are not empty."""
    chosen = [
        target for target in (schema.targets if targets is None else targets) if not shapes or target.shape in shapes
    ]
    if focus:
        chosen = [narrowed for target in chosen for narrowed in _narrow(target, focus)]
    return replace(schema, targets=tuple(dict.fromkeys(chosen)))


def _narrow(target: Target, focus: Sequence[Term]) -> Iterator[Target]:
    kept = tuple(node for node in dict.fromkeys(focus) if target.among is None or node in target.among.nodes)
    if not isinstance(target.nodes, OneOf):
        yield replace(target, among=OneOf(kept))
    elif kept := tuple(node for node in kept if node in target.nodes.nodes):
        yield Target(target.shape, OneOf(kept))
