"""Writes regular expressions as SQL for a script, which has no Python to leave hard texts to.

RE2 takes neither a long repeat of a Unicode category nor a word boundary outside ASCII. So each character of a text is
first replaced by a symbol for its class, where a class holds the characters that the pattern cannot tell apart.
"""

import re
import string as alphabets
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import chain, count

from ...rdf.regex.charsets import CATEGORIES, CharSet, of_categories, of_ranges, union
from ...rdf.regex.syntax import (
    Anchor,
    Capture,
    Choice,
    Regex,
    Repeat,
    Sequence,
    Special,
    children,
    parse_pattern,
    subtrees,
)
from ...shapes.leaves import Pattern
from ...support.records import record
from ...values.regexes import fits_re2, re2_text
from .term_columns import Sql, all_of, negated, string

_LONGEST_REPEAT = 1000  # that RE2 takes, also as the product of nested ones
_MOST_SIZE = 300_000  # instructions, by a generous estimate; RE2 refuses about twice as many
_WORD = of_categories("L", "M", "Nd") | of_ranges("_")
_NEWLINE = of_ranges("\n")
_BOUNDARIES = {Anchor.WORD_BOUNDARY, Anchor.NO_WORD_BOUNDARY}
_LINE_ANCHORS = {Anchor.LINE_START, Anchor.LINE_END, Anchor.END_OR_FINAL_NEWLINE}
# The characters whose category depends on the version of Unicode: those that RE2 does not know, and two that changed.
UNSETTLED = r"[^\pL\pM\pN\pP\pS\pZ\p{Cc}\p{Cf}\p{Co}]|[\x{295}\x{1171E}]"


@record
class Matcher:
    """Writes the SQL that applies a pattern to a text."""

    sql: Callable[[Sql], Sql]
    is_total: bool  # if not, it gives NULL for some texts


def is_well_formed(pattern: Pattern) -> bool:
    try:
        parse_pattern(pattern.regex, pattern.flags)
    except ValueError:
        return False
    return True


@lru_cache(maxsize=1024)
def search(pattern: Pattern) -> Matcher | None:
    """Return the test whether a text has a match, or None if RE2 cannot run the pattern."""
    if pattern.python:
        return None
    parts = [(_search(tree), wanted) for tree, wanted in _conjuncts(parse_pattern(pattern.regex, pattern.flags))]
    found = [(matcher, wanted) for matcher, wanted in parts if matcher]
    if len(found) < len(parts):
        return None
    return Matcher(
        lambda text: all_of(*(each.sql(text) if wanted else negated(each.sql(text)) for each, wanted in found)),
        all(each.is_total for each, _ in found),
    )


def _conjuncts(tree: Regex) -> Iterator[tuple[Regex, bool]]:
    """Split off the look-aheads at the start of the text. Each part comes with whether it must match."""
    match tree:
        case Sequence((Anchor.START, Special("=" | "!" as marker, body), *rest)):
            yield Sequence((Anchor.START, body)), marker == "="
            yield from _conjuncts(Sequence((Anchor.START, *rest)))
        case _:
            yield tree, True


def _search(tree: Regex) -> Matcher | None:
    nodes = dict.fromkeys(subtrees(tree))
    sets = [node for node in nodes if isinstance(node, CharSet)]
    has_boundaries = not _BOUNDARIES.isdisjoint(nodes)
    by_category = has_boundaries or any(map(_has_categories, sets))
    tree, classes = _in_short_repeats(tree)[0], {}
    if has_boundaries or not fits_re2(tree):
        classes = _classes(sets, has_boundaries)
        tree = _mapped(tree, lambda members: _symbols(members, classes))
    if not fits_re2(tree, _MOST_SIZE) or (has_boundaries and not classes):
        return None
    # RE2 sees one more line after a final newline. A pattern that cannot read that newline does as well without it.
    reads_lines = not _LINE_ANCHORS.isdisjoint(nodes)
    reads_end = has_boundaries or Anchor.END in nodes or any("Cc" in each.categories_at(10) for each in sets)
    doubts = [UNSETTLED] * by_category + [r"\n$"] * (reads_lines and reads_end)

    def sql(text: Sql) -> Sql:
        read = rf"regexp_replace({text}, '\n$', '')" if reads_lines and not reads_end else text
        if classes:
            tests = (
                f"WHEN regexp_matches(c, {string(re2_text(each))}) THEN {string(c)}" for c, each in classes.items()
            )
            symbols = f"regexp_extract_all({read}, '(?s).').apply(lambda c: CASE {' '.join(tests)} END)"
            read = f"coalesce({symbols}.list_aggr('string_agg', ''), '')"
        return _unless(doubts, text, f"regexp_matches({read}, {string(f'({re2_text(tree)})')})")

    return Matcher(sql, not doubts)


def _unless(doubts: list[str], text: Sql, result: Sql) -> Sql:
    return f"CASE WHEN NOT regexp_matches({text}, {string('|'.join(doubts))}) THEN {result} END" if doubts else result


def _has_categories(members: CharSet) -> bool:
    return any(held and held != CATEGORIES for _, held in members.steps)


def _classes(sets: list[CharSet], has_boundaries: bool) -> dict[str, CharSet]:
    """Group the characters that are in the same sets, under symbols that RE2's anchors treat as they do the members.

    Return no classes if there are too few such symbols.
    """
    sets = [_NEWLINE, _WORD if has_boundaries else _NEWLINE, *sets]
    starts = sorted({start for each in sets for start, _ in each.steps})
    groups: dict[tuple[bool, ...], dict[int, set[str]]] = defaultdict(lambda: defaultdict(set))
    for start in starts:
        held = [each.categories_at(start) for each in sets]
        for category in ["Cc"] if start == ord("\n") else sorted(CATEGORIES):
            groups[tuple(category in each for each in held)][start].add(category)
    letters, others = iter(alphabets.ascii_letters + alphabets.digits), map(chr, count(0x100))
    classes = {}
    for (is_newline, is_word, *_), members in groups.items():
        if not (symbol := "\n" if is_newline else next(letters if is_word else others, "")):
            return {}
        classes[symbol] = union([CharSet(tuple((at, frozenset(members.get(at, ()))) for at in starts)), union(())])
    return classes


def _symbols(members: CharSet, classes: dict[str, CharSet]) -> CharSet:
    return of_ranges(
        *(symbol for symbol, each in classes.items() if not any(held for _, held in (each - members).steps))
    )


def _mapped(tree: Regex, change: Callable[[CharSet], Regex]) -> Regex:
    if isinstance(tree, CharSet):
        return change(tree)
    return _with_children(tree, [_mapped(child, change) for child in children(tree)])


def _with_children(tree: Regex, parts: list[Regex]) -> Regex:
    if isinstance(tree, Sequence | Choice):
        return type(tree)(tuple(parts))
    return replace(tree, body=parts[0]) if isinstance(tree, Repeat | Capture | Special) else tree


def _in_short_repeats(tree: Regex) -> tuple[Regex, int]:
    """Write long repeats as several in a row. Return the tree, and the greatest product of its nested counts."""
    parts = [_in_short_repeats(child) for child in children(tree)]
    tree, inner = _with_children(tree, [part for part, _ in parts]), max((each for _, each in parts), default=1)
    if not isinstance(tree, Repeat):
        return tree, inner
    copies, step = max(1, tree.least, tree.most or 0), _LONGEST_REPEAT // inner
    if copies <= step:
        return tree, inner * copies
    pieces = [
        Repeat(tree.body, min(step, max(tree.least - done, 0)), min(step, copies - done))
        for done in range(0, copies, step)
    ]
    return Sequence((*pieces, *([Repeat(tree.body, 0, None)] if tree.most is None else []))), inner * step


def substitution(pattern: Pattern, template: str) -> Matcher | None:
    """Return SPARQL's REPLACE with a well-formed template, or None if RE2 cannot run it or may match other parts."""
    tree = parse_pattern(pattern.regex, pattern.flags)
    nodes = list(subtrees(tree))
    if not fits_re2(tree) or any(isinstance(node, Repeat) and _may_be_empty(node.body) for node in nodes):
        return None
    doubts = [UNSETTLED] * any(isinstance(node, CharSet) and _has_categories(node) for node in nodes)
    doubts += [r"[^\x00-\x7f]"] * (not _BOUNDARIES.isdisjoint(nodes)) + [r"\n$"] * (not _LINE_ANCHORS.isdisjoint(nodes))
    for fenced in (True, False):
        # A group of the pattern's own is marked by a name, which is taken out again once the groups are counted.
        marked = re2_text(_marked(tree), fenced)
        groups = [place for place, name in enumerate(re.findall(r"\((\?P<>|(?!\?))", marked), 1) if name]
        rewrite = template.replace("\\", "\\\\") if "q" in pattern.flags else _rewrite(template, groups)
        if rewrite is not None and (fenced or "|" not in marked):
            regex = marked.replace("?P<>", "")
            arguments = f"{string(regex)}, {string(rewrite)}, 'g'"
            return Matcher(lambda text: _unless(doubts, text, f"regexp_replace({text}, {arguments})"), not doubts)  # noqa: B023
    return None


def _marked(tree: Regex) -> Regex:
    tree = _with_children(tree, list(map(_marked, children(tree))))
    return Special("P<>", tree.body) if isinstance(tree, Capture) else tree


def _rewrite(template: str, groups: list[int]) -> str | None:
    """Write a template in RE2's syntax, given RE2's number for each group. Return None if one is past its ninth."""
    pieces = []
    for text, digits in re.findall(r"(?s)(\\.|[^$])|\$([0-9]+)", template):
        if text:
            pieces.append(text[-1].replace("\\", "\\\\"))
            continue
        length = next(n for n in range(min(len(digits), 9), 0, -1) if int(digits[:n]) <= max(len(groups), 9))
        own = dict(enumerate(chain([0], groups))).get(int(digits[:length]))
        if own is not None and own > 9:
            return None
        pieces.append(("" if own is None else f"\\{own}") + digits[length:])
    return "".join(pieces)


def _may_be_empty(tree: Regex) -> bool:
    if isinstance(tree, CharSet):
        return False
    if isinstance(tree, Repeat) and not tree.least:
        return True
    return (any if isinstance(tree, Choice) else all)(map(_may_be_empty, children(tree)))
