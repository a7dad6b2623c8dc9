"""Cutting out the data that the targets depend on."""

from dataclasses import field
from typing import TYPE_CHECKING, TextIO

from ..compiler.support.errors import Diagnostics
from ..runtime.reading.files.opening import keeping_pipes
from ..runtime.sources.shapes import compile_files
from ..runtime.support.lease import Closable
from .keywords import takes
from .options import (
    InferringKeywords,
    ShapesKeywords,
)
from .requests import data_request, shapes_request, target_choice
from .sources import Sources, listed

if TYPE_CHECKING:
    import rdflib

    from ..runtime.jobs.slice import RelevantData


class Slice(Closable):
    """The part of some data that decides the targets, and the shapes that go with it."""

    def __init__(self, relevant: "RelevantData", warnings: list[str]) -> None:
        super().__init__(relevant.lease)
        self._relevant = relevant
        self.warnings = warnings

    def write(self, stream: TextIO, suffix: str = ".nt") -> None:
        """Write the triples in the syntax that files with the suffix have."""
        self._require_open()
        self._relevant.write_data(stream, suffix)

    def shapes(self, suffix: str = ".ttl") -> str:
        """The shapes that the targets need, with explicit targets: what `--shapes-out` writes."""
        self._require_open()
        return self._relevant.shapes_text(suffix)

    def to_graph(self) -> "rdflib.Graph":
        """The triples. The blank nodes of your graphs stay your own objects."""
        from ..runtime.reading.rdflib_graphs import as_graph

        self._require_open()
        return as_graph(self._relevant.triples(), dict(self._relevant.scopes.originals()))


class SliceCall(ShapesKeywords, InferringKeywords):
    data: Sources = field(kw_only=False)
    shapes: "Sources | None" = field(default=None, kw_only=False)


@takes(SliceCall)
def slice_data(call: SliceCall) -> Slice:
    """Cut out the data that the targets depend on, as `shaclc slice` does."""
    from ..runtime.jobs.slice import cut_slice

    data, diagnostics = listed("data", call.data), Diagnostics(call.strict)
    shapes = data if call.shapes is None else call.shapes
    with keeping_pipes():
        compiled = compile_files(shapes_request(shapes, call, target_choice(call, data)), diagnostics)
        return Slice(cut_slice(compiled, data_request(data, call), diagnostics), diagnostics.warnings)
