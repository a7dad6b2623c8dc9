"""The engines, by the names that users give. Each is imported when it is chosen."""

from collections.abc import Callable
from typing import TypeAlias

from ...compiler.support.errors import ShaclcError
from ...compiler.support.records import record
from ..evaluation.engine import Engine
from ..evaluation.workspace import Workspace
from ..options import checks
from ..options.request import DataRequest, Resources
from ..sources.reader import Reader
from ..sources.shapes import Compiled
from .local import open_by_size, open_duckdb, open_memory
from .workspace_engine import WorkspaceEngine

# Each alternation costs a pass over the whole graph, and a long chain may need one for every link.
_MAX_ALTERNATIONS = 16

# Reads the data into a workspace, which is closed with the reader.
OpenWorkspace: TypeAlias = Callable[[Compiled, Reader], Workspace]


@record
class Backend:
    """An engine, and the workspace that it works in."""

    engine: Engine
    open: OpenWorkspace = open_by_size


def _souffle(resources: Resources) -> Backend:
    from .souffle import SouffleEngine

    return Backend(SouffleEngine(resources))


def _clingo(_resources: Resources) -> Backend:
    from .clingo import ClingoEngine

    return Backend(ClingoEngine())


def _spark(_resources: Resources) -> Backend:
    from .spark.engine import open_spark

    return Backend(WorkspaceEngine(_MAX_ALTERNATIONS, "spark"), open_spark)


ENGINES: dict[str, Callable[[Resources], Backend]] = {
    "auto": lambda _: Backend(WorkspaceEngine(_MAX_ALTERNATIONS)),
    "memory": lambda _: Backend(WorkspaceEngine(_MAX_ALTERNATIONS), open_memory),
    "duckdb": lambda _: Backend(WorkspaceEngine(None, "duckdb"), open_duckdb),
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
