"""Parses the pieces of a file side by side, and hands them on in order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from functools import partial
from itertools import chain
from typing import Generic, TypeVar

from .....compiler.support.records import record
from ....rdf.faults import SyntaxFault
from ....rdf.parsing import Batch, Context, checked, parse
from ....rdf.reading import FileParser
from ....rdf.syntaxes import N_QUADS, N_TRIPLES, TURTLE
from . import turtle
from .lines import Parsed, parse_fully, parse_lines, split_canonical
from .workers import Workers

_Result = TypeVar("_Result")

LINES_PIECE = 4 << 20
TURTLE_PIECE = 2 << 20
FIRST_TURTLE_PIECE = 1 << 15  # has the directives, so the full parser reads it before the others can start
_SPARE_PIECES = 6  # keep the threads busy while the caller stores rows


@record
class _Job(Generic[_Result]):
    piece: bytes
    outcome: Future[tuple[int, Context | None, _Result]]


@record
class Pipeline(Generic[_Result]):
    reading: FileParser
    workers: Workers
    refine: Callable[[Parsed], _Result]  # runs on the thread that parsed

    def run(self, advance: Callable[[int], None]) -> Iterator[_Result]:
        source, syntax = self.reading.file, self.reading.syntax
        if syntax in (N_TRIPLES, N_QUADS):
            return self._side_by_side(source.blocks(LINES_PIECE, advance))
        if syntax == TURTLE:
            return self._side_by_side(turtle.pieces(_small_first(source.blocks(TURTLE_PIECE, advance))))
        return self._in_turn(self.reading.batches(advance))

    def _side_by_side(self, pieces: Iterator[bytes]) -> Iterator[_Result]:
        context, line, ahead = Context(self.reading.file.base), 1, 1
        jobs: deque[_Job[_Result]] = deque()
        while True:
            while len(jobs) < ahead and (piece := next(pieces, None)):
                jobs.append(self._start(piece, context))
            if not jobs:
                return
            job = jobs.popleft()
            try:
                lines, after, result = job.outcome.result()
            except SyntaxFault as fault:
                if self.reading.syntax != TURTLE:
                    raise fault.on_line(line - 1 + (fault.place.line or 1)) from None
                # A true error or a wrong cut: one parser for all the rest tells which.
                rest = chain([job.piece], [later.piece for later in jobs], pieces)
                yield from self._in_turn(self._rest(rest, context, line))
                return
            line += lines
            ahead = self.workers.threads + _SPARE_PIECES if self.workers.threads > 1 else 1
            if after and after != context:
                context = after
                for later in jobs:
                    later.outcome.cancel()
                jobs = deque(self._start(later.piece, context) for later in jobs)
            yield result

    def _start(self, piece: bytes, context: Context) -> _Job[_Result]:
        return _Job(piece, self.workers.submit(partial(self._parse, piece, context)))

    def _parse(self, piece: bytes, context: Context) -> tuple[int, Context | None, _Result]:
        syntax = self.reading.syntax
        full = partial(self.workers.parse, syntax=syntax, context=context, name=self.reading.file.name)
        if syntax == TURTLE:
            parsed = turtle.parse_plain_turtle(piece, context.prefixes) or parse_fully(piece, False, full)
        else:
            parsed = parse_lines(piece, syntax.has_graphs, full)
        return parsed.lines, parsed.context, self.refine(parsed)

    def _rest(self, pieces: Iterable[bytes], context: Context, line: int) -> Iterator[Batch]:
        name = self.reading.file.name
        try:
            yield from parse(checked(pieces, name), self.reading.syntax, context, name)
        except SyntaxFault as fault:
            raise (
                fault.on_line(line - 1 + fault.place.line) if fault.place.line else self.reading.with_line(fault)
            ) from None

    def _in_turn(self, batches: Iterable[Batch]) -> Iterator[_Result]:
        for batch in batches:
            yield self.refine(
                Parsed(split_canonical(batch.quads, self.reading.syntax.has_graphs), 0, slips=batch.suspects)
            )


def _small_first(blocks: Iterator[bytes]) -> Iterator[bytes]:
    first = next(blocks, b"")
    cut = first.find(b"\n", FIRST_TURTLE_PIECE) + 1 or len(first)
    return chain(filter(None, [first[:cut], first[cut:]]), blocks)
