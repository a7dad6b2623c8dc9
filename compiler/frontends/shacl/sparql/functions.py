"""Reads the sh:SPARQLFunctions that a query calls."""

from collections.abc import Iterable

from ....rdf.terms import SH, Term
from ....shapes.leaves import Function
from ....sparql.algebra import Call
from ....sparql.parser import parse_query
from ....sparql.scope import walk
from ....support.graphs import reachable
from ..graph import ShapesGraph
from .parameters import in_call_order, parameter_name, read_parameters
from .queries import read_query


def functions_called(graph: ShapesGraph, query: str) -> tuple[Function, ...]:
    """Those that the query calls, and those that they call."""
    return read_functions(graph, _calls(query)) if _defined(graph) else ()


def read_functions(graph: ShapesGraph, names: Iterable[Term]) -> tuple[Function, ...]:
    """Those of the names that the shapes define as functions, and the functions that they call."""
    defined, functions = _defined(graph), {}

    def callees(name: Term) -> list[Term]:
        if name not in defined or not (function := _read(graph, name)):
            return []
        functions[name] = function
        return _calls(function.query)

    reachable(names, callees)
    return tuple(functions.values())


def _defined(graph: ShapesGraph) -> dict[Term, None]:
    return graph.instances(SH.SPARQLFunction)


def _calls(query: str) -> list[Term]:
    return [part.function for part in walk(parse_query(query).select) if isinstance(part, Call)]


def _read(graph: ShapesGraph, name: Term) -> Function | None:
    if not (body := graph.optional(name, SH.select) or graph.optional(name, SH.ask)):
        return None
    parameters = in_call_order(graph, read_parameters(graph, name))
    names = tuple(parameter_name(graph, parameter) for parameter in parameters)
    if len(set(names)) < len(names):
        raise graph.error(parameters[-1].declaration, f"gives two parameters of {graph.short(name)} one name")
    optional = tuple(own for own, parameter in zip(names, parameters, strict=True) if parameter.optional)
    return Function(name, names, optional, read_query(graph, body, names, is_function=True))
