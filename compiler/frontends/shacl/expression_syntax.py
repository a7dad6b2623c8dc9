"""Tells where a shapes graph has node expressions, and which functions it defines, without reading any SPARQL."""

from collections import defaultdict

from ...rdf.terms import RDF, SH, Namespace, Term, Triple, is_blank, is_iri
from ...support.graphs import reachable
from ...support.memo import memoized
from .shapes_graph import SHAPE_TYPES, ShapesGraph

SHNEX = Namespace("http://www.w3.org/ns/shacl-node-expr#")
SPARQL = Namespace("http://www.w3.org/ns/sparql#")

EXPRESSION_NAMESPACES = (f"<{SH.base}", f"<{SHNEX.base}", f"<{SPARQL.base}")
_NAME_CLASSES = (SH["class"], SH.targetClass, SH.targetNode, SH.hasValue, SHNEX.instancesOf)


def is_node_expression(graph: ShapesGraph, node: Term) -> bool:
    """Return whether the node is a blank node that describes values to compute, and so does not stand for itself.

    A list and an empty node mean something in SHACL 1.0 too, so they count only with --shacl-version 1.2.
    """
    if not is_blank(node):
        return False
    about = graph.about(node)
    if graph.as_shacl12 and (not about or graph.is_list(node)):
        return True
    functions = list_functions(graph) | key_parameters(graph) if about else {}
    return any(predicate.startswith(EXPRESSION_NAMESPACES) or predicate in functions for predicate in about)


def refuse_expression(graph: ShapesGraph, use: Triple) -> None:
    """Raise an error if the value of a parameter that takes no expression is one, and would pass for a plain node."""
    about = graph.about(use[2])
    is_query = SH.select in about or SH.sparqlExpr in about
    calls = (list_functions(graph).keys() | key_parameters(graph)) & about.keys()
    if is_query or calls or any(predicate.startswith(EXPRESSION_NAMESPACES[1:]) for predicate in about):
        raise graph.error(use, "takes no node expression; use sh:expression, sh:nodeByExpression or sh:targetNode")


def computing_parameters(graph: ShapesGraph, shape: Term) -> list[Triple]:
    """Return the shape's triples of sh:values and sh:defaultValue that add to its values.

    In SHACL 1.0 a constant default is a hint for forms.
    """
    defaults = graph.each(shape, SH.defaultValue)
    counted = (use for use in defaults if graph.as_shacl12 or is_node_expression(graph, use[2]))
    return [*graph.each(shape, SH["values"]), *counted]


def may_test_shapes(graph: ShapesGraph) -> bool:
    """Return whether the graph has any query or expression that could test nodes against a shape."""
    keys = (SH.expression, SH.select, SH.ask, SH.sparqlExpr, SH.filterShape)
    return any(predicate in keys or predicate.startswith(f"<{SHNEX.base}") for predicate in graph.predicates)


@memoized
def list_functions(graph: ShapesGraph) -> dict[Term, Term]:
    """Map the predicate of each list parameter function that the graph defines to that function, which is itself."""
    declared = graph.instances(SH.ListParameterExpressionFunction)
    return {name: name for name in declared if graph.values(name, SH.bodyExpression)}


@memoized
def key_parameters(graph: ShapesGraph) -> dict[Term, Term]:
    """Map each key parameter of the named parameter functions that the graph defines to its function."""
    found: dict[Term, Term] = {}
    for name in graph.instances(SH.NamedParameterExpressionFunction):
        for parameter in graph.values(name, SH.parameter) if graph.values(name, SH.bodyExpression) else ():
            for use in graph.each(parameter, SH.path) if graph.flag(parameter, SH.keyParameter) else ():
                if found.setdefault(graph.iri(use), name) != name:
                    raise graph.error(use, f"makes {graph.short(use[2])} the key parameter of two functions")
    return found


def named_shapes(graph: ShapesGraph, not_using: Term | None = None) -> tuple[Term, ...]:
    """Return the shapes that an expression may give: those with an IRI, less any that depend on `not_using`."""
    declared, users = graph.instances(*SHAPE_TYPES), defaultdict(list)
    for subject, predicate, value in graph.triples if not_using else ():
        users[predicate].append(subject)  # as it may be a function
        if is_blank(value) or predicate == RDF.first or (is_iri(value) and predicate not in (RDF.type, *_NAME_CLASSES)):
            users[value].append(subject)
    excluded = reachable([not_using], users.__getitem__) if not_using else {}
    return tuple(
        node
        for node in graph.subjects
        if is_iri(node) and node not in excluded and (node in declared or _has_constraints(graph, node))
    )


def _has_constraints(graph: ShapesGraph, node: Term) -> bool:
    from .constraints.core import CORE_PARAMETERS  # it reads targets, which may be expressions

    beyond_core = (SH.sparql, SH.expression, SH.nodeByExpression)
    return any(predicate in CORE_PARAMETERS or predicate in beyond_core for predicate in graph.about(node))
