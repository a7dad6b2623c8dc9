"""Gives each shape one rule, and each rule one operator.

>>> print_schema(normalize(schema_of("A :- b; A :- SOME p (NOT (A AND CLASS c));")))
A :- b OR _:A_some;
_:A_and :- A AND CLASS c;
_:A_some :- SOME p NOT _:A_and;

An operand is a shape, a leaf or `ADom`, under at most two negations. Two do not cancel: on a cycle, `NOT NOT s`
needs no founded proof and `s` does. Equal subexpressions get a helper each, since sharing one would join the
dangerous regions of its users.
"""

from collections import defaultdict
from dataclasses import replace

from ..rdf.terms import Term, local_name
from ..shapes.expressions import All, And, AtLeast, AtMost, Expression, Not, Or, Quantifier, Ref, children
from ..shapes.schema import Rule, Schema
from ..support.names import Names, helper_names

_WORDS: dict[type, str] = {And: "and", Or: "or", AtLeast: "some", AtMost: "max", All: "all"}
_OPERATORS = frozenset((Not, *_WORDS))


def normalize(schema: Schema) -> Schema:
    """Join the rules of each shape by OR, and move every nested operator into a helper rule."""
    alternatives: dict[Term, list[Rule]] = defaultdict(list)
    for rule in schema.rules:
        alternatives[rule.head].append(rule)
    names = helper_names(alternatives)
    rules: list[Rule] = []
    for first, *others in alternatives.values():
        rule = replace(first, body=Or((first.body, *(other.body for other in others)))) if others else first
        if _is_flat(rule.body):
            rules.append(rule)
        else:
            rules += _flatten(rule, names)
    return replace(schema, rules=tuple(rules))


def _is_flat(body: Expression) -> bool:
    """Return true if every operand is a bare shape or leaf, as in most rules from SHACL."""
    return _OPERATORS.isdisjoint(map(type, children(body)))


def _flatten(rule: Rule, names: Names) -> list[Rule]:
    """Return the rule with one operator, followed by the helper rules that it then needs."""
    helpers: list[Rule] = []

    def operand(expression: Expression) -> Expression:
        match expression:
            case Not(Not(Not() as once)):
                return operand(once)
            case Not(body):
                return Not(operand(body))
            case And() | Or() | AtLeast() | AtMost() | All():
                head = names.fresh(f"{local_name(rule.head)}_{_WORDS[type(expression)]}")
                helpers.append(Rule(head, operator(expression), rule.owner))
                return Ref(head)
            case _:
                return expression

    def operator(expression: Expression) -> Expression:
        if isinstance(expression, And | Or):
            return type(expression)(tuple(map(operand, expression.parts)))
        if isinstance(expression, Quantifier):
            return replace(expression, body=operand(expression.body))
        return operand(expression)

    return [Rule(rule.head, operator(rule.body), rule.owner), *helpers]
