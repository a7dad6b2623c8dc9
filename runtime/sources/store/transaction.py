"""Changes a store atomically: under a lock, a writer adds one layer and then replaces the manifest in one step."""

import os
import secrets
import shutil
import stat
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ....compiler.support.errors import Location, ShaclcError
from .layout import LOCK, MANIFEST, Manifest, data_entries

# Readers of version 1 open its files one by one, so these outlive their manifest for a while.
VERSION_1_GRACE_SECONDS = 3600
_DRAFT = f"{MANIFEST}.new"


@contextmanager
def locked(folder: Path, wait: bool) -> Iterator[None]:
    """Keep other writers out. Readers take no lock."""
    with ExitStack() as held:
        with writing(folder):
            try:
                held.enter_context(_lock(folder / LOCK, wait))
            except (BlockingIOError, TimeoutError):
                raise ShaclcError("another load or update is writing this store", Location(str(folder))) from None
        yield


if sys.platform == "win32":
    from filelock import FileLock

    def _lock(path: Path, wait: bool) -> FileLock:
        return FileLock(path, timeout=-1 if wait else 0)

else:
    import fcntl

    @contextmanager
    def _lock(path: Path, wait: bool) -> Iterator[None]:
        """Lock the file, whoever made it. `filelock` cannot, as it needs the right to write to the file."""
        while True:
            descriptor = _open_lock(path)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
                if os.fstat(descriptor).st_nlink:  # or else its holder has deleted it, and another may be in its place
                    _share_like(path.parent, descriptor)
                    yield
                    return
            finally:
                os.close(descriptor)

    def _open_lock(path: Path) -> int:
        try:
            return os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)  # NFS locks no other
        except PermissionError:
            if not path.exists():
                raise
            return os.open(path, os.O_RDONLY | os.O_NOFOLLOW)


def _share_like(model: Path, descriptor: int) -> None:
    """Give an open file the model's group and rights to read and write, if we may. The umask then locks no one out."""
    if sys.platform != "win32":
        with suppress(OSError):
            status = model.stat()
            with suppress(PermissionError):
                os.fchown(descriptor, -1, status.st_gid)
            os.fchmod(descriptor, stat.S_IMODE(status.st_mode) & 0o666)


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Report a failure of the file system as an error that names the store."""
    try:
        yield
    except OSError as error:
        raise ShaclcError(f"cannot write the store: {error.strerror or error}", Location(str(folder))) from error


def commit(folder: Path, write_layer: Callable[[BinaryIO, str], Manifest]) -> Manifest:
    """Add a layer to the store, and make a new manifest take effect.

    `write_layer` is given the new file and its name, fills it, and returns that manifest.
    """
    layer, draft = folder / f"layer-{secrets.token_hex(8)}", folder / _DRAFT
    with writing(folder):
        try:
            draft.unlink(missing_ok=True)  # a killed writer may have left one that only its user can write
            with _durable(layer) as stream:
                manifest = write_layer(stream, layer.name)
            with _durable(draft) as stream:
                stream.write(manifest.text().encode())
            sync_folder(folder)
        except BaseException:
            layer.unlink(missing_ok=True)
            draft.unlink(missing_ok=True)
            raise
        draft.replace(folder / MANIFEST)
    try:
        sync_folder(folder)
    except OSError as error:
        cause = f"the store is changed, but a power cut might undo that: {error.strerror or error}"
        raise ShaclcError(cause, Location(str(folder))) from error
    return manifest


def clear_unused(folder: Path, manifest: Manifest, grace_seconds: float = VERSION_1_GRACE_SECONDS) -> None:
    """Delete merged layers, and what killed writers left. Whatever cannot be deleted now is tried again next time."""
    used = {layer.file for layer in manifest.layers}
    with suppress(OSError):
        if unused := [entry for entry in data_entries(folder) if entry.name not in used]:
            sync_folder(folder)  # first, or a power failure could bring back a manifest that names them
        for entry in unused:
            with suppress(OSError):
                if not entry.is_dir():
                    entry.unlink()
                elif not grace_seconds or time.time() - entry.stat().st_mtime >= grace_seconds:
                    shutil.rmtree(entry)


@contextmanager
def _durable(path: Path) -> Iterator[BinaryIO]:
    """Write a new file of a store, for the same users as its manifest, and sync it."""
    with path.open("wb") as stream:
        _share_like(path.parent / MANIFEST, stream.fileno())
        yield stream
        stream.flush()
        os.fsync(stream.fileno())


def sync_folder(folder: Path) -> None:
    """Flush the folder's entries to disk, so that new and renamed files outlast a power cut."""
    if sys.platform != "win32":  # where a folder cannot be opened
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
