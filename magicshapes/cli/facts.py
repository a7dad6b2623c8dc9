"""`shaclc facts`."""

from pathlib import Path
from typing import Any

import click

from ..compiler.emitters.registry import default_language
from ..runtime.engines.facts import FACT_LANGUAGES, write_facts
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


@click.command("facts", cls=Command)
@click.argument("data", nargs=-1, required=True, type=PATH)
@shapes_option
@click.option("-o", "--output", required=True, type=PATH, metavar="DIR", help="The folder to write into.")
@click.option(
    "--emit",
    "language",
    type=click.Choice(FACT_LANGUAGES),
    help="Default: as for compile. SQL programs read the facts for Soufflé.",
)
@semantics_options
@target_options
@reading_options
@data_options
def facts_command(
    data: tuple[Path, ...], shapes: tuple[Path, ...], output: Path, language: str | None, **options: Any
) -> None:
    """Write the data as the input of a compiled program. Give it the options that compile had.

    \b
    Examples:
      shaclc facts -s shapes.ttl data.ttl -o facts
      shaclc facts -s shapes.ttl data.ttl -o facts --emit asp
    """
    with console.reporting(options["strict"]) as diagnostics:
        compiled = compile_files(shapes_request(shapes or data, options), diagnostics)
        language = language or default_language(compiled.compilation)
        write_facts(compiled, data_request(data, options), diagnostics, language, output)
