"""`shaclc satisfiable`."""

from pathlib import Path
from typing import Any

import click

from ..runtime.sources.shapes import compile_files
from . import console
from .answers import give, question_options
from .command import Command
from .options import PATH, shapes_request


@click.command("satisfiable", cls=Command)
@click.argument("shapes", nargs=-1, required=True, type=PATH)
@click.option("--shape", "names", multiple=True, metavar="NAME", help="Ask whether a node can conform to this shape.")
@click.option(
    "--target",
    "targets",
    multiple=True,
    metavar="TARGET",
    help="Use 'S(node)' or 'S(CLASS C)' in place of the shapes' own targets; repeatable.",
)
@click.option("--focus", multiple=True, metavar="NODE", help="Keep only the targets at this node; repeatable.")
@question_options
def satisfiable_command(shapes: tuple[Path, ...], names: tuple[str, ...], **options: Any) -> int:
    """Ask whether any graph can meet the shapes.

    Exits with 0 for yes, 1 for no, 2 on bad input, and 3 for unknown.

    \b
    Examples:
      shaclc satisfiable shapes.ttl
      shaclc satisfiable shapes.ttl --shape ex:Person --witness person.nt
    """
    from ..runtime.jobs.analysis import answers  # clingo takes a while to import

    with console.reporting(options["strict"]) as diagnostics:
        compilation = compile_files(shapes_request(shapes, options), diagnostics).compilation
        chosen = [answers.find_shape(compilation.source, name) for name in names]
        if chosen:
            answer = answers.shapes_satisfiable(compilation, chosen, options["timeout"])
        else:
            answer = answers.satisfiable(compilation, options["timeout"])
    return give(answer, compilation.source.prefixes, options)
