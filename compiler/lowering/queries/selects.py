"""Lowers the solution modifiers and the user's functions. Each row of the context has groups and slices of its own."""

from collections.abc import Mapping
from dataclasses import replace

from ...rdf.terms import XSD, literal, local_name
from ...rules.inputs import Deferred, Grouped, Ranked
from ...rules.ir import Argument, Clause, Var, atom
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
from .context import Context
from .dataset import Dataset
from .expressions import variable_for
from .patterns import PatternLowering
from .rows import Relations, Rows, columns_among, names_of

DEEPEST_CALL = 64

_ZERO = literal("0", XSD.integer)
_OF_NOTHING = {"COUNT": _ZERO, "SUM": _ZERO, "AVG": _ZERO, "GROUP_CONCAT": literal("")}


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
            rows, select = self._grouped(seed, rows, select, context)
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

    def _grouped(self, seed: Rows, rows: Rows, select: Select, context: Context) -> tuple[Rows, Select]:
        """A row for each group, and the modifiers with a variable in place of each aggregate."""
        relations, keys = self.relations, select.keys or ()
        rows = self.extend(rows, [key for key in keys if isinstance(key, Bind)], context)
        names = [key if isinstance(key, str) else key.variable for key in keys]
        values: dict[Variable, Argument] = {
            **context.fixed,
            **{name: rows.values[name] for name in names if name in rows.values},
        }
        key_columns = columns_among((*context.columns, *values.values()))
        visible = {
            *values,
            *(bind.variable for bind in select.assignments),
            *(select.values.variables if select.values else ()),
        }
        results: dict[Aggregate, Var] = {}

        def replaced(expression: Expression) -> Expression:
            if isinstance(expression, Aggregate):
                if expression not in results:
                    results[expression] = relations.fresh(expression.function.lower())
                return variable_for(results[expression])
            if isinstance(expression, Call):
                return Call(expression.function, tuple(map(replaced, expression.arguments)))
            return (
                replaced(Aggregate("SAMPLE", expression))
                if is_variable(expression) and expression not in visible
                else expression
            )

        select = replace(
            select,
            having=tuple(map(replaced, select.having)),
            assignments=tuple(replace(bind, expression=replaced(bind.expression)) for bind in select.assignments),
            order=tuple(replace(key, expression=replaced(key.expression)) for key in select.order),
        )
        if not results:
            replaced(Aggregate("COUNT", None))  # so that the relation has a column
        aggregates = []
        for aggregate in results:
            argument = aggregate.argument
            if argument is None and aggregate.distinct:
                argument = Call(NAMED_BLANK, tuple(name for name in rows.values if not is_anonymous(name)))
            if argument is not None:
                rows, argument = self.hoisted(rows, argument, context)
                argument = self.resolved(rows, argument)
            aggregates.append(replace(aggregate, argument=argument))
        columns = (*key_columns, *results.values())
        rank, scope = rows.rank.name if rows.rank else "", relations.stored(rows).body[0].relation
        source = Grouped(
            names_of(key_columns), tuple(aggregates), names_of(results.values()), rank, scope, relations.origin
        )
        groups = relations.supply("groups", columns, source)
        if not keys:  # without GROUP BY there is a group even of no solutions
            empty: tuple[Argument, ...] = (
                *key_columns,
                *(_OF_NOTHING.get(aggregate.function, UNBOUND) for aggregate in results),
            )
            found = Rows((groups,), columns)
            clauses = [Clause(columns, found.body), Clause(empty, relations.without(seed, found).body)]
            groups = relations.derive("totals", columns, lambda: clauses)
        values |= {variable_for(column): column for column in results.values()}
        nullable = rows.nullable.union(column for each, column in results.items() if each.function != "COUNT")
        return Rows((groups,), columns, values, nullable, rows.nodes), select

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
        if self._depth > DEEPEST_CALL:
            complaint = literal(f"nests calls of functions deeper than the limit of {DEEPEST_CALL}, in {function.name}")
            rows = self.extend(rows, [Bind(Call(REFUSE, (complaint,)), result)], context)
        elif function.filter and (conforming := self.dataset.conforming(function.filter, arguments)):
            return Clause((*columns, literal("true", XSD.boolean)), (atom(conforming, *columns),))
        elif function.filter:
            complaint = literal("has an sh:filterShape whose recursion takes a search; use it as an sh:condition")
            rows = self.extend(rows, [Bind(Call(REFUSE, (complaint,)), result)], context)
        elif query.form is Form.ASK:
            rows = self.extend(rows, [Bind(has_solution(query.select), result)], context)
        else:
            select, result = query.select, query.select.projection[0]
            if select.keys != () and not (
                select.values is None and all(isinstance(each, Bind) for each in select.pattern.elements)
            ):
                select = replace(select, limit=0 if select.limit == 0 else 1)
            rows = self.select(rows, select, context)
        return Clause((*(fixed.values() or (UNBOUND,)), rows.values.get(result, UNBOUND)), rows.body)
