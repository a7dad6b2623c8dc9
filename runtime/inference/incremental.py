"""Runs the rounds of a loop of SHACL rules in memory, each on just what the round before it added.

That is for the loops that no evaluator can run as one recursion, as they pass through a filter, a computed value or a
negation. Running the whole rules in each round is quadratic on a chain.

No row is ever taken back here. Where a new triple would undo a row that later rounds could build on, the run is given
up, and the caller goes on with whole rounds.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import TypeAlias

from ...compiler.rules.inputs import Computed, Deferred, Failing, Filtered, Triples
from ...compiler.rules.ir import Atom, Clause, Count, Program, Relation
from ...compiler.sparql.scope import is_volatile
from ...compiler.support.collector import no_collection
from ...compiler.support.graphs import components, reachable
from ..engines.memory.evaluator import MemoryEvaluator, input_rows
from ..engines.memory.joins import Join
from ..engines.memory.tables import Budget, IndexedRows, MemoryGraph
from ..engines.protocol import Evaluator, Row
from ..engines.sql.evaluator import SqlEvaluator

MOST_ROWS = 4_000_000  # to fetch from an evaluator that does not say how many Python may hold

_Stream: TypeAlias = Callable[[Collection[Row]], Collection[Row]]  # from new rows of one relation to rows of another


class _Undone(Exception):
    """A new row contradicts a negation that an earlier row rests on."""


class Loop:
    """The relations of a program that change from round to round, because they depend on the inferred triples."""

    def __init__(self, program: Program) -> None:
        """The program's outputs are the inferred triples. The first rule of each copies those of the graph."""
        self._program, self._heads = program, program.outputs
        self._relations = {
            name: program.relations[name] for name in reachable(self._heads, lambda n: program.relations[n].needs())
        }
        self._readers: dict[str, list[Relation]] = defaultdict(list)
        for relation in self._relations.values():
            for name in relation.needs():
                self._readers[name].append(relation)
        self._changing = reachable(self._heads, lambda name: [reader.name for reader in self._readers[name]])
        inner = dict.fromkeys(name for name in self._changing if name not in self._heads)
        self._strata = list(components(inner, lambda name: filter(inner.__contains__, self._relations[name].needs())))
        # Those whose rows only flow on into triples. A triple stays, so it does no harm if such a row is out of date.
        self._final = set(self._heads)
        for name in (name for stratum in reversed(self._strata) for name in stratum):
            if all(reader.name in self._final and self._passes_on(reader, name) for reader in self._readers[name]):
                self._final.add(name)

    def is_incremental(self) -> bool:
        """Tell whether the new rows of each relation follow from the new rows of those that it reads."""
        if any(isinstance(relation.input, Triples | Deferred) for relation in self._relations.values()):
            return False  # they would read the graph without the new triples
        relations = [self._relations[name] for name in self._changing]
        literals = (part for relation in relations for clause in relation.clauses for part in clause.body)
        counted = (atom.relation for part in literals if isinstance(part, Count) for atom in part.atoms())
        return all(map(_works_row_by_row, relations)) and not any(name in self._changing for name in counted)

    def run(self, evaluator: Evaluator, may_add: Callable[[Collection[Row]], bool]) -> bool:
        """Run rounds until nothing is new, and put all the changing relations into the evaluator.

        Return False, with none put in, if Python could not hold the rows, if a row is undone, or if
        `may_add` refuses the triples of a round.
        """
        needs = (need for name in self._changing for need in self._relations[name].needs())
        fixed = list(dict.fromkeys(name for name in needs if name not in self._changing))
        evaluator.evaluate(self._program.asking(*fixed))
        most_rows = evaluator.database.most_rows_in_python if isinstance(evaluator, SqlEvaluator) else MOST_ROWS
        if not isinstance(evaluator, MemoryEvaluator) and sum(map(evaluator.size, fixed)) > most_rows:
            return False
        with no_collection():
            tables = {name: IndexedRows(set(evaluator.rows(name))) for name in fixed}
            tables.update((name, IndexedRows(set())) for name in self._changing)
            try:
                if not all(map(may_add, self._rounds(tables))):
                    return False
            except _Undone:
                return False
        for name in self._changing:
            evaluator.put(self._relations[name], tables[name].rows)
        return True

    def _rounds(self, tables: Mapping[str, IndexedRows]) -> Iterator[Collection[Row]]:
        """Yield the subjects and objects of each round's new triples, before the next round reads them."""
        budget = Budget()
        streams: dict[str, list[tuple[str, _Stream, bool]]] = defaultdict(list)
        # For each relation, what it has yet to run: a stream, its rows, and whether it finds what they undo.
        waiting: dict[str, list[tuple[_Stream, Collection[Row], bool]]] = defaultdict(list)
        for name in self._changing:
            for source, stream, undoes in self._streams(self._relations[name], tables, budget):
                streams[source].append((name, stream, undoes))
            for clause in self._relations[name].clauses:  # one that needs changing rows waits for them
                if not any(atom.relation in self._changing for atom in clause.required()):
                    waiting[name].append((_whole(clause, tables, budget), (), False))

        def derived(name: str) -> set[Row]:
            found: set[Row] = set()
            for stream, rows, undoes in waiting.pop(name, ()):
                if not undoes:
                    found.update(stream(rows))
                elif not tables[name].rows.isdisjoint(stream(rows)):
                    raise _Undone
            return found - tables[name].rows

        def add(name: str, rows: set[Row]) -> None:
            if rows:
                tables[name].add(rows)
                for reader, stream, undoes in streams[name]:
                    waiting[reader].append((stream, rows, undoes))

        for name in self._heads:
            add(name, set(Join(self._relations[name].clauses[0]).rows(tables, budget)))
        while True:
            for stratum in self._strata:
                while due := [name for name in stratum if name in waiting]:
                    for name in due:
                        add(name, derived(name))
            new = {name: derived(name) for name in self._heads}
            if not any(new.values()):
                return
            yield [row for rows in new.values() for row in rows]
            for name, rows in new.items():
                add(name, rows)

    def _streams(
        self, relation: Relation, tables: Mapping[str, IndexedRows], budget: Budget
    ) -> Iterator[tuple[str, _Stream, bool]]:
        """Yield each changing relation that this one reads, with a function of its new rows.

        The function gives new rows of this relation, or if the flag is set, at least those that no longer hold.
        """
        if (source := relation.input) and source.scope:
            columns, no_graph = self._relations[source.scope].columns, MemoryGraph({})
            yield source.scope, lambda rows: input_rows(no_graph, source, rows, columns), False
        for clause in relation.clauses:
            for place, part in enumerate(clause.body):
                if not isinstance(part, Atom) or part.relation not in self._changing:
                    continue
                if not part.negated:
                    yield part.relation, Join(clause).driven_by(place, tables, budget), False
                elif relation.name not in self._final:
                    others = (each for each in clause.body if not (isinstance(each, Atom) and each.negated))
                    yield part.relation, Join(Clause(clause.head, (~part, *others))).driven_by(0, tables, budget), True

    def _passes_on(self, reader: Relation, name: str) -> bool:
        """Tell whether the reader neither negates the relation nor joins it with one that can grow."""
        for clause in reader.clauses:
            own = [atom for atom in clause.atoms() if atom.relation == name]
            growing = [atom for atom in clause.atoms() if atom.relation in self._changing and not atom.negated]
            if own and (len(own) > 1 or own != growing):
                return False
        return True


def _whole(clause: Clause, tables: Mapping[str, IndexedRows], budget: Budget) -> _Stream:
    return lambda _: Join(clause).rows(tables, budget)


def _works_row_by_row(relation: Relation) -> bool:
    match relation.input:
        case Filtered(condition):
            return not is_volatile(condition)
        case Computed(_, expressions):
            return not is_volatile(*expressions)
    return isinstance(relation.input, Failing | None)
