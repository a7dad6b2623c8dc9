"""The lexical spaces of the XSD 1.1 datatypes that RDF admits, in the syntax that Python's `re` and RE2 share."""

import re
from decimal import Decimal
from functools import cache

from .regex.charsets import NAME_PART, NAME_START, CharSet, of_ranges
from .terms import RDF, XSD, LiteralParts, Term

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


@cache
def _lexical_space(datatype: Term) -> re.Pattern[str]:
    return re.compile(LEXICAL_SPACES[datatype], re.ASCII)


def is_well_typed(parts: LiteralParts) -> bool:
    lexical, datatype, language = parts
    if datatype in (RDF.langString, RDF.dirLangString):
        return bool(language)
    if datatype in LEXICAL_SPACES and not _lexical_space(datatype).fullmatch(lexical):
        return False
    least, greatest = INTEGER_RANGES.get(datatype, (None, None))
    return (least is None or Decimal(lexical) >= least) and (greatest is None or Decimal(lexical) <= greatest)
