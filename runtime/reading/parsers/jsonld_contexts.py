"""Writes remote JSON-LD contexts into the document that names them, since the RDF parser fetches nothing."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, NamedTuple
from urllib.parse import urljoin

from ....compiler.support.errors import Location, ShaclcError
from ...options import ReadOptions
from ..remote import retrieve
from ..streams import InputFile, with_line_feeds
from .masks import MARK

MAX_DEPTH = 256
MAX_CONTEXT_DEPTH = 16
MAX_CONTEXT_COPIES = 1 << 30  # characters that remote contexts may add to one document

_STEP = {ord("["): 1, ord("{"): 1, ord("]"): -1, ord("}"): -1}
_NOT_STRUCTURE = bytes(set(range(256)) - {*_STEP, ord('"')})
_CONTEXT_KEY = re.compile(r'"(?<!\\")@context"\s*:\s*')
_MEMBER = re.compile(r'[\s,]*("(?:[^"\\]|\\.)*+")\s*:\s*')
_ACCEPT = "application/ld+json, application/json;q=0.9"


class _Replacement(NamedTuple):
    start: int
    end: int
    at: Location
    context: str  # as JSON
    error: ShaclcError | None


def with_contexts(
    text: str, file: InputFile, options: ReadOptions, json_literals: Callable[[str], Iterable[str]]
) -> tuple[str, dict[str, ShaclcError]]:
    """Replace each address of a context by the context itself. Every line keeps its number.

    A context that cannot be had is an error only where it is used. So it becomes one that the parser refuses, with a
    mark in its message, and the errors are returned by those marks.

    Inside a JSON literal, "@context" is no keyword. Only the parser knows where those are, so `json_literals` asks it.
    """
    replacements = list(_replacements(text, file, options))
    if replacements and any("@json" in part for part in (text, *(each.context for each in replacements))):
        marked = [
            each._replace(context=json.dumps([*_listed(json.loads(each.context)), {f"z{MARK}-{number}": None}]))
            for number, each in enumerate(replacements)
        ]
        literals = " ".join(json_literals(_replaced(text, marked)))
        inside = set(map(int, re.findall(f"z{MARK}-([0-9]+)", literals)))
        replacements = [each for number, each in enumerate(replacements) if number not in inside]
    errors = {}
    for number, each in enumerate(replacements):
        if each.error:
            errors[mark := f"z{MARK}-{number}"] = each.error
            replacements[number] = each._replace(context=json.dumps({"@direction": mark}))
    return _replaced(text, replacements), errors


def with_null_terms(text: str, keys: Iterable[str]) -> str:
    """Map the keys to null wherever the document's own contexts do not define them. The text must be valid JSON."""
    nulls, start = json.dumps(dict.fromkeys(keys)), len(text) - len(text.lstrip())
    if text[start] == "[":
        return f'{{"@context": {nulls}, "@graph": {text}}}'
    end, decode = start + 1, json.JSONDecoder().raw_decode
    while member := _MEMBER.match(text, end):
        value, end = decode(text, member.end())
        if json.loads(member[1]) == "@context":
            context = json.dumps([json.loads(nulls), *_listed(value)])
            return f"{text[: member.end()]}{context}{text[end:]}"
    return f'{{"@context": {nulls}, {text[start + 1 :]}'


def _replacements(text: str, file: InputFile, options: ReadOptions) -> Iterator[_Replacement]:
    contexts = _Contexts(options)
    done, line, added = 0, 1, 0
    while key := _CONTEXT_KEY.search(text, done):
        try:
            context, end = json.JSONDecoder().raw_decode(text, key.end())
        except ValueError:
            return  # the RDF parser will say what is wrong
        line += text.count("\n", done, key.end())
        at = Location(file.name, line)
        try:
            resolved = contexts.resolve(context, file.base, at, 0)
        except ShaclcError as error:
            yield _Replacement(key.end(), end, at, "{}", error)
        else:
            if resolved != context:
                yield _Replacement(key.end(), end, at, copy := json.dumps(resolved), None)
                if (added := added + len(copy)) > MAX_CONTEXT_COPIES:
                    message = f"remote contexts add more than the limit of {MAX_CONTEXT_COPIES >> 20} MiB to the file"
                    raise ShaclcError(message, at)
        done, line = end, line + text.count("\n", key.end(), end)


def _replaced(text: str, replacements: Iterable[_Replacement]) -> str:
    parts, done = [], 0
    for each in replacements:
        parts += [text[done : each.start], each.context, "\n" * text.count("\n", each.start, each.end)]
        done = each.end
    return "".join([*parts, text[done:]])


def _listed(context: Any) -> list[Any]:
    return context if isinstance(context, list) else [context]


@dataclass(slots=True)
class _Contexts:
    options: ReadOptions
    fetched: dict[str, Any] = field(default_factory=dict)
    failed: dict[str, ShaclcError] = field(default_factory=dict)

    def resolve(self, context: Any, base: str, at: Location, depth: int) -> Any:
        match context:
            case str():
                return self._fetch(context, base, at, depth)
            case list():
                resolved = [self.resolve(member, base, at, depth) for member in context]
                return [part for member in resolved for part in _listed(member)]
            case {"@import": str(address), **own}:
                imported = self._fetch(address, base, at, depth)
                if not isinstance(imported, dict):
                    raise ShaclcError(f"the context <{address}> cannot be imported: it is not one object", at)
                return imported | self.resolve(own, base, at, depth)
            case dict():
                return {term: self._definition(definition, base, at, depth) for term, definition in context.items()}
        return context

    def _definition(self, definition: Any, base: str, at: Location, depth: int) -> Any:
        if not isinstance(definition, dict):
            return definition
        if "@type" in definition:  # JSON-LD then ignores these two, and the parser would refuse them
            definition = {key: value for key, value in definition.items() if key not in ("@language", "@direction")}
        if "@context" in definition:
            definition = definition | {"@context": self.resolve(definition["@context"], base, at, depth)}
        return definition

    def _fetch(self, reference: str, base: str, at: Location, depth: int) -> Any:
        try:
            address = urljoin(base, reference)
        except ValueError:
            raise ShaclcError(f"the address of the JSON-LD context <{reference}> is not valid", at) from None
        if depth >= MAX_CONTEXT_DEPTH:
            raise ShaclcError(f"contexts include each other deeper than the limit of {MAX_CONTEXT_DEPTH}", at)
        if address in self.failed:
            raise self.failed[address]
        if address not in self.fetched:
            try:
                file = retrieve(address, "the JSON-LD context", _ACCEPT, base, self.options, at)
            except ShaclcError as error:
                raise self.failed.setdefault(address, error) from None
            self.fetched[address] = _without_base(self.resolve(_context_in(file), file.base, at, depth + 1))
        return self.fetched[address]


def _context_in(file: InputFile) -> Any:
    text = with_line_feeds(file.text().encode()).decode()
    check_depth(text, file.name)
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


def _brackets(text: str) -> bytes:
    """Those that are outside strings."""
    unescaped = text.encode().replace(b"\\\\", b"").replace(b'\\"', b"")
    return b"".join(unescaped.translate(None, _NOT_STRUCTURE).replace(b'""', b"").split(b'"')[::2])


def check_depth(text: str, name: str) -> None:
    if max(accumulate(map(_STEP.__getitem__, _brackets(text))), default=0) <= MAX_DEPTH:
        return
    depth = 0
    for number, line in enumerate(text.split("\n"), 1):
        depths = list(accumulate(map(_STEP.__getitem__, _brackets(line)), initial=depth))
        if max(depths) > MAX_DEPTH:
            raise ShaclcError(f"the JSON nests deeper than the limit of {MAX_DEPTH}", Location(name, number))
        depth = depths[-1]
    raise ShaclcError(f"the JSON nests deeper than the limit of {MAX_DEPTH}", Location(name))
