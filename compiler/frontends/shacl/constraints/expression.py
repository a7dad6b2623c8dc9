"""Reads sh:expression as an ASK validator, and links the queries that test shapes to the finished schema."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from ....rdf.terms import SH, Term, Triple, is_blank
from ....shapes.expressions import Ref, subexpressions
from ....shapes.leaves import Derivation, FilterShape, Selected, Sparql
from ....shapes.parts import AnyQuery, own_queries
from ....shapes.schema import Blame, Defect, Rule, Schema, Shape, without_constraints
from ....sparql.algebra import QueryError
from ....sparql.parser import parse_query
from ....support.errors import Location
from ....support.graphs import reachable
from ..shapes_graph import ShapesGraph, Unsupported, or_unsupported
from ..sparql.node_expressions import NodeExpressions
from .checks import Check, annotated, is_deactivated, reifiers_of


def expression_checks(graph: ShapesGraph, shape: Shape) -> Iterator[Check | Unsupported]:
    """Yield a check for each sh:expression of the shape."""
    for use in graph.each(shape.name, SH.expression):
        yield from or_unsupported(use, _checks(graph, shape, use))


def _checks(graph: ShapesGraph, shape: Shape, use: Triple) -> Iterator[Check]:
    if is_deactivated(graph, reifiers := reifiers_of(graph, [use])):
        return
    expressions = NodeExpressions(graph, value="$value", shape=shape.name)
    query, node = f"ASK {{ FILTER ({expressions.is_true(use)}) }}", use[2]
    try:
        parse_query(query)
    except QueryError as cause:
        raise graph.error(use, f"has a node expression that {cause}") from None
    messages = (graph.messages(node) if is_blank(node) else ()) or shape.messages
    functions = tuple(expressions.functions.values())
    test = Sparql(
        query, shape.value_path, (), messages, graph.file_of(use), shape.label, (), functions, is_generated=True
    )
    yield annotated(graph, Check(test, Blame.VIOLATIONS, (), SH.ExpressionConstraintComponent, node), reifiers)


def with_filter_shapes(schema: Schema) -> Schema:
    """Give each sh:filterShape and tosh:hasShape the schema to test against, and return that schema.

    A constraint is defective if the shape that it tests depends on that constraint in turn, or on another defect.
    """
    below: dict[Term, list[Term]] = defaultdict(list)
    uses: list[tuple[Rule, FilterShape, AnyQuery]] = []
    for rule in schema.rules:
        for part in subexpressions(rule.body):
            if isinstance(part, Ref):
                below[rule.head].append(part.name)
            for query in own_queries(part):
                tests = [function.filter for function in query.functions if function.filter]
                below[rule.head] += (test.shape for test in tests)
                uses += ((rule, test, query) for test in tests)
    cyclic = [(rule, by) for rule, test, by in uses if rule.head in reachable([test.shape], below.__getitem__)]
    defects = {rule.head: _cycle_defect(schema, rule.owner, by) for rule, by in cyclic}
    defective = {defect.rule: defect for defect in schema.defects if defect.rule} | defects
    for rule, test, _ in uses if defective else ():
        for name in filter(defective.__contains__, reachable([test.shape], below.__getitem__)):
            error = f"{defective[name].error}, and a query of {schema.shapes[rule.owner].label} depends on that"
            defects.setdefault(rule.head, replace(defective[name], shape=rule.owner, helper=None, error=error))
    schema = without_constraints(schema, defects)
    selections = (target.nodes for target in schema.targets if isinstance(target.nodes, Selected))
    in_targets = (function.filter for query in selections for function in query.functions if function.filter)
    for test in (*(test for _, test, _ in uses), *in_targets):
        test.schema = schema
    return schema


def _cycle_defect(schema: Schema, shape: Term, caller: AnyQuery) -> Defect:
    label = schema.shapes[shape].label
    if any(function.picks_filter for function in caller.functions):
        cause = f"a query of {label} calls tosh:hasShape with a shape that depends on that query in turn"
    elif isinstance(caller, Derivation):
        cause = f"{caller.about} tests nodes against a shape that depends on it in turn"
    else:
        cause = f"sh:expression of {label} has an sh:filterShape that depends on it in turn"
    return Defect(shape, cause, f"{cause}, so it is left out", caller.at or Location("the shapes"))
