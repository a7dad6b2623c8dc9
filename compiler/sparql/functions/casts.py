"""Casts to the XSD types, as XPath's constructor functions have them."""

import re
from decimal import Decimal
from fractions import Fraction

from ...rdf.terms import XSD, LiteralParts, Term, is_iri, literal
from ...rdf.values import (
    DURATION_TYPES,
    INTEGER_RANGES,
    LEXICAL_SPACES,
    MOMENT_FORMS,
    STRING_TYPES,
    Duration,
    Moment,
    is_well_typed,
    value_of,
)
from . import times
from .numbers import as_floating
from .operands import (
    BOOLEAN,
    DECIMAL,
    DOUBLE,
    FLOAT,
    INTEGER,
    NUMERIC_TYPES,
    STRING,
    ExpressionError,
    Floating,
    Numeric,
    Operand,
    as_number,
    decimal_text,
    floating_text,
    parts_of,
    term_of,
    truth_of,
)

CAST_TYPES = (STRING, XSD.anyURI, *LEXICAL_SPACES)


def cast(datatype: Term, operand: Operand) -> Operand:
    """Convert the operand to the datatype, or raise ExpressionError."""
    term = term_of(operand)
    if datatype in STRING_TYPES:
        return _parsed(_text(term), datatype)
    if datatype == XSD.anyURI and is_iri(term):
        return literal(term[1:-1], datatype)
    lexical, source, _ = parts = parts_of(term)
    if source in STRING_TYPES:
        term, source = _parsed(lexical, datatype), datatype
    elif not is_well_typed(parts):
        raise ExpressionError
    value, number = value_of(term), as_number(term)
    if (number is not None or isinstance(value, bool)) and datatype == BOOLEAN:
        return truth_of(term)
    if isinstance(number, int | Fraction) and datatype == DECIMAL:
        return literal(lexical, DECIMAL)
    if (number is not None or isinstance(value, bool)) and datatype in NUMERIC_TYPES:
        return _numeric(int(value is True) if number is None else number, datatype)
    if isinstance(value, Duration) and datatype in DURATION_TYPES:
        months = 0 if datatype == times.DAY_TIME else value.months
        seconds = Fraction() if datatype == times.YEAR_MONTH else value.seconds
        return times.duration_term(Duration(months, seconds), datatype)
    kind = times.DATE_TIME if datatype == XSD.dateTimeStamp else datatype
    if isinstance(value, Moment) and kind in MOMENT_FORMS:
        if value.kind in (kind, times.DATE_TIME) or (value.kind == times.DATE and kind != times.TIME):
            return _parsed(parts_of(times.moment_term(times.fields_of(term), kind)).lexical, datatype)
    elif source == datatype:
        return term
    elif {source, datatype} == {XSD.hexBinary, XSD.base64Binary}:
        return literal(_recoded(lexical, to_hex=datatype == XSD.hexBinary), datatype)
    raise ExpressionError


def _parsed(text: str, datatype: Term) -> Term:
    """Read the text as a literal of the datatype, after XSD's rules on white space."""
    if datatype != STRING:
        text = re.sub("[\t\n\r]", " ", text)
        text = text if datatype == XSD.normalizedString else re.sub(" +", " ", text).strip(" ")
    if not is_well_typed(LiteralParts(text, datatype, "")):
        raise ExpressionError
    return literal(text, datatype)


def _text(term: Term) -> str:
    """Return the term as a string: numbers and booleans in XPath's canonical form, and the rest as written."""
    if is_iri(term):
        return term[1:-1]
    number = as_number(term)
    if isinstance(number, Floating):
        amount = Decimal(text := floating_text(number))
        if not amount.is_finite():
            return text
        if not amount or Decimal("1e-6") <= abs(amount) < 10**6:
            return f"{amount.normalize():f}"
        mantissa, exponent = f"{amount.normalize():E}".split("E")
        return f"{mantissa if '.' in mantissa else f'{mantissa}.0'}E{int(exponent)}"
    if number is not None:
        return decimal_text(number)
    return parts_of(truth if isinstance(truth := value_of(term), bool) else term).lexical


def _numeric(number: Numeric, datatype: Term) -> Operand:
    if datatype in (FLOAT, DOUBLE):
        return as_floating(number, datatype)
    if isinstance(number, Floating):
        if not (written := Decimal(floating_text(number))).is_finite():
            raise ExpressionError
        number = Fraction(written)
    if datatype == DECIMAL:
        return Fraction(number)
    assert datatype in INTEGER_RANGES
    return int(number) if datatype == INTEGER else _parsed(decimal_text(int(number)), datatype)


def _recoded(lexical: str, to_hex: bool) -> str:
    import base64

    return base64.b64decode(lexical).hex().upper() if to_hex else base64.b64encode(bytes.fromhex(lexical)).decode()
