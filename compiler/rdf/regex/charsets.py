"""Represents the sets of characters that regular expressions name.

Unicode categories stay symbolic, so a set is cheap to build and short to print, and yet closed under union and
complement. That turns class subtraction into something that any regular-expression engine can run.
"""

import sys
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from itertools import groupby
from typing import TypeAlias

from ...support.records import record

Span: TypeAlias = tuple[int, int]  # the first and the last code point
Categories: TypeAlias = frozenset[str]

_MINOR_CATEGORIES = {"L": "ultmo", "M": "nce", "N": "dlo", "P": "cdseifo", "Z": "slp", "S": "mcko", "C": "cfson"}
CATEGORIES: Categories = frozenset(major + minor for major, minors in _MINOR_CATEGORIES.items() for minor in minors)


@record
class CharSet:
    """Holds a set of characters as ranges of code points, each with the Unicode categories that belong in it.

    Each range goes from one code point in `steps` up to the next.
    """

    steps: tuple[tuple[int, Categories], ...]

    def __or__(self, other: "CharSet") -> "CharSet":
        starts = sorted({start for start, _ in self.steps + other.steps})
        steps = ((start, self.categories_at(start) | other.categories_at(start)) for start in starts)
        return CharSet(tuple(next(run) for _, run in groupby(steps, key=lambda step: step[1])))

    def __invert__(self) -> "CharSet":
        return CharSet(tuple((start, CATEGORIES - held) for start, held in self.steps))

    def __sub__(self, other: "CharSet") -> "CharSet":
        return ~(~self | other)

    def categories_at(self, code: int) -> Categories:
        return self.steps[bisect_right(self.steps, code, key=lambda step: step[0]) - 1][1]

    def pieces(self) -> Iterator[tuple[Span, Categories]]:
        """Yield each range of code points, with the categories that the set holds in it."""
        stops = [start for start, _ in self.steps[1:]] + [sys.maxunicode + 1]
        for (start, held), stop in zip(self.steps, stops, strict=True):
            yield (start, stop - 1), held


def merged(spans: Iterable[Span]) -> list[Span]:
    """Return the same code points as the fewest spans, in order."""
    result: list[Span] = []
    for first, last in sorted(spans):
        if result and first <= result[-1][1] + 1:
            result[-1] = (result[-1][0], max(last, result[-1][1]))
        else:
            result.append((first, last))
    return result


def of_spans(spans: Iterable[Span]) -> CharSet:
    steps: dict[int, Categories] = {0: frozenset()}
    for first, last in merged(spans):
        steps |= {first: CATEGORIES, last + 1: frozenset()}
    return CharSet(tuple(step for step in steps.items() if step[0] <= sys.maxunicode))


@lru_cache(maxsize=4096)
def of_ranges(*ranges: str) -> CharSet:
    """Return the set of some ranges, each given as one character or as its first and last: `of_ranges("az", "_")`."""
    return of_spans((ord(ends[0]), ord(ends[-1])) for ends in ranges)


def of_categories(*names: str) -> CharSet:
    return CharSet(((0, frozenset(category for category in CATEGORIES if category.startswith(names))),))


def union(sets: Iterable[CharSet]) -> CharSet:
    # Joining halves keeps a class of thousands of members quick.
    parts = list(sets) or [NOTHING]
    return parts[0] if len(parts) == 1 else union(parts[::2]) | union(parts[1::2])


NOTHING = of_spans(())
ANYTHING = ~NOTHING

# NameStartChar and NameChar of XML 1.0, fifth edition.
NAME_START = of_ranges(
    *(":", "AZ", "_", "az", "\xc0\xd6", "\xd8\xf6", "\xf8\u02ff", "\u0370\u037d", "\u037f\u1fff", "\u200c\u200d"),
    *("\u2070\u218f", "\u2c00\u2fef", "\u3001\ud7ff", "\uf900\ufdcf", "\ufdf0\ufffd", "\U00010000\U000effff"),
)
NAME_PART = NAME_START | of_ranges("-", ".", "09", "\xb7", "\u0300\u036f", "\u203f\u2040")

# The POSIX classes, which hold only ASCII.
POSIX = {
    "alnum": ("09", "AZ", "az"),
    "alpha": ("AZ", "az"),
    "ascii": ("\x00\x7f",),
    "blank": (" ", "\t"),
    "cntrl": ("\x00\x1f", "\x7f"),
    "digit": ("09",),
    "graph": ("!~",),
    "lower": ("az",),
    "print": (" ~",),
    "punct": ("!/", ":@", "[`", "{~"),
    "space": (" ", "\t\r"),
    "upper": ("AZ",),
    "xdigit": ("09", "AF", "af"),
}

_BLOCK_ALIGNMENT = 16  # every Unicode block starts and stops at a multiple of this
_CASED_PLANES_END = 0x20000


@lru_cache(maxsize=4096)
def of_property(name: str) -> CharSet | None:
    r"""Return the set `\p{name}`, or None if the name is unknown.

    The name is a category or a block as in XPath, or else a POSIX class, script or property as in Java.
    """
    if name in CATEGORIES or name in _MINOR_CATEGORIES:
        return of_categories(name)
    if name.lower() in POSIX:
        return of_ranges(*POSIX[name.lower()])
    if name.startswith(("Is", "In")) and (block := _look_up(f"Block={name[2:]}", _BLOCK_ALIGNMENT)):
        return block
    if name.startswith("Is") and name[2:] in {*CATEGORIES, *_MINOR_CATEGORIES}:
        return of_categories(name[2:])
    return _look_up(name, 1)


def _look_up(name: str, stride: int) -> CharSet | None:
    """Read a property off the tables of the `regex` package, trying one code point in each `stride`."""
    import regex

    try:
        runs = regex.compile(rf"\p{{{name}}}+")
    except regex.error:
        return None
    samples = "".join(map(chr, range(0, sys.maxunicode + 1, stride)))
    return of_spans((run.start() * stride, run.end() * stride - 1) for run in runs.finditer(samples))


@lru_cache(maxsize=4096)
def with_case_variants(span: Span) -> CharSet:
    """Return the set of the span, and of each character that has the lower or the upper case of one in it."""
    first, last = span
    variants = _case_variants()
    codes = range(first, last + 1) if last - first < len(variants) else (c for c in variants if first <= c <= last)
    return of_spans([span, *((variant, variant) for code in codes for variant in variants.get(code, ()))])


@cache
def _case_variants() -> dict[int, set[int]]:
    by_lower, by_upper = defaultdict[str, set[int]](set), defaultdict[str, set[int]](set)
    cased = list(_cased_characters())
    for character in cased:
        by_lower[character.lower()].add(ord(character))
        by_upper[character.upper()].add(ord(character))
    return {ord(character): by_lower[character.lower()] | by_upper[character.upper()] for character in cased}


def _cased_characters() -> Iterator[str]:
    # Most blocks of code points have no cased letter, and ruling out a whole block is much quicker.
    for start in range(0, _CASED_PLANES_END, 256):
        page = "".join(map(chr, range(start, start + 256)))
        if page.lower() != page.upper():
            yield from (character for character in page if character.lower() != character.upper())
