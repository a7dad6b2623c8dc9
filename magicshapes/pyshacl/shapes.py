"""Compiles shapes as pySHACL reads them, and remembers the last few, since its callers pass them at every call.

Finds the prefixes that a query leaves to rdflib, which takes them from the data graph or from its own list.

`meta_shacl`: checks a shapes graph against SHACL's syntax rules, whether or not a target needs the shape.
"""

import hashlib
import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from importlib.resources import files
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import rdflib

from ..compiler.rdf.prefixes import WELL_KNOWN
from ..compiler.rdf.terms import SH, Document, is_literal, split_literal
from ..compiler.sparql.algebra import QueryError
from ..compiler.support.errors import Diagnostics, ShaclcError
from ..runtime.jobs.validate import run_validation
from ..runtime.options import DataRequest, Input, ReadOptions, Text, ValidationRequest
from ..runtime.reports.report import Report
from ..runtime.sources.shapes import Compiled, ShapesRequest, compile_files

_QUERIES = frozenset({SH.select, SH.ask, SH.construct})


def undeclared_prefixes(documents: Sequence[Document]) -> set[str]:
    """List the prefixes that some query uses, and that neither it nor any sh:declare nor a standard defines."""
    used: set[str] = set()
    declared = {*WELL_KNOWN, "owl"}
    for _, predicate, value in (triple for document in documents for triple in document.triples):
        if predicate in _QUERIES and is_literal(value):
            with suppress(QueryError):  # compiling will say what is wrong
                used |= _left_open(split_literal(value).lexical)
        elif predicate == SH.prefix and is_literal(value):
            declared.add(split_literal(value).lexical)
    return used - declared


def bound_prefixes(
    wanted: Collection[str], documents: Sequence[Document], of_data: Callable[[], Mapping[str, str]]
) -> dict[str, str]:
    """Give the namespaces of those prefixes that the data or rdflib binds.

    Every graph has rdflib's bindings without anyone's choosing them, so these yield to the shapes' own.
    """
    if not wanted:
        return {}
    defaults = _of_rdflib()
    unused = {
        prefix: base for prefix, base in defaults.items() if all(prefix not in each.prefixes for each in documents)
    }
    known = unused | {prefix: base for prefix, base in of_data().items() if base != defaults.get(prefix)}
    return {prefix: known[prefix] for prefix in wanted if prefix in known}


def _left_open(query: str) -> set[str]:
    from ..compiler.sparql.parser.tokens import PREFIXED, scan

    pairs = pairwise(scan(query))
    names = [(before.kind, token.text.partition(":")[0]) for before, token in pairs if token.kind == PREFIXED]
    return {prefix for _, prefix in names} - {prefix for before, prefix in names if before == "PREFIX"}


@cache
def _of_rdflib() -> dict[str, str]:
    return {prefix: str(base) for prefix, base in rdflib.Graph().namespaces()}


_REMEMBERED = 16


class _Entry(NamedTuple):
    compiled: Compiled
    warnings: list[str]
    undeclared: set[str]  # the prefixes that its queries take from the data


_recent: OrderedDict[Hashable, _Entry] = OrderedDict()
_lock = threading.Lock()


def compiled_shapes(
    shapes: Sequence[Input], data: Sequence[Input], reading: ReadOptions, data_prefixes: Callable[[], Mapping[str, str]]
) -> tuple[Compiled, list[str]]:
    """The shapes, and the warnings about them. `data_prefixes` may read the data, so it is called only if need be."""
    key = _key(shapes, data, reading)
    with _lock:
        if entry := _recent.get(key):
            _recent.move_to_end(key)
    if entry:
        bound = bound_prefixes(entry.undeclared, entry.compiled.documents, data_prefixes)
        if all(document.query_prefixes == bound for document in entry.compiled.documents):
            return entry.compiled, entry.warnings
    diagnostics, undeclared = Diagnostics(), set[str]()

    def query_prefixes(documents: Sequence[Document]) -> dict[str, str]:
        undeclared.update(undeclared_prefixes(documents))
        return bound_prefixes(undeclared, documents, data_prefixes)

    request = ShapesRequest(shapes, reading=reading, as_pyshacl=True, query_prefixes=query_prefixes)
    compiled = compile_files(request, diagnostics)
    if key is not None and key == _key(shapes, data, reading):  # or they changed while they were read
        with _lock:
            _recent[key] = _Entry(compiled, diagnostics.warnings, undeclared)
            if len(_recent) > _REMEMBERED:
                _recent.popitem(last=False)
    return compiled, diagnostics.warnings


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


# pySHACL's users look for these words.
_REFUSAL = "the shapes do not validate against the SHACL Shapes SHACL (MetaSHACL) file."


def require_well_formed(shapes: Sequence[Input], reading: ReadOptions) -> None:
    request = ValidationRequest(DataRequest(shapes, ReadOptions(format=reading.format, lenient=reading.lenient)))
    report = Report(run_validation(_syntax_rules(), request, Diagnostics()))
    if not report.conforms:
        raise ShaclcError(f"{_REFUSAL}\n{report.render().rstrip()}")


@cache
def _syntax_rules() -> Compiled:
    text = Text(files(__package__).joinpath("wellformed.ttl").read_bytes(), "turtle")
    return compile_files(ShapesRequest([text]), Diagnostics())
