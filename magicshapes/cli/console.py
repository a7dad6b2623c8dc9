"""Writes a command's results to files or standard output, and its messages to standard error."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from ..compiler.support.words import printable

FAILED = 2
EXIT_STATUS = {"valid": 0, "invalid": 1, "inconsistent": 1, "undecided": 3}
STANDARD_OUTPUT = Path("-")


def tell(text: str) -> None:
    """Print on standard error. If that is closed or full, the text is lost, but the exit status is not changed."""
    try:
        print(text, file=sys.stderr, flush=True)
    except (OSError, ValueError):
        discard(sys.stderr)


def discard(stream: TextIO) -> None:
    """Send what is left for a failed stream nowhere, or Python would try it again on exit and exit with 120."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def complain(level: str, message: str) -> None:
    """Print an error or a warning on standard error, with control characters made visible."""
    tell(f"shaclc: {level}: " + "\n".join(map(printable, message.split("\n"))))


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        complain("warning", warning)


@contextmanager
def output(path: Path | None) -> Iterator[TextIO]:
    """Open the file, which is replaced only if all goes well, or standard output if there is no file."""
    if path and path != STANDARD_OUTPUT:
        from ..runtime.support.outputs import whole_file  # temporary files take a while to import

        with whole_file(path) as stream:
            yield stream
        return
    try:
        yield sys.stdout
        sys.stdout.flush()
    except BrokenPipeError:  # the reader has seen enough, as `head` does; the exit status still gives the verdict
        discard(sys.stdout)


def formats(outputs: Sequence[Path], suffixes: Mapping[str, str], chosen: str | None = None) -> dict[Path, str | None]:
    """Name the format of each output by its suffix, or None if that is unknown. `chosen` is that of the last."""
    names = {suffix: name for name, suffix in reversed(list(suffixes.items()))}
    found = {path: names.get(path.suffix.lower()) for path in outputs}
    return found | {outputs[-1]: chosen} if chosen else found


def write_texts(texts: Mapping[Path, str]) -> None:
    """Write each text to its path."""
    for path, text in texts.items():
        with output(path) as stream:
            stream.write(text)
