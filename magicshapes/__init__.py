"""SHACL validation by compilation. Only the names here and in `magicshapes.pyshacl` are public."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .api import Program, compile_shapes, validate
    from .compiler.support.errors import ShaclcError
    from .runtime.reports.report import Report
    from .runtime.reports.result import Result

__all__ = ["Program", "Report", "Result", "ShaclcError", "compile_shapes", "validate"]

# Each is imported on first use, so that a command pays only for what it runs.
_HOMES = {
    "Program": ".api",
    "Report": ".runtime.reports.report",
    "Result": ".runtime.reports.result",
    "ShaclcError": ".compiler.support.errors",
    "compile_shapes": ".api",
    "validate": ".api",
}

if not TYPE_CHECKING:  # or type checkers would accept any name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HOMES[name], __name__), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
