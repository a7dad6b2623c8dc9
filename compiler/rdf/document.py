"""A parsed RDF file, as the front ends receive it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field

from ..support.errors import Location
from ..support.records import record
from .terms import Triple


@record
class Document:
    name: str
    triples: Sequence[Triple]  # in file order
    prefixes: Mapping[str, str]
    locate: Callable[[Triple], Location]  # may parse the file again, so call it only to word a message
    base: str = ""  # what a relative IRI in one of its queries is resolved against
    query_prefixes: Mapping[str, str] = field(default_factory=dict)  # for its queries, where no sh:declare has them
