"""What the emitters of shapes have in common: a query must be one that a front end would accept."""

from ..shapes.leaves import Sparql
from ..sparql.algebra import Form
from ..sparql.errors import QueryError
from ..sparql.parser import parse_query
from ..sparql.wellformed import checked_query
from .rdf_text import Inexpressible


def refuse_unreadable(test: Sparql) -> None:
    """The user's own queries read back. Those that the compiler made from an sh:expression may not."""
    if any(function.filter for function in test.functions):
        raise Inexpressible("an sh:expression has an sh:filterShape, which no query can call")
    try:
        checked_query(test.query, ("this", "value") if parse_query(test.query).form is Form.ASK else ("this",))
    except QueryError as cause:
        raise Inexpressible(f"the query for an sh:expression {cause}") from None
