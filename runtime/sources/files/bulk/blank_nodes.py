"""Labels blank nodes in SQL, as `Labels` does in Python.

A label that cannot be kept gets its number only when all pieces have been read. Until then it stands between two
marks, which no term holds. The queries that do the numbering suit both DuckDB and Spark.
"""

from .....compiler.emitters.sql.dialects import DUCKDB
from ....rdf.scopes import KEPT_LABEL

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


def labelled(term: str, kept_prefix: str, numbered_prefix: str) -> str:
    """The term with the scope on the labels that are kept, and with marks around the others."""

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
    """The rows for data_labels, from a table whose column `place` counts up in a piece, as pieces do in a file."""
    rows = f"(SELECT place * 256 AS place, s, o FROM {table} WHERE unnumbered)"
    parts = f"SELECT place, string_split(o, {_MARK}) AS parts FROM rows WHERE prefix(o, '<<')"
    inner = f"SELECT place, unnest(parts) AS part, generate_subscripts(parts, 1) AS n FROM ({parts})"
    return f"""WITH rows AS {rows} SELECT label, {piece}::BIGINT AS piece, min(place) AS place FROM (
        SELECT s AS label, place FROM rows WHERE prefix(s, {_MARK})
        UNION ALL SELECT o, place + 1 FROM rows WHERE prefix(o, {_MARK})
        UNION ALL SELECT concat({_MARK}, part, {_MARK}), place + n FROM ({inner}) WHERE n % 2 = 0
    ) GROUP BY label"""
