"""Writes the SQL that splits checked text, which is the statement's parameter, into canonical terms.

Each query is a chain of steps, and each step selects from the one before. The common case of a step is done with plain
searches, which cost a fifth of what a regular expression does.

Blank nodes are labelled as `Labels` does in Python. A label that cannot be kept gets its number only when all pieces
have been read, and until then stands between two marks.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

from ....compiler.emitters.sql.clauses import DUCKDB
from ....compiler.rdf.terms import RDF, XSD, Term
from ....compiler.support.records import record
from ..scopes import KEPT_LABEL

# A list of columns, and perhaps a condition on the rows of the step before.
_Step: TypeAlias = str | tuple[str, str]

_SAMPLE = 1 << 16
_STRING = r'"(?:[^"\\]|\\.)*"'
_PAIRS = DUCKDB.text(rf'(?:{_STRING}|<[^>]*>|[^;"<])+')
_OBJECTS = DUCKDB.text(rf"{_STRING}(?:\^\^<[^>]*>|[^ ,]*)|<[^>]*>|[^ ,]+")
_STRING_TYPE = f"^^{XSD.string}"

# What follows the closing quote of a literal, if that is a language tag or a prefixed datatype.
_ENDING = """CASE WHEN prefix(o, '"') AND NOT suffix(o, '"') AND NOT suffix(o, '>') THEN string_split(o, '"')[-1] END"""
_SHORTHAND = f"""concat('"', o, '"^^', CASE
    WHEN suffix(o, 'e') THEN '{XSD.boolean}'
    WHEN contains(o, 'e') OR contains(o, 'E') THEN '{XSD.double}'
    WHEN contains(o, '.') THEN '{XSD.decimal}'
    ELSE '{XSD.integer}' END)"""


# No term holds this character. The queries below that do the numbering suit both DuckDB and Spark.
_MARK = "chr(1)"

LABEL_COLUMNS = "label STRING, piece BIGINT, place BIGINT"

# From the table data_labels. The ranks are worked out within pieces, so that nothing has to sort all of the labels.
NUMBERS = """\
WITH firsts AS (SELECT label, min(piece) AS piece, min_by(place, piece) AS place FROM data_labels GROUP BY label),
scoped AS (SELECT *, substr(split_part(label, ' ', 1), 2) AS scope FROM firsts),
sizes AS (SELECT scope, piece, count(*) AS size FROM scoped GROUP BY scope, piece),
starts AS (SELECT piece, sum(size) OVER (PARTITION BY scope ORDER BY piece) - size AS start FROM sizes)
SELECT label, concat(scope, CAST(start + row_number() OVER (PARTITION BY piece ORDER BY place) AS STRING)) AS term
FROM scoped JOIN starts USING (piece)"""

# From the tables data_unnumbered and data_numbers. A triple term takes one such step for each of its labels.
NUMBERED = f"""\
SELECT coalesce(a.term, s) AS s, p, CASE WHEN b.term IS NULL THEN o ELSE replace(o, b.label, b.term) END AS o
FROM (SELECT *, concat({_MARK}, split_part(o, {_MARK}, 2), {_MARK}) AS first_label FROM data_unnumbered) AS t
LEFT JOIN data_numbers AS a ON s = a.label LEFT JOIN data_numbers AS b ON first_label = b.label"""

# Whether more than one such step is left.
HAS_LONG_TERMS = f"SELECT 1 FROM data_unnumbered WHERE split_part(o, {_MARK}, 4) <> '' LIMIT 1"

IS_UNNUMBERED = f"(prefix(s, {_MARK}) OR contains(o, {_MARK}))"


@record
class Splitting:
    """Holds the SQL that splits a text: first into subjects and verbs, and then into objects.

    So the caller can drop a triple by its predicate before its object is worked on.
    """

    verbs: str  # a query with the columns s, and `verb` for the predicate as it is written
    object_steps: Sequence[_Step]
    namespaces: Mapping[str, str] | None  # None where a verb is always the predicate itself

    def objects(self, verbs: str) -> str:
        """Add the column o to a query that has the columns of `self.verbs`."""
        return _chained(verbs, *self.object_steps)

    @property
    def predicate(self) -> str:
        """Return the SQL that turns the column `verb` into the predicate's term."""
        if self.namespaces is None:
            return "verb"
        return f"CASE WHEN verb = 'a' THEN '{RDF.type}' ELSE {_resource('verb', self.namespaces)} END"

    def spellings(self, predicate: Term) -> Iterator[str]:
        """Yield the ways in which the text may write the predicate."""
        yield predicate
        if self.namespaces is not None and predicate == RDF.type:
            yield "a"
        for prefix, namespace in (self.namespaces or {}).items():
            if predicate.startswith(namespace, 1):
                yield f"{prefix}:{predicate[1 + len(namespace) : -1]}"


def of_lines(has_graphs: bool, is_canonical: bool) -> Splitting:
    """Return the SQL that splits N-Triples, or N-Quads with the graph's name in the column g."""
    graph, words, end = "", "4", "-3"
    if has_graphs:
        # The last word of a literal holds its closing quote, so a last word without one names a graph.
        is_graph = """len(words) > 4 AND NOT contains(words[-2], '"') AND words[-2] <> ')>>'"""
        graph = f", CASE WHEN {is_graph} THEN words[-2] END AS g"
        words, end = "4 + (g IS NOT NULL)::INT", "-3 - coalesce(strlen(g) + 1, 0)"
    verbs = _chained(
        "SELECT unnest(string_split(decode($1), chr(10))) AS line",
        ("line, string_split(line, ' ') AS words", "line <> ''"),
        f"line, words[1] AS s, words[2] AS verb, words[3] AS word, len(words) AS n{graph}",
    )
    with_spaces = _slice("line", "strlen(s) + strlen(verb) + 3", end)
    value = f"*, CASE WHEN n = {words} THEN word ELSE {with_spaces} END AS o"
    mending = [] if is_canonical else [f"*, {_ENDING} AS ending", f"* REPLACE ({_canonical_object({})} AS o)"]
    return Splitting(verbs, [value, *mending], None)


def usual_indent(statements: bytes) -> int:
    """Return how many spaces follow the first semicolon that ends a line."""
    found = re.search(rb";\n( {0,16})", statements[:_SAMPLE])
    return len(found[1]) if found else 0


def of_statements(namespaces: Mapping[str, str], indent: int) -> Splitting:
    """Return the SQL that splits plain Turtle into subjects, predicates and objects.

    It is fastest where each semicolon ends a line, and `indent` spaces start the next.
    """
    # Such a semicolon is in no string. Any other may be.
    separator = f"';' || chr(10) || '{' ' * indent}'"
    unusual = r";(?:[^\n]|$" + (rf"|\n {{0,{indent - 1}}}(?:[^ ]|$))" if indent else ")")
    separated = f"""CASE WHEN regexp_matches(text, '{unusual}')
        THEN {_all_matches("text", _PAIRS, separator)} ELSE text END"""
    verbs = _chained(
        "SELECT unnest(string_split(decode($1), '.' || chr(10))) AS text",
        "CASE WHEN prefix(text, ' ') OR prefix(text, chr(10)) THEN ltrim(text, ' ' || chr(10)) ELSE text END AS text",
        r"CASE WHEN prefix(text, '#') THEN regexp_replace(text, '^(?:#[^\n]*\s*)+', '') ELSE text END AS text",
        "text, left(text, strpos(text, ' ') - 1) AS head",
        "text, CASE WHEN contains(head, chr(10)) THEN split_part(head, chr(10), 1) ELSE head END AS subject",
        f"{_resource('subject', namespaces)} AS s, {_slice('text', 'strlen(subject) + 2', '-1')} AS text",
        f"s, unnest(string_split({separated}, {separator})) AS pair",
        """s, CASE WHEN contains(pair, chr(10)) THEN ltrim(replace(pair, chr(10), ' '))
            WHEN prefix(pair, ' ') THEN ltrim(pair) ELSE pair END AS pair""",
        ("s, pair, string_split(pair, ' ') AS words", "pair <> ''"),
        "s, pair, words[1] AS verb, words[2] AS word, len(words) AS n",
    )
    objects = f"""CASE WHEN n = 2 OR (n = 3 AND suffix(pair, ' ')) THEN word
        WHEN word = '' OR suffix(pair, '  ') THEN trim({_slice("pair", "strlen(verb) + 2", "-1")})
        ELSE {_slice("pair", "strlen(verb) + 2", "-1 - suffix(pair, ' ')::INT")} END"""
    on_lines = f"""CASE WHEN NOT contains(objects, ',') THEN objects
        WHEN contains(objects, '"') OR contains(objects, '<') THEN {_all_matches("objects", _OBJECTS, "chr(10)")}
        ELSE replace(replace(objects, ' ', ''), ',', chr(10)) END"""
    value = f"""CASE WHEN prefix(o, '"') THEN {_canonical_object(namespaces)}
        WHEN contains(o, ':') THEN {_resource("o", namespaces)} ELSE {_SHORTHAND} END"""
    steps = [
        f"* EXCLUDE (pair, word, n), {objects} AS objects",
        f"* EXCLUDE (objects), unnest(string_split({on_lines}, chr(10))) AS o",
        f"*, {_ENDING} AS ending",
        f"* REPLACE ({value} AS o)",
    ]
    return Splitting(verbs, steps, namespaces)


def _chained(query: str, *steps: _Step) -> str:
    for step in steps:
        columns, condition = (step, "") if isinstance(step, str) else (step[0], f" WHERE {step[1]}")
        query = f"SELECT {columns} FROM ({query}){condition}"
    return query


def _all_matches(text: str, pattern: str, separator: str) -> str:
    """Return SQL for all matches of a pattern, joined by the separator.

    Choosing between texts and splitting once is cheaper than choosing between lists.
    """
    return f"list_reduce(regexp_extract_all({text}, {pattern}), lambda a, b: concat(a, {separator}, b))"


def _slice(text: str, first_byte: str, last_byte: str) -> str:
    """Return SQL for a part of a text, given in bytes, which are much faster to count than characters."""
    return f"decode(encode({text})[{first_byte} : {last_byte}])"


def _canonical_object(namespaces: Mapping[str, str]) -> str:
    """Return SQL for the canonical form of a literal, from the columns o and `ending`. Other terms stay."""
    quoted = "left(o, -length(ending))"
    cases = [
        f"""WHEN ending IS NULL THEN
        CASE WHEN suffix(o, '"{_STRING_TYPE}') THEN left(o, -{len(_STRING_TYPE)}) ELSE o END""",
        "WHEN prefix(ending, '@') AND ending = lower(ending) THEN o",
        f"WHEN prefix(ending, '@') THEN concat({quoted}, lower(ending))",
    ]
    for prefix, namespace in namespaces.items():
        if XSD.string.startswith(namespace, 1):
            cases.append(f"WHEN ending = '^^{prefix}:{XSD.string[1 + len(namespace) : -1]}' THEN {quoted}")
    if namespaces:
        cases.append(f"ELSE concat({quoted}, {_expanded('ending', namespaces, '^^')})")
    return f"CASE {' '.join(cases)} END"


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


def labelled(term: str, kept_prefix: str, numbered_prefix: str) -> str:
    """Return SQL for a term with the scope's prefix on the labels that are kept, and marks around the others."""

    def label(word: str) -> str:
        kept = f"concat({DUCKDB.text(kept_prefix)}, substr({word}, 3))"
        marked = f"concat({_MARK}, {DUCKDB.text(f'{numbered_prefix} ')}, {word}, {_MARK})"
        is_kept = f"strlen({word}) < 32 AND regexp_full_match({word}, '{KEPT_LABEL}')"
        return f"WHEN prefix({word}, '_') THEN CASE WHEN {is_kept} THEN {kept} ELSE {marked} END"

    # In a triple term, all blank nodes come before any literal.
    head = f"""split_part({term}, '"', 1)"""
    words = f"list_transform(string_split({head}, ' '), lambda word: CASE {label('word')} ELSE word END)"
    inside = f"concat(list_reduce({words}, lambda a, b: concat(a, ' ', b)), substr({term}, length({head}) + 1))"
    return f"CASE {label(term)} WHEN prefix({term}, '<<') AND contains({term}, ' _:') THEN {inside} ELSE {term} END"


def labels_query(table: str, piece: int) -> str:
    """Return a query for the rows of `data_labels`: each marked label, and where in the piece it first occurs.

    The table's column `place` counts up in a piece, as pieces do in a file.
    """
    rows = f"(SELECT place * 256 AS place, s, o FROM {table} WHERE unnumbered)"
    parts = f"SELECT place, string_split(o, {_MARK}) AS parts FROM rows WHERE prefix(o, '<<')"
    inner = f"SELECT place, unnest(parts) AS part, generate_subscripts(parts, 1) AS n FROM ({parts})"
    return f"""WITH rows AS {rows} SELECT label, {piece}::BIGINT AS piece, min(place) AS place FROM (
        SELECT s AS label, place FROM rows WHERE prefix(s, {_MARK})
        UNION ALL SELECT o, place + 1 FROM rows WHERE prefix(o, {_MARK})
        UNION ALL SELECT concat({_MARK}, part, {_MARK}), place + n FROM ({inner}) WHERE n % 2 = 0
    ) GROUP BY label"""
