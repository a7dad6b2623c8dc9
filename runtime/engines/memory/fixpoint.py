"""Semi-naive evaluation of a recursive stratum.

Each new row is joined once with what is known by then, so the work follows the rows derived and not the number of
rounds. A recursive count keeps a tally for each key, so that it does not count again at each arrival.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, MutableMapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import TypeAlias

from ....compiler.rules.ir import Atom, Clause, Count, Literal
from ..protocol import Row
from .joins import Join
from .tables import Budget, IndexedRows

# A step from rows to rows: from a delta to what a rule derives, or from a count's arrivals to the keys that meet it.
_Stream: TypeAlias = Callable[[Collection[Row]], Collection[Row]]


def fixpoint(rules: Mapping[str, Sequence[Join]], tables: MutableMapping[str, IndexedRows], budget: Budget) -> None:
    """Add to the tables of these relations all that their rules derive."""
    tallies: dict[Count, _Tally] = {}

    def tallied(count: Count) -> Iterator[Literal]:
        """Yield the literals that replace a recursive count. Each is one way to meet it."""
        if count not in tallies:
            tallies[count] = _Tally(count, f"#{len(tallies)}", tables, budget)
        yield Atom(tallies[count].name, count.keys)
        if count.all_but:  # a key with so few values that none need arrive
            yield replace(count, member=None)

    def without_counts(join: Join) -> Iterable[Join]:
        body = join.clause.body
        waiting = [isinstance(part, Count) and any(atom.relation in rules for atom in part.atoms()) for part in body]
        if not any(waiting):
            return [join]
        ways = [list(tallied(part)) if waits else [part] for part, waits in zip(body, waiting, strict=True)]  # type: ignore[arg-type]
        return [Join(Clause(join.clause.head, way)) for way in product(*ways)]

    plain: list[tuple[str, Join, _Stream | None]] = [
        (name, each, None) for name, joins in rules.items() for join in joins for each in without_counts(join)
    ]
    plain += ((tally.name, tally.arrivals, tally.completed_by) for tally in tallies.values())
    tables.update((tally.name, IndexedRows(set())) for tally in tallies.values())
    try:
        _propagate(plain, tables, budget)
    finally:
        for tally in tallies.values():
            del tables[tally.name]


def _propagate(
    rules: Sequence[tuple[str, Join, _Stream | None]], tables: Mapping[str, IndexedRows], budget: Budget
) -> None:
    """Run rules without recursive counts to their fixpoint. Each comes as its head, its join, and any tally to pass."""
    heads = dict.fromkeys(name for name, _, _ in rules)
    readers: dict[str, list[tuple[str, _Stream, _Stream | None]]] = defaultdict(list)
    deltas = {name: set(tables[name].rows) for name in heads if tables[name].rows}

    def derive(name: str, rows: Collection[Row]) -> None:
        table = tables[name]
        if new := set(rows) - table.rows:
            table.add(new)
            if name in deltas:
                deltas[name] |= new
            else:
                deltas[name] = new

    for name, join, keep in rules:
        body = join.clause.body
        recursive = [
            (at, part.relation) for at, part in enumerate(body) if isinstance(part, Atom) and part.relation in heads
        ]
        for position, relation in recursive:
            readers[relation].append((name, join.driven_by(position, tables, budget), keep))
        if not recursive:
            rows = join.rows(tables, budget)
            derive(name, keep(rows) if keep else rows)
    while deltas:
        current, deltas = deltas, {}
        for changed, delta in current.items():
            for name, run, keep in readers[changed]:
                if rows := run(delta):
                    derive(name, keep(rows) if keep else rows)


class _Tally:
    """Counts the values that arrive at a recursive count, and holds the keys that meet it as a relation."""

    def __init__(self, count: Count, name: str, tables: Mapping[str, IndexedRows], budget: Budget) -> None:
        self.name = name
        self.arrivals = Join(Clause((*count.keys, count.counted), tuple(count.atoms())))
        self._count, self._tables, self._budget = count, tables, budget
        self._seen: set[Row] = set()
        self._arrived: Counter[Row] = Counter()

    def completed_by(self, arrivals: Collection[Row]) -> Collection[Row]:
        """Count rows (key..., value), and give the keys that now have enough."""
        new = set(arrivals) - self._seen
        self._seen |= new
        keys = [row[:-1] for row in new]
        arrived, number = self._arrived, self._count.number
        for key in keys:
            arrived[key] += 1
        if self._count.all_but:
            return [key for key in keys if arrived[key] >= self._totals[key] - number]
        return [key for key in keys if arrived[key] >= number]

    @cached_property
    def _totals(self) -> Mapping[Row, int]:
        values = Join(Clause(self.arrivals.clause.head, (self._count.over,))).rows(self._tables, self._budget)
        return Counter(row[:-1] for row in set(values))
