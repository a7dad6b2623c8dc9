"""`shaclc validate`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from ..api.options import AllKeywords
from ..api.sources import Endpoint
from ..compiler.support.errors import ShaclcError
from ..runtime.options import ReadOptions, input_name
from ..runtime.reading.files.members import matching_paths
from ..runtime.reports.formats.registry import FORMATS, Format, write_assignment
from ..runtime.reports.listing import CheckedInput
from ..runtime.support.sharing import share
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
    single_option,
)
from .pyshacl_flags import translated

_WORST_LAST = (0, EXIT_STATUS["invalid"], EXIT_STATUS["undecided"], console.FAILED)


class _Validate(Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options = (option for option in self.params if isinstance(option, click.Option) and not option.is_flag)
        taking_values = {name for option in options for name in option.opts}
        return super().parse_args(ctx, args if ctx.resilient_parsing else translated(args, taking_values))


@click.command("validate", cls=_Validate)
@click.argument("data", nargs=-1, type=PATH)
@shapes_option()
@format_option(FORMATS, f"One of {', '.join(FORMATS)}. For the last -o. Default: by its suffix, or else text.")
@click.option("--details", is_flag=True, help="Give the causes behind each result; sh:detail in RDF.")
@single_option("--assignment", type=PATH, metavar="FILE", help="Also write each shape's value at each node evaluated.")
@click.option("--each", is_flag=True, help="Validate each DATA on its own. The exit status is the worst one.")
@click.option("--metashacl", is_flag=True, hidden=True)
@output_option()
@options_of(AllKeywords)
@endpoint_options
def validate_command(
    data: tuple[Path, ...],
    style: str | None,
    outputs: tuple[Path, ...],
    assignment: Path | None,
    each: bool,
    **options: Any,
) -> int:
    """Check data against shapes.

    Exits with 0 if the data conforms, 1 if not, 2 on bad input, and 3 if the time ran out.

    \b
    Examples:
      shaclc validate -s shapes.ttl data.ttl
      shaclc validate -s shapes.ttl data.ttl --focus ex:ann --details
      shaclc validate -s shapes.ttl data.nt.gz -o report.html -o report.sarif
      shaclc validate -s shapes.ttl data.ttl -f junit --allow-warnings
      shaclc validate -s shapes.ttl graph.store --add new.ttl --remove old.ttl
      shaclc validate -s shapes.ttl --each data/*.ttl -o report.sarif
    """
    suffixes = {name: known.suffix for name, known in FORMATS.items()}
    chosen = {path: FORMATS[name or "text"] for path, name in console.formats(outputs, suffixes, style).items()}
    if options.pop("metashacl"):
        from ..pyshacl.shapes import require_well_formed

        require_well_formed(options["shapes"] or data, ReadOptions())
    sources = data_sources(data, options)
    checker = Checker(options, sources)
    if each:
        if assignment:
            raise click.UsageError("--assignment is about one graph, so it cannot go with --each")
        if options["shapes"]:
            checker.compiled_shapes()  # a fault in these is no fault of one input
        return _validate_each(sources, checker, chosen)
    listing = checker.check(sources)
    if assignment:
        write(listing, write_assignment, assignment, explains=False)
    for path, format in chosen.items():
        explains = options["details"] or format is FORMATS["html"]
        write(as_shown(listing, path, format.for_people), format.write, path, explains)
    return EXIT_STATUS[listing.status]


def _validate_each(sources: Sequence[Path | Endpoint], checker: Checker, chosen: Mapping[Path, Format]) -> int:
    """An input that cannot be read does not stop the others."""
    paths = [path for source in sources if isinstance(source, Path) for path in matching_paths(source)]
    if not paths:
        raise click.UsageError("--each needs DATA: files, folders or stores")
    statuses = []

    def checked() -> Iterator[CheckedInput]:
        for path in paths:
            try:
                listing = checker.check([path])
            except ShaclcError as error:
                console.complain("error", str(error) if str(error).startswith(str(path)) else f"{path}: {error}")
                statuses.append(console.FAILED)
                yield input_name(path), error
            else:
                statuses.append(EXIT_STATUS[listing.status])
                yield input_name(path), listing

    share(checked(), [partial(_write_each, path, format) for path, format in chosen.items()])
    return max(statuses, key=_WORST_LAST.index)


def _write_each(path: Path, format: Format, inputs: Iterable[CheckedInput]) -> None:
    shown = (
        (name, found if isinstance(found, ShaclcError) else as_shown(found, path, format.for_people))
        for name, found in inputs
    )
    with console.output(path) as stream:
        console.warn(format.write_each(shown, stream))
