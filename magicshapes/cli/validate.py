"""`shaclc validate`."""

from pathlib import Path
from typing import Any

import click

from ..runtime.options.reading import ReadOptions
from ..runtime.reports.formats.registry import FORMATS, write_assignment
from . import console
from .checking import EXIT_STATUS, check, checking_options, write
from .command import Command
from .options import PATH, shapes_option
from .pyshacl_flags import translated


class _Validate(Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options = (option for option in self.params if isinstance(option, click.Option) and not option.is_flag)
        taking_values = {name for option in options for name in option.opts}
        return super().parse_args(ctx, args if ctx.resilient_parsing else translated(args, taking_values))


@click.command("validate", cls=_Validate)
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
@click.option("--require-targets", is_flag=True, help="Exit with 2 if no node was checked.")
@click.option("--metashacl", is_flag=True, hidden=True)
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
    if options.pop("metashacl"):
        from ..pyshacl.wellformed import require_well_formed

        require_well_formed(options["shapes"] or data, ReadOptions())
    listing = check(data, options, chosen.for_people)
    if assignment:
        write(listing, write_assignment, assignment, explains=False)
    write(listing, chosen.write, options["output"], explains=options["details"] or chosen is FORMATS["html"])
    return EXIT_STATUS[listing.status]
