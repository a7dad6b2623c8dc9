"""Writes SHACL-SPARQL: the user's own queries, and the comparisons of paths that SHACL Core has no form for."""

from typing import TypeAlias

from ...rdf.terms import RDF, SH, TRUE, Term, iri, literal, numeral
from ...shapes.leaves import Disjoint, Equals, Function, Ordered, Selected, Sparql
from ...shapes.paths import SELF, Path
from ...shapes.printer import sparql_path
from ...shapes.rdf_paths import TripleWriter
from ...sparql.algebra import Form
from ...sparql.parser import parse_query
from ...support.names import Names
from ..queries import refuse_unreadable
from ..rdf_text import MAGIC, Inexpressible, portable, writable_path

Properties: TypeAlias = list[tuple[Term, Term]]


def comparison_query(test: Equals | Disjoint | Ordered) -> Sparql:
    """The test as a query whose solutions are its offences."""

    def ends(path: Path, variable: str) -> str:
        return f"$this {sparql_path(writable_path(path))} ?{variable}"

    left, right = ends(test.left, "value"), ends(test.right, "value")
    match test:
        case Equals():
            offence = f"{{ {left} FILTER NOT EXISTS {{ {right} }} }} UNION {{ {right} FILTER NOT EXISTS {{ {left} }} }}"
        case Disjoint():
            offence = f"{left} . {right}"
        case Ordered():
            offence = f"{left} . {ends(test.right, 'other')} FILTER (!COALESCE(?value {test.order} ?other, false))"
    return Sparql(f"SELECT DISTINCT $this ?value WHERE {{ {offence} }}", SELF)


class QueryWriter:
    """A query with pre-bound variables gets a component or a target type to itself, with those as parameters."""

    def __init__(self, out: TripleWriter, names: Names) -> None:
        self._out = out
        self._names = names
        self._functions: set[Term] = set()

    def constraint(self, test: Sparql, shape: Term | None) -> Properties:
        """The properties that give the test to a shape with its path. `shape` is the user's name for that one."""
        refuse_unreadable(test)
        self._define(test.functions)
        bindings = dict(test.bindings)
        if "shapesGraph" in bindings:
            raise Inexpressible("a query reads $shapesGraph, which the rewriting changes")
        if bindings.pop("currentShape", shape) != shape:
            raise Inexpressible("a query reads $currentShape, and would move to another shape")
        asks = parse_query(test.query).form is Form.ASK
        query = [(SH.ask if asks else SH.select, literal(test.query)), *((SH.message, text) for text in test.messages)]
        if not asks and not bindings:
            return [(SH.sparql, self._out.node(*query))]
        role = SH.validator if asks else SH.nodeValidator if test.path == SELF else SH.propertyValidator
        validator = self._out.node((RDF.type, SH.SPARQLAskValidator if asks else SH.SPARQLSelectValidator), *query)
        unused = "enabled" + "_" * test.query.count("enabled")  # a component needs at least one parameter
        component = [(RDF.type, SH.ConstraintComponent), (role, validator)]
        return self._declare("Component", component, bindings or {unused: TRUE})[1]

    def target(self, nodes: Selected) -> Term:
        """The node to give as sh:target."""
        refuse_unreadable(nodes)
        self._define(nodes.functions)
        query = (SH.select, literal(nodes.query))
        if not nodes.bindings:
            return self._out.node((RDF.type, SH.SPARQLTarget), query)
        kind, arguments = self._declare("Target", [(RDF.type, SH.SPARQLTargetType), query], dict(nodes.bindings))
        return self._out.node((RDF.type, kind), *arguments)

    def _define(self, functions: tuple[Function, ...]) -> None:
        for function in (each for each in functions if each.name not in self._functions):
            self._functions.add(function.name)
            form = SH.ask if parse_query(function.query).form is Form.ASK else SH.select
            properties = [(RDF.type, SH.SPARQLFunction), (form, literal(function.query))]
            for place, name in enumerate(function.parameters):
                described = [(SH.path, iri(f"urn:magicshapes:parameter#{name}")), (SH.order, numeral(str(place)))]
                described += [(SH.optional, TRUE)] if name in function.optional else []
                properties.append((SH.parameter, self._out.node(*described)))
            self._out.triples.extend((function.name, *pair) for pair in properties)

    def _declare(self, hint: str, properties: Properties, bindings: dict[str, Term]) -> tuple[Term, Properties]:
        if reserved := sorted({"path", "PATH", "value"} & set(bindings)):
            raise Inexpressible(f"a query binds ${reserved[0]}, which no parameter may be called")
        name = self._names.fresh(hint)
        arguments = [(iri(f"urn:magicshapes:{name}#{key}"), portable(value)) for key, value in bindings.items()]
        parameters = [(SH.parameter, self._out.node((SH.path, predicate))) for predicate, _ in arguments]
        self._out.triples.extend((MAGIC[name], *pair) for pair in (*properties, *parameters))
        return MAGIC[name], arguments
