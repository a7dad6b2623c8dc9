"""`shaclc facts`."""

from pathlib import Path
from typing import Any

import click

from ..api.requests import InferringKeywords, ShapesKeywords, only
from ..api.validation import compile_shapes
from ..runtime.engines.facts import FACT_LANGUAGES
from . import console
from .command import FolderCommand
from .options import PATH, data_sources, relevance_options, shapes_option, single_option


@click.command("facts", cls=FolderCommand)
@click.argument("data", nargs=-1, required=True, type=PATH)
@shapes_option()
@single_option("-o", "--output", required=True, type=PATH, metavar="DIR", help="The folder to write into.")
@click.option(
    "--emit",
    "language",
    type=click.Choice(FACT_LANGUAGES),
    help="Default: as for compile. SQL programs read the facts for Soufflé.",
)
@relevance_options
def facts_command(
    data: tuple[Path, ...], shapes: tuple[Path, ...], output: Path, language: str | None, **options: Any
) -> None:
    """Write the data as the input of a compiled program. Give it the options that compile had.

    \b
    Examples:
      shaclc facts -s shapes.ttl data.ttl -o facts
      shaclc facts -s shapes.ttl data.ttl -o facts --emit asp
    """
    sources = data_sources(data, options)
    program = compile_shapes(shapes or sources, **only(options, ShapesKeywords))
    console.warn(program.write_facts(sources, output, language, **only(options, InferringKeywords)))
