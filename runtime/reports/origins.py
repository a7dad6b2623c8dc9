"""Goes back to the inputs for what a validation does not keep. Each question reads them again, so ask only once."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from ...compiler.rdf.prefixes import Prefixes
from ...compiler.rdf.terms import Term, Triple, is_blank
from ...compiler.support.errors import Diagnostics, ShaclcError
from ...compiler.support.records import record
from ..options.reading import ReadOptions
from ..rdf.parsers.reading import parser_by_start
from ..rdf.prefixes import declared_prefixes
from ..rdf.scopes import Scope
from ..rdf.triples import DataReader

_READ_WHOLE = 1 << 15  # bytes of a file that costs nothing to parse twice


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
        """The data's triples that have a blank subject, by that subject."""
        about: dict[Term, list[Triple]] = defaultdict(list)
        for triple in self.triples():
            if is_blank(triple[0]):
                about[triple[0]].append(triple)
        return about

    def prefixes(self, most_bytes: int | None = None) -> dict[str, str]:
        """Those that the data declares, the first input's first. Only files under `most_bytes` are read to the end."""
        declared: dict[str, str] = {}
        for scope in reversed(self.data):
            declared.update(declared_prefixes(scope, self.reading, most_bytes))
        return declared

    def further_prefixes(self, known: Mapping[str, str]) -> dict[str, str]:
        """The known prefixes, and those of the data that have a new name and a new namespace."""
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
