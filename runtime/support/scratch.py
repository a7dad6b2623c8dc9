"""Makes temporary folders that DuckDB and other programs can open. A later run deletes those of a killed one."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from filelock import FileLock

from ...compiler.support.errors import Location, ShaclcError

_PREFIX = "shaclc-"
_LOCK = ".lock"
_LOCKED = ".locked"  # made once the lock is held, so that a folder is never cleared while it is being set up
_PLAIN_PARENTS = ("/tmp", "/var/tmp", "/usr/tmp")


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Yield a new folder in TMPDIR, under a path that DuckDB can open, and delete it afterwards."""
    with ExitStack() as cleanup:
        try:
            folder = cleanup.enter_context(_locked_folder(tempfile.gettempdir()))
            if not is_plain(folder):
                link = cleanup.enter_context(_locked_folder(plain_parent())) / "link"
                link.symlink_to(folder)
                folder = link
        except OSError as error:
            raise ShaclcError(f"cannot make a temporary folder: {error.strerror or error}") from error
        yield folder


def is_plain(path: Path) -> bool:
    """Tell whether DuckDB can open the path: it takes only UTF-8, and splits a pattern at a backslash."""
    text = path.as_posix()
    return "\\" not in text and os.fsencode(text) == text.encode(errors="replace")


def plain_parent() -> str:
    """Return TMPDIR if DuckDB can open its path, and otherwise a folder of the system's for temporary files."""
    for parent in tempfile.gettempdir(), *_PLAIN_PARENTS:
        if is_plain(Path(parent)) and os.access(parent, os.W_OK | os.X_OK):
            return parent
    raise ShaclcError("TMPDIR must be UTF-8, and hold no backslash", Location(tempfile.gettempdir()))


@contextmanager
def _locked_folder(parent: str) -> Iterator[Path]:
    _clear_abandoned(parent)
    folder, owner = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent)), os.getpid()
    lock = FileLock(folder / _LOCK, thread_local=False)
    try:
        with suppress(NotImplementedError):  # a file system without locks
            lock.acquire()
            (folder / _LOCKED).touch()
        yield folder
    finally:
        if os.getpid() == owner:  # and not a forked child
            lock.release()
            shutil.rmtree(folder, ignore_errors=True)


@cache
def _clear_abandoned(parent: str) -> None:
    """Delete the folders of runs that were killed. Their locks are free, as a lock ends with its process."""
    with suppress(OSError):
        for folder in Path(parent).glob(f"{_PREFIX}*"):
            with suppress(OSError, NotImplementedError):  # a lock that is held raises TimeoutError
                if not folder.is_symlink() and (folder / _LOCKED).exists():
                    with FileLock(folder / _LOCK, timeout=0):
                        pass
                    shutil.rmtree(folder, ignore_errors=True)
