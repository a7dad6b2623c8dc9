"""Writes the data as the input of an emitted program."""

import copy
from contextlib import ExitStack
from pathlib import Path

from ...compiler.support.errors import Diagnostics, ShaclcError
from ..engines.facts import FACT_FORMATS, publish
from ..engines.local import add_named_graphs
from ..engines.registry import backend_for
from ..evaluation.explicit import shapes_named
from ..options.request import DataRequest
from ..sources.reader import Reader
from ..sources.shapes import Compiled
from .inferring import open_inferred, with_declared_inference


def write_facts(compiled: Compiled, data: DataRequest, diagnostics: Diagnostics, language: str, folder: Path) -> None:
    """The facts include what is inferred, as an emitted program infers nothing."""
    program_for, write = FACT_FORMATS[language]
    plan = compiled.compilation.lower()
    program = program_for(plan)
    data = with_declared_inference(compiled, data, diagnostics)
    with ExitStack() as cleanup:
        backend, reader = backend_for("auto", data), Reader(data, copy.copy(compiled.scopes), diagnostics, cleanup)
        if data.inference.infers:
            workspace = open_inferred(compiled, backend, reader, None).workspace.extended()
        else:
            workspace = backend.open(compiled, reader)
        add_named_graphs(plan, workspace, reader)
        for shape in map(plan.schema.prefixes.shorten, shapes_named(plan, workspace)):
            raise ShaclcError(
                f"the data names {shape} by sh:shape, which an emitted program does not follow; "
                f"list its targets with --target, among them '{shape}(%DECLARING {shape})'"
            )
        publish(lambda scratch: write(program, workspace, scratch), folder)
