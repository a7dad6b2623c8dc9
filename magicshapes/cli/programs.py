"""The commands for programs that run without shaclc: `compile` writes the program, and `facts` its input."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from ..api.options import ShapesKeywords
from ..api.validation import CompileCall, DataFactsCall, EmitKeywords, FactsCall, compile_shapes, write_data_facts
from ..compiler.emitters.registry import LANGUAGES, STOPS
from ..compiler.support.errors import ShaclcError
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
@options_of(EmitKeywords)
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
    program = compile_shapes(shapes, **CompileCall.pick(options))
    emitting = {**EmitKeywords.pick(options), "stop_after": stop_after}
    console.write_texts(
        {path: program.emit(None if stop_after else name, **emitting) for path, name in languages.items()}
    )
    console.warn(program.warnings)


def _fact_languages() -> Iterable[str]:
    from ..runtime.engines.fact_files import FACT_LANGUAGES  # compiling needs no engine

    return FACT_LANGUAGES


class _FactsKeywords(ShapesKeywords, FactsCall):
    """The command both compiles the shapes and writes the facts."""


@click.command("facts", cls=FolderCommand)
@click.argument("data", nargs=-1, required=True, type=PATH)
@shapes_option("Also write the computed inputs of these shapes, and what their older programs read; repeatable.")
@single_option("-o", "--output", required=True, type=PATH, metavar="DIR", help="The folder to write into.")
@click.option(
    "--emit",
    "language",
    type=LazyChoice(_fact_languages),
    help="Default: for Soufflé, which SQL programs read too; with -s, as for compile.",
)
@options_of(_FactsKeywords)
@endpoint_options
def facts_command(
    data: tuple[Path, ...], shapes: tuple[Path, ...], output: Path, language: str | None, **options: Any
) -> None:
    """Write the data as the input of any compiled program.

    \b
    Examples:
      shaclc facts data.ttl -o facts
      shaclc facts data.ttl -o facts --emit asp
      shaclc facts -s shapes.ttl data.ttl -o facts
    """
    sources = data_sources(data, options)

    def write_for(given: Any) -> list[str]:
        program = compile_shapes(given, **ShapesKeywords.pick(options))
        return program.write_facts(sources, output, language, **FactsCall.pick(options))

    if shapes or options["rules"] or options["inference"] != "none":
        console.warn(write_for(shapes or sources))
        return
    call = DataFactsCall(data=sources, folder=output, language=language, **DataFactsCall.pick(options))
    warnings, has_shapes = write_data_facts(call)
    if has_shapes:  # programs that need computed inputs may have been compiled from the data's own shapes
        with suppress(ShaclcError):
            write_for(sources)
    console.warn(warnings)
