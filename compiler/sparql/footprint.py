"""Which triples a query can see, so that the rest need not be loaded."""

from ..rdf.terms import RDF, Term
from .syntax import Group, Item, Items, Query, Token, clauses, subquery, symbol, walk, word
from .tokens import Kind

_UNSPOKEN = (RDF.type, RDF.first, RDF.rest)  # `a`, and lists in brackets


def predicates_read(query: Query) -> set[Term] | None:
    """A superset of the predicates that the answer depends on, or None if it may depend on any."""
    if query.base or _sees_all(query.items, in_pattern=False):
        return None
    return {*_UNSPOKEN, *(item.text for item in walk(query.items) if isinstance(item, Token) and item.kind is Kind.IRI)}


def _sees_all(items: Items, in_pattern: bool) -> bool:
    if in_pattern and any(_is_wildcard(items, position) for position in range(len(items))):
        return True
    for group in items:
        if isinstance(group, Token):
            continue
        if subquery(group) or not (in_pattern or group.bracket == "{"):
            parts = [(group.items, False)]
        elif group.bracket == "[":
            parts = [((symbol(";"), *group.items), True)]
        else:
            parts = [(clause, clause[:1] not in ((word("FILTER"),), (word("BIND"),))) for clause in clauses(group)]
        if any(_sees_all(*part) for part in parts):
            return True
    return False


def _is_wildcard(items: Items, position: int) -> bool:
    match items[position]:
        case Token(Kind.SYMBOL, "!"):
            return True
        case Token(Kind.SYMBOL, "*" | "?"):
            # A path of length zero matches every node of the graph, unless a plain step comes before it.
            match items[max(position - 3, 0) : position]:
                case (Token(Kind.IRI) | Token(Kind.WORD, "a"), Token(Kind.SYMBOL, "/"), _):
                    return False
            return True
        case Token(Kind.VARIABLE) if 0 < position < len(items) - 1:
            before, after = items[position - 1], items[position + 1]
            return (before == symbol(";") or _is_node(before)) and _is_node(after)
        case _:
            return False


def _is_node(item: Item) -> bool:
    if isinstance(item, Group):
        return item.bracket != "{"
    return item.kind not in (Kind.WORD, Kind.SYMBOL) or item.text in ("true", "false")
