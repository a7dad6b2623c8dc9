"""Finds the shapes of a shapes graph, and gives each a label that its author will recognise."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import TypeAlias

from ...rdf.terms import SH, Term, is_blank, is_resource, local_name
from ...shapes.paths import SELF, Path, Predicate
from ...shapes.printer import sparql_path
from .constraints.core import listed_shapes
from .shapes_graph import SHAPE_TYPES, IllFormed, ShapesGraph
from .targets import TARGET_PREDICATES

TAKES_SHAPE = frozenset(
    (
        SH.property,
        SH.node,
        SH["not"],
        SH.qualifiedValueShape,
        SH.someValue,
        SH.memberShape,
        SH.reifierShape,
        SH.targetWhere,
    )
)
TAKES_SHAPES = frozenset((SH["and"], SH["or"], SH.xone))
_LONGEST_LABEL = 100

# Every shape, with what `nested_shapes` gives for it.
Nesting: TypeAlias = Mapping[Term, list[tuple[Term, str]]]


def nested_shapes(graph: ShapesGraph, shape: Term) -> list[tuple[Term, str]]:
    """Return the shapes that this one refers to, each with its step in a label: `or[2]`, or nothing for sh:property.

    Ill-formed values are passed over here, and refused with their constraint.
    """
    nested: list[tuple[Term, str]] = []
    for parameter, values in graph.about(shape).items():
        if parameter in TAKES_SHAPE:
            step = "" if parameter == SH.property else local_name(parameter)
            nested += [(value, step) for value in values if is_resource(value)]
        elif parameter in TAKES_SHAPES:
            for value in values:
                with suppress(IllFormed):
                    members = enumerate(listed_shapes(graph, (shape, parameter, value)), start=1)
                    nested += [(member, f"{local_name(parameter)}[{position}]") for position, member in members]
    return nested


def find_shapes(graph: ShapesGraph, parameters: Collection[Term]) -> Nesting:
    """Find every shape by the definition in section 2.1 of SHACL, each with the shapes nested in it."""
    declared = graph.instances(*SHAPE_TYPES)
    shape_predicates = {*parameters, *TARGET_PREDICATES}
    shapes = {
        node: nested_shapes(graph, node)
        for node in graph.subjects
        if node in declared or not shape_predicates.isdisjoint(graph.about(node))
    }
    empty = [inner for nested in shapes.values() for inner, _ in nested if inner not in shapes]
    return shapes | {shape: [] for shape in empty}


def label_shapes(graph: ShapesGraph, nesting: Nesting, paths: Mapping[Term, Path]) -> dict[Term, str]:
    """Give each shape a label: its name, or for a blank one the shortest way to it, like `ex:Person/ex:name/or[2]`."""
    labels: dict[Term, str] = {}
    uses: dict[str, int] = {}

    def path_step(shape: Term) -> str:
        path = paths[shape]
        if isinstance(path, Predicate):
            return graph.short(path.iri)
        return "" if path is SELF else sparql_path(path, graph.short)

    def spread(routes: list[tuple[Term, tuple[str, ...]]]) -> None:
        for shape, route in routes:
            if shape in labels:
                continue
            label = "/".join(route)
            if len(label) > _LONGEST_LABEL and len(route) > 2:
                route = (route[0], "...", route[-1])
                label = "/".join(route)
            number = uses[label] = uses.get(label, 0) + 1
            labels[shape] = label if number == 1 else f"{label} ({number})"
            for inner, step in nesting[shape]:
                if inner not in labels and is_blank(inner):
                    routes.append((inner, (*route, *filter(None, (step, path_step(inner))))))

    spread([(shape, (graph.short(shape),)) for shape in nesting if not is_blank(shape)])
    unreached = [shape for shape in nesting if shape not in labels]
    inner_shapes = {inner for shape in unreached for inner, _ in nesting[shape]}
    for shape in sorted(unreached, key=inner_shapes.__contains__):
        if shape not in labels:
            spread([(shape, (f"[{_target_hint(graph, shape) or path_step(shape) or 'shape'}]",))])
    return labels


def _target_hint(graph: ShapesGraph, shape: Term) -> str:
    for predicate in TARGET_PREDICATES:
        for value in graph.values(shape, predicate):
            if not is_blank(value):
                return f"{local_name(predicate)} {graph.short(value)}"
    return ""
