"""Writes the input relations of a program as files for Soufflé and clingo."""

import copy
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

from ...compiler.emitters import asp, souffle
from ...compiler.emitters.sql.queries import Table
from ...compiler.rules.ir import Program
from ...compiler.rules.stamp import STAMP_PREFIX, stamp
from ...compiler.rules.strata import inputs
from ...compiler.support.errors import Diagnostics
from ..database.duckdb import Embedded
from ..evaluation.sql.workspace import Workspace
from ..options.request import DataRequest
from ..sources.shapes import Compiled
from ..support.outputs import staged
from .local import open_embedded

ASP_FILE = "facts.lp"


def write_tables(program: Program, workspace: Workspace, folder: Path) -> None:
    """One file of tab-separated terms for each input."""
    for name, table in _input_tables(program, workspace):
        _export(workspace, table, ", ".join(table.columns), folder / f"{name}.facts")
    (folder / f"{stamp(program)}.facts").write_text("ok\n")


def write_asp(program: Program, workspace: Workspace, folder: Path) -> None:
    part = folder / "part"
    with (folder / ASP_FILE).open("wb") as facts:
        facts.write(f"{stamp(program)}.\n".encode())
        for name, table in _input_tables(program, workspace):
            quoted = (
                rf"""'"' || replace(replace({column}, '\', '\\'), '"', '\"') || '"'""" for column in table.columns
            )
            _export(workspace, table, f"""'{name}(' || {" || ',' || ".join(quoted)} || ').'""", part)
            with part.open("rb") as rows:
                shutil.copyfileobj(rows, facts)
    part.unlink(missing_ok=True)


_FACT_FORMATS = {"souffle": (souffle.program_for, write_tables), "asp": (asp.program_for, write_asp)}
FACT_LANGUAGES = tuple(_FACT_FORMATS)


def write_facts(compiled: Compiled, data: DataRequest, diagnostics: Diagnostics, language: str, folder: Path) -> None:
    program_for, write = _FACT_FORMATS[language]
    program = program_for(compiled.compilation.lower())
    with ExitStack() as cleanup:
        workspace = open_embedded(compiled, data, copy.copy(compiled.scopes), diagnostics, cleanup)
        publish(lambda scratch: write(program, workspace, scratch), folder)


def publish(write: Callable[[Path], None], folder: Path) -> None:
    """Fill the folder, keeping its other files. Its stamp goes first and comes back last, so no half is ever run."""
    with staged(folder) as scratch:
        write(scratch)
        folder.mkdir(exist_ok=True)
        drafts = sorted(scratch.iterdir(), key=lambda draft: draft.name.startswith(STAMP_PREFIX))
        if drafts[-1].name.startswith(STAMP_PREFIX):
            for old in folder.glob(f"{STAMP_PREFIX}*.facts"):
                old.unlink()
        for draft in drafts:
            draft.replace(folder / draft.name)


def _input_tables(program: Program, workspace: Workspace) -> Iterator[tuple[str, Table]]:
    names = tuple(relation.name for relation in inputs(program))
    workspace.evaluate(Program(program.relations, names))
    return ((name, workspace.tables[name]) for name in names)


def _export(workspace: Workspace, table: Table, selected: str, path: Path) -> None:
    assert isinstance(workspace.database, Embedded)
    if table.size == 0:
        path.write_bytes(b"")
    else:
        workspace.database.export(f"SELECT DISTINCT {selected} FROM {table.text} AS t ORDER BY ALL", path)
