"""The commands that need shapes but no data: `inspect`, `satisfiable`, `contains` and `infer`."""

import json
from pathlib import Path
from typing import Any

import click

from ..api.analysis import (
    Answer,
    ContainsCall,
    InferCall,
    InspectCall,
    SatisfiableCall,
    contains,
    infer_shapes,
    inspect_shapes,
    satisfiable,
)
from ..compiler.analysis.inspection import FORMATS
from . import console
from .command import Command, check_outputs
from .options import PATH, format_option, group, options_of, output_option, shapes_option, single_option

_EXIT_STATUS = {"yes": 0, "no": 1, "unknown": 3}


@click.command("inspect", cls=Command)
@click.argument("shapes", nargs=-1, required=True, type=PATH)
@format_option(FORMATS)
@output_option()
@options_of(InspectCall)
def inspect_command(shapes: tuple[Path, ...], style: str | None, outputs: tuple[Path, ...], **options: Any) -> None:
    """Show how shapes depend on each other.

    Also names their fragment and features, and the engine that would validate them.

    \b
    Examples:
      shaclc inspect shapes.ttl
      shaclc inspect shapes.ttl -f dot | dot -Tsvg -o shapes.svg
    """
    styles = console.formats(outputs, {"json": ".json", "dot": ".dot"}, style)
    found = inspect_shapes(shapes, **options)
    console.warn(found.warnings)
    console.write_texts({path: found.render(name or "text") for path, name in styles.items()})


_answer_options = group(
    single_option("--witness", type=PATH, metavar="FILE", help="Write the graph that was found, as N-Triples."),
    single_option("--smtlib", type=PATH, metavar="FILE", help="Write the problem as SMT-LIB, for another prover."),
    click.option("-f", "--format", "style", type=click.Choice(["text", "json"]), default="text", show_default=True),
)


def _give_answer(answer: Answer, style: str, witness: Path | None, smtlib: Path | None) -> int:
    """Print the answer, write its witness and its problem if they were asked for, and return the exit status."""
    from ..runtime.reading.writing import as_ntriples

    if witness == smtlib == Path("-"):
        raise click.UsageError("--witness and --smtlib cannot both go to standard output")
    console.warn(answer.warnings)
    if smtlib:
        console.write_texts({smtlib: answer.to_smtlib()})
    if witness and answer.witness is not None:
        with console.output(witness) as stream:
            stream.writelines(as_ntriples(answer.witness))
    text = json.dumps(answer.to_dict(), indent=2) if style == "json" else str(answer)
    if Path("-") in (witness, smtlib):  # standard output holds that file alone, so that it can be piped
        console.tell(text)
    else:
        with console.output(None) as stream:
            print(text, file=stream)
    return _EXIT_STATUS[answer.answer]


@click.command("satisfiable", cls=Command)
@click.argument("shapes", nargs=-1, required=True, type=PATH)
@_answer_options
@options_of(SatisfiableCall, without="only_shapes skip_unsupported")
def satisfiable_command(
    shapes: tuple[Path, ...], style: str, witness: Path | None, smtlib: Path | None, **options: Any
) -> int:
    """Ask whether any graph can meet the shapes.

    Exits with 0 for yes, 1 for no, 2 on bad input, and 3 for unknown.

    \b
    Examples:
      shaclc satisfiable shapes.ttl
      shaclc satisfiable shapes.ttl --shape ex:Person --witness person.nt
    """
    return _give_answer(satisfiable(shapes, **options), style, witness, smtlib)


@click.command("contains", cls=Command)
@click.argument("first")
@click.argument("second")
@shapes_option("FIRST and SECOND name shapes in FILE; repeatable.")
@_answer_options
@options_of(ContainsCall, without="skip_unsupported")
def contains_command(
    first: str,
    second: str,
    shapes: tuple[Path, ...],
    style: str,
    witness: Path | None,
    smtlib: Path | None,
    **options: Any,
) -> int:
    """Ask whether all that FIRST accepts, SECOND accepts too.

    FIRST and SECOND are two shapes files, or with -s, two shapes.
    Exits with 0 for yes, 1 for no, 2 on bad input, and 3 for unknown.

    \b
    Examples:
      shaclc contains old.ttl new.ttl --witness rejected.nt
      shaclc contains -s shapes.ttl ex:Student ex:Person
    """
    if not shapes:
        check_outputs([path for path in (witness, smtlib) if path and path != Path("-")], [Path(first), Path(second)])
    return _give_answer(contains(first, second, shapes or None, **options), style, witness, smtlib)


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
