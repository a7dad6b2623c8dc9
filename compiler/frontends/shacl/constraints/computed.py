"""Reads the values that a property shape computes, and the shapes that sh:nodeByExpression does, as steps of paths."""

from collections.abc import Iterator, Sequence

from ....rdf.terms import Term, Triple, is_blank, is_iri
from ....shapes.expressions import All, Ref
from ....shapes.leaves import Derivation
from ....shapes.paths import SELF, Computed
from ....shapes.schema import Shape
from ..expression_syntax import named_shapes
from ..shapes_graph import ShapesGraph
from ..sparql.node_expressions import NodeExpressions
from ..sparql.node_lists import NO_VALUE, Nodes
from .checks import Check, Use, annotated, is_deactivated, reifiers_of


def computed_values(graph: ShapesGraph, shape: Shape, parameters: Sequence[Triple]) -> Computed:
    """Return the step to the shape's values: those of its path, and those of its sh:values and sh:defaultValue."""
    expressions = NodeExpressions(graph)
    values = expressions.value_nodes(shape.name, expressions.lists.path("$this", shape.path), parameters, "$this")
    return Computed(shape.path, _derivation(graph, expressions, values, parameters[0], shape))


def node_by_expression_checks(graph: ShapesGraph, shape: Shape, use: Triple) -> Iterator[Check]:
    """Yield a check for each shape that the expression may give, which applies to the values that it gives it for."""
    if is_deactivated(graph, reifiers := reifiers_of(graph, [use])):
        return
    tests: dict[Term, Ref | All] = {}
    if is_blank(use[2]):
        expressions = NodeExpressions(graph, shape=shape.name if shape.path == SELF else None)
        picked = expressions.nodes(use, expressions.scope)
        shapes = [name for name in named_shapes(graph) if picked.possible is None or name in picked.possible]
        if not shapes and picked.possible != ():
            raise graph.error(use, "has a node expression that can give no shape of the shapes graph")
        known = expressions.lists.assigned(f"IF({picked.value} IN ({', '.join(shapes)}), {picked.value}, {NO_VALUE})")
        checked = Nodes(f"{picked.pattern} {known.pattern}", known.value, is_set=True)
        derivation = _derivation(graph, expressions, checked, use, shape)
        tests.update((name, All(Computed(SELF, derivation, name), Ref(name))) for name in shapes)
    elif is_iri(use[2]) and graph.about(use[2]):
        tests[use[2]] = Ref(use[2])
    else:
        raise graph.wrong_value(use, "a shape of the shapes graph, or a node expression")
    for name, test in tests.items():
        check = Use(graph, use, shape.value_path).each_value(test, [name])
        yield annotated(graph, Check(check.body, check.blame, (name,), check.component, source=name), reifiers)


def _derivation(
    graph: ShapesGraph, expressions: NodeExpressions, nodes: Nodes, use: Triple, shape: Shape
) -> Derivation:
    query = expressions.lists.query(expressions.lists.members(nodes))
    functions = expressions.functions_of(query, use)
    return Derivation(
        shape.name, query, functions, f"{graph.short(use[1])} of {shape.label}", graph.file_of(use), shape.label
    )
