"""Prepares JSON-LD for the RDF parser, and warns of what the rules of JSON-LD would drop in silence.

The parser fetches nothing, so remote contexts are written into the document that names them.
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import accumulate, chain, islice
from operator import attrgetter
from typing import Any, NamedTuple
from urllib.parse import urljoin

import pyoxigraph as ox

from ....compiler.rdf.terms import RDF
from ....compiler.support.errors import Diagnostics, Location, ShaclcError
from ....compiler.support.words import printable
from ...options import ReadOptions
from ..files.opening import retrieve
from ..files.streams import InputFile, SyntaxFault, with_line_feeds
from ..syntaxes import JSON_LD
from .parsing import MARK, Batch, Context, is_valid_iri, mask_hashes, masked_label, parse, parse_verified, unmask_text

MAX_DEPTH = 256
MAX_CONTEXT_DEPTH = 16
MAX_CONTEXT_COPIES = 1 << 30  # characters that remote contexts may add to one document

_STEP = {ord("["): 1, ord("{"): 1, ord("]"): -1, ord("}"): -1}
_NOT_STRUCTURE = bytes(set(range(256)) - {*_STEP, ord('"')})
_CONTEXT_KEY = re.compile(r'"(?<!\\")@context"\s*:\s*')
_MEMBER = re.compile(r'[\s,]*("(?:[^"\\]|\\.)*+")\s*:\s*')
_ACCEPT = "application/ld+json, application/json;q=0.9"


_BATCH = 1 << 14
_UNUSUAL_LABEL = re.compile(r'"(?<!\\")_:(?![A-Za-z0-9_]*")[^"\\]*+(?:\\.[^"\\]*+)*+"')
_STRING = re.compile(r'"((?:[^"\\]++|\\.)*+)"(\s*:)?')
_MOST_NAMED = 5
_NODES = attrgetter("subject", "object", "graph_name")


def local_json(
    blocks: Iterable[bytes], file: InputFile, options: ReadOptions, diagnostics: Diagnostics
) -> Iterator[bytes]:
    """Yield the whole document as one block that names no remote context, after warning of what will be dropped."""
    yield _surveyed(*_local_text(blocks, file, options), file, diagnostics)


def json_batches(
    blocks: Iterable[bytes], file: InputFile, options: ReadOptions, diagnostics: Diagnostics
) -> Iterator[Batch]:
    """Parse the document. One that drops nothing is parsed once, and any other as `local_json` prepares it."""
    text, missing_contexts = _local_text(blocks, file, options)
    if not missing_contexts and (batches := _if_nothing_is_dropped(text, file)):
        return iter(batches)
    return parse([_surveyed(text, missing_contexts, file, diagnostics)], JSON_LD, Context(file.base), file.name)


def _if_nothing_is_dropped(text: str, file: InputFile) -> list[Batch] | None:
    """Return the batches of a parse that keeps every triple, if there are triples and JSON-LD would keep them too."""
    try:
        decode = json.JSONDecoder().raw_decode
        contexts = {text[key.end() : decode(text, key.end())[1]] for key in _context_keys(text)}
        for context in contexts:  # the lenient parser would pass some of their mistakes
            alone = mask_hashes(f'{{"@context": {context}}}'.encode())
            list(ox.parse(alone, ox.RdfFormat.JSON_LD, base_iri=file.base))
        batches = parse_verified(_lenient_quads(text, file), JSON_LD, Context(file.base), file.name)
    except (SyntaxFault, SyntaxError, ValueError, MemoryError):
        return None
    return batches if batches[0].quads else None


def _context_keys(text: str) -> Iterator[re.Match[str]]:
    """Yield each key `@context`. The pattern alone is slow, as it stops at every quote."""
    place = 0
    while (place := text.find('@context"', place) + 1) > 0:
        if key := _CONTEXT_KEY.match(text, max(place - 2, 0)):
            yield key


def _local_text(blocks: Iterable[bytes], file: InputFile, options: ReadOptions) -> tuple[str, dict[str, ShaclcError]]:
    """Return the document with its remote contexts written in, and the errors of those that could not be had."""
    text = with_line_feeds(b"".join(blocks)).decode()
    _check_depth(text, file.name)
    text, missing_contexts = _with_contexts(text, file, options, partial(_json_literals, file))
    return _UNUSUAL_LABEL.sub(_mask_label, text) if "_:" in text else text, missing_contexts


def _surveyed(text: str, missing_contexts: dict[str, ShaclcError], file: InputFile, diagnostics: Diagnostics) -> bytes:
    """Warn of what the parser will drop from the document, and return the text to give it."""
    found, as_written = _survey(text, file), text
    # The parser looks into the value of a key that has no IRI, but not into that of a key that is mapped to null.
    if found.is_whole and (found.faults or found.invalid or found.relative) and (keys := _unmapped_keys(found, text)):
        text = _with_null_terms(text, keys)
        found = replace(_survey(text, file), is_kept=found.is_kept)
    used = set(re.findall(f"z{MARK}-[0-9]+", " ".join(found.faults)))
    for mark, error in missing_contexts.items():
        if mark in used or not found.is_whole:
            raise error
    if found.is_whole and not found.faults:  # or else the parse that follows will say what is wrong
        _report_what_is_dropped(found, as_written, file, diagnostics)
    return text.encode()


def _mask_label(string: re.Match[str]) -> str:
    try:
        return f'"{masked_label(json.loads(string[0]))}"'
    except ValueError:
        return string[0]


def _check_depth(text: str, name: str) -> None:
    """Raise an error with the line if the JSON nests deeper than `MAX_DEPTH`."""
    if max(accumulate(map(_STEP.__getitem__, _brackets(text))), default=0) <= MAX_DEPTH:
        return
    depth = 0
    for number, line in enumerate(text.split("\n"), 1):
        depths = list(accumulate(map(_STEP.__getitem__, _brackets(line)), initial=depth))
        if max(depths) > MAX_DEPTH:
            raise ShaclcError(f"the JSON nests deeper than the limit of {MAX_DEPTH}", Location(name, number))
        depth = depths[-1]
    raise ShaclcError(f"the JSON nests deeper than the limit of {MAX_DEPTH}", Location(name))


def _brackets(text: str) -> bytes:
    """Return the brackets and braces of a JSON text that are outside its strings."""
    unescaped = text.encode().replace(b"\\\\", b"").replace(b'\\"', b"")
    return b"".join(unescaped.translate(None, _NOT_STRUCTURE).replace(b'""', b"").split(b'"')[::2])


class _Replacement(NamedTuple):
    """Holds the text that replaces one value of `@context`, or the error that fetching it gave."""

    start: int
    end: int
    at: Location
    context: str  # as JSON
    error: ShaclcError | None


def _with_contexts(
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


def _with_null_terms(text: str, keys: Iterable[str]) -> str:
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
    for key in _context_keys(text):
        if key.start() < done:
            continue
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
    """Replaces the addresses in a context by the contexts that they name, fetching each once."""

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
    _check_depth(text, file.name)
    try:
        document = json.loads(text)
    except ValueError as error:
        raise ShaclcError(f"not valid JSON: {error}", Location(file.name, getattr(error, "lineno", None))) from None
    if not isinstance(document, dict) or "@context" not in document:
        raise ShaclcError('is not a JSON-LD context: it has no "@context" at the top', Location(file.name))
    return document["@context"]


def _without_base(context: Any) -> Any:
    """Drop `@base` from a remote context, where JSON-LD ignores it."""
    if isinstance(context, list):
        return [_without_base(member) for member in context]
    return {key: value for key, value in context.items() if key != "@base"} if isinstance(context, dict) else context


@dataclass(slots=True)
class _Survey:
    """Holds the findings of a trial parse, which drops nothing and goes on after an error."""

    is_kept: dict[ox.NamedNode, bool] = field(default_factory=dict)  # for each predicate
    relative: dict[str, None] = field(default_factory=dict)  # IRIs that have no base to be resolved against
    invalid: tuple[str, str] | None = None  # the first other bad IRI or language tag, and what is wrong with it
    faults: list[str] = field(default_factory=list)  # the parser's messages
    is_whole: bool = True  # whether the parser reached the end

    def predicates(self, kept: bool) -> list[str]:
        return [unmask_text(predicate.value) for predicate, is_kept in self.is_kept.items() if is_kept == kept]


def _lenient_quads(text: str, file: InputFile) -> ox.QuadParser:
    """Parse the text into quads, including those that JSON-LD would drop."""
    try:
        return ox.parse(mask_hashes(text.encode()), ox.RdfFormat.JSON_LD, base_iri=file.base, lenient=True)
    except ValueError as error:
        raise SyntaxError from error


def _json_literals(file: InputFile, text: str) -> Iterator[str]:
    with suppress(SyntaxError, MemoryError):
        for quad in _lenient_quads(text, file):
            if isinstance(quad.object, ox.Literal) and str(quad.object.datatype) == RDF.JSON:
                yield quad.object.value


def _survey(text: str, file: InputFile) -> _Survey:
    found = _Survey()
    quads, is_kept = _past_faults(text, file, found), found.is_kept
    while batch := list(islice(quads, _BATCH)):
        predicates = dict.fromkeys(map(attrgetter("predicate"), batch))
        is_kept |= {predicate: is_valid_iri(predicate.value) for predicate in predicates if predicate not in is_kept}
        if not all(map(is_kept.__getitem__, predicates)):
            batch = [quad for quad in batch if is_kept[quad.predicate]]
        _check_nodes(dict.fromkeys(chain.from_iterable(map(_NODES, batch))), found)
    return found


def _past_faults(text: str, file: InputFile, found: _Survey) -> Iterator[ox.Quad]:
    """Yield all quads, and note the faults. The parser can go on after one of JSON-LD, but not after one of JSON."""
    with suppress(SyntaxError, MemoryError):
        quads = _lenient_quads(text, file)
        while len(found.faults) <= len(text):
            try:
                yield from quads
            except SyntaxError as fault:
                if fault.lineno:
                    break
                found.faults.append(fault.msg)
            else:
                return
    found.is_whole = False


def _check_nodes(nodes: Iterable[object], found: _Survey) -> None:
    """Record in `found` the relative IRIs among the nodes, and the first that is invalid in another way."""
    culprit = ""
    for node in nodes:
        try:
            if isinstance(node, ox.NamedNode | ox.BlankNode):
                type(node)(culprit := node.value)
            elif isinstance(node, ox.Literal) and node.language:
                ox.Literal("", language=(culprit := node.language))
            elif isinstance(node, ox.Literal):
                ox.NamedNode(culprit := node.datatype.value)
        except ValueError as error:
            if isinstance(node, ox.NamedNode) and ":" not in re.split("[/?#]", culprit)[0]:
                found.relative[unmask_text(culprit)] = None
            else:
                found.invalid = found.invalid or (unmask_text(culprit), str(error))


def _unmapped_keys(found: _Survey, text: str) -> list[str]:
    """List the keys that have no IRI, except those that `@vocab` or the base may give a meaning somewhere else."""
    keys = [key for key in found.predicates(kept=False) if re.fullmatch("[^@:/][^:/]*", key)]
    if not keys:
        return []
    values = {string for string, colon in _STRING.findall(text) if not colon}
    kept = found.predicates(kept=True) if '"@vocab"' in text else []
    return [key for key in keys if key not in values and not any(iri.endswith(key) for iri in kept)]


def _report_what_is_dropped(found: _Survey, text: str, file: InputFile, diagnostics: Diagnostics) -> None:
    """Warn of keys that are no IRIs, and of IRIs that have no base. Any other bad IRI or language tag is an error."""
    if found.invalid:
        culprit, cause = found.invalid
        raise ShaclcError(f"{culprit!r} is not valid: {cause}", file.find(_last_part(culprit)))
    dropped, has_triples = found.predicates(kept=False), any(found.is_kept.values())
    if not has_triples and '"@context"' not in text and (dropped or re.match(r'[\s\[]*\{\s*"(?!@)', text)):
        raise ShaclcError(f"is JSON, but not JSON-LD, and so holds no triples: {_excerpt(text)}", Location(file.name))
    if dropped:
        keys = [key if f'"{key}"' in text else _last_part(key) for key in dropped[:_MOST_NAMED]]
        cause = "as the context gives no valid IRI; map a key to null to skip it without a warning"
        diagnostics.warn(f"{_the('key', keys, len(dropped))} skipped, {cause}", file.find(f'{keys[0]}"'))
    elif not found.is_kept:
        diagnostics.warn("holds no triples", Location(file.name))
    if found.relative:
        names = list(islice(found.relative, _MOST_NAMED))
        subject, them = _the("relative IRI", names, len(found.relative)), "it" if len(names) == 1 else "them"
        diagnostics.warn(
            f"{subject} skipped with the triples that hold {them}, as @base is null", file.find(f'"{names[0]}"')
        )


def _the(noun: str, names: Sequence[str], total: int) -> str:
    """Start a sentence about some names, as in `the keys 'a', 'b' are`."""
    listed = ", ".join(map(repr, names)) + (f" and {total - len(names)} more" if total > len(names) else "")
    return f"the {noun} {listed} is" if total == 1 else f"the {noun}s {listed} are"


def _last_part(iri: str) -> str:
    """Return the end of an IRI, which is likely to stand in the file even if the rest comes from a prefix."""
    return re.split("[/#:]", iri)[-1]


def _excerpt(text: str) -> str:
    start = " ".join(text[:400].split())
    return printable(start if len(start) <= 80 else f"{start[:80]}...")
