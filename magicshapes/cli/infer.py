"""`shaclc infer`."""

from pathlib import Path
from typing import Any

import click

from ..compiler.analysis.construct.pipeline import infer
from ..compiler.analysis.construct.query import read_construct
from ..compiler.emitters import abstract
from ..compiler.emitters.shacl import write_schema
from ..compiler.shapes.schema import Schema
from ..runtime.options.reading import ReadOptions
from ..runtime.rdf.documents import read_text
from ..runtime.sources.shapes import ShapesRequest, compile_files
from . import console
from .command import Command
from .options import PATH, reading_options

_HEADING = "Inferred by shaclc: these shapes hold on the output whenever the input conforms to its shapes."
_ASSUMPTION = "some shapes assume that no input node meets an sh:class only by way of rdfs:subClassOf"


@click.command("infer", cls=Command)
@click.argument("queries", nargs=-1, required=True, type=PATH, metavar="QUERY.rq...")
@click.option(
    "-s", "--shapes", multiple=True, type=PATH, metavar="FILE", help="The input's shapes; repeatable. Default: none."
)
@click.option(
    "-o",
    "--output",
    type=PATH,
    metavar="FILE",
    help="Where to write: abstract syntax if it ends in .shapes, else Turtle. Default: standard output.",
)
@click.option("--subclasses", is_flag=True, help="Allow for rdfs:subClassOf triples in the input.")
@click.option("--keep-redundant", is_flag=True, help="Also list the shapes that follow from the others.")
@reading_options
def infer_command(
    queries: tuple[Path, ...],
    shapes: tuple[Path, ...],
    output: Path | None,
    subclasses: bool,
    keep_redundant: bool,
    **options: Any,
) -> None:
    """Infer shapes that hold on every output of a CONSTRUCT query. Several queries form a pipeline.

    \b
    Examples:
      shaclc infer -s shapes.ttl view.rq
      shaclc infer -s shapes.ttl first.rq second.rq -o output.shapes
    """
    with console.reporting(options["strict"]) as diagnostics:
        pipeline = [read_construct(str(path), read_text(path)) for path in queries]
        reading = ReadOptions(allow_remote=options["allow_remote"], mappings=options["mappings"])
        request = ShapesRequest(shapes, reading=reading)
        given = compile_files(request, diagnostics).compilation.source if shapes else Schema((), (), {})
        inference = infer(given, pipeline, diagnostics, subclasses, keep_redundant)
        remarks = [_HEADING]
        if inference.assumes_direct_types:
            diagnostics.warn(f"{_ASSUMPTION}; --subclasses does without that")
            remarks.append(f"But {_ASSUMPTION}.")
        if console.by_suffix(output, {"abstract": ".shapes"}):
            text = "".join(f"# {remark}\n" for remark in remarks) + abstract.emit(inference.schema)
        else:
            text = write_schema(inference.schema, remarks)
        with console.output(output) as stream:
            stream.write(text)
