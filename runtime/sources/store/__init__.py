"""Keeps a graph as a folder of sorted, indexed files that can be updated. See docs/store.md.

`layout` and `blocks` define the files. A `snapshot` reads them, and `source` offers that to a validation. `writer`
loads a whole store and `updating` changes one, each in a `transaction`.
"""

from pathlib import Path
from typing import TypeGuard

from ...options import DataRequest, is_folder


def names_store(given: object) -> TypeGuard[Path]:
    """Return whether an input is a store, as opposed to a file or a folder of files."""
    if not is_folder(given):
        return False
    from .layout import is_store

    try:
        return is_store(given)
    except OSError:
        return False  # reading it as a folder will say what is wrong


def is_part_of_store(store: Path, file: Path) -> bool:
    """Return whether the file is the store's manifest or holds its triples. Users may keep others beside those."""
    from .layout import MANIFEST, data_entries

    path = file.resolve()
    return any(path.is_relative_to(entry.resolve()) for entry in (store / MANIFEST, *data_entries(store)))


def store_tags(data: DataRequest) -> dict[Path, str]:
    """Map each store among the inputs to the tag that keeps its blank nodes apart from those of other inputs.

    The tag is empty if the store is the only input.
    """
    stores = [given for given in data.inputs if names_store(given)]
    distinct = {folder.resolve(): folder for folder in stores}.values()
    alone = len(distinct) == 1 and len(stores) == len(data.inputs) and not data.endpoint
    return {folder: "" if alone else f"t{number}" for number, folder in enumerate(distinct, 1)}
