"""Writes the magic rules, which pass relevance from each shape to the shapes that it uses.

>>> print_schema(generate(schema_of("A :- MIN 2 p B; B :- b; A(ann)?", after="seeds")))
A :- MIN 2 p B;
B :- b;
_:magic_A :- ann;
_:magic_B :- SOME ^p _:magic_A;
A(ann)?

The magic rules say `SOME` whatever the count: one relevant parent makes a child relevant. If `A` were dangerous,
relevance would also pass upwards, by `_:magic_A :- SOME p _:magic_B`.
"""

from dataclasses import replace

from ..shapes.expressions import AtLeast, Expression, Quantifier, Ref, references
from ..shapes.paths import SELF, invert
from ..shapes.schema import Rule, Schema


def generate(schema: Schema) -> Schema:
    """Add the magic rules to a schema that has its seeds.

    The schema is normalized, so each shape has one rule, and only one rule's operands can repeat.
    """
    magic = schema.magic
    owners = {rule.head: rule.owner for rule in schema.rules}
    generated: list[Rule] = []
    for rule in schema.rules:
        if rule.head not in magic or not (used := dict(references(rule.body))):
            continue
        path = rule.body.path if isinstance(rule.body, Quantifier) else SELF
        if stays := path is SELF or path == SELF:
            used.pop(rule.head, None)
        downwards: Expression = Ref(magic[rule.head]) if stays else AtLeast(1, invert(path), Ref(magic[rule.head]))
        for name in used:
            generated.append(Rule(magic[name], downwards, owners[name]))
            if rule.head in schema.dangerous:
                upwards = Ref(magic[name]) if stays else AtLeast(1, path, Ref(magic[name]))
                generated.append(Rule(magic[rule.head], upwards, rule.owner))
    # A step down from one rule can be a step up from another.
    return replace(schema, rules=(*schema.rules, *(dict.fromkeys(generated) if schema.dangerous else generated)))
