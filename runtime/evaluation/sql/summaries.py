"""Supplies a `Summary`: as all pairs where the database finds those cheaply, and otherwise as Python bounds them."""

from ....compiler.emitters.sql.queries import Table
from ....compiler.emitters.sql.recursion import Link, Propagation
from ....compiler.rules.inputs import END, START, Summary
from ....compiler.rules.summaries import summarize
from ...database.protocol import Database

FEW_MOVES = 20_000  # Python has followed them before a few statements have run
# A move costs Python as much as this many pairs cost the database, and takes the memory of this many rows of a result.
_PAIRS_PER_MOVE, _RESULTS_PER_MOVE = 10, 4
_MOST_ROUNDS = 32  # of counting walks


def store_summary(database: Database, table: str, scope: Table, summary: Summary) -> int:
    """Keep the rows of the summary, and count them."""
    moves = "summary_moves"
    size = database.store(moves, f"SELECT origin, node, goal, value FROM {scope.text} AS scope")
    [(starts,)] = database.fetch(f"SELECT count(*) FROM {moves} WHERE origin = '{START}'")
    fits = max(size, starts * summary.limit // _RESULTS_PER_MOVE) <= database.most_rows_in_python
    if not fits or (size > FEW_MOVES and (starts <= _PAIRS_PER_MOVE or _is_shallow(database, moves, size))):
        return database.store(table, _all_pairs(database, moves, "summary_states"))
    rows = summarize(summary, database.fetch(f"SELECT origin, node, goal, value FROM {moves}"))
    database.put(table, ("node", "value"), rows)
    return len(rows)


def _is_shallow(database: Database, moves: str, size: int) -> bool:
    """Whether the walks from the starts are few and short. There are no more pairs, and walks are cheaper to count."""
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
