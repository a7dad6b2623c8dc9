"""`shaclc derive`."""

from pathlib import Path
from typing import Any

import click

from ..api.deriving import DeriveCall, derive
from . import console
from .command import Command
from .options import (
    PATH,
    data_sources,
    endpoint_options,
    options_of,
    output_option,
    shapes_option,
)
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
