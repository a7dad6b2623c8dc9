"""Reads the CONSTRUCT queries that inference covers: a template over one basic graph pattern."""

import re
from collections import deque
from collections.abc import Iterator
from itertools import count
from urllib.parse import urljoin

from ...rdf.prefixes import Prefixes
from ...rdf.terms import RDF, RDFS, XSD, Term, Triple, iri, is_literal, literal, numeral
from ...sparql.syntax import Group, Item, Items, Token, parse_query, show, symbol, walk, word
from ...sparql.tokens import Kind, Lexeme, QueryError, scan
from ...support.errors import Location, ShaclcError
from ...support.records import record

_BEYOND = "is beyond what infer covers, which is a template over plain triple patterns"
_PATH_SYMBOLS = frozenset(map(symbol, "/|^*+?!"))
_ABSOLUTE = re.compile(r"<[A-Za-z][A-Za-z0-9+.-]*:")


@record
class Construct:
    """A variable is a term that starts with `?`. Every variable of the template is in the pattern."""

    name: str
    template: tuple[Triple, ...]
    pattern: tuple[Triple, ...]
    prefixes: Prefixes = Prefixes()


def is_variable(term: Term) -> bool:
    return term.startswith("?")


class _Uncovered(QueryError):
    def __init__(self, message: str, culprit: str = "") -> None:
        super().__init__(message)
        self.culprit = culprit  # a token to point at


def read_construct(name: str, text: str) -> Construct:
    lexemes: list[Lexeme] = []
    try:
        lexemes += scan(text)
        return _read(name, text, lexemes)
    except QueryError as cause:
        culprit = cause.culprit.upper() if isinstance(cause, _Uncovered) else ""
        lines = (text.count("\n", 0, lexeme.start) + 1 for lexeme in lexemes if lexeme.text.upper() == culprit)
        raise ShaclcError(f"the query {cause}", Location(name, next(lines, None))) from None


def _read(name: str, text: str, lexemes: list[Lexeme]) -> Construct:
    words = [lexeme for lexeme in lexemes if lexeme.kind is Kind.WORD and lexeme.text.upper() not in ("BASE", "PREFIX")]
    if not words or words[0].text.upper() != "CONSTRUCT":
        raise QueryError("must be a CONSTRUCT query")
    # Read as an ASK query, the template is the pattern and the rest are its modifiers.
    form = words[0].start
    query = parse_query(f"{text[:form]}ASK{text[form + len('CONSTRUCT') :]}")
    rest = query.modifiers[1:] if query.modifiers[:1] == (word("WHERE"),) else query.modifiers
    short_form = [lexeme.text.upper() for lexeme in words[1:2]] == ["WHERE"] and not any(
        lexeme.text == "{" for lexeme in lexemes if lexeme.start < words[1].start
    )
    where, *modifiers = (query.pattern, *query.modifiers) if short_form else rest or (word(""),)
    if query.projection or not isinstance(where, Group) or where.bracket != "{":
        raise QueryError("is not valid SPARQL: it must read CONSTRUCT { ... } WHERE { ... }")
    for item in walk((query.pattern, where, *modifiers)):
        if isinstance(item, Token) and item.kind is Kind.WORD and item.text not in ("a", "true", "false"):
            raise _Uncovered(f"uses {item.text}, which {_BEYOND}", item.text)
    if modifiers:
        raise QueryError(f"is not valid SPARQL near `{show(modifiers)[:40]}`")

    reader = _Triples(show(query.base[1:]))
    template, pattern = (tuple(dict.fromkeys(reader.group(group))) for group in (query.pattern, where))
    _check_template(template, pattern)
    return Construct(name, template, pattern, Prefixes(dict(_declarations(lexemes))))


def _declarations(lexemes: list[Lexeme]) -> Iterator[tuple[str, str]]:
    for keyword, prefix, address in zip(lexemes, lexemes[1:], lexemes[2:], strict=False):
        if keyword.text.upper() == "PREFIX" and _ABSOLUTE.match(address.text):
            yield prefix.text.removesuffix(":"), address.text[1:-1]


def _check_template(template: tuple[Triple, ...], pattern: tuple[Triple, ...]) -> None:
    bound = {term for triple in pattern for term in triple}
    for subject, predicate, value in template:
        for term in (subject, value):
            if term.startswith("?_:"):
                raise _Uncovered(f"has a blank node in its template, and making new nodes {_BEYOND}")
            if is_variable(term) and term not in bound:
                raise _Uncovered(f"has {term} in its template but not in its pattern", term)
        if is_literal(subject):
            raise _Uncovered(f"has the literal {subject} as a subject in its template", subject)
        if predicate == RDF.type and not value.startswith("<"):
            raise _Uncovered(f"has {value} as a class in its template, but infer needs an IRI there", value)
        if predicate == RDFS.subClassOf:
            raise _Uncovered(f"constructs rdfs:subClassOf, and changing what classes mean {_BEYOND}")


class _Triples:
    """The triples syntax of SPARQL, less collections. A blank node is a variable."""

    def __init__(self, base: Term) -> None:
        self._base = base
        self._numbers = count()

    def group(self, group: Group) -> list[Triple]:
        triples: list[Triple] = []
        items = deque(group.items)
        while items:
            first = items.popleft()
            if isinstance(first, Group) and first.bracket == "{":
                triples += self.group(first)
                _skip(items, ".")
                continue
            subject = self._node(first, triples)
            stands_alone = isinstance(first, Group) and first.items and (not items or items[0] == symbol("."))
            if not stands_alone:
                self._properties(subject, items, triples)
            if items and not _skip(items, ".") and not (isinstance(items[0], Group) and items[0].bracket == "{"):
                raise _unexpected(items[0])
        return triples

    def _properties(self, subject: Term, items: deque[Item], triples: list[Triple]) -> None:
        while True:
            predicate = self._predicate(_next(items))
            more = True
            while more:
                value = self._node(_next(items), triples)
                triples.append((subject, predicate, value))
                more = _skip(items, ",")
            if not _skip(items, ";"):
                return
            while _skip(items, ";"):
                pass
            if not items or items[0] == symbol("."):
                return

    def _predicate(self, item: Item) -> Term:
        match item:
            case Token(Kind.WORD, "a"):
                return RDF.type
            case Token(Kind.IRI, text):
                return self._absolute(text)
            case Token(Kind.VARIABLE, text):
                raise _Uncovered(f"has {text} as a predicate, but infer needs an IRI there", text)
            case Group("("):
                raise _Uncovered(f"uses a property path, which {_BEYOND}")
        raise _unexpected(item)

    def _node(self, item: Item, triples: list[Triple]) -> Term:
        match item:
            case Token(Kind.VARIABLE | Kind.LITERAL, text):
                return text
            case Token(Kind.IRI, text):
                return self._absolute(text)
            case Token(Kind.BLANK, text):
                return f"?{text}"
            case Token(Kind.NUMBER, text):
                return numeral(text)
            case Token(Kind.WORD, "true" | "false" as text):
                return literal(text, XSD.boolean)
            case Group("[", inside):
                return self._anonymous(inside, triples)
            case Group("("):
                raise _Uncovered(f"uses a collection, which {_BEYOND}")
        raise _unexpected(item)

    def _anonymous(self, inside: Items, triples: list[Triple]) -> Term:
        node, items = f"?_:#{next(self._numbers)}", deque(inside)
        if items:
            self._properties(node, items, triples)
        if items:
            raise _unexpected(items[0])
        return node

    def _absolute(self, term: Term) -> Term:
        if self._base and not _ABSOLUTE.match(term):
            term = iri(urljoin(self._base[1:-1], term[1:-1]))
        if not _ABSOLUTE.match(term):
            raise _Uncovered(f"has the relative IRI {term}, and no BASE to resolve it against", term)
        return term


def _skip(items: deque[Item], text: str) -> bool:
    return bool(items) and items[0] == symbol(text) and bool(items.popleft())


def _next(items: deque[Item]) -> Item:
    if not items:
        raise QueryError("is not valid SPARQL: a triple is cut short")
    return items.popleft()


def _unexpected(item: Item) -> QueryError:
    if isinstance(item, Token) and item in _PATH_SYMBOLS:
        return _Uncovered(f"uses a property path, which {_BEYOND}", item.text)
    return QueryError(f"is not valid SPARQL near `{show([item])[:40]}`")
