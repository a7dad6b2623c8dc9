"""A query as a tree of brackets, with every name and literal in canonical form.

The engine only ever sees this tree written out again. So it cannot find a keyword, such as SERVICE, in a place
where the checks saw none.
"""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from ..rdf.terms import XSD, Term, iri, literal, unescape
from ..support.records import record
from .tokens import Kind, Lexeme, QueryError, scan

DEEPEST_QUERY = 64


@record
class Token:
    kind: Kind
    text: str


@record
class Group:
    bracket: str
    items: Items


Item: TypeAlias = Token | Group
Items: TypeAlias = tuple[Item, ...]


@record
class Query:
    """A whole query or a subquery, in the parts that `show` puts side by side."""

    form: Items  # ASK, or SELECT with any DISTINCT or REDUCED
    projection: Items
    pattern: Group
    modifiers: Items
    base: Items = ()

    @property
    def items(self) -> Items:
        return (*self.form, *self.projection, word("WHERE"), self.pattern, *self.modifiers)

    @property
    def asks(self) -> bool:
        return self.form[0] == word("ASK")


_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_WORDS = """
    a true false BASE PREFIX SELECT ASK CONSTRUCT DESCRIBE DISTINCT REDUCED AS FROM NAMED WHERE GROUP BY HAVING ORDER
    ASC DESC LIMIT OFFSET VALUES UNDEF OPTIONAL GRAPH SERVICE SILENT BIND MINUS UNION FILTER NOT IN EXISTS
    STR LANG LANGMATCHES DATATYPE BOUND IRI URI BNODE RAND ABS CEIL FLOOR ROUND CONCAT SUBSTR STRLEN REPLACE UCASE
    LCASE ENCODE_FOR_URI CONTAINS STRSTARTS STRENDS STRBEFORE STRAFTER YEAR MONTH DAY HOURS MINUTES SECONDS TIMEZONE
    TZ NOW UUID STRUUID MD5 SHA1 SHA256 SHA384 SHA512 COALESCE IF STRLANG STRDT SAMETERM ISIRI ISURI ISBLANK
    ISLITERAL ISNUMERIC REGEX COUNT SUM MIN MAX AVG SAMPLE GROUP_CONCAT SEPARATOR
"""
_KEYWORDS = {keyword.upper(): keyword for keyword in _WORDS.split()}
_PLAIN_IRI = re.compile(r"""<[^<>"{}|^`\\\x00-\x20]*>""")


def word(text: str) -> Token:
    return Token(Kind.WORD, text)


def symbol(text: str) -> Token:
    return Token(Kind.SYMBOL, text)


def variable(name: str) -> Token:
    return Token(Kind.VARIABLE, f"?{name}")


def parse_query(text: str) -> Query:
    """Read a SELECT or ASK query that asks for nothing but the data graph."""
    lexemes = deque(scan(text))
    base, namespaces = _prologue(lexemes)
    items = _nest(_resolve(lexemes, namespaces))
    if not items or items[0] not in (word("SELECT"), word("ASK")):
        raise QueryError("must be a SELECT or an ASK query")
    for keyword in ("SERVICE", "FROM"):
        if word(keyword) in walk(items):
            raise QueryError(f"must not use {keyword}: a query runs on the data graph alone")
    return _split(items, base)


def subquery(item: Item) -> Query | None:
    if isinstance(item, Group) and item.bracket == "{" and item.items[:1] == (word("SELECT"),):
        return _split(item.items)
    return None


def walk(items: Iterable[Item]) -> Iterator[Item]:
    """The items and everything in them, in the order of the text."""
    for item in items:
        yield item
        if isinstance(item, Group):
            yield from walk(item.items)


def clauses(pattern: Group) -> Iterator[Items]:
    """Each FILTER and each BIND of a pattern, and the stretches between them."""
    items, start = pattern.items, 0
    for position, item in enumerate(items):
        if item in (word("FILTER"), word("BIND")) and position >= start:
            ends = (end for end in range(position, len(items)) if isinstance(items[end], Group))
            yield items[start:position]
            start = next(ends, len(items)) + 1
            yield items[position:start]
    yield items[start:]


def operands(group: Group) -> list[Items]:
    """The arguments of a call."""
    return split_at(group.items, ",") if group.items else []


def split_at(items: Items, separator: str) -> list[Items]:
    cuts = [position for position, item in enumerate(items) if item == symbol(separator)]
    return [items[start + 1 : end] for start, end in zip((-1, *cuts), (*cuts, len(items)), strict=True)]


def call(function: Token, *arguments: Items) -> Items:
    separated = tuple(item for argument in arguments for item in (symbol(","), *argument))
    return function, Group("(", separated[1:])


def show(items: Iterable[Item]) -> str:
    text = []
    for item in items:
        if isinstance(item, Token):
            text.append(f" {item.text}")
        else:
            # Oxigraph takes no space between some functions, such as CONCAT, and their arguments.
            space = "" if item.bracket == "(" else " "
            text.append(f"{space}{item.bracket}{show(item.items)}{_CLOSERS[item.bracket]}")
    return "".join(text).lstrip()


def _prologue(lexemes: deque[Lexeme]) -> tuple[Items, dict[str, str]]:
    base: Items = ()
    namespaces = {}
    while lexemes and (keyword := lexemes[0].text.upper()) in ("BASE", "PREFIX"):
        lexemes.popleft()
        prefix = _take(lexemes, Kind.PREFIXED, "PREFIX needs a prefix") if keyword == "PREFIX" else None
        address = _iri(_take(lexemes, Kind.IRI, f"{keyword} needs an IRI"))
        if prefix:
            namespaces[prefix] = address[1:-1]
        else:
            base = (word("BASE"), Token(Kind.IRI, address))
    return base, namespaces


def _take(lexemes: deque[Lexeme], kind: Kind, complaint: str) -> str:
    if not lexemes or lexemes[0].kind is not kind:
        raise QueryError(f"is not valid SPARQL: {complaint}")
    return lexemes.popleft().text


def _resolve(lexemes: deque[Lexeme], namespaces: dict[str, str]) -> Iterator[Token]:
    def next_iri() -> Term:
        if not lexemes or lexemes[0].kind is not Kind.PREFIXED:
            return _iri(_take(lexemes, Kind.IRI, "^^ needs an IRI"))
        prefix, colon, local = lexemes.popleft().text.partition(":")
        if prefix + colon not in namespaces:
            raise QueryError(f"uses the prefix {prefix}:, which is not declared")
        return iri(namespaces[prefix + colon] + local.replace("\\", ""))

    while lexemes:
        if lexemes[0].kind in (Kind.IRI, Kind.PREFIXED):
            yield Token(Kind.IRI, next_iri())
            continue
        kind, text, _ = lexemes.popleft()
        if kind is Kind.LITERAL:
            quotes = 3 if text[:3] in ('"""', "'''") else 1
            datatype, language = XSD.string, ""
            if lexemes and lexemes[0].kind is Kind.LANGUAGE:
                language = lexemes.popleft().text[1:]
            elif lexemes and lexemes[0].text == "^^":
                lexemes.popleft()
                datatype = next_iri()
            text = literal(_unescape(text[quotes:-quotes]), datatype, language)
        elif kind is Kind.VARIABLE:
            text = f"?{text[1:]}"
        elif kind is Kind.WORD:
            if text.upper() not in _KEYWORDS:
                raise QueryError(f"is not valid SPARQL: {text} is no keyword of SPARQL 1.1")
            text = _KEYWORDS[text.upper()]
        yield Token(kind, text)


def _iri(text: str) -> Term:
    if not _PLAIN_IRI.fullmatch(term := _unescape(text)):
        raise QueryError(f"is not valid SPARQL: {text} is no IRI")
    return term


def _unescape(text: str) -> str:
    try:
        return unescape(text).encode().decode()
    except (ValueError, OverflowError):
        raise QueryError("is not valid SPARQL: an escape names no character") from None


def _nest(tokens: Iterable[Token]) -> Items:
    open_groups: list[tuple[str, list[Item]]] = [("", [])]
    for token in tokens:
        if token.text in _CLOSERS:
            if len(open_groups) > DEEPEST_QUERY:
                raise QueryError(f"is nested deeper than the limit of {DEEPEST_QUERY} levels")
            open_groups.append((token.text, []))
        elif token.text in _CLOSERS.values():
            bracket, items = open_groups.pop()
            if _CLOSERS.get(bracket) != token.text:
                raise QueryError(f"is not valid SPARQL: a {token.text} closes nothing")
            open_groups[-1][1].append(Group(bracket, tuple(items)))
        else:
            open_groups[-1][1].append(token)
    bracket, items = open_groups[-1]
    if bracket:
        raise QueryError(f"is not valid SPARQL: a {bracket} is never closed")
    return tuple(items)


def _split(items: Items, base: Items = ()) -> Query:
    start = 2 if items[1:2] in ((word("DISTINCT"),), (word("REDUCED"),)) else 1
    for position, item in enumerate(items):
        if isinstance(item, Group) and item.bracket == "{":
            end = position - (items[position - 1] == word("WHERE"))
            return Query(items[:start], items[start:end], item, items[position + 1 :], base)
    raise QueryError("is not valid SPARQL: it has no pattern in braces")
