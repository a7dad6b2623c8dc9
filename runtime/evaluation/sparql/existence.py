"""Moves EXISTS to where Oxigraph's planner sees it.

Inside EXISTS, each join reads both of its sides whole, which is quadratic over all focus nodes. So

    ?this :p ?x FILTER NOT EXISTS { ?x :q/:r ?y }

becomes

    ?this :p ?x BIND (?x AS ?1) BIND (?y AS ?2)
    LATERAL { OPTIONAL { SELECT ?1 ?2 (true AS ?3) { ?1 :q/:r ?2 } LIMIT 1 } } FILTER (!BOUND(?3))

The pattern works on copies, so it sees what EXISTS would see and binds nothing of the user's.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import count

from ....compiler.sparql.syntax import Group, Item, Items, Query, Token, clauses, subquery, symbol, variable, walk, word
from ....compiler.sparql.tokens import Kind

# With these, a pattern does not mean the same on the right of LATERAL, or is not allowed there.
_STAYS = frozenset(map(word, ("AS", "VALUES", "MINUS")))


def hoist_exists(query: Query) -> Query:
    taken = set(_variables(query.items))
    fresh = (name for number in count(1) if (name := variable(str(number))) not in taken)
    return replace(query, pattern=_pattern(query.pattern, fresh))


def _pattern(group: Group, fresh: Iterator[Token], optional: bool = False) -> Group:
    if inner := subquery(group):
        return Group("{", replace(inner, pattern=_pattern(inner.pattern, fresh)).items)
    items: list[Item] = []
    at_end: list[Item] = []  # a filter sees its whole group
    for clause in clauses(group):
        if clause[:1] == (word("BIND"),):
            assignment = _expression(clause, items, fresh)
            items += assignment
        elif clause[:1] == (word("FILTER"),):
            # The filter of an OPTIONAL also sees the left side, which nothing else in its group does.
            items += clause if optional else _expression(clause, at_end, fresh)
        else:
            for item in clause:
                if isinstance(item, Group) and item.bracket == "{":
                    items.append(_pattern(item, fresh, optional=items[-1:] == [word("OPTIONAL")]))
                else:
                    items.append(item)
    return Group("{", (*items, *at_end))


def _expression(expression: Items, probes: list[Item], fresh: Iterator[Token]) -> Items:
    """The expression with a flag in place of each EXISTS. The patterns that set the flags are added to `probes`."""
    result: list[Item] = []
    for item in expression:
        if isinstance(item, Token) or (item.bracket == "{" and not _STAYS.isdisjoint(walk(item.items))):
            result.append(item)
        elif result[-1:] == [word("EXISTS")]:
            flag = next(fresh)
            probes += _probe(item, flag, fresh)
            test = word("BOUND"), Group("(", (flag,))
            if result[-2:-1] == [word("NOT")]:
                result[-2:] = [Group("(", (symbol("!"), *test))]
            else:
                result[-1:] = [Group("(", test)]
        else:
            result.append(Group(item.bracket, _expression(item.items, probes, fresh)))
    return tuple(result)


def _probe(pattern: Group, flag: Token, fresh: Iterator[Token]) -> Iterator[Item]:
    copies = dict(zip(_variables(pattern.items), fresh, strict=False))
    for original, copy in copies.items():
        yield from (word("BIND"), Group("(", (original, word("AS"), copy)))
    projection: Items = (*copies.values(), Group("(", (word("true"), word("AS"), flag)))
    body = _pattern(Group("{", _renamed(pattern.items, copies)), fresh)
    first = Query((word("SELECT"),), projection, body, (word("LIMIT"), Token(Kind.NUMBER, "1")))
    yield from (word("LATERAL"), Group("{", (word("OPTIONAL"), Group("{", first.items))))


def _variables(items: Items) -> list[Token]:
    return list(dict.fromkeys(item for item in walk(items) if isinstance(item, Token) and item.kind is Kind.VARIABLE))


def _renamed(items: Items, names: Mapping[Token, Token]) -> Items:
    return tuple(
        Group(item.bracket, _renamed(item.items, names)) if isinstance(item, Group) else names.get(item, item)
        for item in items
    )
