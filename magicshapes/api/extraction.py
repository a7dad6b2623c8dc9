"""The functions that return triples: `derive` the inferred ones, `slice_data` those that the targets depend on."""

from dataclasses import field
from typing import TYPE_CHECKING, TextIO

from ..compiler.compilation import Compilation
from ..compiler.rdf.prefixes import WELL_KNOWN
from ..compiler.shapes.schema import Schema
from ..compiler.support.errors import Diagnostics
from ..runtime.reading.files.opening import keeping_pipes
from ..runtime.reading.scopes import BlankNodes
from ..runtime.sources.shapes import Compiled, TargetChoice, compile_files
from ..runtime.sources.store import names_store
from ..runtime.support import checks
from ..runtime.support.lease import Closable
from .keywords import option, takes
from .options import EngineKeywords, InferringKeywords, SettingKeywords, ShapesKeywords
from .requests import data_request, search_limits, setting, shapes_request, target_choice
from .sources import Endpoint, Sources, listed

if TYPE_CHECKING:
    import rdflib

    from ..runtime.jobs.derive import Derived
    from ..runtime.jobs.slice import RelevantData


class Derivation(Closable):
    """The triples that `derive` found. Its length is the number of those that were inferred."""

    def __init__(self, derived: "Derived", compiled: Compiled, with_input: bool, warnings: list[str]) -> None:
        super().__init__(derived.lease)
        self._derived, self._with_input = derived, with_input
        self._prefixes = {**WELL_KNOWN, **compiled.compilation.source.prefixes.namespaces}
        self.warnings = warnings

    def __len__(self) -> int:
        return self._derived.graph.size

    def write(self, stream: TextIO, suffix: str = ".nt") -> None:
        """Write the triples in the syntax that files with the suffix have."""
        from ..runtime.reading.writing import output_syntax, write_triples

        self._require_open()
        write_triples(self._derived.triples(self._with_input), stream, output_syntax(suffix), self._prefixes)

    def to_graph(self) -> "rdflib.Graph":
        """Return the triples as a graph. The blank nodes of your graphs stay your own objects."""
        from ..runtime.reading.rdflib_graphs import as_graph

        self._require_open()
        return as_graph(self._derived.triples(self._with_input), dict(self._derived.scopes.originals()))


class DeriveCall(SettingKeywords, EngineKeywords):
    data: Sources = field(kw_only=False)
    shapes: "Sources | None" = field(default=None, kw_only=False)
    rules: bool = option(default=True, check=checks.flag, help=None)
    all: bool = option(default=False, check=checks.flag, help="Write the data's own triples too.")


@takes(DeriveCall)
def derive(call: DeriveCall) -> Derivation:
    """Find the triples that inference and the shapes' rules add to the data, as `shaclc derive` does.

    The shapes are read from the data's files if none are given. With `all`, the data's own triples come too.
    """
    from ..runtime.jobs.derive import derive_triples

    data, shapes, diagnostics = listed("data", call.data), call.shapes, Diagnostics(call.strict)
    request = data_request(data, call)
    files = [given for given in data if not isinstance(given, Endpoint) and not names_store(given)]
    if shapes is None and not files:
        compiled = Compiled(Compilation(Schema((), (), {}), setting(call)), (), BlankNodes())
    else:
        no_targets = TargetChoice(targets=())
        compiled = compile_files(shapes_request(files if shapes is None else shapes, call, no_targets), diagnostics)
    schema = compiled.compilation.source
    if request.inference.regime == "none" and not schema.has_shacl_rules and not schema.entailments:
        advice = "" if schema.as_shacl12 else "; a rule that no shape links to needs --shacl-version 1.2"
        diagnostics.warn(f"the shapes have no sh:rule and no inference was asked for, so nothing is derived{advice}")
    derived = derive_triples(compiled, request, diagnostics, call.engine, search_limits(call))
    return Derivation(derived, compiled, call.all, diagnostics.warnings)


class Slice(Closable):
    """The result of `slice_data`: the part of the data that decides the targets, and the shapes that go with it."""

    def __init__(self, relevant: "RelevantData", warnings: list[str]) -> None:
        super().__init__(relevant.lease)
        self._relevant = relevant
        self.warnings = warnings

    def write(self, stream: TextIO, suffix: str = ".nt") -> None:
        """Write the triples in the syntax that files with the suffix have."""
        self._require_open()
        self._relevant.write_data(stream, suffix)

    def shapes(self, suffix: str = ".ttl") -> str:
        """Return the shapes that the targets need, with explicit targets: what `--shapes-out` writes."""
        self._require_open()
        return self._relevant.shapes_text(suffix)

    def to_graph(self) -> "rdflib.Graph":
        """Return the triples as a graph. The blank nodes of your graphs stay your own objects."""
        from ..runtime.reading.rdflib_graphs import as_graph

        self._require_open()
        return as_graph(self._relevant.triples(), dict(self._relevant.scopes.originals()))


class SliceCall(ShapesKeywords, InferringKeywords):
    data: Sources = field(kw_only=False)
    shapes: "Sources | None" = field(default=None, kw_only=False)


@takes(SliceCall)
def slice_data(call: SliceCall) -> Slice:
    """Cut out the data that the targets depend on, as `shaclc slice` does."""
    from ..runtime.jobs.slice import cut_slice

    data, diagnostics = listed("data", call.data), Diagnostics(call.strict)
    shapes = data if call.shapes is None else call.shapes
    with keeping_pipes():
        compiled = compile_files(shapes_request(shapes, call, target_choice(call, data)), diagnostics)
        return Slice(cut_slice(compiled, data_request(data, call), diagnostics), diagnostics.warnings)
