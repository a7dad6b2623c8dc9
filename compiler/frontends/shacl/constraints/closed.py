"""sh:closed, by the shape's own properties or by the types of each value."""

from weakref import WeakKeyDictionary

from ....rdf.terms import RDF, RDFS, SH, Term, is_iri
from ....shapes.leaves import Closed, ClosedByTypes
from ....shapes.schema import Blame
from ....support.graphs import reachable
from ..graph import CLASS_TYPES, ShapesGraph
from ..pyshacl_habits import IGNORED_TYPES
from .checks import Check, Use

# All the shapes of a graph share one table, which may be large.
_TABLES: WeakKeyDictionary[ShapesGraph, frozenset[tuple[Term, Term]]] = WeakKeyDictionary()


def closed(use: Use) -> Check | None:
    """The check for a value of sh:closed, unless that is false."""
    graph = use.graph
    graph.optional(use.shape, SH.closed)
    by_types = use.triple[2] == SH.ByTypes
    if not by_types and not graph.flag(use.shape, SH.closed):
        return None
    ignored = [
        predicate
        for triple in graph.each(use.shape, SH.ignoredProperties)
        for predicate in graph.members_that(triple, is_iri, "IRIs")
    ]
    allowed = tuple(dict.fromkeys((*([RDF.type] if by_types else _properties(graph, use.shape)), *ignored)))
    if not by_types:
        return use.each_value(Closed(allowed, IGNORED_TYPES if graph.as_pyshacl else ()), blame=Blame.OFFENCES)
    if graph not in _TABLES:
        _TABLES[graph] = _properties_by_type(graph)
    return use.each_value(ClosedByTypes(allowed, _TABLES[graph]), blame=Blame.OFFENCES)


def _properties(graph: ShapesGraph, shape: Term) -> list[Term]:
    return [path for inner in graph.values(shape, SH.property) for path in graph.values(inner, SH.path) if is_iri(path)]


def _properties_by_type(graph: ShapesGraph) -> frozenset[tuple[Term, Term]]:
    """Each possible type with each predicate that it allows, by section 7.9.1 of SHACL 1.2 Core."""
    classes, node_shapes = graph.instances(*CLASS_TYPES), graph.instances(SH.NodeShape, SH.ShapeClass)
    own = {node: _properties(graph, node) for node in graph.subjects}

    def inherits_from(node: Term) -> list[Term]:
        above = [*graph.values(node, RDFS.subClassOf), *graph.holders(SH.targetClass, node)] if node in classes else []
        return [*above, *graph.values(node, SH.node)] if node in node_shapes else above

    return frozenset(
        (cls, predicate)
        for cls in graph.subjects
        if is_iri(cls) or cls in classes
        for source in reachable([cls], inherits_from)
        for predicate in own.get(source, ())
    )
