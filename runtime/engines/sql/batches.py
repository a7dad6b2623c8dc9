"""Evaluates many relations with one statement, and keeps their rows in one table."""

import threading
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import count

from ....compiler.emitters.sql.batches import batched, member, shared_columns, tagged_union
from ....compiler.emitters.sql.clauses import Queries, Shared, Table
from ....compiler.rules.batching import Batch, FailingByTag, Form, forms_of
from ....compiler.rules.ir import Clause, Program, Relation
from ..protocol import Row
from .database import Database

# Python works out an input for so many rows in the time that its statements take to plan.
FEW_SCOPE_ROWS = 2000
_FETCHED_AT_ONCE = 50_000  # a shared table of up to so many rows is fetched whole, when one of its relations is read


class Batches:
    """Makes the shared tables of one evaluator."""

    def __init__(self, database: Database, queries: Queries, table_name: Callable[[str], str]) -> None:
        self._database, self._queries, self._table_name = database, queries, table_name
        self._numbers: dict[tuple[str, ...], int] = {}
        self._lock = threading.Lock()
        self._fetched: dict[str, tuple[Shared, Mapping[int, list[Row]]]] = {}

    def name_for(self, relations: Iterable[Relation]) -> str:
        """Return the name of the table that the relations share. Evaluating the same ones again replaces it."""
        with self._lock:
            number = self._numbers.setdefault(tuple(relation.name for relation in relations), len(self._numbers))
        return self._table_name(f"_batch{number}")

    def view(self, table: str, forms: Iterable[Form], width: int, queries: Queries | None = None) -> Table:
        """Return a view of what the forms derive. Their constants are stored under names that start with `table`."""
        numbers = count()

        def keep(columns: Sequence[str], rows: Sequence[Sequence[str]], integers: int) -> str:
            self._database.put(name := f"{table}_constants{next(numbers)}", columns, rows, integers)
            return name

        return batched(forms, width, queries or self._queries, keep)

    def evaluate(self, batch: Batch) -> dict[str, Table]:
        """Return the table of each relation of the batch."""
        table = self.name_for(batch.relations)
        rows = self.view(table, batch.forms, len(batch.relations[0].columns))
        if rows.size == 0:
            size = 0
        elif batch.tests:
            size = self._database.store_failing(table, rows, FailingByTag(batch.tests))
        else:
            size = self._database.store(table, f"SELECT DISTINCT * FROM {rows.text} AS found")
        return members(table, batch.relations, self.sizes(table) if size else {})

    def store_rules(self, prefix: str, name: str, rules: Iterable[tuple[int, Clause]], width: int) -> str:
        """Store what the rules derive, each under its tag, and return the name of the table."""
        table = f"{prefix}_{name}"
        rows = self.view(table, forms_of(rules), width)
        self._database.store(table, f"SELECT DISTINCT * FROM {rows.text} AS found")
        return table

    def sizes(self, table: str) -> dict[int, int]:
        """Count the rows of a table for each tag."""
        return dict(self._database.fetch(f"SELECT tag, count(*) FROM {table} AS t GROUP BY tag"))

    def rows(self, table: Table) -> list[Row] | None:
        """Return the sorted rows of a relation in a small shared table, which is fetched once, or else None."""
        shared = table.shared
        if not shared or shared.size is None or shared.size > min(_FETCHED_AT_ONCE, self._database.most_rows_in_python):
            return None
        if shared.text not in self._fetched or self._fetched[shared.text][0] is not shared:
            self._fetched[shared.text] = shared, self._by_tag(shared, len(table.columns))
        return sorted(self._fetched[shared.text][1][table.tag])

    def _by_tag(self, shared: Shared, width: int, tags: Collection[int] = ()) -> Mapping[int, list[Row]]:
        wanted = f" WHERE tag IN ({', '.join(map(str, tags))})" if tags else ""
        by_tag = defaultdict(list)
        for row in self._database.fetch(f"SELECT {', '.join(shared_columns(width))} FROM {shared.text} AS t{wanted}"):
            by_tag[row[0]].append(row[1:])
        return by_tag

    def supply_together(
        self, inputs: Sequence[Relation], supply: Callable[[Relation, Table], Table]
    ) -> dict[str, Table]:
        """Work out inputs that differ only in their scopes as one, and return their tables.

        They must only pass on the first column, or group by it. The tag then travels as a part of that column.
        """
        table, first = self.name_for(inputs), inputs[0]
        scopes = {relation.name: self._queries.tables[relation.needs()[0]] for relation in inputs}
        rows, tags = tagged_union(scopes)
        places = [(str(tags[relation.name]), str(place)) for place, relation in enumerate(inputs)]
        self._database.put(f"{table}_places", ("tag", "place"), places, 1)
        columns = scopes[first.name].columns
        fields = ["concat(place, ' ', c0)", *shared_columns(len(columns))[2:]]
        selected = ", ".join(f"{field} AS {column}" for field, column in zip(fields, columns, strict=True))
        scope = Table(f"(SELECT {selected} FROM {rows} AS t JOIN {table}_places USING (tag))", columns)
        found = supply(replace(first, name=f"_all_{first.name}"), scope)
        node, *others = found.columns
        fields = [f"CAST(split_part({node}, ' ', 1) AS INT)", f"substr({node}, instr({node}, ' ') + 1)", *others]
        named = zip(fields, shared_columns(len(found.columns)), strict=True)
        size = self._database.store(
            table, f"SELECT {', '.join(f'{a} AS {b}' for a, b in named)} FROM {found.text} AS t"
        )
        return members(table, inputs, self.sizes(table) if size else {})

    def supply_in_python(self, program: Program, inputs: Sequence[Relation]) -> dict[str, Table]:
        """Work out inputs whose scopes are small, and return their tables.

        Each operator of a query is a form of its own, so each would otherwise take its own statements.
        """
        if not inputs:
            return {}
        from ..memory.evaluator import MemoryEvaluator
        from ..memory.tables import MemoryGraph

        memory = MemoryEvaluator(MemoryGraph({}))
        scopes: dict[tuple[Shared, int], dict[str, int]] = defaultdict(dict)
        for scope in dict.fromkeys(scope for relation in inputs for scope in relation.needs()):
            if (table := self._queries.tables[scope]).shared:
                scopes[table.shared, len(table.columns)][scope] = table.tag
            else:
                query = f"SELECT {', '.join(table.columns)} FROM {table.text} AS t"
                memory.put(program.relations[scope], self._database.fetch(query))
        for (shared, width), tags in scopes.items():
            rows = self._by_tag(shared, width, tags.values())
            for scope, tag in tags.items():
                memory.put(program.relations[scope], rows[tag])
        memory.evaluate(Program(program.relations, tuple(relation.name for relation in inputs)))
        return self.put((relation, memory.rows(relation.name)) for relation in inputs)

    def put(self, listed: Iterable[tuple[Relation, Collection[Row]]]) -> dict[str, Table]:
        """Store the distinct rows of many relations, in a table for each width, and return each relation's table."""
        by_width = defaultdict(list)
        for relation, rows in listed:
            by_width[len(relation.columns)].append((relation, rows))
        tables: dict[str, Table] = {}
        for width, alike in by_width.items():
            relations = [relation for relation, _ in alike]
            table = self.name_for(relations)
            if tagged := [(str(tag), *row) for tag, (_, rows) in enumerate(alike) for row in rows]:
                self._database.put(table, shared_columns(width), tagged, 1)
            tables |= members(table, relations, {tag: len(rows) for tag, (_, rows) in enumerate(alike) if rows})
        return tables


def members(text: str, relations: Sequence[Relation], sizes: Mapping[int, int]) -> dict[str, Table]:
    """Return the table of each relation in a shared table, given the sizes of those that have rows."""
    shared = Shared(text, len(relations), sum(sizes.values()))
    return {
        relation.name: member(shared, tag, relation.columns, sizes[tag])
        if tag in sizes
        else Table.empty(relation.columns)
        for tag, relation in enumerate(relations)
    }
