"""What data is asked for, and with what resources. Nothing here needs a database."""

from collections.abc import Callable, Sequence

from ...compiler.support.records import record
from .endpoint import EndpointOptions
from .reading import Input, ReadOptions
from .spark import SparkOptions


@record
class Resources:
    threads: int | None = None  # all cores
    memory_limit: int | None = None  # in bytes; past it, work spills to disk


@record
class DataRequest:
    inputs: Sequence[Input]  # files, stores and graphs in memory
    reading: ReadOptions = ReadOptions()
    resources: Resources = Resources()
    progress: Callable[[int, int | None], None] | None = None  # bytes read, and bytes in all if known
    endpoint: EndpointOptions | None = None
    spark: SparkOptions | None = None
