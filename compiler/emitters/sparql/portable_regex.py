"""Rewrites a regular expression in the syntax that XPath, Java, Rust and PCRE read alike.

Stores hand REGEX to their language's own library, where `\\w`, `.` and class subtraction mean something else or
nothing. So flags are applied here, and each class is spelt out.
"""

import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache

from ...rdf.regex import syntax as regex
from ...rdf.regex.charsets import CATEGORIES, Categories, CharSet, Span, merged
from ...rdf.regex.syntax import Anchor, Regex
from ...rdf.terms import literal
from ..expressibility import Inexpressible

_ESCAPES = {"\n": r"\n", "\r": r"\r", "\t": r"\t"} | {special: f"\\{special}" for special in r"\|.?*+(){}-[]^$"}
_CLASS_ESCAPES = _ESCAPES | {special: special for special in "|.?*+(){}$"}
_ENCODABLE = ((0, 0xD7FF), (0xE000, 0x10FFFF))
_REPEATS = {(0, 1): "?", (0, None): "*", (1, None): "+"}
_ANCHORS = {Anchor.START: "^", Anchor.END: "$", Anchor.LINE_START: "^", Anchor.LINE_END: "$"}


@lru_cache(maxsize=1024)
def portable_pattern(pattern: str, flags: str) -> tuple[str, str]:
    """Return an equivalent pattern and its flags, or raise `Inexpressible` if a store could get it wrong."""
    anchors: set[Anchor] = set()

    def write(tree: Regex, tight: bool = False) -> str:
        match tree:
            case CharSet():
                return _characters(tree)
            case regex.Capture(body) | regex.Sequence((body,)):
                return write(body, tight)
            case regex.Choice(branches):
                return f"({'|'.join(map(write, branches))})"
            case regex.Sequence(parts):
                text = "".join(map(write, parts))
            case regex.Repeat(body, least, most):
                bounds = least if least == most else f"{least},{'' if most is None else most}"
                text = write(body, tight=True) + _REPEATS.get((least, most), f"{{{bounds}}}")
            case Anchor() if tree in _ANCHORS:
                anchors.add(tree)
                text = _ANCHORS[tree]
            case _:
                raise Inexpressible(
                    f"the pattern {literal(pattern)} has a back-reference, a look-around or a boundary, "
                    "which a store may take for a failed match"
                )
        return f"({text})" if tight else text

    written = write(regex.parse_pattern(pattern, flags))
    by_line = anchors & {Anchor.LINE_START, Anchor.LINE_END}
    if by_line and anchors - by_line:
        raise Inexpressible(f"the pattern {literal(pattern)} is anchored both to lines and to the whole text")
    if not _compiles(written):
        raise Inexpressible(
            f"the pattern {literal(pattern)} repeats too much for a store, which would take that for a failed match "
            "(bound the length with sh:maxLength instead)"
        )
    return written, "m" if by_line else ""


def _compiles(pattern: str) -> bool:
    """Return whether the pattern is within Oxigraph's size limit.

    Beyond it, REGEX is an error: neither true nor false.
    """
    from pyoxigraph import Store

    return bool(Store().query(f'ASK {{ FILTER (IF(REGEX("", {literal(pattern)}), true, true)) }}'))


def _characters(members: CharSet) -> str:
    """Write a set of characters as one character or as a class, which is negated if that is shorter."""
    match [piece for piece in members.pieces() if piece[1]]:
        case []:
            return r"[^\s\S]"
        case [((first, last), held)] if first == last and held == CATEGORIES:
            return _ESCAPES.get(chr(first), chr(first))
    if not any(held for _, held in (~members).pieces()):
        return r"[\s\S]"
    choices = [(members, "["), (~members, "[^")]
    # A category that holds on just a part of the code space must be listed character by character.
    easy = [choice for choice in choices if _is_union(choice[0])] or choices[:1]
    return min((f"{opening}{_class_body(chosen)}]" for chosen, opening in easy), key=len)


def _throughout(members: CharSet) -> Categories:
    """Return the Unicode categories that the set holds in full."""
    return CATEGORIES.intersection(*(held for _, held in members.pieces()))


def _is_union(members: CharSet) -> bool:
    """Return whether the set is a union of whole categories and whole ranges."""
    return {held for _, held in members.pieces()} <= {CATEGORIES, _throughout(members)}


def _class_body(members: CharSet) -> str:
    common = _throughout(members)
    spans = merged(span for piece, held in members.pieces() if held != common for span in _spans(piece, held, common))
    return "".join((*(f"\\p{{{name}}}" for name in _category_names(common)), *_ranges(spans)))


def _spans(piece: Span, held: Categories, common: Categories) -> Iterable[Span]:
    if held == CATEGORIES:
        return [piece]
    wanted = held - common
    return ((code, code) for code in range(piece[0], piece[1] + 1) if unicodedata.category(chr(code)) in wanted)


def _category_names(held: Categories) -> list[str]:
    partial = {category[0] for category in CATEGORIES - held}
    return sorted({category if category[0] in partial else category[0] for category in held} - {"Cs"})


def _ranges(spans: Iterable[Span]) -> Iterator[str]:
    for start, end in spans:
        for low, high in _ENCODABLE:
            first, last = max(start, low), min(end, high)
            if first <= last:
                yield "-".join(_CLASS_ESCAPES.get(chr(code), chr(code)) for code in dict.fromkeys((first, last)))
