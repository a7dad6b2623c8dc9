"""`shaclc compile`."""

from pathlib import Path
from typing import Any

import click

from ..api.validation import compile_shapes
from ..compiler.emitters.registry import LANGUAGES, STOPS
from . import console
from .command import Command
from .options import PATH, output_option, reading_options, semantics_options, target_options


@click.command("compile", cls=Command)
@click.argument("shapes", nargs=-1, required=True, type=PATH)
@output_option()
@click.option(
    "--emit",
    "language",
    type=click.Choice(list(LANGUAGES)),
    help="Default: by the suffix of -o, or else Soufflé if the program fits and ASP if not.",
)
@click.option("--stop-after", type=click.Choice(STOPS), help="Print the program as this pass leaves it.")
@semantics_options
@target_options
@reading_options
def compile_command(
    shapes: tuple[Path, ...], output: Path | None, language: str | None, stop_after: str | None, **options: Any
) -> None:
    """Compile shapes into a program that runs without shaclc.

    \b
    Examples:
      shaclc compile shapes.ttl -o prog.dl
      shaclc compile shapes.ttl --stop-after generate
    """
    if stop_after and language not in (None, "abstract"):
        raise click.UsageError(f"--stop-after prints the compiler's own syntax, so it cannot go with --emit {language}")
    language = language or console.by_suffix(output, {name: known.suffix for name, known in LANGUAGES.items()})
    program = compile_shapes(shapes, **options)
    text = program.emit(None if stop_after else language, stop_after=stop_after)
    with console.output(output) as stream:
        stream.write(text)
    console.warn(program.warnings)
