"""What `validate` and `explain` share: their options, the validation itself, and the exit status."""

import io
import os
import shutil
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TextIO, cast

import click

from ..api.keywords import ShapesKeywords, ValidationKeywords, shapes_request, validation_request
from ..runtime.engines.registry import ENGINES
from ..runtime.jobs.entailment import REGIMES
from ..runtime.jobs.validate import run_validation
from ..runtime.options.report import ReportOptions
from ..runtime.reports.listing import Listing
from ..runtime.sources.shapes import compile_files
from . import console
from .options import (
    PATH,
    Options,
    data_options,
    data_sources,
    reading_options,
    semantics_options,
    spark_options,
    target_options,
)
from .progress import progress

EXIT_STATUS = {"valid": 0, "invalid": 1, "inconsistent": 1, "undecided": 3}

_OPTIONS: list[Callable[[Any], Any]] = [
    click.option("-o", "--output", type=PATH, metavar="FILE", help="Where to write. Default: standard output."),
    click.option("--allow-warnings", is_flag=True, help="Conform despite results of severity sh:Warning or sh:Info."),
    click.option("--allow-infos", is_flag=True, help="Conform despite results of severity sh:Info."),
    click.option(
        "--language", metavar="TAG", help="The sh:message to prefer. Default for text and HTML: the locale's."
    ),
    click.option(
        "-i",
        "--inference",
        type=click.Choice(REGIMES),
        default="none",
        help="First add what the data entails. Slow on large graphs.",
    ),
    click.option(
        "--engine", type=click.Choice(list(ENGINES)), default="auto", show_default=True, help="What runs the rules."
    ),
    click.option("--timeout", type=click.FloatRange(0), metavar="SECONDS", help="The longest that a search may take."),
    semantics_options,
    target_options,
    reading_options,
    data_options,
    spark_options,
]


def checking_options(command: Callable[..., int]) -> Callable[..., int]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def check(data: Sequence[Path], options: Options, for_people: bool) -> Listing:
    """As the API's `validate`, but with a progress bar, and for the terminal at hand."""
    sources, keywords = data_sources(data, options), cast(ValidationKeywords, options)
    if for_people:  # what programs read must not depend on who ran the command
        keywords["language"] = keywords["language"] or _locale_languages()
    with console.reporting(options["strict"]) as diagnostics, progress("Validating") as advance:
        request = validation_request(sources, keywords)
        request = replace(
            request, data=replace(request.data, progress=advance), report=_as_shown(request.report, options)
        )
        compiled = compile_files(
            shapes_request(options["shapes"] or sources, cast(ShapesKeywords, options)), diagnostics
        )
        return run_validation(compiled, request, diagnostics)


def write(listing: Listing, writer: Callable[[Listing, TextIO], None], path: Path | None, explains: bool) -> None:
    """Explaining may take a while, so that is done under a progress bar, before anything is printed."""
    draft = io.StringIO()
    if explains:
        with progress("Explaining") as advance:
            if advance:
                advance(0, 0)  # there is nothing to read
            writer(listing, draft)
    with console.output(path) as stream:
        if explains:
            stream.write(draft.getvalue())
        else:
            writer(listing, stream)


def _as_shown(report: ReportOptions, options: Options) -> ReportOptions:
    on_terminal = options["output"] in (None, Path("-")) and sys.stdout.isatty()
    return replace(
        report,
        details=options.get("details", False),
        width=shutil.get_terminal_size().columns if on_terminal else None,
        colour=on_terminal and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb",
    )


def _locale_languages() -> str:
    return next(filter(None, map(os.environ.get, ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"))), "")
