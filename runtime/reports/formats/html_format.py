"""Writes the report as one HTML page that needs no network, with a diagram of the failing shapes.

Users' text reaches the page as JSON, and page.js only ever sets it as text.
"""

import base64
import hashlib
import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from importlib.resources import files
from string import Template
from typing import Any, NamedTuple, TextIO

from ....compiler.passes.modify import unguarded
from ....compiler.rdf.terms import Term, is_blank
from ....compiler.shapes.dependencies import Dependencies
from ....compiler.shapes.paths import SELF
from ....compiler.shapes.schema import Schema
from ....compiler.support.errors import ShaclcError
from ....compiler.support.graphs import components, reachable
from ...explanations.tree import Tree, nested_texts
from ..listing import CheckedInput, Listing
from ..origins import THOROUGH, Places
from ..result import PARADOX, ResultBatch, Section, short_name
from . import phrases

_MOST_SHAPES = 24  # that can be read at a glance


def write_html(listing: Listing, stream: TextIO) -> None:
    _write_page([_report(listing)], stream)


def write_html_each(inputs: Iterable[CheckedInput], stream: TextIO) -> None:
    """Write one page for several inputs, with a list to choose the input from."""
    reports = [_error_report(name, each) if isinstance(each, ShaclcError) else _report(each) for name, each in inputs]
    _write_page(sorted(reports, key=lambda report: report["status"] == "valid"), stream)


def _write_page(reports: Sequence[dict[str, Any]], stream: TextIO) -> None:
    page, style, script = (
        files(__package__).joinpath(f"page.{suffix}").read_text("utf-8") for suffix in ("html", "css", "js")
    )
    stream.write(
        Template(page).substitute(
            verdict=reports[0]["verdict"],
            status=reports[0]["status"],
            style=style,
            script=script,
            style_hash=_hash(style),
            script_hash=_hash(script),
            data=json.dumps(reports, separators=(",", ":")).replace("<", "\\u003c"),
        )
    )


def _hash(text: str) -> str:
    """Return the hash by which the page's content security policy allows its own script or style sheet."""
    return base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def _error_report(name: str, error: ShaclcError) -> dict[str, Any]:
    return {"verdict": "Error", "status": "error", "overview": str(error), "data": [name]}


def _report(listing: Listing) -> dict[str, Any]:
    """Return the data that page.js shows for one report."""
    shapes, tallies = listing.schema.shapes, listing.findings.tallies
    sections = [(section, list(section.batches())) for section in listing.sections()]
    places = Places(listing.origins, (batch for _, batches in sections for batch in batches), THOROUGH)
    blamed: dict[Term, None] = {}
    groups = [_group(listing, section, batches, places, blamed) for section, batches in sections]
    worst_first = sorted(
        tallies, key=lambda name: (tallies[name]["valid"] - tallies[name]["total"], -tallies[name]["total"])
    )
    failing = list(dict.fromkeys(section.target_shape for section, _ in sections))
    diagram = _diagram(listing.schema, failing or [name for name in worst_first if tallies[name]["total"]], blamed)
    return {
        "verdict": phrases.verdict(listing),
        "status": phrases.shown_status(listing),
        "overview": phrases.overview(listing),
        "aside": phrases.paradox_aside(listing),
        "data": list(listing.origins.data_names),
        "shapesFiles": list(listing.origins.shapes_names),
        "setting": str(listing.plan.setting),
        "warnings": list(listing.findings.warnings),
        "groups": groups,
        "shapes": [{"label": shapes[name].label, **tallies[name]} for name in worst_first],
        "blamed": [shapes[name].label for name in blamed],
        "columns": [[shapes[name].label for name in column] for column in diagram.columns],
        "edges": [[shapes[user].label, shapes[used].label, negated] for user, used, negated in diagram.edges],
        "undrawn": diagram.left_out,
    }


def _group(
    listing: Listing, section: Section, batches: Sequence[ResultBatch], places: Places, blamed: dict[Term, None]
) -> dict[str, Any]:
    """Return the data for the results of one constraint, and add the named shapes that they fail on to `blamed`."""
    schema, term = listing.schema, listing.wording.term
    messages: dict[str, int] = {}
    results = []
    for batch in batches:
        message = messages.setdefault(listing.message(batch.type), len(messages))
        for focus, value, causes in zip(batch.foci, batch.values, listing.causes(batch), strict=True):
            place = places.of(focus, batch.type.path, value)
            shown = term(value) if value and value != focus else ""
            results.append([message, term(focus), shown, str(place or ""), nested_texts(causes)])
            blamed.update((name, None) for name in _failed_shapes(causes) if _is_drawable(schema, name))
    named = section.constraint.arguments if section.constraint else ()
    blamed.update((name, None) for name in named if _is_drawable(schema, name))
    return {
        "severity": "Paradox" if section.component == PARADOX else term(short_name(section.shape.severity)),
        "shape": listing.label(section.target_shape),
        "constraint": phrases.constraint_title(listing, section),
        "total": section.total,
        "messages": list(messages),
        "results": results,
    }


def _failed_shapes(causes: Sequence[Tree]) -> Iterator[Term]:
    for tree in causes:
        if tree.subject and tree.subject.component:
            yield tree.subject.shape.name
        yield from _failed_shapes(tree.causes)


class _Edge(NamedTuple):
    user: Term
    used: Term
    negated: bool


class _Diagram(NamedTuple):
    """Shapes laid out in columns, each to the left of those that it uses, and the number that did not fit."""

    columns: list[list[Term]]
    edges: list[_Edge]
    left_out: int


def _is_drawable(schema: Schema, name: Term) -> bool:
    """Whether this is a named node shape. The diagram's arrows pass through all other shapes and helpers."""
    return name in schema.shapes and schema.shapes[name].path == SELF and not is_blank(name)


def _diagram(schema: Schema, roots: Sequence[Term], blamed: Collection[Term]) -> _Diagram:
    """Choose the shapes to draw, and lay them out.

    The roots are chosen first, then the `blamed` shapes that their results lead to, and then what the roots use,
    nearest first.
    """
    graph = Dependencies(replace(schema, rules=tuple(unguarded(schema))))
    shown = {name for name in schema.shapes if _is_drawable(schema, name)}.union(roots)

    @cache
    def edges_from(user: Term) -> list[_Edge]:
        def onward(state: tuple[Term, int]) -> Iterator[tuple[Term, int]]:
            name, parity = state
            return ((used, (parity + count) % 2) for used, count in graph.edges[name] if name not in shown)

        found = reachable(((used, count % 2) for used, count in graph.edges[user]), onward)
        return [_Edge(user, used, bool(parity)) for used, parity in found if used in shown]

    def uses(user: Term) -> list[Term]:
        return [edge.used for edge in edges_from(user)]

    around = list(dict.fromkeys([*roots, *blamed, *reachable(roots, uses)]))
    kept = dict.fromkeys(around[:_MOST_SHAPES])
    edges = [edge for name in kept for edge in edges_from(name) if edge.used in kept]
    return _Diagram(_columns(kept, edges), edges, len(around) - len(kept))


def _columns(shapes: Collection[Term], edges: Sequence[_Edge]) -> list[list[Term]]:
    """Put each shape in a column to the left of those that it uses.

    The shapes of a cycle share a column. Those with no arrow come last in theirs.
    """
    uses = {name: [edge.used for edge in edges if edge.user == name] for name in shapes}
    place = dict.fromkeys(shapes, 0)
    for component in reversed(list(components(shapes, uses.__getitem__))):
        column = max(place[name] for name in component)
        for used in {used for name in component for used in uses[name]}:
            place[used] = max(place[used], column + 1)
        place.update(dict.fromkeys(component, column))
    connected = {name for edge in edges for name in (edge.user, edge.used)}
    columns: dict[int, list[Term]] = defaultdict(list)
    for name in sorted(shapes, key=lambda name: name not in connected):
        columns[place[name]].append(name)
    return [columns[column] for column in sorted(columns)]
