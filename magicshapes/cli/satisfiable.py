"""`shaclc satisfiable`."""

from pathlib import Path
from typing import Any

import click

from ..api.analysis import satisfiable
from .answers import give, question_options
from .command import Command
from .options import PATH, focus_option, target_option


@click.command("satisfiable", cls=Command)
@click.argument("shapes", nargs=-1, required=True, type=PATH)
@click.option("--shape", multiple=True, metavar="NAME", help="Ask whether a node can conform to this shape.")
@target_option
@focus_option
@question_options
def satisfiable_command(shapes: tuple[Path, ...], style: str, witness: Path | None, **options: Any) -> int:
    """Ask whether any graph can meet the shapes.

    Exits with 0 for yes, 1 for no, 2 on bad input, and 3 for unknown.

    \b
    Examples:
      shaclc satisfiable shapes.ttl
      shaclc satisfiable shapes.ttl --shape ex:Person --witness person.nt
    """
    return give(satisfiable(shapes, **options), style, witness)
