"""The engines, by the names that users give. Each is imported when it is chosen.

Brings the data into an evaluator in this process: in memory, in DuckDB, or in whichever suits its size.
"""

import math
from collections.abc import Callable, Collection
from functools import partial
from itertools import count
from typing import TYPE_CHECKING, TypeAlias

from ...compiler.lowering.plan import Plan
from ...compiler.lowering.reads import Reads
from ...compiler.rdf.terms import Triple
from ...compiler.support.errors import ShaclcError
from ...compiler.support.records import record
from ..options import DataRequest, Resources
from ..sources.reader import Reader
from ..sources.shapes import Compiled
from ..support import checks
from .auto import AdaptiveEvaluator
from .memory.evaluator import MemoryEvaluator
from .memory.tables import Budget, MemoryGraph
from .protocol import Engine, Evaluator, EvaluatorEngine
from .sql.database import Graph

if TYPE_CHECKING:
    from .sql.evaluator import SqlEvaluator

# Up to here, Python is done before DuckDB would be. docs/performance.md has the measurement.
CROSSOVER_TRIPLES = 80_000
# Rows that may be made in memory before DuckDB takes over. They take about as long as starting it does.
ROWS_IN_MEMORY = 1_000_000
ROWS_PER_RELATION = 5000  # and these as long as one of its statements
_BYTES_PER_ROW = 300
_serial_numbers = count(1)


def open_by_size(compiled: Compiled, reader: Reader) -> Evaluator:
    """In DuckDB if many triples matter. Otherwise in memory, with DuckDB to take over if the work grows."""
    room = _room(reader)
    most_triples = min(CROSSOVER_TRIPLES, room)
    found = reader.enough_for(compiled, most_triples)
    if isinstance(found, Graph) or len(found) > most_triples:
        return _in_database(reader, found)
    budget = Budget(min(ROWS_IN_MEMORY, room), per_relation=0 if room < math.inf else ROWS_PER_RELATION)
    memory = MemoryEvaluator(MemoryGraph.of(found), budget)
    return AdaptiveEvaluator(memory, partial(_in_database, reader))


def open_memory(compiled: Compiled, reader: Reader) -> Evaluator:
    found = reader.enough_for(compiled, math.inf)
    assert not isinstance(found, Graph)
    return MemoryEvaluator(MemoryGraph.of(found), Budget(room=_room(reader)))


def open_duckdb(compiled: Compiled, reader: Reader) -> Evaluator:
    return _in_database(reader, reader.enough_for(compiled, 0))


def add_named_graphs(plan: Plan, reads: Reads, evaluator: Evaluator, reader: Reader) -> None:
    """For the queries that use GRAPH."""
    if quads := reader.named_graphs(reads):
        evaluator.put(plan.definitions[plan.data.quads()], quads)


def _room(reader: Reader) -> float:
    """How many rows the memory limit lets Python hold."""
    return (reader.data.resources.memory_limit or math.inf) / _BYTES_PER_ROW


def _in_database(reader: Reader, graph: Graph | MemoryGraph | Collection[Triple]) -> "SqlEvaluator":
    from .sql.evaluator import SqlEvaluator
    from .sql.graphs import graph_of_triples

    if not isinstance(graph, Graph):
        graph = graph_of_triples(reader.database, f"data_moved{next(_serial_numbers)}", list(graph))
    return SqlEvaluator(reader.database, graph)


# Each alternation costs a pass over the whole graph, and a long chain may need one for every link.
_MAX_ALTERNATIONS = 16

# Reads the data into an evaluator, which is closed with the reader.
OpenEvaluator: TypeAlias = Callable[[Compiled, Reader], Evaluator]


@record
class Backend:
    """An engine, and the evaluator that it works in."""

    engine: Engine
    open: OpenEvaluator = open_by_size


def _souffle(resources: Resources) -> Backend:
    from .souffle import SouffleEngine

    return Backend(SouffleEngine(resources))


def _clingo(_resources: Resources) -> Backend:
    from .clingo import ClingoEngine

    return Backend(ClingoEngine())


def _spark(_resources: Resources) -> Backend:
    from .spark.engine import open_spark

    return Backend(EvaluatorEngine(_MAX_ALTERNATIONS, "spark"), open_spark)


ENGINES: dict[str, Callable[[Resources], Backend]] = {
    "auto": lambda _: Backend(EvaluatorEngine(_MAX_ALTERNATIONS)),
    "memory": lambda _: Backend(EvaluatorEngine(_MAX_ALTERNATIONS), open_memory),
    "duckdb": lambda _: Backend(EvaluatorEngine(None, "duckdb"), open_duckdb),
    "souffle": _souffle,
    "clingo": _clingo,
    "spark": _spark,
}


def backend_for(name: str, data: DataRequest) -> Backend:
    """To give a session or a master is to choose Spark."""
    checks.choice("engine", name, ENGINES)
    if data.spark and name not in ("auto", "spark"):
        raise ShaclcError(f"the engine {name} does not run on Spark; leave out either it or the options for Spark")
    return ENGINES["spark" if data.spark else name](data.resources)
