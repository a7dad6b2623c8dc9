"""`shaclc inspect`."""

from pathlib import Path
from typing import Any

import click

from ..compiler.analysis.inspection import FORMATS, inspect, render
from ..runtime.sources.shapes import compile_files
from . import console
from .command import Command
from .options import PATH, reading_options, semantics_options, shapes_request, target_options


@click.command("inspect", cls=Command)
@click.argument("shapes", nargs=-1, required=True, type=PATH)
@click.option(
    "-f", "--format", "style", type=click.Choice(list(FORMATS)), help="Default: by the suffix of -o, or else text."
)
@click.option("-o", "--output", type=PATH, metavar="FILE", help="Where to write. Default: standard output.")
@semantics_options
@target_options
@reading_options
def inspect_command(shapes: tuple[Path, ...], style: str | None, output: Path | None, **options: Any) -> None:
    """Show how shapes depend on each other.

    Also names their fragment and features, and the engine that would validate them.

    \b
    Examples:
      shaclc inspect shapes.ttl
      shaclc inspect shapes.ttl -f dot | dot -Tsvg -o shapes.svg
    """
    style = style or console.by_suffix(output, {"json": ".json", "dot": ".dot"}) or "text"
    with console.reporting(options["strict"]) as diagnostics:
        found = inspect(compile_files(shapes_request(shapes, options), diagnostics).compilation)
    with console.output(output) as stream:
        stream.write(render(found, style))
