"""Reads the parameters of constraint components, target types and functions."""

import re
from collections.abc import Iterator, Sequence
from itertools import product
from math import prod
from typing import TypeAlias

from ....rdf.terms import SH, Term, Triple
from ....support.records import record
from ..shapes_graph import ShapesGraph

MOST_COMBINATIONS = 10_000

Bindings: TypeAlias = tuple[tuple[str, Term], ...]

_LOCAL_NAME = re.compile(r"[^\W\d][\w.-]*(?=>$)")
_RESERVED = ("this", "shapesGraph", "currentShape", "path", "PATH", "value")


@record
class Parameter:
    """One value of sh:parameter."""

    declaration: Triple  # its sh:path
    optional: bool

    @property
    def predicate(self) -> Term:
        return self.declaration[2]


def read_parameters(graph: ShapesGraph, owner: Term) -> tuple[Parameter, ...]:
    """Read the parameters that a component, a target type or a function declares."""
    declarations = [graph.required(triple, SH.path) for triple in graph.each(owner, SH.parameter)]
    for declaration in declarations:
        graph.iri(declaration)
    return tuple(Parameter(declaration, graph.flag(declaration[0], SH.optional)) for declaration in declarations)


def has_mandatory(graph: ShapesGraph, node: Term, parameters: Sequence[Parameter]) -> bool:
    """Return whether the node has a value for each parameter that is not optional."""
    return all(parameter.optional or graph.values(node, parameter.predicate) for parameter in parameters)


def bind_parameters(graph: ShapesGraph, node: Term, parameters: Sequence[Parameter]) -> Iterator[Bindings]:
    """Return each way to choose one value for every parameter that the node has."""
    names = [parameter_name(graph, parameter, _RESERVED) for parameter in parameters]
    choices = []
    for name, parameter in zip(names, parameters, strict=True):
        if names.count(name) > 1:
            raise graph.error(parameter.declaration, f"gives two parameters the one name ${name}")
        if values := graph.values(node, parameter.predicate):
            choices.append([(name, value) for value in values])
        if len(choices) > 1 and prod(map(len, choices)) > MOST_COMBINATIONS:
            cause = f"and its fellow parameters have more combinations than the limit of {MOST_COMBINATIONS:,}"
            raise graph.error((node, parameter.predicate, values[0]), cause)
    return product(*choices)


def in_call_order(graph: ShapesGraph, parameters: Sequence[Parameter]) -> list[Parameter]:
    """Sort a function's parameters by sh:order, which is 0 if it is missing, and then by name."""

    def place(parameter: Parameter) -> tuple[float, str]:
        order = graph.optional(parameter.declaration[0], SH.order)
        try:
            return float(graph.text(order)) if order else 0, parameter_name(graph, parameter)
        except ValueError:
            assert order
            raise graph.wrong_value(order, "a number") from None

    return sorted(parameters, key=place)


def parameter_name(graph: ShapesGraph, parameter: Parameter, reserved: Sequence[str] = ()) -> str:
    """Return the name of the parameter's variable, which is the local name of its sh:path."""
    found = _LOCAL_NAME.search(parameter.predicate)
    if not found or not re.fullmatch(r"\w+", found[0]) or found[0] in reserved:
        others = f" other than {', '.join(reserved)}" if reserved else ""
        raise graph.wrong_value(parameter.declaration, f"an IRI that ends in a variable name{others}")
    return found[0]
