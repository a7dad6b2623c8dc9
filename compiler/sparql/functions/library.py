"""Lists the functions that evaluate all their arguments: SPARQL's by keyword, and the others by IRI.

Those with an IRI are the casts and the functions of XPath, Jena and GeoSPARQL. A new one is one entry in `_LIBRARY`.
A new keyword is one in `BUILT_INS`, and its number of arguments goes in parser/expressions.py.
"""

import math
import operator
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

from ...rdf.terms import RDF, Namespace, Term, is_blank, is_iri, is_literal, is_triple_term, literal
from ...rdf.values import DAY
from ...values.identity import IS_VALUE_OF, VALUE_KEY, is_value_of, value_key
from ..algebra import AS_TAG, REFUSE, QueryError
from ..extensions import FAIL, POSITION, SAME_VALUE, in_jena
from ..parser.tokens import PYTHON_FUNCTIONS
from . import jena, numbers, rdf_terms, strings, times
from .casts import CAST_TYPES, cast
from .comparisons import ORDERS, equal, ordered
from .operands import (
    DOUBLE,
    STRING,
    ExpressionError,
    Floating,
    Operand,
    as_number,
    parts_of,
    plain_decimal,
    string_of,
    term_of,
    text_of,
    truth_of,
)

Implementation: TypeAlias = Callable[..., Operand]
_Entry: TypeAlias = tuple[Implementation, Sequence[int]]  # with the numbers of arguments that it takes

FN = Namespace("http://www.w3.org/2005/xpath-functions#")
MATH = Namespace("http://www.w3.org/2005/xpath-functions/math#")
GEOF = Namespace("http://www.opengis.net/def/function/geosparql/")

EVALUATION_FAILURE = (
    "has a node expression that fails at {}: a function is given a value that it does not take, "
    "or several nodes where it takes one, or a shape is asked for that is not defined"
)


def _arithmetic(symbol: str, left: Operand, right: Operand | None = None) -> Operand:
    """Apply `+`, `-`, `*` or `/` to numbers, dates or durations. Without `right`, it is a sign."""
    first = as_number(left)
    if right is None:
        if first is None:
            return times.negate(left) if symbol == "-" else times.negate(times.negate(left))
        return numbers.negate(first) if symbol == "-" else first
    if first is None or (second := as_number(right)) is None:
        return times.calculate(symbol, left, right)
    return numbers.calculate(symbol, first, second)


def _refuse(message: Operand) -> Operand:
    raise QueryError(string_of(message))


def _fail(focus: Operand) -> Operand:
    raise QueryError(EVALUATION_FAILURE.format(string_of(focus)))


def _same_value(left: Operand, right: Operand) -> bool:
    """Compare as `=` does, except that NaN is the same value as NaN."""
    return equal(left, right) or not (equal(left, left) or equal(right, right))


def _random() -> Operand:
    import random

    return Floating(random.random(), DOUBLE)


def random_uuid() -> str:
    import uuid

    return str(uuid.uuid4())


def _concatenate(*operands: Operand) -> Term:
    return literal("".join(parts_of(cast(STRING, operand)).lexical for operand in operands))


BUILT_INS: dict[str, Implementation] = {
    **{symbol: partial(_arithmetic, symbol) for symbol in "+-*/"},
    **{symbol: partial(ordered, symbol) for symbol in ORDERS},
    "=": equal,
    "!=": lambda left, right: not equal(left, right),
    "!": lambda operand: not truth_of(operand),
    "SAMETERM": lambda left, right: term_of(left) == term_of(right),
    "ISIRI": rdf_terms.is_kind(is_iri),
    "ISBLANK": rdf_terms.is_kind(is_blank),
    "ISLITERAL": rdf_terms.is_kind(is_literal),
    "ISTRIPLE": rdf_terms.is_kind(is_triple_term),
    "ISNUMERIC": lambda operand: as_number(operand) is not None,
    "HASLANG": rdf_terms.is_kind(rdf_terms.has_language),
    "HASLANGDIR": rdf_terms.is_kind(rdf_terms.has_direction),
    "STR": lambda operand: literal(rdf_terms.lexical_form(operand)),
    "LANG": rdf_terms.language,
    "LANGDIR": rdf_terms.direction,
    "DATATYPE": lambda operand: parts_of(operand).datatype,
    "IRI": rdf_terms.make_iri,
    "STRDT": rdf_terms.make_typed,
    "STRLANG": rdf_terms.make_tagged,
    "STRLANGDIR": rdf_terms.make_tagged,
    "TRIPLE": rdf_terms.make_triple,
    **{name: rdf_terms.component(place) for place, name in enumerate(("SUBJECT", "PREDICATE", "OBJECT"))},
    "UUID": lambda: f"<urn:uuid:{random_uuid()}>",
    "STRUUID": lambda: literal(random_uuid()),
    "STRLEN": lambda operand: len(text_of(operand).lexical),
    "SUBSTR": strings.substring,
    "UCASE": strings.mapping(str.upper),
    "LCASE": strings.mapping(str.lower),
    "STRSTARTS": strings.searching(str.startswith),
    "STRENDS": strings.searching(str.endswith),
    "CONTAINS": strings.searching(operator.contains),
    "STRBEFORE": strings.before,
    "STRAFTER": strings.after,
    "ENCODE_FOR_URI": strings.encode_for_uri,
    "CONCAT": strings.concatenate,
    "LANGMATCHES": strings.language_matches,
    "REGEX": strings.matches,
    "REPLACE": strings.replace,
    **{name: strings.digest(name.lower()) for name in ("MD5", "SHA1", "SHA256", "SHA384", "SHA512")},
    "ABS": numbers.absolute,
    "ROUND": numbers.rounding(numbers.half_up),
    "CEIL": numbers.rounding(math.ceil),
    "FLOOR": numbers.rounding(math.floor),
    "RAND": _random,
    "YEAR": times.part("year", lambda fields: fields.year),
    "MONTH": times.part("month", lambda fields: fields.month),
    "DAY": times.part("day", lambda fields: fields.day),
    "HOURS": times.part("clock", lambda fields: fields.clock // 3600),
    "MINUTES": times.part("clock", lambda fields: fields.clock // 60 % 60),
    "SECONDS": times.part("clock", lambda fields: plain_decimal(fields.clock % 60)),
    "TIMEZONE": times.timezone,
    "TZ": lambda operand: literal(times.fields_of(operand).zone),
    AS_TAG: rdf_terms.as_tag,
    REFUSE: _refuse,
    VALUE_KEY: lambda operand: value_key(term_of(operand)),
    IS_VALUE_OF: lambda operand, datatype: is_value_of(term_of(operand), term_of(datatype)),
}


SAME_AS_BUILT_IN: dict[str, tuple[str, Sequence[int]]] = {
    "abs": ("ABS", [1]),
    "ceiling": ("CEIL", [1]),
    "floor": ("FLOOR", [1]),
    "round": ("ROUND", [1, 2]),
    "string": ("STR", [1]),
    "string-length": ("STRLEN", [1]),
    "substring": ("SUBSTR", [2, 3]),
    "upper-case": ("UCASE", [1]),
    "lower-case": ("LCASE", [1]),
    "starts-with": ("STRSTARTS", [2]),
    "ends-with": ("STRENDS", [2]),
    "contains": ("CONTAINS", [2]),
    "substring-before": ("STRBEFORE", [2]),
    "substring-after": ("STRAFTER", [2]),
    "encode-for-uri": ("ENCODE_FOR_URI", [1]),
    "matches": ("REGEX", [2, 3]),
    "replace": ("REPLACE", [3, 4]),
    "not": ("!", [1]),
    **{
        f"{part}-from-{kind}": (part.upper(), [1]) for part in ("year", "month", "day") for kind in ("dateTime", "date")
    },
    **{
        f"{part}-from-{kind}": (part.upper(), [1])
        for part in ("hours", "minutes", "seconds")
        for kind in ("dateTime", "time")
    },
    **{f"timezone-from-{kind}": ("TIMEZONE", [1]) for kind in ("dateTime", "date", "time")},
}
_OF_ONE_DOUBLE = ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan")


_JENA: dict[str, _Entry] = {
    "localname": (jena.local_name, [1]),
    "namespace": (jena.namespace, [1]),
    "strjoin": (jena.join, range(1, 1000)),
    "substr": (jena.substring, [2, 3]),
    "substring": (jena.substring, [2, 3]),
    "strlen": (BUILT_INS["STRLEN"], [1]),
    "sha1sum": (lambda operand: BUILT_INS["SHA1"](BUILT_INS["STR"](operand)), [1]),
    "langeq": (lambda operand, wanted: strings.language_matches(BUILT_INS["LANG"](operand), wanted), [2]),
    "min": (partial(jena.extreme, "<"), [2]),
    "max": (partial(jena.extreme, ">"), [2]),
    "evenInteger": (jena.is_even, [1]),
    "sqrt": (numbers.on_doubles(math.sqrt), [1]),
    "pi": (numbers.on_doubles(lambda: math.pi), [0]),
    "e": (numbers.on_doubles(lambda: math.e), [0]),
}
_LIBRARY: dict[Term, _Entry] = {
    **{name: entry for own, entry in _JENA.items() for name in in_jena(f"function#{own}")},
    **{datatype: (partial(cast, datatype), [1]) for datatype in CAST_TYPES},
    **{FN[name]: (BUILT_INS[built_in], arities) for name, (built_in, arities) in SAME_AS_BUILT_IN.items()},
    PYTHON_FUNCTIONS["REGEX"]: (strings.matches_in_python, [2, 3]),
    PYTHON_FUNCTIONS["REPLACE"]: (strings.replace_in_python, [3, 4]),
    FAIL: (_fail, [1]),
    SAME_VALUE: (_same_value, [2]),
    FN.boolean: (truth_of, [1]),
    FN.concat: (_concatenate, range(2, 1000)),
    FN["normalize-space"]: (strings.mapping(lambda text: re.sub("[ \t\r\n]+", " ", text).strip(" ")), [1]),
    FN["round-half-to-even"]: (numbers.rounding(round), [1, 2]),
    FN["years-from-duration"]: (times.duration_part(lambda months, _: months // 12), [1]),
    FN["months-from-duration"]: (times.duration_part(lambda months, _: months % 12), [1]),
    FN["days-from-duration"]: (times.duration_part(lambda _, seconds: seconds // DAY), [1]),
    FN["hours-from-duration"]: (times.duration_part(lambda _, seconds: seconds // 3600 % 24), [1]),
    FN["minutes-from-duration"]: (times.duration_part(lambda _, seconds: seconds // 60 % 60), [1]),
    FN["seconds-from-duration"]: (times.duration_part(lambda _, seconds: seconds % 60), [1]),
    **{MATH[name]: (numbers.on_doubles(getattr(math, name)), [1]) for name in _OF_ONE_DOUBLE},
    MATH.exp10: (numbers.on_doubles(partial(math.pow, 10)), [1]),
    MATH.pow: (numbers.on_doubles(math.pow), [2]),
    MATH.atan2: (numbers.on_doubles(math.atan2), [2]),
    MATH.pi: (numbers.on_doubles(lambda: math.pi), [0]),
}


def is_in_library(name: Term, arity: int) -> bool:
    """Whether a call of this function can be run. Only a call tells which of GeoSPARQL's are missing."""
    return arity in _LIBRARY.get(name, (None, ()))[1] or name == POSITION or name.startswith(f"<{GEOF.base}")


def named_function(name: Term, arity: int) -> Implementation:
    """Return the function with this IRI. For an unknown one, return a function that stops the run when called."""
    implementation, arities = _LIBRARY.get(name, (None, ()))
    if implementation and arity in arities:
        return implementation
    if name.startswith(f"<{GEOF.base}"):
        return partial(_geosparql, name)

    def refuse(*_: Operand) -> Operand:
        cause = f"with {arity} arguments, which it does not take" if implementation else "which is defined nowhere"
        raise QueryError(f"calls the function {name}, {cause}")

    return refuse


def _geosparql(name: Term, *operands: Operand) -> Term:
    """Have Oxigraph evaluate one call of a GeoSPARQL function. It gets the arguments as constants, and no graph."""
    from pyoxigraph import QuerySolutions, RdfFormat, Store, Variable, parse

    lines = "".join(f"{RDF.nil} {RDF.value} {term_of(operand)} .\n" for operand in operands)
    given = {Variable(f"a{n}"): quad.object for n, quad in enumerate(parse(lines, RdfFormat.N_TRIPLES, lenient=True))}
    query = f"SELECT {' '.join(map(str, given))} ({name}({', '.join(map(str, given))}) AS ?result) {{}}"
    try:
        solutions = Store().query(query, substitutions=given)
        assert isinstance(solutions, QuerySolutions)
        result = next(solutions)["result"]
    except (RuntimeError, SyntaxError):
        raise QueryError(f"calls the function {name}, which is defined nowhere") from None
    if result is None:
        raise ExpressionError
    return str(result)
