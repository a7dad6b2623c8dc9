"""Writes SPARQL expressions as DuckDB SQL that gives the value of `sparql.functions` where certain, and else NULL.

An error is left to Python too. SQL's AND, OR and NOT then need no care: what they make of NULL holds for any value.
"""

from collections.abc import Callable

from ...rdf.terms import FALSE, RDF, TRUE, XSD, is_literal, split_literal
from ...rdf.values import value_of
from ...shapes.leaves import Datatype, LanguageIn, Order, Pattern
from ...sparql.algebra import AS_TAG, UNBOUND, Aggregate, Call, Expression, is_variable
from ...sparql.scope import is_movable, walk
from ...support.errors import ShaclcError
from . import quick
from .quick import ordered
from .term_columns import Column, Constant, Sql, string, tagged

_ABSTAIN = "NULL"
_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}
_SEARCHES = {"CONTAINS": "contains", "STRSTARTS": "starts_with", "STRENDS": "ends_with"}
_DATE_PARTS = {"YEAR": (2, 4), "MONTH": (7, 2), "DAY": (10, 2)}  # where each stands in a term, and how long it is
_KINDS = {"ISIRI": "^<[^<]", "ISBLANK": "^_", "ISLITERAL": '^"'}
_BIGINT_DIGITS, _HUGEINT_DIGITS = 18, 38
_MOST_PARTS = 300  # of an expression; DuckDB takes seconds to plan a larger one, and cannot be stopped meanwhile
_INTEGER_SUFFIX = f'"^^{XSD.integer}'


def truth(expression: Expression) -> Sql:
    """Write the SQL for the expression's effective boolean value."""
    return f"CAST({_boolean(expression) if _suits_sql(expression) else _ABSTAIN} AS BOOLEAN)"


def term(expression: Expression) -> Sql:
    """Write the SQL for the expression's value, as a term in N-Triples form."""
    return f"CAST({_term(expression) if _suits_sql(expression) else _ABSTAIN} AS VARCHAR)"


def aggregate(call: Aggregate) -> Sql:
    """Write the SQL for an aggregate's value as a term, or return "" if it would be NULL for every group."""
    argument, distinct = call.argument, "DISTINCT " if call.distinct else ""
    if argument is None:
        return _integer_term("count(*)")
    if not (column := _column(argument)):
        return ""
    if call.function == "COUNT":
        return _integer_term(f"count({distinct}{_term(argument)})")
    if call.function not in ("SUM", "MIN", "MAX"):
        return ""
    # Canonical integers only: MIN gives the term as it is written, and DISTINCT tells 1 from 01.
    amount = _when(f"{_integer_term(_integer(argument))} = {column.sql}", _integer(argument))
    return _when(f"count({amount}) = count(*)", _integer_term(f"{call.function}({distinct}{amount})"))


def _suits_sql(expression: Expression) -> bool:
    return is_movable(expression) and sum(1 for _ in walk(expression)) <= _MOST_PARTS


def _boolean(expression: Expression) -> Sql:
    match expression:
        case Call("&&" | "||" as operator, operands) if operands:
            return _connective(operator, operands)
        case Call("!", (operand,)):
            return _apply("(NOT {})", _boolean(operand))
        case Call("BOUND", (str(name),)):
            return f"({name[1:]} <> '')" if is_variable(name) else str(name != UNBOUND).upper()
        case Call("SAMETERM", (left, right)):
            return _apply("({} = {})", _term(left), _term(right))
        case Call("=", (left, right)):
            return _equal(left, right)
        case Call("!=", (left, right)):
            return _apply("(NOT {})", _equal(left, right))
        case Call("IN", (left, *members)) if 0 < len(members) <= 100:
            return f"({' OR '.join(_equal(left, member) for member in members)})"
        case Call(symbol, (left, right)) if symbol in _OPPOSITES:
            return _compared(left, symbol, right)
        case Call(name, (operand,)) if name in _KINDS:
            return _apply(f"regexp_matches({{}}, {string(_KINDS[name])})", _term(operand))
        case Call(name, (text, part)) if name in _SEARCHES:
            return _apply(f"{_SEARCHES[name]}({{}}, {{}})", _text(text), _string(part))
        case Call("REGEX", (text, str(pattern), *flags)):
            return _matches(text, pattern, *flags)
        case Call("LANGMATCHES", (Call("LANG", (operand,)), str(wanted))) if column := _column(operand):
            if _is_string(wanted) and wanted != '""':
                test = quick.verdict(LanguageIn((split_literal(wanted).lexical,)), column.sql)
                return _when(f"{column.starts_with(chr(34))} AND NOT {column.contains('--')}", test)
        case str() if expression in (TRUE, FALSE):
            return str(expression == TRUE).upper()
        case str() if column := _column(expression):
            return f"CASE {column.sql} WHEN {string(TRUE)} THEN TRUE WHEN {string(FALSE)} THEN FALSE END"
    return _ABSTAIN


def _connective(operator: str, operands: tuple[Expression, ...]) -> Sql:
    parts = list(map(_boolean, operands))
    return _ABSTAIN if set(parts) == {_ABSTAIN} else f"({(' AND ' if operator == '&&' else ' OR ').join(parts)})"


def _equal(left: Expression, right: Expression) -> Sql:
    one, other = _operand(left), _operand(right)
    if one and other:
        # Only a typed literal can equal another term than itself, or a triple term that holds one.
        untyped = (f"NOT ({side.contains('^^<')})" for side in (one, other))
        resource = (f"regexp_matches({side.sql}, '^(<[^<]|_)')" for side in (one, other))
        by_text = _when(
            f"({' AND '.join(untyped)}) OR {' OR '.join(resource)}", _apply("({} = {})", _term(left), _term(right))
        )
        return _first(by_text, _apply("({} = {})", _integer(left), _integer(right)))
    by_value = (_apply("({} = {})", view(left), view(right)) for view in (_integer, _string, _datatype_or_iri))
    return _first(*by_value)


def _compared(left: Expression, symbol: str, right: Expression) -> Sql:
    answers = [_apply(f"({{}} {symbol} {{}})", view(left), view(right)) for view in (_integer, _string)]
    one, other = _operand(left), _operand(right)
    if isinstance(one, Constant) and isinstance(other, Column):
        return _compared(right, symbol.translate(str.maketrans("<>", "><")), left)
    if isinstance(one, Column) and other and (isinstance(other, Column) or value_of(other.term) is not None):
        # The order of SHACL Core does not tell false from an error, so ask for the opposite too.
        holds, fails = (ordered(one, Order(each), other) for each in (symbol, _OPPOSITES[symbol]))
        answers.append(f"CASE WHEN {holds} THEN TRUE WHEN {fails} THEN FALSE END")
    return _first(*answers)


def _matches(text: Expression, pattern: str, flags: Expression = '""') -> Sql:
    is_str = isinstance(text, Call) and text.function == "STR"
    column = _column(text.arguments[0] if isinstance(text, Call) and is_str else text)
    if not column or not isinstance(flags, str) or not _is_string(pattern) or not _is_string(flags):
        return _ABSTAIN
    try:
        test = quick.verdict(Pattern(split_literal(pattern).lexical, split_literal(flags).lexical), column.sql)
    except ShaclcError:
        return _ABSTAIN
    return _when(column.matches('^(?:"|<[^<])') if is_str else _is_text(column), test)


def _integer(expression: Expression) -> Sql:
    """Write the value of an xsd:integer expression as a BIGINT or wider.

    An operation that could overflow is left to Python, as catching that with TRY is very slow.
    """
    match expression:
        case Call("+" | "-" | "*" as operator, (left, right)):
            if (digits := _most_digits(expression)) <= _HUGEINT_DIGITS:
                first = "CAST({} AS HUGEINT)" if digits > _BIGINT_DIGITS else "{}"
                return _apply(f"({first} {operator} {{}})", _integer(left), _integer(right))
        case Call("-" | "ABS" as operator, (operand,)):
            return _apply(f"({operator}({{}}))", _integer(operand))
        case Call("STRLEN", (text,)):
            return _apply("length({})", _text(text))
        case Call(name, (operand,)) if name in _DATE_PARTS and (column := _column(operand)):
            valid = " OR ".join(f"({quick.verdict(Datatype(kind), column.sql)})" for kind in (XSD.date, XSD.dateTime))
            plain = f"{column.sql}[6] = '-' AND {column.sql}[2] <> '-' AND NOT {column.contains('T24')}"
            start, length = _DATE_PARTS[name]
            return _when(f"{plain} AND ({valid})", f"TRY_CAST(substr({column.sql}, {start}, {length}) AS BIGINT)")
        case str() if side := _operand(expression):
            if isinstance(side, Column) or side.term.endswith(_INTEGER_SUFFIX):
                small = f"""{tagged(side, XSD.integer)} AND {side.matches('^"[+-]?[0-9]{1,18}"')}"""
                return _when(small, f"TRY_CAST({side.numeral()} AS BIGINT)")
    return _ABSTAIN


def _most_digits(expression: Expression) -> int:
    match expression:
        case Call("*", operands):
            return sum(map(_most_digits, operands))
        case Call("+" | "-" | "ABS", operands):
            return max(map(_most_digits, operands)) + len(operands) - 1
        case Call():
            return 10  # a length, or a part of a date
        case str() if expression.endswith(_INTEGER_SUFFIX):
            return len(expression) - len(_INTEGER_SUFFIX) - 1
    return _BIGINT_DIGITS


def _string(expression: Expression) -> Sql:
    """Write the text of an expression whose value is a string without a language."""
    match expression:
        case Call("STR", (operand,)) if column := _column(operand):
            as_iri = f"WHEN {column.matches('^<[^<]')} THEN ({column.sql})[2:-2]"
            return f"CASE WHEN {column.starts_with(chr(34))} THEN {column.lexical()} {as_iri} END"
        case Call("LANG", (operand,)) if column := _column(operand):
            tag = f"""regexp_extract({column.sql}, '"@([a-z0-9]+(?:-[a-z0-9]+)*)(?:--[a-z]+)?$', 1)"""
            return _when(column.starts_with('"'), tag)
        case Call(function, (str(constant),)) if function == AS_TAG and _is_string(constant):
            return string(split_literal(constant).lexical.lower())
        case Call("CONCAT", parts) if parts:
            return _apply(f"({' || '.join('{}' for _ in parts)})", *map(_string, parts))
        case str() if _is_string(expression):
            return string(split_literal(expression).lexical)
        case str() if column := _column(expression):
            return _when(column.ends_with('"'), column.lexical())
    return _ABSTAIN


def _text(expression: Expression) -> Sql:
    """Write the text of an expression whose value is a string, with or without a language."""
    column = _column(expression)
    return _when(_is_text(column), column.lexical()) if column else _string(expression)


def _datatype_or_iri(expression: Expression) -> Sql:
    match expression:
        case Call("DATATYPE", (operand,)) if column := _column(operand):
            typed = f"""WHEN {column.ends_with(">")} THEN regexp_extract({column.sql}, '<[^<>]*>$')"""
            language = f"WHEN NOT {column.contains('--')} THEN {string(RDF.langString)}"
            plain = f"WHEN {column.ends_with(chr(34))} THEN {string(XSD.string)}"
            return _when(column.starts_with('"'), f"CASE {plain} {typed} {language} END")
        case str() if side := _operand(expression):
            return _when(side.matches("^<[^<]"), side.sql)
    return _ABSTAIN


def _term(expression: Expression) -> Sql:
    match expression:
        case str():
            if is_variable(expression):
                return f"NULLIF({expression[1:]}, '')"
            return _ABSTAIN if expression == UNBOUND else string(expression)
        case Call("IF", (condition, then, otherwise)):
            if (choice := _boolean(condition)) == _ABSTAIN:
                return _ABSTAIN
            return f"CASE {choice} WHEN TRUE THEN {_term(then)} WHEN FALSE THEN {_term(otherwise)} END"
        case Call("COALESCE", (first, *others)):
            if column := _column(first):
                return (
                    f"CASE WHEN {column.sql} = '' THEN {_term(Call('COALESCE', tuple(others)))} ELSE {column.sql} END"
                )
            return _term(first)
    views: list[tuple[Callable[[Expression], Sql], Callable[[Sql], Sql]]] = [
        (_integer, _integer_term),
        (_string, _string_term),
        (_datatype_or_iri, str),
        (_boolean, _boolean_term),
    ]
    return next((write(value) for view, write in views if (value := view(expression)) != _ABSTAIN), _ABSTAIN)


def _integer_term(amount: Sql) -> Sql:
    return f"""('"' || CAST({amount} AS VARCHAR) || {string(_INTEGER_SUFFIX)})"""


def _string_term(text: Sql) -> Sql:
    """Turn a text into a plain literal, or into NULL if it is empty or would need escapes."""
    return (
        f"""('"' || NULLIF(regexp_extract({text}, '^[^"\\\\\\x00-\\x1f\\x7f\\x{{fffe}}\\x{{ffff}}]+$'), '') || '"')"""
    )


def _boolean_term(condition: Sql) -> Sql:
    return f"CASE {condition} WHEN TRUE THEN {string(TRUE)} WHEN FALSE THEN {string(FALSE)} END"


def _column(expression: Expression) -> Column | None:
    return Column(expression[1:]) if isinstance(expression, str) and is_variable(expression) else None


def _operand(expression: Expression) -> Column | Constant | None:
    return _column(expression) or (Constant(expression) if isinstance(expression, str) and expression else None)


def _is_string(term: str) -> bool:
    return is_literal(term) and term.endswith('"')


def _is_text(column: Column) -> Sql:
    return f"""({column.starts_with('"')} AND NOT {column.ends_with(">")})"""


def _apply(template: str, *operands: Sql) -> Sql:
    return _ABSTAIN if _ABSTAIN in operands else template.format(*operands)


def _when(condition: Sql, value: Sql) -> Sql:
    return _ABSTAIN if value == _ABSTAIN or condition == "FALSE" else f"CASE WHEN {condition} THEN {value} END"


def _first(*answers: Sql) -> Sql:
    kept = [answer for answer in answers if answer != _ABSTAIN] or [_ABSTAIN]
    return kept[0] if len(kept) == 1 else f"coalesce({', '.join(kept)})"
