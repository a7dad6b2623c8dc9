"""Gives each shape a magic shape, which holds where the shape's value matters, and starts it at the targets.

>>> print_schema(add_seeds(schema_of("A :- SOME p ADom; A(ann)?")))
A :- SOME p ADom;
_:magic_A :- ann;
A(ann)?
"""

from dataclasses import replace

from ..rdf.terms import local_name
from ..shapes.expressions import And, Expression
from ..shapes.schema import Rule, Schema, Target
from ..support.names import helper_names


def add_seeds(schema: Schema) -> Schema:
    """Name a magic shape for each rule, and add rules that make it hold at the focus nodes of the targets."""
    names = helper_names(rule.head for rule in schema.rules)
    magic = {rule.head: names.fresh(f"magic_{local_name(rule.head)}") for rule in schema.rules}
    seeds = (Rule(magic[shape], focus_nodes(target), shape) for target in schema.targets for shape in target.evaluated)
    return replace(schema, rules=(*schema.rules, *seeds), magic=magic)


def focus_nodes(target: Target) -> Expression:
    """Return the target's nodes before any `where` is applied, as a node set or the intersection of two."""
    return target.nodes if target.among is None else And((target.nodes, target.among))
