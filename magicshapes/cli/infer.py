"""`shaclc infer`."""

from pathlib import Path
from typing import Any

import click

from ..api.shape_inference import InferCall, infer_shapes
from . import console
from .command import Command
from .options import (
    PATH,
    options_of,
    output_option,
    shapes_option,
)


@click.command("infer", cls=Command)
@click.argument("queries", nargs=-1, required=True, type=PATH, metavar="QUERY.rq...")
@shapes_option("The input's shapes; repeatable. Default: none.")
@output_option("Where to write; repeatable. Abstract syntax for .shapes, else Turtle. Default: standard output.")
@options_of(InferCall)
def infer_command(
    queries: tuple[Path, ...], shapes: tuple[Path, ...], outputs: tuple[Path, ...], **options: Any
) -> None:
    """Infer shapes that hold on every output of a CONSTRUCT query. Several queries form a pipeline.

    \b
    Examples:
      shaclc infer -s shapes.ttl view.rq
      shaclc infer -s shapes.ttl first.rq second.rq -o output.shapes
    """
    inferred = infer_shapes(queries, shapes or None, **options)
    styles = console.formats(outputs, {"abstract": ".shapes"})
    console.write_texts({path: inferred.render(style or "turtle") for path, style in styles.items()})
    console.warn(inferred.warnings)
