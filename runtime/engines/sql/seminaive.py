"""Evaluates any recursive stratum semi-naively, as one round of SQL statements after another."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count

from ....compiler.emitters.sql.clauses import Queries, Table
from ....compiler.rules.batching import forms_of
from ....compiler.rules.ir import Atom, Clause, Relation
from ....compiler.support.records import record
from .batches import Batches, members
from .database import Database


def evaluate_in_rounds(
    relations: Sequence[Relation],
    database: Database,
    outside: Queries,
    table_name: Callable[[str], str],
    batches: Batches | None = None,
) -> Mapping[str, Table]:
    """Compute relations that depend on each other, and return their tables. `outside` knows all else that they read.

    With `batches`, the relations of one width share their tables and the statements of each round.
    """
    known = {**outside.tables, **{relation.name: Table.empty(relation.columns) for relation in relations}}
    queries = replace(outside, tables=known)
    groups: list[_Alone | _Together]
    if batches:
        alike = ([each for each in relations if len(each.columns) == n] for n in {len(r.columns) for r in relations})
        groups = [_Together(some, database, queries, batches) for some in alike]
    else:
        groups = [_Alone(relation, database, queries, table_name) for relation in relations]
    changed: set[str] | None = None
    for number in count(1):
        # A round reads the deltas of the one before, so the two take turns at their names.
        found = [(group, group.new_rows(changed, f"delta{number % 2}")) for group in groups]
        if not (changed := {name for _, deltas in found for name in deltas}):
            break
        for group, deltas in found:
            if deltas:
                known.update(group.grown(deltas))
                known.update((_delta(name), delta) for name, delta in deltas.items())
        if database.should_finish_in_memory(
            number, lambda: sum(_size(database, known[name]) for name in _read(relations))
        ):
            return _finish_in_memory(relations, database, known, table_name)
    return {relation.name: known[relation.name] for relation in relations}


@record
class _Alone:
    """A relation with tables of its own."""

    relation: Relation
    database: Database
    queries: Queries
    table_name: Callable[[str], str]

    def new_rows(self, changed: set[str] | None, turn: str) -> dict[str, Table]:
        """Run one round, and return the table of the new rows if there are any."""
        relation, table = self.relation, self.table_name(f"{turn}_{self.relation.name}")
        clauses = list(_rules_to_run(relation, self.queries.tables, changed))
        size = self.database.store(table, _new_rows(self.queries, clauses, relation)) if clauses else 0
        return {relation.name: Table(table, relation.columns, size, True)} if size else {}

    def grown(self, deltas: Mapping[str, Table]) -> dict[str, Table]:
        """Add the new rows to the old, and return the table of both."""
        [(name, delta)] = deltas.items()
        old, table = self.queries.tables[name], self.table_name(name)
        (self.database.append if old.size else self.database.store)(table, f"SELECT * FROM {delta.text}")
        return {name: Table(table, delta.columns, (old.size or 0) + (delta.size or 0), True)}


class _Together:
    """Relations of one width in shared tables. It has the methods of `_Alone`."""

    def __init__(self, relations: Sequence[Relation], database: Database, queries: Queries, batches: Batches) -> None:
        self._relations, self._database, self._queries, self._batches = relations, database, queries, batches
        self._table, self._delta = batches.name_for(relations), ""
        self._sizes: Counter[int] = Counter()

    def new_rows(self, changed: set[str] | None, turn: str) -> dict[str, Table]:
        relations, tables = self._relations, self._queries.tables
        rules = ((tag, rule) for tag, each in enumerate(relations) for rule in _rules_to_run(each, tables, changed))
        self._delta = f"{self._table}_{turn}"
        found = self._batches.view(self._delta, forms_of(rules), len(relations[0].columns), self._queries)
        query = f"SELECT DISTINCT * FROM {found.text} AS found"
        if self._sizes:
            query += f" ANTI JOIN {self._table} AS old USING ({', '.join(found.columns)})"
        if found.size == 0 or not self._database.store(self._delta, query):
            return {}
        deltas = members(self._delta, relations, self._batches.sizes(self._delta))
        return {name: delta for name, delta in deltas.items() if delta.size}

    def grown(self, deltas: Mapping[str, Table]) -> dict[str, Table]:
        (self._database.append if self._sizes else self._database.store)(self._table, f"SELECT * FROM {self._delta}")
        self._sizes.update({delta.tag: delta.size or 0 for delta in deltas.values()})
        return members(self._table, self._relations, self._sizes)


def _delta(name: str) -> str:
    return f"#{name}"


def _read(relations: Sequence[Relation]) -> list[str]:
    """Return the names of the relations, and of all that they read."""
    return list(dict.fromkeys(name for relation in relations for name in (relation.name, *relation.uses())))


def _rules_to_run(relation: Relation, tables: Mapping[str, Table], changed: set[str] | None) -> Iterator[Clause]:
    """Yield the rules of one round: at first each as it is, and then a copy for each atom that has new rows."""
    for clause in relation.clauses:
        if any(tables[atom.relation].size == 0 for atom in clause.required()):
            continue
        counted = (atom for part in clause.body if not isinstance(part, Atom) for atom in part.atoms())
        if changed is None or any(atom.relation in changed for atom in counted):
            yield clause
            continue
        for position, atom in enumerate(clause.body):
            if isinstance(atom, Atom) and atom.relation in changed:
                fresh = Atom(_delta(atom.relation), atom.arguments)
                yield Clause(clause.head, (fresh, *clause.body[:position], *clause.body[position + 1 :]))


def _new_rows(queries: Queries, clauses: Sequence[Clause], relation: Relation) -> str:
    found = f"SELECT DISTINCT * FROM (\n{queries.rows(clauses, relation.columns)}\n) AS found"
    old = queries.tables[relation.name]
    return f"{found} ANTI JOIN {old.text} AS old USING ({', '.join(relation.columns)})" if old.size else found


def _size(database: Database, table: Table) -> int:
    return int(database.fetch(f"SELECT count(*) FROM {table.text} AS t")[0][0]) if table.size is None else table.size


def _finish_in_memory(
    relations: Sequence[Relation], database: Database, tables: Mapping[str, Table], table_name: Callable[[str], str]
) -> Mapping[str, Table]:
    """Fetch the tables, finish the fixpoint in Python, and store the result.

    Each round reads whole tables, which is quadratic on a chain, whereas Python reads each row once. It joins rows of
    any width, so it can finish what the quicker worklist of DuckDB, which only follows links, cannot.
    """
    from ..memory.fixpoint import fixpoint
    from ..memory.joins import Join
    from ..memory.tables import Budget, IndexedRows

    held = {}
    for name in _read(relations):
        table = tables[name]
        held[name] = IndexedRows(set(database.fetch(f"SELECT {', '.join(table.columns)} FROM {table.text} AS t")))
    fixpoint({item.name: [Join(clause) for clause in item.clauses] for item in relations}, held, Budget())
    finished = {}
    for relation in relations:
        rows = list(held[relation.name].rows)
        database.put(table_name(relation.name), relation.columns, rows)
        finished[relation.name] = Table(table_name(relation.name), relation.columns, len(rows), True)
    return finished
