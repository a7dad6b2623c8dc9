"""Reads the targets of a shape."""

from collections.abc import Iterator, Mapping

from ...rdf.terms import RDF, SH, Namespace, Term, Triple, is_blank, is_iri
from ...shapes import paths
from ...shapes.expressions import And, AtLeast, Expression, Or, Ref
from ...shapes.leaves import AllNodes, InstanceOf, NodeSet, ObjectsOf, OneOf, Selected, SubjectsOf
from ...shapes.schema import Shape
from .expression_syntax import SHNEX, is_node_expression, refuse_expression
from .shapes_graph import ShapesGraph, Unsupported, or_unsupported
from .sparql.parameters import bind_parameters, has_mandatory, read_parameters

TARGET_PREDICATES = (SH.targetClass, SH.targetNode, SH.targetSubjectsOf, SH.targetObjectsOf, SH.target, SH.targetWhere)

_DEEPEST_SEARCH = 12

# Validators have these targets of DASH built in, so shapes use them without importing their definitions.
_DASH = Namespace("http://datashapes.org/dash#")
_BUILT_IN_TARGETS = {
    **dict.fromkeys((_DASH.AllSubjects, _DASH.AllSubjectsTarget), "SELECT DISTINCT ?this WHERE { ?this ?p ?o }"),
    **dict.fromkeys((_DASH.AllObjects, _DASH.AllObjectsTarget), "SELECT DISTINCT ?this WHERE { ?s ?p ?this }"),
}


def target_nodes(graph: ShapesGraph, shape: Shape) -> Iterator[NodeSet | Unsupported]:
    """Yield the sets of nodes that the shape targets, other than by sh:targetWhere and by sh:shape in the data."""
    name = shape.name
    if name in graph.class_shapes:
        yield InstanceOf(name)
    computed = {triple[2]: triple for triple in graph.each(name, SH.targetNode) if is_node_expression(graph, triple[2])}
    if nodes := tuple(node for node in graph.values(name, SH.targetNode) if node not in computed):
        yield OneOf(nodes)
    for triple in computed.values():
        yield from or_unsupported(triple, _computed_target(graph, shape, triple))
    for predicate in SH.targetClass, SH.targetSubjectsOf, SH.targetObjectsOf:
        for triple in graph.each(name, predicate):
            yield from or_unsupported(triple, _core_target(graph, triple))
    for triple in graph.each(name, SH.target):
        yield from or_unsupported(triple, _sparql_targets(graph, shape, triple))


def _core_target(graph: ShapesGraph, triple: Triple) -> Iterator[NodeSet]:
    if triple[1] == SH.targetClass:
        if is_blank(triple[2]):
            refuse_expression(graph, triple)
        yield InstanceOf(graph.cls(triple))
    else:
        yield (SubjectsOf if triple[1] == SH.targetSubjectsOf else ObjectsOf)(graph.iri(triple))


def _computed_target(graph: ShapesGraph, shape: Shape, use: Triple) -> Iterator[NodeSet]:
    """Yield the nodes of an expression, whose focus node is the shape."""
    from .sparql.node_expressions import NodeExpressions

    about = graph.about(use[2])
    if (
        list(about) == [SHNEX.instancesOf]
        and all(map(is_iri, classes := about[SHNEX.instancesOf]))
        and len(classes) == 1
    ):
        yield InstanceOf(classes[0])  # which can be tested at one node, without listing the others
        return
    bindings = (("shape", shape.name),) if is_blank(shape.name) else ()
    expressions = NodeExpressions(graph, "$shape" if bindings else shape.name)
    nodes = expressions.lists.required(expressions.nodes(use, expressions.scope), expressions.scope.focus)
    query = f"SELECT DISTINCT ?this {{ {nodes.pattern} BIND ({nodes.value} AS ?this) }}"
    yield Selected(query, bindings, graph.file_of(use), shape.label, expressions.functions_of(query, use, bindings))


def _sparql_targets(graph: ShapesGraph, shape: Shape, use: Triple) -> Iterator[Selected | Unsupported]:
    from .sparql.executables import read_query
    from .sparql.functions import functions_called  # most shapes have no query, and need not wait for its parser

    target = graph.resource(use)
    owners = (target, *graph.values(target, RDF.type))
    if not (query := next(filter(None, (graph.optional(owner, SH.select) for owner in owners)), None)):
        built_in = [_BUILT_IN_TARGETS[owner] for owner in owners if owner in _BUILT_IN_TARGETS]
        yield from (Selected(text, (), graph.file_of(use), shape.label) for text in built_in)
        if not built_in:
            yield Unsupported(use, "neither the target nor its type has an sh:select")
        return
    parameters = read_parameters(graph, query[0])
    if not has_mandatory(graph, target, parameters):
        graph.warn(use, f"selects nothing: it lacks a parameter of {graph.short(query[0])}")
        return
    for bindings in bind_parameters(graph, target, parameters):
        text = read_query(graph, query, tuple(dict(bindings)))
        yield Selected(text, bindings, graph.file_of(query), shape.label, functions_called(graph, text, bindings))


def declared_nodes(graph: ShapesGraph, shape: Term) -> list[NodeSet] | None:
    """Return the sets that `target_nodes` gives, or None if one of the shape's targets cannot be evaluated."""
    parts = dict.fromkeys(target_nodes(graph, Shape(shape, graph.short(shape))))
    known = [part for part in parts if not isinstance(part, Unsupported)]
    return known if len(known) == len(parts) else None


def candidates(shape: Term, bodies: Mapping[Term, Expression]) -> list[NodeSet]:
    """Return sets that together hold every node that conforms to the shape, so that sh:targetWhere tries few others."""
    known: dict[Term, list[NodeSet] | None] = {}

    def cover(expression: Expression, depth: int) -> list[NodeSet] | None:
        match expression:
            case InstanceOf():
                return [expression]
            case AtLeast(count, path) if count:
                return _starts(paths.push_inverses(path))
            case Ref(name) if depth:
                if name not in known:
                    known[name] = None  # on a cycle, the shape says nothing of itself
                    known[name] = cover(bodies[name], depth - 1)
                return known[name]
            case And(parts):
                covers = filter(None, (cover(part, depth) for part in parts))
                return min(covers, key=lambda sets: not isinstance(sets[0], InstanceOf), default=None)
            case Or(parts):
                return _union([cover(part, depth) for part in parts])
        return None

    return cover(Ref(shape), _DEEPEST_SEARCH) or [AllNodes()]


def _starts(path: paths.Path) -> list[NodeSet] | None:
    """Return sets that together hold every node from which the path leads anywhere, or None if none are known."""
    match path:
        case paths.Predicate(predicate):
            return [SubjectsOf(predicate)]
        case paths.Inverse(paths.Predicate(predicate)):
            return [ObjectsOf(predicate)]
        case paths.Sequence((first, *_)) | paths.OneOrMore(first):
            return _starts(first)
        case paths.Alternative(parts):
            return _union(list(map(_starts, parts)))
    return None


def _union(covers: list[list[NodeSet] | None]) -> list[NodeSet] | None:
    return list(dict.fromkeys(nodes for sets in covers for nodes in sets or ())) if all(covers) else None
