"""The commands that check data: `validate` and `explain`."""

import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TextIO

import click

from ..api.options import AllKeywords
from ..api.requests import language_tags, shapes_request, target_choice, validation_request
from ..api.sources import Endpoint
from ..compiler.support.errors import Diagnostics, ShaclcError
from ..runtime.jobs.validate import run_validation
from ..runtime.options import ReadOptions, input_name
from ..runtime.reading.files.members import matching_paths
from ..runtime.reports.formats.registry import FORMATS, Format, write_assignment
from ..runtime.reports.listing import CheckedInput, Listing
from ..runtime.sources.shapes import Compiled, compile_files
from ..runtime.support.sharing import share
from . import console
from .command import Command
from .console import EXIT_STATUS
from .options import (
    PATH,
    Options,
    data_sources,
    endpoint_options,
    format_option,
    options_of,
    output_option,
    shapes_option,
    single_option,
)
from .progress import progress
from .pyshacl_flags import translated

_WORST_LAST = (0, EXIT_STATUS["invalid"], EXIT_STATUS["undecided"], console.FAILED)


class Checker:
    """Validates graphs as the API's `validate` does, with a progress bar, and prints each warning once."""

    def __init__(self, options: Options, data: Sequence[Path | Endpoint]) -> None:
        """Take the command's options. The chosen targets may use the prefixes of `data`, all that will be checked."""
        self._keywords = AllKeywords(**AllKeywords.pick(options))
        self._choice = target_choice(self._keywords, data)
        self._shape_files, self._details = options["shapes"], options.get("details", False)
        self._warned: set[str] = set()
        self._shapes: tuple[Compiled, list[str]] | None = None

    def check(self, data: Sequence[Path | Endpoint]) -> Listing:
        """Validate one graph, and print the warnings that are new. If it fails, the error is the one message."""
        with progress("Validating") as advance:
            request = validation_request(data, self._keywords)
            report = replace(request.report, details=self._details)
            request = replace(request, data=replace(request.data, progress=advance), report=report)
            compiled, warnings = self.compiled_shapes() if self._shape_files else self._compile(data)
            listing = run_validation(compiled, request, Diagnostics(self._keywords.strict, list(warnings)))
        console.warn(warning for warning in listing.findings.warnings if warning not in self._warned)
        self._warned.update(listing.findings.warnings)
        return listing

    def compiled_shapes(self) -> tuple[Compiled, list[str]]:
        """Return the shapes of -s, which are compiled once, with the warnings about them."""
        self._shapes = self._shapes or self._compile(self._shape_files)
        return self._shapes

    def _compile(self, shapes: Sequence[Path | Endpoint]) -> tuple[Compiled, list[str]]:
        diagnostics = Diagnostics(self._keywords.strict)
        request = shapes_request(shapes, self._keywords, self._choice)
        compiled = compile_files(request, diagnostics)
        return compiled, diagnostics.warnings


def write(listing: Listing, writer: Callable[[Listing, TextIO], list[str] | None], path: Path, explains: bool) -> None:
    """Write a listing to a file or to standard output, and print the writer's warnings.

    If the writer `explains`, it gets a progress bar, which must be gone before the terminal gets the text.
    """
    if not explains:
        with console.output(path) as stream:
            console.warn(writer(listing, stream) or ())
        return
    with console.output(path) as stream:
        draft = io.StringIO()
        with progress("Explaining") as advance:
            if advance:
                advance(0, 0)  # there is nothing to read
            warnings = writer(listing, draft if advance and path == console.STANDARD_OUTPUT else stream)
        stream.write(draft.getvalue())
        console.warn(warnings or ())


def as_shown(listing: Listing, path: Path, for_people: bool) -> Listing:
    """Fit a listing to one output. What programs read must not depend on the locale of whoever ran the command."""
    on_terminal = path == console.STANDARD_OUTPUT and sys.stdout.isatty()
    return listing.with_options(
        languages=listing.options.languages or language_tags(_locale_languages() if for_people else ""),
        width=_terminal_width() if on_terminal else None,
        colour=on_terminal and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb",
    )


def _terminal_width() -> int:
    import shutil  # brings in every compression

    return shutil.get_terminal_size().columns


def _locale_languages() -> str:
    return next(filter(None, map(os.environ.get, ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"))), "")


class _Validate(Command):
    """The command `validate`, which takes pySHACL's flags too."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options = (option for option in self.params if isinstance(option, click.Option) and not option.is_flag)
        taking_values = {name for option in options for name in option.opts}
        return super().parse_args(ctx, args if ctx.resilient_parsing else translated(args, taking_values))


@click.command("validate", cls=_Validate)
@click.argument("data", nargs=-1, type=PATH)
@shapes_option()
@format_option(FORMATS, f"One of {', '.join(FORMATS)}. For the last -o. Default: by its suffix, or else text.")
@click.option("--details", is_flag=True, help="Give the causes behind each result; sh:detail in RDF.")
@single_option("--assignment", type=PATH, metavar="FILE", help="Also write each shape's value at each node evaluated.")
@click.option("--each", is_flag=True, help="Validate each DATA on its own. The exit status is the worst one.")
@click.option("--metashacl", is_flag=True, hidden=True)
@output_option()
@options_of(AllKeywords)
@endpoint_options
def validate_command(
    data: tuple[Path, ...],
    style: str | None,
    outputs: tuple[Path, ...],
    assignment: Path | None,
    each: bool,
    **options: Any,
) -> int:
    """Check data against shapes.

    Exits with 0 if the data conforms, 1 if not, 2 on bad input, and 3 if a search was cut short.

    \b
    Examples:
      shaclc validate -s shapes.ttl data.ttl
      shaclc validate -s shapes.ttl data.ttl --focus ex:ann --details
      shaclc validate -s shapes.ttl data.nt.gz -o report.html -o report.sarif
      shaclc validate -s shapes.ttl data.ttl -f junit --allow-warnings
      shaclc validate -s shapes.ttl graph.store --add new.ttl --remove old.ttl
      shaclc validate -s shapes.ttl --each data/*.ttl -o report.sarif
    """
    suffixes = {name: known.suffix for name, known in FORMATS.items()}
    chosen = {path: FORMATS[name or "text"] for path, name in console.formats(outputs, suffixes, style).items()}
    if options.pop("metashacl"):
        from ..pyshacl.shapes import require_well_formed

        require_well_formed(options["shapes"] or data, ReadOptions())
    sources = data_sources(data, options)
    checker = Checker(options, sources)
    if each:
        if assignment:
            raise click.UsageError("--assignment is about one graph, so it cannot go with --each")
        if options["shapes"]:
            checker.compiled_shapes()  # a fault in these is no fault of one input
        return _validate_each(sources, checker, chosen)
    listing = checker.check(sources)
    if assignment:
        write(listing, write_assignment, assignment, explains=False)
    for path, format in chosen.items():
        explains = options["details"] or format is FORMATS["html"]
        write(as_shown(listing, path, format.for_people), format.write, path, explains)
    return EXIT_STATUS[listing.status]


def _validate_each(sources: Sequence[Path | Endpoint], checker: Checker, chosen: Mapping[Path, Format]) -> int:
    """Validate each input on its own and return the worst exit status. An unreadable one does not stop the others."""
    paths = [path for source in sources if isinstance(source, Path) for path in matching_paths(source)]
    if not paths:
        raise click.UsageError("--each needs DATA: files, folders or stores")
    statuses = []

    def checked() -> Iterator[CheckedInput]:
        for path in paths:
            try:
                listing = checker.check([path])
            except ShaclcError as error:
                console.complain("error", str(error) if str(error).startswith(str(path)) else f"{path}: {error}")
                statuses.append(console.FAILED)
                yield input_name(path), error
            else:
                statuses.append(EXIT_STATUS[listing.status])
                yield input_name(path), listing

    share(checked(), [partial(_write_each, path, format) for path, format in chosen.items()])
    return max(statuses, key=_WORST_LAST.index)


def _write_each(path: Path, format: Format, inputs: Iterable[CheckedInput]) -> None:
    shown = (
        (name, found if isinstance(found, ShaclcError) else as_shown(found, path, format.for_people))
        for name, found in inputs
    )
    with console.output(path) as stream:
        console.warn(format.write_each(shown, stream))


@click.command("explain", cls=Command)
@click.argument("data", nargs=-1, type=PATH)
@shapes_option()
@format_option(["text", "json"])
@click.option(
    "--max-results",
    type=click.IntRange(0),
    default=10,
    metavar="N",
    help="Explain at most N targets, the failing ones first. Default: 10.",
)
@output_option()
@options_of(AllKeywords, without="max_results add remove require_targets")
@endpoint_options
def explain_command(data: tuple[Path, ...], style: str | None, outputs: tuple[Path, ...], **options: Any) -> int:
    """Show why a target holds or fails.

    A failure is traced along the shortest chain to its root cause, a valid target to its support, and a paradox
    around its cycle in the data. Without --target, the shapes' own targets are explained. Exits as validate does.

    \b
    Examples:
      shaclc explain -s shapes.ttl data.ttl --target 'ex:PersonShape(ex:ann)'
      shaclc explain -s shapes.ttl data.ttl --focus ex:ann
    """
    from ..runtime.reports.formats.why import write_explanations, write_explanations_json

    sources = data_sources(data, options)
    listing = Checker(options, sources).check(sources)
    for path, name in console.formats(outputs, {"json": ".json"}, style).items():
        writer = write_explanations_json if name == "json" else write_explanations
        write(as_shown(listing, path, for_people=name != "json"), writer, path, explains=True)
    return EXIT_STATUS[listing.status]
