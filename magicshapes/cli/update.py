"""`shaclc update`."""

from pathlib import Path
from typing import Any

import click

from ..api.stores import UpdateCall, update
from ..compiler.support.words import counted
from ..runtime.reports.formats.registry import FORMATS
from . import console
from .command import Command
from .console import EXIT_STATUS
from .options import (
    PATH,
    format_option,
    options_of,
    shapes_option,
)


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
