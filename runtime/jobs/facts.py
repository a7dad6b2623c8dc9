"""Writes the data as the input of emitted programs."""

import copy
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ...compiler.compilation import Compilation
from ...compiler.emitters.registry import LANGUAGES, ProgramLanguage
from ...compiler.emitters.standalone import whole_program
from ...compiler.lowering.inference.stage import InferenceStage
from ...compiler.lowering.plan import Plan
from ...compiler.lowering.whole import NOTE_PREFIX, PREPARED, Inference, Whole
from ...compiler.rdf.terms import SH
from ...compiler.shapes.schema import Schema
from ...compiler.shapes.semantics import Setting
from ...compiler.support.errors import Diagnostics
from ..engines.auto import CROSSOVER_TRIPLES
from ..engines.decision import shapes_named
from ..engines.fact_files import FACT_FORMATS, TRIPLE, SharedFacts, publish
from ..engines.protocol import Evaluator
from ..engines.registry import engine_named
from ..options import DataRequest, InferenceOptions
from ..reading.files.opening import keeping_pipes
from ..reading.scopes import BlankNodes
from ..sources.data_sources import DataSources
from ..sources.reader import Reader
from ..sources.shapes import Compiled, with_explicit_targets
from .deciding import add_named_graphs, open_inferred, with_declared_inference
from .programs import named_in_shapes
from .released_programs import ReleasedProgram, released_programs


def write_data(data: DataRequest, diagnostics: Diagnostics, language: str, folder: Path) -> bool:
    """Write the relations `triple` and `term`, which serve any program. Return whether the data may have shapes."""
    with ExitStack() as cleanup, keeping_pipes():
        evaluator = _open_whole(sources := DataSources(data, BlankNodes(), diagnostics, cleanup))
        if has_shapes := _has_shapes(evaluator):  # label the blank nodes as `compile` does, which may name some
            sources.close()
            sources.scopes.for_shapes([(scope.input, scope.file) for scope in sources.scopes.loaded()])
            evaluator = _open_whole(sources)

        def write(scratch: Path) -> None:
            _add_triples(facts := SharedFacts(scratch), evaluator)
            FACT_FORMATS[language][1](facts)

        publish(write, folder)
    return has_shapes


def _has_shapes(evaluator: Evaluator) -> bool:
    triples = (stage := InferenceStage()).data.triples()
    evaluator.evaluate(stage.definitions.program(triples))
    return any(each.startswith(f"<{SH.base}") and each != SH.shape for each in evaluator.column_values(triples, 1))


def write_facts(compiled: Compiled, data: DataRequest, diagnostics: Diagnostics, language: str, folder: Path) -> None:
    """Write the facts for today's programs of these shapes, and for those that earlier releases compiled from them.

    They include what is inferred. Then, and from a store or an endpoint, they have only the triples that matter.
    """
    program_for, finish = FACT_FORMATS[language]
    plan = compiled.compilation.lower()
    program = program_for(plan)
    earlier = list(released_programs(compiled, plan, program, program_for))
    wholes = _programs_reading(language, compiled)
    compiled = _with_targets_of(earlier, compiled)
    data = with_declared_inference(compiled, data, diagnostics)
    with ExitStack() as cleanup:
        sources = DataSources(data, copy.copy(compiled.scopes), diagnostics, cleanup)
        is_prepared = sources.is_indexed or data.inference.infers
        evaluator = _open_relevant(compiled, sources) if is_prepared else _open_whole(sources)
        if named := shapes_named(plan, evaluator.extended()):
            earlier = []  # those programs would pass over the targets that sh:shape gives
            if is_prepared:
                sources.close()
                evaluator = _open_relevant(with_explicit_targets(compiled, named), sources)

        def evaluator_for(own: Plan) -> Evaluator:
            add_named_graphs(own, compiled.compilation.reads, fresh := evaluator.extended(), sources)
            return fresh

        def write(scratch: Path) -> None:
            facts, shared = SharedFacts(scratch), evaluator_for(plan)
            for old in earlier:
                own = shared if old.plan is plan else evaluator_for(old.plan)  # its names may mean other things
                if not facts.add(old.stamp, old.program, own, old.release.query_columns):
                    diagnostics.warn(
                        f"a program that release {old.release.name} compiled from these shapes gives no verdict on "
                        "these facts, as it means something else by the name of an input; compile it again"
                    )
            _add_triples(facts, evaluator.extended())
            for whole in wholes:
                own, definitions = evaluator_for(whole.plan), whole.plan.definitions
                for name, file in whole.supplied.items():
                    facts.add_rows(file, definitions.program(), definitions[name], own)
            facts.add_notes([*dict.fromkeys(whole.stamp for whole in wholes), *_notes(data.inference, is_prepared)])
            finish(facts)

        publish(write, folder)


def _programs_reading(language: str, compiled: Compiled) -> list[Whole]:
    """Return today's program in each language that reads this kind of facts. Only ASP has a kind of its own."""
    readers = (each for name, each in LANGUAGES.items() if (name == "asp") == (language == "asp"))
    named = named_in_shapes(compiled)
    return [
        whole_program(compiled.compilation, each.abilities, Inference(), named)
        for each in readers
        if isinstance(each, ProgramLanguage)
    ]


def _notes(inference: InferenceOptions, is_prepared: bool) -> list[str]:
    steps = [inference.regime] * (inference.regime != "none") + ["rules"] * inference.rules
    return [NOTE_PREFIX + step for step in steps] + [PREPARED] * is_prepared


def _add_triples(facts: SharedFacts, evaluator: Evaluator) -> None:
    definitions = (stage := InferenceStage()).definitions
    facts.add_rows(TRIPLE, definitions.program(), definitions[stage.data.triples()], evaluator)


def _open_whole(sources: DataSources) -> Evaluator:
    reader = Reader(sources, held=sources.whole(sources.open(None, None, CROSSOVER_TRIPLES)))
    no_shapes = Compiled(Compilation(Schema((), (), {}), Setting()), (), sources.scopes)
    return engine_named("auto", sources.data).open(reader.input_for(no_shapes))


def _open_relevant(compiled: Compiled, sources: DataSources) -> Evaluator:
    engine, reader = engine_named("auto", sources.data), Reader(sources)
    if sources.data.inference.infers:
        return open_inferred(compiled, engine, reader, None).evaluator
    return engine.open(reader.input_for(compiled))


def _with_targets_of(earlier: Sequence[ReleasedProgram], compiled: Compiled) -> Compiled:
    """Add the targets that only earlier programs have, so that the data is read for those too."""
    source = compiled.compilation.source
    targets = tuple(dict.fromkeys((*source.targets, *(target for old in earlier for target in old.targets))))
    if len(targets) == len(source.targets):
        return compiled
    return replace(compiled, compilation=replace(compiled.compilation, source=replace(source, targets=targets)))
