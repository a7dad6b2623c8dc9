"""Takes dates, times and durations apart and computes with them, as XPath does."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from ...rdf.terms import XSD, Term, literal
from ...rdf.values import (
    DAY,
    MOMENT_FORMS,
    Duration,
    Fields,
    Moment,
    days_before,
    is_well_typed,
    moment_fields,
    value_of,
    zone_seconds,
)
from .numbers import half_up
from .operands import ExpressionError, Floating, Numeric, Operand, as_number, decimal_text, parts_of, term_of

DATE_TIME, DATE, TIME = XSD.dateTime, XSD.date, XSD.time
DURATION, DAY_TIME, YEAR_MONTH = XSD.duration, XSD.dayTimeDuration, XSD.yearMonthDuration

_LAYOUTS = {
    DATE_TIME: "{year}-{month}-{day}T{clock}",
    DATE: "{year}-{month}-{day}",
    TIME: "{clock}",
    XSD.gYear: "{year}",
    XSD.gYearMonth: "{year}-{month}",
    XSD.gMonth: "--{month}",
    XSD.gMonthDay: "--{month}-{day}",
    XSD.gDay: "---{day}",
}
_CYCLE_DAYS = 146_097  # the calendar repeats every 400 years


@lru_cache(maxsize=4096)
def _fields(term: Term) -> Fields:
    lexical, datatype, _ = parts = parts_of(term)
    kind = DATE_TIME if datatype == XSD.dateTimeStamp else datatype
    if kind not in MOMENT_FORMS or not is_well_typed(parts):
        raise ExpressionError
    return _shifted(moment_fields(lexical, kind), 0, Fraction())  # 24:00:00 is the next day


def fields_of(operand: Operand) -> Fields:
    """Return the year, month, day, clock and zone of a date or time. Anything else is an error."""
    return _fields(term_of(operand))


def moment_term(fields: Fields, kind: Term) -> Term:
    """Write the fields as a literal of this date or time type."""
    minutes, seconds = divmod(fields.clock, 60)
    clock = f"{minutes // 60:02}:{minutes % 60:02}:{'0' if seconds < 10 else ''}{decimal_text(seconds)}"
    year = ("-" if fields.year < 0 else "") + decimal_text(abs(fields.year)).zfill(4)
    text = _LAYOUTS[kind].format(year=year, month=f"{fields.month:02}", day=f"{fields.day:02}", clock=clock)
    return literal(text + ("Z" if fields.zone in ("+00:00", "-00:00") else fields.zone), kind)


def duration_term(duration: Duration, kind: Term) -> Term:
    """Write the duration as a literal of this type, in canonical form."""
    years, months = divmod(abs(duration.months), 12)
    days, rest = divmod(abs(duration.seconds), DAY)

    def spelled(**amounts: int | Fraction) -> str:
        return "".join(decimal_text(amount) + unit for unit, amount in amounts.items() if amount)

    clock = spelled(H=rest // 3600, M=rest % 3600 // 60, S=rest % 60)
    text = spelled(Y=years, M=months, D=days) + (clock and f"T{clock}") or ("0M" if kind == YEAR_MONTH else "T0S")
    return literal(f"{'-' if duration.months < 0 or duration.seconds < 0 else ''}P{text}", kind)


def part(name: str, pick: Callable[[Fields], Operand]) -> Callable[[Operand], Operand]:
    """Return a function that picks one part of a date or time. A type without the named part is an error."""

    def apply(operand: Operand) -> Operand:
        if f"{{{name}}}" not in _LAYOUTS[(fields := fields_of(operand)).kind]:
            raise ExpressionError
        return pick(fields)

    return apply


def duration_part(pick: Callable[[int, Fraction], int | Fraction]) -> Callable[[Operand], Numeric]:
    """Return a function that gives one part of a duration's months and seconds, with its sign."""

    def apply(operand: Operand) -> Numeric:
        if not isinstance(value := value_of(term_of(operand)), Duration):
            raise ExpressionError
        return pick(abs(value.months), abs(value.seconds)) * (-1 if value.months < 0 or value.seconds < 0 else 1)

    return apply


def timezone(operand: Operand) -> Term:
    if not (zone := fields_of(operand).zone):
        raise ExpressionError
    return duration_term(Duration(0, Fraction(zone_seconds(zone))), DAY_TIME)


def calculate(symbol: str, left: Operand, right: Operand) -> Operand:
    """Apply `+`, `-`, `*` or `/` where at least one operand is a date, a time or a duration."""
    first, second = value_of(term_of(left)), value_of(term_of(right))
    kinds = parts_of(left).datatype, parts_of(right).datatype
    sign = -1 if symbol == "-" else 1
    match first, symbol, second:
        case Moment() as later, "-", Moment() as earlier if later.kind == earlier.kind in (DATE_TIME, DATE, TIME):
            if later.zoned == earlier.zoned:
                return duration_term(Duration(0, later.seconds - earlier.seconds), DAY_TIME)
        case Moment(kind), "+" | "-", Duration(months, seconds) if kind in (DATE_TIME, DATE, TIME):
            if kind != TIME or kinds[1] != YEAR_MONTH:
                return moment_term(_shifted(fields_of(left), sign * months, sign * seconds), kind)
        case (Duration(), "+", Moment()) | (_, "*", Duration()) if not isinstance(first, Duration) or symbol == "+":
            return calculate(symbol, right, left)
        case Duration() as one, "+" | "-", Duration() as other:
            total = Duration(one.months + sign * other.months, one.seconds + sign * other.seconds)
            if total.months * total.seconds >= 0:
                return duration_term(total, kinds[0] if kinds[0] == kinds[1] else DURATION)
        case Duration() as one, "/", Duration() as other if kinds[0] == kinds[1] != DURATION:
            if other.months or other.seconds:
                return (one.months + one.seconds) / (other.months + other.seconds)
        case Duration(months, seconds), "*" | "/", _ if kinds[0] != DURATION:
            factor = _finite(right)
            if symbol == "*" or factor:
                factor = factor if symbol == "*" else 1 / factor
                return duration_term(Duration(half_up(months * factor), seconds * factor), kinds[0])
    raise ExpressionError


def negate(operand: Operand) -> Term:
    if not isinstance(value := value_of(term_of(operand)), Duration):
        raise ExpressionError
    return duration_term(Duration(-value.months, -value.seconds), parts_of(operand).datatype)


def _finite(operand: Operand) -> Fraction:
    number = as_number(operand)
    if isinstance(number, Floating) and (amount := Decimal(repr(number.amount))).is_finite():
        return Fraction(amount)
    if number is None or isinstance(number, Floating):
        raise ExpressionError
    return Fraction(number)


def _shifted(fields: Fields, months: int, seconds: Fraction) -> Fields:
    """Add the months and then the seconds to a moment. A day past the end of the month becomes its last."""
    year, month = divmod(fields.year * 12 + fields.month - 1 + months, 12)
    start = days_before(year, month + 1)
    length = days_before(year + (month + 1) // 12, (month + 1) % 12 + 1) - start
    days, clock = divmod(fields.clock + seconds, DAY)
    cycles, ordinal = divmod(start + min(fields.day, length) + days - 2, _CYCLE_DAYS)
    day = date.fromordinal(ordinal + 1)
    return fields._replace(year=cycles * 400 + day.year, month=day.month, day=day.day, clock=clock)
