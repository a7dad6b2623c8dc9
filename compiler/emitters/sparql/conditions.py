"""Writes an expression as a SPARQL condition on a variable, with the user's own queries as subqueries.

Nested EXISTS visits just the nodes that magic shapes would mark, so none are written.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import count
from typing import NamedTuple, assert_never

from ...rdf.terms import RDF, RDFS, SH, Term
from ...shapes import leaves, paths
from ...shapes.derived import CELLS, Definable, definition, sharers
from ...shapes.expressions import All, And, AtLeast, AtMost, Expression, Not, Or, Ref, Top
from ...shapes.leaves import Selected, Sparql
from ...shapes.paths import Alternative, Path, push_inverses
from ...shapes.printer import sparql_path
from ...sparql.algebra import Call, Form, Group, Select, Values, Variable, is_anonymous
from ...sparql.parser import parse_query
from ...sparql.printer import QueryPrinter
from ...sparql.scope import mentioned
from ...sparql.wellformed import ungrouped
from ..expressibility import Inexpressible, is_internal, portable, untranslated, writable_path
from .snippets import exists, filtered, group, in_order, joined, negated, one_of, quoted, term_test

DEEPEST = 150
LARGEST = 100_000  # a shape is written out wherever it is used, so a few rules can spell an exponential query


class Node(NamedTuple):
    """The variable that a condition is about."""

    variable: str
    stored: bool = True  # false if it may be a target node that the data does not mention


class Conditions:
    """Writes conditions and patterns for one query, whose variables it keeps apart."""

    def __init__(self, bodies: Mapping[Term, Expression], show: Callable[[Term], str]) -> None:
        self._bodies = bodies
        self._show = show
        self._numbers = count(1)
        self._size = 0

    def fresh(self, hint: str = "n") -> str:
        """Return a variable that the query does not have yet."""
        return f"?{hint}{next(self._numbers)}"

    def holds(self, expression: Expression, node: Node, depth: int = 0) -> str:
        """Return a SPARQL expression that is true where the node satisfies `expression`, and otherwise false."""
        while isinstance(expression, Ref):
            expression = self._bodies[expression.name]
        self._size += 1
        if depth > DEEPEST:
            raise Inexpressible(f"its query would nest deeper than the limit of {DEEPEST} levels")
        if self._size > LARGEST:
            raise Inexpressible(f"the query would have more than the limit of {LARGEST:,} conditions")
        match expression:
            case Top():
                return "true"
            case Not(body):
                return negated(self.holds(body, node, depth + 1))
            case And(parts) | Or(parts):
                operator = "&&" if isinstance(expression, And) else "||"
                return joined(operator, [self.holds(part, node, depth + 1) for part in parts])
            case AtLeast(least, path, body):
                return self._at_least(least, path, body, node, depth)
            case AtMost(most, path, body):
                return negated(self._at_least(most + 1, path, body, node, depth))
            case All(path, body):
                return negated(self._at_least(1, path, Not(body), node, depth))
            case _ if isinstance(expression, Definable):
                return self.holds(definition(expression), node, depth)
        if isinstance(expression, leaves.TermTest):
            return term_test(expression, node.variable, self._show)
        if isinstance(expression, leaves.GraphTest):
            return negated(self._is_violated(expression, node))
        assert isinstance(expression, leaves.NodeSet)
        return self._member(expression, node.variable)

    def members(self, nodes: leaves.NodeSet, variable: str) -> str:
        """Return a pattern that binds the variable to each of the nodes."""
        show = self._show
        match nodes:
            case leaves.OneOf(members):
                return f"VALUES {variable} {group(*(show(portable(member)) for member in members))}"
            case leaves.InstanceOf(cls):
                return f"{variable} {show(RDF.type)}/{show(RDFS.subClassOf)}* {show(portable(cls))}"
            case leaves.SubjectsOf(predicate):
                return f"{variable} {show(predicate)} {self.fresh()}"
            case leaves.ObjectsOf(predicate):
                return f"{self.fresh()} {show(predicate)} {variable}"
            case leaves.AllNodes():
                predicate, other = self.fresh("p"), self.fresh()
                return f"{group(f'{variable} {predicate} {other}')} UNION {group(f'{other} {predicate} {variable}')}"
            case leaves.Declaring(shape):
                has_path = exists(f"{variable} {show(SH.path)} {self.fresh()}")
                return f"{variable} {show(SH.shape)} {show(shape)} FILTER {negated(has_path)}"
            case leaves.Selected():
                return f"{group(_subquery(nodes, {'this': variable}, self.fresh))} FILTER (BOUND({variable}))"
            case _:
                assert_never(nodes)

    def _member(self, nodes: leaves.NodeSet, variable: str) -> str:
        show = self._show
        match nodes:
            case leaves.OneOf(members):
                return one_of(members, variable, show)
            case leaves.InstanceOf(cls):
                own = self.fresh()
                return exists(f"{variable} a {own}", exists(f"{own} {show(RDFS.subClassOf)}* {show(portable(cls))}"))
            case leaves.Selected():
                selected = self.fresh()
                return exists(self.members(nodes, selected), f"sameTerm({selected}, {variable})")
        return exists(self.members(nodes, variable))

    def _at_least(self, least: int, path: Path, body: Expression, node: Node, depth: int) -> str:
        if not least:
            return "true"
        pattern, end = self._ends(node, path)
        condition = self.holds(body, end, depth + 1)
        if least == 1:
            return exists(pattern, condition)
        counted = f"GROUP BY {node.variable} HAVING (COUNT(DISTINCT {end.variable}) >= {least})"
        return exists(f"SELECT {node.variable} {group(pattern, *filtered(condition))} {counted}")

    def _ends(self, node: Node, path: Path) -> tuple[str, Node]:
        """Return a pattern that binds a new variable to each end of the path, and that variable."""
        end = self.fresh()
        path = writable_path(push_inverses(path))
        # A bare sequence is a join, of which Oxigraph reads one side whole for each node. An alternative is walked.
        walked = writable_path(Alternative((path, Alternative(())))) if isinstance(path, paths.Sequence) else path
        pattern = f"{node.variable} {sparql_path(walked, self._show)} {end}"
        if node.stored or not paths.is_reflexive(path):
            return pattern, Node(end)
        # Between variables, a path of no steps matches only the nodes of the graph.
        return f"{group(pattern)} UNION {group(f'BIND ({node.variable} AS {end})')}", Node(end, stored=False)

    def _is_violated(self, test: leaves.GraphTest, node: Node) -> str:
        """Return a condition that is true where the node fails the test."""

        def pair(left: Path, right: Path, related: Callable[[str, str], str], lacking: bool = False) -> str:
            (outer, first), (inner, second) = self._ends(node, left), self._ends(node, right)
            partner = exists(inner, related(first.variable, second.variable))
            return exists(outer, negated(partner) if lacking else partner)

        same = "sameTerm({}, {})".format
        match test:
            case leaves.Equals(left, right):
                return joined("||", (pair(left, right, same, lacking=True), pair(right, left, same, lacking=True)))
            case leaves.Disjoint(left, right):
                return pair(left, right, same)
            case leaves.Ordered(left, order, right):
                return pair(left, right, lambda first, second: negated(in_order(first, order, second, self._show)))
            case leaves.UniqueLang(path):
                twins = '(!sameTerm({0}, {1}) && LANG({0}) != "" && LCASE(LANG({0})) = LCASE(LANG({1})))'
                return pair(path, path, twins.format)
            case leaves.Closed(allowed):
                predicate = self.fresh("p")
                extra = negated(one_of(allowed, predicate, self._show))
                return exists(f"{node.variable} {predicate} {self.fresh()}", extra)
            case leaves.ClosedByTypes() | leaves.IsList():
                return negated(self.holds(test, node))
            case leaves.UniqueMembers():
                (cells, one), (others, other) = self._ends(node, CELLS), self._ends(node, CELLS)
                member = f"{self._show(RDF.first)} {self.fresh()}"
                repeats = exists(f"{other.variable} {member}", negated(same(one.variable, other.variable)))
                return exists(cells, exists(f"{one.variable} {member}", exists(others, repeats)))
            case leaves.UniqueValues():
                return self._has_twin(test, node)
            case leaves.Sparql() if parse_query(test.query).form is Form.SELECT:
                return exists(_subquery(test, {"this": node.variable}, self.fresh))
            case leaves.Sparql(path=path):
                pattern, value = self._ends(node, path)
                passes = exists(_subquery(test, {"this": node.variable, "value": value.variable}, self.fresh))
                return exists(pattern, negated(passes))
            case _:
                raise untranslated(test)

    def _has_twin(self, test: leaves.UniqueValues, node: Node) -> str:
        """Return a condition that is true if another target has the same values as the node for all the predicates."""

        def lacks(one: str, other: str, predicate: Term) -> str:
            value = f"{self._show(predicate)} {self.fresh()}"
            return exists(f"{one} {value}", negated(exists(f"{other} {value}")))

        pattern, twin = self._ends(node, sharers(test.predicates))
        pair = node.variable, twin.variable
        alike = (negated(lacks(*order, predicate)) for predicate in test.predicates for order in (pair, pair[::-1]))
        distinct = negated(f"sameTerm({', '.join(pair)})")
        return exists(pattern, joined("&&", (distinct, self.holds(Or(test.among), twin), *alike)))


def _subquery(leaf: Sparql | Selected, outer: Mapping[str, str], fresh: Callable[[str], str]) -> str:
    """Write a user's query as a subquery. `outer` maps some of its variables to ours, and the rest get new names.

    An ASK query becomes a SELECT that has a solution if the answer is yes.
    """
    query = parse_query(leaf.query)
    if "shapesGraph" in dict(leaf.bindings):
        raise Inexpressible("a query reads $shapesGraph, which the store does not hold")
    if is_internal(leaf):
        raise Inexpressible("it has a node expression of SHACL 1.2 that no standard query says")
    if leaf.functions:
        name = next((function for function in leaf.functions if not function.filter), leaf.functions[0]).name
        raise Inexpressible(f"a query calls the function {name}, which the store does not have")
    used = mentioned(query.select)
    constants = {f"?{name}": portable(value) for name, value in leaf.bindings if f"?{name}" in used}
    names = {f"?{name}": ours for name, ours in outer.items()}
    prebound = (*(names if isinstance(leaf, Sparql) else ()), *constants)
    select = replace(query.select, limit=1) if query.form is Form.ASK and not query.select.is_sliced else query.select
    return _Embedding(names, constants, prebound, fresh).select(select)


class _Embedding(QueryPrinter):
    """Prints a user's query with its variables renamed and pre-bound.

    Constants are pre-bound as SHACL defines it, by a VALUES table in each group.

    A variable from outside reaches into a SELECT only if that returns it, and past GROUP BY only as a key.
    """

    def __init__(
        self,
        names: dict[Variable, str],
        constants: Mapping[Variable, Term],
        prebound: tuple[Variable, ...],
        fresh: Callable[[str], str],
    ) -> None:
        self._names, self._prebound, self._fresh = names, prebound, fresh
        self._tables = tuple(Values((name,), ((value,),)) for name, value in constants.items())

    def variable(self, name: Variable) -> str:
        if name not in self._names:
            ours = self._fresh("v")
            self._names[name] = f"_:{ours[1:]}" if is_anonymous(name) else ours
        return self._names[name]

    def term(self, term: Term) -> str:
        return quoted(term)

    def group(self, group: Group) -> str:
        return super().group(replace(group, elements=(*self._tables, *group.elements)))

    def select(self, select: Select) -> str:
        if select.keys == () and self._prebound:
            raise Inexpressible("a query has an aggregate without GROUP BY, which cannot be grouped by focus node")
        if loose := ungrouped(select, self._prebound):
            raise Inexpressible(f"a query returns {loose[0]} without grouping by it, which SPARQL forbids")
        keys = select.keys if select.keys is None else tuple(dict.fromkeys((*select.keys, *self._prebound)))
        projection = tuple(dict.fromkeys((*select.projection, *self._prebound)))
        return super().select(replace(select, keys=keys, projection=projection))

    def call(self, call: Call) -> str:
        if call.function == "IRI" and len(call.arguments) > 1:
            raise Inexpressible("a query makes an IRI against its BASE, which a subquery cannot have")
        return super().call(call)
