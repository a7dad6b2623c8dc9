"""Lets a path of length zero match a term that the graph does not mention, which Oxigraph's own does not.

Such a term leads nowhere else, so `ex:Top ex:broader* ?x` just says that `?x` is that term. It becomes a pattern on a
graph that has one triple for each of these terms:

    GRAPH ABSENT { [] ABSENT ex:Top, ?x }
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count
from typing import TypeAlias

from ....compiler.rdf.terms import RDF, iri
from ....compiler.sparql.syntax import (
    Group,
    Item,
    Items,
    Query,
    Token,
    clauses,
    split_at,
    subquery,
    symbol,
    variable,
    walk,
    word,
)
from ....compiler.sparql.tokens import Kind

ABSENT = iri("urn:magicshapes:absent")

End: TypeAlias = tuple[Token, bool]  # of a path that may be empty, and whether that is inside GRAPH
_Triple: TypeAlias = tuple[Token, Items, Token]

_ABSENT, _STOP = Token(Kind.IRI, ABSENT), symbol(".")
_SKIPPING = (symbol("*"), symbol("?"))
_BEFORE_A_STEP = (symbol("/"), symbol("|"), symbol("^"), symbol("!"))


def ends_of_empty_paths(query: Query) -> list[End]:
    found: dict[End, None] = {}
    if any(item in _SKIPPING for item in walk(query.items)):
        match_absent(query, lambda end: bool(found.setdefault(end)))
    return list(found)


def match_absent(query: Query, is_absent: Callable[[End], bool]) -> Query:
    return _Rewriting(query, is_absent).query(query, in_graph=False)


class _Rewriting:
    def __init__(self, query: Query, is_absent: Callable[[End], bool]) -> None:
        taken = {item for item in walk(query.items) if isinstance(item, Token)}
        self._fresh = (name for number in count(1) if (name := variable(f"node{number}")) not in taken)
        self._blanks: dict[Token, Token] = {}  # become variables, as a label must not span two patterns
        self._is_absent = is_absent

    def query(self, query: Query, in_graph: bool) -> Query:
        return replace(
            query,
            projection=self._expression(query.projection, in_graph),
            pattern=self._pattern(query.pattern, in_graph),
            modifiers=self._expression(query.modifiers, in_graph),
        )

    def _expression(self, items: Items, in_graph: bool) -> Items:
        result: list[Item] = []
        for item in items:
            if result[-1:] == [word("EXISTS")] and isinstance(item, Group):
                item = self._pattern(item, in_graph)
            elif isinstance(item, Group):
                item = Group(item.bracket, self._expression(item.items, in_graph))
            result.append(item)
        return tuple(result)

    def _pattern(self, group: Group, in_graph: bool) -> Group:
        if inner := subquery(group):
            return Group("{", self.query(inner, in_graph).items)
        result: list[Item] = []
        for clause in clauses(group):
            if clause[:1] in ((word("FILTER"),), (word("BIND"),)):
                result += self._expression(clause, in_graph)
                continue
            rest = deque(clause)
            while rest:
                result += self._next_part(rest, in_graph)
        return Group("{", tuple(result))

    def _next_part(self, rest: deque[Item], in_graph: bool) -> Iterator[Item]:
        match first := rest.popleft():
            case Group("{"):
                yield self._pattern(first, in_graph)
            case Token(Kind.WORD, "GRAPH"):
                name, body = rest.popleft(), rest.popleft()
                assert isinstance(body, Group)
                yield from (first, name, self._pattern(body, in_graph=True))
                yield from (word("FILTER"), Group("(", (name, symbol("!="), _ABSENT)))
            case Token(Kind.WORD, "VALUES"):
                yield from (first, rest.popleft(), rest.popleft())
            case Token(Kind.WORD):
                yield first
            case _ if first != _STOP:
                triples: list[_Triple] = []
                self._properties(self._node(first, triples), rest, triples)
                for triple in triples:
                    yield from self._triple(triple, in_graph)

    def _triple(self, triple: _Triple, in_graph: bool) -> Items:
        start, path, end = triple
        if _may_be_empty(path) and (self._is_absent((start, in_graph)) or self._is_absent((end, in_graph))):
            return word("GRAPH"), _ABSENT, Group("{", (Group("[", ()), _ABSENT, start, symbol(","), end))
        return start, *path, end, _STOP

    def _properties(self, subject: Token, rest: deque[Item], triples: list[_Triple]) -> None:
        path: Items = ()
        while rest and (rest[0] in (symbol(";"), symbol(",")) or _starts_a_path(rest[0])):
            if rest[0] == symbol(";"):
                rest.popleft()
                continue
            if rest[0] == symbol(","):
                rest.popleft()
            else:
                path = tuple(_take_path(rest))
            triples.append((subject, path, self._node(rest.popleft(), triples)))

    def _node(self, item: Item, triples: list[_Triple]) -> Token:
        if isinstance(item, Token):
            return self._blanks.setdefault(item, next(self._fresh)) if item.kind is Kind.BLANK else item
        if item.bracket == "[":
            self._properties(node := next(self._fresh), deque(item.items), triples)
            return node
        head = Token(Kind.IRI, RDF.nil)
        for member in reversed(item.items):
            head, tail = next(self._fresh), head
            triples.append((head, (Token(Kind.IRI, RDF.first),), self._node(member, triples)))
            triples.append((head, (Token(Kind.IRI, RDF.rest),), tail))
        return head


def _starts_a_path(item: Item) -> bool:
    if isinstance(item, Group):
        return item.bracket == "("
    return item.kind in (Kind.IRI, Kind.VARIABLE) or item in (word("a"), *_BEFORE_A_STEP)


def _take_path(rest: deque[Item]) -> Iterator[Item]:
    while True:
        yield (item := rest.popleft())
        if item not in _BEFORE_A_STEP and rest[0] not in (*_BEFORE_A_STEP, *_SKIPPING, symbol("+")):
            return


def _may_be_empty(path: Items) -> bool:
    return any(all(map(_may_be_skipped, split_at(choice, "/"))) for choice in split_at(path, "|"))


def _may_be_skipped(step: Items) -> bool:
    inner = (item.items for item in step if isinstance(item, Group) and symbol("!") not in step)
    return step[-1] in _SKIPPING or any(map(_may_be_empty, inner))
