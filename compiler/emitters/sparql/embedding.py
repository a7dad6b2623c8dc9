"""Makes a user's query a subquery of ours."""

from collections.abc import Callable, Mapping

from ...rdf.terms import Term
from ...shapes.leaves import Selected, Sparql
from ...sparql.prebinding import correlate
from ...sparql.syntax import Group, Item, Items, Token, parse_query, show, subquery, variable, walk, word
from ...sparql.tokens import Kind
from ..rdf_text import Inexpressible, portable
from .text import quoted


def embed(leaf: Sparql | Selected, outer: Mapping[str, str], fresh: Callable[[str], str]) -> str:
    """The query as a SELECT. `outer` gives our variables for some of its own; the rest get names that are new.

    Constants are pre-bound as SHACL defines it, by a VALUES table in each group.
    """
    query = parse_query(leaf.query)
    if query.base:
        raise Inexpressible("a query has a BASE, which a subquery cannot have")
    if "shapesGraph" in dict(leaf.bindings):
        raise Inexpressible("a query reads $shapesGraph, which the store does not hold")
    mentioned = set(walk(query.items))
    constants = {name: portable(value) for name, value in leaf.bindings if variable(name) in mentioned}
    tables = tuple(item for name, value in constants.items() for item in _table(name, value))
    renamed = {variable(name): Token(Kind.VARIABLE, ours) for name, ours in outer.items()}

    def rewrite(item: Item) -> Item:
        if isinstance(item, Group):
            takes_tables = item.bracket == "{" and not subquery(item)
            own = tuple(map(rewrite, item.items))
            return Group(item.bracket, (*map(rename, tables), *own) if takes_tables else own)
        return rename(item)

    def rename(item: Item) -> Item:
        if isinstance(item, Group):
            return item
        if item.kind in (Kind.VARIABLE, Kind.BLANK) and item not in renamed:
            name = fresh("v")
            renamed[item] = Token(item.kind, name if item.kind is Kind.VARIABLE else f"_:{name[1:]}")
        return Token(item.kind, quoted(item.text)) if item.kind is Kind.LITERAL else renamed.get(item, item)

    prebound = [*(outer if isinstance(leaf, Sparql) else ()), *constants]
    return show(map(rewrite, correlate(query, prebound).items))


def _table(name: str, value: Term) -> Items:
    return word("VALUES"), variable(name), Group("{", (Token(Kind.LITERAL, quoted(value)),))
