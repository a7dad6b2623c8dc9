"""`shaclc compile`."""

from pathlib import Path
from typing import Any

import click

from ..api.validation import CompileCall, compile_shapes
from ..compiler.emitters.registry import LANGUAGES, STOPS
from . import console
from .command import Command
from .options import (
    PATH,
    options_of,
    output_option,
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
