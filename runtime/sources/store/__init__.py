"""A graph as a folder of sorted, indexed files that can be updated. See docs/store.md."""

from pathlib import Path
from typing import TypeGuard

from ...options.reading import is_folder


def names_store(given: object) -> TypeGuard[Path]:
    """Whether an input is a store, as opposed to a file or a folder of files."""
    if not is_folder(given):
        return False
    from .layout import is_store

    try:
        return is_store(given)
    except OSError:
        return False  # reading it as a folder will say what is wrong
