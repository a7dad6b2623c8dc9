"""Writes the casts to XSD types as SQL, and the small tests on operands that they share with `functions`."""

from ...rdf.terms import XSD, Term, local_name
from ...rdf.values import DURATION_TYPES, INTEGER_RANGES, STRING_TYPES
from . import macros
from .term_columns import Sql, case, string

ERROR = "''"


def when(condition: Sql, result: Sql, error: Sql = ERROR) -> Sql:
    """Write the result, which is an error unless the condition holds."""
    return case((condition, result), otherwise=error)


def is_plain(*terms: Sql) -> Sql:
    return " AND ".join(f"""ends_with({term}, '"')""" for term in terms)


def has_text(term: Sql) -> Sql:
    return f"(rdf_is_literal({term}) OR rdf_is_iri({term}))"


def quoted(text: Sql) -> Sql:
    """Write the string with a text that needs no escapes."""
    return f"""'"' || {text} || '"'"""


def is_value_of(term: Sql, datatype: Term) -> Sql:
    """Test whether a derived datatype, such as xsd:byte, has the term's value."""
    if datatype == XSD.dateTimeStamp:
        return rf"""xsd_is_moment({term}) AND regexp_matches({term}, 'T.*(Z|[+-]\d\d:\d\d)"')"""
    if datatype in INTEGER_RANGES:
        return (
            f"xsd_is_number({term}) AND xsd_rank({term}) <= 2 AND {_fits(f'xsd_canonical(xsd_text({term}))', datatype)}"
        )
    return f"xsd_is_string({term}) AND {_fits(f'rdf_lexical({term})', datatype)}"


def _fits(text: Sql, datatype: Term) -> Sql:
    if datatype in (XSD.string, XSD.anyURI):
        return "TRUE"
    return f"regexp_full_match({text}, {string(macros.lexical_space(datatype))})"


def _parsed(text: Sql, datatype: Term) -> Sql:
    """Read the text as a literal of the datatype, after XSD's rules on white space."""
    if datatype == XSD.string:
        return f"rdf_string({text})"
    if datatype == XSD.normalizedString:
        text = rf"regexp_replace({text}, '[\t\n\r]', ' ', 'g')"
    else:
        text = f"sparql_collapsed({text})"
    content = "rdf_string(spelled)" if datatype in (*STRING_TYPES, XSD.anyURI) else quoted("spelled")
    term = when(f"spelled IS NULL OR {_fits('spelled', datatype)}", f"{content} || '^^{datatype}'")
    return f"invoke(lambda spelled: {term}, {text})"


def cast(datatype: Term, term: Sql) -> Sql:
    """Convert the term to the datatype, or give an error."""
    if datatype in STRING_TYPES:
        return when(has_text(term), _parsed(f"sparql_cast_text({term})", datatype))
    if datatype == XSD.anyURI:
        is_read = f"rdf_is_iri({term}) OR xsd_type({term}) = 'anyURI'"
        return case(
            (is_read, f"rdf_string(rdf_text({term})) || '^^{datatype}'"),
            (_has_string_type(term), _parsed(f"rdf_lexical({term})", datatype)),
            otherwise=ERROR,
        )
    # A string is read as the datatype first, and then converted as any literal of that is.
    source = case((_has_string_type(term), _parsed(f"rdf_lexical({term})", datatype)), otherwise=term)
    return f"invoke(lambda source: {_converted('source', datatype, f'rdf_lexical({term})')}, {source})"


def _has_string_type(term: Sql) -> Sql:
    return f"{is_plain(term)} OR xsd_type({term}) IN {tuple(map(local_name, STRING_TYPES))}"


def _converted(term: Sql, datatype: Term, written: Sql) -> Sql:
    """Cast a term that is no string. `written` is its text before any white space was dropped."""
    name, is_number, is_boolean = local_name(datatype), f"xsd_is_number({term})", f"xsd_is_boolean({term})"
    bit = f"({term}[2] IN ('t', '1'))::INT"
    if datatype == XSD.boolean:
        return when(f"{is_number} OR {is_boolean}", f"sparql_boolean(sparql_effective({term}))")
    if datatype in (XSD.float, XSD.double):
        rank = 3 if datatype == XSD.float else 4
        amount = case((is_boolean, bit), otherwise=f"xsd_floating({term}, greatest(xsd_rank({term}), {rank}))")
        return when(f"{is_number} OR {is_boolean}", f"xsd_floating_term({amount}, {rank})")
    if datatype in macros.NUMBER_TYPES:
        is_finite = f"{is_boolean} OR {is_number} AND xsd_is_finite({term})"
        numeral = case((is_boolean, f"{bit}::VARCHAR"), otherwise=f"xsd_numeral({term})")
        if datatype != XSD.decimal:
            return when(is_finite, _parsed(f"xsd_canonical(split_part({numeral}, '.', 1))", datatype))
        computed = rf"xsd_literal(regexp_replace({numeral}, '^(-?\d+)$', '\1.0'), 'decimal')"
        as_written = f"{is_number} AND xsd_rank({term}) <= 2", f"rdf_string({written}) || '^^{datatype}'"
        return case(as_written, (is_finite, computed), otherwise=ERROR)
    if datatype in DURATION_TYPES:
        months = "0" if datatype == XSD.dayTimeDuration else "d.months"
        ticks = "0::HUGEINT" if datatype == XSD.yearMonthDuration else "d.ticks"
        converted = f"invoke(lambda d: xsd_duration_term({months}, {ticks}, '{name}'), xsd_duration({term}))"
        return when(f"xsd_is_duration({term})", converted)
    if datatype in macros.MOMENT_TYPES:
        kind = name.removesuffix("Stamp")
        sources = {kind, "dateTime", "dateTimeStamp", *(["date"] if kind != "time" else [])}
        text = f"invoke(lambda m: xsd_moment_text(m.ticks, m.zone, '{kind}'), xsd_moment({term}))"
        return when(f"xsd_is_moment({term}) AND xsd_type({term}) IN {tuple(sorted(sources))}", _parsed(text, datatype))
    text = f"replace(xsd_text({term}), ' ', '')"
    recoded = f"hex(from_base64({text}))" if datatype == XSD.hexBinary else f"to_base64(unhex({text}))"
    same = case((f"xsd_type({term}) = '{name}'", term), otherwise=f"xsd_literal(try({recoded}), '{name}')")
    return when(f"xsd_is_binary({term})", same)
