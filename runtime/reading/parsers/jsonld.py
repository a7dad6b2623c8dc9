"""Readies JSON-LD for the RDF parser, and says what the rules of JSON-LD would drop in silence."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, islice
from operator import attrgetter

import pyoxigraph as ox

from ....compiler.rdf.terms import RDF
from ....compiler.support.errors import Diagnostics, Location, ShaclcError
from ....compiler.support.words import printable
from ...options import ReadOptions
from ..streams import InputFile, with_line_feeds
from .jsonld_contexts import check_depth, with_contexts, with_null_terms
from .masks import MARK, mask_hashes, masked_label, unmask_text
from .parsing import is_valid_iri

_BATCH = 1 << 14
_UNUSUAL_LABEL = re.compile(r'"(?<!\\")_:(?![A-Za-z0-9_]*")[^"\\]*+(?:\\.[^"\\]*+)*+"')
_STRING = re.compile(r'"((?:[^"\\]++|\\.)*+)"(\s*:)?')
_MOST_NAMED = 5
_NODES = attrgetter("subject", "object", "graph_name")


@dataclass(slots=True)
class _Survey:
    """What a parse finds that drops nothing and goes on after an error."""

    is_kept: dict[ox.NamedNode, bool] = field(default_factory=dict)  # for each predicate
    relative: dict[str, None] = field(default_factory=dict)  # IRIs that have no base to be resolved against
    invalid: tuple[str, str] | None = None  # the first other bad IRI or language tag, and what is wrong with it
    faults: list[str] = field(default_factory=list)  # the parser's messages
    is_whole: bool = True  # whether the parser reached the end

    def predicates(self, kept: bool) -> list[str]:
        return [unmask_text(predicate.value) for predicate, is_kept in self.is_kept.items() if is_kept == kept]


def local_json(
    blocks: Iterable[bytes], file: InputFile, options: ReadOptions, diagnostics: Diagnostics
) -> Iterator[bytes]:
    text = with_line_feeds(b"".join(blocks)).decode()
    check_depth(text, file.name)
    text, missing_contexts = with_contexts(text, file, options, partial(_json_literals, file))
    text = _UNUSUAL_LABEL.sub(_mask_label, text)
    found, as_written = _survey(text, file), text
    # The parser looks into the value of a key that has no IRI, but not into that of a key that is mapped to null.
    if found.is_whole and (found.faults or found.invalid or found.relative) and (keys := _unmapped_keys(found, text)):
        text = with_null_terms(text, keys)
        found = replace(_survey(text, file), is_kept=found.is_kept)
    used = set(re.findall(f"z{MARK}-[0-9]+", " ".join(found.faults)))
    for mark, error in missing_contexts.items():
        if mark in used or not found.is_whole:
            raise error
    if found.is_whole and not found.faults:  # or else the parse that follows will say what is wrong
        _report_what_is_dropped(found, as_written, file, diagnostics)
    yield text.encode()


def _mask_label(string: re.Match[str]) -> str:
    try:
        return f'"{masked_label(json.loads(string[0]))}"'
    except ValueError:
        return string[0]


def _lenient_quads(text: str, file: InputFile) -> Iterator[ox.Quad]:
    """Also those that JSON-LD would drop."""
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
    """What is likely to stand in the file, where the rest may come from a prefix."""
    return re.split("[/#:]", iri)[-1]


def _excerpt(text: str) -> str:
    start = " ".join(text[:400].split())
    return printable(start if len(start) <= 80 else f"{start[:80]}...")
