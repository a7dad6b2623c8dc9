"""Finds the prefixes that the data declares, which loading does not keep."""

from collections import deque
from collections.abc import Mapping
from contextlib import suppress

from ...compiler.support.errors import Diagnostics, ShaclcError
from ..options.reading import ReadOptions
from .parsers.reading import has_less_text, parser_by_start
from .parsers.syntaxes import JSON_LD, N_QUADS, N_TRIPLES
from .scopes import Scope


def declared_prefixes(scope: Scope, options: ReadOptions, most_bytes: int | None) -> Mapping[str, str]:
    """Read one input again for its prefixes. A file of `most_bytes` or more gives those before its first triple."""
    if scope.file is None:
        from .graphs import graph_prefixes

        return graph_prefixes(scope)
    with suppress(ShaclcError):  # it is for the loading to report a fault
        parser = parser_by_start(scope.file, options, Diagnostics())
        if parser.syntax in (N_TRIPLES, N_QUADS):
            return {}
        if most_bytes is None or has_less_text(scope.file, most_bytes):
            return deque(parser.batches(), maxlen=1)[0].context.prefixes
        if parser.syntax != JSON_LD:  # whose parser reads to the end before it gives a triple
            first = next(parser.batches())
            return first.opening_prefixes or first.context.prefixes
    return {}
