"""Which triples something reads or writes, as finely as is known without the data."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Generic, NamedTuple, TypeVar

from ..rdf.terms import RDF, RDFS, Term

TYPE = RDF.type

_Item = TypeVar("_Item")


class Mask(NamedTuple):
    """The triples of one predicate, or for rdf:type those of one class. None stands for any."""

    predicate: Term | None = None
    cls: Term | None = None

    @staticmethod
    def of(predicate: Term | None, value: Term | None) -> "Mask":
        return Mask(predicate, value if predicate == TYPE else None)


class Need(NamedTuple):
    """Triples that something reads."""

    mask: Mask
    # False if it only asks which nodes have such a triple, or where they lead in any number of steps.
    # A transitive predicate then need not be closed.
    closed: bool = True


EVERYTHING = Mask()
HIERARCHY = Need(Mask(RDFS.subClassOf), closed=False)


def predicates_of(masks: Iterable[Mask]) -> frozenset[Term] | None:
    """None if that may be any."""
    predicates = {mask.predicate for mask in masks}
    return None if None in predicates else frozenset(filter(None, predicates))


class MaskIndex(Generic[_Item]):
    """Finds the items whose mask has triples in common with another."""

    def __init__(self, entries: Iterable[tuple[Mask, _Item]]) -> None:
        self._items: dict[Term | None, dict[Term | None, list[_Item]]] = defaultdict(lambda: defaultdict(list))
        for mask, item in entries:
            self._items[mask.predicate][mask.cls].append(item)

    def overlapping(self, mask: Mask) -> Iterator[_Item]:
        for predicate in self._items if mask.predicate is None else (mask.predicate, None):
            by_class = self._items.get(predicate, {})
            for cls in by_class if mask.cls is None else (mask.cls, None):
                yield from by_class.get(cls, ())

    def overlaps(self, mask: Mask) -> bool:
        return any(True for _ in self.overlapping(mask))
