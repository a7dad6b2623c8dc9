"""Compiling shapes and validating data."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Unpack

from ..compiler.support.errors import Diagnostics, ShaclcError
from ..runtime.options import Input
from ..runtime.reading.files.opening import keeping_pipes
from ..runtime.sources.shapes import Compiled, compile_files, with_targets
from ..runtime.support import checks
from .requests import (
    InferringKeywords,
    ReadingKeywords,
    ShapesKeywords,
    TargetKeywords,
    ValidationKeywords,
    data_request,
    new_diagnostics,
    only,
    refuse_unknown,
    shapes_request,
    target_choice,
    validation_request,
    with_further_data,
)
from .sources import Endpoint, Sources, listed

if TYPE_CHECKING:
    from ..runtime.reports.report import Report


class Program:
    """Compiled shapes, as `compile_shapes` returns them. Any number of threads may use one at once."""

    def __init__(self, compiled: Compiled, warnings: list[str], reading: ReadingKeywords) -> None:
        self._compiled = compiled
        self._warnings = warnings
        self._omissions: dict[str, None] = {}  # the warnings of `emit`, which say nothing about a validation
        self._reading = reading  # the data is read as the shapes were, unless a call says otherwise

    @property
    def warnings(self) -> list[str]:
        """What the compiler had to say about the shapes, and what `emit` has left out."""
        return [*self._warnings, *self._omissions]

    def validate(self, data: Sources, **keywords: Unpack[ValidationKeywords]) -> "Report":
        """Validate one data graph. The keywords are the options of `shaclc validate`, listed in docs/api.md.

        `focus` and `only_shapes` narrow the targets for this call, and `targets` replaces them.
        """
        # Compiling needs no evaluator, so only now is one imported.
        from ..runtime.jobs.validate import run_validation
        from ..runtime.reports.report import Report

        refuse_unknown("validate", keywords, ValidationKeywords)
        keywords = {**self._reading, **keywords}
        diagnostics = new_diagnostics(keywords, self._warnings)
        data = listed("data", data)
        with keeping_pipes():  # the data may be read for its prefixes first
            sources = with_further_data(data, keywords)
            compiled = with_targets(self._compiled, target_choice(keywords, sources), diagnostics)
            return Report(run_validation(compiled, validation_request(data, keywords), diagnostics))

    def emit(self, language: str | None = None, *, stop_after: str | None = None) -> str:
        """The program in a language of `shaclc compile --emit`: by default Soufflé if it fits, or else ASP.

        With `stop_after`, it is the program as that pass leaves it, in the compiler's own syntax.
        """
        from ..compiler.emitters.registry import STOPS, emit, emit_stage

        language = checks.optional_text("language", language)
        if stop_after is None:
            text = emit(self._compiled.compilation, language, diagnostics := Diagnostics())
            self._omissions.update(dict.fromkeys(diagnostics.warnings))
            return text
        checks.choice("pass", checks.text("stop_after", stop_after), STOPS)
        if language not in (None, "abstract"):
            raise ShaclcError(f"stop_after prints the compiler's own syntax, so it cannot go with {language}")
        return emit_stage(self._compiled.compilation, stop_after)

    def write_facts(
        self,
        data: Sources,
        folder: str | os.PathLike[str],
        language: str | None = None,
        **keywords: Unpack[InferringKeywords],
    ) -> list[str]:
        """Write the data as the input of `emit(language)`, as `shaclc facts` does. Returns the warnings."""
        from ..compiler.emitters.registry import default_language
        from ..runtime.engines.facts import FACT_LANGUAGES
        from ..runtime.jobs.facts import write_facts

        refuse_unknown("write_facts", keywords, InferringKeywords)
        keywords = {**self._reading, **keywords}
        language = checks.optional_text("language", language) or default_language(self._compiled.compilation)
        if language not in FACT_LANGUAGES:
            raise ShaclcError(f"facts are not written for {language!r}; choose from {', '.join(FACT_LANGUAGES)}")
        diagnostics = new_diagnostics(keywords, self._warnings)
        write_facts(self._compiled, data_request(data, keywords), diagnostics, language, checks.path("folder", folder))
        return diagnostics.warnings


def compile_shapes(shapes: Sources, **keywords: Unpack[ShapesKeywords]) -> Program:
    """Compile shapes once, to validate many graphs. Bad input raises `ShaclcError`.

    The keywords are the options of `shaclc compile`, listed in docs/api.md.
    """
    refuse_unknown("compile_shapes", keywords, ShapesKeywords)
    return compile_for(shapes, keywords, ())


def compile_for(shapes: Sources, keywords: ShapesKeywords, data: "Sequence[Input | Endpoint]") -> Program:
    """As `compile_shapes`, but the chosen targets may have the prefixes of the data."""
    diagnostics = new_diagnostics(keywords)
    compiled = compile_files(shapes_request(shapes, keywords, data), diagnostics)
    return Program(compiled, diagnostics.warnings, only(keywords, ReadingKeywords))


class _AllKeywords(ShapesKeywords, ValidationKeywords, total=False):
    pass


@keeping_pipes()
def validate(data: Sources, shapes: "Sources | None" = None, **keywords: Unpack[_AllKeywords]) -> "Report":
    """Compile the shapes, which are read from the data if none are given, and validate the data.

    The keywords are those of `compile_shapes` and `Program.validate`.
    """
    refuse_unknown("validate", keywords, _AllKeywords)
    data = listed("data", data)
    program = compile_for(data if shapes is None else shapes, keywords, with_further_data(data, keywords))
    others = only(keywords, ValidationKeywords)
    return program.validate(data, **{name: others[name] for name in others.keys() - TargetKeywords.__optional_keys__})
