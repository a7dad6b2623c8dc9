"""Computes the input relations of a program in a SQL database."""

from collections.abc import Callable, Sequence
from itertools import islice
from typing import assert_never

from ....compiler.emitters.sql.clauses import Table
from ....compiler.emitters.sql.propagation import Link, Propagation
from ....compiler.rules import inputs
from ....compiler.rules.inputs import END, LEFT, RIGHT, START, Enough, Inversions, Keep, OutOfOrder, Summary
from ....compiler.rules.ir import Relation
from ....compiler.rules.summaries import enough_values, inversions, summarize
from ..protocol import running
from .database import Database, Graph

FEW_MOVES = 20_000  # Python has followed them before a few statements have run
# A move costs Python as much as this many pairs cost the database, and takes the memory of this many rows of a result.
_PAIRS_PER_MOVE, _RESULTS_PER_MOVE = 10, 4
_SPARE_VALUES = 8  # that a node may keep beyond enough, as cutting them would cost more than joining them
_MOST_ROUNDS = 32  # of counting walks


class Inputs:
    """Makes the tables of input relations from one graph."""

    def __init__(self, database: Database, graph: Graph, table_name: Callable[[str], str]) -> None:
        self._database = database
        self._graph = graph
        self._table_name = table_name

    def supply(self, relation: Relation, scope: Table | None) -> Table:
        """Return the table of an input relation, computed for the rows of its scope if it has one."""
        source, columns, name = relation.input, relation.columns, self._table_name(relation.name)
        assert source and not isinstance(source, inputs.Deferred)
        match source:
            case inputs.Edges(predicate):
                return _graph_table(self._graph.edges.get(predicate), columns, self._graph.sizes.get(predicate))
            case inputs.Triples():
                return _graph_table(self._graph.triples or self._loaded_triples(), columns)
            case inputs.Feedback() | inputs.Quads():
                return Table.empty(columns)
        assert scope
        if scope.size == 0:
            return Table.empty(columns)
        match source:
            case inputs.Failing() | inputs.OutOfOrder():
                size = self._database.store_failing(name, scope, source)
                return Table(f"(SELECT {', '.join(columns)} FROM {name})", columns, size, True)
            case inputs.Languages():
                tag = """substr(split_part(value, '"', -1), 2)"""
                is_tagged = """value LIKE '"%' AND value NOT LIKE '%"' AND value NOT LIKE '%>'"""
                query = f"SELECT DISTINCT node, value, {tag} AS tag FROM {scope.text} AS scope WHERE {is_tagged}"
                return Table(name, columns, self._database.store(name, query), True)
            case inputs.Quoting(predicate):
                quoted = f"concat_ws(' ', '<<(', s, {self._database.dialect.text(predicate)}, o, ')>>')"
                return Table(f"(SELECT s, {quoted} AS o FROM {scope.text} AS scope)", columns)
            case inputs.Signatures():
                signature = self._database.dialect.sorted_text("concat_ws(' ', path, value)")
                query = f"SELECT node, {signature} AS signature FROM {scope.text} AS scope GROUP BY node"
                return Table(name, columns, self._database.store(name, query), True)
            case inputs.Summary():
                return Table(name, columns, store_summary(self._database, name, scope, source), True)
            case inputs.Enough():
                return _enough_values(self._database, name, scope, source)
            case inputs.Inversions():
                return _inversions(self._database, name, columns, scope, source)
            case inputs.Numbering():
                pairs = f"SELECT DISTINCT node, value FROM {scope.text} AS scope"
                ranked = f"SELECT *, row_number() OVER (PARTITION BY node ORDER BY value) AS n FROM ({pairs}) AS pairs"
                places = "CAST(n - 1 AS STRING) AS previous, CAST(n AS STRING) AS place"
                return Table(f"(SELECT node, {places}, value FROM ({ranked}) AS ranked)", columns, distinct=True)
            case inputs.Filtered() | inputs.Computed() | inputs.Grouped() | inputs.Ranked() | inputs.Results():
                with running(source.origin) as now:
                    size = self._database.store_applied(name, scope, source, now)
                own = zip(source.columns(scope.columns), columns, strict=True)
                return Table(
                    f"(SELECT {', '.join(f'{old} AS {new}' for old, new in own)} FROM {name})", columns, size, True
                )
            case _:
                assert_never(source)

    def _loaded_triples(self) -> str | None:
        """Return SQL for the triples of a graph of which only some predicates were loaded.

        A rule with a variable predicate still asks which triples are new.
        """
        text = self._database.dialect.text
        parts = [f"SELECT s, {text(name)} AS p, o FROM {table} AS t" for name, table in self._graph.edges.items()]
        return f"({' UNION ALL '.join(parts)})" if parts else None

    def listed(self, relation: Relation, rows: Sequence[Sequence[str]]) -> Table:
        """Store these distinct rows, and return their table."""
        if not rows:
            return Table.empty(relation.columns)
        name = self._table_name(relation.name)
        self._database.put(name, relation.columns, rows)
        return Table(name, relation.columns, len(rows), True)


def _graph_table(text: str | None, columns: tuple[str, ...], rows: int | None = None) -> Table:
    return Table(text, columns, at_most=rows) if text else Table.empty(columns)


def _enough_values(database: Database, table: str, scope: Table, enough: Enough) -> Table:
    """Return the scope without the surplus values of those nodes that have many, which most graphs lack."""
    pairs, crowded, kept = f"SELECT node, value FROM {scope.text} AS scope", f"{table}__crowded", f"{table}__kept"
    many = f"SELECT node FROM {scope.text} AS scope GROUP BY node HAVING count(*) > {enough.limit + _SPARE_VALUES}"
    if not database.store(crowded, many):
        return scope
    surplus = f"SELECT DISTINCT node, value FROM {scope.text} AS scope SEMI JOIN {crowded} USING (node)"
    if enough.keep is Keep.ANY:
        ranked = f"SELECT *, row_number() OVER (PARTITION BY node ORDER BY value) AS n FROM ({surplus}) AS pairs"
        database.store(kept, f"SELECT node, value FROM ({ranked}) AS ranked WHERE n <= {enough.limit}")
    elif _fits_in_python(database, surplus):
        database.put(kept, scope.columns, list(enough_values(enough, database.fetch(surplus))))
    else:
        return scope
    both = f"{pairs} ANTI JOIN {crowded} USING (node) UNION ALL SELECT node, value FROM {kept}"
    return Table(table, scope.columns, database.store(table, f"SELECT DISTINCT * FROM ({both}) AS found"), True)


def _inversions(database: Database, table: str, columns: tuple[str, ...], scope: Table, source: Inversions) -> Table:
    """Find the pairs that are out of order by sorting in Python, or if that could not hold them, by trying all."""
    rows = f"SELECT DISTINCT node, side, value FROM {scope.text} AS scope"
    if _fits_in_python(database, rows):
        most = database.most_rows_in_python
        found = list(islice(inversions(source.order, database.fetch(rows)), most + 1))
        if len(found) <= most:
            database.put(table, columns, found)
            return Table(table, columns, len(found), True)
    sides = f"({rows}) AS l JOIN ({rows}) AS r ON l.node = r.node WHERE l.side = '{LEFT}' AND r.side = '{RIGHT}'"
    pairs = Table(f"(SELECT l.node AS node, l.value AS value, r.value AS detail FROM {sides})", columns)
    size = database.store_failing(table, pairs, OutOfOrder(source.order, source.scope))
    return Table(f"(SELECT {', '.join(columns)} FROM {table})", columns, size, True)


def _fits_in_python(database: Database, query: str) -> bool:
    return int(database.fetch(f"SELECT count(*) FROM ({query}) AS t")[0][0]) <= database.most_rows_in_python


def store_summary(database: Database, table: str, scope: Table, summary: Summary) -> int:
    """Store the ends of a path for each start, and count the rows.

    The database finds all pairs where that is cheap. Otherwise Python finds just enough of them.
    """
    moves = "summary_moves"
    size = database.store(moves, f"SELECT origin, node, goal, value FROM {scope.text} AS scope")
    counts = f"count(CASE WHEN origin = '{START}' THEN 1 END), count(CASE WHEN goal = '{END}' THEN 1 END)"
    [(starts, ends)] = database.fetch(f"SELECT {counts} FROM {moves}")
    fits = max(size, starts * min(summary.limit, ends) // _RESULTS_PER_MOVE) <= database.most_rows_in_python
    if not fits or (size > FEW_MOVES and (starts <= _PAIRS_PER_MOVE or _is_shallow(database, moves, size))):
        return database.store(table, _all_pairs(database, moves, "summary_states"))
    rows = summarize(summary, database.fetch(f"SELECT origin, node, goal, value FROM {moves}"))
    database.put(table, ("node", "value"), rows)
    return len(rows)


def _is_shallow(database: Database, moves: str, size: int) -> bool:
    """Return true if the walks from the starts are few and short.

    There are no more pairs than walks, and walks are cheaper to count.
    """
    pairs, places = size * _PAIRS_PER_MOVE, size  # what the walks may come to, and what counting them may cost
    arrivals = f"SELECT goal, value, 1 AS walks FROM {moves} WHERE origin = '{START}'"
    for number in range(_MOST_ROUNDS):
        last = f"summary_walks{number % 2}"
        places_reached = f"SELECT goal AS origin, value AS node, sum(walks) AS walks FROM ({arrivals}) AS t"
        if not (reached := database.store(last, f"{places_reached} GROUP BY goal, value")):
            return True
        places -= reached
        pairs -= int(database.fetch(f"SELECT sum(walks) FROM {last}")[0][0])
        if places < 0 or pairs < 0:
            break
        arrivals = f"SELECT goal, value, walks FROM {last} JOIN {moves} USING (origin, node) WHERE goal <> '{END}'"
    return False


def _all_pairs(database: Database, moves: str, states: str) -> str:
    """Follow the moves from every start, and give the query for the ends that each has come to."""
    inner = database.fetch(f"SELECT DISTINCT origin, goal FROM {moves} WHERE origin <> '{START}' AND goal <> '{END}'")
    seeds = f"SELECT CAST(goal AS INT) AS tag, node AS carried, value AS node FROM {moves} WHERE origin = '{START}'"
    links = (
        Link(f"SELECT node AS source, value AS target FROM {moves} WHERE origin = '{origin}' AND goal = '{goal}'")
        for origin, goal in inner
    )
    transitions = ((int(origin), link, int(goal)) for link, (origin, goal) in enumerate(inner, 1))
    database.propagate(states, Propagation(seeds, tuple(links), tuple(transitions)))
    ends = f"SELECT CAST(origin AS INT) AS tag, node FROM {moves} WHERE goal = '{END}'"
    return f"SELECT carried AS node, node AS value FROM {states} SEMI JOIN ({ends}) AS ends USING (tag, node)"
