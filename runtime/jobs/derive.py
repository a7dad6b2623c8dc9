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
from ..options import DataRequest
from ..reading.scopes import BlankNodes
from ..sources.data_sources import DataSources
from ..sources.reader import Reader
from ..sources.shapes import Compiled
from ..support.lease import Lease
from .deciding import open_inferred, with_declared_inference

_MOST_SORTED = 1_000_000  # more come predicate by predicate, so that they need not be held


@record
class Derived:
    """In an evaluator that closes when this is dropped."""

    graph: Inferred
    scopes: BlankNodes
    lease: Lease

    def triples(self, with_input: bool = False) -> Iterator[Triple]:
        """Each once."""
        found, size = self.graph.triples(), self.graph.size
        if with_input:
            name = (stage := InferenceStage()).data.triples()
            evaluator = evaluate(stage, self.graph.asserted, name)
            found, size = chain(chain.from_iterable(evaluator.batches(name)), found), size + evaluator.size(name)
        return iter(sorted(found)) if size <= _MOST_SORTED else found


def derive_triples(
    compiled: Compiled, data: DataRequest, diagnostics: Diagnostics, engine: str = "auto", timeout: float | None = None
) -> Derived:
    """All that `data.inference` and sh:entailment ask for, whatever the targets read."""
    data = with_declared_inference(compiled, data, diagnostics)
    scopes = copy.copy(compiled.scopes)
    lease = Lease()
    with lease as cleanup:
        reader = Reader(DataSources(data, scopes, diagnostics, cleanup))
        graph = open_inferred(replace(compiled, focus=()), engine_named(engine, data), reader, timeout, everything=True)
    return Derived(graph, scopes, lease)
