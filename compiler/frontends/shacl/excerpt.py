"""Cuts the definitions of some shapes out of a shapes graph."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from ...rdf.terms import OWL, RDF, RDFS, SH, XSD, Document, Term, Triple, is_blank
from ...shapes.schema import ENTAILMENTS
from ...support.errors import Diagnostics, ShaclcError
from ...support.graphs import reachable
from .constraints.checks import reifiers_of
from .constraints.sparql import Component, read_components
from .discovery import TAKES_SHAPE, nested_shapes
from .expression_syntax import EXPRESSION_NAMESPACES, SHNEX, computing_parameters, key_parameters, list_functions
from .shapes_graph import CLASS_TYPES, SHAPE_TYPES, IllFormed, ShapesGraph
from .sparql.executables import GRAPH_TYPES, variables_in
from .sparql.parameters import read_parameters
from .targets import TARGET_PREDICATES

_LEFT_OUT = frozenset((*TARGET_PREDICATES, SH.rule))
_QUERIES = (SH.select, SH.ask, SH.sparqlExpr)
_STRUCTURE = frozenset(
    (RDF.first, RDF.rest, RDF.reifies, RDF.type, OWL.imports, OWL.versionIRI, RDFS.label, RDFS.comment)
)
# The predicates whose values are parts of a definition even when they have names.
_LINKS = frozenset(
    (
        *TAKES_SHAPE,
        *(SH.filterShape, SH.sparql, SH.resultAnnotation, SH.prefixes, OWL.imports, SH.declare),
        *(SHNEX[name] for name in ("filterShape", "findFirst", "matchAll", "nodesMatching")),
        *(SH.parameter, SH.validator, SH.nodeValidator, SH.propertyValidator),
    )
)


def shape_triples(documents: Sequence[Document], shape_names: Iterable[Term], as_shacl12: bool = False) -> list[Triple]:
    """Return the triples that define these shapes and all that they need, in file order, without any target."""
    graph = ShapesGraph(documents, Diagnostics(), as_shacl12=as_shacl12)
    components = read_components(graph)
    parameters = {parameter.predicate for component in components for parameter in component.parameters}
    named = dict.fromkeys(key_parameters(graph).values())
    functions = graph.instances(SH.SPARQLFunction) | dict.fromkeys(list_functions(graph)) | named
    parameters.update(each.predicate for function in named for each in read_parameters(graph, function))
    nodes = reachable(shape_names, lambda node: _needed_by(graph, node, components, functions))

    queries = [triple for form in (SH.select, SH.ask) for triple in graph.using(form) if triple[0] in nodes]
    whole = any(_reads_shapes_graph(graph, query) for query in queries)
    definition_classes = set(graph.subclasses(SH.ConstraintComponent, SH.SPARQLFunction))
    metaclasses = set(graph.subclasses(*CLASS_TYPES))
    declared_shapes = graph.instances(*SHAPE_TYPES)

    def wanted(subject: Term, predicate: Term, value: Term) -> bool:
        makes_a_target = predicate == RDF.type and value in metaclasses and subject in declared_shapes
        asks_for_rules = predicate == SH.entailment and value not in ENTAILMENTS
        if makes_a_target or asks_for_rules or predicate in _LEFT_OUT:
            return False
        if whole or (predicate == RDFS.subClassOf and value in definition_classes):
            return True
        defines = predicate.startswith(EXPRESSION_NAMESPACES) or predicate in _STRUCTURE or predicate in parameters
        calls = predicate in functions or (predicate.startswith(f"<{XSD.base}") and graph.is_list(value))
        return (defines or calls) and subject in nodes

    return [triple for triple in graph.triples if wanted(*triple)]


def _reads_shapes_graph(graph: ShapesGraph, query: Triple) -> bool:
    try:
        return "shapesGraph" in variables_in(graph, query)
    except IllFormed:  # no node reaches it, or it is skipped
        return False


def _needed_by(
    graph: ShapesGraph, node: Term, components: Sequence[Component], functions: Iterable[Term]
) -> Iterator[Term]:
    """Yield the nodes whose triples are part of this node's definition."""
    yield from (shape for shape, _ in nested_shapes(graph, node))
    for predicate, values in graph.about(node).items():
        if predicate not in _LEFT_OUT and predicate != RDFS.subClassOf:
            yield from reifiers_of(graph, graph.each(node, predicate))
            yield from (value for value in values if predicate in _LINKS or is_blank(value) or graph.is_list(value))
    if (
        not graph.about(node)
        .keys()
        .isdisjoint((SH.select, SH.ask, SH.expression, SH.values, SH.defaultValue, SH.nodeByExpression))
    ):
        yield from functions  # which of them a query calls is known only once it has been read for its shape
    for predicate in graph.values(node, SHNEX.pathValues):
        if any(computing_parameters(graph, shape) for shape in graph.holders(SH.path, predicate)):
            raise ShaclcError(
                "--shapes-out: shnex:pathValues of a computed property depends on targets that a slice replaces"
            )
    yield from graph.holders(OWL.versionIRI, node)
    if not graph.values(node, SH.prefixes) and not graph.about(node).keys().isdisjoint(_QUERIES):
        yield from (holder for holder in graph.instances(*GRAPH_TYPES) if graph.values(holder, SH.declare))
    with suppress(IllFormed):
        if graph.flag(node, SH.qualifiedValueShapesDisjoint):
            yield from graph.holders(SH.property, node)  # its parents say which shapes are its siblings
    yield from (component.name for component in components if component.used_by(graph, node))
