"""Reads node expressions as the SPARQL patterns that bind their values, so that both are evaluated alike.

`[ ex:multiply ( [ sh:path ex:width ] 2 ) ]` becomes
`{ $this ex:width ?v2 . BIND (ex:multiply(?v2, 2) AS ?v1) FILTER BOUND(?v1) }`.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count

from ....rdf.terms import RDF, RDFS, SH, TRUE, XSD, Term, Triple, is_blank, is_iri
from ....shapes.leaves import Function
from ....shapes.paths import is_reflexive
from ....shapes.printer import sparql_path
from ..property_paths import read_path
from ..shapes_graph import ShapesGraph
from .functions import conformance_test, read_functions

DEEPEST_EXPRESSION = 32
LARGEST_EXPRESSION = 1_000  # a few shared blank nodes can spell an exponentially large one

_AGGREGATES = {SH["count"]: "COUNT", SH.sum: "SUM", SH.min: "MIN", SH.max: "MAX"}
_DESCRIPTIONS = (SH.message, RDF.type, RDFS.label, RDFS.comment)


class NodeExpressions:
    """Translates the node expressions of one query, keeping their variables apart."""

    def __init__(self, graph: ShapesGraph, focus: str = "$this") -> None:
        self.functions: dict[Term, Function] = {}  # those that the patterns call
        self._graph, self._focus = graph, focus
        self._numbers = count(1)
        self._enclosing: list[Term] = []
        self._size = 0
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
            return self._focus if node == SH.this else node, ""
        return (result := self._variable()), self.binding(triple, result)

    def binding(self, triple: Triple, result: str) -> str:
        """Return a group that binds the variable `result` to each value of the triple's object."""
        graph, node = self._graph, triple[2]
        if not is_blank(node):
            return f"{{ BIND ({self.value(triple)[0]} AS {result}) }}"
        with self._inside(triple):
            forms = [form for form in self._forms if form in graph.about(node)]
            if len(forms) > 1:
                raise graph.error(triple, f"has a node expression with both {' and '.join(map(graph.short, forms))}")
            if forms:
                return f"{{ {self._forms[forms[0]](graph.required(triple, forms[0]), result)} }}"
            return f"{{ {self._call(triple, result)} }}"

    @contextmanager
    def _inside(self, triple: Triple) -> Iterator[None]:
        """Enter a nested expression, and refuse it if it is cyclic, too deep or too large."""
        self._size += 1
        if triple[2] in self._enclosing:
            raise self._graph.error(triple, "is cyclic: the node expression is a part of itself")
        if len(self._enclosing) == DEEPEST_EXPRESSION:
            raise self._graph.error(triple, f"is nested deeper than the limit of {DEEPEST_EXPRESSION} levels")
        if self._size > LARGEST_EXPRESSION:
            raise self._graph.error(triple, f"has more parts than the limit of {LARGEST_EXPRESSION:,}")
        self._enclosing.append(triple[2])
        yield
        self._enclosing.pop()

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
        return f"{{ SELECT DISTINCT {result} {{ {pattern} }} }}" if is_counted else pattern

    def _intersection(self, triple: Triple, result: str) -> str:
        first, *others = self._operands(triple, result)
        return " ".join((first, *(self._distinct(other, result) for other in others)))

    def _filter(self, triple: Triple, result: str) -> str:
        test = conformance_test(self._graph.resource(triple))
        self.functions[test.name] = test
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
        group = self.binding(triple, each := self._variable())
        return (
            f"EXISTS {{ {group} FILTER sameTerm({each}, {TRUE}) }} "
            f"&& NOT EXISTS {{ {group} FILTER (!sameTerm({each}, {TRUE})) }}"
        )

    def _call(self, use: Triple, result: str) -> str:
        """Translate a function expression, such as `[ ex:multiply ( 2 3 ) ]`."""
        graph = self._graph
        calls = [call for name in graph.about(use[2]) if name not in _DESCRIPTIONS for call in graph.each(use[2], name)]
        if len(calls) != 1 or not graph.is_list(calls[0][2]):
            raise graph.error(use, "holds a blank node that is no node expression of SHACL Advanced Features")
        [call] = calls
        name, members = call[1], graph.members(call)
        constants = ", ".join(member if is_iri(member) and member != SH.this else "?any" for member in members)
        caller = f"ASK {{ FILTER {name}({constants}) }}"  # shows which shapes may reach tosh:hasShape
        self.functions.update((function.name, function) for function in read_functions(graph, [name], caller))
        if name in self.functions:
            function = self.functions[name]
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
