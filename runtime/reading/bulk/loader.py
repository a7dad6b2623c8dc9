"""Cuts large files into pieces, has them checked in parallel, and stores their triples."""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from functools import partial
from itertools import chain, count

from ....compiler.rdf.terms import Term
from ....compiler.support.records import record
from ...engines.duckdb.cursor import Cursor
from ..files.streams import SyntaxFault, count_lines
from ..parsers.detection import FileParser
from ..parsers.parsing import Batch, Context, checked, parse
from ..scopes import Scope
from ..syntaxes import TRIG, TURTLE
from .checking import Checked, check_piece
from .routing import Router, Selection
from .splitting import HAS_LONG_TERMS, LABEL_COLUMNS, NUMBERED, NUMBERS
from .storage import TRIPLE_COLUMNS, Tables
from .workers import Workers

LARGEST_PIECE = 8 << 20
FIRST_TURTLE_PIECE = 1 << 12  # has the directives, so the full parser reads it before the others can start
_SMALLEST_PIECE = 1 << 20  # planning its statements takes as long as running them


OWN_TABLE_ROWS = 256  # a predicate with so many triples in one piece gets its own table
FEW_PREDICATES = 32  # if no more are wanted, each has its own table from the start


class BulkLoader:
    """Loads files into the tables, on as many threads as the database uses. `close` leaves no thread behind."""

    def __init__(self, tables: Tables, predicates: frozenset[Term] | None) -> None:
        self._tables, self._predicates = tables, predicates
        [(self._threads,)] = tables.run("SELECT current_setting('threads')")
        self._workers = Workers(tables.connection, self._threads)
        # Each worker then runs its own statements, and does not spin while one of DuckDB's threads does.
        tables.run("SET threads = 1")
        self._writers: dict[int, _Writer] = {}  # one for each thread
        self._piece_numbers = count()
        tables.run(
            f"CREATE OR REPLACE TABLE data_labels ({LABEL_COLUMNS});"
            f"CREATE OR REPLACE TABLE data_unnumbered ({TRIPLE_COLUMNS})"
        )
        if predicates is not None and len(predicates) <= FEW_PREDICATES:
            tables.give_own_tables(sorted(predicates))

    def load(self, parser: FileParser, scope: Scope, advance: Callable[[int], None]) -> set[Term]:
        """Load one input, and return those of the chosen graphs that have a triple in it."""
        selection = Selection.of(scope, parser.syntax, parser.options.graphs)
        storing: deque[Future[set[Term]]] = deque()
        graphs: set[Term] = set()
        for piece in _checked_pieces(parser, self._workers, advance):
            storing.append(self._workers.submit(partial(self._store, piece, selection, next(self._piece_numbers))))
            while len(storing) > self._workers.threads:
                graphs |= storing.popleft().result()
        return graphs.union(*(stored.result() for stored in storing))

    def finish(self) -> None:
        """Commit what the threads have stored, and number the blank nodes whose labels could not be kept."""
        for writer in self._writers.values():
            writer.commit()
        self.close()
        if any(writer.has_labels for writer in self._writers.values()):
            self._number_blank_nodes()
        self._tables.run("DROP TABLE IF EXISTS data_labels; DROP TABLE data_unnumbered")

    def close(self) -> None:
        self._workers.close()
        for writer in self._writers.values():
            writer.close()
        self._tables.run(f"SET threads = {self._threads}")

    def _store(self, checked: Checked, selection: Selection, piece: int) -> set[Term]:
        if (thread := threading.get_ident()) not in self._writers:
            self._writers[thread] = _Writer(self._tables, self._predicates)
        return self._writers[thread].store(checked, selection, piece)

    def _number_blank_nodes(self) -> None:
        tables = self._tables
        tables.run(f"CREATE OR REPLACE TABLE data_numbers AS {NUMBERS}; DROP TABLE data_labels")
        while tables.run(HAS_LONG_TERMS):
            tables.run(f"CREATE OR REPLACE TABLE data_unnumbered AS {NUMBERED}")
        tables.run(f"INSERT INTO data_rest {NUMBERED}; DROP TABLE data_numbers")


class _Writer:
    """Stores checked pieces for one thread. Its transaction is long, as committing few rows copies them."""

    def __init__(self, tables: Tables, predicates: frozenset[Term] | None) -> None:
        self._tables, self._predicates = tables, predicates
        self._cursor = Cursor(tables.connection)
        self._router: Router | None = None
        self.has_labels = False

    def store(self, checked: Checked, selection: Selection, piece: int) -> set[Term]:
        own = self._tables.own
        if not self._router or self._router.own is not own:
            self.commit()  # a transaction does not see the tables that were made after it began
            self._cursor.run("BEGIN")
            self._router = Router(self._cursor, self._predicates, own)
        routed = self._router.store(checked, selection, piece)
        self._tables.give_own_tables(p for p, rows in routed.counts.most_common() if rows >= OWN_TABLE_ROWS)
        self.has_labels |= routed.has_labels
        return routed.graphs

    def commit(self) -> None:
        if self._router:
            self._cursor.run("COMMIT")
            self._router = None

    def close(self) -> None:
        self._cursor.close()


def _checked_pieces(parser: FileParser, workers: Workers, advance: Callable[[int], None]) -> Iterator[Checked]:
    """Yield the checked pieces of a file, in order."""
    pieces = _Pipeline(parser, workers).run(advance)
    if parser.is_one_of_several:  # nothing may be stored before the syntax has proved right
        pieces = iter(list(pieces))
    for piece in pieces:
        parser.note(bool(piece.lines or piece.statements), piece.suspects)
        yield piece


@record
class _Job:
    piece: bytes
    outcome: Future[Checked]


@record
class _Pipeline:
    """Cuts one file into pieces and checks them, in parallel if its syntax allows that."""

    parser: FileParser
    workers: Workers

    def run(self, advance: Callable[[int], None]) -> Iterator[Checked]:
        file, syntax = self.parser.file, self.parser.syntax
        if syntax.is_line_based:
            return self._in_parallel(file.blocks(self._piece_size(), advance))
        # The fast path does not follow the names of graphs.
        if syntax == TURTLE or (syntax == TRIG and not self.parser.options.graphs):
            blocks = file.blocks(self._piece_size(), advance)
            return self._in_parallel(_statement_pieces(_small_first(blocks)))
        return _joined(self.parser.batches(advance))

    def _piece_size(self) -> int:
        """Choose a size that gives each thread as many pieces as the others, so that they end together."""
        share = self.parser.file.estimated_text() / self.workers.threads
        pieces = max(1, math.ceil(share / LARGEST_PIECE))
        return min(LARGEST_PIECE, max(_SMALLEST_PIECE, math.ceil(share / pieces)))

    def _in_parallel(self, pieces: Iterator[bytes]) -> Iterator[Checked]:
        """Check several pieces at a time, and yield them in order.

        Each is checked on the guess that the pieces before it leave the context as it is, and again if they do not.
        """
        context, offset = self.parser.start(), 0
        is_turtle = self.parser.syntax in (TURTLE, TRIG)
        ahead = 1 if is_turtle else self.workers.threads
        jobs: deque[_Job] = deque()
        while True:
            while len(jobs) < ahead and (piece := next(pieces, None)):
                jobs.append(self._start(piece, context))
            if not jobs:
                break
            job = jobs.popleft()
            try:
                result = job.outcome.result()
            except SyntaxFault as fault:
                if not is_turtle:
                    raise self._in_file(fault, offset) from None
                # A true error or a wrong cut: one parser for all the rest tells which.
                yield from self._rest(chain([job.piece], [later.piece for later in jobs], pieces), context, offset)
                return
            offset += len(job.piece)
            ahead = self.workers.threads
            if result.context and result.context != context:
                context = result.context
                for later in jobs:
                    later.outcome.cancel()
                jobs = deque(self._start(later.piece, context) for later in jobs)
            yield result
        if context.in_graph:  # the file ends inside a graph, and the parser must word the error
            yield from _joined(self.parser.batches())

    def _start(self, piece: bytes, context: Context) -> _Job:
        return _Job(piece, self.workers.submit(partial(self._check, piece, context)))

    def _check(self, piece: bytes, context: Context) -> Checked:
        syntax = self.parser.syntax
        full = partial(self.workers.parse, syntax, self.parser.file.name)
        return check_piece(self.workers.cursor(), piece, syntax, context, full)

    def _rest(self, pieces: Iterable[bytes], context: Context, offset: int) -> Iterator[Checked]:
        """Parse the remaining pieces, which start at the byte `offset`, with a single full parser."""
        name = self.parser.file.name
        try:
            yield from _joined(parse(checked(pieces, name), self.parser.syntax, context, name))
        except SyntaxFault as fault:
            raise (self._in_file(fault, offset) if fault.place.line else self.parser.with_line(fault)) from None

    def _in_file(self, fault: SyntaxFault, offset: int) -> SyntaxFault:
        """Correct the line of a fault that counts from `offset`. Reading again costs less than always counting."""
        line = fault.place.line or 1
        for block in self.parser.file.blocks():
            line, offset = line + count_lines(block[:offset]), offset - len(block)
            if offset <= 0:
                break
        return fault.on_line(line)


def _joined(batches: Iterable[Batch]) -> Iterator[Checked]:
    """Join the full parser's batches into pieces that are large enough to store with one SQL statement."""
    waiting: list[Batch] = []
    for batch in batches:
        waiting.append(batch)
        if not batch.quads or sum(len(each.quads) for each in waiting) >= LARGEST_PIECE:
            suspects = tuple(iri for each in waiting for iri in each.suspects)
            yield Checked(b"".join(each.quads for each in waiting), suspects=suspects)
            waiting = []


def _small_first(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Cut the first block shortly after its prefixes, as no other piece can be checked before they are known."""
    first = next(blocks, b"")
    directives = max(first.rfind(word, 0, 1 << 18) for word in (b"@prefix ", b"PREFIX "))
    cut = first.find(b"\n", directives + FIRST_TURTLE_PIECE) + 1 or len(first)
    return chain(filter(None, [first[:cut], first[cut:]]), blocks)


def _statement_pieces(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Cut Turtle or TriG where a statement seems to end. A piece that parses by itself proves its cut right."""
    rest = b""
    for block in blocks:
        rest += block
        if cut := _last_cut(rest, len(rest) - len(block)):
            yield rest[:cut]
            rest = rest[cut:]
        elif len(rest) > 8 * len(block):
            yield rest  # no guess at all, which is safe, rather than the whole file in memory
            rest = b""
    if rest:
        yield rest


def _last_cut(text: bytes, start: int) -> int:
    """Return the end of the last line after `start` that seems to end a statement, or else 0."""
    end = len(text)
    for _ in range(100):
        end = text.rfind(b".", start, end)
        if end < 0:
            break
        line_start, line_end = text.rfind(b"\n", 0, end) + 1, text.find(b"\n", end) + 1
        if not line_end or text[end + 1 : line_end].strip() or text[line_start:end].lstrip().startswith(b"#"):
            end = line_start
        elif text.count(b'"""', 0, end) % 2:
            end = text.rfind(b'"""', 0, end)
        else:
            return line_end
    return 0
