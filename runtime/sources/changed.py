"""Cuts the graphs before and after a change down to the targets that the change can affect.

The magic rules run backwards, from the changed triples to the focus nodes that read them, over a graph that has the
triples from both before and after. A focus node whose look-ups follow no changed triple there reads the same triples in
both graphs, and so has the same results.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence, Set
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

from ...compiler.lowering.demand import Demand
from ...compiler.passes.defects import blocking_defects
from ...compiler.rdf.terms import SH, Term, Triple
from ...compiler.rules.demand import ANY_NODE, Facts, Step, crossings
from ...compiler.shapes.leaves import OneOf
from ...compiler.support.errors import ShaclcError
from ...compiler.support.records import record
from ...compiler.values.identity import value_key
from ..engines.sql.database import Graph
from ..reading.changes import Change
from .data_sources import DataSources
from .protocol import FullScanCheaper, Listed, Relabelled, Source
from .reader import Reach
from .shapes import Compiled
from .walk import Walk, walk_of

if TYPE_CHECKING:
    from ..engines.duckdb.database import DuckDBDatabase


class Unbounded(Exception):
    """Raised when a change may affect any target. The message says why."""


class Impact:
    """Finds the focus nodes that a change can affect.

    The demand must be that of a parameterized compilation, whose focus nodes are an input. This may raise Unbounded,
    and whatever a source's look-ups raise.
    """

    def __init__(
        self, demand: Demand, sources: Sequence[Source], changed: Iterable[Triple], focus: Set[Term] | None
    ) -> None:
        """Only the nodes in `focus` can be targets, unless that is None."""
        if not demand.bounded:
            raise Unbounded("the shapes may read any part of the graph")
        self._demand, self._sources, self._focus = demand, sources, focus
        self._backwards = Walk(demand.program.inverse, demand.by_value, sources, _backward_seeds(demand, changed))
        self.nodes = self._reached()  # every focus node whose results may differ is among them

    def cone(self) -> set[Triple]:
        """Return the triples that the affected nodes depend on.

        Nodes that depend on the same choice in a recursive shape are decided together, so those are added to `nodes`
        first.
        """
        demand = self._demand
        forwards = walk_of(demand, self._sources)
        while True:
            forwards.add({demand.parameter: self.nodes})
            forwards.run()
            if not demand.choices:
                return forwards.triples
            self._backwards.add(forwards.nodes_in(demand.choices))
            if self.nodes == (reached := self._reached()):
                return forwards.triples
            self.nodes = reached

    def _reached(self) -> set[Term]:
        """Finish the backward walk and return the focus nodes that it reaches, or raise Unbounded."""
        demand, program = self._demand, self._demand.program
        self._backwards.run()
        reached = self._backwards.nodes_in({demand.parameter, *program.facts, *program.after_any_predicate})
        nodes = set(reached.pop(demand.parameter, ()))
        for relation, found in reached.items():
            if relation in program.after_any_predicate:
                raise Unbounded("the change is read after a step along any predicate, which cannot be retraced")
            seeds = program.facts[relation]
            if demand.by_value:
                found, seeds = set(map(value_key, found)), set(map(value_key, seeds))
            if ANY_NODE in seeds or not found.isdisjoint(seeds):
                raise Unbounded("the change is read by a part of the shapes that does not start from the focus node")
        return nodes if self._focus is None else nodes & self._focus


def _backward_seeds(demand: Demand, triples: Iterable[Triple]) -> Facts:
    """Return where the backward walk starts: for each magic relation, the nodes that would read these triples."""
    found: dict[str, set[Term]] = defaultdict(set)
    for triple in triples:
        for step, node, _ in crossings(triple):
            for relation in demand.program.starts.get(step, ()):
                found[relation].add(node)
    return found


HeldGraph: TypeAlias = Collection[Triple] | Graph


@record
class Versions:
    """Two graphs on which the shapes' results differ just as they do on the whole graphs before and after a change."""

    compiled: Compiled
    before: HeldGraph
    after: HeldGraph
    unbounded: str | None = None  # why all targets were kept, if they were


def narrowed(compiled: Compiled, nodes: Iterable[Term]) -> Compiled:
    """Return the shapes with their targets at these nodes only."""
    return replace(compiled, compilation=compiled.compilation.parameterized, focus=sorted(nodes))


def shapes_named_around(compiled: Compiled, reach: Reach, sources: Sequence[Source], change: Change) -> list[Term]:
    """List the shapes that the data names by sh:shape, before or after the change. It may list too many."""
    candidates = compiled.compilation.schema.explicit.shapes
    while candidates:
        try:
            found = [triple for source in sources for triple in source.look_up({Step(SH.shape): {ANY_NODE}})]
            values = {value for _, predicate, value in (*found, *change.added) if predicate == SH.shape}
            return sorted(reach.shapes_named(candidates, values))
        except Relabelled:
            continue
        except FullScanCheaper:
            break
    return sorted(candidates)


def versions(
    compiled: Compiled, reach: Reach, inputs: DataSources, sources: Sequence[Source], change: Change
) -> Versions:
    """Return the parts of the data, before and after the change, that the affected targets depend on.

    The `sources` must have all the predicates that the shapes read.
    """
    if inputs.data.endpoint and any(term.startswith("_:e") for triple in change.removed for term in triple):
        raise ShaclcError("an endpoint's blank nodes have no lasting labels, so a change cannot name them")
    while True:
        try:
            return _by_look_ups(compiled, reach, inputs, sources, change)
        except Relabelled:
            continue
        except FullScanCheaper:
            return _whole(compiled, inputs, sources, change, "the change reaches much of the graph")


def _by_look_ups(
    compiled: Compiled, reach: Reach, inputs: DataSources, sources: Sequence[Source], change: Change
) -> Versions:
    if not compiled.compilation.magic:
        return _whole(compiled, inputs, sources, change, "--no-magic was given")
    demand = reach.demand(compiled.compilation.parameterized)
    change = _effective(change, sources, demand.predicates)
    both = [*sources, Listed(list(change.added))]
    try:
        if _may_reach_defect(compiled, inputs):
            raise Unbounded("there is no telling which triples a constraint reads that cannot be run")
        impact = Impact(demand, both, change.added | change.removed, _focus(compiled))
        triples = impact.cone() if demand.choices or inputs.data.endpoint else _unless_large(impact)
    except Unbounded as error:
        demand = reach.demand(compiled.compilation)
        if not inputs.is_indexed or not demand.bounded:
            return _whole(compiled, inputs, sources, change, str(error))
        (walk := walk_of(demand, both, compiled.focus)).run()
        return Versions(compiled, walk.triples - change.added, walk.triples - change.removed, str(error))
    if triples is None:
        return _whole(narrowed(compiled, impact.nodes), inputs, sources, change, None)
    return Versions(narrowed(compiled, impact.nodes), triples - change.added, triples - change.removed)


def _may_reach_defect(compiled: Compiled, inputs: DataSources) -> bool:
    schema = compiled.compilation.schema
    return bool(blocking_defects(schema) or (inputs.data.inference.rules and schema.defects))


def _unless_large(impact: Impact) -> set[Triple] | None:
    """Return the triples that the affected nodes depend on, or None if a full scan is cheaper.

    Use it only if the scan can add no affected node and keeps the labels of blank nodes.
    """
    try:
        return impact.cone()
    except FullScanCheaper:
        return None


def _effective(change: Change, sources: Sequence[Source], predicates: Set[Term] | None) -> Change:
    """Return the change less the triples that no shape reads, and those that would change nothing."""
    read = {triple for triple in change.added | change.removed if predicates is None or triple[1] in predicates}
    present = present_in(sources, read)
    return replace(change, added=(read & change.added) - present, removed=present & change.removed)


def present_in(sources: Sequence[Source], triples: set[Triple]) -> set[Triple]:
    """Return those of the triples that the sources have."""
    wanted: dict[Step, set[Term]] = defaultdict(set)
    for subject, predicate, _ in triples:
        wanted[Step(predicate)].add(subject)
    return triples.intersection(triple for source in sources for triple in source.look_up(wanted))


def _focus(compiled: Compiled) -> set[Term] | None:
    """Return the nodes that all the targets are among, or None unless those are listed."""
    if compiled.compilation.is_parameterized:
        return set(compiled.focus)
    schema = compiled.compilation.source
    explicit = [schema.explicit.among] if schema.explicit.shapes else []
    sets = [*explicit, *(target.among or target.nodes for target in schema.targets)]
    listed = [nodes for nodes in sets if isinstance(nodes, OneOf)]
    return {node for nodes in listed for node in nodes.nodes} if len(listed) == len(sets) else None


def _whole(
    compiled: Compiled, inputs: DataSources, sources: Sequence[Source], change: Change, why: str | None
) -> Versions:
    """Return the whole graphs before and after the change. `why` says why every target is validated, if it is."""
    before = inputs.whole(sources)
    if isinstance(before, Graph):
        return Versions(compiled, before, _changed_in_database(inputs.database, before, change), why)
    return Versions(compiled, before, (set(before) - change.removed) | change.added, why)


def _changed_in_database(database: "DuckDBDatabase", graph: Graph, change: Change) -> Graph:
    from ..engines.sql.database import difference, graph_of_triples, union

    added = graph_of_triples(database, "data_added", change.added)
    removed = graph_of_triples(database, "data_removed", change.removed)
    return union([difference(graph, removed), added])
