"""`shaclc satisfiable`."""

from pathlib import Path
from typing import Any

import click

from ..api.analysis import SatisfiableCall, satisfiable
from .answers import answer_options, give
from .command import Command
from .options import (
    PATH,
    options_of,
)


@click.command("satisfiable", cls=Command)
@click.argument("shapes", nargs=-1, required=True, type=PATH)
@answer_options
@options_of(SatisfiableCall, without="only_shapes skip_unsupported")
def satisfiable_command(shapes: tuple[Path, ...], style: str, witness: Path | None, **options: Any) -> int:
    """Ask whether any graph can meet the shapes.

    Exits with 0 for yes, 1 for no, 2 on bad input, and 3 for unknown.

    \b
    Examples:
      shaclc satisfiable shapes.ttl
      shaclc satisfiable shapes.ttl --shape ex:Person --witness person.nt
    """
    return give(satisfiable(shapes, **options), style, witness)
