"""Translates a pattern for the engines that run it: Python's `regex` package, and RE2 inside the database.

For the pySHACL drop-in, `python_regex` instead reads a pattern as Python's `re` does.
"""

import re
import sys
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import assert_never

from ..rdf.regex.charsets import CATEGORIES, Categories, CharSet, Span, merged, of_categories, of_spans
from ..rdf.regex.syntax import (
    Anchor,
    BackReference,
    Capture,
    Choice,
    Regex,
    Repeat,
    Sequence,
    Special,
    children,
    nests_classes,
    parse_pattern,
    subtrees,
)
from ..shapes.leaves import Pattern
from ..support.errors import ShaclcError
from ..support.records import record

ASCII: tuple[Span, ...] = ((0, 0x7F),)
_EVERYTHING: tuple[Span, ...] = ((0, sys.maxunicode),)

# The two engines may know different versions of Unicode. These characters have long had the category they have now.
SETTLED: tuple[Span, ...] = (
    *((0x0000, 0x0294), (0x0296, 0x0377)),  # Latin and accents
    *((0x038E, 0x03A1), (0x03A3, 0x052F)),  # Greek, Cyrillic
    *((0x05D0, 0x05EA), (0x0620, 0x06FF), (0x0900, 0x097F), (0x0E01, 0x0E3A)),  # Hebrew, Arabic, Devanagari, Thai
    *((0x1E00, 0x1EFF), (0x2000, 0x2064), (0x20A0, 0x20BF), (0x2100, 0x218B)),  # more Latin, punctuation, signs
    *((0x3000, 0x303F), (0x3041, 0x3096), (0x3099, 0x30FF), (0x4E00, 0x9FEF), (0xAC00, 0xD7A3)),  # East Asian
    (0x1F300, 0x1F64F),  # emoji
)

_RE2_MAX_COUNT = 1000  # RE2 refuses more, also as the product of nested counts
_RE2_MAX_SIZE = 30_000  # instructions: far below what RE2 refuses, and compiled in milliseconds


@record
class Re2:
    """Holds a pattern in RE2's syntax, and says on which texts it has the original's meaning."""

    regex: str
    alphabet: tuple[Span, ...] | None  # only texts of these characters; None for all
    reads_lines: bool  # if so, no text that ends in a newline, after which RE2 sees one more line


@record
class _Dialect:
    anchors: Mapping[Anchor, str]
    code_point: Callable[[int], str]
    group: str
    char_class: str
    categories: Categories


_WORD = r"[\p{L}\p{M}\p{Nd}_]"
_PYTHON = _Dialect(
    anchors={
        Anchor.START: r"\A",
        Anchor.END: r"\Z",
        Anchor.LINE_START: r"(?:\A|(?<=\n)(?!\Z))",
        Anchor.LINE_END: r"(?:(?=\n)|(?<!\n)\Z)",
        Anchor.END_OR_FINAL_NEWLINE: r"(?=\n?\Z)",
        Anchor.WORD_BOUNDARY: f"(?:(?<={_WORD})(?!{_WORD})|(?<!{_WORD})(?={_WORD}))",
        Anchor.NO_WORD_BOUNDARY: f"(?:(?<={_WORD})(?={_WORD})|(?<!{_WORD})(?!{_WORD}))",
    },
    code_point=lambda code: f"\\U{code:08X}",
    group="(?:{})",
    char_class="[{}]",
    categories=CATEGORIES,
)
_RE2 = _Dialect(
    anchors={
        Anchor.START: "^",
        Anchor.END: "$",
        Anchor.LINE_START: "(?m:^)",
        Anchor.LINE_END: "(?m:$)",
        Anchor.END_OR_FINAL_NEWLINE: "$",
        Anchor.WORD_BOUNDARY: r"\b",
        Anchor.NO_WORD_BOUNDARY: r"\B",
    },
    code_point=lambda code: f"\\x{{{code:X}}}",
    # Capturing groups cost nothing here and fence off two faulty rewritings. DuckDB turns a pattern into LIKE and takes
    # an empty part for an anchor. RE2 turns [Aa] into a caseless letter and merges it wrongly with other branches.
    group="({})",
    char_class="([{}])",
    categories=CATEGORIES - {"Cn"},  # RE2 has no name for the unassigned, and no settled character is one
)


def for_python(pattern: Pattern) -> str:
    """Return the pattern in the syntax of the `regex` package."""
    return _show(_tree(pattern), _PYTHON)


def for_re2(pattern: Pattern) -> Re2 | None:
    """Translate the pattern for RE2, or return None if RE2 cannot run it."""
    if pattern.python:
        return None
    tree = _tree(pattern)
    nodes = set(subtrees(tree))
    if any(isinstance(node, BackReference | Special) for node in nodes) or _count_product(tree) > _RE2_MAX_COUNT:
        return None
    alphabet = SETTLED if any(isinstance(node, CharSet) and _partial_categories(node) for node in nodes) else None
    if nodes & {Anchor.WORD_BOUNDARY, Anchor.NO_WORD_BOUNDARY} or _size(tree) > _RE2_MAX_SIZE:
        tree, alphabet = _for_ascii(tree), ASCII
    if _size(tree) > _RE2_MAX_SIZE:
        return None
    reads_lines = bool(nodes & {Anchor.LINE_START, Anchor.LINE_END, Anchor.END_OR_FINAL_NEWLINE})
    return Re2(_RE2.group.format(_show(tree, _RE2)), alphabet, reads_lines)


def re2_text(tree: Regex, fenced: bool = True) -> str:
    """Write a tree that RE2 can run. Unless `fenced`, only its own groups capture, which is unsafe for a choice."""
    return _show(tree, _RE2 if fenced else replace(_RE2, group="(?:{})", char_class="[{}]"))


def fits_re2(tree: Regex, most_size: int = _RE2_MAX_SIZE) -> bool:
    """Return whether RE2 has the tree's constructs, and takes its counts and its size."""
    is_regular = not any(isinstance(node, BackReference | Special) for node in subtrees(tree))
    return is_regular and _count_product(tree) <= _RE2_MAX_COUNT and _size(tree) <= most_size


def re2_outside(alphabet: Iterable[Span]) -> str:
    """Return an RE2 pattern for one character that is not in the alphabet."""
    return f"[^{_spans(alphabet, _RE2)}]"


def _tree(pattern: Pattern) -> Regex:
    try:
        return parse_pattern(pattern.regex, pattern.flags)
    except ValueError as error:
        raise ShaclcError(f"the pattern {pattern.regex!r} is ill-formed: {error}") from None


def _show(tree: Regex, dialect: _Dialect) -> str:
    match tree:
        case CharSet():
            return _show_set(tree, dialect)
        case Anchor():
            return dialect.anchors[tree]
        case Sequence(parts):
            return "".join(_show(part, dialect) for part in parts)
        case Choice(branches):
            return dialect.group.format("|".join(_show(branch, dialect) for branch in branches))
        case Repeat(body, least, most, lazy):
            atom = _show(body, dialect)
            atom = atom if isinstance(body, CharSet | Choice | Capture) else dialect.group.format(atom)
            return atom + _quantifier(least, most) + ("?" if lazy else "")
        case Capture(body):
            return f"({_show(body, dialect)})"
        case BackReference(group, ignore_case):
            # In XPath, a group that took no part in the match holds the empty string.
            return f"(?({group})(?{'i' if ignore_case else ''}:\\g<{group}>))"
        case Special(marker, body):
            return f"(?{marker}{_show(body, dialect)})"
        case _:
            assert_never(tree)


def _quantifier(least: int, most: int | None) -> str:
    signs = {(0, 1): "?", (0, None): "*", (1, None): "+"}
    return signs.get((least, most), f"{{{least},{'' if most is None else most}}}")


def _show_set(members: CharSet, dialect: _Dialect) -> str:
    whole = [span for span, held in members.pieces() if held == CATEGORIES]
    gaps = [span for span, held in members.pieces() if not held]
    if partial := _partial_categories(members):
        contents = [text for held in partial for text in _partial_classes(members, held, whole, dialect)]
    elif len(whole) == 1 and whole[0][0] == whole[0][1]:
        return _character(whole[0][0], dialect)
    elif not whole or 0 < len(gaps) <= len(whole):
        contents = [f"^{_spans(gaps, dialect)}"]
    else:
        contents = [_spans(whole, dialect)]
    classes = [
        dialect.char_class.format(text or f"^{_spans(_EVERYTHING, dialect)}") for text in dict.fromkeys(contents)
    ]
    return classes[0] if len(classes) == 1 else dialect.group.format("|".join(classes))


def _partial_classes(members: CharSet, categories: Categories, whole: list[Span], dialect: _Dialect) -> list[str]:
    """Return the contents of classes for the spans that hold just these categories, and for those held whole."""
    elsewhere = [span for span, held in members.pieces() if held not in (categories, CATEGORIES)]
    if not elsewhere:
        return [_spans(whole, dialect) + _names(categories, dialect)]
    within = f"^{_spans(elsewhere + whole, dialect)}{_names(CATEGORIES - categories, dialect)}"
    return [within, _spans(whole, dialect)] if whole else [within]


def _spans(spans: Iterable[Span], dialect: _Dialect) -> str:
    return "".join("-".join(_character(end, dialect) for end in sorted(set(span))) for span in merged(spans))


def _character(code: int, dialect: _Dialect) -> str:
    character = chr(code)
    return character if character.isascii() and character.isalnum() else dialect.code_point(code)


def _names(categories: Categories, dialect: _Dialect) -> str:
    complete = {name[0] for name in categories if of_categories(name[0]).categories_at(0) <= categories}
    names = complete | {name for name in categories & dialect.categories if name[0] not in complete}
    return "".join(f"\\p{{{name}}}" for name in sorted(names))


def _partial_categories(members: CharSet) -> list[Categories]:
    return sorted({held for _, held in members.steps if held and held != CATEGORIES}, key=sorted)


def _copies(tree: Regex) -> int:
    return max(1, tree.least, tree.most or 0) if isinstance(tree, Repeat) else 1


def _count_product(tree: Regex) -> int:
    return _copies(tree) * max(map(_count_product, children(tree)), default=1)


def _size(tree: Regex) -> int:
    """Estimate, generously, how many instructions RE2 compiles the tree to."""
    if isinstance(tree, CharSet):
        categories = sum(300 if held == {"Nd"} else 3000 for held in _partial_categories(tree))
        return 2 + categories + sum(1 if last < 0x80 else 10 for (_, last), held in tree.pieces() if held)
    return _copies(tree) * (3 + sum(map(_size, children(tree))))


@lru_cache(maxsize=1024)
def _for_ascii(tree: Regex) -> Regex:
    """Return a much smaller tree with the same meaning on ASCII texts."""
    match tree:
        case CharSet():
            return of_spans((c, c) for c in range(0x80) if unicodedata.category(chr(c)) in tree.categories_at(c))
        case Sequence(parts):
            return Sequence(tuple(map(_for_ascii, parts)))
        case Choice(branches):
            return Choice(tuple(map(_for_ascii, branches)))
        case Repeat(body, least, most, lazy):
            return Repeat(_for_ascii(body), least, most, lazy)
        case Capture(body):
            return Capture(_for_ascii(body))
        case _:
            return tree


@lru_cache(maxsize=1024)
def python_regex(regex: str, flags: str) -> re.Pattern[str] | None:
    """Compile the pattern with `re`. Give None if it is written for XPath, or if it has a flag that only XPath has.

    Python would read a class in a class too, but as something that no author means.
    """
    flags = flags.lower()
    if not set(flags) <= set("ims") or nests_classes(regex, flags):
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of what a later Python may make of `[[`
            return re.compile(f"(?{flags}){regex}" if flags else regex)
    except (re.error, OverflowError, RecursionError):
        return None
