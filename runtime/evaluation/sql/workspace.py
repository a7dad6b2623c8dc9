"""Evaluates relations in a database, each once, and keeps them for the questions that follow."""

from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from typing import Any

from ....compiler.emitters.sql.queries import Queries, Table, union_all
from ....compiler.emitters.sql.recursion import members, propagation
from ....compiler.rules.ir import Atom, Clause, Program, Relation
from ....compiler.rules.strata import strata
from ....compiler.support.graphs import reachable
from ...database.protocol import Database, Graph
from .inputs import Inputs


class Workspace:
    """Real shapes graphs are wide and mostly idle, so no statement is spent on a rule that cannot fire."""

    def __init__(self, database: Database, graph: Graph) -> None:
        database.prepare(graph)
        self.database = database
        self._is_small = graph.is_small
        self.inputs = Inputs(database, graph)
        self.tables: dict[str, Table] = {}
        self._queries = Queries(self.tables, database.dialect, large=not graph.is_small)
        self._values: dict[tuple[str, str], set[str]] = {}

    def evaluate(self, program: Program) -> None:
        ordered = list(strata(program, known=self.tables))
        read = {name for stratum in ordered for relation in stratum.relations for name in relation.uses()}
        read.update(program.outputs)
        for stratum in ordered:
            relation = stratum.relations[0]
            if stratum.recursive:
                self._fixpoint(stratum.relations)
            elif relation.input:
                scope = relation.input.scope
                self.tables[relation.name] = self.inputs.supply(relation, self.tables[scope] if scope else None)
            else:
                # As a view, the scope of a test costs little: the test filters its rows before any join.
                view = relation.name not in read or (relation.view and not self._is_small)
                self.tables[relation.name] = self._derive(relation, view)

    def rows(self, name: str) -> list[tuple[Any, ...]]:
        """The rows of an evaluated relation, sorted."""
        table = self.tables[name]
        if table.size == 0:
            return []
        columns = ", ".join(table.columns)
        distinct = "" if table.distinct else "DISTINCT "
        return self.database.fetch(f"SELECT {distinct}{columns} FROM {table.text} AS t ORDER BY {columns}")

    def size(self, name: str) -> int:
        table = self.tables[name]
        if table.size is not None:
            return table.size
        return int(self.database.fetch(f"SELECT count(*) FROM (SELECT DISTINCT * FROM {table.text} AS t) AS t")[0][0])

    def replace(self, name: str, table: Table) -> None:
        """Take a relation's rows from elsewhere."""
        self.tables[name] = table
        for column in table.columns:
            self._values.pop((name, column), None)

    def feed(self, program: Program, name: str, rows: Sequence[Sequence[str]]) -> None:
        """Give a feedback relation new rows, and forget what was worked out from the old ones."""
        self._forget(program, name)
        self.tables[name] = self.inputs.listed(program.relations[name], rows)

    def feed_back(self, program: Program, name: str, source: str) -> None:
        """Add an evaluated relation's rows to a feedback relation, without taking them out of the database."""
        columns = self.tables[name].columns
        both = union_all(f"SELECT {', '.join(columns)} FROM {self.tables[each].text} AS t" for each in (name, source))
        size = self.database.store(name, f"SELECT DISTINCT * FROM ({both}) AS found")
        self._forget(program, name)
        self.tables[name] = Table(name, columns, size, True)

    def _forget(self, program: Program, name: str) -> None:
        readers: dict[str, list[str]] = defaultdict(list)
        for known in self.tables:
            for needed in program.relations[known].needs() if known in program.relations else ():
                readers[needed].append(known)
        for stale in reachable([name], readers.__getitem__):
            for column in self.tables.pop(stale).columns if stale in self.tables else ():
                self._values.pop((stale, column), None)

    def _derive(self, relation: Relation, view: bool) -> Table:
        clauses, columns = list(self._live_clauses(relation)), relation.columns
        if not clauses:
            return Table.empty(columns)
        if len(clauses) == 1 and (copied := self._copied(clauses[0], columns)):
            return copied
        if view:
            return Table(f"({self._queries.rows(clauses, columns)})", columns)
        size = self.database.store(relation.name, self._queries.distinct_rows(clauses, columns))
        return Table(relation.name, columns, size, True)

    def _copied(self, clause: Clause, columns: tuple[str, ...]) -> Table | None:
        match clause.body:
            case [Atom(relation, arguments)] if arguments == clause.head and self.tables[relation].columns == columns:
                return self.tables[relation]
        return None

    def _fixpoint(self, relations: Sequence[Relation]) -> None:
        stratum = {relation.name for relation in relations}
        live = _startable([replace(item, clauses=tuple(self._live_clauses(item, stratum))) for item in relations])
        self.tables.update((relation.name, Table.empty(relation.columns)) for relation in relations)
        if not live:
            return
        states = f"cycle_{relations[0].name}"
        self.database.propagate(states, propagation(live, self._queries))
        sizes = dict(self.database.fetch(f"SELECT tag, count(*) FROM {states} GROUP BY tag"))
        for tag, relation in enumerate(live):
            query = f"({members(states, tag, relation)})"
            self.tables[relation.name] = Table(query, relation.columns, sizes.get(tag, 0), True)

    def _live_clauses(self, relation: Relation, pending: Container[str] = ()) -> Iterator[Clause]:
        """The rules that could fire, less the negations that are sure to hold."""

        def is_empty(atom: Atom) -> bool:
            return atom.relation not in pending and self._is_empty(atom)

        for clause in relation.clauses:
            if not any(map(is_empty, _required(clause))):
                kept = (
                    part for part in clause.body if not (isinstance(part, Atom) and part.negated and is_empty(part))
                )
                yield Clause(clause.head, tuple(kept))

    def _is_empty(self, atom: Atom) -> bool:
        table = self.tables[atom.relation]
        return table.size == 0 or any(
            isinstance(value, str) and value not in self.column_values(atom.relation, column)
            for column, value in zip(table.columns, atom.arguments, strict=True)
        )

    def column_values(self, name: str, column: str) -> set[str]:
        """Rules have constants only in columns with few values, such as classes and shapes."""
        if (name, column) not in self._values:
            rows = self.database.fetch(f"SELECT DISTINCT {column} FROM {self.tables[name].text} AS t")
            self._values[name, column] = {value for (value,) in rows}
        return self._values[name, column]


def _required(clause: Clause) -> Iterator[Atom]:
    """The atoms without whose rows the rule gives nothing."""
    for literal in clause.body:
        atoms = (literal,) if isinstance(literal, Atom) else () if literal.all_but else (literal.over, literal.member)
        yield from (atom for atom in atoms if atom and not atom.negated)


def _startable(relations: Sequence[Relation]) -> list[Relation]:
    """The part of a recursive stratum that can get any rows."""
    stratum = {relation.name for relation in relations}
    started: set[str] = set()
    nothing = ""
    waiting: dict[str, list[tuple[str, Clause]]] = defaultdict(list)

    def missing(clause: Clause) -> list[str]:
        return [
            atom.relation for atom in _required(clause) if atom.relation in stratum and atom.relation not in started
        ]

    def try_rules(after: str) -> Iterator[str]:
        for name, clause in waiting[after]:
            if not missing(clause):
                started.add(name)
                yield name

    for relation in relations:
        for clause in relation.clauses:
            for needed in missing(clause) or [nothing]:
                waiting[needed].append((relation.name, clause))
    reachable([nothing], try_rules)
    return [
        replace(relation, clauses=tuple(clause for clause in relation.clauses if not missing(clause)))
        for relation in relations
        if relation.name in started
    ]
