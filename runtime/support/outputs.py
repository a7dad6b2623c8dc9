"""Writes output files whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from ...compiler.support.errors import Location, ShaclcError


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Yield a scratch folder on the path's file system, so that a file can be moved from it to the path atomically."""
    try:
        beside = path if path.is_dir() else path.resolve().parent  # a folder may be a mount point
        scratch = Path(tempfile.mkdtemp(prefix=".shaclc-", dir=beside))
        try:
            yield scratch
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise ShaclcError(f"cannot write: {error.strerror or error}", Location(str(path))) from error


@contextmanager
def whole_file(path: Path) -> Iterator[TextIO]:
    """Yield a text stream whose content replaces the file only if the block ends without an error."""
    if path.exists() and not path.is_file() and not path.is_dir():  # a pipe or a device, which cannot be replaced
        with path.open("w", encoding="utf-8", newline="") as stream:
            yield stream
        return
    with staged(path) as scratch:
        draft = scratch / "draft"
        with draft.open("w", encoding="utf-8", newline="") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if path.is_file():
            shutil.copymode(path, draft)
        draft.replace(path.resolve())
