"""Evaluates relations as SQL, in the database that holds the graph."""

import math
import threading
from collections import defaultdict
from collections.abc import Callable, Collection, Container, Iterable, Iterator, Mapping, Sequence, Set
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from itertools import chain, count
from pathlib import Path
from typing import TYPE_CHECKING

from ....compiler.emitters.sql.batches import tagged_union
from ....compiler.emitters.sql.clauses import Queries, Table, union_all
from ....compiler.emitters.sql.propagation import fits_propagation, propagation
from ....compiler.rdf.terms import Term, Triple
from ....compiler.rules import batching
from ....compiler.rules.batching import Batch, Level, Schedule, schedule
from ....compiler.rules.inputs import Deferred, Edges, Failing, Languages, OutOfOrder, Triples
from ....compiler.rules.ir import Atom, Clause, Program, Relation, Var
from ....compiler.rules.strata import check_recursion
from ....compiler.support.errors import ShaclcError
from ....compiler.support.graphs import reachable
from ...support.parallel import Job
from ..protocol import Evaluator, Lineage, Row, running
from .batches import FEW_SCOPE_ROWS, Batches, members
from .database import Database, Graph, graph_of_table, graph_of_triples, union
from .inputs import Inputs
from .seminaive import evaluate_in_rounds

if TYPE_CHECKING:
    from ..memory.evaluator import MemoryEvaluator


# The columns with so few values that listing them all is a cheap way to rule out the rules that ask for another.
_FEW_VALUES = ("class", "shape", "gate")
_SMALL_LIMIT = 100_000  # past it, a full sort is quicker than keeping the least rows
_MOST_PARTS = 16  # of a graph that keeps growing, before they are made one table
_PLAIN_INPUTS = (Failing, OutOfOrder, Languages)
MANY_IN_CYCLE = 16  # rules of a propagation, or relations of another recursion, from which on they are run by forms
_serial_numbers = count(1)


class SqlEvaluator(Evaluator):
    """Keeps each relation as a table or a view of a database.

    Real shapes graphs are wide and mostly idle, so no statement is spent on a rule that cannot fire.
    """

    def __init__(self, database: Database, graph: Graph) -> None:
        database.prepare(graph)
        self.name, self.database, self.graph = database.name, database, graph
        self.tables: dict[str, Table] = {}
        self._parts = [graph]  # the graph that was read, and then what has been added to it
        self._prefix = f"w{next(_serial_numbers)}_"  # several evaluators may share a database
        self._inputs = Inputs(database, graph, self._table_name)
        self._queries = Queries(self.tables, database.dialect, large=not graph.has_few_triples)
        self._batches = Batches(database, self._queries, self._table_name)
        self._lineage = Lineage()
        self._values: dict[str, dict[int, set[str]]] = defaultdict(dict)
        self._listing_values = threading.Lock()

    def evaluate(self, program: Program) -> None:
        if all(name in self.tables for name in program.outputs):
            return
        planned = schedule(program, self.tables)
        self._lineage.note_all(planned.needs)
        for level in planned.levels:
            self._evaluate_level(program, level, planned)

    def _evaluate_level(self, program: Program, level: Level, planned: Schedule) -> None:
        """Evaluate the relations of one depth, but for those that a query has needed meanwhile."""
        tables, jobs = self.tables, []
        for batch in level.batches:
            if any(relation.name not in tables for relation in batch.relations):
                jobs.append(Job(partial(self._evaluate_batch, batch)))
        for relation in (relation for relation in level.singles if relation.name not in tables):
            # As a view, the scope of a test costs little: the test filters its rows before any join.
            view = relation.name not in planned.read or (relation.view and not self.graph.has_few_triples)
            jobs.append(Job(partial(self._evaluate_single, relation, view)))
        queries, alone, small = [], [], []
        for alike in self._alike_inputs(level.inputs) if planned.is_batched else ():
            tables.update(self._batches.supply_together(alike, self._inputs.supply))
        for relation in (relation for relation in level.inputs if relation.name not in tables):
            source = relation.input
            assert source
            scope = tables[source.scope] if source.scope else None
            if scope and scope.size == 0:
                tables[relation.name] = Table.empty(relation.columns)
            elif isinstance(source, Deferred):
                queries.append((relation, source))
            elif not scope:
                self._supply(relation)
            elif planned.is_batched and scope.size is not None and scope.size <= FEW_SCOPE_ROWS:
                small.append(relation)
            elif isinstance(source, _PLAIN_INPUTS):
                jobs.append(Job(partial(self._supply, relation)))
            else:
                alone.append(relation)  # it may write other tables than its own
        self.database.side_by_side(jobs)
        tables.update(self._batches.supply_in_python(program, small))
        for relation in alone:
            self._supply(relation)
        self._fixpoints([cycle for cycle in level.cycles if cycle[0].name not in tables], planned.is_batched)
        self._resume_together(program, [source for _, source in queries if not source.origin.function])
        for relation, source in queries:
            self._resume(program, relation, source)

    def _alike_inputs(self, inputs: Sequence[Relation]) -> Iterator[Sequence[Relation]]:
        """Yield groups of the inputs that work on each node by itself, and differ only in their scopes."""
        groups: dict[object, list[Relation]] = defaultdict(list)
        rows: dict[object, float] = defaultdict(float)
        for relation in inputs:
            source = relation.input
            is_due = relation.name not in self.tables
            if is_due and isinstance(source, OutOfOrder | Languages) and (size := self.tables[source.scope].size) != 0:
                groups[key := replace(source, scope="")].append(relation)
                rows[key] += size or math.inf
        return (
            alike for key, alike in groups.items() if len(alike) >= batching.ALIKE_RULES and rows[key] > FEW_SCOPE_ROWS
        )

    def _evaluate_batch(self, batch: Batch) -> None:
        self.tables.update(self._batches.evaluate(batch))

    def _evaluate_single(self, relation: Relation, view: bool) -> None:
        self.tables[relation.name] = self._derive(relation, view)

    def _supply(self, relation: Relation) -> None:
        source = relation.input
        table = self._inputs.supply(relation, self.tables[source.scope] if source and source.scope else None)
        if isinstance(source, Edges) and (home := self.graph.shared.get(source.predicate)):
            table = Table(table.text, table.columns, at_most=table.at_most, shared=home[0], tag=home[1])
        self.tables[relation.name] = table

    def _resume_together(self, program: Program, queries: Sequence[Deferred]) -> None:
        """Evaluate the bodies of many queries as one program, within the limits of one.

        If that fails, `_resume` goes on with each under its own limits, and blames the right one.
        """
        if len(queries) >= batching.ALIKE_RULES:
            with suppress(ShaclcError), running(queries[0].origin), self.database.limiting_spill(self.graph):
                self.evaluate(program.asking(*(source.body for source in queries)))

    def _resume(self, program: Program, relation: Relation, source: Deferred) -> None:
        """Evaluate a deferred input, whose rules are lowered only once its scope has rows."""
        if source.body not in self.tables:
            is_call = bool(source.origin.function)  # then its query has set the limit
            with running(source.origin), nullcontext() if is_call else self.database.limiting_spill(self.graph):
                self.evaluate(program.asking(source.body))
        self.tables[relation.name] = self.tables[source.body]
        self._lineage.note(relation.name, [*relation.needs(), source.body])

    def __contains__(self, name: str) -> bool:
        return name in self.tables

    def size(self, name: str) -> int:
        size = self.tables[name].size
        return int(self.database.fetch(f"SELECT count(*) FROM {self._distinct(name)}")[0][0]) if size is None else size

    def rows(self, name: str) -> list[Row]:
        if self.tables[name].size == 0:
            return []
        return self._batches.rows(self.tables[name]) or self.database.fetch(self._sorted(name))

    def batches(self, name: str, most: int | None = None) -> Iterator[Sequence[Row]]:
        if rows := self._batches.rows(self.tables[name]):
            return iter([rows])
        query = self._sorted(name) + (f" LIMIT {most}" if most is not None and most <= _SMALL_LIMIT else "")
        return self.database.batches(query) if self.tables[name].size != 0 else iter(())

    def counts(self, name: str) -> Mapping[str, int]:
        if self.tables[name].size == 0:
            return {}
        key = self.tables[name].columns[0]
        return dict(self.database.fetch(f"SELECT {key}, count(*) FROM {self._distinct(name)} GROUP BY {key}"))

    def column_values(self, name: str, place: int) -> Set[str]:
        table, known = self.tables[name], self._values[name]
        with self._listing_values:  # jobs that start together tend to ask the same
            if place not in known:
                rows = self.database.fetch(f"SELECT DISTINCT {table.columns[place]} FROM {table.text} AS t")
                known[place] = {value for (value,) in rows}
        return known[place]

    def export(self, name: str, path: Path) -> None:
        if self.tables[name].size == 0:
            path.write_bytes(b"")
        else:
            self.database.export(self._sorted(name), path)

    def put(self, relation: Relation, rows: Collection[Row], sources: Collection[str] = ()) -> None:
        self._keep(relation, self._inputs.listed(relation, list(rows)), sources)

    def feed(self, relation: Relation, rows: Collection[Row]) -> None:
        self._forget_readers(relation.name)
        self.put(relation, rows)

    def add(self, relation: Relation, source: str) -> None:
        both = union_all(self._renamed(name, relation.columns) for name in (relation.name, source))
        table = self._table_name(relation.name)
        size = self.database.store(table, f"SELECT DISTINCT * FROM ({both}) AS found")
        self._forget_readers(relation.name)
        self._keep(relation, Table(table, relation.columns, size, True))

    def extended(self, triples: Sequence[str] = (), edges: Mapping[Term, str] | None = None) -> "SqlEvaluator":
        """Return an evaluator on a larger graph. The rows are copied, so that it outlasts changes to the relations."""
        database, graphs = self.database, list(self._parts)
        for name in (name for name in triples if self.tables[name].size != 0):
            table = self._table_name(f"added{next(_serial_numbers)}")
            size = database.store(table, self._renamed(name, ("s", "p", "o")))
            predicates = [predicate for (predicate,) in database.fetch(f"SELECT DISTINCT p FROM {table}")]
            graphs.append(graph_of_table(database, table, predicates, size))
        pairs = {predicate: name for predicate, name in (edges or {}).items() if self.tables[name].size != 0}
        if len(pairs) > _MOST_PARTS:
            graphs.append(self._graph_of_pairs(pairs))
            pairs = {}
        for predicate, name in pairs.items():
            table = self._table_name(f"added{next(_serial_numbers)}")
            if size := database.store(table, self._renamed(name, ("s", "o"))):
                listed = f"(SELECT s, {database.dialect.text(predicate)} AS p, o FROM {table})"
                graphs.append(Graph({predicate: table}, listed, size))
        if len(graphs) > _MOST_PARTS and len(graphs) > len(self._parts):
            added, table = union(graphs[1:]), self._table_name(f"added{next(_serial_numbers)}")
            size = database.store(table, f"SELECT s, p, o FROM {added.triples} AS t")
            graphs[1:] = [graph_of_table(database, table, added.edges, size)]
        extended = SqlEvaluator(database, union(graphs))
        extended._parts = graphs
        return extended

    def _graph_of_pairs(self, pairs: Mapping[Term, str]) -> Graph:
        """Copy the rows of a relation for each of many predicates into one table, and return its graph."""
        table = self._table_name(f"added{next(_serial_numbers)}")
        rows, tags = tagged_union({name: self.tables[name] for name in pairs.values()})
        self.database.put(f"{table}_of", ("tag", "p"), [(str(tags[name]), p) for p, name in pairs.items()], 1)
        size = self.database.store(table, f"SELECT c0 AS s, p, c1 AS o FROM {rows} AS t JOIN {table}_of USING (tag)")
        return graph_of_table(self.database, table, pairs, size)

    def take_over(self, memory: "MemoryEvaluator") -> None:
        """Go on from where an evaluator of the same graph has got to."""
        derived = []
        for relation, rows in memory.evaluated():
            if isinstance(relation.input, Edges | Triples):
                self._supply(relation)
            else:
                derived.append((relation, rows))
        self.tables.update(self._batches.put(derived))
        self._lineage = memory.lineage

    def _table_name(self, relation: str) -> str:
        return self._prefix + relation

    def _keep(self, relation: Relation, table: Table, sources: Collection[str] = ()) -> None:
        self.tables[relation.name] = table
        self._values.pop(relation.name, None)
        self._lineage.note(relation.name, [*relation.needs(), *sources])

    def _forget_readers(self, name: str) -> None:
        for stale in self._lineage.withdraw(name):
            self.tables.pop(stale, None)
            self._values.pop(stale, None)

    def _distinct(self, name: str) -> str:
        """Return SQL that can follow FROM, and gives each row of the relation once."""
        table = self.tables[name]
        if table.distinct:
            return f"{table.text} AS t"
        return f"(SELECT DISTINCT {', '.join(table.columns)} FROM {table.text} AS t) AS t"

    def _sorted(self, name: str) -> str:
        columns = ", ".join(self.tables[name].columns)
        return f"SELECT {columns} FROM {self._distinct(name)} ORDER BY {columns}"

    def _renamed(self, name: str, columns: Sequence[str]) -> str:
        table = self.tables[name]
        selected = ", ".join(f"t.{old} AS {new}" for old, new in zip(table.columns, columns, strict=True))
        return f"SELECT {selected} FROM {table.text} AS t"

    def _derive(self, relation: Relation, view: bool) -> Table:
        clauses, columns = list(_live_clauses(relation, self._is_empty)), relation.columns
        if not clauses:
            return Table.empty(columns)
        if len(clauses) == 1 and (copied := self._copied(clauses[0], columns)):
            return copied
        if view:
            return self._queries.view(clauses, columns)
        table = self._table_name(relation.name)
        return Table(table, columns, self.database.store(table, self._queries.distinct_rows(clauses, columns)), True)

    def _copied(self, clause: Clause, columns: tuple[str, ...]) -> Table | None:
        """Return the table that the rule merely copies, if it does."""
        match clause.body:
            case [Atom(relation, arguments, False)] if (
                arguments == clause.head and self.tables[relation].columns == columns
            ):
                different = {argument for argument in arguments if isinstance(argument, Var)}
                return self.tables[relation] if len(different) == len(columns) else None
        return None

    def _fixpoints(self, cycles: Sequence[Sequence[Relation]], is_batched: bool) -> None:
        """Evaluate recursive strata that do not need each other. In a large program, those alike go as one."""
        propagated: dict[object, list[Relation]] = defaultdict(list)
        in_rounds: dict[object, list[Relation]] = defaultdict(list)
        for place, relations in enumerate(cycles):
            check_recursion(relations)
            stratum = {relation.name for relation in relations}
            pruned = [replace(item, clauses=tuple(_live_clauses(item, self._is_empty, stratum))) for item in relations]
            if live := _startable(pruned):
                widths = frozenset(len(relation.columns) for relation in live)
                (propagated if fits_propagation(live) else in_rounds)[widths if is_batched else place] += live
        self.tables.update((item.name, Table.empty(item.columns)) for relations in cycles for item in relations)
        try:
            for live in propagated.values():
                self._propagate(live, is_batched and sum(len(item.clauses) for item in live) >= MANY_IN_CYCLE)
            for live in in_rounds.values():
                batches = self._batches if is_batched and len(live) >= MANY_IN_CYCLE else None
                self.tables.update(evaluate_in_rounds(live, self.database, self._queries, self._table_name, batches))
        except BaseException:  # half of a fixpoint must not pass for the whole
            for relation in chain.from_iterable(cycles):
                del self.tables[relation.name]
            raise

    def _propagate(self, relations: Sequence[Relation], is_batched: bool) -> None:
        states = self._batches.name_for(relations)
        store = partial(self._batches.store_rules, states) if is_batched else None
        self.database.propagate(states, propagation(relations, self._queries, store))
        sizes = self._batches.sizes(states)
        for width, fields in (1, "node AS c0"), (2, "carried AS c0, node AS c1"):
            tables = members(f"(SELECT tag, {fields} FROM {states} WHERE tag < {len(relations)})", relations, sizes)
            self.tables.update((name, table) for name, table in tables.items() if len(table.columns) == width)

    def _is_empty(self, atom: Atom) -> bool:
        """Return true if it is cheap to tell that no row matches the atom."""
        table = self.tables[atom.relation]
        return table.size == 0 or any(
            isinstance(value, str) and column in _FEW_VALUES and value not in self.column_values(atom.relation, place)
            for place, (column, value) in enumerate(zip(table.columns, atom.arguments, strict=True))
        )


def evaluator_on(database: Database, graph: Graph | Iterable[Triple]) -> SqlEvaluator:
    """Return an evaluator for a graph. Triples that Python holds are first copied into the database."""
    if not isinstance(graph, Graph):
        graph = graph_of_triples(database, f"data_moved{next(_serial_numbers)}", list(graph))
    return SqlEvaluator(database, graph)


def _live_clauses(
    relation: Relation, matches_nothing: Callable[[Atom], bool], pending: Container[str] = ()
) -> Iterator[Clause]:
    """Yield the rules that could fire, less the negations that are sure to hold. Pending relations may get rows."""

    def is_empty(atom: Atom) -> bool:
        return atom.relation not in pending and matches_nothing(atom)

    for clause in relation.clauses:
        if not any(map(is_empty, clause.required())):
            kept = (part for part in clause.body if not (isinstance(part, Atom) and part.negated and is_empty(part)))
            yield Clause(clause.head, tuple(kept))


def _startable(relations: Sequence[Relation]) -> list[Relation]:
    """Return the relations of a recursive stratum that can get any rows, with the rules that can fire."""
    stratum = {relation.name for relation in relations}
    started: set[str] = set()
    nothing = ""
    waiting: dict[str, list[tuple[str, Clause]]] = defaultdict(list)

    def missing(clause: Clause) -> list[str]:
        return [
            atom.relation for atom in clause.required() if atom.relation in stratum and atom.relation not in started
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
