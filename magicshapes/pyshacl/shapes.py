"""Compiles shapes as pySHACL reads them, and remembers the last few, since its callers pass them at every call."""

import hashlib
import os
import threading
from collections import OrderedDict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path

import rdflib

from ..compiler.passes.defects import report_defects
from ..compiler.passes.select import select_targets
from ..compiler.rdf.terms import Term, iri
from ..compiler.shapes.leaves import OneOf
from ..compiler.shapes.schema import Target
from ..compiler.support.errors import Diagnostics, ShaclcError
from ..runtime.options.reading import Input, ReadOptions, Text, is_folder
from ..runtime.rdf.scopes import BlankNodes
from ..runtime.reports.origins import Origins
from ..runtime.sources.shapes import Compiled, ShapesRequest, compile_files

_REMEMBERED = 16

_recent: OrderedDict[Hashable, tuple[Compiled, list[str]]] = OrderedDict()
_lock = threading.Lock()


def compiled_shapes(shapes: Sequence[Input], data: Sequence[Input], reading: ReadOptions) -> tuple[Compiled, list[str]]:
    """The shapes, and the warnings about them."""
    key = _key(shapes, data, reading)
    with _lock:
        if key in _recent:
            _recent.move_to_end(key)
            return _recent[key]
    diagnostics = Diagnostics()
    entry = compile_files(ShapesRequest(shapes, reading=reading, as_pyshacl=True), diagnostics), diagnostics.warnings
    if key is not None and key == _key(shapes, data, reading):  # or they changed while they were read
        with _lock:
            _recent[key] = entry
            if len(_recent) > _REMEMBERED:
                _recent.popitem(last=False)
    return entry


def _key(shapes: Sequence[Input], data: Sequence[Input], reading: ReadOptions) -> Hashable | None:
    """All that the compiled shapes depend on, or None if they are not to be remembered.

    Imports can change unseen, and shapes that stand in the data share its blank nodes and would keep it alive.
    """
    if reading.allow_remote or any(given is other for given in shapes for other in data):
        return None
    contents = tuple(map(_content, shapes))
    return None if None in contents else (contents, reading.format)


def _content(given: Input) -> Hashable | None:
    if isinstance(given, Text):
        return given, given.base or os.getcwd()  # noqa: PTH109 (a Path takes longer to make and to compare)
    if isinstance(given, Path):
        try:  # the time of the last change is too coarse to go by
            return (given, given.absolute(), hashlib.sha256(given.read_bytes()).digest()) if given.is_file() else None
        except (OSError, ValueError):
            return None  # compiling will say what is wrong
    triples = given.quads((None, None, None, None)) if isinstance(given, rdflib.ConjunctiveGraph) else given
    return frozenset(statement[:3] for statement in triples), tuple(given.store.namespaces())


def narrowed(compiled: Compiled, shapes: Sequence[str], foci: Sequence[str], data: Sequence[Input]) -> Compiled:
    """Apply `use_shapes` and `focus_nodes`. Given both, pySHACL checks each at each, whatever the shapes' targets."""
    if not shapes and not foci:
        return compiled
    schema = compiled.compilation.source
    namespaces = dict(schema.prefixes.namespaces)
    names = [_expanded(name, namespaces) for name in shapes]
    if unknown := [name for name in names if name not in schema.shapes]:
        raise ShaclcError(f"use_shapes: there is no shape {unknown[0]}")
    if not all(map(_is_iri, foci)):
        namespaces.update(Origins(BlankNodes().for_data([given for given in data if not is_folder(given)])).prefixes())
    nodes = tuple(dict.fromkeys(_expanded(node, namespaces) for node in foci))
    targets = [Target(name, OneOf(nodes)) for name in names] if names and nodes else None
    schema = select_targets(schema, targets, names, nodes)
    report_defects(schema, Diagnostics())
    return replace(compiled, compilation=replace(compiled.compilation, source=schema))


def _is_iri(name: str) -> bool:
    scheme, _, rest = str(name).partition(":")
    return isinstance(name, rdflib.URIRef) or rest.startswith("//") or scheme in ("urn", "file", "mailto")


def _expanded(name: str, namespaces: dict[str, str]) -> Term:
    if not isinstance(name, str) or isinstance(name, rdflib.BNode | rdflib.Literal):
        raise ShaclcError(f"focus_nodes and use_shapes take IRIs and prefixed names, not {name!r}")
    prefix, colon, rest = name.partition(":")
    if _is_iri(name):
        return iri(name)
    if not colon or prefix not in namespaces:
        raise ShaclcError(f"{name} is not an IRI, and neither the shapes nor the data declare that prefix")
    return iri(namespaces[prefix] + rest)
