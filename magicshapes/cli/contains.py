"""`shaclc contains`."""

from pathlib import Path
from typing import Any

import click

from ..compiler.compilation import Compilation
from ..runtime.sources.shapes import compile_files
from . import console
from .answers import give, question_options
from .command import Command, check_outputs
from .options import PATH, shapes_request


@click.command("contains", cls=Command)
@click.argument("first")
@click.argument("second")
@click.option(
    "-s", "--shapes", multiple=True, type=PATH, metavar="FILE", help="FIRST and SECOND name shapes in FILE; repeatable."
)
@question_options
def contains_command(first: str, second: str, shapes: tuple[Path, ...], **options: Any) -> int:
    """Ask whether all that FIRST accepts, SECOND accepts too.

    FIRST and SECOND are two shapes files, or with -s, two shapes.
    Exits with 0 for yes, 1 for no, 2 on bad input, and 3 for unknown.

    \b
    Examples:
      shaclc contains old.ttl new.ttl --witness rejected.nt
      shaclc contains -s shapes.ttl ex:Student ex:Person
    """
    from ..runtime.jobs.analysis import answers  # clingo takes a while to import

    with console.reporting(options["strict"]) as diagnostics:

        def read(*files: Path) -> Compilation:
            return compile_files(shapes_request(files, options), diagnostics).compilation

        if shapes:
            compilation = read(*shapes)
            one, other = (answers.find_shape(compilation.source, name) for name in (first, second))
            answer = answers.shape_contains(compilation, one, other, options["timeout"])
        else:
            check_outputs([options["witness"]] if options["witness"] else [], [Path(first), Path(second)])
            compilation = read(Path(first))
            newer = compilation if first == second else read(Path(second))
            if not newer.source.targets:
                diagnostics.warn(f"{second} has no targets, so every graph is valid for it; -s compares two shapes")
            answer = answers.contains(compilation, newer, options["timeout"])
    return give(answer, compilation.source.prefixes, options)
