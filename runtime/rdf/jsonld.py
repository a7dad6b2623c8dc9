"""Readies JSON-LD for the RDF parser: bounds its depth, and writes remote contexts into it."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any
from urllib.parse import urljoin

import pyoxigraph as ox

from ...compiler.support.errors import Diagnostics, Location, ShaclcError
from ..options.reading import ReadOptions
from .masks import mask_hashes, unmask_text
from .remote import retrieve
from .streams import InputFile

MAX_DEPTH = 256
MAX_CONTEXT_DEPTH = 16
MAX_CONTEXT_COPIES = 1 << 30  # characters that remote contexts may add to one document

_NOT_A_BRACKET = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?|[^\[\]{}"]+', re.DOTALL)
_STEP = {"[": 1, "{": 1, "]": -1, "}": -1}
_CONTEXT_KEY = re.compile(r'"(?<!\\")@context"\s*:\s*')
_ACCEPT = "application/ld+json, application/json;q=0.9"


def local_json(
    blocks: Iterable[bytes], file: InputFile, options: ReadOptions, diagnostics: Diagnostics
) -> Iterator[bytes]:
    text = b"".join(blocks).decode()
    _check_depth(text, file.name)
    data = _with_contexts(text, file, options).encode()
    _check_nothing_is_dropped(data, file)
    yield data


def _check_depth(text: str, name: str) -> None:
    if max(accumulate(map(_STEP.__getitem__, _NOT_A_BRACKET.sub("", text))), default=0) <= MAX_DEPTH:
        return
    depth = 0
    for number, line in enumerate(text.split("\n"), 1):
        depths = list(accumulate(map(_STEP.__getitem__, _NOT_A_BRACKET.sub("", line)), initial=depth))
        if max(depths) > MAX_DEPTH:
            raise ShaclcError(f"the JSON nests deeper than the limit of {MAX_DEPTH}", Location(name, number))
        depth = depths[-1]
    raise ShaclcError(f"the JSON nests deeper than the limit of {MAX_DEPTH}", Location(name))


def _with_contexts(text: str, file: InputFile, options: ReadOptions) -> str:
    """Replace each address of a context by the context itself. Every line keeps its number."""
    contexts = _Contexts(options)
    parts: list[str] = []
    done, line, added = 0, 1, 0
    while key := _CONTEXT_KEY.search(text, done):
        try:
            context, end = json.JSONDecoder().raw_decode(text, key.end())
        except ValueError:
            break  # the RDF parser will say what is wrong
        line += text.count("\n", done, key.end())
        breaks = text.count("\n", key.end(), end)
        resolved = contexts.resolve(context, file.base, Location(file.name, line), 0)
        if resolved == context:
            parts.append(text[done:end])
        else:
            copy = json.dumps(resolved)
            parts += [text[done : key.end()], copy, "\n" * breaks]
            if (added := added + len(copy)) > MAX_CONTEXT_COPIES:
                message = f"remote contexts add more than the limit of {MAX_CONTEXT_COPIES >> 20} MiB to the file"
                raise ShaclcError(message, Location(file.name, line))
        done, line = end, line + breaks
    return "".join([*parts, text[done:]])


@dataclass(slots=True)
class _Contexts:
    options: ReadOptions
    fetched: dict[str, Any] = field(default_factory=dict)

    def resolve(self, context: Any, base: str, at: Location, depth: int) -> Any:
        match context:
            case str():
                return self._fetch(context, base, at, depth)
            case list():
                resolved = [self.resolve(member, base, at, depth) for member in context]
                return [part for member in resolved for part in (member if isinstance(member, list) else [member])]
            case {"@import": str(address), **own}:
                imported = self._fetch(address, base, at, depth)
                if not isinstance(imported, dict):
                    raise ShaclcError(f"the context <{address}> cannot be imported: it is not one object", at)
                return imported | self.resolve(own, base, at, depth)
            case dict():
                return {term: self._scoped(definition, base, at, depth) for term, definition in context.items()}
        return context

    def _scoped(self, definition: Any, base: str, at: Location, depth: int) -> Any:
        if isinstance(definition, dict) and "@context" in definition:
            return definition | {"@context": self.resolve(definition["@context"], base, at, depth)}
        return definition

    def _fetch(self, reference: str, base: str, at: Location, depth: int) -> Any:
        try:
            address = urljoin(base, reference)
        except ValueError:
            raise ShaclcError(f"the address of the JSON-LD context <{reference}> is not valid", at) from None
        if depth >= MAX_CONTEXT_DEPTH:
            raise ShaclcError(f"contexts include each other deeper than the limit of {MAX_CONTEXT_DEPTH}", at)
        if address not in self.fetched:
            file = retrieve(address, "the JSON-LD context", _ACCEPT, base, self.options, at)
            self.fetched[address] = _without_base(self.resolve(_context_in(file), file.base, at, depth + 1))
        return self.fetched[address]


def _context_in(file: InputFile) -> Any:
    text = file.text()
    _check_depth(text, file.name)
    try:
        document = json.loads(text)
    except ValueError as error:
        raise ShaclcError(f"not valid JSON: {error}", Location(file.name, getattr(error, "lineno", None))) from None
    if not isinstance(document, dict) or "@context" not in document:
        raise ShaclcError('is not a JSON-LD context: it has no "@context" at the top', Location(file.name))
    return document["@context"]


def _without_base(context: Any) -> Any:
    """JSON-LD ignores the base of a remote context."""
    if isinstance(context, list):
        return [_without_base(member) for member in context]
    return {key: value for key, value in context.items() if key != "@base"} if isinstance(context, dict) else context


def _check_nothing_is_dropped(data: bytes, file: InputFile) -> None:
    """JSON-LD drops a triple with a bad IRI, label or language tag in silence, which could change a verdict."""
    culprit = ""
    try:
        for quad in ox.parse(mask_hashes(data), ox.RdfFormat.JSON_LD, base_iri=file.base, lenient=True):
            if quad.predicate.value.startswith("_:") or ":" not in quad.predicate.value:
                continue  # a key that the context does not define is no part of the graph
            for node in (quad.subject, quad.predicate, quad.object, quad.graph_name):
                if isinstance(node, ox.NamedNode | ox.BlankNode):
                    type(node)(culprit := node.value)
                elif isinstance(node, ox.Literal) and node.language:
                    ox.Literal("", language=(culprit := node.language))
                elif isinstance(node, ox.Literal):
                    ox.NamedNode(culprit := node.datatype.value)
    except (SyntaxError, MemoryError):
        return  # the parse that follows will say what is wrong
    except ValueError as error:
        culprit = unmask_text(culprit)
        raise ShaclcError(f"{culprit!r} is not valid: {error}", file.find(re.split("[/#:]", culprit)[-1])) from None
