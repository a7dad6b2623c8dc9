"""Evaluates any recursive stratum semi-naively, as one round of SQL statements after another."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count

from ....compiler.emitters.sql.clauses import Queries, Table
from ....compiler.rules.ir import Atom, Clause, Relation
from .database import Database


def evaluate_in_rounds(
    relations: Sequence[Relation], database: Database, outside: Queries, table_name: Callable[[str], str]
) -> Mapping[str, Table]:
    """Compute relations that depend on each other, and return their tables. `outside` knows all else that they read."""
    tables = {relation.name: Table.empty(relation.columns) for relation in relations}
    known = {**outside.tables, **tables}
    queries = replace(outside, tables=known)
    changed: set[str] | None = None
    for number in count(1):
        deltas = {}
        for relation in relations:
            if clauses := list(_rules_to_run(relation, known, changed)):
                # A round reads the deltas of the one before, so the two take turns at their names.
                name = table_name(f"delta{number % 2}_{relation.name}")
                if size := database.store(name, _new_rows(queries, clauses, relation)):
                    deltas[relation.name] = Table(name, relation.columns, size, True)
        if not deltas:
            break
        for name, delta in deltas.items():
            _append(database, table_name(name), tables[name], delta)
            size = (tables[name].size or 0) + (delta.size or 0)
            tables[name] = known[name] = Table(table_name(name), delta.columns, size, True)
            known[_delta(name)] = delta
        changed = set(deltas)
        if database.should_finish_in_memory(
            number, lambda: sum(_size(database, known[name]) for name in _read(relations))
        ):
            return _finish_in_memory(relations, database, known, table_name)
    return tables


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


def _append(database: Database, name: str, old: Table, delta: Table) -> None:
    query = f"SELECT {', '.join(delta.columns)} FROM {delta.text}"
    if old.size:
        database.append(name, query)
    else:
        database.store(name, query)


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
