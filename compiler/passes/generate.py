"""Writes the rules that spread relevance.

    A :- MIN 2 p B;   =>   _:magic_B :- SOME ^p _:magic_A;
                           _:magic_A :- SOME p _:magic_B;     (only if A is dangerous)

The magic rules say `SOME` whatever the count: one relevant parent makes a child relevant.
"""

from collections.abc import Iterator
from dataclasses import replace

from ..rdf.terms import Term
from ..shapes.expressions import AtLeast, Expression, Quantifier, Ref, references
from ..shapes.paths import SELF, Path, invert
from ..shapes.schema import Rule, Schema


def generate(schema: Schema) -> Schema:
    magic = schema.magic
    owners = {rule.head: rule.owner for rule in schema.rules}

    def spread(rule: Rule) -> Iterator[Rule]:
        path = rule.body.path if isinstance(rule.body, Quantifier) else SELF
        for used, _ in references(rule.body):
            if used == rule.head and path == SELF:
                continue
            yield Rule(magic[used], _some(invert(path), magic[rule.head]), owners[used])
            if rule.head in schema.dangerous:
                yield Rule(magic[rule.head], _some(path, magic[used]), rule.owner)

    generated = dict.fromkeys(new for rule in schema.rules if rule.head in magic for new in spread(rule))
    return replace(schema, rules=(*schema.rules, *generated))


def _some(path: Path, shape: Term) -> Expression:
    return Ref(shape) if path == SELF else AtLeast(1, path, Ref(shape))
