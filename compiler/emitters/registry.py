"""Lists the output languages by the names and suffixes that users give, and calls their emitters."""

from collections.abc import Callable

from ..compilation import Compilation
from ..passes.defects import refuse_defects
from ..passes.pipeline import STAGES
from ..rules import printer
from ..support.errors import Diagnostics, ShaclcError
from ..support.records import record
from . import abstract, asp, shacl, souffle, sparql
from .expressibility import without_unused_expressions
from .sql import script

LOWERED = "lower"
STOPS = (*STAGES, LOWERED)


@record
class Language:
    """An output language, with the suffix of its files and its emitter."""

    suffix: str
    emit: Callable[[Compilation], str]
    reads_facts: bool = False  # from `shaclc facts`, which adds what the data entails


LANGUAGES = {
    "souffle": Language(".dl", lambda compilation: souffle.emit(compilation.lower()), reads_facts=True),
    "asp": Language(".lp", lambda compilation: asp.emit(compilation.lower()), reads_facts=True),
    "sql": Language(".sql", lambda compilation: script.emit(compilation.lower()), reads_facts=True),
    "shacl": Language(".ttl", shacl.emit),
    "abstract": Language(".shapes", lambda compilation: abstract.emit(compilation.schema)),
    "sparql": Language(".rq", sparql.emit),
}


def default_language(compilation: Compilation) -> str:
    """Return "souffle" if Soufflé can run the program, and otherwise "asp"."""
    return "asp" if compilation.lower().obstacle else "souffle"


def emit(compilation: Compilation, language: str | None = None, diagnostics: Diagnostics | None = None) -> str:
    """Write the compiled shapes in a language, or raise an error that says why it cannot hold them."""
    language = language or default_language(compilation)
    if language not in LANGUAGES:
        raise ShaclcError(f"unknown language {language!r}; choose from {', '.join(LANGUAGES)}")
    refuse_defects(compilation.source)
    if not LANGUAGES[language].reads_facts:
        if compilation.source.entails_triples:
            raise ShaclcError(f"--emit {language} cannot express sh:entailment; a program that reads facts can")
        compilation = without_unused_expressions(compilation, diagnostics or Diagnostics())
    return LANGUAGES[language].emit(compilation)


def emit_stage(compilation: Compilation, stop: str) -> str:
    """Print the IR as it is after the stage `stop`, which is one of `STOPS`."""
    if stop == LOWERED:
        return printer.show(asp.lowered(compilation.lower()))
    return abstract.show(compilation.after(stop))
