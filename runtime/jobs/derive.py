"""Lists the triples that inference adds to a graph."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from ...compiler.lowering.inference.stage import InferenceStage
from ...compiler.rdf.terms import Triple
from ...compiler.support.errors import Diagnostics
from ...compiler.support.records import record
from ..engines.registry import engine_named
from ..engines.stages import Inferred, evaluate
from ..options import DataRequest, SearchLimits
from ..reading.scopes import BlankNodes
from ..sources.data_sources import DataSources
from ..sources.reader import Reader
from ..sources.shapes import Compiled
from ..support.lease import Lease
from .deciding import open_inferred, with_declared_inference

_MOST_SORTED = 1_000_000  # more triples come unsorted, predicate by predicate, so that they need not fit in memory


@record
class Derived:
    """The triples that inference added, held in an evaluator that closes when this object is dropped."""

    graph: Inferred
    scopes: BlankNodes
    lease: Lease

    def triples(self, with_input: bool = False) -> Iterator[Triple]:
        """Yield each inferred triple once, and with `with_input` those of the data too."""
        found, size = self.graph.triples(), self.graph.size
        if with_input:
            stage = InferenceStage()
            name = stage.data.triples()
            evaluator = evaluate(stage, self.graph.asserted, name)
            found, size = chain(chain.from_iterable(evaluator.batches(name)), found), size + evaluator.size(name)
        return iter(sorted(found)) if size <= _MOST_SORTED else found


def derive_triples(
    compiled: Compiled,
    data: DataRequest,
    diagnostics: Diagnostics,
    engine: str = "auto",
    limits: SearchLimits | None = None,
) -> Derived:
    """Infer all that `data.inference` and sh:entailment ask for, whether or not a target depends on it."""
    data = with_declared_inference(compiled, data, diagnostics)
    scopes = copy.copy(compiled.scopes)
    lease = Lease()
    with lease as cleanup:
        reader = Reader(DataSources(data, scopes, diagnostics, cleanup))
        graph = open_inferred(replace(compiled, focus=()), engine_named(engine, data), reader, limits, everything=True)
    return Derived(graph, scopes, lease)
