"""Writes the changes between two versions of some shapes as text, JSON or Markdown."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from ...compiler.analysis.constraints import Stated
from ...compiler.rdf.prefixes import Prefixes
from ...compiler.rdf.terms import Term, Triple
from ...compiler.support.records import record
from ...compiler.support.words import counted, printable

_MOST_TRIPLES = 12
_MOST_NODES = 5


@record
class Example:
    """A graph, checked by the validator, on which the versions differ."""

    passes: str  # the version that accepts it: old or new
    subject: str  # what it is tested against, such as "the constraint"
    focus: Term | None  # None if it is about the whole graph
    triples: Sequence[Triple]


@record
class Changed:
    """A constraint or a target that was added, removed or changed."""

    old: Stated | None
    new: Stated | None
    effect: str  # tighter, looser, incomparable or unknown
    is_reached: bool  # if not, the effect is that on its own shape
    note: str = ""
    examples: Sequence[Example] = ()

    @property
    def constraint(self) -> Stated:
        """The constraint as the new version has it, or as the old one had it."""
        stated = self.new or self.old
        assert stated
        return stated

    @property
    def kind(self) -> str:
        return "changed" if self.old and self.new else "added" if self.new else "removed"

    @property
    def message(self) -> str:
        text = f"{self.constraint.text} was {self.kind}"
        if self.old and self.new and self.old.text != self.new.text:
            text = f"{self.old.text} became {self.new.text}"
        notes = "; ".join(filter(None, (self.note, "" if self.is_reached else "no target reaches it in both versions")))
        return f"{self.constraint.label}: {text}" + (f" ({notes})" if notes else "")


@record
class Impact:
    """The focus nodes of some data that fail under only one of the versions."""

    newly_failing: Sequence[Term]
    newly_passing: Sequence[Term]


@record
class Compared:
    """What a comparison of two versions found."""

    changes: Sequence[Changed]
    impact: Impact | None
    prefixes: Prefixes

    @property
    def may_reject(self) -> bool:
        """True unless the new version is known to accept all that the old one does."""
        is_tighter = any(each.is_reached and each.effect != "looser" for each in self.changes)
        return is_tighter or bool(self.impact and self.impact.newly_failing)


def as_dict(found: Compared) -> dict[str, Any]:
    """Return the JSON report as a dictionary."""
    changes = [
        {
            **each.constraint.to_dict(),
            "kind": each.kind,
            "effect": each.effect,
            "message": each.message,
            "reached": each.is_reached,
            "examples": [
                {"passes": example.passes, "focus": example.focus, "triples": list(map(list, example.triples))}
                for example in each.examples
            ],
        }
        for each in found.changes
    ]
    impact = found.impact
    return {
        "may_reject": found.may_reject,
        "changes": changes,
        "newly_failing": len(impact.newly_failing) if impact else None,
        "newly_passing": len(impact.newly_passing) if impact else None,
    }


def _summary(found: Compared) -> Iterator[str]:
    effects = Counter(each.effect for each in found.changes)
    tally = ", ".join(f"{number:,} {effect}" for effect, number in effects.most_common())
    verdict = "may reject data that the old ones accept" if found.may_reject else "accept all that the old ones do"
    yield f"{counted(len(found.changes), 'change')}: {tally}. The new shapes {verdict}." if tally else "No changes."
    if impact := found.impact:
        for nodes, verb in (impact.newly_failing, "fail"), (impact.newly_passing, "pass"):
            named = [*map(found.prefixes.shorten, nodes[:_MOST_NODES]), *(["..."] if nodes[_MOST_NODES:] else [])]
            yield f"{counted(len(nodes), 'node')} would newly {verb}" + (f": {', '.join(named)}" if nodes else ".")


def _example(example: Example, prefixes: Prefixes) -> tuple[str, list[str]]:
    """Return a caption and the lines of the graph."""
    who = prefixes.shorten(example.focus) if example.focus else "this graph"
    where = "" if not example.focus else " in this graph" if example.triples else " in the empty graph"
    caption = f"{who} meets only the {example.passes} version of {example.subject}{where}"
    lines = [f"{' '.join(map(prefixes.shorten, triple))} ." for triple in example.triples[:_MOST_TRIPLES]]
    more = len(example.triples) - len(lines)
    return caption, [*lines, f"# and {more:,} more"] if more else lines or ([] if example.focus else ["# no triples"])


def _text(found: Compared) -> str:
    lines = []
    for each in found.changes:
        place = f"{each.constraint.at}: " if each.constraint.at else ""
        lines.append(f"{place}{each.effect}: {each.message}")
        for caption, triples in (_example(example, found.prefixes) for example in each.examples):
            lines += [f"    {caption}", *(f"      {triple}" for triple in triples)]
    return "".join(f"{printable(line)}\n" for line in (*lines, *([""] if lines else []), *_summary(found)))


def _markdown(found: Compared) -> str:
    lines = [line for sentence in _summary(found) for line in (_escaped(sentence), "")]
    if found.changes:
        lines += ["| Effect | Change | Where |", "| --- | --- | --- |"]
    for each in found.changes:
        lines.append(f"| {each.effect} | {_escaped(each.message)} | {_escaped(str(each.constraint.at or ''))} |")
    for each in found.changes:
        for caption, triples in (_example(example, found.prefixes) for example in each.examples):
            lines += ["", _escaped(f"{each.constraint.label}: {caption}")]
            lines += ["", *(f"    {printable(triple)}" for triple in triples)] if triples else []
    return "\n".join(lines).rstrip("\n") + "\n"


def _escaped(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$#@]", r"\\\g<0>", printable(text))


FORMATS = {"text": _text, "json": lambda found: json.dumps(as_dict(found), indent=2) + "\n", "markdown": _markdown}
