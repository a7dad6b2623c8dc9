"""The commands for programs that run without shaclc: `compile` writes the program, and `facts` its input."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from ..api.options import ShapesKeywords
from ..api.validation import CompileCall, FactsCall, compile_shapes
from ..compiler.emitters.registry import LANGUAGES, STOPS
from . import console
from .command import Command, FolderCommand
from .options import (
    PATH,
    LazyChoice,
    data_sources,
    endpoint_options,
    options_of,
    output_option,
    shapes_option,
    single_option,
)


@click.command("compile", cls=Command)
@click.argument("shapes", nargs=-1, required=True, type=PATH)
@output_option()
@click.option(
    "--emit",
    "language",
    type=click.Choice(list(LANGUAGES)),
    help="For the last -o. Default: by its suffix, or else Soufflé if the program fits and ASP if not.",
)
@click.option("--stop-after", type=click.Choice(STOPS), help="Print the program as this pass leaves it.")
@options_of(CompileCall)
def compile_command(
    shapes: tuple[Path, ...], outputs: tuple[Path, ...], language: str | None, stop_after: str | None, **options: Any
) -> None:
    """Compile shapes into a program that runs without shaclc.

    \b
    Examples:
      shaclc compile shapes.ttl -o prog.dl
      shaclc compile shapes.ttl --stop-after generate
    """
    if stop_after and language not in (None, "abstract"):
        raise click.UsageError(f"--stop-after prints the compiler's own syntax, so it cannot go with --emit {language}")
    languages = console.formats(outputs, {name: known.suffix for name, known in LANGUAGES.items()}, language)
    program = compile_shapes(shapes, **options)
    console.write_texts(
        {path: program.emit(None if stop_after else name, stop_after=stop_after) for path, name in languages.items()}
    )
    console.warn(program.warnings)


def _fact_languages() -> Iterable[str]:
    from ..runtime.engines.fact_files import FACT_LANGUAGES  # compiling needs no engine

    return FACT_LANGUAGES


class _FactsKeywords(ShapesKeywords, FactsCall):
    """The command both compiles the shapes and writes the facts."""


@click.command("facts", cls=FolderCommand)
@click.argument("data", nargs=-1, required=True, type=PATH)
@shapes_option()
@single_option("-o", "--output", required=True, type=PATH, metavar="DIR", help="The folder to write into.")
@click.option(
    "--emit",
    "language",
    type=LazyChoice(_fact_languages),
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
