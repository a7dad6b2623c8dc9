"""Describes the kinds of triple that something reads or writes, as finely as is known without the data."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Generic, NamedTuple, TypeVar

from ..rdf.terms import RDF, RDFS, Term

TYPE = RDF.type

_Item = TypeVar("_Item")


class PredicatePattern(NamedTuple):
    """A triple pattern that fixes at most the predicate, and for rdf:type the class. None stands for any."""

    predicate: Term | None = None
    cls: Term | None = None

    @staticmethod
    def of(predicate: Term | None, value: Term | None) -> "PredicatePattern":
        """Return the pattern for triples with this predicate and object. The object counts only if it is a class."""
        return PredicatePattern(predicate, value if predicate == TYPE else None)


class Need(NamedTuple):
    """A kind of triple that some shape or rule reads."""

    pattern: PredicatePattern
    # False if it only asks which nodes have such a triple, or where they lead in any number of steps.
    # A transitive predicate then need not be closed.
    closed: bool = True


EVERYTHING = PredicatePattern()
HIERARCHY = Need(PredicatePattern(RDFS.subClassOf), closed=False)


def predicates_of(patterns: Iterable[PredicatePattern]) -> frozenset[Term] | None:
    """Return the predicates of the patterns, or None if one of them allows any."""
    predicates = {pattern.predicate for pattern in patterns}
    return None if None in predicates else frozenset(filter(None, predicates))


class PatternIndex(Generic[_Item]):
    """Holds items under patterns, and finds those whose pattern has triples in common with a given one."""

    def __init__(self, entries: Iterable[tuple[PredicatePattern, _Item]]) -> None:
        self._items: dict[Term | None, dict[Term | None, list[_Item]]] = defaultdict(lambda: defaultdict(list))
        for pattern, item in entries:
            self._items[pattern.predicate][pattern.cls].append(item)

    def overlapping(self, pattern: PredicatePattern) -> Iterator[_Item]:
        for predicate in self._items if pattern.predicate is None else (pattern.predicate, None):
            by_class = self._items.get(predicate, {})
            for cls in by_class if pattern.cls is None else (pattern.cls, None):
                yield from by_class.get(cls, ())

    def overlaps(self, pattern: PredicatePattern) -> bool:
        return any(True for _ in self.overlapping(pattern))
