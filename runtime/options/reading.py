"""What can be read, and the user's say in how."""

from collections.abc import Mapping
from dataclasses import field
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypeGuard

from ...compiler.rdf.terms import Term
from ...compiler.support.records import record

if TYPE_CHECKING:
    import rdflib


@record
class Text:
    """RDF, shapes or a query, held in a string or in bytes.

    `format` is a syntax of `--input-format`, or for shapes also `compact` or `abstract`. Without it, the syntax of RDF
    is told from the content. `base` is what relative IRIs resolve against, and `name` what messages call the text.
    """

    content: str | bytes = field(repr=False)
    format: str | None = None
    base: str | None = None
    name: str = "<text>"


class Serialized(Text):
    """A caller's triples or quads, as text. Unlike in other texts, a label is the same blank node in them all."""

    __slots__ = ()


Input: TypeAlias = "Path | Text | rdflib.Graph"

STANDARD_INPUT = Path("-")


@record
class ReadOptions:
    graphs: tuple[Term, ...] = ()  # --graph, sorted: read the union of these named graphs of the data, not of all
    allow_remote: bool = False  # --allow-remote
    mappings: Mapping[str, Path] = field(default_factory=dict)  # --map IRI=FILE
    format: str | None = None  # --input-format
    lenient: bool = False  # take from an rdflib graph what RDF forbids and pySHACL allows

    def mapped_file(self, address: str) -> Path | None:
        """A final `#` or `/` is so often dropped or added that it makes no difference."""
        near = (path for key, path in self.mappings.items() if key.rstrip("#/") == address.rstrip("#/"))
        return self.mappings.get(address) or next(near, None)

    def may_retrieve(self, address: str) -> bool:
        return self.allow_remote or self.mapped_file(address) is not None


def input_name(given: Input) -> str:
    if isinstance(given, Path):
        return "<stdin>" if given == STANDARD_INPUT else str(given)
    return str(given.name or "<text>") if isinstance(given, Text) else "<rdflib.Graph>"


def is_folder(given: object) -> TypeGuard[Path]:
    try:
        return isinstance(given, Path) and given != STANDARD_INPUT and given.is_dir()
    except OSError:
        return False  # reading it as a file will say what is wrong
