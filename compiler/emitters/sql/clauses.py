"""Translates rules without recursion into SQL queries.

What differs between SQL engines is in `Dialect`, and all else keeps to what they share.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from math import inf
from typing import TypeAlias

from ...rules.ir import ANY, Argument, Atom, Clause, Count, Literal, Var
from ...support.records import record

MUCH_SMALLER = 4
_TESTED = "#tested"  # the name of no relation
Condition: TypeAlias = Callable[[Sequence[str]], str]  # from the names of a row's columns to SQL


class Dialect:
    """The SQL of one engine. This base class writes DuckDB's, which is standard but for SEMI JOIN and ANTI JOIN."""

    def text(self, value: str) -> str:
        """Write a string literal."""
        return "'" + value.replace("'", "''") + "'"

    def values(self, rows: Iterable[Sequence[str]], columns: Sequence[str]) -> str:
        """Write a query for rows whose values are already written as SQL."""
        listed = ", ".join(f"({', '.join(row)})" for row in rows)
        return f"SELECT * FROM (VALUES {listed}) AS listed({', '.join(columns)})"

    def sorted_text(self, value: str) -> str:
        """Write the aggregate that joins a group's distinct values in order, with spaces between them."""
        return f"array_to_string(list_sort(list_distinct(list({value}))), ' ')"


class _Spark(Dialect):
    """Spark's SQL, in whose strings a backslash escapes and `${name}` stands for a variable."""

    _ESCAPES = str.maketrans({"\\": r"\\", "'": r"\'", "$": r"\u0024"})

    def text(self, value: str) -> str:
        return f"'{value.translate(self._ESCAPES)}'"

    def sorted_text(self, value: str) -> str:
        return f"array_join(array_sort(collect_set({value})), ' ')"


DUCKDB = Dialect()


SPARK: Dialect = _Spark()


@record
class Shared:
    """A table that holds the rows of many relations, under the columns tag, c0, c1 and so on."""

    text: str  # can follow FROM
    tags: int  # each tag is a natural number below this
    size: int | None = None  # known only if no row repeats


@record
class Table:
    """The table or subquery that holds a relation's rows, with what is known of their number."""

    text: str  # can follow FROM
    columns: tuple[str, ...]
    size: int | None = None  # known only if no row repeats
    distinct: bool = False
    at_most: int | None = None  # the number of rows with their repeats, where `size` is not known
    before_guards: Callable[[Condition], str] | None = None  # as `where`, but tests the rows before they are joined
    shared: Shared | None = None  # a table that has the same rows, under the `tag`
    tag: int = 0

    def where(self, condition: Condition) -> str:
        """Return the rows that meet the condition, as SQL that can follow FROM."""
        if self.before_guards:
            return self.before_guards(condition)
        return f"(SELECT * FROM {self.text} AS t WHERE {condition(self.columns)})"

    @staticmethod
    @lru_cache(maxsize=256)
    def empty(columns: tuple[str, ...]) -> Table:
        return Table(f"({no_rows(columns)})", columns, 0, True)


def no_rows(columns: Sequence[str]) -> str:
    """Write a query that has these columns and no rows."""
    blanks = ", ".join(f"'' AS {column}" for column in columns)
    return f"SELECT {blanks} WHERE false"


def union_all(queries: Iterable[str]) -> str:
    return "\nUNION ALL\n".join(queries)


@record
class Queries:
    """Writes the SQL of rules, over the tables of the relations that they read."""

    tables: Mapping[str, Table]
    dialect: Dialect
    large: bool = True  # whether a longer query that runs faster is worth its planning

    def rows(self, clauses: Sequence[Clause], columns: Sequence[str]) -> str:
        """Write the query for the rows that the rules derive. It may give a row more than once."""
        facts = [[self.dialect.text(str(value)) for value in clause.head] for clause in clauses if not clause.body]
        parts = [self.dialect.values(facts, columns)] if facts else []
        parts += (self._select(clause, columns) for clause in clauses if clause.body)
        return union_all(parts) or no_rows(columns)

    def view(self, clauses: Sequence[Clause], columns: tuple[str, ...]) -> Table:
        """Return the rules as a subquery, on which a later condition can be tested before the joins.

        DuckDB moves no regular expression below a join, though a test mostly leaves fewer rows than a guard.
        """
        text = f"({self.rows(clauses, columns)})"
        if len(clauses) > 1 or not (binder := self._main_atom(clauses[0])):
            return Table(text, columns)
        [clause] = clauses
        source = self.tables[binder.relation]
        read = {atom.relation: self.tables[atom.relation] for atom in clause.atoms()}
        places = [binder.arguments.index(variable) for variable in clause.head]

        def before_guards(condition: Condition) -> str:
            kept = Table(source.where(lambda names: condition([names[place] for place in places])), source.columns)
            body = tuple(replace(binder, relation=_TESTED) if part is binder else part for part in clause.body)
            return f"({replace(self, tables={**read, _TESTED: kept}).rows([Clause(clause.head, body)], columns)})"

        return Table(text, columns, before_guards=before_guards)

    def _main_atom(self, clause: Clause) -> Atom | None:
        """Return the one atom that gives the rule its rows, or None if there is none or another is much smaller."""
        match self._binders(clause):
            case [binder] if set(clause.head) <= set(binder.variables):
                rows = self.tables[binder.relation].at_most
                sizes = (self.tables[atom.relation].size for atom in clause.required())
                if rows and all(size is None or size * MUCH_SMALLER >= rows for size in sizes):
                    return binder
        return None

    def distinct_rows(self, clauses: Sequence[Clause], columns: Sequence[str]) -> str:
        """Write the query for the rows that the rules derive, each once."""
        query = self.rows(clauses, columns)
        if not any(clause.body for clause in clauses) or (len(clauses) == 1 and self._keeps_rows_apart(clauses[0])):
            return query
        return f"SELECT DISTINCT * FROM (\n{query}\n) AS found"

    def _keeps_rows_apart(self, clause: Clause) -> bool:
        """Return whether the rule cannot derive a row twice, so that it needs no DISTINCT."""
        return all(
            self.tables[atom.relation].distinct
            and all(isinstance(argument, str) or argument in clause.head for argument in atom.arguments)
            for atom in self._binders(clause)
        )

    def _select(self, clause: Clause, columns: Sequence[str]) -> str:
        bound: dict[Var, str] = {}
        lines: list[str] = []

        def join(kind: str, source: str, names: Sequence[str], arguments: Sequence[Argument]) -> None:
            alias = f"t{len(lines)}"
            named = zip(arguments, names, strict=True)
            places = {var: f"{alias}.{name}" for var, name in named if isinstance(var, Var) and var != ANY}
            matches = " AND ".join(f"{place} = {bound[var]}" for var, place in places.items() if var in bound)
            lines.append(
                f"  {kind} {source} AS {alias} ON {matches or 'true'}" if lines else f"FROM {source} AS {alias}"
            )
            if kind == "JOIN":
                bound.update(places | bound)

        binders = self._binders(clause)
        filters = sorted((literal for literal in clause.body if literal not in binders), key=self._selectivity)
        if not binders:  # the head has only constants, and the body only tests
            join("JOIN", "(SELECT 1 AS one)", (), ())
        for atom in binders:
            join("JOIN", self._matching(atom), self.tables[atom.relation].columns, atom.arguments)
            # What can be tested before the next join is, so that a long rule stays narrow with no optimizer.
            for test in [each for each in filters if atom is not binders[-1] and isinstance(each, Atom)]:
                if test.variables and all(var in bound for var in test.variables):
                    kind = "ANTI JOIN" if test.negated else "SEMI JOIN"
                    join(kind, self._matching(test), self.tables[test.relation].columns, test.arguments)
                    filters.remove(test)
        for literal in filters:
            if isinstance(literal, Atom):
                kind = "ANTI JOIN" if literal.negated else "SEMI JOIN"
                join(kind, self._matching(literal), self.tables[literal.relation].columns, literal.arguments)
            else:
                keys = literal.keys
                kind = "ANTI JOIN" if literal.all_but else "SEMI JOIN"
                join(kind, self.groups(literal), [key.name for key in keys], keys)
        head = (bound[value] if isinstance(value, Var) else self.dialect.text(value) for value in clause.head)
        selected = ", ".join(f"{value} AS {column}" for value, column in zip(head, columns, strict=True))
        return "\n".join([f"SELECT {selected}", *lines])

    def _binders(self, clause: Clause) -> list[Atom]:
        """Choose a few atoms to join, which bind every shared variable.

        The others only filter, so they repeat no row.
        """
        uses = Counter(var for var in clause.head if isinstance(var, Var))
        for literal in clause.body:
            uses.update(literal.variables if isinstance(literal, Atom) else literal.over.variables)
        candidates = [literal for literal in clause.body if isinstance(literal, Atom) and not literal.negated]
        candidates.sort(key=self._selectivity)
        unbound = {var for atom in candidates for var in atom.variables if uses[var] > 1}
        chosen: list[Atom] = []
        # Each atom should meet those before it, and the first the body's own first: that is its guard.
        met = set(next((literal.variables for literal in clause.body if isinstance(literal, Atom)), ()))
        while unbound:
            useful = [atom for atom in candidates if unbound.intersection(atom.variables)]
            linked = [atom for atom in useful if met.intersection(atom.variables)] or useful
            chosen.append(max(linked, key=lambda atom: len(unbound.intersection(atom.variables))))
            met = {var for atom in chosen for var in atom.variables}
            unbound.difference_update(chosen[-1].variables)
        return chosen

    def _selectivity(self, literal: Literal) -> tuple[float, float]:
        """Return a sort key that is lower for a literal that likely leaves fewer rows.

        Derived rows go before the data.
        """
        if isinstance(literal, Count):
            return 0, 0
        table = self.tables[literal.relation]
        if literal.negated:
            return inf, inf
        return (inf, table.at_most or inf) if table.size is None else (table.size, 0)

    def _matching(self, atom: Atom) -> str:
        """Return the atom's table, narrowed to the rows that match its constants and repeated variables."""
        table = self.tables[atom.relation]
        conditions = []
        first_columns: dict[Var, str] = {}
        for column, value in zip(table.columns, atom.arguments, strict=True):
            if isinstance(value, str):
                conditions.append(f"{column} = {self.dialect.text(value)}")
            elif value != ANY and (first := first_columns.setdefault(value, column)) != column:
                conditions.append(f"{column} = {first}")
        return f"(SELECT * FROM {table.text} AS t WHERE {' AND '.join(conditions)})" if conditions else table.text

    def groups(self, count: Count, with_sizes: bool = False) -> str:
        """Write the query for the groups that reach the count, or for `all_but`, those with too many exceptions.

        It has a column for each key, and `with_sizes` the column `group_size` for the number that was counted.
        """
        keys = count.keys
        if count.all_but:
            count = replace(count, member=count.member and ~count.member, number=count.number + 1, all_but=False)
        head = (*keys, count.counted)
        pairs = " ".join(self._select(Clause(head, count.atoms()), [var.name for var in head]).split("\n"))
        group, counted = ", ".join(key.name for key in keys), count.counted.name
        rows = f"({pairs}) AS pairs"
        if self.large and count.number > 1:
            # Counting rows by a hash is cheaper than counting distinct values, and rules most groups out.
            crowded = f"SELECT hash({group}) AS h FROM {rows} GROUP BY 1 HAVING count(*) >= {count.number}"
            rows += f" SEMI JOIN ({crowded}) AS crowded ON crowded.h = hash({group})"
        size = f"count(DISTINCT {counted})"
        selected = f"{group}, {size} AS group_size" if with_sizes else group
        return f"(SELECT {selected} FROM {rows} GROUP BY {group} HAVING {size} >= {count.number})"
