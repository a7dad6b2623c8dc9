"""The commands that write triples: `derive` the inferred ones, and `slice` those that the targets depend on."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from ..api.extraction import DeriveCall, SliceCall, derive, slice_data
from . import console
from .command import Command
from .options import PATH, data_sources, endpoint_options, options_of, output_option, shapes_option, single_option
from .progress import progress


@click.command("derive", cls=Command)
@click.argument("data", nargs=-1, type=PATH)
@shapes_option()
@output_option("Where to write; repeatable. Default: N-Triples on standard output.")
@options_of(DeriveCall, without="magic skip_unsupported")
@endpoint_options
def derive_command(data: tuple[Path, ...], shapes: tuple[Path, ...], outputs: tuple[Path, ...], **options: Any) -> None:
    """Write the triples that inference and the shapes' rules add to the data.

    \b
    Examples:
      shaclc derive -s rules.ttl data.ttl -o inferred.ttl
      shaclc derive data.ttl ontology.ttl -i rdfs --all -o closure.nt
    """
    with progress("Inferring") as advance:
        if advance:
            advance(0, 0)
        found = derive(data_sources(data, options), shapes or None, **options)
    for path in outputs:
        with console.output(path) as stream:
            found.write(stream, path.suffix)
    console.warn(found.warnings)


@click.command("slice", cls=Command)
@click.argument("data", nargs=-1, type=PATH)
@shapes_option()
@output_option("Where to write the slice; repeatable. Default: standard output.")
@single_option("--shapes-out", type=PATH, metavar="FILE", help="Also write the shapes needed, with explicit targets.")
@options_of(SliceCall)
@endpoint_options
def slice_command(
    data: tuple[Path, ...], shapes: tuple[Path, ...], outputs: tuple[Path, ...], shapes_out: Path | None, **options: Any
) -> None:
    """Cut out the data that the targets depend on.

    Any validator gives the same results on the slice, with the shapes of --shapes-out, as on the whole.

    \b
    Examples:
      shaclc slice -s shapes.ttl data.nt --focus ex:ann -o ann.nt --shapes-out ann-shapes.ttl
      shaclc slice -s shapes.ttl --endpoint https://example.org/sparql -o part.nt
    """
    if shapes_out == console.STANDARD_OUTPUT and shapes_out in outputs:
        raise click.UsageError("-o and --shapes-out cannot both go to standard output")
    sources = data_sources(data, options)
    part = slice_data(sources, shapes or None, **options)
    with ExitStack() as files:  # no file is replaced until all are written
        if shapes_out:
            text = part.shapes(shapes_out.suffix)
            files.enter_context(console.output(shapes_out)).write(text)
        for path in outputs:
            if path != console.STANDARD_OUTPUT:
                part.write(files.enter_context(console.output(path)), path.suffix)
        if console.STANDARD_OUTPUT in outputs:
            with console.output(None) as stream:
                part.write(stream, "")
    console.warn(part.warnings)
    if not shapes_out and (options["targets"] or options["focus"] or options["only_shapes"]):
        console.warn(["the slice is right for the chosen targets only; --shapes-out writes shapes with just those"])
