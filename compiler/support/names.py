"""Makes readable names that do not collide, and that no emitted language has a use of its own for."""

import re
from collections.abc import Iterable

# The keywords that DuckDB or Spark do not take for the name of a table.
_SQL = """
    all analyse analyze and anti any array as asc asof asymmetric at authorization binary both by call case cast check
    collate collation column columns concurrently constraint create cross current_date current_time current_timestamp
    current_user default deferrable desc describe distinct do else end escape except execute false fetch filter for
    foreign freeze from full generated glob grant group having ilike in initially inner intersect into is isnull join
    lambda lateral leading left like limit map minus natural not notnull null offset on only or order outer overlaps
    pivot pivot_longer pivot_wider placing positional primary qualify recursive references returning right select semi
    session_user show similar some sql struct summarize symmetric table tablesample then time to trailing true try_cast
    union unique unknown unpack unpivot user using values variadic verbose when where window with
"""
# With the macros that the C preprocessor defines, as Soufflé runs it.
_SOUFFLE = """
    autoinc band bnot bor brie bshl bshr bshru btree btree_delete bxor cat contains count debug_delta eqrel i386 inline
    input land linux lnot lor lxor magic match max mean min nil no_inline no_magic ord output overridable printsize
    range recursive_iteration_cnt stateful strlen substr sum to_float to_number to_string to_unsigned unix
"""
# The predicates of the search, which emitted ASP includes.
_ASP = "error gate given holds inside needs opposite passes rank reading value wire wish"
# The tables, sequences and named subqueries of the runtime.
_RUNTIME = "arrivals entered links moves reached rounds seeds sorted sought tested"

RESERVED_WORDS = frozenset(f"{_SQL} {_SOUFFLE} {_ASP} {_RUNTIME}".split())
# The families of tables and files that the runtime and DuckDB name.
RESERVED_PREFIXES = ("cycle_", "data_", "duckdb_", "facts_", "pg_", "pragma_", "round_", "slice_", "sqlite_", "store_")


_LONGEST_HINT = 60
_UNSAFE = re.compile(r"[^A-Za-z0-9]+")


class Names:
    """Hands out each name once, as close to the hint as it can."""

    def __init__(self, taken: Iterable[str] = (), prefix: str = "") -> None:
        self._prefix = prefix
        # SQL and some file systems ignore case.
        self._taken = set(map(str.lower, taken))
        self._last_number: dict[str, int] = {}

    def fresh(self, hint: str) -> str:
        """Return a new name of ASCII letters, digits and underscores, with a number if the hint is taken."""
        name = stem = self._stem(hint)
        while (folded := name.lower()) in self._taken:
            number = self._last_number[stem] = self._last_number.get(stem, 1) + 1
            name = f"{stem}_{number}"
        self._taken.add(folded)
        return name

    def _stem(self, hint: str) -> str:
        if not (hint.isascii() and hint.isidentifier()) or "__" in hint:  # testing is quicker than replacing
            hint = _UNSAFE.sub("_", hint)
        return self._prefix + (hint[:_LONGEST_HINT].strip("_") or "x")


class RelationNames(Names):
    """Hands out names that can stand unquoted in SQL, Soufflé and ASP, beside the runtime's own tables."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        super().__init__((*RESERVED_WORDS, *taken))

    def _stem(self, hint: str) -> str:
        stem = super()._stem(hint)
        # ASP takes a capital for a variable. The underscore is that of a number which may follow.
        is_plain = stem[0].islower() and not f"{stem}_".lower().startswith(RESERVED_PREFIXES)
        return stem if is_plain else f"r_{stem}"


def plain_hint(hint: str) -> str:
    """Return the hint without the characters that no name can have. Many names that start with it are then quick."""
    return _UNSAFE.sub("_", hint)


def helper_names(taken: Iterable[str]) -> Names:
    """Return a source of fresh names for helper shapes, which are blank nodes."""
    return Names(taken, prefix="_:")
