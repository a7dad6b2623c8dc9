"""Writes the queries by which a script works out its input relations: tests on terms, and SPARQL's operators.

Where SQL may be unable to decide a row, the query has one more column, `unsure`, from which the doubts are read.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ...rdf.terms import TRUE
from ...rules import inputs
from ...rules.inputs import Computed, Failing, Filtered, Grouped, OutOfOrder, Ranked
from ...rules.ir import Relation
from ...sparql.algebra import Aggregate, Expression
from . import exact
from .clauses import DUCKDB, Table
from .exact_expressions import Expressions, is_total
from .functions import Inexpressible
from .term_columns import Sql, string

_MOST_ROWS = 2**62


class Application(NamedTuple):
    """The query for an input's rows, and for those rows of its scope that it could not decide."""

    rows: Sql
    unsure: Sql = ""  # reads the table that holds `rows`; empty if all are decided


def can_apply(relation: Relation) -> bool:
    """Return whether SQL can work out the input relation."""
    match source := relation.input:
        case Failing(test):
            return exact.can_test(test)
        case Filtered() | Computed() | Grouped() | Ranked():
            try:
                for expression in _expressions(source):
                    Expressions((), "").term(expression)
            except Inexpressible:
                return False
            return True
    return isinstance(source, OutOfOrder | inputs.Languages | inputs.Quoting | inputs.Signatures)


def may_abstain(relation: Relation) -> bool:
    """Return whether there can be rows that SQL does not decide."""
    match source := relation.input:
        case Failing(test):
            return exact.may_abstain(test)
        case Grouped(_, aggregates) if any(each.function in ("SUM", "AVG", "MIN", "MAX") for each in aggregates):
            return True
        case Ranked(_, order):
            return bool(order)
        case Filtered() | Computed() | Grouped():
            return not all(map(is_total, _expressions(source)))
    return isinstance(source, OutOfOrder)


def _expressions(source: Filtered | Computed | Grouped | Ranked) -> Sequence[Expression]:
    match source:
        case Filtered(condition):
            return [condition]
        case Computed(_, expressions):
            return expressions
        case Grouped(_, aggregates):
            return [TRUE if each.argument is None else each.argument for each in aggregates]
    return [key.expression for key in source.order]


def apply(relation: Relation, scope: Table) -> Application:
    """Write the queries for an input that `can_apply`, given the table of its scope. Its rows are distinct."""
    writer = Expressions(scope.columns, relation.name)
    match source := relation.input:
        case Failing(test):
            return _kept(relation, scope, f"NOT ({exact.verdict(test, *scope.columns)})")
        case OutOfOrder(order):
            return _kept(relation, scope, f"NOT {exact.order_verdict(scope.columns[1], order, scope.columns[2])}")
        case Filtered(condition):
            return _kept(relation, scope, writer.holds(condition))
        case Computed():
            return _computed(relation, scope, source, writer)
        case Grouped():
            return _grouped(relation, scope, source, writer)
        case Ranked():
            return _ranked(relation, scope, source, writer)
        case inputs.Languages():
            selected, rest = [*scope.columns, "rdf_suffix(value)[2:]"], " WHERE rdf_has_language(value)"
        case inputs.Quoting(predicate):
            selected, rest = ["s", f"concat_ws(' ', '<<(', s, {string(predicate)}, o, ')>>')"], ""
        case _:
            assert isinstance(source, inputs.Signatures)
            selected, rest = ["node", DUCKDB.sorted_text("concat_ws(' ', path, value)")], " GROUP BY node"
    return Application(f"SELECT DISTINCT {_named(selected, relation.columns)} FROM {scope.text}{rest}")


def _named(values: Sequence[Sql], names: Sequence[str]) -> Sql:
    return ", ".join(
        value if value == name else f"{value} AS {name}" for value, name in zip(values, names, strict=True)
    )


def _distinct(scope: Table) -> Sql:
    return f"(SELECT {'' if scope.distinct else 'DISTINCT '}{', '.join(scope.columns)} FROM {scope.text})"


def _listing_unsure(relation: Relation, scope: Table) -> Sql:
    """Write the query for the unsure rows of an input whose first columns are those of its scope."""
    return f"SELECT {_named(relation.columns[: len(scope.columns)], scope.columns)} FROM {relation.name} WHERE unsure"


def _kept(relation: Relation, scope: Table, condition: Sql) -> Application:
    selected = _named(scope.columns, relation.columns)
    if not may_abstain(relation):
        return Application(f"SELECT DISTINCT {selected} FROM {scope.text}\nWHERE {condition}")
    # The OFFSET keeps DuckDB from copying the long condition into the filter.
    judged = f"SELECT *, {condition} AS is_kept\n  FROM {scope.text} OFFSET 0"
    rows = f"SELECT DISTINCT {selected}, is_kept IS NULL AS unsure FROM (\n  {judged})\nWHERE is_kept IS NOT FALSE"
    return Application(rows, _listing_unsure(relation, scope))


def _computed(relation: Relation, scope: Table, source: Computed, writer: Expressions) -> Application:

    rows = f"(SELECT *, false AS unsure FROM {_distinct(scope)})"
    for name, expression in zip(source.names, source.expressions, strict=True):
        rows = f"(SELECT *, {writer.term(expression)} AS {name}\n  FROM {rows})"
        if not is_total(expression):
            rows = (
                f"(SELECT * REPLACE (coalesce({name}, '') AS {name}, unsure OR {name} IS NULL AS unsure) FROM {rows})"
            )
    selected = _named(source.columns(scope.columns), relation.columns)
    return Application(f"SELECT {selected}, unsure FROM {rows}", _listing_unsure(relation, scope))


def _grouped(relation: Relation, scope: Table, source: Grouped, writer: Expressions) -> Application:
    arguments = [f"argument_{number}" for number in range(len(source.aggregates))]
    values = [writer.term(expression) for expression in _expressions(source)]
    rows = f"(SELECT {', '.join(['*', *map('{} AS {}'.format, values, arguments)])} FROM {_distinct(scope)})"
    totals = [
        f"CASE WHEN count({argument}) = count(*) THEN {_aggregated(aggregate, argument, source.rank)} END AS {name}"
        for aggregate, argument, name in zip(source.aggregates, arguments, source.names, strict=True)
    ]
    keys = ", ".join(source.keys)
    grouping = f"GROUP BY {keys}" if keys else "HAVING count(*) > 0"
    groups = f"SELECT {', '.join([*source.keys, *totals])}\n  FROM {rows} {grouping}"
    selected = _named([*source.keys, *(f"coalesce({name}, '')" for name in source.names)], relation.columns)
    unsure = " OR ".join(f"{name} IS NULL" for name in source.names) or "false"
    matches = [f"own.{key} = found.{column}" for key, column in zip(source.keys, relation.columns, strict=False)]
    return Application(
        f"SELECT {selected}, {unsure} AS unsure FROM (\n  {groups})",
        f"SELECT {', '.join(scope.columns)} FROM {scope.text} AS own\n"
        f"  SEMI JOIN (FROM {relation.name} WHERE unsure) AS found ON {' AND '.join(matches) or 'true'}",
    )


def _aggregated(aggregate: Aggregate, argument: str, rank: str) -> Sql:
    """Write an aggregate of a column of terms. The rows are in the order of `rank`, if there is such a column."""
    function, distinct = aggregate.function, "DISTINCT " if aggregate.distinct else ""
    order = f"ORDER BY {f'{rank}, ' if rank else ''}{argument}"
    if function == "COUNT":
        return f"xsd_literal(count({distinct}nullif({argument}, '')), 'integer')"
    if function == "SAMPLE":
        return f"coalesce(first({argument} {order}) FILTER ({argument} <> ''), '')"
    if function == "GROUP_CONCAT":
        terms = f"list({argument} {order})"
        if distinct:
            terms = f"invoke(lambda l: l.list_filter(lambda t, i: list_position(l, t) = i), {terms})"
        value = f"invoke(lambda terms: sparql_joined(terms, {string(aggregate.separator)}), {terms})"
    elif function in ("MIN", "MAX"):
        value = f"sparql_{function.lower()}(list({argument}))"
    elif function == "SUM":
        value = f"invoke(lambda terms: xsd_sum(terms), list({distinct}{argument}))"
    else:
        size = f"xsd_literal(count({distinct}{argument}), 'integer')"
        mean = "CASE WHEN total = '' THEN '' WHEN total IS NOT NULL THEN xsd_calculate(total, '/', size) END"
        total = _aggregated(Aggregate("SUM", None, aggregate.distinct), argument, rank)
        value = f"xsd_rounded(invoke(lambda total, size: {mean}, {total}, {size}))"
    return f"CASE WHEN min({argument}) = '' THEN '' ELSE {value} END"


def _ranked(relation: Relation, scope: Table, source: Ranked, writer: Expressions) -> Application:
    names = [f"key_{number}" for number in range(len(source.order))]
    keys = [f"invoke(lambda sorted: sparql_sort_key(sorted), {writer.term(key.expression)})" for key in source.order]
    keyed = f"(SELECT {', '.join(['*', *map('{} AS {}'.format, keys, names)])} FROM {_distinct(scope)})"
    order = [f"{name} DESC" if key.descending else name for name, key in zip(names, source.order, strict=True)]
    partition = f"PARTITION BY {', '.join(source.keys)} " if source.keys else ""
    kept = list(dict.fromkeys((*source.keys, *source.kept)))

    def numbered(rows: Sql, by: Sequence[Sql]) -> Sql:
        place = f"row_number() OVER ({partition}ORDER BY {', '.join(by)}) - 1 AS place"
        return f"(SELECT {', '.join([*kept, place])}\n  FROM {rows})"

    rows = numbered(keyed, [*order, *scope.columns])
    if source.distinct:
        firsts = (
            f"(SELECT {', '.join([*kept, 'min(place) AS first_place'])} FROM {rows} GROUP BY ALL HAVING count(*) > 0)"
        )
        rows = numbered(firsts, ["first_place"])
    start = min(source.offset, _MOST_ROWS)
    end = "" if source.limit is None else f" AND place < {min(source.offset + source.limit, _MOST_ROWS)}"
    selected = _named([*source.keys, *source.kept, f"""printf('"%012d"', place - {start})"""], relation.columns)
    unsure = " OR ".join(f"{name} IS NULL" for name in names) or "false"
    return Application(
        f"SELECT {selected} FROM {rows}\nWHERE place >= {start}{end}",
        f"SELECT {', '.join(scope.columns)} FROM {keyed} WHERE {unsure}",
    )
