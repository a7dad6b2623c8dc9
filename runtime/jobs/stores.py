"""Loads data into a store, and applies changes to a store if they pass validation."""

import secrets
from collections.abc import Mapping, Set
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ...compiler.rdf.terms import Term, Triple, is_blank
from ...compiler.support.errors import Diagnostics, Location, ShaclcError
from ...compiler.support.records import record
from ..options import DataRequest, ValidationRequest
from ..reading.changes import Change, read_change
from ..reading.scopes import BlankNodes
from ..sources.data_sources import DataSources, whole_of
from ..sources.store import names_store, store_tags
from ..sources.store.layout import Manifest
from ..sources.store.snapshot import open_snapshot
from ..sources.store.source import tagged
from ..sources.store.transaction import locked
from ..sources.store.updating import apply_change, current_layers
from ..sources.store.xml_literals import as_stored

if TYPE_CHECKING:
    from ..reports.listing import Listing
    from ..sources.shapes import Compiled


@record
class Updated:
    """What an update did to a store. The counts are of triples, and all are zero if the change was rejected."""

    predicates: Mapping[Term, int]  # how many triples each has now
    listing: "Listing | None"  # if the change was validated
    added: int = 0
    removed: int = 0
    already_present: int = 0
    already_absent: int = 0


def load_store(data: DataRequest, diagnostics: Diagnostics, folder: Path) -> Manifest:
    """Read data of any kind into a store in the folder, and return its manifest."""
    from ..sources.store.writer import write_store  # loads DuckDB, which a small update does without

    with ExitStack() as cleanup:
        inputs = DataSources(data, BlankNodes(), diagnostics, cleanup)
        graphs, limit = data.reading.graphs, data.resources.memory_limit
        database = inputs.database
        return write_store(folder, database, lambda: whole_of(inputs.open(None, None), database), graphs, limit)


def update_store(
    folder: Path, compiled: "Compiled | None", request: ValidationRequest, diagnostics: Diagnostics
) -> Updated:
    """Apply the request's change to a store, unless shapes are given and the change does not conform to them.

    The request's data is the store, followed by whatever else the validation is to see.
    """
    if not request.change:
        raise ShaclcError("an update needs triples to add or to remove")
    if not names_store(folder):
        raise ShaclcError("is not a store that `shaclc load` wrote", Location(str(folder)))
    reading = request.data.reading
    # The stem is random, since the labels of earlier updates can come back by a load of the store.
    change = read_change(request.change, f"u{secrets.token_hex(6)}f", BlankNodes(), reading, diagnostics)
    with locked(folder, wait=True):
        snapshot = open_snapshot(folder, reading.graphs)
        change = as_stored(change, snapshot)
        listing = _validated(compiled, request, change, diagnostics) if compiled else None
        if listing and not listing.conforms:
            return Updated(snapshot.predicates, listing)
        layers = current_layers(folder, snapshot, request.data.resources)
        added = [triple for triple in sorted(change.added) if triple not in layers]
        removed = [triple for triple in sorted(change.removed) if triple in layers]
        manifest = apply_change(folder, layers, added, removed)
    unchanged = len(change.added) - len(added), len(change.removed) - len(removed)
    return Updated(manifest.predicates, listing, len(added), len(removed), *unchanged)


def _validated(compiled: "Compiled", request: ValidationRequest, change: Change, diagnostics: Diagnostics) -> "Listing":
    """Validate a change to the store, as it will look beside the request's other inputs."""
    from .change import validate_change
    from .deciding import with_declared_inference

    request = replace(request, data=with_declared_inference(compiled, request.data, diagnostics))
    change = replace(change, removed=change.removed - _in_other_inputs(change.removed, request.data))
    if tag := next(iter(store_tags(request.data).values())):
        added, removed = ({tagged(triple, tag) for triple in triples} for triples in (change.added, change.removed))
        change = replace(change, added=added, removed=removed)
    return validate_change(compiled, request, lambda _: change, diagnostics)


def _in_other_inputs(triples: Set[Triple], data: DataRequest) -> set[Triple]:
    """Return those of the triples that another input, such as an ontology, has too.

    They stay in the data when they leave the store. No blank node is in both.
    """
    from ..engines.auto import CROSSOVER_TRIPLES
    from ..sources.changed import present_in
    from ..sources.protocol import FullScanCheaper

    ground = {triple for triple in triples if not any(map(is_blank, triple))}
    if not ground or not data.inputs[1:]:
        return set()
    others = replace(data, inputs=data.inputs[1:], reading=replace(data.reading, graphs=()))
    predicates = frozenset(predicate for _, predicate, _ in ground)
    with ExitStack() as cleanup:
        inputs = DataSources(others, BlankNodes(), Diagnostics(), cleanup)
        sources = inputs.open(predicates, predicates, CROSSOVER_TRIPLES)
        try:
            return present_in(sources, ground)
        except FullScanCheaper:
            from ..engines.sql.database import triples_of

            return ground.intersection(triples_of(inputs.database, whole_of(sources, inputs.database)))
