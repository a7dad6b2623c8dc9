"""A store as it was at one moment, whatever its format version."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Protocol, TypeAlias

from ....compiler.rdf.terms import Term, Triple
from ....compiler.support.errors import Location, ShaclcError
from .layers import Layers
from .layout import Manifest, Order, checked_manifest, damaged, parsing_manifest

Key: TypeAlias = tuple[Term, ...]  # the first one or two terms of a triple, in some order


class Snapshot(Protocol):
    graphs: tuple[Term, ...]  # each --graph that it was loaded with, sorted
    predicates: Mapping[Term, int]  # how many triples each has

    @property
    def cost(self) -> float:
        """Of the look-ups so far, in triples read in bulk."""

    def matching(self, order: Order, keys: Collection[Key]) -> Iterable[Sequence[Triple]]:
        """The triples that start with the keys, in small batches. The keys are of one length."""

    def extract(self, predicates: Sequence[Term], stem: Path) -> list[Path]:
        """Check and copy at least the predicates' triples to new files, whose paths start with the stem."""

    def table_function(self, files: str) -> str:
        """What DuckDB reads a list of such files with, as the columns s, p and o."""


def open_snapshot(folder: Path, graphs: tuple[Term, ...] = ()) -> Snapshot:
    """Open a store. If the user has chosen `graphs`, it must have been loaded with just those."""
    snapshot = _current(folder)
    if graphs and graphs != snapshot.graphs:
        options = " ".join(f"--graph {graph}" for graph in graphs)
        cause = f"a store keeps no graph names, so {options} must be given to `shaclc load`"
        cause += f"; this one holds {' and '.join(snapshot.graphs)}" if snapshot.graphs else ""
        raise ShaclcError(cause, Location(str(folder)))
    return snapshot


def _current(folder: Path) -> Snapshot:
    content = checked_manifest(folder)
    while content.get("version") != 1:
        with parsing_manifest(folder):
            manifest = Manifest.of(content)
        try:
            return Layers(folder, manifest)
        except OSError as error:  # a writer may have deleted a layer since the manifest was read
            if content == (content := checked_manifest(folder)):
                raise damaged(folder, f"{Path(error.filename or '').name}: {error.strerror}") from None
    from .version_1 import ParquetParts

    with parsing_manifest(folder):
        return ParquetParts(folder, content)
