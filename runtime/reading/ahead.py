"""Parses several files of RDF/XML or JSON-LD side by side, as no single one of them can be cut into pieces.

Child processes parse the files that are next in turn, and leave their batches on disk. The reader still takes the files
in order, so blank nodes and warnings are those of one core. A file that a child fails on is parsed again by the reader,
which words the error.
"""

import pickle
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import TYPE_CHECKING

from ...compiler.support.errors import Diagnostics, ShaclcError
from ..options import ReadOptions
from .files.streams import InputFile
from .parsers.detection import FileParser
from .parsers.parsing import Batch
from .scopes import Scope
from .syntaxes import JSON_LD, RDF_XML, Syntax, candidates, syntax_named

if TYPE_CHECKING:
    pass

MIN_BYTES = 4 << 20  # beside the largest file; parsing fewer takes less than starting the children
_MOST_CHILDREN = 8
_HEAD = 1 << 12


@contextmanager
def reading_ahead(
    scopes: Sequence[Scope], options: ReadOptions, diagnostics: Diagnostics, threads: int
) -> Iterator[Sequence[Scope]]:
    """Yield scopes to read in place of these, in order. Some of their files may then be parsed in advance."""
    chosen = _worth_reading_ahead(scopes, options) if threads > 1 and len(scopes) > 1 else {}
    with ExitStack() as cleanup:
        try:
            ahead = _Ahead(list(chosen.values()), options, diagnostics, threads, cleanup) if chosen else None
        except (OSError, ShaclcError):  # no child can run, or there is no temporary folder
            ahead = None
        scopes = list(scopes)
        for number, (place, (file, _)) in enumerate(chosen.items()):
            if ahead:
                scopes[place] = replace(scopes[place], file=replace(file, parsed=partial(ahead.batches, number)))
        yield scopes


def _worth_reading_ahead(scopes: Sequence[Scope], options: ReadOptions) -> dict[int, tuple[InputFile, Syntax]]:
    """Return the files to parse in advance, by the place of their scope, each with the syntax that it seems to have."""
    files = {place: scope.file for place, scope in enumerate(scopes) if scope.file}
    if not all(path.is_file() for path in options.mappings.values()):  # a child would drain a pipe
        return {}
    try:
        if not _is_enough(list(files.values())):
            return {}
        syntaxes = {place: _likeliest_syntax(file, options) for place, file in files.items()}
        chosen = {place: (files[place], syntax) for place, syntax in syntaxes.items() if syntax in (RDF_XML, JSON_LD)}
        return chosen if _is_enough([file for file, _ in chosen.values()]) else {}
    except ShaclcError:  # it is for the reader to say, in that file's turn
        return {}


def _is_enough(files: Sequence[InputFile]) -> bool:
    return sum(sorted(file.estimated_text() for file in files)[:-1]) >= MIN_BYTES


def _likeliest_syntax(file: InputFile, options: ReadOptions) -> Syntax:
    if stated := file.format or options.format:
        return syntax_named(stated)
    with file.decompressed() as stream:  # and not a whole line, which may be all of the file
        return candidates(file.suffix, stream.read(_HEAD))[0]


class _Ahead:
    """Keeps some child processes busy with the files that the reader will want next."""

    def __init__(
        self,
        files: Sequence[tuple[InputFile, Syntax]],
        options: ReadOptions,
        diagnostics: Diagnostics,
        threads: int,
        cleanup: ExitStack,
    ) -> None:
        from ..support.scratch import scratch_folder
        from .bulk.parser_process import ParserProcess

        self._files, self._options, self._diagnostics = files, options, diagnostics
        self._folder = cleanup.enter_context(scratch_folder())
        self._idle: SimpleQueue[ParserProcess] = SimpleQueue()
        self._jobs: list[Future[list[str] | None]] = []
        children = min(threads, len(files), _MOST_CHILDREN)
        self._lead = 4 * children  # files that may wait on disk
        self._pool = ThreadPoolExecutor(children, "shaclc-ahead")
        waiting, killing = cleanup.enter_context(ExitStack()), ExitStack()
        cleanup.callback(self._pool.shutdown, cancel_futures=True)
        cleanup.enter_context(killing)
        for _ in range(children):
            self._idle.put(child := ParserProcess())
            killing.callback(child.kill)
            waiting.callback(child.wait)
        self._start_up_to(0)

    def batches(self, number: int, syntax: str) -> Iterator[Batch] | None:
        """Wait for a file, give its warnings and return its batches. Return None if it was not parsed in the syntax."""
        self._start_up_to(number)
        warnings, path = self._jobs[number].result(), self._folder / str(number)
        if warnings is None or syntax != self._files[number][1].name or not path.exists():
            return None
        for warning in warnings:
            self._diagnostics.warn(warning)
        return _read_once(path)

    def _start_up_to(self, number: int) -> None:
        for later in range(len(self._jobs), min(number + self._lead, len(self._files))):
            self._jobs.append(self._pool.submit(self._parse, later))

    def _parse(self, number: int) -> list[str] | None:
        (file, syntax), child = self._files[number], self._idle.get()
        try:
            arguments = file, syntax.name, self._options, self._diagnostics.strict, self._folder / str(number)
            return child.call(_parse_to_disk, *arguments)
        finally:
            self._idle.put(child)


def _parse_to_disk(file: InputFile, syntax: str, options: ReadOptions, strict: bool, path: Path) -> list[str] | None:
    """Write the file's batches, in a child process. Return its warnings, or None if it could not be read."""
    diagnostics = Diagnostics(strict)
    try:
        with path.open("wb") as out:
            for batch in FileParser(file, syntax_named(syntax), options, diagnostics).batches():
                pickle.dump(batch, out)
    except (ShaclcError, OSError):
        return None
    return diagnostics.warnings


def _read_once(path: Path) -> Iterator[Batch]:
    with path.open("rb") as stream:
        while stream.peek(1):
            yield pickle.load(stream)
    path.unlink()
