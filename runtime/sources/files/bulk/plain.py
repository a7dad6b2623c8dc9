"""Patterns for plain terms: valid beyond doubt, and canonical but for what `objects` mends.

They may miss a valid term, which then goes to the full parser. They must never match an invalid one.
"""

import polars as pl

from .....compiler.rdf.terms import RDF, XSD

# The `ucschar` of RFC 3987, as far as scripts in use reach.
_WIDE = r"\xA0-\uD7FF\uF900-\uFDCF\uFDF0-\uFFEF\U00010000-\U0001FFFD\U00020000-\U0002FFFD"
_UNRESERVED = rf"A-Za-z0-9._~!$&'()*+,;={_WIDE}\-"
_PERCENT = "%[0-9A-Fa-f]{2}"
_IN_PATH = rf"(?:[/?:@{_UNRESERVED}]|{_PERCENT})"
_NO_SLASH = rf"(?:[?:@{_UNRESERVED}]|{_PERCENT})"
_AUTHORITY = rf"//[{_UNRESERVED}]*(?::[0-9]*)?"
_SCHEME = r"[A-Za-z][A-Za-z0-9+.\-]*:"

IRI = rf"<{_SCHEME}(?:{_AUTHORITY}(?:[/?]{_IN_PATH}*)?|/?{_NO_SLASH}{_IN_PATH}*)(?:#{_IN_PATH}*)?>"
BLANK = r"_:[A-Za-z0-9_]+(?:[A-Za-z0-9_.\-]*[A-Za-z0-9_\-])?"
STRING = r'"(?:[^"\\\x00-\x1F\x7F\uFFFE\uFFFF]|\\["\\btnfr])*"'
RESOURCE = rf"(?:{IRI}|{BLANK})"

_LANGUAGE = r"@[a-z]{2,3}(?:-[a-z]{4})?(?:-[a-z]{2}|-[0-9]{3})?"
_TERM = rf"{RESOURCE}|{STRING}(?:{_LANGUAGE}|\^\^{IRI})?"
_TAGGED = rf"{STRING}(?i-u:{_LANGUAGE})"


def matches(terms: pl.Series, pattern: str) -> pl.Series:
    return terms.str.contains(f"^(?:{pattern})$").fill_null(False)


def replaced(column: pl.Series, rows: pl.Series, values: pl.Series) -> pl.Series:
    return column if rows.is_empty() else column.clone().scatter(rows, values)


def objects(terms: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Which terms are plain; and the terms, with no `^^xsd:string` or capital in a language tag among those."""
    is_plain = matches(terms, _TERM)
    if terms.str.ends_with("tring>").any():  # one pass looks for all three datatypes
        lacks_language = terms.str.ends_with(f"^^{RDF.langString}") | terms.str.ends_with(f"^^{RDF.dirLangString}")
        is_plain &= ~lacks_language.fill_null(False)
        terms = terms.str.strip_suffix(f"^^{XSD.string}").zip_with(is_plain, terms)
    if is_plain.all():
        return is_plain, terms
    others = (~is_plain).arg_true()
    tagged = others.filter(matches(terms.gather(others), _TAGGED))
    parts = terms.gather(tagged).str.extract_groups(r'^(.*")(.*)$').struct
    return is_plain.scatter(tagged, True), replaced(terms, tagged, parts[0] + parts[1].str.to_lowercase())
