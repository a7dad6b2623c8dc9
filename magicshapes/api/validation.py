"""The functions that compile shapes and validate data: `compile_shapes`, `validate` and the methods of `Program`."""

import os
from collections.abc import Mapping
from dataclasses import field
from typing import TYPE_CHECKING

from ..compiler.shapes.schema import NOT_RUN
from ..compiler.support.errors import Diagnostics, ShaclcError
from ..runtime.options import REGIMES, InferenceOptions, ReportOptions
from ..runtime.reading.files.opening import keeping_pipes
from ..runtime.sources.shapes import Compiled, compile_files, with_targets
from ..runtime.support import checks
from .keywords import Keywords, method_takes, option, takes
from .options import (
    AllKeywords,
    DataKeywords,
    InferringKeywords,
    ReadingKeywords,
    ShapesKeywords,
    ValidationKeywords,
)
from .requests import data_request, shapes_request, target_choice, validation_request
from .sources import Sources, listed

if TYPE_CHECKING:
    from ..runtime.reports.listing import Listing
    from ..runtime.reports.report import Report


class CompileCall(ShapesKeywords):
    shapes: Sources = field(kw_only=False)


class ProgramValidateCall(ValidationKeywords):
    data: Sources = field(kw_only=False)


class EmitKeywords(Keywords):
    """The options for what an emitted program does by itself."""

    inference: str = option(
        default="none",
        check=checks.OneOf(lambda: REGIMES, if_empty="none"),
        flags="-i --inference",
        help="Have the program first add what the data entails.",
    )
    rules: bool = option(default=False, check=checks.flag, help="Have it first run the shapes' sh:rules, after any -i.")
    standalone: bool = option(
        default=False, check=checks.flag, help="Fail if the program would need more than the triples and their terms."
    )


class EmitCall(EmitKeywords):
    language: str | None = field(default=None, kw_only=False)
    stop_after: str | None = None


class DataFactsCall(DataKeywords):
    data: Sources = field(kw_only=False)
    folder: str | os.PathLike[str] = field(kw_only=False)
    language: str | None = field(default=None, kw_only=False)


class FactsCall(InferringKeywords):
    data: Sources = field(kw_only=False)
    folder: str | os.PathLike[str] = field(kw_only=False)
    language: str | None = field(default=None, kw_only=False)


class OutputCall(Keywords):
    output: str | os.PathLike[str] = field(kw_only=False)
    allow_warnings: bool = option(
        default=False, check=checks.flag, help="Conform despite results of severity sh:Warning or sh:Info."
    )
    allow_infos: bool = option(default=False, check=checks.flag, help="Conform despite results of severity sh:Info.")


class ValidateCall(AllKeywords):
    data: Sources = field(kw_only=False)
    shapes: "Sources | None" = field(default=None, kw_only=False)


class Program:
    """Compiled shapes, as `compile_shapes` returns them. Any number of threads may use one at once."""

    def __init__(self, compiled: Compiled, warnings: list[str], reading: Mapping[str, object]) -> None:
        self._compiled = compiled
        self._warnings = warnings
        self._omissions: dict[str, None] = {}  # the warnings of `emit`, which say nothing about a validation
        self._runs_rules = False  # in the program that was last emitted
        self._reading = reading  # the data is read as the shapes were, unless a call says otherwise

    @property
    def warnings(self) -> list[str]:
        """List the compiler's warnings about the shapes, and what `emit` has left out."""
        own = (each for each in self._warnings if not (self._runs_rules and NOT_RUN in each))
        return [*own, *self._omissions]

    @method_takes(ProgramValidateCall)
    def validate(self, call: ProgramValidateCall) -> "Report":
        """Validate one data graph. The keywords are the options of `shaclc validate`, described in docs/api.md.

        `focus` and `only_shapes` narrow the targets for this call, and `targets` replaces them. `strict`,
        `allow_remote` and `map` are as for `compile_shapes`, unless they are given here.
        """
        call, data = call.with_defaults(self._reading), listed("data", call.data)
        diagnostics = Diagnostics(call.strict, list(self._warnings))
        with keeping_pipes():  # the data may be read for its prefixes first
            compiled = with_targets(self._compiled, target_choice(call, data), diagnostics)
            return _report(compiled, data, call, diagnostics)

    @method_takes(EmitCall)
    def emit(self, call: EmitCall) -> str:
        """Return the program in a language of `shaclc compile --emit`: by default Soufflé if it fits, or else ASP.

        With `stop_after`, it is the program as that pass leaves it, in the compiler's own syntax.
        """
        from ..compiler.emitters.registry import STOPS, emit, emit_stage
        from ..runtime.jobs.programs import program_options

        language, stop_after = checks.optional_text("language", call.language), call.stop_after
        if stop_after is None:
            asked, diagnostics = InferenceOptions(call.inference, call.rules), Diagnostics()
            options = program_options(self._compiled, asked, call.standalone, diagnostics)
            text = emit(self._compiled.compilation, language, diagnostics, options)
            self._runs_rules = bool(options.inference.rule_set)
            self._omissions.update(dict.fromkeys(diagnostics.warnings))
            return text
        checks.choice("pass", checks.text("stop_after", stop_after), STOPS)
        if language not in (None, "abstract"):
            raise ShaclcError(f"stop_after prints the compiler's own syntax, so it cannot go with {language}")
        return emit_stage(self._compiled.compilation, stop_after)

    @method_takes(FactsCall)
    def write_facts(self, call: FactsCall) -> list[str]:
        """Write the data as the input of `emit(language)`, as `shaclc facts` does. Returns the warnings."""
        from ..compiler.emitters.registry import default_language
        from ..runtime.jobs.facts import write_facts

        call = call.with_defaults(self._reading)
        language = _fact_language(call.language) or default_language(self._compiled.compilation)
        diagnostics, request = Diagnostics(call.strict, list(self._warnings)), data_request(call.data, call)
        write_facts(self._compiled, request, diagnostics, language, checks.path("folder", call.folder))
        return diagnostics.warnings

    @method_takes(OutputCall)
    def read_output(self, call: OutputCall) -> "Report":
        """Read what an emitted program gave, as `shaclc report` does: a folder of tables, or a file from clingo.

        The report has the verdicts, the results and the assignment, but no explanations.
        """
        from ..runtime.reports.report import Report

        return Report(output_listing(self, call))


def output_listing(program: Program, call: OutputCall) -> "Listing":
    """Do as `Program.read_output`, and return the listing."""
    from ..runtime.jobs.outputs import read_output

    options = ReportOptions(allow_infos=call.allow_infos, allow_warnings=call.allow_warnings)
    warnings = [each for each in program._warnings if NOT_RUN not in each]  # the program may have run them
    return read_output(program._compiled, checks.path("output", call.output), options, warnings)


@takes(CompileCall)
def compile_shapes(call: CompileCall) -> Program:
    """Compile shapes once, to validate many graphs. Bad input raises `ShaclcError`.

    The keywords are the options of `shaclc compile`, described in docs/api.md.
    """
    diagnostics = Diagnostics(call.strict)
    compiled = compile_files(shapes_request(call.shapes, call, target_choice(call)), diagnostics)
    return Program(compiled, diagnostics.warnings, ReadingKeywords.pick(call.given()))


@takes(DataFactsCall)
def write_facts(call: DataFactsCall) -> list[str]:
    """Write the data as the input of any emitted program, as `shaclc facts` does without shapes. Returns the warnings.

    The language is "souffle", whose facts SQL reads too, or "asp".
    """
    return write_data_facts(call)[0]


def write_data_facts(call: DataFactsCall) -> tuple[list[str], bool]:
    """Do as `write_facts`, and also return whether the data may have shapes."""
    from ..runtime.jobs.facts import write_data

    diagnostics, language = Diagnostics(call.strict), _fact_language(call.language) or "souffle"
    has_shapes = write_data(data_request(call.data, call), diagnostics, language, checks.path("folder", call.folder))
    return diagnostics.warnings, has_shapes


def _fact_language(given: object) -> str | None:
    from ..runtime.engines.fact_files import FACT_LANGUAGES

    if (language := checks.optional_text("language", given)) and language not in FACT_LANGUAGES:
        raise ShaclcError(f"facts are not written for {language!r}; choose from {', '.join(FACT_LANGUAGES)}")
    return language


@takes(ValidateCall)
def validate(call: ValidateCall) -> "Report":
    """Compile the shapes, which are read from the data if none are given, and validate the data.

    The keywords are those of `compile_shapes` and `Program.validate`.
    """
    data, diagnostics = listed("data", call.data), Diagnostics(call.strict)
    shapes = data if call.shapes is None else call.shapes
    with keeping_pipes():
        compiled = compile_files(shapes_request(shapes, call, target_choice(call, data)), diagnostics)
        return _report(compiled, data, call, diagnostics)


def _report(compiled: Compiled, data: Sources, keywords: ValidationKeywords, diagnostics: Diagnostics) -> "Report":
    # Compiling needs no evaluator, so only now is one imported.
    from ..runtime.jobs.validate import run_validation
    from ..runtime.reports.report import Report

    return Report(run_validation(compiled, validation_request(data, keywords), diagnostics))
