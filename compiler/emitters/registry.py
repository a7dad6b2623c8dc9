"""Lists the output languages by the names and suffixes that users give, and calls their emitters."""

from collections.abc import Callable, Sequence
from dataclasses import field

from ..compilation import Compilation
from ..lowering.whole import Abilities, Inference, Whole
from ..passes.defects import refuse_defects
from ..passes.pipeline import STAGES
from ..rdf.terms import Term
from ..rules import printer
from ..support.errors import Diagnostics, ShaclcError
from ..support.records import record
from . import abstract, asp, shacl, souffle, sparql
from .expressibility import refuse_computed_steps, without_unused_expressions
from .sql import script
from .standalone import whole_program

LOWERED = "lower"
STOPS = (*STAGES, LOWERED)


@record
class Language:
    """A language that shapes are translated into, with the suffix of its files and its emitter."""

    suffix: str
    emit: Callable[[Compilation], str]


@record
class ProgramLanguage:
    """A language whose programs validate by themselves."""

    suffix: str
    title: str
    emit: Callable[[Whole], str]
    abilities: Abilities
    searches: bool = False


LANGUAGES: dict[str, Language | ProgramLanguage] = {
    "souffle": ProgramLanguage(".dl", "Soufflé", souffle.emit, souffle.ABILITIES),
    "asp": ProgramLanguage(".lp", "ASP", asp.emit, asp.ABILITIES, searches=True),
    "sql": ProgramLanguage(".sql", "SQL", script.emit, script.ABILITIES),
    "shacl": Language(".ttl", shacl.emit),
    "abstract": Language(".shapes", lambda compilation: abstract.emit(compilation.schema)),
    "sparql": Language(".rq", sparql.emit),
}


@record
class ProgramOptions:
    """What a program does beyond the shapes' own targets, and whether it may rely on computed inputs."""

    inference: Inference = field(default_factory=Inference)
    named: Sequence[Term] = ()  # the shapes that the shapes' own files name by sh:shape
    standalone: bool = False


def default_language(compilation: Compilation) -> str:
    """Return "souffle" if Soufflé can run the program, and otherwise "asp"."""
    return "asp" if compilation.lower().obstacle else "souffle"


def emit(
    compilation: Compilation,
    language: str | None = None,
    diagnostics: Diagnostics | None = None,
    options: ProgramOptions | None = None,
) -> str:
    """Write the compiled shapes in a language, or raise an error that says why it cannot hold them."""
    language, diagnostics, options = (
        language or default_language(compilation),
        diagnostics or Diagnostics(),
        options or ProgramOptions(),
    )
    if language not in LANGUAGES:
        raise ShaclcError(f"unknown language {language!r}; choose from {', '.join(LANGUAGES)}")
    refuse_defects(compilation.source)
    chosen = LANGUAGES[language]
    if isinstance(chosen, ProgramLanguage):
        return _emit_program(compilation, chosen, diagnostics, options)
    if compilation.source.entails_triples or options.inference.steps:
        asked = "sh:entailment" if compilation.source.entails_triples else "inference"
        raise ShaclcError(f"--emit {language} cannot express {asked}; a program that reads facts can")
    refuse_computed_steps(compilation, language)
    return chosen.emit(without_unused_expressions(compilation, diagnostics))


def _emit_program(
    compilation: Compilation, language: ProgramLanguage, diagnostics: Diagnostics, options: ProgramOptions
) -> str:
    whole = whole_program(compilation, language.abilities, options.inference, options.named)
    if whole.plan.obstacle and not language.searches:
        raise whole.plan.refusal(language.title, "ASP can (--emit asp)")
    if whole.computed:
        lacking = f"{language.title} cannot work out {'; '.join(whole.computed)}"
        if options.standalone:
            raise ShaclcError(f"the program cannot stand alone: {lacking}")
        diagnostics.warn(f"the program needs computed inputs, from `shaclc facts -s` with the same options: {lacking}")
    return language.emit(whole)


def emit_stage(compilation: Compilation, stop: str) -> str:
    """Print the IR as it is after the stage `stop`, which is one of `STOPS`."""
    if stop == LOWERED:
        return printer.show(asp.lowered(compilation.lower()))
    return abstract.show(compilation.after(stop))
