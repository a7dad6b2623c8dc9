"""Reports problems to the user: errors that name their place, warnings, and missing optional dependencies."""

from dataclasses import dataclass, field
from importlib import import_module
from types import ModuleType

from .records import record


@record
class Location:
    file: str
    line: int | None = None
    column: int | None = None

    def __str__(self) -> str:
        return ":".join(str(part) for part in (self.file, self.line, self.column) if part is not None)


def line_and_column(text: str, offset: int) -> tuple[int, int]:
    """Return the line and the column of an offset, each counted from 1. A line may end in LF, CR or both."""
    before = text[:offset].replace("\r\n", "\n").replace("\r", "\n")
    return before.count("\n") + 1, len(before) - before.rfind("\n")


def _placed(message: str, at: Location | None) -> str:
    return f"{at}: {message}" if at else message


class ShaclcError(Exception):
    """Reports bad input, bad usage or a failed engine. The message names the place and the cause."""

    def __init__(self, message: str, at: Location | None = None) -> None:
        super().__init__(_placed(message, at))
        self.at = at


class OutOfMemory(ShaclcError):
    """The work does not fit in the memory that it may use."""


@record
class Finding:
    """A probable mistake in the shapes, under one of the codes of `shaclc lint`."""

    code: str
    message: str
    at: Location | None = None
    node: str | None = None  # the shape, or the part of one, that it is about


@dataclass(slots=True)
class Diagnostics:
    """Collects warnings, each once, in the order they came. A warning about the shapes has a code."""

    strict: bool = False
    warnings: list[str] = field(default_factory=list)
    findings: list[Finding] | None = None  # if a list, it gets the warnings that have a code

    @property
    def is_linting(self) -> bool:
        return self.findings is not None

    def warn(self, message: str, at: Location | None = None, code: str = "", node: str | None = None) -> None:
        if code and self.findings is not None:
            self.findings.append(Finding(code, message, at, node))
        elif (text := _placed(message, at)) not in self.warnings:
            self.warnings.append(text)

    def withdraw(self, message: str) -> None:
        """Take back a warning that has turned out not to apply, wherever it was placed."""
        self.warnings[:] = [warning for warning in self.warnings if not warning.endswith(message)]

    def note_mistake(self, message: str, at: Location | None = None, code: str = "", node: str | None = None) -> None:
        """Note a mistake whose intent is clear: a warning, or an error when strict."""
        if self.strict:
            raise ShaclcError(message, at)
        self.warn(message, at, code, node)


def require(module: str, extra: str) -> ModuleType:
    """Import a module that one of our extras provides, or say what to install."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ShaclcError(
            f"this needs the module {module}, which cannot be imported ({error}); "
            f"install it with: pip install 'magicshapes[{extra}]'"
        ) from error
