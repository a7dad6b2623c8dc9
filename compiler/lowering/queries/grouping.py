"""Lowers GROUP BY and the aggregates."""

from dataclasses import replace

from ...rdf.terms import XSD, literal
from ...rules.inputs import Grouped
from ...rules.ir import Argument, Atom, Clause, Var
from ...sparql.algebra import (
    NAMED_BLANK,
    UNBOUND,
    Aggregate,
    Bind,
    Call,
    Expression,
    Select,
    Variable,
    is_anonymous,
    is_variable,
)
from .context import Context
from .expressions import ExpressionLowering, variable_for
from .rows import Rows, columns_among, names_of

_ZERO = literal("0", XSD.integer)
_OF_NOTHING = {"COUNT": _ZERO, "SUM": _ZERO, "AVG": _ZERO, "GROUP_CONCAT": literal("")}


class Grouping:
    """`select` is the given one with a variable in place of each aggregate, and `rows` binds those."""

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
        """A row for each group of the rows, which extend the seed."""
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
        """Without GROUP BY there is a group even of no solutions."""
        found = Rows((groups,), tuple(groups.variables))
        defaults = (_OF_NOTHING.get(aggregate.function, UNBOUND) for aggregate in self._results)
        empty = Clause((*self._context.columns, *defaults), self._relations.without(seed, found).body)
        return self._relations.derive("totals", found.columns, lambda: [Clause(found.columns, found.body), empty])
