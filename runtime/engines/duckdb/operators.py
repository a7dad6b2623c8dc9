"""Applies SPARQL's operators on solutions in DuckDB: SQL for the everyday values, and Python for the distinct rest."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby

from ....compiler.emitters.sql import quick_expressions as quick
from ....compiler.emitters.sql.clauses import Table
from ....compiler.rdf.terms import Term
from ....compiler.rules.inputs import Computed, Filtered, Grouped, Operator
from ....compiler.rules.operators import apply, arguments
from ....compiler.sparql.algebra import Expression
from ....compiler.sparql.scope import mentioned
from ....compiler.support.errors import OutOfMemory
from ...support.clock import on_time
from .session import Session

_Row = tuple[str, ...]

_ROWS_AT_ONCE = 1 << 14  # that Python works on, unless one group has more
_BYTES_PER_ROW, _BYTES_PER_TERM = 150, 60  # that Python needs beside the text
_MOST_LAYERS = 32  # of values that are computed from earlier ones


class Application:
    """Applies one operator to the rows of its scope, and stores the result as a table.

    Each step first stores what SQL can tell, with NULL where it cannot, and Python then fills in those rows.
    """

    def __init__(self, database: Session, table: str, scope: Table, operator: Operator, now: Term) -> None:
        self._database, self._table, self._scope, self._operator, self._now = database, table, scope, operator, now
        self._columns = ", ".join(scope.columns)
        distinct = "" if scope.distinct else "DISTINCT "
        self._rows = f"(SELECT {distinct}{self._columns} FROM {scope.text} AS t) AS scope"

    def store(self) -> int:
        """Keep the operator's rows, and count them."""
        match operator := self._operator:
            case Filtered():
                return self._filtered(operator)
            case Computed():
                return self._computed(operator)
            case Grouped() if all(values := [quick.aggregate(aggregate) for aggregate in operator.aggregates]):
                return self._grouped(operator, values)
        return self._keep(self._exactly(self._scope.columns, f"SELECT * FROM {self._rows}"))

    def _filtered(self, operator: Filtered) -> int:
        judged = f"SELECT *, {quick.truth(operator.condition)} AS verdict FROM {self._scope.text} AS scope"
        size = self._keep(f"SELECT DISTINCT * FROM ({judged}) WHERE verdict IS NOT FALSE")
        if not size or not self._has("verdict IS NULL"):
            return size
        passing = f"SELECT {self._columns} FROM {self._settled('verdict IS NULL', [operator.condition])}"
        return self._keep(f"SELECT {self._columns} FROM {self._table} WHERE verdict UNION ALL {passing}")

    def _computed(self, operator: Computed) -> int:
        if len(layers := _layers(operator)) > _MOST_LAYERS:
            return self._keep(self._exactly(self._scope.columns, f"SELECT * FROM {self._rows}"))
        rows = self._rows
        for layer in layers:
            rows = f"(SELECT *, {_named(map(quick.term, layer.values()), list(layer))} FROM {rows}) AS scope"
        size = self._keep(f"SELECT * FROM {rows}")
        if self._has(missing := _any_null(operator.names)):
            settled = self._settled(missing, operator.expressions)
            exact = f"SELECT {self._columns}, {', '.join(operator.names)} FROM {settled}"
            self._keep(f"SELECT * FROM {self._table} WHERE NOT ({missing}) UNION ALL {exact}")
        return size

    def _grouped(self, operator: Grouped, values: Sequence[str]) -> int:
        keys = ", ".join(operator.keys)
        selected = ", ".join([*operator.keys, _named(values, operator.names)])
        size = self._keep(
            f"SELECT {selected} FROM {self._rows} {f'GROUP BY {keys}' if keys else 'HAVING count(*) > 0'}"
        )
        if self._has(missing := _any_null(operator.names)):
            unsure = f"(FROM {self._table} WHERE {missing}) {f'USING ({keys})' if keys else 'ON true'}"
            exact = self._exactly(self._scope.columns, f"SELECT {self._columns} FROM {self._rows} SEMI JOIN {unsure}")
            self._keep(f"SELECT * FROM {self._table} WHERE NOT ({missing}) UNION ALL {exact}")
        return size

    def _settled(self, condition: str, expressions: Sequence[Expression]) -> str:
        """Return SQL for the rows that meet the condition, joined with what Python makes of their arguments."""
        names = arguments(expressions, self._scope.columns) or ["no_argument"]
        unsure = f"(SELECT {self._columns}, '' AS no_argument FROM {self._table} WHERE {condition})"
        exact = self._exactly(names, f"SELECT DISTINCT {', '.join(names)} FROM {unsure}")
        return f"{unsure} JOIN ({exact}) USING ({', '.join(names)})"

    def _exactly(self, columns: Sequence[str], query: str) -> str:
        """Apply the operator in Python to a part of the query's rows at a time, and return a query for the results."""
        database, names, table = self._database, self._operator.columns(columns), f"exact_{self._table}"
        listings = (
            database.listing(names, list(apply(self._operator, columns, on_time(part), self._now)))
            for part in self._parts(columns, query)
        )
        first = next(listings, database.listing(names, []))
        if (second := next(listings, None)) is None:
            return first
        database.store(table, first)
        for listing in chain([second], listings):
            database.append(table, listing)
        return f"SELECT * FROM {table}"

    def _parts(self, columns: Sequence[str], query: str) -> Iterator[Sequence[_Row]]:
        """Fetch the rows in parts that split none of the operator's groups."""
        if isinstance(self._operator, Filtered | Computed):
            yield from self._database.batches(query)
            return
        keys = self._operator.keys
        places, order = list(map(columns.index, keys)), f" ORDER BY {', '.join(keys)}" if keys else ""
        rows = chain.from_iterable(self._database.batches(f"SELECT * FROM ({query}){order}"))
        part: list[_Row] = []
        for _, group in groupby(rows, lambda row: [row[place] for place in places]):
            part += _within(group, self._database.memory)
            if len(part) >= _ROWS_AT_ONCE:
                yield part
                part = []
        if part:
            yield part

    def _keep(self, query: str) -> int:
        return self._database.store(self._table, query)

    def _has(self, condition: str) -> bool:
        return bool(self._database.fetch(f"SELECT 1 FROM {self._table} WHERE {condition} LIMIT 1"))


def _within(group: Iterable[_Row], memory: int) -> Iterator[_Row]:
    """Pass on the rows of a group, which Python must hold all at once as it cannot spill them."""
    for row in group:
        memory -= _BYTES_PER_ROW + _BYTES_PER_TERM * len(row) + sum(map(len, row))
        if memory < 0:
            raise OutOfMemory("the rows of one group would not fit in memory")
        yield row


def _layers(operator: Computed) -> list[dict[str, Expression]]:
    """Split the values so that none reads another of its SELECT. DuckDB would copy that one's SQL for each use."""
    layers: list[dict[str, Expression]] = [{}]
    for name, expression in zip(operator.names, operator.expressions, strict=True):
        if any(variable[1:] in layers[-1] for variable in mentioned(expression)):
            layers.append({})
        layers[-1][name] = expression
    return layers


def _named(values: Iterable[str], names: Sequence[str]) -> str:
    return ", ".join(f"{value} AS {name}" for value, name in zip(values, names, strict=True))


def _any_null(names: Sequence[str]) -> str:
    return " OR ".join(f"{name} IS NULL" for name in names)
