"""Reads data of any kind into a store."""

from contextlib import ExitStack
from pathlib import Path

from ...compiler.support.errors import Diagnostics
from ..options.request import DataRequest
from ..rdf.scopes import BlankNodes
from ..sources.reader import Reader, whole_of
from ..sources.store.layout import Manifest
from ..sources.store.writer import write_store


def load_store(data: DataRequest, diagnostics: Diagnostics, folder: Path) -> Manifest:
    with ExitStack() as cleanup:
        reader = Reader(data, BlankNodes(), diagnostics, cleanup)
        graphs, limit = data.reading.graphs, data.resources.memory_limit
        database = reader.database
        return write_store(folder, database, lambda: whole_of(reader.sources(None, None), database), graphs, limit)
