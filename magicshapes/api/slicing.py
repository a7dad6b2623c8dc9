"""Cutting out the data that the targets depend on."""

from typing import TYPE_CHECKING, TextIO, Unpack

from ..runtime.jobs.slice import RelevantData, cut_slice
from ..runtime.reading.files.opening import keeping_pipes
from ..runtime.sources.shapes import compile_files
from ..runtime.support.lease import Closable
from .requests import (
    InferringKeywords,
    ShapesKeywords,
    data_request,
    new_diagnostics,
    refuse_unknown,
    shapes_request,
    with_further_data,
)
from .sources import Sources, listed

if TYPE_CHECKING:
    import rdflib


class Slice(Closable):
    """The part of some data that decides the targets, and the shapes that go with it."""

    def __init__(self, relevant: RelevantData, warnings: list[str]) -> None:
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


class _SliceKeywords(ShapesKeywords, InferringKeywords, total=False):
    pass


@keeping_pipes()
def slice_data(data: Sources, shapes: "Sources | None" = None, **keywords: Unpack[_SliceKeywords]) -> Slice:
    """Cut out the data that the targets depend on, as `shaclc slice` does."""
    refuse_unknown("slice_data", keywords, _SliceKeywords)
    data, diagnostics = listed("data", data), new_diagnostics(keywords)
    request = shapes_request(data if shapes is None else shapes, keywords, with_further_data(data, keywords))
    compiled = compile_files(request, diagnostics)
    return Slice(cut_slice(compiled, data_request(data, keywords), diagnostics), diagnostics.warnings)
