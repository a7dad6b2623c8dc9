"""`shaclc facts`."""

from pathlib import Path
from typing import Any

import click

from ..api.options import ShapesKeywords
from ..api.validation import FactsCall, compile_shapes
from ..runtime.engines.facts import FACT_LANGUAGES
from . import console
from .command import FolderCommand
from .options import (
    PATH,
    data_sources,
    endpoint_options,
    options_of,
    shapes_option,
    single_option,
)


class _FactsKeywords(ShapesKeywords, FactsCall):
    """The command both compiles the shapes and writes the facts."""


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
@options_of(_FactsKeywords)
@endpoint_options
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
    program = compile_shapes(shapes or sources, **ShapesKeywords.pick(options))
    console.warn(program.write_facts(sources, output, language, **FactsCall.pick(options)))
