"""Describes a term by all that can be known of it without shapes, as a row of the relation `term`.

Soufflé and clingo cannot take a literal apart, and count in 32 bits. They can compare texts, so each value gets keys
that sort as texts the way the values do. docs/programs.md has the format.

>>> [number_key(Decimal(text)) for text in ("-12", "0", "0.5", "12")]
['149999999887~', '2', '34999999995', '350000000112']
"""

import math
from collections.abc import Iterator
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction
from typing import NamedTuple

from ..rdf.terms import Term, is_iri, is_literal, is_triple_term, local_name, split_literal, split_triple_term
from ..rdf.values import (
    MOMENT_FORMS,
    WIDEST_OFFSET,
    Duration,
    Moment,
    Number,
    Precision,
    is_well_typed,
    moment_fields,
    reference_ends,
    value_of,
)
from ..shapes.leaves import kind_of

NUMBERS = ("decimal", "float", "double")  # the orders of numbers, by `Precision`
STRING, BOOLEAN, DURATION = "string", "boolean", "duration"
ZONED = "+zone"
# An integer up to this is exact as a float, so `Description.number` tells how it compares with any number.
LARGEST_SMALL = 2**24
NO_NUMBER = -1
LONGEST_SPELLED = 100_000  # a longer text has no `characters`, so no pattern is decided on it

_EXPONENT_BIAS, _EXPONENT_DIGITS = 500_000_000, 9
_NINES_COMPLEMENT = str.maketrans("0123456789", "9876543210")
# No field may hold a tab or a line break. These pairs sort below the space, and among themselves, as the controls do.
_CONTROLS = {code: f"\x1f{chr(0x40 + code)}" for code in range(0x20)}


class Description(NamedTuple):
    """The columns of `term`. Those that do not apply are empty."""

    term: Term
    kind: str
    datatype: Term = ""
    language: str = ""  # with the direction, if it has one
    well_formed: str = ""  # "true" or "false", for a literal
    length: int = NO_NUMBER  # of an IRI or a lexical form, in characters
    text: str = ""  # that IRI or lexical form, with its control characters escaped
    characters: str = ""  # the same unescaped; each language has its own way to list its code points
    order: str = ""  # which values it can be compared with
    key1: str = ""  # of a triple term, the first three keys are its parts
    key2: str = ""
    key3: str = ""
    key4: str = ""
    key5: str = ""
    number: int = NO_NUMBER  # of a number: twice its floor, plus one if it is not whole; of a date: YYYYMMDD


def describe(term: Term) -> Description:
    """Return the term's row."""
    kind = kind_of(term).value
    if is_iri(term):
        return Description(term, kind, length=len(term) - 2, text=sortable(term[1:-1]), characters=_spelled(term[1:-1]))
    if is_triple_term(term):
        return Description(term, kind, "", "", "", NO_NUMBER, "", "", "", *split_triple_term(term))
    if not is_literal(term):
        return Description(term, kind)
    lexical, datatype, language = parts = split_literal(term)
    order, keys, number = _ordering(term, lexical)
    well_formed = "true" if order or is_well_typed(parts) else "false"
    key1, key2, key3, key4, key5 = (*keys, "", "", "", "", "")[:5]
    texts = len(lexical), sortable(lexical), _spelled(lexical)
    return Description(term, kind, datatype, language, well_formed, *texts, order, key1, key2, key3, key4, key5, number)


def sortable(text: str) -> str:
    """Escape the control characters of a text in a way that keeps its place among other texts."""
    return text if text.isprintable() else text.translate(_CONTROLS)


def _spelled(text: str) -> str:
    return text if len(text) <= LONGEST_SPELLED else ""


def _ordering(term: Term, lexical: str) -> tuple[str, list[str], int]:
    match value_of(term):
        case Number() as value:
            keys = ["" if each < value.precision else _amount_key(value.promoted(each)) for each in Precision]
            return NUMBERS[value.precision], keys, _halves(value.amount)
        case Moment(kind, seconds, zoned):
            keys = [_fraction_key(seconds), _fraction_key(seconds + WIDEST_OFFSET)]
            return local_name(kind) + (ZONED if zoned else ""), keys, _day(lexical, kind)
        case Duration() as value:
            return DURATION, [*map(_fraction_key, reference_ends(value)), number_key(Decimal(value.months))], NO_NUMBER
        case bool(truth):
            return BOOLEAN, [str(int(truth))], NO_NUMBER
        case str():
            return STRING, [], NO_NUMBER
    return "", [], NO_NUMBER


def key_pairs() -> Iterator[tuple[str, str, int, int]]:
    """Yield each two orders that can be compared, with the numbers of the keys to compare. Durations are not listed.

    The first value is less if its key is. If the two numbers are the same, equal keys mean equal values.
    """
    for first, left in enumerate(NUMBERS):
        for second, right in enumerate(NUMBERS):
            yield left, right, max(first, second) + 1, max(first, second) + 1
    yield from ((order, order, 1, 1) for order in (STRING, BOOLEAN))
    for plain in map(local_name, MOMENT_FORMS):
        zoned = plain + ZONED
        yield from ((plain, plain, 1, 1), (zoned, zoned, 1, 1), (plain, zoned, 2, 1), (zoned, plain, 2, 1))


def number_key(number: Decimal) -> str:
    """Return a text that sorts as the number does: a digit for the sign, the exponent, and the significant digits."""
    if number.is_infinite() or not number:
        return "2" if not number else "4" if number > 0 else "0"
    digits = "".join(map(str, number.as_tuple().digits)).rstrip("0")
    magnitude = f"{_EXPONENT_BIAS + number.adjusted():0{_EXPONENT_DIGITS}}{digits}"
    return f"3{magnitude}" if number > 0 else f"1{magnitude.translate(_NINES_COMPLEMENT)}~"


def _amount_key(amount: Decimal | float) -> str:
    return number_key(amount if isinstance(amount, Decimal) else Decimal(repr(amount)))


def _fraction_key(seconds: Fraction) -> str:
    if seconds.denominator == 1:
        return number_key(Decimal(seconds.numerator))
    enough = Context(seconds.numerator.bit_length() + seconds.denominator.bit_length(), None, MIN_EMIN, MAX_EMAX)
    return number_key(enough.divide(Decimal(seconds.numerator), Decimal(seconds.denominator)))


def _halves(amount: Decimal | float) -> int:
    if not -LARGEST_SMALL <= amount <= LARGEST_SMALL:
        return (2 * LARGEST_SMALL + 1) * (1 if amount > 0 else -1)
    return math.floor(amount) + math.ceil(amount)


def _day(lexical: str, kind: Term) -> int:
    """Return YYYYMMDD, with zeros for the parts that the kind lacks."""
    fields, form = moment_fields(lexical, kind), MOMENT_FORMS[kind]
    if "T24" in lexical or not 1 <= fields.year <= 9999:
        return NO_NUMBER
    parts = {"year": fields.year * 10_000, "month": fields.month * 100, "day": fields.day}
    return sum(amount for name, amount in parts.items() if f"<{name}>" in form)
