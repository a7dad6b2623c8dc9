"""Lets many disjoint qualified siblings share one test, where each would otherwise negate all the others.

A value counts for a sibling if it has that sibling's shape, and does not have two of the shapes:

>>> schema = schema_of("A :- SOME p (a AND NOT b); B :- SOME p (b AND NOT a); a :- c; b :- d;")
>>> print_schema(share_siblings(schema, fewest=2))
A :- SOME p (a AND NOT _:two_siblings);
B :- SOME p (b AND NOT _:two_siblings);
a :- c;
b :- d;
_:two_siblings :- a AND b;

That negates the sibling's own shape, which is harmless only where it is true or false. So siblings that depend on a
cycle stay as they are. The helper joins no dangerous regions, as its users share all its operands already.
"""

from collections import defaultdict
from dataclasses import replace

from ..rdf.terms import Term
from ..shapes.dependencies import Dependencies
from ..shapes.derived import two_of
from ..shapes.expressions import And, AtLeast, AtMost, Expression, Not, Ref
from ..shapes.schema import Rule, Schema
from ..support.graphs import cycles, reachable
from ..support.names import helper_names

MANY_SIBLINGS = 16


def share_siblings(schema: Schema, fewest: int | None = None) -> Schema:
    """Rewrite the counts of each group of `fewest` or more siblings. Return the schema itself if it has none."""
    groups: dict[frozenset[Term], list[int]] = defaultdict(list)
    for place, rule in enumerate(schema.rules):
        if shapes := _siblings(rule.body, fewest or MANY_SIBLINGS):
            groups[shapes].append(place)
    if not groups:
        return schema
    names, rules, helpers = helper_names(rule.head for rule in schema.rules), list(schema.rules), {}
    owners = {rule.head: rule.owner for rule in schema.rules}
    for shapes, places in groups.items():
        # Its owner is one of its operands, which stays in the schema as long as any of its users does.
        helper = Rule(names.fresh("two_siblings"), two_of(tuple(map(Ref, sorted(shapes)))), owners[min(shapes)])
        helpers[shapes] = helper
        for place in places:
            rules[place] = replace(rules[place], body=_sharing(rules[place].body, Ref(helper.head)))
    # The rewritten rules reach what the old ones did, by far fewer edges.
    uses = Dependencies(replace(schema, rules=(*rules, *helpers.values()))).used_by
    cyclic = {name for cycle in cycles((helper.head for helper in helpers.values()), uses) for name in cycle}
    for shapes, places in groups.items():
        if cyclic and not cyclic.isdisjoint(reachable(shapes, uses)):
            del helpers[shapes]
            for place in places:
                rules[place] = schema.rules[place]
    return replace(schema, rules=(*rules, *helpers.values())) if helpers else schema


def _siblings(body: Expression, fewest: int) -> frozenset[Term] | None:
    """Return all the shapes of a count of the values that have one shape and none of some others."""
    if not isinstance(body, (AtLeast, AtMost)) or not isinstance(body.body, And) or len(body.body.parts) < fewest:
        return None
    own, *others = body.body.parts
    negated = [part.body.name for part in others if isinstance(part, Not) and isinstance(part.body, Ref)]
    shapes = frozenset((own.name, *negated)) if isinstance(own, Ref) else frozenset()
    return shapes if len(shapes) == len(body.body.parts) else None


def _sharing(count: Expression, two: Ref) -> Expression:
    assert isinstance(count, AtLeast | AtMost) and isinstance(count.body, And)
    return replace(count, body=And((count.body.parts[0], Not(two))))
