"""Brings the data into a workspace in this process."""

from contextlib import ExitStack

from ...compiler.support.errors import Diagnostics
from ..evaluation.sql.workspace import Workspace
from ..options.request import DataRequest
from ..rdf.scopes import BlankNodes
from ..sources.reader import Reader
from ..sources.shapes import Compiled


def open_embedded(
    compiled: Compiled, data: DataRequest, scopes: BlankNodes, diagnostics: Diagnostics, cleanup: ExitStack
) -> Workspace:
    reader = Reader(data, scopes, diagnostics, cleanup)
    return Workspace(reader.database, reader.enough_for(compiled))
