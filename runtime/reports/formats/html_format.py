"""The report as one page that needs no network. Users' text reaches it as JSON, and is only ever set as text."""

import base64
import hashlib
import json
from importlib.resources import files
from string import Template
from typing import Any, TextIO

from ...explanations.tree import nested_texts
from ..listing import Listing
from ..result import short_name
from . import phrases
from .drawing import draw


def write_html(listing: Listing, stream: TextIO) -> None:
    page, style, script = (
        files(__package__).joinpath(f"page.{suffix}").read_text("utf-8") for suffix in ("html", "css", "js")
    )
    stream.write(
        Template(page).substitute(
            verdict=phrases.verdict(listing),
            status=listing.status,
            style=style,
            script=script,
            style_hash=_hash(style),
            script_hash=_hash(script),
            data=json.dumps(_data(listing), separators=(",", ":")).replace("<", "\\u003c"),
        )
    )


def _hash(text: str) -> str:
    return base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def _data(listing: Listing) -> dict[str, Any]:
    schema, tallies, term = listing.plan.schema, listing.findings.tallies, listing.wording.term
    kinds: list[dict[str, str]] = []
    results: list[Any] = []
    for section in listing.sections():
        for group in section.batches():
            results += (
                [len(kinds), term(focus), term(value) if value != focus else "", *nested_texts(causes)]
                for focus, value, causes in zip(group.foci, group.values, listing.causes(group), strict=True)
            )
            kinds.append(
                {
                    "shape": schema.shapes[group.type.target_shape].label,
                    "severity": term(short_name(group.type.shape.severity)),
                    "constraint": phrases.constraint_title(listing, section),
                    "message": listing.message(group.type),
                }
            )
    busy = sorted(
        tallies, key=lambda shape: (tallies[shape]["valid"] - tallies[shape]["total"], -tallies[shape]["total"])
    )
    drawing = draw(schema, [shape for shape in busy if tallies[shape]["total"]] or busy)
    return {
        "overview": phrases.overview(listing),
        "setting": str(listing.plan.setting),
        "warnings": list(listing.findings.warnings),
        "shapes": [{"label": schema.shapes[shape].label, **tallies[shape]} for shape in busy],
        "kinds": kinds,
        "results": results,
        "total": listing.severities.total(),
        "columns": [[schema.shapes[shape].label for shape in column] for column in drawing.columns],
        "edges": [[schema.shapes[user].label, schema.shapes[used].label, odd] for user, used, odd in drawing.edges],
        "undrawn": drawing.left_out,
    }
