"""The command `report`, which turns the output of an emitted program into a report."""

from pathlib import Path
from typing import Any

import click

from ..api.options import ShapesKeywords
from ..api.validation import OutputCall, compile_shapes, output_listing
from ..runtime.reports.formats.registry import FORMATS, write_assignment
from . import console
from .command import Command
from .options import PATH, format_option, options_of, output_option, shapes_option, single_option
from .validation import as_shown, write


@click.command("report", cls=Command)
@click.argument("written", metavar="OUTPUT", type=PATH)
@shapes_option("The shapes that the program was compiled from; repeatable.")
@format_option(FORMATS, f"One of {', '.join(FORMATS)}. For the last -o. Default: by its suffix, or else text.")
@single_option("--assignment", type=PATH, metavar="FILE", help="Also write each shape's value at each node evaluated.")
@output_option()
@options_of(ShapesKeywords)
@options_of(OutputCall)
def report_command(
    written: Path,
    shapes: tuple[Path, ...],
    style: str | None,
    outputs: tuple[Path, ...],
    assignment: Path | None,
    **options: Any,
) -> int:
    """Make a report from what a compiled program wrote: a folder of tables, or a file with clingo's output.

    Give it the options that compile had. It exits as validate does.

    \b
    Examples:
      shaclc report -s shapes.ttl out
      shaclc report -s shapes.ttl answer.txt -o report.html
    """
    chosen = console.formats(outputs, {name: known.suffix for name, known in FORMATS.items()}, style)
    program = compile_shapes(shapes, **ShapesKeywords.pick(options))
    listing = output_listing(program, OutputCall(output=written, **OutputCall.pick(options)))
    console.warn(listing.findings.warnings)
    if assignment:
        write(listing, write_assignment, assignment, explains=False)
    for path, name in chosen.items():
        format = FORMATS[name or "text"]
        write(as_shown(listing, path, format.for_people), format.write, path, explains=False)
    return console.EXIT_STATUS[listing.status]
