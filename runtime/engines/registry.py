"""Lists the engines by the names that users give. Each is imported only when it is chosen."""

from functools import cache
from importlib import import_module

from ...compiler.support.errors import ShaclcError
from ..options import DataRequest
from ..support import checks
from .protocol import Engine

# The name is also that of the folder whose `__init__.py` defines the class.
ENGINES = {
    "auto": "AutoEngine",
    "memory": "MemoryEngine",
    "duckdb": "DuckDBEngine",
    "souffle": "SouffleEngine",
    "clingo": "ClingoEngine",
    "spark": "SparkEngine",
}


def engine_named(name: str, data: DataRequest) -> Engine:
    """Return the engine that the user chose. Giving a Spark session or master chooses Spark."""
    checks.choice("engine", name, ENGINES)
    if data.spark and name not in ("auto", "spark"):
        raise ShaclcError(f"the engine {name} does not run on Spark; leave out either it or the options for Spark")
    return _imported("spark" if data.spark else name)(data.resources)


@cache
def _imported(name: str) -> type[Engine]:
    engine: type[Engine] = getattr(import_module(f".{name}", __package__), ENGINES[name])
    return engine
