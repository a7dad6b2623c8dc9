"""Applies the operators on solutions in DuckDB: SQL for the everyday values, and Python for the distinct rest."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from ...compiler.emitters.sql.queries import Table
from ...compiler.emitters.sql.terms import quick_expressions as quick
from ...compiler.rdf.terms import Term
from ...compiler.rules.inputs import Computed, Filtered, Grouped, Operator
from ...compiler.rules.operators import apply, arguments
from ...compiler.sparql.algebra import Expression
from ..support.clock import on_time

if TYPE_CHECKING:
    from .duckdb import DuckDBDatabase


class Application:
    """Each step first stores what SQL can tell, with NULL where it abstains, and then mends those rows."""

    def __init__(self, database: "DuckDBDatabase", table: str, scope: Table, operator: Operator, now: Term) -> None:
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
        values = _named(map(quick.term, operator.expressions), operator.names)
        size = self._keep(f"SELECT {self._columns}, {values} FROM {self._rows}")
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
        """The rows that were left open, joined with what Python makes of their distinct arguments."""
        names = arguments(expressions, self._scope.columns) or ["no_argument"]
        unsure = f"(SELECT {self._columns}, '' AS no_argument FROM {self._table} WHERE {condition})"
        exact = self._exactly(names, f"SELECT DISTINCT {', '.join(names)} FROM {unsure}")
        return f"{unsure} JOIN ({exact}) USING ({', '.join(names)})"

    def _exactly(self, columns: Sequence[str], query: str) -> str:
        rows = apply(self._operator, columns, on_time(self._database.fetch_within_memory(query)), self._now)
        return self._database.listing(self._operator.columns(columns), list(rows))

    def _keep(self, query: str) -> int:
        return self._database.store(self._table, query)

    def _has(self, condition: str) -> bool:
        return bool(self._database.fetch(f"SELECT 1 FROM {self._table} WHERE {condition} LIMIT 1"))


def _named(values: Iterable[str], names: Sequence[str]) -> str:
    return ", ".join(f"{value} AS {name}" for value, name in zip(values, names, strict=True))


def _any_null(names: Sequence[str]) -> str:
    return " OR ".join(f"{name} IS NULL" for name in names)
