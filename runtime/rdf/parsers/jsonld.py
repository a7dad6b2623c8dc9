"""Readies JSON-LD for the RDF parser, and says what the rules of JSON-LD would drop in silence."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from operator import attrgetter

import pyoxigraph as ox

from ....compiler.rdf.terms import RDF
from ....compiler.support.errors import Diagnostics, Location, ShaclcError
from ....compiler.support.printable import printable
from ...options.reading import ReadOptions
from ..io.streams import InputFile
from .jsonld_contexts import check_depth, with_contexts
from .masks import mask_hashes, masked_label, unmask_text
from .parsing import is_valid_iri

_BATCH = 1 << 14
_UNUSUAL_LABEL = re.compile(r'"(?<!\\")_:(?![A-Za-z0-9_]*")[^"\\]*+(?:\\.[^"\\]*+)*+"')
_NODES = attrgetter("subject", "object", "graph_name")


def local_json(
    blocks: Iterable[bytes], file: InputFile, options: ReadOptions, diagnostics: Diagnostics
) -> Iterator[bytes]:
    text = b"".join(blocks).decode()
    check_depth(text, file.name)
    text = _UNUSUAL_LABEL.sub(_mask_label, with_contexts(text, file, options, partial(_json_literals, file)))
    with suppress(SyntaxError, MemoryError):  # the parse that follows will say what is wrong
        _check_what_is_dropped(text, file, diagnostics)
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


def _check_what_is_dropped(text: str, file: InputFile, diagnostics: Diagnostics) -> None:
    """A key that is no IRI draws a warning. Any other bad IRI or language tag is an error."""
    quads = _lenient_quads(text, file)
    is_kept: dict[ox.NamedNode, bool] = {}
    while batch := list(islice(quads, _BATCH)):
        predicates = dict.fromkeys(map(attrgetter("predicate"), batch))
        is_kept |= {predicate: is_valid_iri(predicate.value) for predicate in predicates if predicate not in is_kept}
        if not all(map(is_kept.__getitem__, predicates)):
            batch = [quad for quad in batch if is_kept[quad.predicate]]
        _check_nodes(dict.fromkeys(chain.from_iterable(map(_NODES, batch))), file)
    dropped = [unmask_text(predicate.value) for predicate, kept in is_kept.items() if not kept]
    if not any(is_kept.values()) and '"@context"' not in text and (dropped or re.match(r'[\s\[]*\{\s*"(?!@)', text)):
        raise ShaclcError(f"is JSON, but not JSON-LD, and so holds no triples: {_excerpt(text)}", Location(file.name))
    if dropped:
        _warn_of_keys(dropped, text, file, diagnostics)
    elif not is_kept:
        diagnostics.warn("holds no triples", Location(file.name))


def _check_nodes(nodes: Iterable[object], file: InputFile) -> None:
    culprit = ""
    try:
        for node in nodes:
            if isinstance(node, ox.NamedNode | ox.BlankNode):
                type(node)(culprit := node.value)
            elif isinstance(node, ox.Literal) and node.language:
                ox.Literal("", language=(culprit := node.language))
            elif isinstance(node, ox.Literal):
                ox.NamedNode(culprit := node.datatype.value)
    except ValueError as error:
        culprit = unmask_text(culprit)
        raise ShaclcError(f"{culprit!r} is not valid: {error}", file.find(_last_part(culprit))) from None


def _warn_of_keys(dropped: list[str], text: str, file: InputFile, diagnostics: Diagnostics) -> None:
    keys = [key if f'"{key}"' in text else _last_part(key) for key in dropped[:5]]
    names = ", ".join(map(repr, keys)) + (f" and {len(dropped) - 5} more" if len(dropped) > 5 else "")
    subject = f"the key {names} is" if len(dropped) == 1 else f"the keys {names} are"
    message = f"{subject} skipped, as the context gives no valid IRI; map a key to null to skip it without a warning"
    diagnostics.warn(message, file.find(f'{keys[0]}"'))


def _last_part(iri: str) -> str:
    """What is likely to stand in the file, where the rest may come from a prefix."""
    return re.split("[/#:]", iri)[-1]


def _excerpt(text: str) -> str:
    start = " ".join(text[:400].split())
    return printable(start if len(start) <= 80 else f"{start[:80]}...")
