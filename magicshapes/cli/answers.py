"""What `satisfiable` and `contains` share: their options, and how they give an answer."""

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..compiler.rdf.prefixes import Prefixes
from ..compiler.support.printable import printable
from . import console
from .options import PATH, Options, reading_options, semantics_options, setting

if TYPE_CHECKING:
    from ..runtime.jobs.analysis.answers import Answer

_EXIT_STATUS = {"yes": 0, "no": 1, "unknown": 3}
_MOST_LINES = 40


def _seconds(_context: click.Context, _option: click.Parameter, seconds: float) -> float:
    if math.isnan(seconds):
        raise click.BadParameter("expected a number of seconds")
    return seconds


def question_options(command: Callable[..., int]) -> Callable[..., int]:
    options: list[Callable[[Any], Any]] = [
        click.option("--witness", type=PATH, metavar="FILE", help="Write the graph that was found, as N-Triples."),
        click.option("-f", "--format", "style", type=click.Choice(["text", "json"]), default="text", show_default=True),
        click.option(
            "--timeout",
            type=click.FloatRange(0),
            callback=_seconds,
            default=30,
            show_default=True,
            metavar="SECONDS",
            help="When to give up and answer unknown.",
        ),
        semantics_options,
        click.option("--no-magic", is_flag=True, help="Mean validation that evaluates every shape at every node."),
        reading_options,
    ]
    for option in reversed(options):
        command = option(command)
    return command


def give(answer: "Answer", prefixes: Prefixes, options: Options) -> int:
    """Print the answer, write its witness if that was asked for, and return the exit status."""
    witness = answer.finding.witness
    if witness and options["witness"]:
        with console.output(options["witness"]) as stream:
            stream.write(witness.as_ntriples())
    text = _json(answer, options) if options["style"] == "json" else _text(answer, prefixes)
    if options["witness"] == Path("-"):  # standard output holds the graph alone, so that it can be piped
        click.echo(text, err=True)
    else:
        with console.output(None) as stream:
            print(text, file=stream)
    return _EXIT_STATUS[answer.word]


def _text(answer: "Answer", prefixes: Prefixes) -> str:
    def listed(lines: list[str]) -> list[str]:
        more = [f"... and {len(lines) - _MOST_LINES} more"] if len(lines) > _MOST_LINES else []
        return [f"  {line}" for line in (*lines[:_MOST_LINES], *more)]

    lines = [f"{answer.word}: {answer.reason}"]
    if witness := answer.finding.witness:
        lines += listed(
            [f"{' '.join(map(prefixes.shorten, triple))} ." for triple in witness.triples] or ["(no triples)"]
        )
        lines += ["It fails because:", *listed(list(witness.failures))] if witness.failures else []
    return "\n".join(map(printable, lines))


def _json(answer: "Answer", options: Options) -> str:
    witness, chosen = answer.finding.witness, setting(options)
    document = {
        "answer": answer.word,
        "reason": answer.reason,
        "semantics": chosen.semantics.value,
        "mode": chosen.mode.value,
        "partial": chosen.partial,
        "witness": witness.triples if witness else None,
        "focus": witness.focus if witness else None,
        "failures": witness.failures if witness else [],
        "bound": answer.finding.bound if answer.word == "unknown" else None,
    }
    return json.dumps(document, indent=2)
