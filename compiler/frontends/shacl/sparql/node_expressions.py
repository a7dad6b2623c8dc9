"""Reads node expressions as the SPARQL patterns that bind their values, so that both are evaluated alike.

`[ ex:multiply ( [ sh:path ex:width ] 2 ) ]` becomes
`{ $this ex:width ?v2 . BIND (ex:multiply(?v2, 2) AS ?v1) FILTER BOUND(?v1) }`.

This module has those of SHACL Advanced Features, and its base class those of SHACL 1.2. Either may hold the other.
"""

from collections.abc import Callable
from itertools import count

from ....rdf.terms import RDF, SH, TRUE, XSD, Term, Triple, is_blank, is_iri
from ....shapes.leaves import Function
from ....shapes.paths import is_reflexive
from ....shapes.printer import sparql_path
from ....sparql.algebra import QueryError
from ..property_paths import read_path
from ..shapes_graph import ShapesGraph
from .expression_library import DESCRIPTIONS, ExpressionLibrary, Scope
from .functions import conformance_test, functions_called, read_functions, sparql_function, topbraid_function
from .node_lists import Nodes
from .parameters import Bindings

_AGGREGATES = {SH["count"]: "COUNT", SH.sum: "SUM", SH.min: "MIN", SH.max: "MAX"}


class NodeExpressions(ExpressionLibrary):
    """Translates the node expressions of one query, keeping their variables apart."""

    def __init__(
        self, graph: ShapesGraph, focus: str = "$this", value: str | None = None, shape: Term | None = None
    ) -> None:
        """`focus` and `value` are pre-bound variables or terms, and `shape` is the one whose focus node that is."""
        super().__init__(graph)
        self.functions: dict[Term, Function] = {}  # those that the patterns of `value`, `binding` and `is_true` call
        self.scope = Scope(focus, value or focus, {"value": value} if value else {}, shape=shape)
        self.lists.prebound.update((name[1:], False) for name in (focus, value) if name and name.startswith("$"))
        self._numbers = count(1)
        self._in_library = False  # whether an expression of SHACL 1.2 encloses this one
        self._forms: dict[Term, Callable[[Triple, str], str]] = {
            SH.path: self._path,
            SH.filterShape: self._filter,
            SH.intersection: self._intersection,
            SH.union: lambda triple, result: " UNION ".join(self._operands(triple, result)),
            SH.minus: self._minus,
            SH.exists: lambda triple, result: f"BIND (EXISTS {self.binding(triple, self._variable())} AS {result})",
            SH["if"]: self._conditional,
            SH.distinct: lambda triple, result: self._distinct(self.binding(triple, result), result),
            **dict.fromkeys(_AGGREGATES, self._aggregate),
        }

    def value(self, triple: Triple) -> tuple[str, str]:
        """Return a term or a variable for the values of the triple's object, and the pattern that binds them."""
        node = triple[2]
        if not is_blank(node):
            return self.scope.this if node == SH.this else node, ""
        return (result := self._variable()), self.binding(triple, result)

    def binding(self, triple: Triple, result: str) -> str:
        """Return a group that binds the variable `result` to each value of the triple's object."""
        graph, node = self._graph, triple[2]
        if not is_blank(node):
            return f"{{ BIND ({self.value(triple)[0]} AS {result}) }}"
        if self._is_of_library(triple):
            nodes = self.nodes(triple, self.scope)
            return f"{{ {self._required(nodes, triple)} BIND ({nodes.value} AS {result}) }}"
        with self._inside(triple):
            forms = [form for form in self._forms if form in graph.about(node)]
            if len(forms) > 1:
                raise graph.error(triple, f"has a node expression with both {' and '.join(map(graph.short, forms))}")
            if forms:
                return f"{{ {self._forms[forms[0]](graph.required(triple, forms[0]), result)} }}"
            return f"{{ {self._call(triple, result)} }}"

    def derived(self, shape: Term) -> tuple[str, str]:
        """Return a term or a variable for the values that a property shape adds to the data's, and their pattern."""
        graph, lists, focus = self._graph, self.lists, self.scope.focus
        uses = [*graph.each(shape, SH["values"]), *graph.each(shape, SH.defaultValue)]
        path = read_path(graph, use := graph.each(shape, SH.path)[0])
        nodes = lists.remove(self.value_nodes(shape, lists.path(focus, path), uses, focus), lists.path(focus, path))
        return nodes.value, self._required(nodes, use)

    def functions_of(self, query: str, use: Triple, bindings: Bindings = ()) -> tuple[Function, ...]:
        """Return the functions that a query calls, which was made from the lists of the triple's expression."""
        try:
            return functions_called(self._graph, query, bindings, self.lists.functions)
        except QueryError as cause:
            raise self._graph.error(use, f"has a node expression that {cause}") from None

    def _is_of_library(self, use: Triple) -> bool:
        graph, node = self._graph, use[2]
        return is_blank(node) and (not graph.about(node) or graph.is_list(node) or self._form(use) is not None)

    def _required(self, nodes: Nodes, use: Triple) -> str:
        """Return the pattern of a list, in which a failure stops the run."""
        pattern = self.lists.required(nodes, self.scope.focus).pattern
        if not self._in_library:
            self.functions.update((each.name, each) for each in self.functions_of(f"ASK {{ {pattern} }}", use))
        return pattern

    def _advanced(self, use: Triple, scope: Scope) -> Nodes:
        outside = self.scope, self._in_library
        self.scope, self._in_library = scope, True
        pattern = self.binding(use, result := self.lists.variable())
        self.scope, self._in_library = outside
        return Nodes(pattern, result, ((result, False),))

    def _variable(self) -> str:
        return f"?v{next(self._numbers)}"

    def _nodes(self, expression: Term) -> Triple:
        """Return the expression's sh:nodes triple, whose value is sh:this by default."""
        return self._graph.optional(expression, SH.nodes) or (expression, SH.nodes, SH.this)

    def _path(self, triple: Triple, result: str) -> str:
        start, pattern = self.value(self._nodes(triple[0]))
        path = read_path(self._graph, triple)
        if not pattern or not is_reflexive(path):
            return self._distinct(f"{pattern} {start} {sparql_path(path)} {result} .", result)
        # From a variable, SPARQL's path of length zero leads nowhere unless the data mentions the node.
        stays, end = self._variable(), self._variable()
        return self._distinct(
            f"{pattern} {{ BIND (true AS {stays}) }} UNION {{ BIND (false AS {stays}) }} "
            f"OPTIONAL {{ {start} {sparql_path(path)} {end} FILTER (!{stays}) }} "
            f"BIND (IF({stays}, {start}, {end}) AS {result}) FILTER BOUND({result})",
            result,
        )

    def _distinct(self, pattern: str, result: str) -> str:
        """Wrap the pattern in SELECT DISTINCT if an enclosing sh:count or sh:sum would notice repeats."""
        is_counted = any(
            form in self._graph.about(outer) for outer in self._enclosing for form in (SH["count"], SH.sum)
        )
        return f"{{ SELECT DISTINCT {result} {{ {pattern} }} }}" if is_counted or self._in_library else pattern

    def _intersection(self, triple: Triple, result: str) -> str:
        first, *others = self._operands(triple, result)
        return " ".join((first, *(self._distinct(other, result) for other in others)))

    def _filter(self, triple: Triple, result: str) -> str:
        test = conformance_test(self._graph.resource(triple))
        self.functions[test.name] = self.lists.functions[test.name] = test
        return f"{self.binding(self._nodes(triple[0]), result)} FILTER {test.name}({result})"

    def _operands(self, triple: Triple, result: str) -> list[str]:
        if not (members := self._graph.members(triple)):
            raise self._graph.error(triple, "must list node expressions, but is empty")
        return [self.binding(self._member(triple, member), result) for member in members]

    def _member(self, triple: Triple, member: Term) -> Triple:
        """Return the rdf:first triple of a list's member, so that an error in the member can point at it."""
        cell = triple[2]
        while member not in self._graph.values(cell, RDF.first):
            [cell] = self._graph.values(cell, RDF.rest)
        return cell, RDF.first, member

    def _minus(self, triple: Triple, result: str) -> str:
        unwanted = self._variable()
        absent = f"{self.binding(triple, unwanted)} FILTER sameTerm({unwanted}, {result})"
        return f"{self.binding(self._nodes(triple[0]), result)} FILTER NOT EXISTS {{ {absent} }}"

    def _conditional(self, triple: Triple, result: str) -> str:
        holds = self.is_true(triple)
        branches = ((self._graph.optional(triple[0], SH[name]), test) for name, test in (("then", ""), ("else", "!")))
        groups = [
            f"{{ {self.binding(branch, result)} FILTER ({test}({holds})) }}" for branch, test in branches if branch
        ]
        if not groups:
            raise self._graph.error(triple, "needs an sh:then or an sh:else")
        return " UNION ".join(groups)

    def _aggregate(self, triple: Triple, result: str) -> str:
        values = self.binding(triple, each := self._variable())
        total = f"{{ SELECT ({_AGGREGATES[triple[1]]}({each}) AS {result}) {values} }}"
        return f"{total} FILTER BOUND({result})"

    def is_true(self, triple: Triple) -> str:
        """Return a SPARQL condition that holds if `true` is the only value of the triple's object."""
        if self._is_of_library(triple):
            answer = self.lists.is_true(self.nodes(triple, self.scope))
            return f"EXISTS {{ {self._required(answer, triple)} FILTER ({answer.value}) }}"
        group = self.binding(triple, each := self._variable())
        return (
            f"EXISTS {{ {group} FILTER sameTerm({each}, {TRUE}) }} "
            f"&& NOT EXISTS {{ {group} FILTER (!sameTerm({each}, {TRUE})) }}"
        )

    def _call(self, use: Triple, result: str) -> str:
        """Translate a function expression, such as `[ ex:multiply ( 2 3 ) ]`."""
        graph = self._graph
        calls = [call for name in graph.about(use[2]) if name not in DESCRIPTIONS for call in graph.each(use[2], name)]
        if len(calls) != 1 or not graph.is_list(calls[0][2]):
            raise graph.error(
                use, "holds a blank node that is no node expression of SHACL Advanced Features or SHACL 1.2"
            )
        [call] = calls
        name, members = call[1], graph.members(call)
        constants = ", ".join(member if is_iri(member) and member != SH.this else "?any" for member in members)
        caller = f"ASK {{ FILTER {name}({constants}) }}"  # shows which shapes may reach tosh:hasShape
        if not self._in_library:  # or else they are read with the whole expression, which they may be part of
            self.functions.update((function.name, function) for function in read_functions(graph, [name], caller))
        function = self.functions.get(name) or sparql_function(graph, name)
        if not function and (function := topbraid_function(graph, name)):
            self.functions[name] = self.lists.functions[name] = function
        if function:
            if len(members) > len(function.parameters):
                raise graph.error(call, f"takes at most {len(function.parameters)} arguments, but has {len(members)}")
            optional = [parameter in function.optional for parameter in function.parameters]
        elif name.startswith(f"<{XSD.base}"):
            optional = [False] * len(members)
        else:
            raise graph.error(call, "is called as a function, but is no sh:SPARQLFunction of the shapes graph")
        arguments = [self.value(self._member(call, member)) for member in members]
        patterns = (
            f"OPTIONAL {text}" if text and lax else text for (_, text), lax in zip(arguments, optional, strict=False)
        )
        values = ", ".join(value for value, _ in arguments)
        return f"{' '.join(patterns)} BIND ({name}({values}) AS {result}) FILTER BOUND({result})"
