"""Lowers SELECT, with its grouping and other solution modifiers, and the bodies of the user's functions.

Each focus node has groups and slices of its own:

>>> print_query("SELECT $this (MAX(?x) AS ?value) { $this :p ?x } GROUP BY $this")
q_joined(V_this, V_x) :- focus(V_this), edge_p(V_this, V_x).
q_groups: Grouped over q_joined
q_solutions(V_this, V_max) :- q_groups(V_this, V_max).
q_results: Results over q_solutions
"""

from collections.abc import Mapping
from dataclasses import replace

from ...rdf.terms import FALSE, TRUE, XSD, literal, local_name
from ...rules.inputs import Deferred, Grouped, Ranked
from ...rules.ir import Argument, Atom, Clause, Var, atom
from ...shapes.leaves import Function
from ...sparql.algebra import (
    NAMED_BLANK,
    REFUSE,
    UNBOUND,
    Aggregate,
    Bind,
    Call,
    Exists,
    Expression,
    Form,
    Group,
    Select,
    SortKey,
    Variable,
    is_anonymous,
    is_variable,
)
from ...sparql.parser import parse_query
from .dataset import Dataset
from .filters import ExpressionLowering, variable_for
from .graph_patterns import PatternLowering
from .new_terms import CALL, TermNaming, with_call_arguments
from .relations import Context, Relations, Rows, columns_among, names_of

DEEPEST_CALL = 64
_MOST_NESTED = 130  # with the generated functions, as Python's stack has its limit too
_ALL = 2**62  # a LIMIT that only numbers the solutions
_ZERO = literal("0", XSD.integer)
_OF_NOTHING = {"COUNT": _ZERO, "SUM": _ZERO, "AVG": _ZERO, "GROUP_CONCAT": literal("")}


def has_solution(select: Select) -> Exists:
    """Return the expression that is true if the SELECT has a solution, which is what ASK asks."""
    is_bare = select.keys is None and not select.values and not select.is_sliced
    return Exists(select.pattern if is_bare else Group((select,)))


class QueryLowering(PatternLowering):
    """Lowers one query, or one call of a function at some depth."""

    def __init__(
        self,
        relations: Relations,
        dataset: Dataset,
        functions: Mapping[str, Function],
        calls: tuple[Function, ...] = (),
    ) -> None:
        super().__init__(relations, dataset, functions)
        self._calls = calls  # those that this one is inside, and itself

    def select(self, seed: Rows, select: Select, context: Context) -> Rows:
        rows = self.group(seed, select.pattern, context)
        if select.keys is not None:
            grouping = Grouping(self, select, context)
            rows, select = grouping.rows(seed, rows), grouping.select
            rows = self.filter(rows, select.having, context)
        if select.values:
            rows = self.relations.join(rows, self.table(select.values))
        rows = self.extend(rows, select.assignments, context)
        order = []
        for key in select.order:
            rows, expression = self.hoisted(rows, key.expression, context)
            order.append(SortKey(self.resolved(rows, expression), key.descending))
        values = {**context.fixed, **{name: rows.values[name] for name in select.projection if name in rows.values}}
        rows = replace(rows, values=values)
        columns = columns_among((*context.columns, *values.values()))
        if order or select.is_sliced:
            return self._ranked(rows, columns, tuple(order), select, context)
        return self.relations.projected(rows, columns, "distinct") if select.distinct else rows

    def _ranked(
        self, rows: Rows, columns: tuple[Var, ...], order: tuple[SortKey, ...], select: Select, context: Context
    ) -> Rows:
        """Apply ORDER BY, DISTINCT, OFFSET and LIMIT, and add a column for each solution's rank."""
        relations = self.relations
        if not order and rows.rank:
            order = (SortKey(f"?{rows.rank.name}"),)
        scope = relations.stored(rows).body[0].relation
        keys, kept = names_of(context.columns), names_of(columns[len(context.columns) :])
        columns = (*columns, rank := relations.fresh("rank"))
        source = Ranked(
            keys, order, kept, select.distinct, select.offset, select.limit, rank.name, scope, relations.origin
        )
        return replace(rows, body=(relations.supply("ranked", columns, source),), columns=columns, rank=rank)

    def results(self, function: Function, arguments: str) -> str:
        definitions, origin = self.relations.definitions, replace(self.relations.origin, function=function.name)
        hint = f"call_{local_name(function.name)}"
        callee = QueryLowering(
            Relations(definitions, hint, origin), self.dataset, self.functions, (*self._calls, function)
        )
        columns = (*(f"argument_{place}" for place in range(len(definitions.columns(arguments)))), "result")
        columns += ("rank",) * function.gives_list

        def about() -> str:
            return f"the results of {function.name}"

        body = definitions.derive(object(), f"{hint}_body", columns, about, lambda: [callee._body(function, arguments)])
        return definitions.supply(Deferred(body, arguments, function, origin), hint, columns, about)

    def _body(self, function: Function, arguments: str) -> Clause:
        """Return the rule for a function's result: the first variable of the first solution, or an ASK's answer."""
        fixed = {f"?{name}": self.relations.fresh(name) for name in function.parameters}
        columns = tuple(fixed.values()) or (self.relations.fresh("none"),)
        nullable = frozenset(fixed[f"?{name}"] for name in function.optional)
        rows = Rows((atom(arguments, *columns),), columns, fixed, nullable)
        context = Context(fixed, frozenset(fixed), nullable)
        query, result = parse_query(function.query), variable_for(self.relations.fresh("result"))
        select = with_call_arguments(query.select, self.functions.values())
        if CALL in function.parameters:
            select = TermNaming(function.name, f"?{CALL}").select(select)
        if self._is_too_deep(function):
            name = "a node expression" if function.gives_list else function.name
            complaint = literal(f"nests calls of functions deeper than the limit of {DEEPEST_CALL}, in {name}")
            rows = self.extend(rows, [Bind(Call(REFUSE, (complaint,)), result)], context)
        elif function.filter and (conforming := self.dataset.conforming(function.filter, arguments)):
            return Clause((*columns, TRUE), (atom(conforming, *columns),))
        elif function.filter:
            calls = any(each.picks_filter for each in self.functions.values())
            complaint = literal(
                "calls tosh:hasShape with a shape whose recursion takes a search; use sh:node or sh:condition"
                if calls
                else "has an sh:filterShape whose recursion takes a search; use it as an sh:condition"
            )
            rows = self.extend(rows, [Bind(Call(REFUSE, (complaint,)), result)], context)
        elif function.picks_filter:
            rows = self.extend(rows, self._has_shape(result), context)
        elif function.gives_list:
            # A query of the user's may return its pre-bound variables too. Ranks keep equal members apart.
            result = next((name for name in select.projection if name not in fixed), select.projection[0])
            rows = self.select(
                rows,
                select
                if select.distinct or select.order
                else replace(select, limit=_ALL if select.limit is None else select.limit),
                context,
            )
        elif query.form is Form.ASK:
            rows = self.extend(rows, [Bind(has_solution(select), result)], context)
        else:
            result = select.projection[0]
            if not _has_one_solution_at_most(select):
                select = replace(select, limit=0 if select.limit == 0 else 1)
            rows = self.select(rows, select, context)
        rank = [rows.rank or UNBOUND] if function.gives_list else []
        return Clause((*(fixed.values() or (UNBOUND,)), rows.values.get(result, UNBOUND), *rank), rows.body)

    def _is_too_deep(self, function: Function) -> bool:
        """Whether the calls nest too deeply. One call in a node expression may be several of generated functions."""
        if not function.gives_list:
            return sum(not each.gives_list for each in self._calls) > DEEPEST_CALL or len(self._calls) > _MOST_NESTED
        return self._calls.count(function) > DEEPEST_CALL or len(self._calls) > _MOST_NESTED

    def _has_shape(self, result: Variable) -> list[Bind]:
        """Bind the result to whether ?node conforms to ?shape. A shape is tried only on its own nodes."""
        binds, known = [], []
        for function in self.functions.values():
            if function.filter:
                known.append(Call("SAMETERM", ("?shape", function.filter.shape)))
                test = Call("IF", (known[-1], Call(function.name, ("?node",)), UNBOUND))
                binds.append(Bind(test, variable_for(self.relations.fresh("conforms"))))
        conforms = Call("COALESCE", (*(bind.variable for bind in binds), FALSE))
        name = Call("COALESCE", (Call("STR", ("?shape",)), literal("a blank node")))
        cause = literal(", which is no shape that the query or its parameters name")
        refusal = Call(REFUSE, (Call("CONCAT", (literal("calls tosh:hasShape with "), name, cause)),))
        return [*binds, Bind(Call("IF", (Call("||", tuple(known)), conforms, refusal)), result)]


class Grouping:
    """Lowers GROUP BY and the aggregates of one SELECT.

    `select` is that SELECT with a variable in place of each aggregate, and `rows` binds those variables.
    """

    def __init__(self, lowering: ExpressionLowering, select: Select, context: Context) -> None:
        self._lowering, self._relations, self._context = lowering, lowering.relations, context
        self._keys = [key if isinstance(key, str) else key.variable for key in select.keys or ()]
        self._visible = {*context.fixed, *self._keys, *(bind.variable for bind in select.assignments)}
        self._visible.update(select.values.variables if select.values else ())
        self._results: dict[Aggregate, Var] = {}
        samples = (Bind(Aggregate("SAMPLE", name), name) for name in select.projection if name not in self._visible)
        select = replace(select, assignments=(*samples, *select.assignments))
        self.select = replace(
            select,
            having=tuple(map(self._replaced, select.having)),
            assignments=tuple(replace(bind, expression=self._replaced(bind.expression)) for bind in select.assignments),
            order=tuple(replace(key, expression=self._replaced(key.expression)) for key in select.order),
        )
        if not self._results:
            self._replaced(Aggregate("COUNT", None))  # so that the relation has a column

    def rows(self, seed: Rows, rows: Rows) -> Rows:
        """Return a row for each group of the rows, which extend the seed."""
        relations, context, results = self._relations, self._context, self._results
        rows = self._lowering.extend(rows, [key for key in self.select.keys or () if isinstance(key, Bind)], context)
        values: dict[Variable, Argument] = dict(context.fixed)
        values |= {name: rows.values[name] for name in self._keys if name in rows.values}
        keys = columns_among((*context.columns, *values.values()))
        aggregates = []
        for aggregate in results:
            rows, aggregate = self._over_columns(rows, aggregate)
            aggregates.append(aggregate)
        rank, scope = rows.rank.name if rows.rank else "", relations.stored(rows).body[0].relation
        source = Grouped(names_of(keys), tuple(aggregates), names_of(results.values()), rank, scope, relations.origin)
        groups = relations.supply("groups", columns := (*keys, *results.values()), source)
        values |= {variable_for(column): column for column in results.values()}
        nullable = rows.nullable.union(column for each, column in results.items() if each.function != "COUNT")
        return Rows((groups if self._keys else self._with_empty(seed, groups),), columns, values, nullable, rows.nodes)

    def _replaced(self, expression: Expression) -> Expression:
        if isinstance(expression, Call):
            return Call(expression.function, tuple(map(self._replaced, expression.arguments)))
        if is_variable(expression) and expression not in self._visible:  # as section 18.2.4.1 has it
            expression = Aggregate("SAMPLE", expression)
        if not isinstance(expression, Aggregate):
            return expression
        if expression not in self._results:
            self._results[expression] = self._relations.fresh(expression.function.lower())
        return variable_for(self._results[expression])

    def _over_columns(self, rows: Rows, aggregate: Aggregate) -> tuple[Rows, Aggregate]:
        argument = aggregate.argument
        if argument is None and aggregate.distinct:  # a term that stands for the whole solution
            argument = Call(NAMED_BLANK, tuple(name for name in rows.values if not is_anonymous(name)))
        if argument is None:
            return rows, aggregate
        rows, argument = self._lowering.hoisted(rows, argument, self._context)
        return rows, replace(aggregate, argument=self._lowering.resolved(rows, argument))

    def _with_empty(self, seed: Rows, groups: Atom) -> Atom:
        """Add a group for each row of the seed that has no solutions, as there is one without GROUP BY."""
        found = Rows((groups,), tuple(groups.variables))
        defaults = (_OF_NOTHING.get(aggregate.function, UNBOUND) for aggregate in self._results)
        empty = Clause((*self._context.columns, *defaults), self._relations.without(seed, found).body)
        return self._relations.derive("totals", found.columns, lambda: [Clause(found.columns, found.body), empty])


def _has_one_solution_at_most(select: Select) -> bool:
    return not select.values and (select.keys == () or all(isinstance(each, Bind) for each in select.pattern.elements))
