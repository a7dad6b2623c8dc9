"""Goes back to the inputs for what a validation does not keep. Each question reads them again, so ask only once."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from ...compiler.rdf.terms import Term, Triple, is_blank
from ...compiler.support.errors import Diagnostics, ShaclcError
from ...compiler.support.records import record
from ..options.reading import ReadOptions
from ..rdf.parsers.reading import parser_by_start
from ..rdf.scopes import Scope
from ..rdf.triples import DataReader


@record
class Origins:
    """The inputs of a validation."""

    data: Sequence[Scope] = ()  # files, texts and graphs in memory
    reading: ReadOptions = ReadOptions()
    data_names: Sequence[str] = ()  # of stores and endpoints too
    shapes_names: Sequence[str] = ()

    def triples(self) -> Iterator[Triple]:
        return (triple for scope in self.data for triple in self._triples(scope))

    def blank_node_triples(self) -> Mapping[Term, list[Triple]]:
        """The data's triples that have a blank subject, by that subject."""
        about: dict[Term, list[Triple]] = defaultdict(list)
        for triple in self.triples():
            if is_blank(triple[0]):
                about[triple[0]].append(triple)
        return about

    def prefixes(self, most_bytes: float = math.inf) -> dict[str, str]:
        """Those that the data declares. Files of more than `most_bytes` are passed over."""
        declared: dict[str, str] = {}
        for scope in reversed(self.data):
            if scope.file is None:
                from ..rdf.graphs import graph_prefixes

                declared.update(graph_prefixes(scope))
            elif scope.file.size <= most_bytes:
                with suppress(ShaclcError):
                    (last,) = deque(parser_by_start(scope.file, self.reading, Diagnostics()).batches(), maxlen=1)
                    declared.update(last.context.prefixes)
        return declared

    def _triples(self, scope: Scope) -> Iterator[Triple]:
        reader = DataReader(None, self.reading, Diagnostics())
        if scope.file is None:
            yield from reader.triples(scope)
            return
        with suppress(ShaclcError):  # the file has changed or gone, and the report is still worth giving
            for triples in reader.batches(scope, parser_by_start(scope.file, self.reading, Diagnostics())):
                yield from triples
