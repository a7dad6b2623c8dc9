"""Reads the functions that a query calls: sh:SPARQLFunctions, and TopBraid's tosh:hasShape."""

from collections.abc import Iterable, Iterator, Sequence

from ....rdf.terms import SH, Term, iri, is_literal
from ....shapes import paths
from ....shapes.leaves import FilterShape, Function
from ....sparql.algebra import Bind, Call, PathPattern, TriplePattern, Values, is_variable
from ....sparql.extensions import HAS_SHAPE
from ....sparql.parser import parse_query
from ....sparql.scope import Part, operands, walk
from ....support.graphs import reachable
from ..shapes_graph import ShapesGraph
from .executables import read_query
from .parameters import Bindings, in_call_order, parameter_name, read_parameters


def functions_called(graph: ShapesGraph, query: str, bindings: Bindings = ()) -> tuple[Function, ...]:
    """Read the functions that the query calls, and those that they call. `bindings` are its pre-bound constants."""
    return read_functions(graph, _calls(query), query, bindings)


def read_functions(
    graph: ShapesGraph, names: Iterable[Term], caller: str = "ASK {}", bindings: Bindings = ()
) -> tuple[Function, ...]:
    """Read those of the names that the shapes define as functions, and the functions that they call."""
    defined, functions = _defined(graph), {}

    def callees(name: Term) -> list[Term]:
        if name not in defined or not (function := _read(graph, name)):
            return []
        functions[name] = function
        return _calls(function.query)

    if HAS_SHAPE not in reachable(names, callees) or HAS_SHAPE in functions:
        return tuple(functions.values())
    parts = list(walk(*(parse_query(text).select for text in (caller, *(each.query for each in functions.values())))))
    tests = map(conformance_test, dict.fromkeys(_shapes_tested(graph, parts, bindings)))
    return *functions.values(), *tests, Function(HAS_SHAPE, ("node", "shape"), (), "ASK {}", picks_filter=True)


def conformance_test(shape: Term) -> Function:
    """Make the function that gives `true` for a node that conforms to the shape, and no result for any other."""
    return Function(
        iri(f"urn:magicshapes:conforms:{shape.encode().hex()}"), ("node",), (), "ASK {}", FilterShape(shape)
    )


def _shapes_tested(graph: ShapesGraph, parts: Sequence[Part], bindings: Bindings) -> Iterator[Term]:
    """List the shapes that tosh:hasShape may be given. A call with any other stops the run."""
    prebound = {f"?{name}": value for name, value in bindings}
    calls = (part for part in parts if isinstance(part, Call) and part.function == HAS_SHAPE)
    for argument in (argument for call in calls for argument in call.arguments[1:2]):
        if not isinstance(argument, str) or is_variable(shape := prebound.get(argument, argument)):
            yield from filter(graph.about, _terms_within_reach(graph, parts, bindings))
        elif not is_literal(shape):
            if not graph.about(shape):
                cause = f"tosh:hasShape is called with {graph.short(shape)}, which is not defined"
                graph.diagnostics.warn(f"{cause}, so every node conforms to it")
            yield shape


def _terms_within_reach(graph: ShapesGraph, parts: Sequence[Part], bindings: Bindings) -> Iterator[Term]:
    """List the terms that a variable may get from the query's text, its parameters or the shapes graph."""
    predicates: list[Term] = []
    for part in parts:
        if isinstance(part, Values):
            yield from (cell for row in part.rows for cell in row)
        elif isinstance(part, Bind | Call):
            yield from (each for each in operands(part) if isinstance(each, str))
        elif isinstance(part, TriplePattern):
            predicates.append(part.predicate)
        elif isinstance(part, PathPattern):
            predicates += paths.predicates(part.path)

    def onward(node: Term) -> list[Term]:
        return [value for predicate in predicates for value in graph.values(node, predicate)]

    given = dict(bindings)
    yield from (value for name, value in bindings if name != "currentShape")
    if "shapesGraph" in given:
        yield from reachable([value for start in given.values() for value in onward(start)], onward)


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
