"""The commands that write stores: `load` and `update`."""

from pathlib import Path
from typing import Any

import click

from ..api.stores import LoadCall, UpdateCall, load, update
from ..compiler.support.words import counted
from ..runtime.reports.formats.registry import FORMATS
from . import console
from .command import Command, FolderCommand
from .console import EXIT_STATUS
from .options import PATH, format_option, options_of, shapes_option, single_option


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


@click.command("update", cls=Command)
@click.argument("store", type=PATH)
@shapes_option("First validate the change with these; repeatable.")
@format_option(
    FORMATS, "Print the report, whatever the verdict, in a format of validate. Default: text, if the change fails."
)
@options_of(UpdateCall, without="targets focus only_shapes magic require_targets max_results spark_master spark_conf")
def update_command(store: Path, shapes: tuple[Path, ...], style: str | None, **options: Any) -> int:
    """Add triples to a store and remove others, all or nothing.

    With -s, a change that brings new faults is reported and not made, and the exit status is 1.

    \b
    Examples:
      shaclc update graph.store --add new.ttl --remove old.ttl
      shaclc update graph.store --add new.ttl -s shapes.ttl
    """
    if not options["add"] and not options["remove"]:
        raise click.UsageError("give the change with --add FILE or --remove FILE")
    if style and not shapes:
        raise click.UsageError("-f is for the report, which needs -s")
    done = update(store, shapes=shapes or None, **options)
    console.warn(done.warnings)
    if done.report is not None and (style or not done.applied):
        with console.output(None) as stream:
            done.report.write(stream, style or "text")
    if done.report is not None and not done.applied:
        console.tell(f"shaclc: {store} is left as it was")
        return EXIT_STATUS[done.report.status]
    console.tell(
        f"shaclc: {done.added:,} added, {done.removed:,} removed, {done.already_present:,} already present, "
        f"{done.already_absent:,} already absent; {counted(done.triples, 'triple')} in {store}"
    )
    return 0
