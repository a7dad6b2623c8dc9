"""Turns the operators of an expression into calls, so that numbers.py can work them out."""

from collections.abc import Iterator

from ....compiler.rdf.terms import Namespace, literal
from ....compiler.sparql.syntax import Item, Items, Token, call, symbol, word
from ....compiler.sparql.tokens import Kind

FUNCTION = Namespace("urn:magicshapes:function:")  # see functions.py
COMPARE, CALCULATE = Token(Kind.IRI, FUNCTION.compare), Token(Kind.IRI, FUNCTION.calculate)

_LOOSER = frozenset((*map(symbol, (",", ";", "||", "&&")), *map(word, ("DISTINCT", "IN"))))
# From the loosest to the tightest.
_LEVELS = ((COMPARE, ("=", "!=", "<", ">", "<=", ">=")), (CALCULATE, ("+", "-")), (CALCULATE, ("*", "/")))


def as_calls(expression: Items) -> Items:
    """`a + b - c < d` becomes `compare(calculate(a, "+", b, "-", c), "<", d)`. Brackets are not entered."""
    result: list[Item] = []
    start = 0
    for position, item in enumerate(expression):
        if item in _LOOSER or expression[position : position + 2] == (word("NOT"), word("IN")):
            result += (*_nested(tuple(_signs_apart(expression[start:position]))), item)
            start = position + 1
    return (*result, *_nested(tuple(_signs_apart(expression[start:]))))


def _nested(expression: Items) -> Items:
    for function, operators in _LEVELS:
        arguments: list[Items] = []
        start = 0
        for position, item in enumerate(expression):
            if isinstance(item, Token) and item.text in operators and _follows_operand(expression, position):
                arguments += (_nested(expression[start:position]), (Token(Kind.LITERAL, literal(item.text)),))
                start = position + 1
        if arguments:
            return call(function, *arguments, _nested(expression[start:]))
    return expression


def _signs_apart(expression: Items) -> Iterator[Item]:
    """In `?a -1`, the sign is an operator."""
    for position, item in enumerate(expression):
        match item:
            case Token(Kind.NUMBER, text) if text[0] in "+-" and _follows_operand(expression, position):
                yield from (symbol(text[0]), Token(Kind.NUMBER, text[1:]))
            case _:
                yield item


def _follows_operand(expression: Items, position: int) -> bool:
    before = expression[position - 1]
    return position > 0 and not (isinstance(before, Token) and before.kind is Kind.SYMBOL)
