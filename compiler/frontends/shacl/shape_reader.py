"""Turns a SHACL shapes graph into the shape IR."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cache

from ...rdf.terms import OWL, RDFS, SH, Document, Term, Triple, is_iri
from ...shapes.expressions import TOP, All, Expression, Or, Ref
from ...shapes.leaves import AllNodes
from ...shapes.paths import SELF, Path
from ...shapes.schema import Blame, Defect, ExplicitTargets, Rule, Schema, Shape, Target, component_name
from ...support.collector import no_collection
from ...support.errors import Diagnostics
from ...support.names import helper_names, plain_hint
from .constraints.checks import Check, all_of, is_deactivated, reifiers_of
from .constraints.core import CORE_PARAMETERS, PER_VALUE_PARAMETERS, core_checks
from .constraints.sparql import read_components, sparql_checks
from .discovery import Nesting, find_shapes, label_shapes
from .expression_syntax import computing_parameters, may_test_shapes
from .property_paths import read_path
from .rule_selection import entailments, has_rules
from .shapes_graph import IllFormed, ShapesGraph, Unsupported, or_unsupported
from .targets import TARGET_PREDICATES, candidates, target_nodes
from .vocabulary import check_vocabulary, named_severity

_FOREIGN = {SH.js: "JavaScript is not run"}
_TOLERATED = (SH.Debug, SH.Trace)
_NAMESPACE = re.compile(r"<[^>]*[#/]|[\w.-]*:")
_LONGEST_STEM = 40


def read_shacl(
    documents: Sequence[Document],
    diagnostics: Diagnostics,
    as_pyshacl: bool = False,
    disallows: Sequence[str] = (),
    as_shacl12: bool = False,
) -> Schema:
    """Read the union of the documents as one shapes graph. What is wrong with single shapes goes into `defects`.

    `disallows` names the severities that count against conformance: by default, all but sh:Debug and sh:Trace.
    """
    with no_collection():
        return _Reader(ShapesGraph(documents, diagnostics, as_pyshacl, as_shacl12), disallows).schema()


class _Reader:
    """Reads every shape of a graph, and collects the rules, targets and defects of the schema."""

    def __init__(self, graph: ShapesGraph, disallows: Sequence[str]) -> None:
        self._graph = graph
        self._disallowed = tuple(dict.fromkeys(named_severity(name, graph.prefixes) for name in disallows))
        self._components = read_components(graph)
        user_parameters = {parameter.predicate for each in self._components for parameter in each.parameters}
        check_vocabulary(graph, user_parameters)
        self._beyond_core = {SH.sparql, SH.expression, SH.nodeByExpression, SH.values, *_FOREIGN, *user_parameters}
        nesting = find_shapes(graph, {*CORE_PARAMETERS, *self._beyond_core})
        _warn_of_undefined(graph, nesting)
        self._bad_paths: dict[Term, IllFormed] = {}
        self._paths = {name: self._path(name) for name in nesting}
        self._labels = label_shapes(graph, nesting, self._paths)
        _warn_of_undeclared(graph, nesting)
        self._helpers = helper_names(graph.blank_nodes())
        self._computes = bool(graph.using(SH.nodeByExpression))
        self._rules: list[Rule] = []
        self._targets: list[Target] = []
        self._defects: list[Defect] = []
        self._nameable: list[Term] = []  # the shapes that the data may name by sh:shape

    def schema(self) -> Schema:
        shapes = {name: self._shape(name) for name in self._paths}
        rules, targets, defects = tuple(self._rules), tuple(self._narrowed_targets()), tuple(self._defects)
        explicit = ExplicitTargets(frozenset(self._nameable))
        schema = Schema(
            rules,
            targets,
            shapes,
            self._graph.prefixes,
            explicit=explicit,
            defects=defects,
            disallowed=self._disallowed,
            entailments=entailments(self._graph),
            as_shacl12=self._graph.as_shacl12,
            computes=self._computes,
            has_shacl_rules=has_rules(self._graph),
        )
        if self._computes or may_test_shapes(self._graph):
            from .constraints.expression import with_filter_shapes

            return with_filter_shapes(schema)
        return schema

    def _narrowed_targets(self) -> Iterator[Target]:
        """Yield the targets, with each sh:targetWhere narrowed to the nodes that could conform to its shape."""
        bodies = cache(lambda: {rule.head: rule.body for rule in self._rules})
        for target in self._targets:
            if target.where is None:
                yield target
            else:
                yield from (replace(target, nodes=nodes) for nodes in candidates(target.where, bodies()))

    def _path(self, shape: Term) -> Path:
        try:
            triple = self._graph.optional(shape, SH.path)
            return read_path(self._graph, triple) if triple else SELF
        except IllFormed as fault:
            self._bad_paths[shape] = fault
            return SELF

    def _shape(self, name: Term) -> Shape:
        """Read one shape, and add its rules, targets and defects to those of the schema."""
        graph, about = self._graph, self._graph.about(name)
        shape = Shape(name, self._labels[name], (), self._paths[name])
        active, parts, known_defects = True, [], len(self._defects)
        try:
            active = not (SH.deactivated in about and graph.flag(name, SH.deactivated))
            if name in self._bad_paths:
                raise self._bad_paths[name]
            if SH.severity in about or SH.message in about:
                shape = Shape(name, shape.label, (), shape.path, _severity(graph, name), graph.messages(name))
            parts = self._checks(shape) if active else []
            if (
                parts
                and (SH.values in about or SH.defaultValue in about)
                and (uses := computing_parameters(graph, name))
            ):
                shape = self._with_computed_values(shape, uses)
                parts = self._checks(shape)
        except IllFormed as fault:
            parts = []
            if active:
                self._defects.append(_ill_formed(shape, fault))
            else:
                graph.diagnostics.note_mistake(fault.cause, fault.place, "ill-formed", name)
        checks_something = bool(parts) or len(self._defects) > known_defects
        # The targets of a shape that has only rules say where those apply. Nothing is validated there.
        if active and (checks_something or SH.rule not in about):
            if name in graph.class_shapes or not about.keys().isdisjoint(TARGET_PREDICATES):
                self._targets += self._own_targets(shape, checks_something)
            if about and is_iri(name):
                self._nameable.append(name)
        return self._define(shape, parts)

    def _with_computed_values(self, shape: Shape, parameters: Sequence[Triple]) -> Shape:
        from .constraints.computed import computed_values

        if shape.path is SELF:
            for use in filter(lambda use: use[1] == SH.values, parameters):
                raise self._graph.error(use, "belongs in a property shape, but this shape has no sh:path")
            return shape
        self._computes = True
        return replace(shape, computed=computed_values(self._graph, shape, parameters))

    def _checks(self, shape: Shape) -> list[Check | Unsupported]:
        graph = self._graph
        checks = list(core_checks(graph, shape.name, shape.value_path))
        if graph.as_shacl12 and not graph.holders(SH.rule, shape.name):
            cause = "a condition on a shape is only a proposal; use sh:or with sh:not"
            checks += (Unsupported(triple, cause) for triple in graph.each(shape.name, SH.condition))
        if not self._beyond_core.isdisjoint(graph.about(shape.name)):
            checks += sparql_checks(graph, shape, self._components)
            if SH.expression in graph.about(shape.name):
                from .constraints.expression import expression_checks

                checks += expression_checks(graph, shape)
            for use in graph.each(shape.name, SH.nodeByExpression):
                from .constraints.computed import node_by_expression_checks

                checks += or_unsupported(use, node_by_expression_checks(graph, shape, use))
            for predicate, cause in _FOREIGN.items():
                uses = graph.each(shape.name, predicate)
                checks += (Unsupported(use, cause) for use in uses if not _is_switched_off(graph, use))
        return checks

    def _own_targets(self, shape: Shape, checks_something: bool) -> Collection[Target]:
        """Read the shape's targets. One that cannot be evaluated becomes a defect, if that matters."""
        graph = self._graph
        parts: list[Target | Unsupported] = []
        for triple in graph.each(shape.name, SH.targetWhere):
            conditions = map(graph.resource, [triple])
            parts += or_unsupported(triple, (Target(shape.name, AllNodes(), where=each) for each in conditions))
        parts += (
            each if isinstance(each, Unsupported) else Target(shape.name, each) for each in target_nodes(graph, shape)
        )
        found: list[Target] = []
        for part in parts:
            if isinstance(part, Target):
                found.append(part)
            elif checks_something or part.fault:
                self._defects.append(replace(_defect(graph, shape, part), is_target=True))
                found.append(Target(shape.name, AllNodes()))  # it may select any node
            else:
                graph.warn(part.triple, f"is left out: {part.cause}", "unsupported")
        return dict.fromkeys(found) if len(found) > 1 else found

    def _define(self, shape: Shape, checks: Sequence[Check | Unsupported]) -> Shape:
        """Add a rule for the shape and one for each of its checks, and return the shape with its constraints."""
        name, fresh = shape.name, self._helpers.fresh
        stem = plain_hint(_NAMESPACE.sub("", shape.label)[-_LONGEST_STEM:]) if checks else ""
        parts: list[Expression] = []
        rules: list[Rule] = []
        constraints = []
        for check in checks:
            if isinstance(check, Unsupported):
                reached = None
                if shape.path is not SELF and check.triple[1] in PER_VALUE_PARAMETERS:
                    # These rules always hold. They make the values relevant, so that a run can see if there are any.
                    head, reached = fresh(f"{stem}_left_out"), fresh(f"{stem}_unchecked")
                    parts.append(Ref(head))
                    rules += Rule(head, All(shape.value_path, Ref(reached)), name), Rule(reached, TOP, name)
                self._defects.append(replace(_defect(self._graph, shape, check), helper=reached))
                continue
            head = fresh(f"{stem}_{component_name(check.component)}")
            # The results of sh:property are those of its shape, with their own severities.
            tolerated = check.blame is not Blame.NESTED and self._tolerates(check.severity or shape.severity)
            parts.append(Or((TOP, Ref(head))) if tolerated else Ref(head))
            constraints.append(check.named(head, tolerated))
            rules.append(Rule(head, check.body, name))
        self._rules.append(Rule(name, all_of(tuple(parts)), name))
        self._rules += rules
        return Shape(name, shape.label, tuple(constraints), shape.path, shape.severity, shape.messages, shape.computed)

    def _tolerates(self, severity: Term) -> bool:
        """Return whether results of this severity leave the data conforming."""
        return severity not in self._disallowed if self._disallowed else severity in _TOLERATED


def _defect(graph: ShapesGraph, shape: Shape, part: Unsupported) -> Defect:
    if part.fault:
        return _ill_formed(shape, part.fault)
    parameter = graph.short(part.triple[1])
    error = f"{parameter} of {shape.label} cannot be evaluated: {part.cause}"
    warning = f"{parameter} is left out: {part.cause}"
    return Defect(shape.name, error, warning, graph.locate(part.triple), ill_formed=False)


def _ill_formed(shape: Shape, fault: IllFormed) -> Defect:
    warning = f"{fault.cause}; no target depends on {shape.label}, so it is left out"
    return Defect(shape.name, fault.cause, warning, fault.place)


def _is_switched_off(graph: ShapesGraph, use: Triple) -> bool:
    """Return whether a constraint that we cannot run is deactivated anyway."""
    own = [use[2]] if use[1] == SH.js else []
    return is_deactivated(graph, [*own, *reifiers_of(graph, [use])])


def _severity(graph: ShapesGraph, shape: Term) -> Term:
    triple = graph.optional(shape, SH.severity)
    return graph.iri(triple) if triple else SH.Violation


def _warn_of_undefined(graph: ShapesGraph, nesting: Nesting) -> None:
    """Warn of shapes that are used but not defined, since every node conforms to them.

    The usual cause is a misspelt name, or a file that was not given. Lint names each use, with what was probably meant.
    """
    if not graph.diagnostics.is_linting and (undefined := list(filter(graph.is_undefined, nesting))):
        *others, last = map(graph.short, undefined)
        subject = f"the shapes {', '.join(others)} and {last} are" if others else f"the shape {last} is"
        use = next(triple for triple in graph.triples if triple[2] == undefined[0])
        message = f"{subject} not defined, so every node conforms to {'them' if others else 'it'}"
        graph.diagnostics.warn(message, graph.locate(use))


def _warn_of_undeclared(graph: ShapesGraph, nesting: Nesting) -> None:
    """Warn of classes that have sh:property but are not declared shapes.

    Some validators target their instances; we do not.
    """
    for cls in graph.instances(RDFS.Class, OWL.Class):
        uses = graph.each(cls, SH.property) if cls in nesting and cls not in graph.class_shapes and is_iri(cls) else ()
        if uses and not any(graph.values(cls, predicate) for predicate in TARGET_PREDICATES):
            message = f"the class {graph.short(cls)} is not declared an sh:NodeShape, so its instances are no targets"
            graph.diagnostics.warn(message, graph.locate(uses[0]), "nonportable", cls)
