"""What `satisfiable` and `contains` share: their options, and how they give an answer."""

import json
from pathlib import Path

import click

from ..api.analysis import Answer
from ..runtime.reading.writing import as_ntriples
from . import console
from .options import (
    PATH,
    group,
    single_option,
)

_EXIT_STATUS = {"yes": 0, "no": 1, "unknown": 3}

answer_options = group(
    single_option("--witness", type=PATH, metavar="FILE", help="Write the graph that was found, as N-Triples."),
    click.option("-f", "--format", "style", type=click.Choice(["text", "json"]), default="text", show_default=True),
)


def give(answer: Answer, style: str, witness: Path | None) -> int:
    """Print the answer, write its witness if that was asked for, and return the exit status."""
    console.warn(answer.warnings)
    if witness and answer.witness is not None:
        with console.output(witness) as stream:
            stream.writelines(as_ntriples(answer.witness))
    text = json.dumps(answer.to_dict(), indent=2) if style == "json" else str(answer)
    if witness == Path("-"):  # standard output holds the graph alone, so that it can be piped
        console.tell(text)
    else:
        with console.output(None) as stream:
            print(text, file=stream)
    return _EXIT_STATUS[answer.answer]
