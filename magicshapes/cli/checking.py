"""What `validate` and `explain` share: their options, the validation itself, and the exit status."""

import io
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TextIO

from ..api.options import AllKeywords
from ..api.requests import language_tags, shapes_request, target_choice, validation_request
from ..api.sources import Endpoint
from ..compiler.support.errors import Diagnostics
from ..runtime.jobs.validate import run_validation
from ..runtime.reports.listing import Listing
from ..runtime.sources.shapes import Compiled, compile_files
from . import console
from .options import (
    Options,
)
from .progress import progress


class Checker:
    """As the API's `validate`, but with a progress bar, and for the terminal at hand."""

    def __init__(self, options: Options, data: Sequence[Path | Endpoint]) -> None:
        """The chosen targets may have the prefixes of `data`, which is all that will be checked."""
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
        """The shapes of -s, compiled once, with the warnings about them."""
        self._shapes = self._shapes or self._compile(self._shape_files)
        return self._shapes

    def _compile(self, shapes: Sequence[Path | Endpoint]) -> tuple[Compiled, list[str]]:
        diagnostics = Diagnostics(self._keywords.strict)
        request = shapes_request(shapes, self._keywords, self._choice)
        compiled = compile_files(request, diagnostics)
        return compiled, diagnostics.warnings


def write(listing: Listing, writer: Callable[[Listing, TextIO], list[str] | None], path: Path, explains: bool) -> None:
    """Explaining may take a while, so it gets a progress bar. That must be gone before the terminal gets the text."""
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
