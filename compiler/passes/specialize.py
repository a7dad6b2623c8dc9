"""Cuts a schema down to what one graph leaves in doubt, so that the rest need not be compiled.

>>> schema = schema_of("A :- B AND C; B :- SOME p ADom; C :- SOME q B; D :- B; A(ann)? D(ann)?")
>>> print_schema(specialize(schema, schema.targets[:1], {ex("A"), ex("C")}))
A :- AND(C);
C :- SOME q B;
B :- ADom;
A(ann)?
"""

from collections.abc import Container, Mapping, Sequence
from dataclasses import field, fields, replace

from ..rdf.terms import Term
from ..shapes.expressions import TOP, And, Or, Ref, references
from ..shapes.schema import ExplicitTargets, Rule, Schema, Target
from ..support.graphs import reachable
from ..support.memo import memoized
from ..support.records import record


@record
class Residual(Schema):
    """A schema that has been cut down for one graph."""

    whole: Schema = field(kw_only=True, compare=False, repr=False)


def whole_of(schema: Schema) -> Schema:
    """Return a schema that has all the shapes as the user wrote them, which is how a report must speak of them."""
    return schema.whole if isinstance(schema, Residual) else schema


@memoized
def rules_by_head(schema: Schema) -> Mapping[Term, Rule]:
    """Return one rule for each shape and helper. The bodies of alternative rules are joined by OR."""
    rules = {rule.head: rule for rule in schema.rules}
    if len(rules) < len(schema.rules):
        rules = {}
        for rule in schema.rules:
            rules[rule.head] = (
                replace(rule, body=Or((rules[rule.head].body, rule.body))) if rule.head in rules else rule
            )
    return rules


def specialize(schema: Schema, targets: Sequence[Target], doubtful: Container[Term]) -> Residual:
    """Return the residual schema: that of these targets, given that only the `doubtful` rules fail anywhere.

    Each other rule must hold at every node that the targets lead it to, whatever the semantics. The time taken follows
    the size of the residual schema.
    """
    whole, rules = rules_by_head(schema), dict[Term, Rule]()

    def keep(head: Term) -> list[Term]:
        rule = whole[head]
        if head not in doubtful:
            rule = Rule(head, TOP, rule.owner)
        elif head in schema.shapes and isinstance(rule.body, And):
            parts = tuple(part for part in rule.body.parts if not isinstance(part, Ref) or part.name in doubtful)
            rule = Rule(head, And(parts) if parts else TOP, rule.owner)
        rules[head] = rule
        return [name for name, _ in references(rule.body)]

    reachable((shape for target in targets for shape in target.evaluated), keep)
    shapes = {name: schema.shapes[name] for name in rules if name in schema.shapes}
    for name, shape in shapes.items():
        if shape.constraints:
            kept = tuple(each for each in shape.constraints if name in doubtful and each.rule in doubtful)
            shapes[name] = replace(shape, constraints=kept)
    part = replace(
        schema, rules=tuple(rules.values()), targets=tuple(targets), shapes=shapes, explicit=ExplicitTargets()
    )
    return Residual(**{each.name: getattr(part, each.name) for each in fields(Schema) if each.init}, whole=schema)
