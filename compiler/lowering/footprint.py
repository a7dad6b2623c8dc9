"""Which triples a schema can see, its queries included."""

from ..rdf.terms import Term
from ..rules.inputs import Quads
from ..shapes.footprint import core_predicates, expressions_in
from ..shapes.leaves import Selected, Sparql
from ..shapes.schema import Schema, per_schema


@per_schema
def queries_in(schema: Schema) -> list[Sparql | Selected]:
    return [part for part in expressions_in(schema) if isinstance(part, Sparql | Selected)]


@per_schema
def predicates_read(schema: Schema) -> frozenset[Term] | None:
    """The predicates that the rules and targets read, or None if that may be any."""
    found = core_predicates(schema)
    for query in queries_in(schema):
        from .queries.footprint import predicates_of

        if found is None or (own := predicates_of(query)) is None:
            return None
        found |= own
    return found


@per_schema
def queries_on_named_graphs(schema: Schema) -> list[Sparql | Selected]:
    """Those that use GRAPH on the data."""

    def reads_graphs(query: Sparql | Selected) -> bool:
        from .queries.footprint import graph_inputs

        texts = (query.query, *(function.query for function in query.functions))
        may = any("GRAPH" in text.upper() for text in texts) or any(function.filter for function in query.functions)
        return may and Quads() in graph_inputs(query)

    return list(filter(reads_graphs, queries_in(schema)))
