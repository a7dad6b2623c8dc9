"""Reads the inputs again for what a validation does not keep: prefixes, blank nodes' triples and line numbers.

Nothing is cached, so a caller should ask each question only once.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress

from ...compiler.rdf.prefixes import Prefixes
from ...compiler.rdf.terms import Term, Triple, is_blank
from ...compiler.shapes.paths import Inverse, Path, Predicate
from ...compiler.support.errors import Diagnostics, Location, ShaclcError
from ...compiler.support.records import record
from ..options import ReadOptions
from ..reading.lines import ByteLimits, Sought, find_lines
from ..reading.parsers.detection import parser_by_start
from ..reading.scopes import Scope
from ..reading.triples import DataReader, declared_prefixes
from .result import ResultBatch

_READ_WHOLE = 1 << 15  # bytes of a file that costs nothing to parse twice

# How much is read to find the lines of results. The text report is the default, so it must stay quick.
QUICK = ByteLimits(skimmed=256 << 20, parsed=2 << 20)
THOROUGH = ByteLimits(skimmed=1 << 62, parsed=128 << 20)


@record
class Origins:
    """The inputs of a validation."""

    data: Sequence[Scope] = ()  # files, texts and graphs in memory
    reading: ReadOptions = ReadOptions()
    data_names: Sequence[str] = ()  # of stores and endpoints too
    shapes_names: Sequence[str] = ()
    lends_prefixes: bool = True  # whether the data's prefixes shorten what those of the shapes do not

    def triples(self) -> Iterator[Triple]:
        return (triple for scope in self.data for triple in self._triples(scope))

    def blank_node_triples(self) -> Mapping[Term, list[Triple]]:
        """Return the data's triples that have a blank subject, by that subject."""
        about: dict[Term, list[Triple]] = defaultdict(list)
        for triple in self.triples():
            if is_blank(triple[0]):
                about[triple[0]].append(triple)
        return about

    def prefixes(self, most_bytes: int | None = None) -> dict[str, str]:
        """Return the prefixes that the data declares. Where inputs disagree, the first one wins.

        Only files smaller than `most_bytes` are read to the end.
        """
        declared: dict[str, str] = {}
        for scope in reversed(self.data):
            declared.update(declared_prefixes(scope, self.reading, most_bytes))
        return declared

    def further_prefixes(self, known: Mapping[str, str]) -> dict[str, str]:
        """Return the known prefixes, with those of the data whose name and namespace are both new."""
        declared = Prefixes(self.prefixes(_READ_WHOLE)).writable() if self.lends_prefixes else {}
        named = set(known.values())
        return {**{prefix: base for prefix, base in declared.items() if base not in named}, **known}

    def _triples(self, scope: Scope) -> Iterator[Triple]:
        reader = DataReader(None, self.reading, Diagnostics())
        if scope.file is None:
            yield from reader.triples(scope)
            return
        with suppress(ShaclcError):  # the file has changed or gone, and the report is still worth giving
            for triples in reader.batches(scope, parser_by_start(scope.file, self.reading, Diagnostics())):
                yield from triples


class Places:
    """Finds the file and the line of many results in one pass over the data's files."""

    def __init__(self, origins: Origins, batches: Iterable[ResultBatch], budget: ByteLimits) -> None:
        self._found: dict[Sought, Location] = {}
        if any(scope.file for scope in origins.data):
            sought = {
                each
                for batch in batches
                for focus, value in zip(batch.foci, batch.values, strict=True)
                for each in _patterns_to_seek(focus, batch.type.path, value)
            }
            self._found = find_lines(origins.data, origins.reading, sought, budget)

    def of(self, focus: Term, path: Path, value: Term) -> Location | None:
        """Return the place of one of the results, or None if it is in no file or beyond the limits on reading."""
        return next(filter(None, map(self._found.get, _patterns_to_seek(focus, path, value))), None)


def _patterns_to_seek(focus: Term, path: Path, value: Term) -> Iterator[Sought]:
    """Yield the triple patterns that can locate a result, the best first. An empty term matches any.

    They are the offending triple, the focus node as a subject, and the focus node as an object.
    """
    match path:
        case Predicate(predicate) if value:
            yield focus, predicate, value
        case Inverse(Predicate(predicate)) if value:
            yield value, predicate, focus
    if not focus.startswith('"'):
        yield focus, "", ""
    yield "", "", focus
