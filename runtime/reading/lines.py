"""Finds the lines on which some triples stand, by reading the files again.

Parsing line by line is slow, so a long file is skimmed first: only the pieces in which a wanted subject starts a line
are parsed. What that misses is looked for by a full parse, as far as the budget allows.
"""

import io
import re
from bisect import bisect_left
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from itertools import accumulate
from typing import TypeAlias

from ...compiler.rdf.terms import Term, Triple, is_blank, is_literal, local_name
from ...compiler.support.errors import Diagnostics, Location, ShaclcError
from ...compiler.support.records import record
from ..options import ReadOptions
from .files.streams import count_lines, with_line_feeds
from .parsers.detection import FileParser, has_less_text, parser_by_start
from .parsers.nquads import split_quads
from .parsers.parsing import Context, parse_with_offsets
from .scopes import Labels, Scope
from .syntaxes import JSON_LD, TURTLE

# A triple; or `(node, "", "")` for the first that has the subject; or `("", "", node)` for the first with the object.
Sought: TypeAlias = Triple

_PIECE = 1 << 14
_MIN_BYTES_TO_SKIM = 1 << 15
_FURTHEST_BACK = 200  # lines, from where the parser gives a triple to where a term of it is written
_LONGEST_SEARCHED = 1 << 12  # a longer line is taken to have any term, as a whole file may be one line
_FIRST_WORD = re.compile(rb"\n(\S+)")
_LOCAL_NAME = re.compile(rb'[:/#<"]([^\s:/#<>";,\[\]()]+)(?=[/#]?[\s>";,\])]|$)')
_LONG_QUOTES = b'"""', b"'''"
_DIRECTIVES = frozenset(form for word in (b"prefix", b"base") for form in (b"@" + word, word, word.upper()))


@record
class ByteLimits:
    """Limits how many bytes may be skimmed and how many fully parsed, over all files."""

    skimmed: int
    parsed: int


def find_lines(
    scopes: Sequence[Scope], options: ReadOptions, sought: Collection[Sought], budget: ByteLimits
) -> dict[Sought, Location]:
    """Return the file and line of each sought triple that is found within the budget. JSON-LD gives the file only."""
    search = _Search(sought, options.graphs)
    skimmed, parsed, unread = budget.skimmed, budget.parsed, []
    for scope in scopes:
        with suppress(ShaclcError):  # the file has changed or gone, and the report is still worth giving
            if scope.file and search.missing:
                parser = parser_by_start(scope.file, options, Diagnostics())
                unread.append((scope, parser))
                can_skim = parser.syntax.is_line_based or parser.syntax == TURTLE
                if can_skim and _MIN_BYTES_TO_SKIM < scope.file.size <= skimmed:
                    skimmed -= scope.file.size
                    search.skim(scope, parser)
    for scope, parser in unread:
        with suppress(ShaclcError):
            if search.missing and has_less_text(parser.file, parsed):
                text = b"".join(parser.prepared())
                parsed -= len(text)
                search.parse(scope, parser, text, parser.start(), first_line=1, numbers_blank_nodes=True)
    return search.found


class _Search:
    """Collects the places of the sought triples, and knows which are still missing."""

    def __init__(self, sought: Collection[Sought], graphs: Collection[Term]) -> None:
        self._sought, self._graphs = set(sought), graphs
        self.found: dict[Sought, Location] = {}
        # A node's use as an object is only the second choice, so it is no reason to read on.
        self.missing = {each for each in sought if each[0] or is_literal(each[2])}

    def skim(self, scope: Scope, parser: FileParser) -> None:
        """Parse only those pieces of a file in which a line starts with a sought subject or a directive."""
        context, line = parser.start(), 1
        subjects = {subject for subject, _, _ in self.missing if subject}
        words = _DIRECTIVES.union(_spellings(subjects, scope, context))
        only_subjects = parser.syntax.is_line_based and all(subject for subject, _, _ in self.missing)
        for piece in _pieces(parser):
            if line == 1 or not words.isdisjoint(_FIRST_WORD.findall(b"\n" + with_line_feeds(piece))):
                wanted = _lines_starting_with(words, piece) if line > 1 and only_subjects else piece
                with suppress(ShaclcError):  # the cut was not between two statements after all
                    before, context = context, self.parse(scope, parser, wanted, context, line)
                    if context != before:
                        words = _DIRECTIVES.union(_spellings(subjects, scope, context))
                if not self.missing:
                    return
            line += count_lines(piece)

    def parse(
        self,
        scope: Scope,
        parser: FileParser,
        text: bytes,
        context: Context,
        first_line: int,
        numbers_blank_nodes: bool = False,
    ) -> Context:
        """Record the lines of the sought triples in a text, and return the parser's context after it.

        The numbers of blank nodes are right only if the text is the whole file.
        """
        batches, text, ends = parse_with_offsets(
            context.header() + text, parser.syntax, Context(context.base), parser.file.name
        )
        labels, numbered = Labels(scope), scope.numbered_prefix
        graphs = self._graphs if parser.syntax.has_graphs else ()
        lines = _Lines(text, first_line, numbered)
        quads = (quad for batch in batches for quad in split_quads(batch.quads, labels))
        for (subject, predicate, value, name), end in zip(quads, ends, strict=False):
            if subject.startswith(numbered):
                lines.described.setdefault(subject, end)
            for each in (subject, predicate, value), (subject, "", ""), ("", "", value):
                if each not in self._sought or each in self.found or (graphs and name not in graphs):
                    continue
                if numbers_blank_nodes or not any(term.startswith(numbered) for term in each):
                    line = lines.of_object(value, end) if each[2] else lines.of_subject(subject, end)
                    self.found[each] = Location(parser.file.name, None if parser.syntax == JSON_LD else line)
                    self.missing.discard(each)
        return batches[-1].context


class _Lines:
    """Finds the line on which a term is written, going back from the line where the parser gave its triple."""

    def __init__(self, text: bytes, first_line: int, numbered_prefix: str) -> None:
        self._lines, self._first_line, self._numbered_prefix = io.BytesIO(text).readlines(), first_line, numbered_prefix
        self._ends = list(accumulate(map(len, self._lines)))
        self.described: dict[Term, int] = {}  # where the parser gave the first triple about an anonymous node

    def of_subject(self, node: Term, end: int) -> int:
        if node.startswith(self._numbered_prefix):
            return self._back_to(end, lambda line: b"[" in line or line.lstrip().startswith((b"_:", b"<")))
        name = (node.partition("_")[2].partition("_")[2] if is_blank(node) else local_name(node)).encode()
        return self._back_to(end, lambda line: name in line and name in _LOCAL_NAME.findall(line))

    def of_object(self, node: Term, end: int) -> int:
        if node in self.described and b"]" in self._lines[bisect_left(self._ends, end)][:_LONGEST_SEARCHED]:
            return self._back_to(self.described[node], lambda line: b"[" in line)
        start = (node[1:].partition("\\")[0].partition('"')[0] if is_literal(node) else "").encode()
        return self._back_to(end, lambda line: start in line)

    def _back_to(self, end: int, has_term: Callable[[bytes], bool]) -> int:
        """Return the last line up to the offset `end` that has the term and is no comment, or else that of `end`."""
        last = bisect_left(self._ends, end)
        for index in range(last, max(last - _FURTHEST_BACK, -1), -1):
            line = self._lines[index]
            if len(line) > _LONGEST_SEARCHED or (has_term(line) and not line.lstrip().startswith(b"#")):
                return self._first_line + index
        return self._first_line + last


def _lines_starting_with(words: Collection[bytes], text: bytes) -> bytes:
    """Return the text with each line emptied that is known to start with another word."""
    lines = with_line_feeds(text).split(b"\n")
    return b"\n".join([b"" if _is_other(line.partition(b" ")[0], words) else line for line in lines])


def _is_other(word: bytes, words: Collection[bytes]) -> bool:
    return word not in words and word.endswith(b">") and word.count(b">") == 1


def _pieces(parser: FileParser) -> Iterator[bytes]:
    """Yield the text of a file in pieces, cut where a statement seems to end."""
    rest = b""
    for block in _short_blocks(parser):
        text = rest + block
        end = _last_statement_end(with_line_feeds(text), len(rest)) if parser.syntax == TURTLE else len(text)
        if not end and len(text) > _PIECE << 6:  # an odd quote has misled us
            end = len(text)
        if end:
            yield text[:end]
        rest = text[end:]
    yield rest


def _short_blocks(parser: FileParser) -> Iterator[bytes]:
    """Yield whole lines, about a piece at a time. A file's own blocks end only at line feeds, which it may lack."""
    for block in parser.file.blocks(_PIECE):
        lines, start = with_line_feeds(block), 0
        while start < len(block):
            end = lines.find(b"\n", start + _PIECE) + 1 or len(block)
            yield block[start:end]
            start = end


def _last_statement_end(text: bytes, earliest: int) -> int:
    """Return the end of the last line that closes with a dot outside a comment and a long string, or else 0."""
    end = len(text)
    while end > earliest:
        start = text.rfind(b"\n", 0, end - 1) + 1
        line = text[start:end].strip()
        closes = line.endswith(b".") and not line.startswith(b"#") and b" # " not in line
        if closes and not any(quotes[:1] in text and text.count(quotes, 0, end) % 2 for quotes in _LONG_QUOTES):
            return end
        end = start
    return 0


def _spellings(subjects: Collection[Term], scope: Scope, context: Context) -> Iterator[bytes]:
    """Yield the ways in which the file may write each subject: in full, or with a prefix."""
    for subject in subjects:
        yield subject.replace(scope.kept_prefix, "_:", 1).encode()
        for prefix, base in context.prefixes.items():
            if subject.startswith(base, 1):
                yield f"{prefix}:{subject[len(base) + 1 : -1]}".encode()
