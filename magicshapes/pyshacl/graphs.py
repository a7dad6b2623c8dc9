"""Turns graphs, in any of the forms that pySHACL takes, into inputs. Of an ontology it keeps what pySHACL does."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeAlias

import rdflib

from ..api.keywords import Keywords
from ..api.sources import inputs
from ..compiler.rdf.prefixes import Prefixes
from ..compiler.rdf.terms import OWL, RDF, RDFS, Term, Triple, is_blank
from ..compiler.support.errors import Diagnostics, Location
from ..compiler.support.graphs import reachable
from ..runtime.options import Input, ReadOptions, Text
from ..runtime.reading.documents import read_documents
from ..runtime.reading.files.members import RDF_SUFFIXES
from ..runtime.reading.files.opening import drain_once
from ..runtime.reading.parsers.parsing import Context, is_valid_iri
from ..runtime.reading.rdflib_graphs import as_graph
from ..runtime.reading.scopes import BlankNodes
from ..runtime.reading.syntaxes import syntax_named
from ..runtime.reading.writing import as_ntriples
from ..runtime.sources.store import names_store
from ..runtime.support import checks

if TYPE_CHECKING:
    import pyoxigraph

OneGraph: TypeAlias = "rdflib.Graph | pyoxigraph.Store | str | bytes | os.PathLike[str] | IO[str] | IO[bytes]"
Graphs: TypeAlias = "OneGraph | Sequence[OneGraph]"

_FORMAT_NAMES = {"nt11": "ntriples", "pretty-xml": "rdfxml", "auto": None}
_STARTS_AS_RDF = re.compile(r"\s*(?:[#@<{\[]|_:|(?:prefix|base)\s|$)|.*\n", re.IGNORECASE)
_VOCABULARIES = f"<{RDFS.base}", f"<{OWL.base}"
_DEEPEST_COPY = 10  # steps from a named individual


def syntax_name(keywords: Keywords, keyword: str) -> str | None:
    """Return our name for the rdflib format that the keyword gives, or None if it gives none."""
    name = checks.optional_text(keyword, getattr(keywords, keyword))
    name = _FORMAT_NAMES.get(name or "", name)
    return syntax_named(name).name if name else None


def several(graphs: "Graphs | None") -> "list[OneGraph]":
    """List the graphs, whether none, one or many were given."""
    if graphs is None:
        return []
    return list(graphs) if isinstance(graphs, list | tuple | set | frozenset) else [graphs]  # type: ignore[list-item]


def as_inputs(graphs: "Graphs | None", keyword: str, syntax: str | None) -> list[Input]:
    """Turn the graphs into inputs. `keyword` is what messages call a graph that has no name."""
    return [
        _as_input(unwrapped(given), f"{keyword}{number or ''}", syntax) for number, given in enumerate(several(graphs))
    ]


def unwrapped(given: object) -> object:
    """Return the graph or store inside a `DataGraph` of pySHACL's, and any other value as it is."""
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
    """Read a stream from its start, wherever it stands, as pySHACL does. Its callers pass one open file many times."""
    try:
        stream.seek(0)
    except (AttributeError, OSError):
        return drain_once(id(stream), stream.read)
    return stream.read()


def _named_by(text: str, syntax: str | None) -> "Input | None":
    """Return the file or web document that the text names, or None if the text is RDF itself."""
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


def ontology_inputs(given: Sequence[Input], reading: ReadOptions, diagnostics: Diagnostics) -> list[Input]:
    """Read the ontology, with its imports if `reading` allows them, and return the part that joins the data.

    That is its axioms and named individuals, but no other instances. A store of ours joins whole, as it is only
    read on demand.
    """
    stores: list[Input] = [each for each in given if names_store(each)]
    others = [each for each in given if not names_store(each)]
    if not others:
        return stores
    scopes, own = BlankNodes(), Diagnostics()
    documents = read_documents(scopes.open(others, RDF_SUFFIXES, own), scopes, reading, own)
    for warning in own.warnings:
        if "owl:imports is not followed" not in warning:  # the caller chose that
            diagnostics.warn(warning)
    triples = [triple for document in documents for triple in document.triples]
    if os.environ.get("PYSHACL_USE_FULL_MIXIN", "").lower() not in ("1", "t", "true", "y", "yes"):
        triples = _axioms(triples)
    prefixes = {prefix: base for document in reversed(documents) for prefix, base in document.prefixes.items()}
    if any(isinstance(each, rdflib.Graph) for each in others):  # which may hold what no syntax can
        return [*stores, as_graph(triples, dict(scopes.originals()), prefixes)]
    usable = {prefix: base for prefix, base in Prefixes(prefixes).writable().items() if is_valid_iri(base)}
    text = Context("", usable).header() + "".join(as_ntriples(triples)).encode()
    return [*stores, Text(text, "turtle", name="ont_graph")] if triples else stores


def _axioms(triples: Sequence[Triple]) -> list[Triple]:
    """Keep what is said in RDFS or OWL, or of a named individual, with the blank nodes that this leads to."""
    about: dict[Term, list[Triple]] = defaultdict(list)
    for triple in triples:
        about[triple[0]].append(triple)
    individuals = {
        subject for subject, predicate, cls in triples if (predicate, cls) == (RDF.type, OWL.NamedIndividual)
    }
    individuals = {node for node in individuals if not is_blank(node)}
    described, frontier = set(individuals), individuals
    for _ in range(_DEEPEST_COPY - 1):
        frontier = {
            value for node in frontier for _, _, value in about.get(node, ()) if not is_blank(value)
        } - described
        described |= frontier
    kept = {triple for triple in triples if _is_axiom(triple) or triple[0] in described or triple[2] in individuals}
    blank_nodes = set(
        reachable(
            (node for triple in kept for node in triple if is_blank(node)),
            lambda node: [value for _, _, value in about.get(node, ()) if is_blank(value)],
        )
    )
    return [triple for triple in triples if triple in kept or triple[0] in blank_nodes]


def _is_axiom(triple: Triple) -> bool:
    _, predicate, value = triple
    if predicate == RDF.type:
        return value.startswith(_VOCABULARIES) and value not in (OWL.Thing, OWL.Nothing)
    return predicate.startswith(_VOCABULARIES)
