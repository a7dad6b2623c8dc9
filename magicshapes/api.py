"""The Python API."""

import os
import sys
from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypeVar, cast

from .compiler.emitters.registry import emit
from .compiler.shapes.semantics import Mode, Semantics, Setting
from .compiler.support.errors import Diagnostics, ShaclcError
from .runtime.options.reading import Input
from .runtime.options.spark import SparkOptions
from .runtime.sources.shapes import Compiled, ShapesRequest, compile_files

if TYPE_CHECKING:
    import rdflib
    from pyspark.sql import SparkSession

    from .runtime.reports.report import Report

_One: TypeAlias = "str | os.PathLike[str] | rdflib.Graph"
Source: TypeAlias = "_One | Iterable[_One]"
_Choice = TypeVar("_Choice", bound=StrEnum)


class Program:
    """Compiled shapes, as `compile_shapes` returns them."""

    def __init__(self, compiled: Compiled, diagnostics: Diagnostics) -> None:
        self._compiled = compiled
        self._diagnostics = diagnostics

    @property
    def warnings(self) -> list[str]:
        """What the compiler had to say about the shapes."""
        return list(self._diagnostics.warnings)

    def emit(self, language: str | None = None) -> str:
        """The program in a language of `shaclc compile --emit`: by default Soufflé if it fits, or else ASP."""
        return emit(self._compiled.compilation, language)

    def validate(
        self,
        data: Source,
        *,
        engine: str = "auto",
        timeout: float | None = None,
        inference: str = "none",
        allow_infos: bool = False,
        allow_warnings: bool = False,
        language: str | None = None,
        spark: "SparkSession | None" = None,
    ) -> "Report":
        """Validate one data graph.

        `timeout` bounds the search, in seconds. `inference` is `none`, `rdfs`, `owlrl` or `both`. With `allow_infos`,
        results of severity sh:Info do not count against the data; with `allow_warnings`, nor do those of sh:Warning.
        `language` is the tag of the sh:message to prefer. Given a `spark` session, the rules run there.
        """
        # Compiling needs no database, so only now is one imported.
        from .runtime.jobs.validate import ValidationRequest, run_validation
        from .runtime.options.report import ReportOptions
        from .runtime.options.request import DataRequest
        from .runtime.reports.report import Report

        if timeout is not None and not (isinstance(timeout, int | float) and timeout >= 0):
            raise ShaclcError(f"timeout must be a number of seconds, not {timeout!r}")
        diagnostics = Diagnostics(self._diagnostics.strict, self.warnings)
        data_request = DataRequest(_inputs(data), spark=None if spark is None else SparkOptions(session=spark))
        options = ReportOptions(allow_infos, allow_warnings, languages=[language.lower()] if language else [])
        request = ValidationRequest(data_request, inference=inference, engine=engine, timeout=timeout, report=options)
        return Report(run_validation(self._compiled, request, diagnostics))


def compile_shapes(
    shapes: Source,
    *,
    semantics: str = "stable",
    mode: str = "brave",
    partial: bool = False,
    magic: bool = True,
    targets: Iterable[str] | None = None,
    strict: bool = False,
) -> Program:
    """Compile shapes from a path, a list of paths or an `rdflib.Graph`. Bad input raises `ShaclcError`.

    `targets`, such as `["ex:Person(ex:ann)"]`, replace those of the shapes. `strict` makes slips in a file errors.
    """
    setting = Setting(_choice(Semantics, semantics), _choice(Mode, mode), partial)
    chosen = None if targets is None else [targets] if isinstance(targets, str) else list(targets)
    diagnostics = Diagnostics(strict)
    return Program(compile_files(ShapesRequest(_inputs(shapes), setting, magic, chosen), diagnostics), diagnostics)


def validate(
    data: Source,
    shapes: "Source | None" = None,
    *,
    semantics: str = "stable",
    mode: str = "brave",
    partial: bool = False,
    magic: bool = True,
    engine: str = "auto",
    targets: Iterable[str] | None = None,
    strict: bool = False,
    timeout: float | None = None,
    inference: str = "none",
    allow_infos: bool = False,
    allow_warnings: bool = False,
    language: str | None = None,
    spark: "SparkSession | None" = None,
) -> "Report":
    """Compile the shapes, which are read from the data if none are given, and validate the data.

    The keywords are those of `compile_shapes` and `Program.validate`.
    """
    inputs = _inputs(data)
    program = compile_shapes(
        inputs if shapes is None else shapes,
        semantics=semantics,
        mode=mode,
        partial=partial,
        magic=magic,
        targets=targets,
        strict=strict,
    )
    return program.validate(
        inputs,
        engine=engine,
        timeout=timeout,
        inference=inference,
        allow_infos=allow_infos,
        allow_warnings=allow_warnings,
        language=language,
        spark=spark,
    )


def _inputs(source: Source) -> list[Input]:
    if isinstance(source, str) and "\n" in source:
        raise ShaclcError("expected a path, not RDF text; parse the text into an rdflib.Graph")
    if isinstance(source, str | os.PathLike):
        return [Path(source)]
    if "rdflib" in sys.modules:  # otherwise this is no graph, and the import can be saved
        import rdflib

        if isinstance(source, rdflib.Graph):
            return [source]
    if isinstance(source, bytes) or not isinstance(source, Iterable) or hasattr(source, "read"):
        raise ShaclcError(f"expected a path, a list of paths or an rdflib.Graph, not {type(source).__name__}")
    return [given for item in source for given in _inputs(cast(Source, item))]


def _choice(kind: type[_Choice], name: str) -> _Choice:
    try:
        return kind(name)
    except ValueError:
        raise ShaclcError(f"unknown {kind.__name__.lower()} {name!r}; choose from {', '.join(kind)}") from None
