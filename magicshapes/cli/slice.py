"""`shaclc slice`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from ..runtime.jobs.slice import sliced
from ..runtime.sources.shapes import compile_files
from . import console
from .command import Command
from .options import (
    PATH,
    data_options,
    data_request,
    reading_options,
    semantics_options,
    shapes_option,
    shapes_request,
    target_options,
)

_COMPRESSED = (".gz", ".bz2", ".xz", ".zst", ".zip")


@click.command("slice", cls=Command)
@click.argument("data", nargs=-1, type=PATH)
@shapes_option
@click.option("-o", "--output", type=PATH, metavar="FILE", help="Where to write the slice. Default: standard output.")
@click.option("--shapes-out", type=PATH, metavar="FILE", help="Also write the shapes needed, with explicit targets.")
@semantics_options
@target_options
@reading_options
@data_options
def slice_command(
    data: tuple[Path, ...], shapes: tuple[Path, ...], output: Path | None, shapes_out: Path | None, **options: Any
) -> None:
    """Cut out the data that the targets depend on.

    Any validator gives the same results on the slice, with the shapes of --shapes-out, as on the whole.

    \b
    Examples:
      shaclc slice -s shapes.ttl data.nt --focus ex:ann -o ann.nt --shapes-out ann-shapes.ttl
      shaclc slice -s shapes.ttl --endpoint https://example.org/sparql -o part.nt
    """
    output = output or Path("-")
    _check_outputs([output, shapes_out] if shapes_out else [output])
    with console.reporting(options["strict"]) as diagnostics:
        compiled = compile_files(shapes_request(shapes or data, options), diagnostics)
        if not compiled.compilation.schema.targets:
            diagnostics.warn("there are no targets, so no data matters; name some with --target")
        elif not shapes_out and (options["targets"] or options["focus"] or options["only_shapes"]):
            diagnostics.warn(
                "the slice is right for the chosen targets only; --shapes-out writes shapes with just those"
            )
        # Neither file is replaced until both are written.
        with sliced(compiled, data_request(data, options), diagnostics) as part, ExitStack() as files:
            if shapes_out:
                text = part.shapes_text(shapes_out.suffix)
                files.enter_context(console.output(shapes_out)).write(text)
            part.write_data(files.enter_context(console.output(output)), output.suffix)


def _check_outputs(outputs: list[Path]) -> None:
    if outputs.count(Path("-")) > 1:
        raise click.UsageError("-o and --shapes-out cannot both go to standard output")
    for path in outputs:
        if path.suffix.lower() in _COMPRESSED:
            raise click.UsageError(f"{path}: slices are not compressed; pipe standard output to a compressor")
