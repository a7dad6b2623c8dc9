"""Lowers a whole query: a constraint, a target or the CONSTRUCT of a rule. The rest of the lowering calls only this.

A constraint runs from the relation of its focus nodes, and its solutions are made into results:

>>> print_query("SELECT $this ?value { $this :p ?value }")
q_solutions(V_this, V_value) :- focus(V_this), edge_p(V_this, V_value).
q_results: Results over q_solutions
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...rdf.terms import Term, Triple, is_blank, literal
from ...rules.inputs import RESULT, Origin, Results
from ...rules.ir import Argument, Clause, Var, atom
from ...shapes.leaves import Derivation, Function, Selected, Sparql
from ...sparql.algebra import (
    NAMED_BLANK,
    UNBOUND,
    Bind,
    Call,
    Expression,
    Form,
    Node,
    Query,
    Select,
    TripleTerm,
    Variable,
    is_anonymous,
)
from ...sparql.parser import parse_query
from ...sparql.scope import walk
from ..data import Data
from ..definitions import Definitions
from .dataset import Dataset
from .filters import variable_for
from .new_terms import TermNaming, with_call_arguments, with_call_parameters
from .relations import Context, Relations, Rows
from .selects import QueryLowering, has_solution


class Queries:
    """Lowers a query of one owner. Each method writes the relations that it needs, and gives a rule.

    A `guard` is a relation whose columns hold the values of the pre-bound `variables`. Without one, it runs once.
    """

    def __init__(
        self,
        data: Data,
        definitions: Definitions,
        hint: str,
        origin: Origin,
        bindings: Sequence[tuple[str, Term]] = (),
        functions: Sequence[Function] = (),
        shapes_graph: Sequence[Triple] = (),
    ) -> None:
        self._constants = {f"?{name}": value for name, value in bindings}
        self._relations = Relations(definitions, hint, origin)
        dataset = Dataset(data, definitions, self._constants.get("?shapesGraph", ""), shapes_graph)
        self._lowering = QueryLowering(self._relations, dataset, with_call_parameters(functions))

    def construct(self, query: Query, guard: str, label: str, also: Sequence[Variable] = ()) -> Clause:
        """Return a rule that fills in the template for each solution. Its head has three terms for each triple.

        A missing term is UNBOUND. New terms are named after the label and their solution, so each run makes the same.
        The head ends with the values of the variables that are `also` wanted.
        """
        naming = TermNaming(label, "?this")
        select = _unordered(naming.select(self._prepared(query.select)))
        if any(isinstance(node, str) and is_blank(node) for node in walk(*query.template)):
            select = naming.numbered(select, select.projection)

        def instance(node: Node) -> Expression:
            if isinstance(node, TripleTerm):
                return Call("TRIPLE", (instance(node.subject), node.predicate, instance(node.value)))
            name = (literal(f"{label} {node}"), "?this", *select.projection)
            return Call(NAMED_BLANK, name) if is_blank(node) else node

        wanted = [instance(node) for each in query.template for node in (each.subject, each.predicate, each.value)]
        rows, context = self._start(guard, ["?this"])
        return self._rule(self._lowering.select(rows, select, context), [*wanted, *also], context)

    def sequence(self, select: Select) -> Clause:
        """Return a rule with a row for each solution: the projection, its rank, and what else tells it apart."""
        rows, context = self._start(None, ())
        rows = self._lowering.select(rows, self._prepared(select), context)
        values = (rows.values.get(name, UNBOUND) for name in select.projection)
        return Clause((*values, rows.rank or UNBOUND, *rows.columns), rows.body)

    def targets(self, target: Selected) -> Clause:
        """Return a rule for the nodes that a SPARQL target selects, which are the values of `?this`."""
        rows, context = self._start(None, ())
        rows = self._lowering.select(rows, _unordered(self._prepared(parse_query(target.query).select)), context)
        return self._rule(self._lowering.filter(rows, [Call("BOUND", ("?this",))], context), ["?this"], context)

    def values(self, derivation: Derivation, guard: str) -> Clause:
        """Return a rule that pairs each node of the guard with each value of the query's variable, or with UNBOUND."""
        select = _unordered(self._prepared(parse_query(derivation.query).select))
        rows, context = self._start(guard, ["?this"])
        return self._rule(self._lowering.select(rows, select, context), ["?this", *select.projection], context)

    def violations(self, test: Sparql, guard: str) -> Clause:
        """Return a rule for a constraint's results. The guard has the focus nodes, for an ASK with their values."""
        query, relations = parse_query(test.query), self._relations
        select = self._prepared(query.select)
        if query.form is Form.ASK:
            rows, context = self._start(guard, ("?this", "?value"))
            rows = self._lowering.filter(rows, [Call("!", (has_solution(select),))], context)
        else:
            rows, context = self._start(guard, ("?this",))
            rows = self._lowering.select(rows, _unordered(select), context)
        values = {name[1:]: value for name, value in rows.values.items() if not is_anonymous(name)}
        head = (*values.values(), *(column for column in rows.columns if column not in values.values()))
        fields = [relations.fresh("field") for _ in head]
        scope = relations.derive("solutions", fields, lambda: [Clause(head, rows.body)]).relation
        source = Results(test, tuple(values), (fields[list(values).index("this")].name,), scope, relations.origin)
        results = relations.supply("results", [Var(name) for name in RESULT], source)
        return Clause(results.arguments, (results,))

    def _prepared(self, select: Select) -> Select:
        return with_call_arguments(select, self._lowering.functions.values())

    def _start(self, guard: str | None, variables: Sequence[Variable]) -> tuple[Rows, Context]:
        """Return the rows and the context that a query starts from, in which only pre-bound variables have values."""
        columns = tuple(map(self._relations.fresh, variables))
        fixed: Mapping[Variable, Argument] = {**self._constants, **dict(zip(variables, columns, strict=True))}
        rows = Rows((atom(guard, *columns),), columns) if guard else self._relations.unit()
        return rows.binding(fixed), Context(fixed, frozenset(fixed))

    def _rule(self, rows: Rows, wanted: Sequence[Expression], context: Context) -> Clause:
        binds = [Bind(expression, variable_for(self._relations.fresh("wanted"))) for expression in wanted]
        rows = self._lowering.extend(rows, binds, context)
        return Clause(tuple(rows.values.get(bind.variable, UNBOUND) for bind in binds), rows.body)


def asks(leaf: Sparql | Selected) -> bool:
    """Whether the query is an ASK."""
    return parse_query(leaf.query).form is Form.ASK


def queries_of(leaf: Sparql | Selected, data: Data, definitions: Definitions, hint: str) -> Queries:
    """Set up the lowering of a constraint's or a target's query. Its relations' names start with `hint`."""
    shapes_graph = leaf.shapes_graph if isinstance(leaf, Sparql) else ()
    return Queries(data, definitions, hint, Origin(leaf.label, leaf.at), leaf.bindings, leaf.functions, shapes_graph)


def _unordered(select: Select) -> Select:
    """Drop the ORDER BY, unless a LIMIT or an OFFSET depends on it."""
    return select if select.is_sliced else replace(select, order=())
