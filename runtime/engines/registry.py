"""The engines, by the names that users give."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import TypeAlias

from ...compiler.support.errors import Diagnostics, ShaclcError
from ...compiler.support.records import record
from ..evaluation.engine import Engine
from ..evaluation.sql.workspace import Workspace
from ..options.request import DataRequest
from ..rdf.scopes import BlankNodes
from ..sources.shapes import Compiled
from .local import open_embedded
from .spark.engine import SparkEngine, open_spark
from .sql import SqlEngine

# Each round costs a pass over the whole graph, and a long chain may need one for every link.
_ROUNDS_THAT_PAY = 16


# Reads the data into a workspace, which the stack is to close.
Opener: TypeAlias = Callable[[Compiled, DataRequest, BlankNodes, Diagnostics, ExitStack], Workspace]


@record
class Backend:
    """An engine, and the workspace that it works in."""

    engine: Callable[[], Engine]
    open: Opener = open_embedded


def _souffle() -> Engine:
    from .souffle import SouffleEngine  # each brings an emitter, which the default engine need not wait for

    return SouffleEngine()


def _clingo() -> Engine:
    from .clingo import ClingoEngine

    return ClingoEngine()


ENGINES: dict[str, Backend] = {
    "auto": Backend(lambda: SqlEngine("duckdb", _ROUNDS_THAT_PAY)),
    "duckdb": Backend(lambda: SqlEngine("duckdb", None)),
    "souffle": Backend(_souffle),
    "clingo": Backend(_clingo),
    "spark": Backend(lambda: SparkEngine("spark", _ROUNDS_THAT_PAY), open_spark),
}


def backend_for(name: str, data: DataRequest) -> Backend:
    """To give a session or a master is to choose Spark."""
    if name not in ENGINES:
        raise ShaclcError(f"unknown engine {name!r}; choose from {', '.join(ENGINES)}")
    if data.spark and name not in ("auto", "spark"):
        raise ShaclcError(f"the engine {name} does not run on Spark; leave out either it or the options for Spark")
    return ENGINES["spark" if data.spark else name]
