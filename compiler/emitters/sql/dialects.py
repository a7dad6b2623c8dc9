"""What differs between SQL engines. The rest of the emitter keeps to what they share."""

from collections.abc import Iterable, Sequence


class Dialect:
    """Standard SQL with SEMI JOIN and ANTI JOIN, as DuckDB reads it."""

    def text(self, value: str) -> str:
        return "'" + value.replace("'", "''") + "'"

    def values(self, rows: Iterable[Sequence[str]], columns: Sequence[str]) -> str:
        """A query for rows that are already written as SQL."""
        listed = ", ".join(f"({', '.join(row)})" for row in rows)
        return f"SELECT * FROM (VALUES {listed}) AS listed({', '.join(columns)})"

    def sorted_text(self, value: str) -> str:
        """The aggregate that joins a group's distinct values in order, with spaces between them."""
        return f"array_to_string(list_sort(list_distinct(list({value}))), ' ')"


class _Spark(Dialect):
    """In Spark's strings a backslash escapes, and `${name}` stands for a variable."""

    _ESCAPES = str.maketrans({"\\": r"\\", "'": r"\'", "$": r"\u0024"})

    def text(self, value: str) -> str:
        return f"'{value.translate(self._ESCAPES)}'"

    def sorted_text(self, value: str) -> str:
        return f"array_join(array_sort(collect_set({value})), ' ')"


DUCKDB = Dialect()
SPARK: Dialect = _Spark()
