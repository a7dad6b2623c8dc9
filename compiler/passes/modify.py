"""Confines each rule to the nodes where it matters, which are those of its magic shape.

>>> print_schema(modify(schema_of("A :- SOME p ADom; A(ann)?", after="generate")))
A :- _:magic_A AND SOME p ADom;
_:magic_A :- ann;
A(ann)?
"""

from collections.abc import Iterator
from dataclasses import replace

from ..shapes.expressions import And, Ref
from ..shapes.schema import Rule, Schema


def modify(schema: Schema) -> Schema:
    """Add each shape's magic shape to the body of its rule, as a conjunct."""
    magic = schema.magic
    rules = [
        Rule(rule.head, And((Ref(magic[rule.head]), rule.body)), rule.owner) if rule.head in magic else rule
        for rule in schema.rules
    ]
    return replace(schema, rules=tuple(rules))


def unguarded(schema: Schema) -> Iterator[Rule]:
    """Yield the rules of a compiled schema as they were before this pass, leaving out the magic rules."""
    if not schema.magic:
        yield from schema.rules
    for rule in schema.rules:
        if rule.head in schema.magic:
            assert isinstance(rule.body, And)
            yield Rule(rule.head, rule.body.parts[1], rule.owner)
