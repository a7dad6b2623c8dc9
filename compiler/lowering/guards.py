"""Lowers the magic rules. A shape's guard is the relation of the nodes where it is evaluated."""

from collections import defaultdict

from ..rdf.terms import Term, local_name
from ..shapes.expressions import AtLeast, Expression, Ref
from ..shapes.paths import SELF, invert
from ..shapes.schema import Schema
from .data import Data
from .targets import focus_relation
from .walks import Inflow, Walks


def lower_guards(schema: Schema, data: Data, walks: Walks) -> dict[Term, str]:
    """The guard relation of each shape. Without magic, that is every node."""
    if not schema.magic:
        return {rule.head: data.all_nodes() for rule in schema.rules}
    shape_of = {magic: shape for shape, magic in schema.magic.items()}
    owners = {rule.head: rule.owner for rule in schema.rules}
    inflows = {magic: Inflow([], []) for magic in shape_of}
    seeds: dict[Term, list[Expression]] = defaultdict(list)
    for rule in schema.rules:
        if inflow := inflows.get(rule.head):
            body = rule.body
            if isinstance(body, Ref):
                inflow.paths.append((SELF, body.name))
            elif isinstance(body, AtLeast) and isinstance(body.body, Ref):
                inflow.paths.append((invert(body.path), body.body.name))
            else:
                seeds[rule.head].append(body)
    for magic, sets in seeds.items():
        inflows[magic].seeds.append(focus_relation(schema, shape_of[magic], sets, data))
    relations = walks.spread(
        inflows, local_name, lambda magic: f"the nodes where {schema.shapes[owners[magic]].label} matters"
    )
    return {shape: relations[magic] for shape, magic in schema.magic.items()}
