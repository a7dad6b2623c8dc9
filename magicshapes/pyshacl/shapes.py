"""Compiles shapes as pySHACL reads them, and remembers the last few, since its callers pass them at every call."""

import hashlib
import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import rdflib

from ..compiler.rdf.document import Document
from ..compiler.support.errors import Diagnostics
from ..runtime.options.reading import Input, ReadOptions, Text
from ..runtime.sources.shapes import Compiled, ShapesRequest, compile_files
from .prefixes import bound_prefixes, undeclared_prefixes

_REMEMBERED = 16


class _Entry(NamedTuple):
    compiled: Compiled
    warnings: list[str]
    undeclared: set[str]  # the prefixes that its queries take from the data


_recent: OrderedDict[Hashable, _Entry] = OrderedDict()
_lock = threading.Lock()


def compiled_shapes(
    shapes: Sequence[Input], data: Sequence[Input], reading: ReadOptions, data_prefixes: Callable[[], Mapping[str, str]]
) -> tuple[Compiled, list[str]]:
    """The shapes, and the warnings about them. `data_prefixes` may read the data, so it is called only if need be."""
    key = _key(shapes, data, reading)
    with _lock:
        if entry := _recent.get(key):
            _recent.move_to_end(key)
    if entry:
        bound = bound_prefixes(entry.undeclared, entry.compiled.documents, data_prefixes)
        if all(document.query_prefixes == bound for document in entry.compiled.documents):
            return entry.compiled, entry.warnings
    diagnostics, undeclared = Diagnostics(), set[str]()

    def query_prefixes(documents: Sequence[Document]) -> dict[str, str]:
        undeclared.update(undeclared_prefixes(documents))
        return bound_prefixes(undeclared, documents, data_prefixes)

    request = ShapesRequest(shapes, reading=reading, as_pyshacl=True, query_prefixes=query_prefixes)
    compiled = compile_files(request, diagnostics)
    if key is not None and key == _key(shapes, data, reading):  # or they changed while they were read
        with _lock:
            _recent[key] = _Entry(compiled, diagnostics.warnings, undeclared)
            if len(_recent) > _REMEMBERED:
                _recent.popitem(last=False)
    return compiled, diagnostics.warnings


def _key(shapes: Sequence[Input], data: Sequence[Input], reading: ReadOptions) -> Hashable | None:
    """All that the compiled shapes depend on, or None if they are not to be remembered.

    Imports can change unseen, and shapes that stand in the data share its blank nodes and would keep it alive.
    """
    if reading.allow_remote or any(given is other for given in shapes for other in data):
        return None
    contents = tuple(map(_content, shapes))
    return None if None in contents else (contents, reading.format)


def _content(given: Input) -> Hashable | None:
    if isinstance(given, Text):
        return given, given.base or os.getcwd()  # noqa: PTH109 (a Path takes longer to make and to compare)
    if isinstance(given, Path):
        try:  # the time of the last change is too coarse to go by
            return (given, given.absolute(), hashlib.sha256(given.read_bytes()).digest()) if given.is_file() else None
        except (OSError, ValueError):
            return None  # compiling will say what is wrong
    triples = given.quads((None, None, None, None)) if isinstance(given, rdflib.ConjunctiveGraph) else given
    return frozenset(statement[:3] for statement in triples), tuple(given.store.namespaces())
