"""Decides when two literals denote the same data value in OWL 2.

That is narrower than SPARQL's `=` (OWL 2 Structural Specification, section 4). Decimals and integers share values,
and so do the string types. A float is never a double or a decimal, 0e0 is not -0e0, and a time keeps its zone.
"""

import re

from ..rdf.terms import XSD, Term, is_literal, literal, split_literal
from ..rdf.values import INTEGER_RANGES, STRING_TYPES, Duration, Moment, Number, Precision, is_well_typed, value_of

# The names under which rules call `value_key` and `is_value_of`.
VALUE_KEY = "value key"
IS_VALUE_OF = "is value of"

_OPAQUE = "<value>"  # the datatype of keys that are no literal of their value
_USUAL = re.compile(rf'".*"|"[1-9][0-9]*"\^\^{re.escape(XSD.integer)}')  # their own keys, so quick to tell


def value_key(term: Term) -> Term:
    """Return a term that is the same for all spellings of one value, and for no other.

    For a string or an integer it is the usual spelling.
    """
    if not is_literal(term) or _USUAL.fullmatch(term) or not is_well_typed(parts := split_literal(term)):
        return term
    lexical, datatype, _ = parts
    match value_of(term):
        case Number(amount, Precision.EXACT):
            digits = f"{amount:f}" if amount else "0"
            digits = digits.rstrip("0").rstrip(".") if "." in digits else digits
            return literal(digits, XSD.decimal if "." in digits else XSD.integer)
        case Number(amount):
            return literal(f"{datatype} {amount!r}", _OPAQUE)
        case Moment(kind, seconds):
            zone = found[0] if (found := re.search(r"(?:Z|[+-]\d\d:\d\d)$", lexical)) else ""
            zone = "Z" if zone[1:] == "00:00" else zone
            return literal(f"{kind} {seconds.numerator:x}/{seconds.denominator:x} {zone}", _OPAQUE)
        case Duration(months, seconds):
            return literal(f"{XSD.duration} {months:x} {seconds.numerator:x}/{seconds.denominator:x}", _OPAQUE)
        case bool(truth):
            return literal(str(truth).lower(), XSD.boolean)
        case str(text):
            return literal(text)
    if datatype == XSD.hexBinary:
        return literal(lexical.upper(), datatype)
    return literal(lexical.replace(" ", ""), datatype) if datatype == XSD.base64Binary else term


def is_value_of(term: Term, datatype: Term) -> bool:
    """Tell whether a derived datatype, such as xsd:byte or xsd:token, has the term's value."""
    if datatype == XSD.dateTimeStamp:
        return isinstance(moment := value_of(term), Moment) and moment.kind == XSD.dateTime and moment.zoned
    if value_of(term) is None:
        return False
    parts = split_literal(value_key(term))
    is_akin = parts.datatype == (XSD.integer if datatype in INTEGER_RANGES else XSD.string)
    return is_akin and is_well_typed(parts._replace(datatype=datatype))


def spellings_of(term: Term) -> list[Term] | None:
    """List the terms that have this one's value, or give None if there is no end of them."""
    match value_of(term):
        case str(text):
            return [each for datatype in STRING_TYPES if value_of(each := literal(text, datatype)) is not None]
        case None if not is_literal(term) or split_literal(term).datatype not in (XSD.hexBinary, XSD.base64Binary):
            return [term]
    return None
