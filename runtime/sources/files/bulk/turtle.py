"""The fast lane for Turtle made of plain terms, prefixed names and `. ; ,` in any layout.

It takes a piece whole or not at all. Directives, brackets, long strings and relative IRIs go to the full parser.
"""

from collections.abc import Iterable, Iterator, Mapping

import polars as pl

from .....compiler.rdf.terms import RDF, XSD
from . import plain
from .lines import Parsed, read_lines

# A word ends only where Turtle's own tokens must. Words that Turtle would split further match no term below.
_WORD = r"[^ \t,;]*[^ \t,;.]"
_TOKEN = rf'"(?:[^"\\]|\\.)*"(?:{_WORD})?|<[^>]*>|#[^\r]*|[,;]|\.[^ \t]*|{_WORD}'

_LETTER = r"A-Za-z\xC0-\xD6\xD8-\xF6\xF8-\u02FF\u0370-\u037D\u037F-\u1FFF\u3001-\uD7FF"
_FIRST = rf"(?:[{_LETTER}0-9_:]|%[0-9A-Fa-f]{{2}})"
_NAME = rf"(?:[A-Za-z][A-Za-z0-9_\-]*)?:(?:{_FIRST}(?:(?:{_FIRST}|[.\-])*(?:{_FIRST}|-))?)?"
_SHORTHANDS = {
    XSD.integer: r"[+\-]?[0-9]+",
    XSD.decimal: r"[+\-]?[0-9]+\.[0-9]+",
    XSD.double: r"[+\-]?[0-9]+(?:\.[0-9]+)?[eE][+\-]?[0-9]+",
    XSD.boolean: "true|false",
}
_TERMS_AFTER = {".": 3, ";": 2, ",": 1}


class _NotPlain(Exception):
    pass


def pieces(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Cut Turtle where a statement seems to end. A piece that parses by itself proves its cut right."""
    rest = b""
    for block in blocks:
        rest += block
        if cut := _last_cut(rest, len(rest) - len(block)):
            yield rest[:cut]
            rest = rest[cut:]
        elif len(rest) > 8 * len(block):
            yield rest  # no guess at all, which is safe, rather than the whole file in memory
            rest = b""
    if rest:
        yield rest


def _last_cut(text: bytes, start: int) -> int:
    end = len(text)
    for _ in range(100):
        end = text.rfind(b".", start, end)
        if end < 0:
            break
        line_start, line_end = text.rfind(b"\n", 0, end) + 1, text.find(b"\n", end) + 1
        if not line_end or text[end + 1 : line_end].strip() or text[line_start:end].lstrip().startswith(b"#"):
            end = line_start
        elif b'"""' in text and text.count(b'"""', 0, end) % 2:
            end = text.rfind(b'"""', 0, end)
        else:
            return line_end
    return 0


def parse_plain_turtle(piece: bytes, prefixes: Mapping[str, str]) -> Parsed | None:
    lines = read_lines(piece)
    if lines is None:
        return None
    try:
        # Text of another kind mostly shows at once, and then costs no more than this.
        if plain.matches(lines.head(2000), r'[^"<#]*[\[(].*').any():
            return None
        return Parsed(_triples(_tokens(lines), _namespaces(prefixes)), len(lines))
    except _NotPlain:
        return None


def _require(condition: object) -> None:
    if not condition:
        raise _NotPlain


def _tokens(lines: pl.Series) -> pl.Series:
    tokens = lines.str.extract_all(_TOKEN).explode(empty_as_null=False).rechunk()
    comments = tokens.str.starts_with("#")
    return tokens.filter(~comments) if comments.any() else tokens


def _triples(tokens: pl.Series, namespaces: Mapping[str, str]) -> pl.DataFrame:
    _require(len(tokens) and tokens[-1] == ".")
    ends = ((tokens == ".") | (tokens == ";") | (tokens == ",")).arg_true().cast(pl.Int32)
    marks = tokens.gather(ends)
    before = marks.shift(fill_value=".")
    counts = ends - ends.shift(fill_value=-1) - 1
    spare = (counts == 0) & (before == ";") & (marks != ",")
    _require((spare | (counts == before.replace_strict(_TERMS_AFTER, return_dtype=pl.Int32))).all())
    ends, counts = ends.filter(~spare), counts.filter(~spare)

    subjects = _resources(tokens.gather(ends.filter(counts == 3) - 3), namespaces)
    verbs = tokens.gather(ends.filter(counts >= 2) - 2)
    distinct = verbs.filter(verbs != "a").unique()
    _require(not distinct.str.starts_with("_").any())
    predicates = verbs.replace_strict(["a", *distinct], [RDF.type, *_resources(distinct, namespaces)])
    return pl.DataFrame(
        {
            "s": subjects.gather((counts == 3).cum_sum() - 1),
            "p": predicates.gather((counts >= 2).cum_sum() - 1),
            "o": _objects(tokens.gather(ends - 1), namespaces),
        }
    )


def _namespaces(prefixes: Mapping[str, str]) -> dict[str, str]:
    """The prefixes after which any plain local name makes a valid IRI, each with its opening bracket."""
    tried = pl.Series([f"<{namespace}a:a>" for namespace in prefixes.values()], dtype=pl.String)
    safe = plain.matches(tried, plain.IRI)
    return {prefix: f"<{namespace}" for (prefix, namespace), ok in zip(prefixes.items(), safe, strict=True) if ok}


def _expand(names: pl.Series, namespaces: Mapping[str, str]) -> pl.Series:
    parts = names.str.splitn(":", 2).struct
    starts = parts[0].replace_strict(namespaces, default=None, return_dtype=pl.String)
    _require(not starts.has_nulls())
    return pl.select(pl.concat_str(starts, parts[1], pl.lit(">"))).to_series()


def _resources(tokens: pl.Series, namespaces: Mapping[str, str]) -> pl.Series:
    is_name = plain.matches(tokens, _NAME)
    _require(plain.matches(tokens.filter(~is_name), plain.RESOURCE).all())
    return plain.replaced(tokens, is_name.arg_true(), _expand(tokens.filter(is_name), namespaces))


def _objects(tokens: pl.Series, namespaces: Mapping[str, str]) -> pl.Series:
    is_name = plain.matches(tokens, _NAME)
    others = tokens.filter(~is_name)
    is_plain, terms = plain.objects(others)
    terms = plain.replaced(terms, (~is_plain).arg_true(), _written_out(others.filter(~is_plain), namespaces))
    rows = pl.concat([is_name.arg_true(), (~is_name).arg_true()])
    return plain.replaced(tokens, rows, pl.concat([_expand(tokens.filter(is_name), namespaces), terms]))


def _written_out(tokens: pl.Series, namespaces: Mapping[str, str]) -> pl.Series:
    """Literals that only Turtle has: numbers, truth values, and those with a prefixed datatype."""
    is_typed = plain.matches(tokens, rf"{plain.STRING}\^\^{_NAME}")
    parts = tokens.filter(is_typed).str.splitn('"^^', 2).struct
    names = parts[1].unique()
    _require(plain.matches(names, _NAME).all())  # or the string itself holds `"^^`
    is_plain, empty = plain.objects('""^^' + _expand(names, namespaces))
    _require(is_plain.all())
    endings = parts[1].replace_strict(names, empty.str.slice(1), return_dtype=pl.String)
    terms = plain.replaced(tokens, is_typed.arg_true(), parts[0] + endings)

    left = (~is_typed).arg_true()
    for datatype, pattern in _SHORTHANDS.items():
        found = plain.matches(tokens.gather(left), pattern)
        terms = plain.replaced(terms, left.filter(found), '"' + tokens.gather(left.filter(found)) + f'"^^{datatype}')
        left = left.filter(~found)
    _require(left.is_empty())
    return terms
