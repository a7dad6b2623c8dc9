"""Validates RDF graphs by compiling SHACL shapes. Only the names here and in `magicshapes.pyshacl` are public."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .api.analysis import Answer, InferredShapes, Inspection, contains, infer_shapes, inspect_shapes, satisfiable
    from .api.authoring import Coverage, ShapesDiff, coverage, diff_shapes
    from .api.extraction import Derivation, Slice, derive, slice_data
    from .api.lint import lint
    from .api.sources import Endpoint
    from .api.stores import StoreSummary, StoreUpdate, load, update
    from .api.validation import Program, compile_shapes, validate, write_facts
    from .compiler.support.errors import ShaclcError
    from .runtime.options import Text
    from .runtime.reports.lint import LintFinding, LintReport
    from .runtime.reports.report import Report
    from .runtime.reports.result import Result

__all__ = [
    "Answer",
    "Coverage",
    "Derivation",
    "Endpoint",
    "InferredShapes",
    "Inspection",
    "LintFinding",
    "LintReport",
    "Program",
    "Report",
    "Result",
    "ShaclcError",
    "ShapesDiff",
    "Slice",
    "StoreSummary",
    "StoreUpdate",
    "Text",
    "compile_shapes",
    "contains",
    "coverage",
    "derive",
    "diff_shapes",
    "infer_shapes",
    "inspect_shapes",
    "lint",
    "load",
    "satisfiable",
    "slice_data",
    "update",
    "validate",
    "write_facts",
]

# Each module is imported on first use, so that a command pays only for what it runs.
_HOMES = {
    ".api.analysis": (
        "Answer",
        "InferredShapes",
        "Inspection",
        "contains",
        "infer_shapes",
        "inspect_shapes",
        "satisfiable",
    ),
    ".api.authoring": ("Coverage", "ShapesDiff", "coverage", "diff_shapes"),
    ".api.extraction": ("Derivation", "Slice", "derive", "slice_data"),
    ".api.lint": ("lint",),
    ".api.sources": ("Endpoint",),
    ".api.stores": ("StoreSummary", "StoreUpdate", "load", "update"),
    ".api.validation": ("Program", "compile_shapes", "validate", "write_facts"),
    ".compiler.support.errors": ("ShaclcError",),
    ".runtime.options": ("Text",),
    ".runtime.reports.lint": ("LintFinding", "LintReport"),
    ".runtime.reports.report": ("Report",),
    ".runtime.reports.result": ("Result",),
}

if not TYPE_CHECKING:  # or type checkers would accept any name

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(module, __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
