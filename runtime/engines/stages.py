"""Runs the stages of inference, each on the graph that those before it leave."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ...compiler.lowering.inference.stage import EDGE, InferenceStage
from ...compiler.rdf.terms import Term, Triple
from ...compiler.rules.strata import strata
from .protocol import Evaluator

MOST_REMEMBERED = 200  # stages; each holds on to its rows


class Applied(NamedTuple):
    """A stage of inference, with the evaluator in which it has been evaluated."""

    stage: InferenceStage
    evaluator: Evaluator

    def added(self) -> dict[Term | None, int]:
        """Return the number of new triples for each predicate that has any. None stands for a variable predicate."""
        sizes = {predicate: self.evaluator.size(name) for predicate, name in self.stage.outputs.items()}
        return {predicate: size for predicate, size in sizes.items() if size}

    def triples(self) -> Iterator[Triple]:
        """Yield the new triples."""
        for predicate in sorted(self.added(), key=str):
            for rows in self.evaluator.batches(self.stage.outputs[predicate]):
                yield from ((s, predicate, o) for s, o in rows) if predicate else rows


class Inferred:
    """A graph that grows as stages of inference add triples to it."""

    def __init__(self, asserted: Evaluator, listed: bool = False) -> None:
        """Start from the asserted graph. With `listed`, every new triple is kept, so that `triples` can be called."""
        self.asserted = self.evaluator = asserted
        self.history: list[Applied] = []  # of the first stages that added triples, to explain those
        self.size = 0  # of what has been added
        self._listed: list[Applied] = []  # those of them whose triples are all in the graph, and not in `_later`
        self._later: list[Triple] | None = [] if listed else None

    def add(self, applied: Applied) -> dict[Term | None, int]:
        """Add the stage's new triples to the graph, and return their number for each predicate."""
        if added := applied.added():
            edges = {predicate: applied.stage.outputs[predicate] for predicate in added if predicate}
            triples = [applied.stage.outputs[None]] if None in added else []
            self.evaluator = applied.evaluator.extended(triples, edges)
            if len(self.history) < MOST_REMEMBERED:
                self.history.append(applied)
                self._listed.append(applied)
            elif self._later is not None:
                self._later += applied.triples()
            self.size += sum(added.values())
        return added

    def adopt(self, scratch: "Inferred", triples: Sequence[Triple]) -> None:
        """Add some of the triples that were inferred on a scratch graph, which started as this one."""
        pairs: dict[Term, list[tuple[Term, Term]]] = defaultdict(list)
        for subject, predicate, value in triples:
            pairs[predicate].append((subject, value))
        stage = InferenceStage()
        edges = {predicate: stage.table("kept", EDGE, rows) for predicate, rows in pairs.items()}
        self.evaluator = prepared(stage, self.evaluator, ()).extended((), edges)
        self.history += scratch.history[: MOST_REMEMBERED - len(self.history)]
        self.size += len(triples)
        if self._later is not None:
            self._later += triples

    def triples(self) -> Iterator[Triple]:
        """Yield all the triples that have been added."""
        assert self._later is not None
        for applied in self._listed:
            yield from applied.triples()
        yield from self._later


def prepared(stage: InferenceStage, graph: Evaluator, outputs: Iterable[str]) -> Evaluator:
    """Return a new evaluator on the same graph, which has the stage's constant tables."""
    list(strata(stage.definitions.program(*outputs)))  # writing the rules makes their tables
    evaluator = graph.extended()
    for name, rows in stage.tables.items():
        evaluator.put(stage.definitions[name], rows)
    return evaluator


def evaluate(stage: InferenceStage, graph: Evaluator, *outputs: str) -> Evaluator:
    """Return a new evaluator on the same graph, in which these relations of the stage are evaluated."""
    evaluator = prepared(stage, graph, outputs)
    evaluator.evaluate(stage.definitions.program(*outputs))
    return evaluator
