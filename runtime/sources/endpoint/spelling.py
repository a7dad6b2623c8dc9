"""Warns where a server's habit of respelling literals may have decided a verdict."""

from decimal import Decimal, InvalidOperation

from ....compiler.rdf.terms import XSD, Term, is_literal, split_literal
from ....compiler.shapes.footprint import expressions_in
from ....compiler.shapes.leaves import OneOf
from ....compiler.shapes.schema import Schema
from ....compiler.support.errors import Diagnostics
from ...database.protocol import Database, Graph

_TRUTH = {"true": "1", "false": "0"}


def warn_of_respelling(schema: Schema, database: Database, graph: Graph, diagnostics: Diagnostics) -> None:
    """Shapes compare the literals that they name as terms, so 1.50 in the shapes is not a server's 1.5."""
    named = {node for part in expressions_in(schema) if isinstance(part, OneOf) for node in part.nodes}
    by_value = {value: node for node in sorted(named) if (value := _value(node))}
    for datatype in sorted({datatype for datatype, _ in by_value}):
        suffix = database.dialect.text(f'"^^{datatype}')
        for (sent,) in database.fetch(
            f"SELECT DISTINCT o FROM {graph.triples} WHERE ends_with(o, {suffix}) ORDER BY o"
        ):
            if sent not in named and (value := _value(sent)) and value in by_value:
                ours, theirs = map(schema.prefixes.shorten, (by_value[value], sent))
                diagnostics.warn(
                    f"the shapes name {ours} and the endpoint has {theirs}, which is another term; "
                    "if the server has respelled it, spell it so in the shapes"
                )


def _value(term: Term) -> tuple[Term, Decimal] | None:
    if not is_literal(term):
        return None
    lexical, datatype, _ = split_literal(term)
    if datatype == XSD.string or not datatype.startswith(f"<{XSD.base}"):
        return None
    try:
        number = Decimal(_TRUTH.get(lexical, lexical))
    except InvalidOperation:
        return None
    return (datatype, number) if number.is_finite() else None
