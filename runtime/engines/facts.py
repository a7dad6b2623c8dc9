"""Writes the input relations of a program as files for Soufflé and clingo."""

from collections.abc import Callable
from pathlib import Path

from ...compiler.emitters import asp, souffle
from ...compiler.rules.ir import Program
from ...compiler.rules.stamp import STAMP_PREFIX, stamp
from ...compiler.rules.strata import inputs
from ..evaluation.workspace import Workspace
from ..support.outputs import staged

ASP_FILE = "facts.lp"
_BLOCK_BYTES = 1 << 20


def write_tables(program: Program, workspace: Workspace, folder: Path) -> None:
    """One file of tab-separated terms for each input."""
    for name in _evaluated_inputs(program, workspace):
        workspace.export(name, folder / f"{name}.facts")
    (folder / f"{stamp(program)}.facts").write_text("ok\n")


def write_asp(program: Program, workspace: Workspace, folder: Path) -> None:
    part = folder / "part"
    with (folder / ASP_FILE).open("wb") as facts:
        facts.write(f"{stamp(program)}.\n".encode())
        for name in _evaluated_inputs(program, workspace):
            workspace.export(name, part)
            with part.open("rb") as rows:
                while lines := rows.readlines(_BLOCK_BYTES):
                    facts.write(_as_facts(name, b"".join(lines)))
    part.unlink(missing_ok=True)


FACT_FORMATS = {"souffle": (souffle.program_for, write_tables), "asp": (asp.program_for, write_asp)}
FACT_LANGUAGES = tuple(FACT_FORMATS)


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


def _evaluated_inputs(program: Program, workspace: Workspace) -> list[str]:
    names = [relation.name for relation in inputs(program)]
    workspace.evaluate(program.asking(*names))
    return names


def _as_facts(relation: str, lines: bytes) -> bytes:
    """Lines of tab-separated terms as ASP facts, one on each line."""
    opening, closing = f'{relation}("'.encode(), b'").\n'
    fields = lines[:-1].replace(b"\\", b"\\\\").replace(b'"', b'\\"').replace(b"\t", b'","')
    return opening + fields.replace(b"\n", closing + opening) + closing
