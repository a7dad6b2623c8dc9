"""Writes the report as a short HTML table for notebooks. It has no script or style sheet, as they remove those."""

from collections.abc import Iterator
from html import escape

from ....compiler.support.words import counted, printable
from ..listing import Listing
from ..origins import QUICK, Places
from . import phrases

_EXAMPLES, _MOST_SECTIONS = 5, 30
_COLOURS = {"valid": "#2e8b4f", "undecided": "#b7791f"}
_CELL = '<td style="text-align: left; vertical-align: top">'


def notebook_html(listing: Listing) -> str:
    colour = _COLOURS.get(phrases.shown_status(listing), "#d13b30")
    verdict = f'<strong style="color: {colour}">{phrases.verdict(listing)}</strong>'
    remarks = [phrases.paradox_aside(listing), *(f"Warning: {text}" for text in listing.findings.warnings)]
    parts = [f"<p>{verdict}: {_text(phrases.overview(listing))}</p>"]
    parts += (f"<p>{_text(remark)}</p>" for remark in remarks if remark)
    if rows := "".join(_rows(listing)):
        heads = "".join(f'<th style="text-align: left">{name}</th>' for name in ("Results", "Shape", "Examples"))
        parts.append(f"<table><thead><tr>{heads}</tr></thead><tbody>{rows}</tbody></table>")
    if (left_out := len(listing.sections()) - _MOST_SECTIONS) > 0:
        parts.append(f"<p>... and {counted(left_out, 'more constraint')}; see <code>.results</code>.</p>")
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'  # a dollar sign is not mathematics


def _rows(listing: Listing) -> Iterator[str]:
    sections = [(section, list(section.batches())) for section in listing.sections(_EXAMPLES)[:_MOST_SECTIONS]]
    places = Places(listing.origins, (batch for _, batches in sections for batch in batches), QUICK)
    for section, batches in sections:
        lines = []
        for batch in batches:
            for focus, value in zip(batch.foci, batch.values, strict=True):
                example, place = phrases.example(listing, focus, value), places.of(focus, batch.type.path, value)
                where = f" <small>({_text(str(place))})</small>" if place else ""
                lines.append(f"<code>{_text(example)}</code> {_text(listing.message(batch.type))}{where}")
        if section.unlisted:
            lines.append(f"... and {section.unlisted:,} more")
        label = listing.label(section.target_shape)
        shape = f"{_text(label)}<br>{_text(phrases.constraint_title(listing, section))}"
        cells = _text(phrases.amount(listing, section)), shape, "<br>".join(lines)
        yield f"<tr>{''.join(f'{_CELL}{cell}</td>' for cell in cells)}</tr>"


def _text(text: str) -> str:
    return escape(printable(text))
