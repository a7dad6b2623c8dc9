"""Keeps literals exact in a store that would make `"01"^^xsd:int` and `1` one term.

Every typed literal is *sealed*: its datatype gets a prefix, so the store knows nothing of it and leaves it alone.
Joins, DISTINCT, grouping and results then work on exact terms. A query is rewritten to open the seal wherever an
expression needs a value, and to seal whatever an expression binds.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from ....compiler.rdf.terms import XSD, Term, literal
from ....compiler.sparql.syntax import Group, Item, Items, Query, Token, call, clauses, operands, subquery, symbol, word
from ....compiler.sparql.tokens import Kind
from .operators import CALCULATE, COMPARE, FUNCTION, as_calls

SEAL = "urn:magicshapes:sealed:"

_DATATYPE_START = re.compile(r'"\^\^<(?=[^"\n]*$)', re.MULTILINE)
_ON_TERMS = frozenset(("STR", "LANG", "BOUND", "SAMETERM", "ISIRI", "ISURI", "ISBLANK", "ISLITERAL", "COUNT"))
_MODIFIERS = frozenset(map(word, ("GROUP", "HAVING", "ORDER", "LIMIT", "OFFSET", "VALUES")))
# What numbers.py does in Oxigraph's place.
_CALCULATED = {
    CALCULATE: CALCULATE,
    Token(Kind.IRI, XSD.integer): Token(Kind.IRI, FUNCTION.integer),
    Token(Kind.IRI, XSD.decimal): Token(Kind.IRI, FUNCTION.decimal),
}
_TESTS = {COMPARE: COMPARE, word("ISNUMERIC"): Token(Kind.IRI, FUNCTION.isNumeric)}


def seal(lines: str) -> str:
    """Seal a term, or all objects in some N-Triples."""
    return _DATATYPE_START.sub(rf"\g<0>{SEAL}", lines)


def unseal(term: Term) -> Term:
    if not term.startswith('"') or not term.endswith(">"):
        return term
    quoted, marker, datatype = term.rpartition('"^^<')
    return quoted + marker + datatype.removeprefix(SEAL)


def seal_query(query: Query) -> Query:
    """The query that gives on sealed data what this one gives on plain data, sealed."""
    return replace(
        query,
        projection=tuple(map(_assignment, query.projection)),
        pattern=_pattern(query.pattern),
        modifiers=tuple(_modifiers(query.modifiers)),
    )


def _pattern(group: Group) -> Group:
    if inner := subquery(group):
        return Group("{", seal_query(inner).items)
    items: list[Item] = []
    for clause in clauses(group):
        if clause[:1] == (word("FILTER"),):
            items += _value(clause)
        else:
            items += map(_assignment if clause[:1] == (word("BIND"),) else _data, clause)
    return Group(group.bracket, tuple(items))


def _data(item: Item) -> Item:
    """A part of a triple pattern or of VALUES."""
    match item:
        case Group():
            return _pattern(item)
        case Token(Kind.LITERAL, term):
            return Token(Kind.LITERAL, seal(term))
        case Token(Kind.NUMBER, text):
            datatype = XSD.double if "e" in text.lower() else XSD.decimal if "." in text else XSD.integer
            return Token(Kind.LITERAL, seal(literal(text, datatype)))
        case Token(Kind.WORD, "true" | "false" as text):
            return Token(Kind.LITERAL, seal(literal(text, XSD.boolean)))
        case _:
            return item


def _modifiers(items: Items) -> Iterator[Item]:
    starts = [position for position, item in enumerate(items) if position == 0 or item in _MODIFIERS]
    for start, end in zip(starts, (*starts[1:], len(items)), strict=False):
        clause = items[start:end]
        if clause[0] == word("GROUP"):
            yield from _keys(clause)
        elif clause[0] == word("VALUES"):
            yield from map(_data, clause)
        elif clause[0] in (word("LIMIT"), word("OFFSET")):
            yield from clause
        else:
            yield from _value(clause)


def _keys(clause: Items) -> Iterator[Item]:
    yield from clause[:2]
    keys = iter(clause[2:])
    for key in keys:
        if isinstance(key, Group) or key.kind is Kind.VARIABLE:
            yield _assignment(key)
        else:
            yield Group("(", _term((key, next(keys, Group("(", ())))))


def _assignment(item: Item) -> Item:
    """`(expression AS ?variable)`, or a bracketed key of GROUP BY."""
    if isinstance(item, Token):
        return item
    end = item.items.index(word("AS")) if word("AS") in item.items else len(item.items)
    return Group("(", _term(item.items[:end]) + item.items[end:])


def _term(expression: Items) -> Items:
    """The expression, giving a sealed term."""
    match as_calls(expression):
        case (Token(Kind.WORD, "DISTINCT") as distinct, *rest):
            return (distinct, *_term(tuple(rest)))
        case (Token() as atom,):
            return (_data(atom),)
        case (Group("(", inner),):
            return (Group("(", _term(inner)),)
        case (Token(Kind.WORD, "COALESCE" | "SAMPLE") as name, Group() as arguments):
            return call(name, *map(_term, operands(arguments)))
        case (Token(Kind.WORD, "IF") as name, Group() as arguments) if arguments.items:
            condition, *branches = operands(arguments)
            return call(name, _value(condition), *map(_term, branches))
        case (Token(Kind.WORD, "MIN" | "MAX" | "SUM" | "AVG" as name), Group(_, arguments)):
            return _aggregate(name.lower(), arguments)
        case (Token(Kind.WORD, "STRDT"), Group() as arguments):
            return call(_function("strdt"), *map(_value, operands(arguments)))
        case (Token() as function, Group() as arguments) if function in _CALCULATED:
            return call(_function("seal"), call(_CALCULATED[function], *map(_term, operands(arguments))))
        case _:
            return call(_function("seal"), _value(expression))


def _value(expression: Items) -> Items:
    """The expression, giving a value that the engine can compute with."""
    result: list[Item] = []
    for item in as_calls(expression):
        match result[-1:], item:
            case _, Token(Kind.VARIABLE | Kind.NUMBER | Kind.LITERAL, text) if not text.endswith('"'):
                result += call(_function("open"), (_data(item),))
            case _, Token():
                result.append(item)
            case _, Group("{"):
                result.append(_pattern(item))
            case [Token(Kind.WORD, name) as function], Group() if name in _ON_TERMS:
                result[-1:] = call(function, *map(_term, operands(item)))
            case [Token() as function], Group() if function in _CALCULATED:
                result[-1:] = call(_function("open"), _term((function, item)))
            case [Token() as function], Group() if function in _TESTS:
                result[-1:] = call(_TESTS[function], *map(_term, operands(item)))
            case [Token(Kind.WORD, "MIN" | "MAX" | "SUM" | "AVG") as function], Group():
                result[-1:] = call(_function("open"), _term((function, item)))
            case [Token(Kind.WORD, "DATATYPE")], Group():
                result[-1:] = call(_function("datatype"), _term(item.items))
            case [Token(Kind.WORD, "REGEX" | "REPLACE" as name)], Group():
                result[-1:] = call(_function(name.lower()), _value(item.items))
            case [Token(Kind.WORD, "GROUP_CONCAT")], Group():
                result.append(_concatenated(item.items))
            case _, Group(bracket, inner):
                result.append(Group(bracket, _value(inner)))
    return tuple(result)


def _aggregate(name: str, arguments: Items) -> Items:
    """Oxigraph takes no DISTINCT in a call of ours, so that is part of the name."""
    if arguments[:1] == (word("DISTINCT"),):
        name, arguments = f"{name}Distinct", arguments[1:]
    return call(_function(name), _term(arguments))


def _concatenated(arguments: Items) -> Group:
    """GROUP_CONCAT joins lexical forms."""
    start = 1 if arguments[:1] == (word("DISTINCT"),) else 0
    end = arguments.index(symbol(";")) if symbol(";") in arguments else len(arguments)
    return Group("(", (*arguments[:start], *call(word("STR"), _term(arguments[start:end])), *arguments[end:]))


def _function(name: str) -> Token:
    return Token(Kind.IRI, FUNCTION[name])
