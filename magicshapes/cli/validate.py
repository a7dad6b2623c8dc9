"""`shaclc validate`."""

from pathlib import Path
from typing import Any

import click

from ..runtime.reports.formats.registry import FORMATS, write_assignment
from . import console
from .checking import EXIT_STATUS, check, checking_options, write
from .command import Command
from .options import PATH, shapes_option


@click.command("validate", cls=Command)
@click.argument("data", nargs=-1, type=PATH)
@shapes_option
@click.option(
    "-f",
    "--format",
    "style",
    type=click.Choice(list(FORMATS)),
    metavar="FORMAT",
    help=f"One of {', '.join(FORMATS)}. Default: by the suffix of -o, or else text.",
)
@click.option("--details", is_flag=True, help="Give the causes behind each result; sh:detail in RDF.")
@click.option(
    "--max-results",
    type=click.IntRange(0),
    metavar="N",
    help="List at most N results; all are counted. Default: in text 3 for each constraint, otherwise all.",
)
@click.option("--assignment", type=PATH, metavar="FILE", help="Also write each shape's value at each node evaluated.")
@checking_options
def validate_command(data: tuple[Path, ...], style: str | None, assignment: Path | None, **options: Any) -> int:
    """Check data against shapes.

    Exits with 0 if the data conforms, 1 if not, 2 on bad input, and 3 if the time ran out.

    \b
    Examples:
      shaclc validate -s shapes.ttl data.ttl
      shaclc validate -s shapes.ttl data.ttl --focus ex:ann --details
      shaclc validate -s shapes.ttl data.nt.gz -o report.html
      shaclc validate -s shapes.ttl data.ttl -f junit --allow-warnings
    """
    suffixes = {name: known.suffix for name, known in FORMATS.items()}
    chosen = FORMATS[style or console.by_suffix(options["output"], suffixes) or "text"]
    listing = check(data, options, chosen.for_people)
    if assignment:
        write(listing, write_assignment, assignment, explains=False)
    write(listing, chosen.write, options["output"], explains=options["details"] or chosen is FORMATS["html"])
    return EXIT_STATUS[listing.status]
