"""Takes a graph in any of the forms that pySHACL does."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeAlias

import rdflib

from ..api.sources import inputs
from ..compiler.support.errors import Location
from ..runtime.options import Input, ReadOptions, Text
from ..runtime.reading.files.opening import drain_once
from ..runtime.reading.syntaxes import syntax_named
from ..runtime.support import checks

if TYPE_CHECKING:
    import pyoxigraph

OneGraph: TypeAlias = "rdflib.Graph | pyoxigraph.Store | str | bytes | os.PathLike[str] | IO[str] | IO[bytes]"
Graphs: TypeAlias = "OneGraph | Sequence[OneGraph]"

_FORMAT_NAMES = {"nt11": "ntriples", "pretty-xml": "rdfxml", "auto": None}
_STARTS_AS_RDF = re.compile(r"\s*(?:[#@<{\[]|_:|(?:prefix|base)\s|$)|.*\n", re.IGNORECASE)


def syntax_name(keywords: Mapping[str, object], keyword: str) -> str | None:
    """Our name for the format of rdflib's that the keyword gives."""
    name = checks.optional_text(keyword, keywords.get(keyword))
    name = _FORMAT_NAMES.get(name or "", name)
    return syntax_named(name).name if name else None


def several(graphs: "Graphs | None") -> "list[OneGraph]":
    """The graphs one by one, however many were given."""
    if graphs is None:
        return []
    return list(graphs) if isinstance(graphs, list | tuple | set | frozenset) else [graphs]  # type: ignore[list-item]


def as_inputs(graphs: "Graphs | None", keyword: str, syntax: str | None) -> list[Input]:
    """`keyword` is what messages call a graph that has no name."""
    return [
        _as_input(unwrapped(given), f"{keyword}{number or ''}", syntax) for number, given in enumerate(several(graphs))
    ]


def unwrapped(given: object) -> object:
    """pySHACL's own `DataGraph` holds a graph or a store."""
    return getattr(given, "impl", given)


def is_web_address(given: object) -> bool:
    return isinstance(given, str) and given[:8].lower().startswith(("http://", "https://"))


def _as_input(given: object, name: str, syntax: str | None) -> Input:
    if isinstance(given, rdflib.Graph):
        return given
    if isinstance(given, os.PathLike):
        return Path(given)
    if isinstance(given, str | bytes):
        return _named_by(os.fsdecode(given), syntax) or Text(given, syntax, name=name)
    if hasattr(given, "read"):
        file = getattr(given, "name", None)
        return Text(
            _whole_content(given), syntax, Path(file).absolute().as_uri() if isinstance(file, str) else None, name
        )
    if type(given).__module__ == "pyoxigraph":
        return inputs(name, given)[0]  # type: ignore[arg-type]
    raise checks.wrong_type(name, "a graph, a store, a path, a file or RDF text", given)


def _whole_content(stream: Any) -> Any:
    """From the start, wherever the stream stands, as pySHACL reads it. Its callers pass one open file many times."""
    try:
        stream.seek(0)
    except (AttributeError, OSError):
        return drain_once(id(stream), stream.read)
    return stream.read()


def _named_by(text: str, syntax: str | None) -> "Input | None":
    """None if the text is RDF itself."""
    if _STARTS_AS_RDF.match(text) and not os.path.isfile(text):  # noqa: PTH113 (it takes overlong names calmly)
        return None
    if is_web_address(text):
        from ..runtime.reading.documents import ACCEPT
        from ..runtime.reading.files.opening import retrieve

        source = retrieve(text, "the graph", ACCEPT, "", ReadOptions(allow_remote=True), Location(text))
        with source.open() as stream:
            return Text(stream.read(), syntax, source.base, text)
    if text.startswith("file:"):
        from urllib.parse import urlsplit
        from urllib.request import url2pathname

        return Path(url2pathname(urlsplit(text).path))
    return Path(text)
