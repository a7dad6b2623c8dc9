"""Reads the targets of SHACL Core."""

from collections.abc import Collection, Iterator

from ...rdf.terms import OWL, RDFS, SH, Term, is_iri
from ...shapes.leaves import InstanceOf, NodeSet, ObjectsOf, OneOf, SubjectsOf
from .graph import ShapesGraph
from .pyshacl_habits import undeclared_class_shapes

TARGET_PREDICATES = (SH.targetClass, SH.targetNode, SH.targetSubjectsOf, SH.targetObjectsOf, SH.target)


def class_shapes(graph: ShapesGraph) -> set[Term]:
    """The shapes that target their own instances. OWL makes owl:Class a subclass of rdfs:Class."""
    classes = graph.instances(RDFS.Class, OWL.Class)
    declared = {
        shape for shape in graph.instances(SH.NodeShape, SH.PropertyShape) if shape in classes and is_iri(shape)
    }
    return declared | undeclared_class_shapes(graph) if graph.as_pyshacl else declared


def core_targets(graph: ShapesGraph, shape: Term, classes: Collection[Term]) -> Iterator[NodeSet]:
    """The sets of nodes that the shape targets. `classes` is what `class_shapes` gives."""
    if shape in classes:
        yield InstanceOf(shape)
    if nodes := graph.values(shape, SH.targetNode):
        yield OneOf(tuple(nodes))
    for triple in graph.each(shape, SH.targetClass):
        yield InstanceOf(graph.cls(triple))
    for triple in graph.each(shape, SH.targetSubjectsOf):
        yield SubjectsOf(graph.iri(triple))
    for triple in graph.each(shape, SH.targetObjectsOf):
        yield ObjectsOf(graph.iri(triple))
