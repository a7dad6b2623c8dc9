"""Finds the shapes of a shapes graph, and gives each a label that its author will recognise."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from typing import TypeAlias

from ...rdf.terms import SH, Term, is_blank, local_name
from ...shapes.paths import SELF, Path
from .core import listed_shapes
from .graph import ShapesGraph
from .paths import show_path

TARGET_PREDICATES = (SH.targetClass, SH.targetNode, SH.targetSubjectsOf, SH.targetObjectsOf, SH.target)

TAKES_SHAPE = frozenset((SH.property, SH.node, SH["not"], SH.qualifiedValueShape))
TAKES_SHAPES = frozenset((SH["and"], SH["or"], SH.xone))
_PROPERTY = SH.property
_LONGEST_LABEL = 100

# Every shape, with what `nested_shapes` gives for it.
Nesting: TypeAlias = Mapping[Term, list[tuple[Term, str]]]


def nested_shapes(graph: ShapesGraph, shape: Term) -> Iterator[tuple[Term, str]]:
    """The shapes that this one names, each with the step that leads to it: empty for sh:property."""
    for parameter, values in graph.about(shape).items():
        if parameter in TAKES_SHAPE:
            step = "" if parameter == _PROPERTY else local_name(parameter)
            for value in values:
                yield graph.resource((shape, parameter, value)), step
        elif parameter in TAKES_SHAPES:
            for value in values:
                for position, member in enumerate(listed_shapes(graph, (shape, parameter, value)), start=1):
                    yield member, f"{local_name(parameter)}[{position}]"


def find_shapes(graph: ShapesGraph, parameters: Collection[Term]) -> Nesting:
    """Every shape by the definition in section 2.1 of SHACL, with the shapes nested in it."""
    declared = graph.instances(SH.NodeShape, SH.PropertyShape)
    telling = {*parameters, *TARGET_PREDICATES}
    shapes = {
        node: list(nested_shapes(graph, node))
        for node in graph.subjects
        if node in declared or not telling.isdisjoint(graph.about(node))
    }
    empty = [inner for nested in shapes.values() for inner, _ in nested if inner not in shapes]
    return shapes | {shape: [] for shape in empty}


def label_shapes(graph: ShapesGraph, nesting: Nesting, paths: Mapping[Term, Path]) -> dict[Term, str]:
    """A named shape goes by its name, a blank one by the shortest way to it: `ex:Person/ex:name/or[2]`."""
    labels: dict[Term, str] = {}
    uses: Counter[str] = Counter()

    def path_step(shape: Term) -> str:
        return "" if paths[shape] == SELF else show_path(paths[shape], graph.short)

    def spread(routes: list[tuple[Term, tuple[str, ...]]]) -> None:
        for shape, route in routes:
            if shape in labels:
                continue
            label = "/".join(route)
            if len(label) > _LONGEST_LABEL and len(route) > 2:
                route = (route[0], "...", route[-1])
                label = "/".join(route)
            uses[label] += 1
            labels[shape] = label if uses[label] == 1 else f"{label} ({uses[label]})"
            routes += [
                (inner, (*route, *filter(None, (step, path_step(inner)))))
                for inner, step in nesting[shape]
                if is_blank(inner) and inner not in labels
            ]

    spread([(shape, (graph.short(shape),)) for shape in nesting if not is_blank(shape)])
    inner_shapes = {inner for nested in nesting.values() for inner, _ in nested}
    for shape in sorted(nesting, key=inner_shapes.__contains__):
        if shape not in labels:
            spread([(shape, (f"[{_target_hint(graph, shape) or path_step(shape) or 'shape'}]",))])
    return labels


def _target_hint(graph: ShapesGraph, shape: Term) -> str:
    for predicate in TARGET_PREDICATES:
        for value in graph.values(shape, predicate):
            if not is_blank(value):
                return f"{local_name(predicate)} {graph.short(value)}"
    return ""
