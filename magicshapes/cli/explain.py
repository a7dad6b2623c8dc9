"""`shaclc explain`."""

from pathlib import Path
from typing import Any

import click

from ..api.options import AllKeywords
from ..runtime.reports.formats.why import write_explanations, write_explanations_json
from . import console
from .checking import Checker, as_shown, write
from .command import Command
from .console import EXIT_STATUS
from .options import (
    PATH,
    data_sources,
    endpoint_options,
    format_option,
    options_of,
    output_option,
    shapes_option,
)

_WRITERS = {"text": write_explanations, "json": write_explanations_json}


@click.command("explain", cls=Command)
@click.argument("data", nargs=-1, type=PATH)
@shapes_option()
@format_option(_WRITERS)
@click.option(
    "--max-results",
    type=click.IntRange(0),
    default=10,
    metavar="N",
    help="Explain at most N targets, the failing ones first. Default: 10.",
)
@output_option()
@options_of(AllKeywords, without="max_results add remove require_targets")
@endpoint_options
def explain_command(data: tuple[Path, ...], style: str | None, outputs: tuple[Path, ...], **options: Any) -> int:
    """Show why a target holds or fails.

    A failure is traced along the shortest chain to its root cause, a valid target to its support, and a paradox
    around its cycle in the data. Without --target, the shapes' own targets are explained. Exits as validate does.

    \b
    Examples:
      shaclc explain -s shapes.ttl data.ttl --target 'ex:PersonShape(ex:ann)'
      shaclc explain -s shapes.ttl data.ttl --focus ex:ann
    """
    sources = data_sources(data, options)
    listing = Checker(options, sources).check(sources)
    for path, name in console.formats(outputs, {"json": ".json"}, style).items():
        write(as_shown(listing, path, for_people=name != "json"), _WRITERS[name or "text"], path, explains=True)
    return EXIT_STATUS[listing.status]
