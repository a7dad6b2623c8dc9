"""Inferring the shapes of what CONSTRUCT queries write."""

from collections.abc import Sequence
from dataclasses import field
from pathlib import Path
from typing import TYPE_CHECKING

from ..compiler.analysis.construct.infer import infer
from ..compiler.analysis.construct.query import read_construct
from ..compiler.emitters import abstract
from ..compiler.emitters.shacl import write_schema
from ..compiler.shapes.schema import Schema
from ..compiler.support.errors import Diagnostics, ShaclcError
from ..runtime.options import Text
from ..runtime.reading.documents import read_text
from ..runtime.sources.shapes import compile_files
from ..runtime.support import checks
from .keywords import option, takes
from .options import (
    ReadingKeywords,
    SettingKeywords,
)
from .requests import shapes_request
from .sources import Sources, listed

if TYPE_CHECKING:
    import rdflib

_HEADING = "Inferred by shaclc: these shapes hold on the output whenever the input conforms to its shapes."
_ASSUMPTION = "some shapes assume that no input node meets an sh:class only by way of rdfs:subClassOf"


class InferredShapes:
    """Shapes that hold on every output of some queries."""

    def __init__(self, schema: Schema, remarks: Sequence[str], warnings: list[str]) -> None:
        self._schema, self._remarks = schema, remarks
        self.warnings = warnings

    def render(self, format: str = "turtle") -> str:
        """As SHACL in `turtle`, or in the `abstract` syntax."""
        if checks.choice("format", format, ("turtle", "abstract")) == "turtle":
            return write_schema(self._schema, self._remarks)
        return "".join(f"# {remark}\n" for remark in self._remarks) + abstract.emit(self._schema)

    def to_graph(self) -> "rdflib.Graph":
        """The shapes graph."""
        import rdflib

        return rdflib.Graph().parse(data=self.render(), format="turtle")

    def __str__(self) -> str:
        return self.render()


class InferCall(ReadingKeywords):
    queries: Sources = field(kw_only=False)
    shapes: "Sources | None" = field(default=None, kw_only=False)
    subclasses: bool = option(default=False, check=checks.flag, help="Allow for rdfs:subClassOf triples in the input.")
    keep_redundant: bool = option(
        default=False, check=checks.flag, help="Also list the shapes that follow from the others."
    )


@takes(InferCall)
def infer_shapes(call: InferCall) -> InferredShapes:
    """What holds on the output of CONSTRUCT queries if the input meets `shapes`, as `shaclc infer` finds it.

    Each query is a path or a `Text`, and reads the output of the one before.
    """
    diagnostics, pipeline = Diagnostics(call.strict), []
    for query in listed("queries", call.queries):
        if not isinstance(query, Path | Text):
            raise checks.wrong_type("a query", "a path or a Text", query)
        pipeline.append(read_construct(str(query) if isinstance(query, Path) else query.name, read_text(query)))
    if not pipeline:
        raise ShaclcError("no query was given")
    given = Schema((), (), {})
    if call.shapes is not None:
        request = shapes_request(call.shapes, SettingKeywords(**ReadingKeywords.pick(call.given())))
        given = compile_files(request, diagnostics).compilation.source
    inference = infer(given, pipeline, diagnostics, call.subclasses, call.keep_redundant)
    remarks = [_HEADING]
    if inference.assumes_direct_types:
        diagnostics.warn(f"{_ASSUMPTION}; --subclasses does without that")
        remarks.append(f"But {_ASSUMPTION}.")
    return InferredShapes(inference.schema, remarks, diagnostics.warnings)
