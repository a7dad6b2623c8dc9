"""Brings the data into a workspace in this process: in memory, in DuckDB, or in whichever suits its size."""

import math
from collections.abc import Collection
from functools import partial
from itertools import count
from typing import TYPE_CHECKING

from ...compiler.lowering.plan import Plan
from ...compiler.lowering.reads import Reads
from ...compiler.rdf.terms import Triple
from ..database.protocol import Graph
from ..evaluation.adaptive import AdaptiveWorkspace
from ..evaluation.memory.budget import Budget
from ..evaluation.memory.graph import MemoryGraph
from ..evaluation.memory.workspace import MemoryWorkspace
from ..evaluation.workspace import Workspace
from ..sources.reader import Reader
from ..sources.shapes import Compiled

if TYPE_CHECKING:
    from ..evaluation.sql.workspace import SqlWorkspace

# Up to here, Python is done before DuckDB would be. docs/performance.md has the measurement.
CROSSOVER_TRIPLES = 80_000
# Rows that may be made in memory before DuckDB takes over. They take about as long as starting it does.
ROWS_IN_MEMORY = 1_000_000
ROWS_PER_RELATION = 5000  # and these as long as one of its statements
_BYTES_PER_ROW = 300
_serial_numbers = count(1)


def open_by_size(compiled: Compiled, reader: Reader) -> Workspace:
    """In DuckDB if many triples matter. Otherwise in memory, with DuckDB to take over if the work grows."""
    room = _room(reader)
    most_triples = min(CROSSOVER_TRIPLES, room)
    found = reader.enough_for(compiled, most_triples)
    if isinstance(found, Graph) or len(found) > most_triples:
        return _in_database(reader, found)
    budget = Budget(min(ROWS_IN_MEMORY, room), per_relation=0 if room < math.inf else ROWS_PER_RELATION)
    memory = MemoryWorkspace(MemoryGraph.of(found), budget)
    return AdaptiveWorkspace(memory, partial(_in_database, reader))


def open_memory(compiled: Compiled, reader: Reader) -> Workspace:
    found = reader.enough_for(compiled, math.inf)
    assert not isinstance(found, Graph)
    return MemoryWorkspace(MemoryGraph.of(found), Budget(room=_room(reader)))


def open_duckdb(compiled: Compiled, reader: Reader) -> Workspace:
    return _in_database(reader, reader.enough_for(compiled, 0))


def add_named_graphs(plan: Plan, reads: Reads, workspace: Workspace, reader: Reader) -> None:
    """For the queries that use GRAPH."""
    if quads := reader.named_graphs(reads):
        workspace.put(plan.definitions[plan.data.quads()], quads)


def _room(reader: Reader) -> float:
    """How many rows the memory limit lets Python hold."""
    return (reader.data.resources.memory_limit or math.inf) / _BYTES_PER_ROW


def _in_database(reader: Reader, graph: Graph | MemoryGraph | Collection[Triple]) -> "SqlWorkspace":
    from ..database.graphs import graph_of_triples
    from ..evaluation.sql.workspace import SqlWorkspace

    if not isinstance(graph, Graph):
        graph = graph_of_triples(reader.database, f"data_moved{next(_serial_numbers)}", list(graph))
    return SqlWorkspace(reader.database, graph)
