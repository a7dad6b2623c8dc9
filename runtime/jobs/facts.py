"""Writes the data as the input of an emitted program."""

import copy
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ...compiler.emitters.standalone import stamp
from ...compiler.support.errors import Diagnostics, ShaclcError
from ..engines.decision import shapes_named
from ..engines.fact_files import FACT_FORMATS, SharedFacts, publish
from ..engines.registry import engine_named
from ..options import DataRequest
from ..sources.data_sources import DataSources
from ..sources.reader import Reader
from ..sources.shapes import Compiled
from .deciding import add_named_graphs, open_inferred, with_declared_inference
from .released_programs import ReleasedProgram, released_programs


def write_facts(compiled: Compiled, data: DataRequest, diagnostics: Diagnostics, language: str, folder: Path) -> None:
    """Write the facts for today's program, and for those that earlier releases compiled from the same shapes.

    They include what is inferred, as an emitted program infers nothing.
    """
    program_for, finish = FACT_FORMATS[language]
    plan = compiled.compilation.lower()
    program = program_for(plan)
    earlier = list(released_programs(compiled, plan, program, program_for))
    compiled = _with_targets_of(earlier, compiled)
    data = with_declared_inference(compiled, data, diagnostics)
    with ExitStack() as cleanup:
        sources = DataSources(data, copy.copy(compiled.scopes), diagnostics, cleanup)
        engine, reader = engine_named("auto", data), Reader(sources)
        if data.inference.infers:
            evaluator = open_inferred(compiled, engine, reader, None).evaluator.extended()
        else:
            evaluator = engine.open(reader.input_for(compiled))
        add_named_graphs(plan, compiled.compilation.reads, evaluator, sources)
        for shape in map(plan.schema.prefixes.shorten, shapes_named(plan, evaluator)):
            raise ShaclcError(
                f"the data names {shape} by sh:shape, which an emitted program does not follow; "
                f"list its targets with --target, among them '{shape}(%DECLARING {shape})'"
            )

        def write(scratch: Path) -> None:
            facts = SharedFacts(scratch)
            facts.add(stamp(program), program, evaluator)
            for old in earlier:
                own = evaluator
                if old.plan is not plan:  # its names may mean other things
                    own = evaluator.extended()
                    add_named_graphs(old.plan, compiled.compilation.reads, own, sources)
                if not facts.add(old.stamp, old.program, own, old.release.query_columns):
                    diagnostics.warn(
                        f"a program that release {old.release.name} compiled from these shapes gives no verdict on "
                        "these facts, as it means something else by the name of an input; compile it again"
                    )
            finish(facts)

        publish(write, folder)


def _with_targets_of(earlier: Sequence[ReleasedProgram], compiled: Compiled) -> Compiled:
    """Add the targets that only earlier programs have, so that the data is read for those too."""
    source = compiled.compilation.source
    targets = tuple(dict.fromkeys((*source.targets, *(target for old in earlier for target in old.targets))))
    if len(targets) == len(source.targets):
        return compiled
    return replace(compiled, compilation=replace(compiled.compilation, source=replace(source, targets=targets)))
