"""Evaluates each test on terms in Python, as `docs/terms.md` states it.

This is the reference: the quicker form of a test in SQL may only agree with it or abstain.
"""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache, partial
from itertools import filterfalse
from typing import TYPE_CHECKING, assert_never

from ..rdf.terms import RDF, XSD, Term, is_iri, is_literal, split_literal
from ..rdf.values import FREE_TEXT, INTEGER_RANGES, LEXICAL_SPACES, compare, is_well_typed, value_of
from ..shapes.leaves import (
    Compare,
    Datatype,
    Kind,
    LanguageIn,
    MaxLength,
    MinLength,
    NodeKind,
    Order,
    Pattern,
    TermTest,
    kind_of,
)
from ..support.errors import ShaclcError
from .regexes import for_python, python_regex

if TYPE_CHECKING:
    import regex

MATCH_SECONDS = 5.0

_FIRST_CHARACTERS = {Kind.IRI: "<", Kind.BLANK: "_", Kind.LITERAL: '"'}
_ANY = None, None  # the range of xsd:integer
_SIGNS = {Order.LESS: (-1,), Order.LESS_OR_EQUAL: (-1, 0), Order.GREATER: (1,), Order.GREATER_OR_EQUAL: (0, 1)}


def holds(test: TermTest, term: Term) -> bool:
    """Return whether the term passes the test."""
    match test:
        case NodeKind(kinds):
            return kind_of(term) in kinds
        case Datatype(iri):
            return is_literal(term) and (parts := split_literal(term)).datatype == iri and is_well_typed(parts)
        case Compare(order, bound):
            return in_order(term, order, bound)
        case MinLength(length):
            return _has_text(term) and len(_text(term)) >= length
        case MaxLength(length):
            return _has_text(term) and len(_text(term)) <= length
        case Pattern():
            return _has_text(term) and _is_found(test, _text(term))
        case LanguageIn(ranges):
            tag = split_literal(term).tag if is_literal(term) else ""
            return bool(tag) and any(is_in_range(tag, language_range) for language_range in ranges)
        case _:
            assert_never(test)


def failing_terms(test: TermTest, terms: Iterable[Term]) -> list[Term]:
    """Return the terms that do not pass the test. Most of the others are quickly told by their spelling."""
    match test:
        case Datatype(iri) if plainly_passes := _plain_literal(iri):
            terms = filterfalse(plainly_passes, terms)
        case NodeKind(kinds):
            starts = {_FIRST_CHARACTERS.get(kind) for kind in kinds}
            terms = [term for term in terms if term[0] not in starts or term[1] == "<"]
        case MaxLength(length):  # the text is shorter than the term by its delimiters at least
            terms = [term for term in terms if len(term) - 2 > length or term[0] == "_" or term[1] == "<"]
        case Pattern(python=False):
            search, terms = partial(compiled(test).search, timeout=MATCH_SECONDS), list(terms)
            with suppress(TimeoutError, MemoryError):  # `holds` says which value is to blame
                terms = [term for term in terms if term[-1] != '"' or "\\" in term or not search(term[1:-1])]
    return [term for term in terms if not holds(test, term)]


@lru_cache(maxsize=256)
def _plain_literal(datatype: Term) -> Callable[[Term], object] | None:
    """Return a quick test that most valid literals of the datatype pass, and no other term; or else None."""
    if datatype == XSD.string:
        return re.compile('".*"').fullmatch
    if datatype in (RDF.langString, RDF.dirLangString, *FREE_TEXT) or INTEGER_RANGES.get(datatype, _ANY) != _ANY:
        return None
    return re.compile(f'"(?:{LEXICAL_SPACES.get(datatype, ".*")})"\\^\\^{re.escape(datatype)}', re.ASCII).fullmatch


def in_order(left: Term, order: Order, right: Term) -> bool:
    """Return whether `left order right` is true. It is false for values that cannot be compared."""
    return compare(value_of(left), value_of(right)) in _SIGNS[order]


def _has_text(term: Term) -> bool:
    return is_iri(term) or is_literal(term)


def _text(term: Term) -> str:
    return term[1:-1] if is_iri(term) else split_literal(term).lexical


def is_in_range(tag: str, language_range: str) -> bool:
    """Return whether a language tag matches a range, by the basic filtering of RFC 4647."""
    return language_range == "*" or (language_range.isascii() and f"{tag}-".startswith(f"{language_range.lower()}-"))


def _is_found(pattern: Pattern, text: str) -> bool:
    if pattern.python and (as_python := python_regex(pattern.regex, pattern.flags)):
        return as_python.search(text) is not None
    try:
        return compiled(pattern).search(text, timeout=MATCH_SECONDS) is not None
    except (TimeoutError, MemoryError) as error:
        limit = f"the limit of {MATCH_SECONDS:g} seconds" if isinstance(error, TimeoutError) else "the memory it has"
        raise ShaclcError(
            f"the pattern {pattern.regex!r} ran past {limit} on the value that starts {text[:40]!r}; "
            "a repeat inside a repeat is the usual cause"
        ) from None


@lru_cache(maxsize=1024)
def compiled(pattern: Pattern) -> "regex.Pattern[str]":
    import regex

    return regex.compile(for_python(pattern), regex.VERSION0)
