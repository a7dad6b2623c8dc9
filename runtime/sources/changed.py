"""The graphs before and after a change, cut down to the targets that it can affect."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence, Set
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

from ...compiler.passes.defects import blocking_defects
from ...compiler.rdf.terms import SH, Term, Triple
from ...compiler.rules.demand import ANY_NODE, Step
from ...compiler.shapes.leaves import OneOf
from ...compiler.support.errors import ShaclcError
from ...compiler.support.records import record
from ..database.protocol import Graph
from ..rdf.changes import Change
from .reader import Reader
from .relevance.impact import Impact, Unbounded
from .relevance.listed import Listed
from .relevance.source import FullScanCheaper, Relabelled, Source
from .relevance.walk import walk_of
from .shapes import Compiled

if TYPE_CHECKING:
    from ..database.duckdb import DuckDBDatabase

HeldGraph: TypeAlias = Collection[Triple] | Graph


@record
class Versions:
    """The shapes' results on these two graphs differ just as those on the whole graphs do."""

    compiled: Compiled
    before: HeldGraph
    after: HeldGraph
    unbounded: str | None = None  # why all targets were kept, if they were


def narrowed(compiled: Compiled, nodes: Iterable[Term]) -> Compiled:
    """The shapes with their targets at these nodes only."""
    return replace(compiled, compilation=compiled.compilation.parameterized, focus=sorted(nodes))


def shapes_named_around(compiled: Compiled, sources: Sequence[Source], change: Change) -> list[Term]:
    """At least the shapes that the data names by sh:shape, before or after the change."""
    candidates = compiled.compilation.schema.explicit.shapes
    while candidates:
        try:
            found = [triple for source in sources for triple in source.look_up({Step(SH.shape): {ANY_NODE}})]
            values = {value for _, predicate, value in (*found, *change.added) if predicate == SH.shape}
            return sorted(compiled.reach.shapes_named(candidates, values) if compiled.reach else candidates & values)
        except Relabelled:
            continue
        except FullScanCheaper:
            break
    return sorted(candidates)


def versions(compiled: Compiled, reader: Reader, sources: Sequence[Source], change: Change) -> Versions:
    """`sources` are the reader's, and have all the predicates that the shapes read."""
    if reader.data.endpoint and any(term.startswith("_:e") for triple in change.removed for term in triple):
        raise ShaclcError("an endpoint's blank nodes have no lasting labels, so a change cannot name them")
    while True:
        try:
            return _by_look_ups(compiled, reader, sources, change)
        except Relabelled:
            continue
        except FullScanCheaper:
            return _whole(compiled, reader, sources, change, "the change reaches much of the graph")


def _by_look_ups(compiled: Compiled, reader: Reader, sources: Sequence[Source], change: Change) -> Versions:
    if not compiled.compilation.magic:
        return _whole(compiled, reader, sources, change, "--no-magic was given")
    demand = narrowed(compiled, ()).demand()
    change = _effective(change, sources, demand.predicates)
    both = [*sources, Listed(list(change.added))]
    try:
        if _may_reach_defect(compiled, reader):
            raise Unbounded("there is no telling which triples a constraint reads that cannot be run")
        impact = Impact(demand, both, change.added | change.removed, _focus(compiled))
        triples = impact.cone() if demand.choices or reader.data.endpoint else _unless_large(impact)
    except Unbounded as error:
        demand = compiled.demand()
        if not reader.is_indexed or not demand.bounded:
            return _whole(compiled, reader, sources, change, str(error))
        (walk := walk_of(demand, both, compiled.focus)).run()
        return Versions(compiled, walk.triples - change.added, walk.triples - change.removed, str(error))
    if triples is None:
        return _whole(narrowed(compiled, impact.nodes), reader, sources, change, None)
    return Versions(narrowed(compiled, impact.nodes), triples - change.added, triples - change.removed)


def _may_reach_defect(compiled: Compiled, reader: Reader) -> bool:
    schema = compiled.compilation.schema
    return bool(blocking_defects(schema) or (reader.data.inference.rules and schema.defects))


def _unless_large(impact: Impact) -> set[Triple] | None:
    """For nodes that are final, and keep their labels in a full scan."""
    try:
        return impact.cone()
    except FullScanCheaper:
        return None


def _effective(change: Change, sources: Sequence[Source], predicates: Set[Term] | None) -> Change:
    """Without the triples that are not read, and those that are added but present, or removed but absent."""
    read = {triple for triple in change.added | change.removed if predicates is None or triple[1] in predicates}
    present = present_in(sources, read)
    return replace(change, added=(read & change.added) - present, removed=present & change.removed)


def present_in(sources: Sequence[Source], triples: set[Triple]) -> set[Triple]:
    """Those of the triples that the sources have."""
    wanted: dict[Step, set[Term]] = defaultdict(set)
    for subject, predicate, _ in triples:
        wanted[Step(predicate)].add(subject)
    return triples.intersection(triple for source in sources for triple in source.look_up(wanted))


def _focus(compiled: Compiled) -> set[Term] | None:
    """The nodes that all the targets are among, if those are listed."""
    if compiled.compilation.is_parameterized:
        return set(compiled.focus)
    schema = compiled.compilation.source
    explicit = [schema.explicit.among] if schema.explicit.shapes else []
    sets = [*explicit, *(target.among or target.nodes for target in schema.targets)]
    listed = [nodes for nodes in sets if isinstance(nodes, OneOf)]
    return {node for nodes in listed for node in nodes.nodes} if len(listed) == len(sets) else None


def _whole(compiled: Compiled, reader: Reader, sources: Sequence[Source], change: Change, why: str | None) -> Versions:
    before = reader.whole(sources)
    if isinstance(before, Graph):
        return Versions(compiled, before, _changed_in_database(reader.database, before, change), why)
    return Versions(compiled, before, (set(before) - change.removed) | change.added, why)


def _changed_in_database(database: "DuckDBDatabase", graph: Graph, change: Change) -> Graph:
    from ..database.graphs import difference, graph_of_triples, union

    added = graph_of_triples(database, "data_added", change.added)
    removed = graph_of_triples(database, "data_removed", change.removed)
    return union([difference(graph, removed), added])
