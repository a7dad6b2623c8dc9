"""Checks the lexical forms of literals, and computes and compares their values.

The order is that of SPARQL's operators, extended by the partial orders of XSD 1.1.
"""

import math
import re
import struct
from datetime import date
from decimal import Decimal
from enum import IntEnum
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, NamedTuple, TypeAlias

from ..support.records import record
from .regex.charsets import NAME_PART, NAME_START, CharSet, of_ranges
from .terms import RDF, XSD, LiteralParts, Term, is_literal, split_literal

# The least and the greatest value of each integer type; None where there is no end.
INTEGER_RANGES: dict[Term, tuple[int | None, int | None]] = {
    XSD.integer: (None, None),
    XSD.nonNegativeInteger: (0, None),
    XSD.positiveInteger: (1, None),
    XSD.nonPositiveInteger: (None, 0),
    XSD.negativeInteger: (None, -1),
    XSD.long: (-(2**63), 2**63 - 1),
    XSD.int: (-(2**31), 2**31 - 1),
    XSD.short: (-(2**15), 2**15 - 1),
    XSD.byte: (-(2**7), 2**7 - 1),
    XSD.unsignedLong: (0, 2**64 - 1),
    XSD.unsignedInt: (0, 2**32 - 1),
    XSD.unsignedShort: (0, 2**16 - 1),
    XSD.unsignedByte: (0, 2**8 - 1),
}

_UNSIGNED_DECIMAL = r"(?:\d+(?:\.\d*)?|\.\d+)"
_FLOATING = rf"[+-]?(?:{_UNSIGNED_DECIMAL}(?:[eE][+-]?\d+)?|INF)|NaN"

_YEAR_FORM = r"-?(?:[1-9]\d*)?\d{4}"
_LEAP_YEAR = r"-?(?:[1-9]\d*)?(?:\d\d(?:0[48]|[2468][048]|[13579][26])|(?:[02468][048]|[13579][26])00)"
_MONTH_FORM = "(?:0[1-9]|1[0-2])"
_YEARLY_DAY = rf"(?:{_MONTH_FORM}-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)"
_DATE = f"(?:{_YEAR_FORM}-{_YEARLY_DAY}|{_LEAP_YEAR}-02-29)"
_TIME = r"(?:(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?|24:00:00(?:\.0+)?)"
_ZONE = r"(?:Z|[+-](?:(?:0\d|1[0-3]):[0-5]\d|14:00))"

_YEARS_MONTHS = r"(?:\d+Y(?:\d+M)?|\d+M)"
_SECONDS = r"\d+(?:\.\d+)?S"
_CLOCK_FORM = rf"T(?:\d+H(?:\d+M)?(?:{_SECONDS})?|\d+M(?:{_SECONDS})?|{_SECONDS})"
_DAYS_CLOCK = rf"(?:\d+D(?:{_CLOCK_FORM})?|{_CLOCK_FORM})"

_B64 = "(?:[A-Za-z0-9+/] ?)"
_B64_LAST = f"(?:{_B64}{{3}}[A-Za-z0-9+/]|{_B64}{{2}}[AEIMQUYcgkosw048] ?=|{_B64}[AQgw] ?= ?=)"


def _one_of(members: CharSet) -> str:
    spans = (span for span, held in members.pieces() if held)
    return f"[{''.join(f'{re.escape(chr(first))}-{re.escape(chr(last))}' for first, last in spans)}]"


# The lexical space of each datatype that RDF admits, in the syntax that Python's `re` and RE2 share.
# A datatype that is not here, such as xsd:string or xsd:anyURI, admits any text.
LEXICAL_SPACES: dict[Term, str] = {
    **dict.fromkeys(INTEGER_RANGES, r"[+-]?\d+"),
    XSD.decimal: f"[+-]?{_UNSIGNED_DECIMAL}",
    XSD.double: _FLOATING,
    XSD.float: _FLOATING,
    XSD.boolean: "true|false|1|0",
    XSD.date: f"{_DATE}{_ZONE}?",
    XSD.time: f"{_TIME}{_ZONE}?",
    XSD.dateTime: f"{_DATE}T{_TIME}{_ZONE}?",
    XSD.dateTimeStamp: f"{_DATE}T{_TIME}{_ZONE}",
    XSD.gYear: f"{_YEAR_FORM}{_ZONE}?",
    XSD.gYearMonth: f"{_YEAR_FORM}-{_MONTH_FORM}{_ZONE}?",
    XSD.gMonth: f"--{_MONTH_FORM}{_ZONE}?",
    XSD.gMonthDay: f"--(?:{_YEARLY_DAY}|02-29){_ZONE}?",
    XSD.gDay: rf"---(?:0[1-9]|[12]\d|3[01]){_ZONE}?",
    XSD.duration: f"-?P(?:{_YEARS_MONTHS}{_DAYS_CLOCK}?|{_DAYS_CLOCK})",
    XSD.yearMonthDuration: f"-?P{_YEARS_MONTHS}",
    XSD.dayTimeDuration: f"-?P{_DAYS_CLOCK}",
    XSD.hexBinary: "(?:[0-9A-Fa-f]{2})*",
    XSD.base64Binary: f"(?:{_B64}{{4}})*{_B64_LAST}|",
    XSD.normalizedString: r"[^\t\n\r]*",
    XSD.token: r"(?:[^\t\n\r ]+(?: [^\t\n\r ]+)*)?",
    XSD.language: "[A-Za-z]{1,8}(?:-[A-Za-z0-9]{1,8})*",
    XSD.NMTOKEN: f"{_one_of(NAME_PART)}+",
    XSD.Name: f"{_one_of(NAME_START)}{_one_of(NAME_PART)}*",
    XSD.NCName: f"{_one_of(NAME_START - of_ranges(':'))}{_one_of(NAME_PART - of_ranges(':'))}*",
}

# The spaces above that admit characters which a term holds escaped.
FREE_TEXT = (XSD.normalizedString, XSD.token)


DAY = 86_400
WIDEST_OFFSET = 14 * 3600

STRING_TYPES = (XSD.string, XSD.normalizedString, XSD.token, XSD.language, XSD.NMTOKEN, XSD.Name, XSD.NCName)
DURATION_TYPES = (XSD.duration, XSD.yearMonthDuration, XSD.dayTimeDuration)

# How to read each kind of moment, once it is known to be well-typed and its zone is cut off.
_YEAR, _MONTH, _DAY = r"(?P<year>-?\d+)", r"(?P<month>\d\d)", r"(?P<day>\d\d)"
_CLOCK = r"(?P<hour>\d\d):(?P<minute>\d\d):(?P<second>.+)"
MOMENT_FORMS = {
    XSD.dateTime: f"{_YEAR}-{_MONTH}-{_DAY}T{_CLOCK}",
    XSD.date: f"{_YEAR}-{_MONTH}-{_DAY}",
    XSD.time: _CLOCK,
    XSD.gYear: _YEAR,
    XSD.gYearMonth: f"{_YEAR}-{_MONTH}",
    XSD.gMonth: f"--{_MONTH}",
    XSD.gMonthDay: f"--{_MONTH}-{_DAY}",
    XSD.gDay: f"---{_DAY}",
}

# One duration is shorter than another if it ends earlier from the start of each of these months.
_REFERENCE_MONTHS = ((1696, 9), (1697, 2), (1903, 3), (1903, 7))


@cache
def _lexical_space(datatype: Term) -> re.Pattern[str]:
    return re.compile(LEXICAL_SPACES[datatype], re.ASCII)


def is_well_typed(parts: LiteralParts) -> bool:
    """Return whether a literal's lexical form is valid for its datatype. An unknown datatype admits any."""
    lexical, datatype, language = parts
    if datatype in (RDF.langString, RDF.dirLangString):
        return bool(language)
    if datatype in LEXICAL_SPACES and not _lexical_space(datatype).fullmatch(lexical):
        return False
    least, greatest = INTEGER_RANGES.get(datatype, (None, None))
    return (least is None or Decimal(lexical) >= least) and (greatest is None or Decimal(lexical) <= greatest)


class Precision(IntEnum):
    """Ranks the numeric types. Two numbers are compared in the higher of their ranks, as SPARQL promotes them."""

    EXACT = 0
    FLOAT = 1
    DOUBLE = 2


@record
class Number:
    amount: Decimal | float
    precision: Precision

    def promoted(self, precision: Precision) -> Decimal | float:
        if precision == self.precision:
            return self.amount
        return nearest_float(str(self.amount)) if precision == Precision.FLOAT else float(self.amount)


@record
class Moment:
    """Holds the value of a date, a time or a part of a date. Only those of one `kind`, a datatype, can be compared."""

    kind: Term
    seconds: Fraction  # in UTC if zoned
    zoned: bool


class Fields(NamedTuple):
    """Holds the parts of a date or time, in its own zone. Those that its kind lacks are from 1972-01-01T00:00:00."""

    kind: Term
    year: int
    month: int
    day: int
    clock: Fraction  # the seconds since midnight
    zone: str


@record
class Duration:
    months: int
    seconds: Fraction


Value: TypeAlias = Number | Moment | Duration | bool | str


@lru_cache(maxsize=4096)
def value_of(term: Term) -> Value | None:
    """Return the value of a literal, or None for a term that has no place in any order, such as an IRI or NaN."""
    if not is_literal(term) or not is_well_typed(parts := split_literal(term)):
        return None
    lexical, datatype, _ = parts
    if datatype in INTEGER_RANGES or datatype == XSD.decimal:
        return Number(Decimal(lexical), Precision.EXACT)
    if datatype in (XSD.double, XSD.float):
        return _floating(lexical, Precision.DOUBLE if datatype == XSD.double else Precision.FLOAT)
    if datatype in MOMENT_FORMS or datatype == XSD.dateTimeStamp:
        return _moment(lexical, XSD.dateTime if datatype == XSD.dateTimeStamp else datatype)
    if datatype in DURATION_TYPES:
        return _duration(lexical)
    if datatype == XSD.boolean:
        return lexical in ("true", "1")
    return lexical if datatype in STRING_TYPES else None


def compare(left: Value | None, right: Value | None) -> int | None:
    """Return -1, 0 or 1 as `left` is below, equal to or above `right`, or None if they cannot be compared."""
    match left, right:
        case Number() as first, Number() as second:
            precision = max(first.precision, second.precision)
            return _sign(first.promoted(precision), second.promoted(precision))
        case Moment() as first, Moment() as second if first.kind == second.kind:
            # A moment without a zone could be in any zone.
            undecided = first.zoned != second.zoned and abs(first.seconds - second.seconds) <= WIDEST_OFFSET
            return None if undecided else _sign(first.seconds, second.seconds)
        case Duration() as first, Duration() as second:
            signs = set(map(_sign, reference_ends(first), reference_ends(second)))
            if first == second:
                return 0
            return signs.pop() if signs in ({-1}, {1}) else None
        case (str(), str()) | (bool(), bool()):
            return _sign(left, right)
        case _:
            return None


def _sign(left: Any, right: Any) -> int:
    return int(left > right) - int(left < right)


def _floating(lexical: str, precision: Precision) -> Number | None:
    if lexical == "NaN":
        return None
    return Number(float(lexical) if precision == Precision.DOUBLE else nearest_float(lexical), precision)


def nearest_float(numeral: str) -> float:
    """Round to 32 bits. Making an inexact double odd first keeps it off the ties, where two roundings would err."""
    double = float(numeral)
    if double and math.isfinite(double) and (double / math.ulp(double)) % 2 == 0:
        error = _sign(Decimal(numeral), Decimal.from_float(double))
        double = math.nextafter(double, error * math.inf) if error else double
    try:
        return float(struct.unpack("<f", struct.pack("<f", double))[0])
    except OverflowError:
        return math.copysign(math.inf, double)


def moment_fields(lexical: str, kind: Term) -> Fields:
    """Return the parts of a well-typed date or time, as they are written."""
    zone = found[0] if (found := re.search(r"(?:Z|[+-]\d\d:\d\d)$", lexical)) else ""
    match = re.fullmatch(MOMENT_FORMS[kind], lexical.removesuffix(zone))
    assert match, "the lexical space admits nothing else"
    field = {"year": "1972", "month": "1", "day": "1", "hour": "0", "minute": "0", "second": "0"} | match.groupdict()
    clock = int(field["hour"]) * 3600 + int(field["minute"]) * 60 + Fraction(Decimal(field["second"]))
    return Fields(kind, int(Decimal(field["year"])), int(field["month"]), int(field["day"]), clock, zone)


def zone_seconds(zone: str) -> int:
    """Return how many seconds the zone is ahead of UTC."""
    return 0 if zone in ("", "Z") else int(zone[:3]) * 3600 + int(zone[0] + zone[4:]) * 60


def _moment(lexical: str, kind: Term) -> Moment:
    _, year, month, day, clock, zone = moment_fields(lexical, kind)
    seconds = (days_before(year, month) + day) * DAY - zone_seconds(zone) + (clock % DAY if kind == XSD.time else clock)
    return Moment(kind, seconds, zoned=bool(zone))


def _duration(lexical: str) -> Duration:
    calendar, _, clock = lexical.partition("T")
    sign = -1 if lexical.startswith("-") else 1
    seconds = _total(calendar, D=DAY) + _total(clock, H=3600, M=60, S=1)
    return Duration(sign * int(_total(calendar, Y=12, M=1)), sign * seconds)


def _total(text: str, **units: int) -> Fraction:
    amounts = re.findall(r"([\d.]+)([A-Z])", text)
    return sum((Fraction(Decimal(amount)) * units.get(unit, 0) for amount, unit in amounts), Fraction())


def reference_ends(duration: Duration) -> list[Fraction]:
    """Return where a duration ends, in seconds, from each of the four starts by which XSD orders durations."""
    return [_end(duration, *start) for start in _REFERENCE_MONTHS]


def _end(duration: Duration, year: int, month: int) -> Fraction:
    years, months = divmod(month - 1 + duration.months, 12)
    return days_before(year + years, months + 1) * DAY + duration.seconds


def days_before(year: int, month: int) -> int:
    """Count the days from a fixed origin to this month. Any year works, as the calendar repeats every 400."""
    cycles, year_in_cycle = divmod(year - 1, 400)
    return cycles * 146_097 + date(year_in_cycle + 1, month, 1).toordinal()
