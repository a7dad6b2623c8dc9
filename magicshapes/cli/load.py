"""`shaclc load`."""

from pathlib import Path
from typing import Any

import click

from ..api.stores import LoadCall, load
from ..compiler.support.words import counted
from . import console
from .command import FolderCommand
from .options import (
    PATH,
    options_of,
    single_option,
)


@click.command("load", cls=FolderCommand)
@click.argument("data", nargs=-1, required=True, type=PATH)
@single_option("-o", "--output", required=True, type=PATH, metavar="STORE", help="The folder to write or replace.")
@options_of(LoadCall)
def load_command(data: tuple[Path, ...], output: Path, **options: Any) -> None:
    """Index data for many validations.

    Give the store as DATA to other commands, and they read only the part that the targets depend on.

    \b
    Examples:
      shaclc load data.nt.gz -o graph.store
      shaclc validate -s shapes.ttl graph.store --focus ex:ann
    """
    if output == Path("-"):
        raise click.UsageError("a store is a folder, so it cannot go to standard output")
    store = load(data, output, **options)
    console.warn(store.warnings)
    console.tell(f"shaclc: {counted(store.triples, 'triple')} in {output}")
