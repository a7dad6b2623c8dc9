"""Holds the DuckDB macros by which an emitted script tests and computes terms, and picks those that a script calls.

Most are in the SQL files beside this one. Those that restate a table of `rdf.values` are written here.

A macro repeats an argument's SQL at each use, so `([x]).apply(lambda v: ...)[1]` stands for "let v = x". DuckDB plans
the body of a lambda twice for each lambda around it. Long calculations are therefore chains of steps, and not nests.
"""

import re
import sys
from collections.abc import Callable, Iterable
from functools import cache
from importlib.resources import files

from ....rdf.terms import XSD, Term, local_name
from ....rdf.values import DURATION_TYPES, INTEGER_RANGES, LEXICAL_SPACES, MOMENT_FORMS, STRING_TYPES
from ....support.graphs import components
from ..term_columns import Sql, string

NUMBER_TYPES = (*INTEGER_RANGES, XSD.decimal, XSD.float, XSD.double)
MOMENT_TYPES = (*MOMENT_FORMS, XSD.dateTimeStamp)

_FILES = ("terms.sql", "numbers.sql", "times.sql", "sparql.sql", "reading.sql")
_CALL = re.compile(r"\b(?:rdf|xsd|sparql)_\w+(?=\()")
_XSD_TAG = rf'"\^\^<{re.escape(XSD.base)}'


def definitions(sql: str) -> list[str]:
    """List the statements that define the macros which the SQL calls, each after those that it calls."""

    def called(text: str) -> list[str]:
        return [name for name in dict.fromkeys(_CALL.findall(text)) if name in _WRITERS or name in _from_files()]

    ordered = components(called(sql), lambda name: called(_definition(name)))
    return [_definition(name).replace("CREATE MACRO", "CREATE OR REPLACE MACRO") for [name] in ordered]


def _definition(name: str) -> str:
    if name not in _WRITERS:
        return _from_files()[name]
    return f"CREATE MACRO {name}({'' if name.endswith('_syntax') else 't'}) AS {_WRITERS[name]()};"


@cache
def _from_files() -> dict[str, str]:
    blocks = (block for name in _FILES for block in (files(__name__) / name).read_text("utf-8").split("\n\n"))
    return {block.partition("CREATE MACRO ")[2].partition("(")[0]: block.strip() for block in blocks}


def is_well_typed(term: Sql, datatypes: Iterable[Term]) -> Sql:
    """Test whether the term is a well-formed literal of one of these datatypes, whose lexical spaces are known."""
    names: dict[str, list[str]] = {}
    for datatype in datatypes:
        names.setdefault(lexical_space(datatype), []).append(local_name(datatype))
    forms = (f'"(?:{space}){_XSD_TAG}(?:{"|".join(each)})>' for space, each in names.items())
    return f"regexp_full_match({term}, {string('|'.join(forms))})"


def lexical_space(datatype: Term) -> str:
    """Return a regular expression for the well-formed texts of the datatype, with an integer type's range."""
    least, greatest = INTEGER_RANGES.get(datatype, (None, None))
    if least is None and greatest is None:
        return LEXICAL_SPACES[datatype]
    forms = ["[+-]?0+"] if (least or 0) <= 0 <= (greatest or 0) else []
    if greatest is None or greatest > 0:
        forms.append(rf"\+?0*(?:{_up_to(greatest)})")
    if least is None or least < 0:
        forms.append(f"-0*(?:{_up_to(least and -least)})")
    return "|".join(forms)


def _up_to(limit: int | None) -> str:
    """Return a regular expression for the numerals from 1 to a limit of three or more digits."""
    if limit is None:
        return r"[1-9]\d*"
    digits = str(limit)
    forms = [rf"[1-9]\d{{0,{len(digits) - 2}}}", digits]
    for place, digit in enumerate(map(int, digits)):
        if digit > (lowest := int(place == 0)):
            forms.append(rf"{digits[:place]}[{lowest}-{digit - 1}]\d{{{len(digits) - place - 1}}}")
    return "|".join(forms)


def _is_string() -> Sql:
    unescaped = """'"' || rdf_lexical(t) || '"' || rdf_suffix(t)"""
    derived = is_well_typed(unescaped, STRING_TYPES[1:])
    return f"""CASE WHEN rdf_is_literal(t) AND ends_with(t, '>') THEN {derived} ELSE ends_with(t, '"') END"""


@cache
def _recased(change: Callable[[str], str], in_ascii: str) -> Sql:
    """Change the case of a text as Python does. DuckDB's own functions know other mappings outside ASCII."""
    changed = {letter: change(letter) for letter in map(chr, range(sys.maxunicode // 8)) if change(letter) != letter}
    single = {old: new for old, new in changed.items() if len(new) == 1}
    several = {old: new for old, new in changed.items() if len(new) > 1}
    text, doubt = "t", ""
    if change("Σ") == "σ":  # noqa: RUF001
        # Whether a sigma ends a word is plain between Greek letters, spaces and commas.
        greek = "[ΆΈΉΊΌΎ-ΡΣ-ώ]"
        text = rf"regexp_replace(t, '({greek})Σ([ ,!?)-]|\.?$|\. )', '\1ς\2', 'g')"
        doubt = f"WHEN regexp_matches({text}, '[^ ]Σ($|[^{greek[1:]})') THEN NULL "
    letters = (
        f"regexp_extract_all(translate({text}, {string(''.join(single))}, {string(''.join(single.values()))}), '(?s).')"
    )
    longer = (
        f"coalesce([{', '.join(map(string, several.values()))}][nullif(strpos({string(''.join(several))}, c), 0)], c)"
    )
    return (
        f"CASE WHEN strlen(t) = length(t) THEN {in_ascii}(t) {doubt}\n"
        f"  ELSE {letters}\n  .apply(lambda c: {longer}).list_aggr('string_agg', '') END"
    )


# The grammar of N-Triples 1.2.
_CODE_POINT = r"\\u[0-9A-Fa-f]{4}|\\U[0-9A-Fa-f]{8}"
_IRI = rf'<(?:[^\x00-\x20<>"\\]|{_CODE_POINT})+>'
_BLANK = r'_:[^\s<>"#()]*[^\s<>"#().]'
_LITERAL = rf""""(?:[^"\\]|\\[btnfr"'\\]|{_CODE_POINT})*"(?:\s*\^\^\s*{_IRI}|\s*@[A-Za-z][A-Za-z0-9-]*)?"""
_OPENING = rf"(?:{_IRI}|{_BLANK})\s*{_IRI}\s*"
_LINE = rf"[\s\x{{feff}}]*{_OPENING}(?:<<\(\s*{_OPENING})*(?:{_IRI}|{_BLANK}|{_LITERAL})\s*(?:\)>>\s*)*\.\s*(?:#.*)?"

_WRITERS: dict[str, Callable[[], Sql]] = {
    "xsd_is_number": lambda: is_well_typed("t", NUMBER_TYPES),
    "xsd_is_moment": lambda: is_well_typed("t", MOMENT_TYPES),
    "xsd_is_duration": lambda: is_well_typed("t", DURATION_TYPES),
    "xsd_is_boolean": lambda: is_well_typed("t", [XSD.boolean]),
    "xsd_is_binary": lambda: is_well_typed("t", [XSD.hexBinary, XSD.base64Binary]),
    "xsd_is_string": _is_string,
    "xsd_has_numeric_type": lambda: f"xsd_type(t) IN ({', '.join(string(local_name(each)) for each in NUMBER_TYPES)})",
    "rdf_line_syntax": lambda: string(_LINE),
    "rdf_token_syntax": lambda: string(rf"<<\(|\)>>|{_IRI}|{_BLANK}|{_LITERAL}|#.*"),
    "rdf_upper": lambda: _recased(str.upper, "upper"),
    "rdf_lower": lambda: _recased(str.lower, "lower"),
}
