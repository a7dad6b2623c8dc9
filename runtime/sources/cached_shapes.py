"""Keeps what the front ends make of some shapes files on disk, so that the next run need not read them again.

The key is the options and the content of the inputs. What those refer to, such as imports and JSON-LD contexts, is
known only after reading. So an entry lists it with hashes, and it is retrieved and compared in every run.
"""

import copyreg
import io
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any, Protocol, TypeAlias

from ...compiler.rdf.terms import Document, Term
from ...compiler.shapes import paths
from ...compiler.shapes.schema import Schema
from ...compiler.support.collector import no_collection
from ...compiler.support.errors import Diagnostics, Location, ShaclcError
from ...compiler.support.records import record
from ..options import ReadOptions, Text
from ..reading.files.opening import in_memory, retrieve
from ..reading.files.streams import InputFile
from ..reading.scopes import BlankNodes, Opened
from ..support.cache import open_cache

_MOST_INPUT_BYTES = 64 << 20
# A program may make any number of short texts, and they are quick to read.
_LEAST_TEXT_BYTES = 16 << 10
_COMPILER = Schema.__module__.partition(".shapes.")[0] + "."

# The arguments by which `retrieve` was asked for a file, before the options.
_Reference: TypeAlias = tuple[str, str, str, str]


@record
class ReadShapes:
    """What the front ends make of some inputs."""

    schema: Schema
    documents: Sequence[Document]  # none for the abstract syntax
    superclasses: Mapping[Term, Sequence[Term]]  # by the documents' rdfs:subClassOf triples


class FrontEnd(Protocol):
    """Reads shapes. Its `repr` must show all that the result depends on, besides the inputs and `options`."""

    def read(
        self, opened: Sequence[Opened], scopes: BlankNodes, options: ReadOptions, diagnostics: Diagnostics
    ) -> ReadShapes: ...

    def documents(
        self, opened: Sequence[Opened], scopes: BlankNodes, options: ReadOptions, diagnostics: Diagnostics
    ) -> list[Document]: ...


def read_through_cache(
    front_end: FrontEnd, opened: Sequence[Opened], scopes: BlankNodes, options: ReadOptions, diagnostics: Diagnostics
) -> ReadShapes:
    """Do what `front_end.read` does, with the same warnings and scopes, but from the cache if it can be."""
    if not _is_worth_caching(opened) or not (cache := open_cache()):
        return front_end.read(opened, scopes, options, diagnostics)
    # What is hashed must be what is parsed, even if a file changes meanwhile.
    copies = [(given, in_memory(file)) for given, file in opened if file]
    options = replace(options, retrieved={})
    key = ascii((front_end, options, diagnostics.strict, [_fingerprint(*each) for each in copies])).encode()
    own = Diagnostics(diagnostics.strict)
    try:
        if (content := cache.get(key)) and (found := _restored(content, front_end, copies, scopes, options, own)):
            return found
        read = front_end.read(copies, scopes, options, own)
        if content := _entry(read, copies, scopes, options, own):
            cache.put(key, content)
        return read
    finally:
        for warning in own.warnings:
            diagnostics.warn(warning)


def _is_worth_caching(opened: Sequence[Opened]) -> bool:
    if not all(file for _, file in opened):  # a graph in memory has no bytes to hash
        return False
    size = sum(file.size for _, file in opened if file)
    only_texts = all(isinstance(given, Text) for given, _ in opened)
    return (_LEAST_TEXT_BYTES if only_texts else 0) <= size <= _MOST_INPUT_BYTES


def _fingerprint(given: object, file: InputFile) -> tuple[str | None, ...]:
    """Return all that a reader can see of a file. Its real path counts, as a file that comes twice is read once."""
    with file.open() as stream:
        content = sha256(stream.read()).hexdigest()
    place = str(given.resolve()) if isinstance(given, Path) else None
    return file.name, file.base, file.suffix, file.format, place, content


def _referred_to(references: Sequence[_Reference], options: ReadOptions) -> Iterator[tuple[Path, InputFile]]:
    for reference in references:
        file = retrieve(*reference, options, Location("the shapes"))
        yield options.mapped_file(reference[0]) or Path(file.name), file


def _entry(
    read: ReadShapes, opened: Sequence[Opened], scopes: BlankNodes, options: ReadOptions, diagnostics: Diagnostics
) -> bytes | None:
    """Return the bytes to keep for shapes that have just been read, or None if they cannot be kept."""
    assert options.retrieved is not None
    if not all(options.retrieved.values()):  # what could not be retrieved may be there next time
        return None
    references = list(options.retrieved)
    others = list(_referred_to(references, options))
    places = {id(file): place for place, (_, file) in enumerate([*opened, *others])}
    scoped = [places[id(scope.file)] for scope in scopes.of_shapes()]
    pickler = pickle.Pickler(stream := io.BytesIO(), pickle.HIGHEST_PROTOCOL)
    pickler.dispatch_table = {**copyreg.dispatch_table, paths.Sequence: _reduce_sequence}
    fingerprints = [_fingerprint(*each) for each in others]
    try:
        with no_collection():
            pickler.dump((references, fingerprints, scoped, diagnostics.warnings, read.schema, read.superclasses))
    except RecursionError:
        return None
    return stream.getvalue()


def _reduce_sequence(path: paths.Sequence) -> str | tuple[Callable[..., object], tuple[object, ...]]:
    """Pickle the empty path by its name, as the compiler tests for it by identity."""
    return "SELF" if path is paths.SELF else (paths.Sequence, (path.parts,))


class _Unpickler(pickle.Unpickler):
    """Makes only the compiler's own kinds of data, so that no entry can run anything else."""

    def find_class(self, module: str, name: str) -> Any:
        if module.startswith(_COMPILER) and name.isidentifier():
            found = super().find_class(module, name)
            if found is paths.SELF or (isinstance(found, type) and found.__module__ == module):
                return found
        raise pickle.UnpicklingError(f"{module}.{name} has no place in compiled shapes")


def _restored(
    content: bytes,
    front_end: FrontEnd,
    opened: Sequence[Opened],
    scopes: BlankNodes,
    options: ReadOptions,
    diagnostics: Diagnostics,
) -> ReadShapes | None:
    """Return the shapes of an entry, or None if it is of no use or a file that they refer to has changed."""
    try:
        with no_collection():
            references, fingerprints, scoped, warnings, schema, superclasses = _Unpickler(io.BytesIO(content)).load()
    except Exception:  # unpickling may raise any
        return None
    assert options.retrieved is not None
    others: list[Opened] = []
    try:
        # Each is asked for only while all before it are unchanged, and so still refer to it.
        for other, fingerprint in zip(_referred_to(references, options), fingerprints, strict=True):
            if _fingerprint(*other) != fingerprint:
                return None
            others.append(other)
    except ShaclcError:  # reading the shapes will say so, at the right place
        return None
    files = [*opened, *others]
    scopes.for_shapes([files[place] for place in scoped])
    diagnostics.warnings += warnings
    return ReadShapes(schema, _Documents(front_end, opened, options), superclasses)


class _Documents(Sequence[Document]):
    """The documents of cached shapes, which most runs never need. They are parsed from the bytes that were hashed."""

    def __init__(self, front_end: FrontEnd, opened: Sequence[Opened], options: ReadOptions) -> None:
        self._front_end, self._opened, self._options = front_end, opened, options

    @cached_property
    def _all(self) -> list[Document]:
        return self._front_end.documents(self._opened, BlankNodes(), self._options, Diagnostics())

    def __getitem__(self, index: Any) -> Any:
        return self._all[index]

    def __len__(self) -> int:
        return len(self._all)
