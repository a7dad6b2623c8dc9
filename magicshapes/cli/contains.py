"""`shaclc contains`."""

from pathlib import Path
from typing import Any

import click

from ..api.analysis import ContainsCall, contains
from .answers import answer_options, give
from .command import Command, check_outputs
from .options import (
    options_of,
    shapes_option,
)


@click.command("contains", cls=Command)
@click.argument("first")
@click.argument("second")
@shapes_option("FIRST and SECOND name shapes in FILE; repeatable.")
@answer_options
@options_of(ContainsCall, without="skip_unsupported")
def contains_command(
    first: str, second: str, shapes: tuple[Path, ...], style: str, witness: Path | None, **options: Any
) -> int:
    """Ask whether all that FIRST accepts, SECOND accepts too.

    FIRST and SECOND are two shapes files, or with -s, two shapes.
    Exits with 0 for yes, 1 for no, 2 on bad input, and 3 for unknown.

    \b
    Examples:
      shaclc contains old.ttl new.ttl --witness rejected.nt
      shaclc contains -s shapes.ttl ex:Student ex:Person
    """
    if witness and not shapes:
        check_outputs([witness], [Path(first), Path(second)])
    return give(contains(first, second, shapes or None, **options), style, witness)
