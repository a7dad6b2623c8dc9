"""What data is asked for, and with what resources. Nothing here needs a database."""

from collections.abc import Callable, Sequence

from ...compiler.support.records import record
from .endpoint import EndpointOptions
from .inference import InferenceOptions
from .reading import Input, ReadOptions, input_name
from .spark import SparkOptions


@record
class Resources:
    threads: int | None = None  # all cores
    memory_limit: int | None = None  # in bytes; past it, work spills to disk


@record
class DataRequest:
    """The inputs that make up one data graph, and how to read them."""

    inputs: Sequence[Input]  # files, stores and graphs in memory
    reading: ReadOptions = ReadOptions()
    resources: Resources = Resources()
    progress: Callable[[int, int | None], None] | None = None  # bytes read, and bytes in all if known
    endpoint: EndpointOptions | None = None
    spark: SparkOptions | None = None
    inference: InferenceOptions = InferenceOptions()

    @property
    def names(self) -> list[str]:
        """What to call each source in a report. An endpoint's address may hold secrets, so only its host is named."""
        endpoints = (
            [self.endpoint.url.partition("://")[2].partition("/")[0].partition("?")[0].rpartition("@")[2]]
            if self.endpoint
            else []
        )
        return [*(f"the endpoint at {host}" for host in endpoints), *map(input_name, self.inputs)]
