"""Gives each shape a magic shape, which holds where the shape's value matters, and starts it at the targets.

A(ann)?   =>   _:magic_A :- ann;
"""

from dataclasses import replace

from ..rdf.terms import local_name
from ..shapes.expressions import And, Expression
from ..shapes.schema import Rule, Schema, Target
from ..support.names import helper_names


def add_seeds(schema: Schema) -> Schema:
    names = helper_names(rule.head for rule in schema.rules)
    magic = {rule.head: names.fresh(f"magic_{local_name(rule.head)}") for rule in schema.rules}
    seeds = (Rule(magic[shape], focus_nodes(target), shape) for target in schema.targets for shape in target.evaluated)
    return replace(schema, rules=(*schema.rules, *seeds), magic=magic)


def focus_nodes(target: Target) -> Expression:
    """The target's nodes before any `where`, as a node set or the intersection of two."""
    return target.nodes if target.among is None else And((target.nodes, target.among))
