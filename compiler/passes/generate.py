"""Writes the rules that spread relevance.

    A :- MIN 2 p B;   =>   _:magic_B :- SOME ^p _:magic_A;
                           _:magic_A :- SOME p _:magic_B;     (only if A is dangerous)

The magic rules say `SOME` whatever the count: one relevant parent makes a child relevant.
"""

from dataclasses import replace

from ..shapes.expressions import AtLeast, Expression, Quantifier, Ref, references
from ..shapes.paths import SELF, invert
from ..shapes.schema import Rule, Schema


def generate(schema: Schema) -> Schema:
    """Takes a normalized schema, where each shape has one rule, so only one rule's operands can repeat."""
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
