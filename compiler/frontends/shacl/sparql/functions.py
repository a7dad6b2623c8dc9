"""Reads the functions that a query calls: those that the shapes define, and TopBraid's tosh:hasShape."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from ....rdf.terms import RDFS, SH, Term, iri, is_blank, is_literal, literal, local_name
from ....shapes import paths
from ....shapes.leaves import FilterShape, Function
from ....sparql.algebra import Bind, Call, PathPattern, TriplePattern, Values, is_variable
from ....sparql.extensions import HAS_SHAPE
from ....sparql.parser import parse_query
from ....sparql.parser.expressions import ARITIES
from ....sparql.scope import Part, operands, walk
from ....support.graphs import reachable
from ....support.memo import memoized
from ..expression_syntax import SHNEX, list_functions
from ..shapes_graph import ShapesGraph
from .executables import read_query, variables_in
from .parameters import Bindings, in_call_order, parameter_name, read_parameters

_DASH_SPARQL = "http://datashapes.org/sparql#"  # names SPARQL's own functions
_MOST_OF_A_BUILT_IN = 4  # arguments, unless it takes any number
_QNAME, _LABEL = iri("http://topbraid.org/sparqlmotionfunctions#qname"), iri("http://uispin.org/ui#label")


def functions_called(
    graph: ShapesGraph, query: str, bindings: Bindings = (), generated: Mapping[Term, Function] | None = None
) -> tuple[Function, ...]:
    """Read the functions that the query calls, and those that they call. `bindings` are its pre-bound constants."""
    return read_functions(graph, _calls(query), query, bindings, generated)


def read_functions(
    graph: ShapesGraph,
    names: Iterable[Term],
    caller: str = "ASK {}",
    bindings: Bindings = (),
    generated: Mapping[Term, Function] | None = None,
) -> tuple[Function, ...]:
    """Read those of the names that the shapes define as functions, and the functions that they call.

    The names may also be those of functions that were `generated` from node expressions.
    """
    functions, known = {}, dict(generated or {})

    def callees(name: Term) -> list[Term]:
        if name in list_functions(graph):
            from .node_expressions import NodeExpressions  # expressions and queries call each other's functions

            expressions = NodeExpressions(graph)
            known[name] = expressions.function_for_queries(name)
            known.update(expressions.lists.functions)
        if not (function := known.get(name) or sparql_function(graph, name)):
            return []
        functions[name] = function
        return _calls(function.query)

    if HAS_SHAPE not in reachable(names, callees) or HAS_SHAPE in functions:
        return tuple(functions.values())
    parts = list(walk(*(parse_query(text).select for text in (caller, *(each.query for each in functions.values())))))
    tested = map(conformance_test, dict.fromkeys(_shapes_tested(graph, parts, bindings)))
    tests = (test for test in tested if test.name not in functions)
    return *functions.values(), *tests, Function(HAS_SHAPE, ("node", "shape"), (), "ASK {}", picks_filter=True)


def conformance_test(shape: Term) -> Function:
    """Make the function that gives `true` for a node that conforms to the shape, and no result for any other."""
    return Function(
        iri(f"urn:magicshapes:conforms:{shape.encode().hex()}"), ("node",), (), "ASK {}", FilterShape(shape)
    )


def arity_of(graph: ShapesGraph, function: Term) -> int:
    """Return how many arguments a list parameter function declares or reads."""
    names = [local_name(parameter.predicate) for parameter in read_parameters(graph, function)]
    parts = graph.each(function, SH.bodyExpression)
    for use in parts:
        if use[1] in (SH.select, SH.sparqlExpr):
            names += variables_in(graph, use)
        elif use[1] == SHNEX.arg and is_literal(use[2]):
            names.append(f"arg{graph.count(use)}")
        elif is_blank(use[2]):
            parts += [each for key in graph.about(use[2]) for each in graph.each(use[2], key) if each not in parts]
    return max((int(name[3:]) + 1 for name in names if re.fullmatch(r"arg[0-9]{1,2}", name)), default=0)


def topbraid_function(graph: ShapesGraph, name: Term) -> Function | None:
    """Return a function that TopBraid has built in and that its shapes call in node expressions, if this is one."""
    keyword = name.removeprefix(f"<{_DASH_SPARQL}")[:-1].upper()
    if keyword != "BOUND" and keyword in ARITIES and (arity := ARITIES[keyword])[1] <= _MOST_OF_A_BUILT_IN:
        parameters = tuple(f"arg{place}" for place in range(arity[0]))
        call = f"{keyword}({', '.join(f'${each}' for each in parameters)})"
        return Function(name, parameters, (), f"SELECT ({call} AS ?result) {{}}")
    if name not in (_QNAME, _LABEL):
        return None
    rows = " ".join(f"({literal(f'{prefix}:')} {literal(base)})" for prefix, base in graph.prefixes.namespaces.items())
    pattern = (
        f"OPTIONAL {{ VALUES (?prefix ?base) {{ {rows} }} FILTER (isIRI($node) && STRSTARTS(STR($node), ?base)) }} "
        "BIND (CONCAT(?prefix, STRAFTER(STR($node), ?base)) AS ?name)"
    )
    result = "?name"
    if name == _LABEL:
        pattern, result = f"{pattern} OPTIONAL {{ $node {RDFS.label} ?label }}", "STR(COALESCE(?label, ?name, $node))"
    return Function(name, ("node",), (), f"SELECT ({result} AS ?result) {{ {pattern} }} ORDER BY ?label STRLEN(?name)")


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
                graph.diagnostics.warn(f"{cause}, so every node conforms to it", code="undefined-shape")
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


@memoized
def _defined(graph: ShapesGraph) -> dict[Term, None]:
    return graph.instances(SH.SPARQLFunction)


def _calls(query: str) -> list[Term]:
    return [part.function for part in walk(parse_query(query).select) if isinstance(part, Call)]


def sparql_function(graph: ShapesGraph, name: Term) -> Function | None:
    """Read the sh:SPARQLFunction of this name, if there is one."""
    if name not in _defined(graph) or not (body := graph.optional(name, SH.select) or graph.optional(name, SH.ask)):
        return None
    parameters = in_call_order(graph, read_parameters(graph, name))
    names = tuple(parameter_name(graph, parameter) for parameter in parameters)
    if len(set(names)) < len(names):
        raise graph.error(parameters[-1].declaration, f"gives two parameters of {graph.short(name)} one name")
    optional = tuple(own for own, parameter in zip(names, parameters, strict=True) if parameter.optional)
    return Function(name, names, optional, read_query(graph, body, names, is_function=True))
