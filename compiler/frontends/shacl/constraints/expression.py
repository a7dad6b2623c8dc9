"""sh:expression, as the ASK validator that does the same."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from ....rdf.terms import SH, Term, is_blank
from ....shapes.expressions import Ref, subexpressions
from ....shapes.leaves import FilterShape, Selected, Sparql
from ....shapes.schema import Blame, Defect, Rule, Schema, Shape
from ....sparql.errors import QueryError
from ....sparql.parser import parse_query
from ....support.errors import Location
from ....support.graphs import reachable
from ..graph import ShapesGraph
from ..sparql.node_expressions import NodeExpressions
from .annotations import annotated, is_deactivated, reifiers_of
from .checks import Check


def expression_checks(graph: ShapesGraph, shape: Shape) -> Iterator[Check]:
    for use in graph.each(shape.name, SH.expression):
        if is_deactivated(graph, reifiers := reifiers_of(graph, [use])):
            continue
        expressions = NodeExpressions(graph, focus="$value")
        query, node = f"ASK {{ FILTER ({expressions.is_true(use)}) }}", use[2]
        try:
            parse_query(query)
        except QueryError as cause:
            raise graph.error(use, f"has a node expression that {cause}") from None
        messages = (graph.messages(node) if is_blank(node) else ()) or shape.messages
        functions = tuple(expressions.functions.values())
        test = Sparql(
            query, shape.path, (), messages, graph.file_of(use), shape.label, (), functions, is_generated=True
        )
        yield annotated(graph, Check(test, Blame.OFFENCES, (), SH.ExpressionConstraintComponent, node), reifiers)


def with_filter_shapes(schema: Schema) -> Schema:
    """Tell each sh:filterShape and tosh:hasShape the shapes. One that depends on its own caller has no meaning."""
    below: dict[Term, list[Term]] = defaultdict(list)
    uses: list[tuple[Rule, FilterShape, Sparql]] = []
    for rule in schema.rules:
        for part in subexpressions(rule.body):
            if isinstance(part, Ref):
                below[rule.head].append(part.name)
            elif isinstance(part, Sparql):
                tests = [function.filter for function in part.functions if function.filter]
                below[rule.head] += (test.shape for test in tests)
                uses += ((rule, test, part) for test in tests)
    cyclic = [(rule.owner, by) for rule, test, by in uses if rule.head in reachable([test.shape], below.__getitem__)]
    schema = replace(schema, defects=(*schema.defects, *(_defect(schema, *each) for each in cyclic)))
    selections = (target.nodes for target in schema.targets if isinstance(target.nodes, Selected))
    in_targets = (function.filter for query in selections for function in query.functions if function.filter)
    for test in (*(test for _, test, _ in uses), *in_targets):
        test.schema = schema
    return schema


def _defect(schema: Schema, shape: Term, caller: Sparql) -> Defect:
    label = schema.shapes[shape].label
    if any(function.picks_filter for function in caller.functions):
        cause = f"a query of {label} calls tosh:hasShape with a shape that depends on that query in turn"
    else:
        cause = f"sh:expression of {label} has an sh:filterShape that depends on it in turn"
    return Defect(shape, cause, f"{cause}, so it is left out", caller.at or Location("the shapes"))
