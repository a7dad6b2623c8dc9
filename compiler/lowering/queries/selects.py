"""Lowers the solution modifiers and the user's functions. Each row of the context has groups and slices of its own."""

from collections.abc import Mapping
from dataclasses import replace

from ...rdf.terms import FALSE, TRUE, literal, local_name
from ...rules.inputs import Deferred, Ranked
from ...rules.ir import Clause, Var, atom
from ...shapes.leaves import Function
from ...sparql.algebra import (
    REFUSE,
    UNBOUND,
    Bind,
    Call,
    Exists,
    Form,
    Group,
    Select,
    SortKey,
    Variable,
)
from ...sparql.parser import parse_query
from .context import Context
from .dataset import Dataset
from .expressions import variable_for
from .fresh import CALL, TermNaming, with_call_arguments
from .grouping import Grouping
from .patterns import PatternLowering
from .relations import Relations
from .rows import Rows, columns_among, names_of

DEEPEST_CALL = 64


def has_solution(select: Select) -> Exists:
    """ASK, as an expression."""
    is_bare = select.keys is None and not select.values and not select.is_sliced
    return Exists(select.pattern if is_bare else Group((select,)))


class QueryLowering(PatternLowering):
    """Lowers one query, or one call of a function at some depth."""

    def __init__(
        self, relations: Relations, dataset: Dataset, functions: Mapping[str, Function], depth: int = 0
    ) -> None:
        super().__init__(relations, dataset, functions)
        self._depth = depth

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
        callee = QueryLowering(Relations(definitions, hint, origin), self.dataset, self.functions, self._depth + 1)
        columns = (*(f"argument_{place}" for place in range(len(definitions.columns(arguments)))), "result")

        def about() -> str:
            return f"the results of {function.name}"

        body = definitions.derive(object(), f"{hint}_body", columns, about, lambda: [callee._body(function, arguments)])
        return definitions.supply(Deferred(body, arguments, function, origin), hint, columns, about)

    def _body(self, function: Function, arguments: str) -> Clause:
        """The result is the first variable of the first solution, or the answer to an ASK."""
        fixed = {f"?{name}": self.relations.fresh(name) for name in function.parameters}
        columns = tuple(fixed.values()) or (self.relations.fresh("none"),)
        nullable = frozenset(fixed[f"?{name}"] for name in function.optional)
        rows = Rows((atom(arguments, *columns),), columns, fixed, nullable)
        context = Context(fixed, frozenset(fixed), nullable)
        query, result = parse_query(function.query), variable_for(self.relations.fresh("result"))
        select = with_call_arguments(query.select, self.functions.values())
        if CALL in function.parameters:
            select = TermNaming(function.name, f"?{CALL}").select(select)
        if self._depth > DEEPEST_CALL:
            complaint = literal(f"nests calls of functions deeper than the limit of {DEEPEST_CALL}, in {function.name}")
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
        elif query.form is Form.ASK:
            rows = self.extend(rows, [Bind(has_solution(select), result)], context)
        else:
            result = select.projection[0]
            if not _has_one_solution_at_most(select):
                select = replace(select, limit=0 if select.limit == 0 else 1)
            rows = self.select(rows, select, context)
        return Clause((*(fixed.values() or (UNBOUND,)), rows.values.get(result, UNBOUND)), rows.body)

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


def _has_one_solution_at_most(select: Select) -> bool:
    return not select.values and (select.keys == () or all(isinstance(each, Bind) for each in select.pattern.elements))
