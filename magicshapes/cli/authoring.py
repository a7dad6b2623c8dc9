"""The commands that help to test and to revise shapes: `coverage` and `diff`."""

from pathlib import Path
from typing import Any

import click

from ..api.authoring import CoverageCall, DiffCall, coverage, diff_shapes
from . import console
from .command import Command
from .options import PATH, format_option, options_of, output_option, shapes_option


@click.command("coverage", cls=Command)
@click.argument("data", nargs=-1, required=True, type=PATH)
@shapes_option()
@format_option(["text", "json", "html"])
@output_option()
@options_of(CoverageCall, without="magic")
def coverage_command(
    data: tuple[Path, ...], shapes: tuple[Path, ...], style: str | None, outputs: tuple[Path, ...], **options: Any
) -> int:
    """Show which constraints the data never tries, and which data no shape reads.

    Exits with 0, with 1 if the coverage is below --fail-under, and with 2 on bad input.

    \b
    Examples:
      shaclc coverage -s shapes.ttl data.ttl
      shaclc coverage -s shapes.ttl --each tests/ --fail-under 90 -o coverage.html
    """
    styles = console.formats(outputs, {"json": ".json", "html": ".html"}, style)
    found = coverage(data, shapes or None, **options)
    console.warn(found.warnings)
    console.write_texts({path: found.render(name or "text") for path, name in styles.items()})
    if not found:
        console.tell(f"shaclc: the coverage is below {options['fail_under']:g}%")
    return 0 if found else 1


@click.command("diff", cls=Command)
@click.argument("old", type=PATH)
@click.argument("new", type=PATH)
@format_option(["text", "json", "markdown"])
@output_option()
@options_of(DiffCall, without="magic")
def diff_command(old: Path, new: Path, style: str | None, outputs: tuple[Path, ...], **options: Any) -> int:
    """List what changed between two versions of some shapes, and whether it is tighter or looser.

    OLD and NEW are files or folders.
    Exits with 0 if NEW accepts all that OLD does, 1 if it may not, and 2 on bad input.

    \b
    Examples:
      shaclc diff old.ttl new.ttl
      shaclc diff v1/ v2/ --data data.ttl -o changes.md
    """
    styles = console.formats(outputs, {"json": ".json", "markdown": ".md"}, style)
    found = diff_shapes(old, new, **options)
    console.warn(found.warnings)
    console.write_texts({path: found.render(name or "text") for path, name in styles.items()})
    return int(found.may_reject)
