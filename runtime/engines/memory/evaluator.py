"""Evaluates relations in memory, on demand. A relation whose guard has no rows is not even lowered."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Set
from itertools import chain, groupby
from operator import itemgetter
from typing import NamedTuple, assert_never

from ....compiler.rdf.terms import Term, is_literal, split_literal, triple_term
from ....compiler.rules import inputs
from ....compiler.rules.inputs import Deferred, Input, Operator
from ....compiler.rules.ir import Clause, Program, Relation
from ....compiler.rules.strata import check_recursion
from ....compiler.support.graphs import components
from ....compiler.support.memo import memoized
from ...support.clock import on_time
from ..protocol import Evaluator, Lineage, Row, running
from .joins import Join
from .tables import Budget, IndexedRows, MemoryGraph


class _Rule:
    """A clause, prepared once for all runs. Most never fire, so the join is planned on first use."""

    __slots__ = ("_join", "clause", "reads")

    def __init__(self, clause: Clause) -> None:
        self.clause = clause
        required = dict.fromkeys((atom.relation for atom in clause.required()), True)
        # Each relation, with whether the rule needs it to have rows. Those that it does come first.
        self.reads = [*required.items(), *((a.relation, False) for a in clause.atoms() if a.relation not in required)]
        self._join: Join | None = None

    @property
    def join(self) -> Join:
        self._join = self._join or Join(self.clause)
        return self._join


class _Definition(NamedTuple):
    facts: frozenset[Row]
    rules: Sequence[_Rule]


_UNDEFINED = _Definition(frozenset(), ())


@memoized
def _definition(relation: Relation) -> _Definition:
    facts = frozenset(tuple(map(str, clause.head)) for clause in relation.clauses if not clause.body)
    return _Definition(facts, [_Rule(clause) for clause in relation.clauses if clause.body])


class MemoryEvaluator(Evaluator):
    """Keeps each relation as a set of tuples."""

    name = "memory"

    def __init__(self, graph: MemoryGraph, budget: Budget | None = None) -> None:
        """Past the budget, `evaluate` raises OverBudget. What it had finished by then stays."""
        self.graph = graph
        self.lineage = Lineage()
        self.tables: dict[str, IndexedRows] = {}
        self._homes: dict[str, Mapping[str, Relation]] = {}  # where each table's relation is defined
        self._budget = budget or Budget()

    def evaluate(self, program: Program) -> None:
        tables = self.tables
        if all(map(tables.__contains__, program.outputs)):
            return
        live: dict[str, _Definition] = {}  # of each relation whose guard has rows, the rules that could fire

        def unknown_needs(name: str) -> Iterator[str]:
            """Yield the relations that this one reads and that are not evaluated yet.

            Each is evaluated before the next is asked for, so an empty one cuts the rest of its rule short.
            """
            sources: list[str] = []
            self.lineage.note(name, sources)
            self._homes[name] = program.relations
            if guard := program.guards.get(name):
                sources.append(guard)
                if guard not in tables:
                    yield guard
                if guard in tables and not tables[guard].rows:
                    return
            relation = program.relations[name]
            if relation.input and (scope := relation.input.scope):
                sources.append(scope)
                if scope not in tables:
                    yield scope
            facts, rules = _definition(relation)
            kept = []
            for rule in rules:
                for source, required in rule.reads:
                    sources.append(source)
                    if source not in tables:
                        yield source
                    if required and source in tables and not tables[source].rows:
                        break
                else:
                    kept.append(rule)
            live[name] = _Definition(facts, kept)

        for stratum in components((name for name in program.outputs if name not in tables), unknown_needs):
            name = stratum[0]
            if len(stratum) > 1 or name in self.lineage.sources(name):
                check_recursion([program.relations[each] for each in stratum])
                self._fixpoint({each: live.get(each, _UNDEFINED) for each in stratum})
            elif name not in live:
                tables[name] = IndexedRows(set())
            elif source := program.relations[name].input:
                tables[name] = self._supply(program, name, source)
            else:
                tables[name] = self._derive(live[name])

    def _supply(self, program: Program, name: str, source: Input) -> IndexedRows:
        scope = self.tables[source.scope].rows if source.scope else ()
        if source.scope and not scope:
            return IndexedRows(set())
        if isinstance(source, Deferred):
            with running(source.origin):
                self.evaluate(program.asking(source.body))
            self.lineage.note(name, [*self.lineage.sources(name), source.body])
            return self.tables[source.body]
        if not isinstance(source, Operator):
            return IndexedRows(input_rows(self.graph, source, scope, ()))
        self._budget.spend(len(scope))
        return IndexedRows(input_rows(self.graph, source, scope, program.relations[source.scope].columns))

    def _derive(self, definition: _Definition) -> IndexedRows:
        rows = set(definition.facts)
        if definition.rules:
            self._budget.add_relation()
        for rule in definition.rules:
            rows.update(rule.join.rows(self.tables, self._budget))
        return IndexedRows(rows)

    def _fixpoint(self, stratum: Mapping[str, _Definition]) -> None:
        from .fixpoint import fixpoint

        self.tables.update((name, IndexedRows(set(definition.facts))) for name, definition in stratum.items())
        try:
            joins = {name: [rule.join for rule in definition.rules] for name, definition in stratum.items()}
            fixpoint(joins, self.tables, self._budget)
        except BaseException:  # half of a fixpoint must not pass for the whole
            self._drop(stratum)
            raise

    def __contains__(self, name: str) -> bool:
        return name in self.tables

    def size(self, name: str) -> int:
        return len(self.tables[name].rows)

    def rows(self, name: str) -> list[Row]:
        return sorted(self.tables[name].rows)

    def column_values(self, name: str, place: int) -> Set[str]:
        return {row[place] for row in self.tables[name].rows}

    def put(self, relation: Relation, rows: Collection[Row], sources: Collection[str] = ()) -> None:
        self.tables[relation.name] = IndexedRows(set(rows))
        self.lineage.note(relation.name, [*relation.needs(), *sources])
        self._homes[relation.name] = {relation.name: relation}

    def add(self, relation: Relation, source: str) -> None:
        self.feed(relation, self.tables[relation.name].rows | self.tables[source].rows)

    def feed(self, relation: Relation, rows: Collection[Row]) -> None:
        self._drop(self.lineage.withdraw(relation.name))
        self.put(relation, rows)

    def extended(self, triples: Sequence[str] = (), edges: Mapping[Term, str] | None = None) -> "MemoryEvaluator":
        listed = MemoryGraph.of(chain.from_iterable(self.tables[name].rows for name in triples))
        paired = MemoryGraph({predicate: self.tables[name].rows for predicate, name in (edges or {}).items()})
        return MemoryEvaluator(self.graph | listed | paired, self._budget)

    def evaluated(self) -> Iterator[tuple[Relation, Collection[Row]]]:
        """Yield every relation that has been evaluated, with its rows."""
        return ((self._homes[name][name], table.rows) for name, table in self.tables.items())

    def _drop(self, names: Iterable[str]) -> None:
        for name in names:
            self.tables.pop(name, None)


def input_rows(graph: MemoryGraph, source: inputs.Input, scope: Collection[Row], columns: Sequence[str]) -> set[Row]:
    """Return the rows of an input relation, which must not be changed.

    Its scope, if it has one, is not empty and has these columns.
    """
    assert not isinstance(source, inputs.Deferred)
    match source:
        case inputs.Edges(predicate):
            return graph.edges.get(predicate) or set()
        case inputs.Failing(test):
            from ....compiler.values.exact import holds

            return {row for row in scope if not holds(test, row[0])}
        case inputs.Triples():
            return set(graph)
        case inputs.Feedback() | inputs.Quads():
            return set()
        case inputs.OutOfOrder(order):
            from ....compiler.values.exact import in_order

            return {row for row in scope if not in_order(row[1], order, row[2])}
        case inputs.Languages():
            return {(*row, tag) for row in scope if is_literal(row[1]) and (tag := split_literal(row[1]).language)}
        case inputs.Quoting(predicate):
            return {(subject, triple_term(subject, predicate, value)) for subject, value in scope}
        case inputs.Signatures():
            return _signatures(scope)
        case inputs.Summary():
            from ....compiler.rules.summaries import summarize

            return set(summarize(source, scope))
        case inputs.Enough():
            from ....compiler.rules.summaries import enough_values

            return set(enough_values(source, scope))
        case inputs.Inversions(order):
            from ....compiler.rules.summaries import inversions

            return set(inversions(order, on_time(scope)))
        case inputs.Numbering():
            return set(_numbered(scope))
        case inputs.Filtered() | inputs.Computed() | inputs.Grouped() | inputs.Ranked() | inputs.Results():
            from ....compiler.rules.operators import apply

            with running(source.origin) as now:
                return set(apply(source, columns, on_time(scope), now))
        case _:
            assert_never(source)


def _signatures(rows: Collection[Row]) -> set[Row]:
    """Return for each node one text that lists all its paths and values."""
    values = defaultdict(list)
    for node, path, value in rows:
        values[node].append(f"{path} {value}")
    return {(node, " ".join(sorted(own))) for node, own in values.items()}


def _numbered(pairs: Collection[Row]) -> Iterator[Row]:
    """Number each node's values in their order, and yield rows (node, previous number, number, value)."""
    for node, rows in groupby(sorted(pairs), itemgetter(0)):
        for previous, (_, value) in enumerate(rows):
            yield node, str(previous), str(previous + 1), value
