"""Lists SPARQL's functions as SQL. Each is given terms, none of them an error, and may write them many times.

A function that is not here makes its query an input that `shaclc facts` computes.
"""

import re
from collections.abc import Callable, Collection
from functools import partial
from typing import TypeAlias

from ...rdf.addresses import KEEP_RELATIVE
from ...rdf.terms import RDF, XSD, Term, is_literal, split_literal
from ...rdf.values import STRING_TYPES
from ...shapes.leaves import Pattern
from ...sparql.algebra import AS_TAG, Call, Expression, is_variable
from ...sparql.extensions import in_jena
from ...sparql.functions.casts import CAST_TYPES
from ...sparql.functions.library import FN, MATH, SAME_AS_BUILT_IN, is_in_library
from ...sparql.functions.strings import REPLACEMENT
from ...sparql.scope import is_named
from ...values.identity import IS_VALUE_OF, VALUE_KEY
from . import macros, patterns
from .casts import ERROR, cast, has_text, is_plain, is_value_of, quoted, when
from .exact import Family
from .term_columns import Sql, case, string

Writer: TypeAlias = Callable[..., Sql]

_STRING, _NUMBER = [Family.STRING], [Family.NUMBER]
_JENA = (
    "localname",
    "namespace",
    "strjoin",
    "strlen",
    "sha1sum",
    "langeq",
    "evenInteger",
    "sqrt",
    "pi",
    "e",
    "min",
    "max",
)
_OTHER_NAMES = {
    **{iri: "SUBSTR_FROM_ZERO" for name in ("substr", "substring") for iri in in_jena(f"function#{name}")},
    **{FN[name]: built_in for name, (built_in, _) in SAME_AS_BUILT_IN.items()},
    **{iri: name.upper() for name in _JENA for iri in in_jena(f"function#{name}")},
    **{
        FN[f"{part}-from-duration"]: f"DURATION_{part.upper()}"
        for part in ("years", "months", "days", "hours", "minutes", "seconds")
    },
    FN.boolean: "BOOLEAN",
    FN.concat: "CONCAT_TEXTS",
    FN["normalize-space"]: "NORMALIZE_SPACE",
    FN["round-half-to-even"]: "ROUND_TO_EVEN",
    MATH.sqrt: "SQRT",
    MATH.pi: "PI",
}


class Inexpressible(Exception):
    """Raised for an expression that SQL has no exact counterpart of."""


def name_of(call: Call) -> str:
    """Return the keyword of the call's function, or one made up for it. A cast keeps its IRI."""
    if is_named(call.function) and not is_in_library(call.function, len(call.arguments)):
        raise Inexpressible
    return _OTHER_NAMES.get(call.function, call.function)


def _is_integer(term: Sql) -> Sql:
    return f"xsd_is_number({term}) AND xsd_rank({term}) = 1"


def _tested(fact: Sql, condition: Sql = "TRUE") -> Sql:
    return when(condition, f"sparql_truth({fact})", error="1")


def _searching(function: str) -> Writer:
    return lambda a, b: _tested(f"{function}(rdf_lexical({a}), rdf_lexical({b}))", f"sparql_compatible({a}, {b})")


def _language_matches(tag: Sql, wanted: Sql) -> Sql:
    text, prefix = f"rdf_lexical({tag})", f"rdf_lexical({wanted})"
    # The Kelvin sign and a dotted I are the only other letters with a lower case in ASCII.
    in_range = f"starts_with(lower(replace({text}, 'İ', 'i̇')) || '-', lower({prefix}) || '-')"
    fact = f"if({prefix} = '*', {text} <> '', strlen({prefix}) = length({prefix}) AND {in_range})"
    return _tested(fact, is_plain(tag, wanted))


def _language(term: Sql) -> Sql:
    return quoted(f"regexp_extract(rdf_suffix({term}), '^@(.*?)(--|$)', 1)")


_TESTS: dict[str, Writer] = {
    "SAMETERM": lambda a, b: _tested(f"{a} = {b}"),
    "ISIRI": lambda t: _tested(f"rdf_is_iri({t})"),
    "ISBLANK": lambda t: _tested(f"starts_with({t}, '_')"),
    "ISLITERAL": lambda t: _tested(f"rdf_is_literal({t})"),
    "ISTRIPLE": lambda t: _tested(f"starts_with({t}, '<<')"),
    "ISNUMERIC": lambda t: _tested(f"xsd_is_number({t})"),
    "HASLANG": lambda t: _tested(f"rdf_has_language({t})"),
    "HASLANGDIR": lambda t: _tested(f"rdf_has_language({t}) AND contains(rdf_suffix({t}), '--')"),
    "STRSTARTS": _searching("starts_with"),
    "STRENDS": _searching("ends_with"),
    "CONTAINS": _searching("contains"),
    "LANGMATCHES": _language_matches,
    "LANGEQ": lambda t, wanted: when(f"rdf_is_literal({t})", _language_matches(f"({_language(t)})", wanted), "1"),
    "EVENINTEGER": lambda t: _tested(f"""regexp_matches({t}, '[02468]"')""", _is_integer(t)),
}


def test_for(call: Call) -> Writer | None:
    """Return what writes the truth of a call, or None if its function gives no boolean."""
    if (name := name_of(call)) == "REGEX":
        if not (pattern := _pattern(*call.arguments[1:])):
            return lambda *_: "1"
        if not (matcher := patterns.search(pattern)):
            raise Inexpressible
        return lambda t, *_: _tested(matcher.sql(f"rdf_lexical({t})"), f"rdf_is_text({t})")
    if name == IS_VALUE_OF:
        return lambda t, _: _tested(is_value_of(t, _constant(call.arguments[1])))
    return _TESTS.get(name)


def function_for(call: Call) -> tuple[Writer, Collection[Family] | None]:
    """Return what writes the value of a call, and the families that it can belong to, or None if that may be any."""
    if (name := name_of(call)) in CAST_TYPES:
        family = _NUMBER if name in macros.NUMBER_TYPES else _STRING if name in STRING_TYPES else None
        return partial(cast, name), family
    if name == "REPLACE":
        return _replacing(*call.arguments[1:]), _STRING
    if name == "IRI":
        keeps_relative = len(call.arguments) == 1 or KEEP_RELATIVE in _constant(call.arguments[1])
        return partial(_iri, keeps_relative), ()
    for table, families in ((_STRINGS, _STRING), (_NUMBERS, _NUMBER), (_OTHERS, None)):
        if name in table:
            return table[name], families
    raise Inexpressible


def _constant(expression: Expression) -> Term:
    if not isinstance(expression, str) or is_variable(expression):
        raise Inexpressible
    return expression


def _plain_text(expression: Expression) -> str | None:
    """Return the text of a constant, or None if it is no string."""
    term = _constant(expression)
    return split_literal(term).lexical if is_literal(term) and term.endswith('"') else None


def _pattern(regex: Expression, flags: Expression = '""') -> Pattern | None:
    """Return the pattern of a call, or None if that is an error."""
    text, letters = _plain_text(regex), _plain_text(flags)
    if text is None or letters is None or not patterns.is_well_formed(pattern := Pattern(text, letters)):
        return None
    return pattern


def _replacing(regex: Expression, replacement: Expression, flags: Expression = '""') -> Writer:
    pattern, template = _pattern(regex, flags), _plain_text(replacement)
    if not pattern or template is None or not ("q" in pattern.flags or re.fullmatch(REPLACEMENT, template)):
        return lambda *_: ERROR
    if not (matcher := patterns.substitution(pattern, template)):
        raise Inexpressible
    return lambda t, *_: _mapping(matcher.sql)(t)


def _mapping(change: Writer) -> Writer:
    """Return a function that changes the text and keeps the language."""
    return lambda t: when(f"rdf_is_text({t})", f"rdf_string({change(f'rdf_lexical({t})')}) || rdf_suffix({t})")


def _beside(is_after: bool, a: Sql, b: Sql) -> Sql:
    """Write STRBEFORE or STRAFTER."""
    text, part = f"rdf_lexical({a})", f"rdf_lexical({b})"
    place = f"strpos({text}, {part})"
    kept = f"substr({text}, {place} + length({part}))" if is_after else f"left({text}, {place} - 1)"
    found = case((f"contains({text}, {part})", f"rdf_string({kept}) || rdf_suffix({a})"), otherwise="""'""'""")
    return when(f"sparql_compatible({a}, {b})", found)


def _substring(term: Sql, start: Sql, length: Sql | None = None) -> Sql:
    first = f"sparql_position({start})"
    stop = f"{first} + sparql_position({length})" if length else "'inf'::DOUBLE"
    are_numbers = " AND ".join(f"xsd_is_number({each})" for each in (start, length) if each)
    return when(f"rdf_is_text({term}) AND {are_numbers}", f"sparql_substring({term}, {first}, {stop})")


def _substring_from_zero(term: Sql, start: Sql, end: Sql | None = None) -> Sql:
    """Write Jena's substring, for which a position outside the text is an error."""
    size, low = f"length(rdf_lexical({term}))", f"xsd_floating({start}, 4)"
    high = f"xsd_floating({end}, 4)" if end else size
    are_integers = " AND ".join(_is_integer(each) for each in (start, end) if each)
    fits = f"rdf_is_text({term}) AND {are_integers} AND {low} BETWEEN 0 AND {high} AND {high} <= {size}"
    return when(fits, f"rdf_string(rdf_lexical({term})[({low})::BIGINT + 1:({high})::BIGINT])")


def _digest(algorithm: str) -> Writer:
    return lambda t: when(is_plain(t), quoted(f"{algorithm}(rdf_lexical({t}))"))


def _texts(*terms: Sql) -> Sql:
    texts = " || ".join(f"sparql_cast_text({each})" for each in terms)
    return when(" AND ".join(map(has_text, terms)), f"rdf_string({texts})")


def _split_iri(is_namespace: bool, term: Sql) -> Sql:
    """Write Jena's namespace or local name. An IRI with an escape, or one for mail, has rules of its own."""
    name = macros.lexical_space(XSD.NCName)
    found = f"regexp_extract({term}[3:], {string(f'({name})>$')}, 1)"
    text = f"{term}[2:-2 - length({found})]" if is_namespace else found
    is_special = f"regexp_matches({term}, '^<mailto:|%[^/#]*$')"
    return when(f"rdf_is_iri({term})", f"CASE WHEN NOT {is_special} THEN rdf_string({text}) END")


_STRINGS: dict[str, Writer] = {
    "STR": lambda t: case(
        (f"rdf_is_literal({t})", f"""regexp_extract({t}, '".*"')"""),
        (f"rdf_is_iri({t})", f"rdf_string({t}[2:-2])"),
        otherwise=ERROR,
    ),
    "LANG": lambda t: when(f"rdf_is_literal({t})", _language(t)),
    "LANGDIR": lambda t: when(f"rdf_is_literal({t})", quoted(f"regexp_extract(rdf_suffix({t}), '^@.*?--(.*)', 1)")),
    "SUBSTR": _substring,
    "SUBSTR_FROM_ZERO": _substring_from_zero,
    "UCASE": _mapping("rdf_upper({})".format),
    "LCASE": _mapping("rdf_lower({})".format),
    "NORMALIZE_SPACE": _mapping("sparql_collapsed({})".format),
    "STRBEFORE": partial(_beside, False),
    "STRAFTER": partial(_beside, True),
    "ENCODE_FOR_URI": lambda t: when(f"rdf_is_text({t})", quoted(f"url_encode(rdf_lexical({t}))")),
    **{name.upper(): _digest(name) for name in ("md5", "sha1", "sha256")},
    "SHA1SUM": lambda t: when(has_text(t), quoted(f"sha1(rdf_text({t}))")),
    "STRUUID": lambda: f"({quoted('uuid()')})",
    "TZ": lambda t: when(f"xsd_is_moment({t})", quoted(rf"""regexp_extract({t}, '(Z|[+-]\d\d:\d\d)"', 1)""")),
    "CONCAT_TEXTS": _texts,
    "STRJOIN": lambda first, *terms: when(
        has_text(first), f"sparql_joined([{', '.join(terms)}]::VARCHAR[], rdf_text({first}))"
    ),
    "LOCALNAME": partial(_split_iri, False),
    "NAMESPACE": partial(_split_iri, True),
}


def on_number(name: str, term: Sql, places: Sql | None = None) -> Sql:
    """Write ABS or a rounding. It takes a quotient as it is."""
    is_number = f"xsd_is_number(xsd_rounded({term}))"
    if name == "ABS":
        return when(is_number, f"xsd_signed('abs', {term})")
    way = {"ROUND": "up", "ROUND_TO_EVEN": "even"}.get(name, name.lower())
    if places is None:
        return when(is_number, f"xsd_round({term}, '{way}')")
    rounded = f"xsd_round_to({term}, try_cast(xsd_text({places}) AS DOUBLE), '{way}')"
    return when(f"{is_number} AND {_is_integer(places)}", rounded)


def extreme(sign: int, left: Sql, right: Sql) -> Sql:
    """Write Jena's min (-1) or max (1), which keep a quotient, and give the left one of two equal numbers."""
    are_numbers = " AND ".join(f"xsd_is_number(xsd_rounded({each}))" for each in (left, right))
    return when(are_numbers, f"[{left}, {right}][1 + (xsd_quotient_order({right}, {left}) = {sign})::INT]")


def _field(kinds: str, amount: Sql, datatype: str = "integer") -> Writer:
    """Return a function that picks from the fields `f` of a moment whose kind matches."""
    return lambda t: when(
        f"xsd_is_moment({t}) AND regexp_matches(xsd_type({t}), '{kinds}')",
        f"xsd_literal(([xsd_fields(xsd_moment({t}).ticks)]).apply(lambda f: {amount})[1], '{datatype}')",
    )


def _duration_part(amount: Sql, below: Sql = "1", rank: int = 1) -> Writer:
    """Return a function that picks from a duration `d`. SQL's division and remainder keep its sign."""
    return lambda t: when(
        f"xsd_is_duration({t})",
        f"xsd_exact_term(([xsd_duration({t})]).apply(lambda d: {amount})[1]::HUGEINT, {below}::HUGEINT, {rank})",
    )


def _square_root(term: Sql) -> Sql:
    amount = f"xsd_floating({term}, 4)"
    return when(f"xsd_is_number({term}) AND NOT {amount} < 0", f"xsd_floating_term(try(sqrt({amount})), 4)")


_NUMBERS: dict[str, Writer] = {
    "STRLEN": lambda t: when(f"rdf_is_text({t})", f"xsd_literal(length(rdf_lexical({t})), 'integer')"),
    "YEAR": _field("date|Year", "f.year"),
    "MONTH": _field("date|Month", "f.month"),
    "DAY": _field("date|Day", "f.day"),
    "HOURS": _field("ime", "f.clock // xsd_second() // 3600"),
    "MINUTES": _field("ime", "f.clock // xsd_second() // 60 % 60"),
    "SECONDS": _field("ime", "xsd_seconds_text(f.clock % (60 * xsd_second()))", "decimal"),
    "DURATION_YEARS": _duration_part("d.months // 12"),
    "DURATION_MONTHS": _duration_part("d.months % 12"),
    "DURATION_DAYS": _duration_part("d.ticks // xsd_day()"),
    "DURATION_HOURS": _duration_part("d.ticks // xsd_second() // 3600 % 24"),
    "DURATION_MINUTES": _duration_part("d.ticks // xsd_second() // 60 % 60"),
    "DURATION_SECONDS": _duration_part("d.ticks % (60 * xsd_second())", "xsd_second()", 2),
    "RAND": lambda: "xsd_literal(upper(random()::VARCHAR), 'double')",
    "SQRT": _square_root,
    "PI": lambda: "xsd_literal(pi(), 'double')",
    "E": lambda: "xsd_literal(exp(1), 'double')",
}


def _iri(keeps_relative: bool, term: Sql, base: Sql | None = None) -> Sql:
    """Write IRI. Against a base, only a reference without dots, a query or a leading slash is resolved."""
    text = f"rdf_lexical({term})"
    if not keeps_relative:
        folder = f"regexp_extract(rdf_text({base}), '^[^/?#]*//[^/?#]*(/[^?#]*)?/')"
        has_dots = rf"regexp_matches({folder} || {text}, '/\.\.?([/?#]|$)')"
        text = case(
            (f"regexp_matches({text}, '^[A-Za-z][A-Za-z0-9+.-]*:')", text),
            (f"regexp_matches({text}, '^(#|$)')", f"split_part(rdf_text({base}), '#', 1) || {text}"),
            (f"regexp_matches({text}, '^[^/?:][^:]*$') AND NOT {has_dots}", f"nullif({folder}, '') || {text}"),
        )
    return case((f"rdf_is_iri({term})", term), (is_plain(term), f"sparql_iri({text})"), otherwise=ERROR)


def _typed(text: Sql, datatype: Sql) -> Sql:
    is_datatype = f"rdf_is_iri({datatype}) AND {datatype} NOT IN ('{RDF.langString}', '{RDF.dirLangString}')"
    return when(
        f"{is_plain(text)} AND {is_datatype}", f"{text} || if({datatype} = '{XSD.string}', '', '^^' || {datatype})"
    )


def _tagged(text: Sql, tag: Sql, direction: Sql | None = None) -> Sql:
    fits = f"""{is_plain(text)} AND regexp_full_match({tag}, '"{macros.lexical_space(XSD.language)}"')"""
    term = f"{text} || '@' || lower(xsd_text({tag}))"
    if direction:
        return when(f"""{fits} AND {direction} IN ('"ltr"', '"rtl"')""", f"{term} || '--' || xsd_text({direction})")
    return when(fits, term)


def _component(place: int) -> Writer:
    return lambda t: rf"regexp_extract({t}, '^<<\( ([^ ]+) ([^ ]+) (.*) \)>>$', {place})"


def _timezone(term: Sql) -> Sql:
    zone = rf"""regexp_extract({term}, '(Z|[+-]\d\d:\d\d)"', 1)"""
    ticks = f"xsd_zone_seconds({zone}) * xsd_second()"
    return when(f"xsd_is_moment({term}) AND {zone} <> ''", f"xsd_duration_term(0, {ticks}, 'dayTimeDuration')")


_OTHERS: dict[str, Writer] = {
    "DATATYPE": lambda t: when(f"rdf_is_literal({t})", f"rdf_datatype({t})"),
    "STRDT": _typed,
    "STRLANG": _tagged,
    "STRLANGDIR": _tagged,
    "TRIPLE": lambda s, p, o: when(
        f"(rdf_is_iri({s}) OR starts_with({s}, '_')) AND rdf_is_iri({p})",
        f"concat_ws(' ', '<<(', {s}, {p}, {o}, ')>>')",
    ),
    **{name: _component(place) for place, name in enumerate(("SUBJECT", "PREDICATE", "OBJECT"), 1)},
    "UUID": lambda: "('<urn:uuid:' || uuid() || '>')",
    "BNODE": lambda: "('_:q' || md5(uuid()::VARCHAR))",
    "NOW": lambda: "getvariable('now')",
    "TIMEZONE": _timezone,
    AS_TAG: lambda t: case((is_plain(t), f"rdf_string(rdf_lower(rdf_lexical({t})))"), otherwise=t),
    VALUE_KEY: "xsd_value_key({})".format,
}
