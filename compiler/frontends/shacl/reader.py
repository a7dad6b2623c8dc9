"""Turns a SHACL shapes graph into the shape IR."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cache

from ...rdf.document import Document
from ...rdf.terms import OWL, RDFS, SH, Term, is_blank, is_iri, local_name
from ...shapes.expressions import Ref, references
from ...shapes.leaves import InstanceOf, NodeSet, ObjectsOf, OneOf, SubjectsOf
from ...shapes.paths import SELF, Path
from ...shapes.schema import Constraint, Rule, Schema, Shape, Target
from ...support.errors import Diagnostics
from ...support.names import Names, helper_names
from .core import CORE_PARAMETERS, Check, all_of, core_checks
from .discovery import TARGET_PREDICATES, Nesting, find_shapes, label_shapes
from .graph import ShapesGraph
from .paths import read_path
from .sparql import Component, Unsupported, read_components, sparql_checks, sparql_targets
from .vocabulary import check_vocabulary

_FOREIGN = {SH.js: "JavaScript is not run", SH.expression: "node expressions are not supported"}
_NAMESPACE = re.compile(r"<[^>]*[#/]|[\w.-]*:")
_LONGEST_STEM = 40


def read_shacl(documents: Sequence[Document], diagnostics: Diagnostics) -> Schema:
    """Read the union of the documents as one shapes graph."""
    graph = ShapesGraph(documents, diagnostics)
    components = read_components(graph)
    user_parameters = {parameter.predicate for component in components for parameter in component.parameters}
    check_vocabulary(graph, user_parameters)
    nesting = find_shapes(graph, {*CORE_PARAMETERS, SH.sparql, *_FOREIGN, *user_parameters})
    _warn_of_undefined(graph, nesting)
    paths = {name: _path(graph, name) for name in nesting}
    labels = label_shapes(graph, nesting, paths)
    class_shapes = _class_shapes(graph)
    _warn_of_undeclared(graph, nesting, class_shapes)
    helpers = helper_names(term for triple in graph.triples for term in triple[::2] if is_blank(term))

    rules: list[Rule] = []
    targets: list[Target] = []
    shapes: dict[Term, Shape] = {}
    unsupported: list[Unsupported] = []
    for name, path in paths.items():
        shape = Shape(name, labels[name], (), path, _severity(graph, name), graph.messages(name))
        parts = [] if graph.flag(name, SH.deactivated) else list(_parts(graph, shape, components, class_shapes))
        shapes[name], own_rules = _define(shape, [part for part in parts if isinstance(part, Check)], helpers)
        rules += own_rules
        targets += dict.fromkeys(Target(name, part) for part in parts if isinstance(part, NodeSet))
        unsupported += [part for part in parts if isinstance(part, Unsupported)]
    schema = Schema(tuple(rules), tuple(targets), shapes, graph.prefixes)
    _report_unsupported(graph, schema, unsupported)
    return schema


def _parts(
    graph: ShapesGraph, shape: Shape, components: Sequence[Component], class_shapes: Collection[Term]
) -> Iterator[Check | NodeSet | Unsupported]:
    yield from core_checks(graph, shape.name, shape.path)
    yield from sparql_checks(graph, shape, components)
    for predicate, cause in _FOREIGN.items():
        yield from (Unsupported(triple, cause) for triple in graph.each(shape.name, predicate))
    if shape.name in class_shapes:
        yield InstanceOf(shape.name)
    yield from _core_targets(graph, shape.name)
    yield from sparql_targets(graph, shape)


def _define(shape: Shape, checks: Sequence[Check], helpers: Names) -> tuple[Shape, list[Rule]]:
    """The shape with its constraints, and the rules for both."""
    stem = _NAMESPACE.sub("", shape.label)[-_LONGEST_STEM:]
    named = {helpers.fresh(f"{stem}_{_component_hint(check.component)}"): check for check in checks}
    constraints = tuple(Constraint(head, c.component, c.blame, c.arguments, c.source) for head, c in named.items())
    rules = [Rule(shape.name, all_of(tuple(map(Ref, named))), shape.name)]
    rules += [Rule(head, check.body, shape.name) for head, check in named.items()]
    return replace(shape, constraints=constraints), rules


@cache
def _component_hint(component: Term) -> str:
    name = local_name(component).removesuffix("ConstraintComponent")
    return name.lower() if name.isupper() else name[:1].lower() + name[1:]


def _path(graph: ShapesGraph, shape: Term) -> Path:
    triple = graph.optional(shape, SH.path)
    return read_path(graph, triple) if triple else SELF


def _severity(graph: ShapesGraph, shape: Term) -> Term:
    triple = graph.optional(shape, SH.severity)
    return graph.iri(triple) if triple else SH.Violation


def _class_shapes(graph: ShapesGraph) -> set[Term]:
    """The shapes that target their own instances. OWL makes owl:Class a subclass of rdfs:Class."""
    classes = graph.instances(RDFS.Class, OWL.Class)
    return {shape for shape in graph.instances(SH.NodeShape, SH.PropertyShape) if shape in classes and is_iri(shape)}


def _core_targets(graph: ShapesGraph, shape: Term) -> Iterator[NodeSet]:
    if nodes := graph.values(shape, SH.targetNode):
        yield OneOf(tuple(nodes))
    for triple in graph.each(shape, SH.targetClass):
        yield InstanceOf(graph.cls(triple))
    for triple in graph.each(shape, SH.targetSubjectsOf):
        yield SubjectsOf(graph.iri(triple))
    for triple in graph.each(shape, SH.targetObjectsOf):
        yield ObjectsOf(graph.iri(triple))


def _warn_of_undefined(graph: ShapesGraph, nesting: Nesting) -> None:
    """A misspelt name, or one from a file that was not given, is a shape that accepts everything."""
    undefined = [shape for shape in nesting if is_iri(shape) and not graph.about(shape)]
    if undefined:
        others = f" (nor are {len(undefined) - 1} more)" if len(undefined) > 1 else ""
        use = next(triple for triple in graph.triples if triple[2] == undefined[0])
        message = f"the shape {graph.short(undefined[0])} is not defined{others}, so every node conforms to it"
        graph.diagnostics.warn(message, graph.locate(use))


def _warn_of_undeclared(graph: ShapesGraph, nesting: Nesting, class_shapes: Collection[Term]) -> None:
    """Some validators take any class with constraints for a target."""
    for cls in graph.instances(RDFS.Class, OWL.Class):
        uses = graph.each(cls, SH.property) if cls in nesting and cls not in class_shapes and is_iri(cls) else ()
        if uses and not any(graph.values(cls, predicate) for predicate in TARGET_PREDICATES):
            message = f"the class {graph.short(cls)} is not declared an sh:NodeShape, so its instances are no targets"
            graph.diagnostics.warn(message, graph.locate(uses[0]))


def _report_unsupported(graph: ShapesGraph, schema: Schema, unsupported: Sequence[Unsupported]) -> None:
    """Refuse to go on without something that a verdict depends on. For the rest, a warning will do."""
    if not unsupported:
        return
    bodies = {rule.head: rule.body for rule in schema.rules}
    needed = {target.shape for target in schema.targets}
    needed |= {shape for shape, predicate, _ in (part.triple for part in unsupported) if predicate == SH.target}
    pending = list(needed)
    while pending:
        fresh = {name for name, _ in references(bodies[pending.pop()])} - needed
        needed |= fresh
        pending += fresh
    for part in unsupported:
        name, predicate, _ = part.triple
        shape = schema.shapes[name]
        if name in needed and (shape.constraints or predicate != SH.target):
            cause = f"of {shape.label} cannot be evaluated: {part.cause}; remove it, or deactivate the shape"
            raise graph.error(part.triple, cause)
        graph.warn(part.triple, f"is left out: {part.cause}")
