"""SQL that splits checked text into canonical terms. The text is the statement's parameter."""

from collections.abc import Mapping

from .....compiler.emitters.sql.dialects import DUCKDB
from .....compiler.rdf.terms import RDF, XSD

_STRING = r'"(?:[^"\\]|\\.)*"'
_PAIRS = DUCKDB.text(rf'(?:{_STRING}|<[^>]*>|[^;"<])+')
_OBJECTS = DUCKDB.text(rf"{_STRING}(?:\^\^<[^>]*>|[^ ,]*)|<[^>]*>|[^ ,]+")
_STRING_TYPE = f"^^{XSD.string}"


def lines_query(has_graphs: bool, is_canonical: bool) -> str:
    """The columns s, p and o, and g if there are graphs."""
    lines = "SELECT unnest(string_split(decode($1), chr(10))) AS line"
    words = f"SELECT line, string_split(line, ' ') AS words FROM ({lines}) WHERE line <> ''"
    columns, graph_words, graph_bytes = "line, words[1] AS s, words[2] AS p, words[3] AS o, len(words) AS n", "", ""
    if has_graphs:
        # The last word of a literal holds its closing quote, so a last word without one names a graph.
        last = "words[-2]"
        columns += (
            f""", CASE WHEN len(words) > 4 AND NOT contains({last}, '"') AND {last} <> ')>>' THEN {last} END AS g"""
        )
        graph_words, graph_bytes = " + (g IS NOT NULL)::INT", " - coalesce(strlen(g) + 1, 0)"
    # Slicing bytes is faster than slicing characters.
    with_spaces = f"decode(encode(line)[strlen(s) + strlen(p) + 3 : -3{graph_bytes}])"
    value = f"CASE WHEN n = 4{graph_words} THEN o ELSE {with_spaces} END"
    query = f"SELECT s, p, {value} AS o{', g' if has_graphs else ''} FROM (SELECT {columns} FROM ({words}))"
    return (
        query
        if is_canonical
        else f"SELECT * EXCLUDE (ending) REPLACE ({_canonical_object({})} AS o) FROM ({_with_ending(query)})"
    )


def statements_query(namespaces: Mapping[str, str]) -> str:
    """The columns s, p and o of plain Turtle."""
    statements = r"SELECT regexp_replace(unnest(string_split(decode($1), '.' || chr(10))), '^\s+', '') AS text"
    subjects = rf"SELECT text, regexp_extract(text, '^\S+') AS subject FROM ({statements})"
    rests = (
        f"SELECT {_resource('subject', namespaces)} AS s, substr(text, length(subject) + 2) AS text FROM ({subjects})"
    )
    # A semicolon that ends a line is in no string. Others need the pattern.
    pairs = (
        rf"CASE WHEN regexp_matches(text, ';[^\n]|;$') THEN regexp_extract_all(text, {_PAIRS}) "
        "ELSE string_split(text, ';' || chr(10)) END"
    )
    pair = "ltrim(CASE WHEN contains(pair, chr(10)) THEN replace(pair, chr(10), ' ') ELSE pair END)"
    trimmed = f"SELECT s, {pair} AS pair FROM (SELECT s, unnest({pairs}) AS pair FROM ({rests}))"
    words = f"SELECT s, pair, string_split(pair, ' ') AS words FROM ({trimmed}) WHERE pair <> ''"
    verbs = f"SELECT s, pair, words[1] AS verb, words[2] AS word, len(words) AS n FROM ({words})"
    objects = "CASE WHEN n = 2 OR (n = 3 AND suffix(pair, ' ')) THEN word ELSE trim(substr(pair, length(verb) + 2)) END"
    predicate = f"CASE WHEN verb = 'a' THEN {DUCKDB.text(RDF.type)} ELSE {_resource('verb', namespaces)} END"
    lists = f"SELECT s, {predicate} AS p, {objects} AS o FROM ({verbs})"
    each = f"unnest(CASE WHEN contains(o, ',') THEN regexp_extract_all(o, {_OBJECTS}) ELSE [o] END)"
    value = (
        f"""CASE WHEN prefix(o, '"') THEN {_canonical_object(namespaces)} """
        f"WHEN contains(o, ':') THEN {_resource('o', namespaces)} ELSE {_SHORTHAND} END"
    )
    return f"SELECT s, p, {value} AS o FROM ({_with_ending(f'SELECT s, p, {each} AS o FROM ({lists})')})"


_SHORTHAND = f"""concat('"', o, '"^^', CASE WHEN suffix(o, 'e') THEN '{XSD.boolean}'
    WHEN contains(o, 'e') OR contains(o, 'E') THEN '{XSD.double}'
    WHEN contains(o, '.') THEN '{XSD.decimal}' ELSE '{XSD.integer}' END)"""


def _with_ending(query: str) -> str:
    """Adds what follows the closing quote of a literal, if that is a language tag or a prefixed name."""
    has_one = """prefix(o, '"') AND NOT suffix(o, '"') AND NOT suffix(o, '>')"""
    return f"""SELECT *, CASE WHEN {has_one} THEN string_split(o, '"')[-1] END AS ending FROM ({query})"""


def _canonical_object(namespaces: Mapping[str, str]) -> str:
    quoted = "left(o, -length(ending))"
    typed = ""
    if namespaces:
        strings = [
            f"^^{prefix}:{XSD.string[1 + len(base) : -1]}"
            for prefix, base in namespaces.items()
            if XSD.string.startswith(base, 1)
        ]
        typed = "".join(f"WHEN ending = {DUCKDB.text(ending)} THEN {quoted} " for ending in strings)
        typed += f"WHEN prefix(ending, '^') THEN concat({quoted}, {_expanded('ending', namespaces, '^^')})"
    return (
        f"""CASE WHEN ending IS NULL THEN CASE WHEN suffix(o, '"{_STRING_TYPE}') THEN left(o, -{len(_STRING_TYPE)}) """
        f"ELSE o END {typed} WHEN ending = lower(ending) THEN o ELSE concat({quoted}, lower(ending)) END"
    )


def _resource(word: str, namespaces: Mapping[str, str]) -> str:
    if not namespaces:
        return word
    return f"CASE WHEN prefix({word}, '<') OR prefix({word}, '_') THEN {word} ELSE {_expanded(word, namespaces)} END"


def _expanded(name: str, namespaces: Mapping[str, str], before: str = "") -> str:
    cases = (
        f"WHEN prefix({name}, '{before}{prefix}:') THEN concat({DUCKDB.text(f'{before}<{namespace}')}, "
        f"substr({name}, {len(before + prefix) + 2}), '>')"
        for prefix, namespace in namespaces.items()
    )
    return f"CASE {' '.join(cases)} END"
