"""Where a command's output goes."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from ..compiler.support.errors import Diagnostics
from ..compiler.support.printable import printable
from ..runtime.support.outputs import whole_file

FAILED = 2


def complain(level: str, message: str) -> None:
    print(f"shaclc: {level}: " + "\n".join(map(printable, message.split("\n"))), file=sys.stderr)


@contextmanager
def reporting(strict: bool) -> Iterator[Diagnostics]:
    """Collect warnings, and print them unless the work fails: then the error is the one message."""
    diagnostics = Diagnostics(strict)
    yield diagnostics
    for warning in diagnostics.warnings:
        complain("warning", warning)


@contextmanager
def output(path: Path | None) -> Iterator[TextIO]:
    if path and path != Path("-"):
        with whole_file(path) as stream:
            yield stream
        return
    try:
        yield sys.stdout
        sys.stdout.flush()
    except BrokenPipeError:  # the reader has seen enough, as `head` does; the exit status still gives the verdict
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def by_suffix(path: Path | None, suffixes: Mapping[str, str]) -> str | None:
    """The name whose suffix the path has."""
    return next((name for name, suffix in suffixes.items() if path and path.suffix.lower() == suffix), None)
