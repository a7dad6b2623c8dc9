"""Reads the constraints of SHACL-SPARQL: sh:sparql, and the components that the shapes graph defines."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TypeAlias

from ....rdf.terms import SH, Term, Triple, is_iri, local_name
from ....shapes.leaves import Annotation, Sparql
from ....shapes.paths import SELF
from ....shapes.schema import Blame, Shape
from ....support.records import record
from ..shapes_graph import IllFormed, ShapesGraph, Unsupported, or_unsupported
from ..sparql.parameters import Bindings, Parameter, bind_parameters, has_mandatory, read_parameters
from .checks import Check, annotated, is_deactivated, reifiers_of

_SINGLE_PROPERTIES = (
    SH.focusNode,
    SH.resultPath,
    SH.resultSeverity,
    SH.sourceConstraintComponent,
    SH.sourceShape,
    SH.value,
)


@record
class Component:
    """A constraint component that the shapes graph defines."""

    name: Term
    parameters: tuple[Parameter, ...]
    fault: IllFormed | None = None  # if set, the parameters are those that could be read, and all count as optional

    def used_by(self, graph: ShapesGraph, shape: Term) -> Triple | None:
        """Return a triple by which the shape uses this component, or None if the shape does not use it."""
        given = [triple for parameter in self.parameters for triple in graph.each(shape, parameter.predicate)]
        return given[0] if given and has_mandatory(graph, shape, self.parameters) else None


_Checks: TypeAlias = Iterator[Check | Unsupported]


def read_components(graph: ShapesGraph) -> list[Component]:
    """Read the components that the user defines. SHACL's own are built in, also where the graph describes them."""
    names = [name for name in graph.instances(SH.ConstraintComponent) if not name.startswith(f"<{SH.base}")]
    return [_component(graph, name) for name in names]


def _component(graph: ShapesGraph, name: Term) -> Component:
    """Read one component. If it is ill-formed, the error is kept, and becomes a defect of each shape that uses it."""
    try:
        return Component(name, read_parameters(graph, name))
    except IllFormed as fault:
        graph.diagnostics.note_mistake(
            f"{fault.cause}; so {graph.short(name)} cannot be used", fault.place, "ill-formed", name
        )
        paths = (triple for node in graph.values(name, SH.parameter) for triple in graph.each(node, SH.path))
        return Component(name, tuple(Parameter(triple, optional=True) for triple in paths if is_iri(triple[2])), fault)


def sparql_checks(graph: ShapesGraph, shape: Shape, components: Sequence[Component]) -> _Checks:
    """Yield the checks for the shape's sh:sparql constraints, and for the user's components that it uses."""
    for use in graph.each(shape.name, SH.sparql):
        yield from or_unsupported(use, _constraint_checks(graph, shape, use))
    for component in components:
        if first_use := component.used_by(graph, shape.name):
            yield from or_unsupported(first_use, _component_checks(graph, shape, component, first_use))


def _constraint_checks(graph: ShapesGraph, shape: Shape, use: Triple) -> _Checks:
    constraint = graph.resource(use)
    reifiers = reifiers_of(graph, [use])
    if not is_deactivated(graph, [constraint, *reifiers]):
        messages = graph.messages(constraint) or shape.messages
        test = _test(graph, shape, graph.required(use, SH.select), (), messages)
        check = Check(test, Blame.VIOLATIONS, (), SH.SPARQLConstraintComponent, constraint)
        check = annotated(graph, check, reifiers)
        own = None if graph.as_pyshacl else _own_severity(graph, constraint)  # pySHACL reads only the shape's
        yield replace(check, severity=own) if own else check


def _own_severity(graph: ShapesGraph, constraint: Term) -> Term | None:
    """Return a constraint's own severity. SHACL 1.0 ignores it, so an ill-formed one stops only a run for 1.2."""
    try:
        triple = graph.optional(constraint, SH.severity)
        return graph.iri(triple) if triple else None
    except IllFormed as fault:
        if graph.as_shacl12:
            raise
        graph.diagnostics.note_mistake(
            f"{fault.cause}; the shape's severity applies", fault.place, "ill-formed", constraint
        )
        return None


def _component_checks(graph: ShapesGraph, shape: Shape, component: Component, use: Triple) -> _Checks:
    if component.fault:
        raise component.fault
    own_kind = SH.nodeValidator if shape.path == SELF else SH.propertyValidator
    validators = [*graph.values(component.name, own_kind), *graph.values(component.name, SH.validator)]
    queries = [query for node in validators for form in (SH.select, SH.ask) if (query := graph.optional(node, form))]
    name = graph.short(component.name)
    if not validators:
        graph.warn(use, f"is not checked: {name} has no {graph.short(own_kind)} and no {graph.short(SH.validator)}")
    elif not queries:
        yield Unsupported(use, f"the validator of {name} is not written in SPARQL")
    else:
        messages = shape.messages or graph.messages(queries[0][0]) or graph.messages(component.name)
        for bindings in bind_parameters(graph, shape.name, component.parameters):
            values = tuple(value for _, value in bindings)
            given = [each.predicate for each in component.parameters if graph.values(shape.name, each.predicate)]
            reifiers = reifiers_of(graph, [(shape.name, *pair) for pair in zip(given, values, strict=True)])
            if not is_deactivated(graph, reifiers):
                test = _test(graph, shape, queries[0], bindings, messages)
                yield annotated(graph, Check(test, Blame.VIOLATIONS, values, component.name), reifiers)


def _test(graph: ShapesGraph, shape: Shape, query: Triple, bindings: Bindings, messages: tuple[Term, ...]) -> Sparql:
    """Read the query of a constraint, with its bindings and the functions that it calls."""
    from ..sparql.executables import read_query, shape_variables
    from ..sparql.functions import functions_called  # most shapes have no query, and need not wait for its parser

    of_shape, shapes_graph = shape_variables(graph, query, shape.name)
    bindings += of_shape
    per_node = ("this", "value") if query[1] == SH.ask else ("this",)
    text = read_query(graph, query, (*per_node, *dict(bindings)), shape.path)
    functions = functions_called(graph, text, bindings)
    test = Sparql(
        text,
        shape.value_path if query[1] == SH.ask else shape.path,
        bindings,
        messages,
        graph.file_of(query),
        shape.label,
        shapes_graph,
        functions,
    )
    uses = () if graph.as_pyshacl else graph.each(query[0], SH.resultAnnotation)  # pySHACL's reports have none
    return replace(test, annotations=tuple(_annotations(graph, uses))) if uses else test


def _annotations(graph: ShapesGraph, uses: Iterable[Triple]) -> Iterator[Annotation]:
    """Read the values of sh:resultAnnotation. One that is ill-formed is left out, as no verdict depends on it."""
    for use in uses:
        try:
            predicate = graph.iri(graph.required(use, SH.annotationProperty))
            name = graph.optional(use[2], SH.annotationVarName)
            variable = graph.text(name) if name else local_name(predicate)
            if predicate in _SINGLE_PROPERTIES:
                raise graph.error(use, f"must not set {graph.short(predicate)}, of which a result has just one")
            yield Annotation(predicate, variable, tuple(graph.values(use[2], SH.annotationValue)))
        except IllFormed as fault:
            graph.diagnostics.note_mistake(
                f"{fault.cause}; the annotation is left out", fault.place, "ill-formed", use[0]
            )
