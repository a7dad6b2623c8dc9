"""Writes a coverage report as text, as JSON, or as a page that shows the shapes' source with its lines marked."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import Any

from ...compiler.analysis.constraints import Stated
from ...compiler.rdf.prefixes import Prefixes
from ...compiler.rdf.terms import Term
from ...compiler.support.records import record
from ...compiler.support.words import counted, printable, without_controls

_MOST_LISTED = 50
# How far a constraint was tried, the worst first, with its title.
_STATES = {"untried": "Never tried", "failed": "Never passed", "passed": "Never failed", "both": "Passed and failed"}
_UNREAD, _UNCHECKED = "Predicates with triples that nothing read", "Classes with instances that no shape was tried on"
_STYLE = """
:root { color-scheme: light dark; }
body { max-width: 80rem; margin: 0 auto; padding: 1.5rem; font: 15px/1.45 system-ui, sans-serif; }
h1 { margin: 0; font-size: 1.6rem; } h2 { margin: 1.6rem 0 .5rem; font-size: 1.15rem; }
table { border-collapse: collapse; } td, th { padding: 0 .6rem; text-align: left; vertical-align: top; }
td { overflow-wrap: anywhere; } .number { text-align: right; white-space: nowrap; } a { color: inherit; }
.source { width: 100%; font: 13px/1.5 ui-monospace, monospace; } .source .number { width: 1%; opacity: .6; }
.code { white-space: pre-wrap; } .notes { width: 34%; font-family: system-ui, sans-serif; }
.key { display: inline-block; padding: .2rem .6rem; } :target { outline: 2px solid; }
.untried { background: #e5484d44; } .failed, .passed { background: #f5b30033; } .both { background: #30a46c38; }
"""


@record
class Tried:
    """A constraint, with the numbers of focus nodes that passed it with a value to check, and that failed it."""

    constraint: Stated
    passed: int
    failed: int

    @property
    def state(self) -> str:
        return ("both" if self.failed else "passed") if self.passed else "failed" if self.failed else "untried"


@record
class Measured:
    """What a coverage run found."""

    constraints: Sequence[Tried]
    unread: Mapping[Term, int]  # triples, by predicate
    unchecked: Mapping[Term, int]  # instances, by class
    sources: Mapping[str, str]  # the texts of the shapes' files, by name
    prefixes: Prefixes

    @property
    def tried(self) -> int:
        return sum(each.state != "untried" for each in self.constraints)

    @property
    def percent(self) -> float:
        """The share of the constraints that were tried. Shapes without a constraint check nothing, and get 0."""
        return 100 * self.tried / len(self.constraints) if self.constraints else 0.0

    def in_state(self, state: str) -> list[Tried]:
        return [each for each in self.constraints if each.state == state]


def as_dict(found: Measured) -> dict[str, Any]:
    """Return the JSON report as a dictionary."""
    return {
        "percent": found.percent,
        "constraints": [
            {**each.constraint.to_dict(), "passed": each.passed, "failed": each.failed} for each in found.constraints
        ],
        "unread_predicates": dict(_largest_first(found.unread)),
        "unchecked_classes": dict(_largest_first(found.unchecked)),
    }


def _largest_first(counts: Mapping[Term, int]) -> list[tuple[Term, int]]:
    return sorted(counts.items(), key=lambda item: (-item[1], item[0]))


def _headline(found: Measured) -> str:
    total = len(found.constraints)
    tenths = 1000 * found.tried // total if total else 0  # rounded down, so that 100% means all
    return f"{tenths / 10:g}% coverage: {found.tried:,} of {counted(total, 'constraint')} tried"


def _data_sections(found: Measured) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    for title, counts, noun in (_UNREAD, found.unread, "triple"), (_UNCHECKED, found.unchecked, "instance"):
        yield title, [(found.prefixes.shorten(term), counted(number, noun)) for term, number in _largest_first(counts)]


def _text(found: Measured) -> str:
    def line(each: Tried) -> str:
        place = f"{each.constraint.at}: " if each.constraint.at else ""
        return f"{place}{each.constraint}" + ("" if each.state == "untried" else f" ({_numbers(each)})")

    sections = [(_STATES[state], list(map(line, found.in_state(state)))) for state in _STATES if state != "both"]
    sections += [(title, [f"{name}: {number}" for name, number in rows]) for title, rows in _data_sections(found)]
    lines = [_headline(found)]
    for title, rows in sections:
        more = [f"... and {len(rows) - _MOST_LISTED:,} more; -f json lists all"] if len(rows) > _MOST_LISTED else []
        lines += ["", f"{title} ({len(rows):,}):", *(f"  {row}" for row in rows[:_MOST_LISTED] + more)] if rows else []
    return "".join(f"{printable(line)}\n" for line in lines)


def _numbers(each: Tried) -> str:
    return "never tried" if each.state == "untried" else f"{each.passed:,} passed, {each.failed:,} failed"


def _html(found: Measured) -> str:
    keys = (f'<span class="key {key}">{title}: {len(found.in_state(key)):,}</span>' for key, title in _STATES.items())
    parts = [f"<h1>{_headline(found)}</h1>", f"<p>{' '.join(keys)}</p>"]
    lines = {name: re.split(r"\r\n|\r|\n", text.rstrip("\r\n")) for name, text in found.sources.items()}
    by_line: dict[str, dict[int, list[Tried]]] = defaultdict(lambda: defaultdict(list))
    unplaced = []
    for each in found.constraints:
        if (at := each.constraint.at) and at.line and at.line <= len(lines.get(at.file, ())):
            by_line[at.file][at.line].append(each)
        else:
            unplaced.append(each)
    for number, (name, marks) in enumerate(by_line.items(), 1):
        parts += [f"<h2>{_safe(name)}</h2>", '<table class="source">', *_source(number, lines[name], marks), "</table>"]
    if unplaced:
        parts += ["<h2>Constraints without a line</h2>", "<table>"]
        parts += (
            f'<tr class="{each.state}"><td>{_safe(str(each.constraint))}<td>{_numbers(each)}' for each in unplaced
        )
        parts.append("</table>")
    for title, rows in _data_sections(found):
        cells = (f'<tr><td>{_safe(name)}<td class="number">{number}' for name, number in rows)
        parts += [f"<h2>{title}</h2>", *(["<table>", *cells, "</table>"] if rows else ["<p>None.</p>"])]
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>Coverage</title>'
    return "\n".join(['<!doctype html>\n<html lang="en">', head, f"<style>{_STYLE}</style>", *parts, "</html>\n"])


def _source(file: int, lines: Sequence[str], marks: Mapping[int, list[Tried]]) -> Iterator[str]:
    """Yield a row for each line. One with several constraints has the colour of the least tried."""
    for number, text in enumerate(lines, 1):
        here, anchor = marks.get(number, []), f"f{file}-{number}"
        state = min((each.state for each in here), key=list(_STATES).index, default="")
        notes = "".join(f"<div>{_safe(each.constraint.text)}: {_numbers(each)}</div>" for each in here)
        link = f'<td class="number"><a href="#{anchor}">{number}</a>'
        yield f'<tr id="{anchor}" class="{state}">{link}<td class="code">{_safe(text)}<td class="notes">{notes}</tr>'


def _safe(text: str) -> str:
    return escape(without_controls(text))


FORMATS = {"text": _text, "json": lambda found: json.dumps(as_dict(found), indent=2) + "\n", "html": _html}
