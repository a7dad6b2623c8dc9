"""`shaclc inspect`."""

from pathlib import Path
from typing import Any

import click

from ..api.analysis import InspectCall, inspect_shapes
from ..compiler.analysis.inspection import FORMATS
from . import console
from .command import Command
from .options import (
    PATH,
    format_option,
    options_of,
    output_option,
)


@click.command("inspect", cls=Command)
@click.argument("shapes", nargs=-1, required=True, type=PATH)
@format_option(FORMATS)
@output_option()
@options_of(InspectCall)
def inspect_command(shapes: tuple[Path, ...], style: str | None, outputs: tuple[Path, ...], **options: Any) -> None:
    """Show how shapes depend on each other.

    Also names their fragment and features, and the engine that would validate them.

    \b
    Examples:
      shaclc inspect shapes.ttl
      shaclc inspect shapes.ttl -f dot | dot -Tsvg -o shapes.svg
    """
    styles = console.formats(outputs, {"json": ".json", "dot": ".dot"}, style)
    found = inspect_shapes(shapes, **options)
    console.warn(found.warnings)
    console.write_texts({path: found.render(name or "text") for path, name in styles.items()})
