"""Turns a SHACL shapes graph into the shape IR."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache
from typing import TypeVar

from ...rdf.document import Document
from ...rdf.terms import OWL, RDFS, SH, Term, is_iri, local_name
from ...shapes.expressions import Ref
from ...shapes.leaves import InstanceOf, NodeSet
from ...shapes.paths import SELF, Path
from ...shapes.schema import Constraint, Defect, Rule, Schema, Shape, Target
from ...support.collector import no_collection
from ...support.errors import Diagnostics
from ...support.names import helper_names
from .core import CORE_PARAMETERS, Check, all_of, core_checks
from .discovery import Nesting, find_shapes, label_shapes
from .graph import IllFormed, ShapesGraph
from .paths import read_path
from .sparql import Unsupported, read_components, sparql_checks, sparql_targets
from .targets import TARGET_PREDICATES, class_shapes, core_targets
from .vocabulary import check_vocabulary

_FOREIGN = {SH.js: "JavaScript is not run", SH.expression: "node expressions are not supported"}
_NAMESPACE = re.compile(r"<[^>]*[#/]|[\w.-]*:")
_LONGEST_STEM = 40
# Stands for a target that cannot be read, which may select any node. The shape is refused before it is evaluated.
_UNKNOWN_NODES = InstanceOf(RDFS.Resource)

_Part = TypeVar("_Part")


def read_shacl(documents: Sequence[Document], diagnostics: Diagnostics, as_pyshacl: bool = False) -> Schema:
    """Read the union of the documents as one shapes graph. What is wrong with single shapes goes into `defects`."""
    with no_collection():
        return _Reader(ShapesGraph(documents, diagnostics, as_pyshacl)).schema()


class _Reader:
    def __init__(self, graph: ShapesGraph) -> None:
        self._graph = graph
        self._components = read_components(graph)
        user_parameters = {parameter.predicate for each in self._components for parameter in each.parameters}
        check_vocabulary(graph, user_parameters)
        self._beyond_core = {SH.sparql, *_FOREIGN, *user_parameters}
        nesting = find_shapes(graph, {*CORE_PARAMETERS, *self._beyond_core})
        _warn_of_undefined(graph, nesting)
        self._bad_paths: dict[Term, IllFormed] = {}
        self._paths = {name: self._path(name) for name in nesting}
        self._labels = label_shapes(graph, nesting, self._paths)
        self._classes = class_shapes(graph)
        _warn_of_undeclared(graph, nesting, self._classes)
        self._helpers = helper_names(graph.blank_nodes())
        self._rules: list[Rule] = []
        self._targets: list[Target] = []
        self._defects: list[Defect] = []

    def schema(self) -> Schema:
        shapes = {name: self._shape(name) for name in self._paths}
        defects = tuple(self._defects)
        return Schema(tuple(self._rules), tuple(self._targets), shapes, self._graph.prefixes, defects=defects)

    def _path(self, shape: Term) -> Path:
        try:
            triple = self._graph.optional(shape, SH.path)
            return read_path(self._graph, triple) if triple else SELF
        except IllFormed as fault:
            self._bad_paths[shape] = fault
            return SELF

    def _shape(self, name: Term) -> Shape:
        """The shape, with its rules, targets and defects noted."""
        graph, about, known_defects = self._graph, self._graph.about(name), len(self._defects)
        shape = Shape(name, self._labels[name], (), self._paths[name])
        active, checks = True, []
        try:
            active = not (SH.deactivated in about and graph.flag(name, SH.deactivated))
            if name in self._bad_paths:
                raise self._bad_paths[name]
            if SH.severity in about or SH.message in about:
                shape = Shape(name, shape.label, (), shape.path, _severity(graph, name), graph.messages(name))
            checks = self._checks(shape) if active else []
        except IllFormed as fault:
            if active:
                self._note_ill_formed(shape, fault)
            else:
                graph.diagnostics.slip(fault.cause, fault.place)
        if active and (name in self._classes or not about.keys().isdisjoint(TARGET_PREDICATES)):
            checks_something = bool(checks) or len(self._defects) > known_defects
            # The targets of a shape that has only rules say where those apply. Nothing is validated there.
            if checks_something or SH.rule not in about:
                self._targets += [Target(name, nodes) for nodes in self._target_nodes(shape, checks_something)]
        return self._define(shape, checks)

    def _checks(self, shape: Shape) -> list[Check]:
        graph = self._graph
        checks = list(core_checks(graph, shape.name, shape.path))
        if not self._beyond_core.isdisjoint(graph.about(shape.name)):
            checks += self._supported(shape, sparql_checks(graph, shape, self._components))
            for predicate, cause in _FOREIGN.items():
                for triple in graph.each(shape.name, predicate):
                    self._note_unsupported(shape, Unsupported(triple, cause))
        return checks

    def _target_nodes(self, shape: Shape, checks_something: bool) -> Collection[NodeSet]:
        graph, known_defects = self._graph, len(self._defects)
        found: list[NodeSet] = []
        try:
            found += core_targets(graph, shape.name, self._classes)
            for part in sparql_targets(graph, shape):
                if not isinstance(part, Unsupported):
                    found.append(part)
                elif checks_something:
                    self._note_unsupported(shape, part)
                else:
                    graph.warn(part.triple, f"is left out: {part.cause}")
        except IllFormed as fault:
            self._note_ill_formed(shape, fault)
        if len(self._defects) > known_defects:
            found.append(_UNKNOWN_NODES)
        return dict.fromkeys(found) if len(found) > 1 else found

    def _define(self, shape: Shape, checks: Sequence[Check]) -> Shape:
        """The shape with its constraints, each of which gets a rule."""
        name, fresh = shape.name, self._helpers.fresh
        stem = _NAMESPACE.sub("", shape.label)[-_LONGEST_STEM:] if checks else ""
        references, constraints, rules = [], [], []
        for check in checks:
            head = fresh(f"{stem}_{_component_hint(check.component)}")
            references.append(Ref(head))
            constraints.append(Constraint(head, check.component, check.blame, check.arguments, check.source))
            rules.append(Rule(head, check.body, name))
        self._rules.append(Rule(name, all_of(tuple(references)), name))
        self._rules += rules
        return Shape(name, shape.label, tuple(constraints), shape.path, shape.severity, shape.messages)

    def _supported(self, shape: Shape, parts: Iterable[_Part | Unsupported]) -> Iterator[_Part]:
        for part in parts:
            if isinstance(part, Unsupported):
                self._note_unsupported(shape, part)
            else:
                yield part

    def _note_unsupported(self, shape: Shape, part: Unsupported) -> None:
        graph = self._graph
        parameter = graph.short(part.triple[1])
        error = f"{parameter} of {shape.label} cannot be evaluated: {part.cause}; remove it, or deactivate the shape"
        warning = f"{parameter} is left out: {part.cause}"
        self._defects.append(Defect(shape.name, error, warning, graph.locate(part.triple), ill_formed=False))

    def _note_ill_formed(self, shape: Shape, fault: IllFormed) -> None:
        warning = f"{fault.cause}; no target depends on {shape.label}, so it is left out"
        self._defects.append(Defect(shape.name, fault.cause, warning, fault.place))


@cache
def _component_hint(component: Term) -> str:
    name = local_name(component).removesuffix("ConstraintComponent")
    return name.lower() if name.isupper() else name[:1].lower() + name[1:]


def _severity(graph: ShapesGraph, shape: Term) -> Term:
    triple = graph.optional(shape, SH.severity)
    return graph.iri(triple) if triple else SH.Violation


def _warn_of_undefined(graph: ShapesGraph, nesting: Nesting) -> None:
    """A misspelt name, or one from a file that was not given, is a shape that accepts everything."""
    if undefined := list(filter(graph.is_undefined, nesting)):
        others = f" (nor are {len(undefined) - 1} more)" if len(undefined) > 1 else ""
        use = next(triple for triple in graph.triples if triple[2] == undefined[0])
        message = f"the shape {graph.short(undefined[0])} is not defined{others}, so every node conforms to it"
        graph.diagnostics.warn(message, graph.locate(use))


def _warn_of_undeclared(graph: ShapesGraph, nesting: Nesting, classes: Collection[Term]) -> None:
    """Some validators take any class with constraints for a target."""
    for cls in graph.instances(RDFS.Class, OWL.Class):
        uses = graph.each(cls, SH.property) if cls in nesting and cls not in classes and is_iri(cls) else ()
        if uses and not any(graph.values(cls, predicate) for predicate in TARGET_PREDICATES):
            message = f"the class {graph.short(cls)} is not declared an sh:NodeShape, so its instances are no targets"
            graph.diagnostics.warn(message, graph.locate(uses[0]))
