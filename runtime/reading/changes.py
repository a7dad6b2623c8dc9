"""Reads the triples that a change adds and removes. Unlike other inputs, these can name the data's blank nodes."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import field
from functools import partial
from typing import TYPE_CHECKING, Any

from ...compiler.rdf.terms import Term, Triple
from ...compiler.support.errors import Diagnostics, Location
from ...compiler.support.records import record
from ..options import ChangeRequest, Input, ReadOptions, Serialized
from .parsers.detection import FileParser, read_file
from .parsers.nquads import split_quads
from .scopes import BlankNodes, Labels, Scope
from .triples import DataReader

if TYPE_CHECKING:
    import rdflib

# As reports write a node: the tags of any stores, the name of an input, and a label or a number.
_IS_REPORTED = re.compile(r"_:(t\d+)*([ds]|u[0-9a-f]{12}f)\d+(_\w+|n\d+)").fullmatch


@record
class Change:
    """Holds the triples to add to a graph and those to remove from it. No triple is in both."""

    added: Set[Triple]
    removed: Set[Triple]
    blank_nodes: Mapping[Term, "rdflib.BNode"] = field(default_factory=dict)  # the caller's own
    origins: Sequence[Scope] = ()  # the inputs of the added triples


def read_change(
    request: ChangeRequest,
    stem: str,
    data: BlankNodes,
    options: ReadOptions,
    diagnostics: Diagnostics,
) -> Change:
    """Read the inputs of a change.

    The labels of new blank nodes start with the stem. The change can also name the blank nodes of those of the `data`'s
    graphs that are in memory.
    """
    nodes = {node: term for term, node in data.originals().items()}
    reader = DataReader(None, options, diagnostics)

    def opened(inputs: Sequence[Input]) -> list[Scope]:
        scopes = enumerate(BlankNodes().for_data(inputs, diagnostics), 1)
        return [Scope(f"{stem}{number}", scope.input, scope.file, nodes) for number, scope in scopes]

    def with_known(labels_for: Callable[[Scope], Labels], scope: Scope) -> Labels:
        labels = labels_for(scope)
        labels.update(_serialized_labels(data, options) if _has_serialized_blank_nodes(scope) else {})
        return labels

    def triples(scopes: Sequence[Scope], labels_for: Callable[[Scope], Labels]) -> Iterator[Triple]:
        for scope in scopes:
            if not scope.file:
                _adopt_reported_labels(scope.input, nodes)
            yield from reader.triples(scope, partial(with_known, labels_for))

    added = set(triples(origins := opened(request.add), _AddedLabels))
    removed = set(triples(opened(request.remove), partial(_RemovedLabels, diagnostics=diagnostics)))
    reader.warn_of_unread()
    return Change(added, removed - added, {term: node for node, term in nodes.items()}, origins)


def _has_serialized_blank_nodes(scope: Scope) -> bool:
    if not isinstance(scope.input, Serialized):
        return False
    content = scope.input.content
    return "_:" in content if isinstance(content, str) else b"_:" in content


def _serialized_labels(data: BlankNodes, options: ReadOptions) -> dict[str, Term]:
    """Map the blank node labels in the data's pyoxigraph objects to their terms.

    Loading drops the labels, so this reads the objects again.
    """
    known: dict[str, Term] = {}
    for scope in filter(_has_serialized_blank_nodes, data.loaded()):
        assert scope.file
        known = read_file(scope.file, options, Diagnostics(), partial(_labels_of, scope)) | known
    return known


def _labels_of(scope: Scope, parser: FileParser) -> Labels:
    labels = Labels(scope)
    for batch in parser.batches():
        split_quads(batch.quads, labels)
    return labels


def _adopt_reported_labels(graph: Any, nodes: dict["rdflib.BNode", Term]) -> None:
    """Let each blank node of an rdflib graph that is labelled as in a report stand for that node of the data."""
    import rdflib

    for subject, _, value in graph.triples((None, None, None)):
        for node in subject, value:
            if isinstance(node, rdflib.BNode) and _IS_REPORTED(node.n3()):
                nodes.setdefault(node, node.n3())


class _AddedLabels(Labels):
    """Takes a label in the form that reports use for a node of the data, and any other for a new node."""

    def __missing__(self, label: str) -> Term:
        return label if _IS_REPORTED(label) else super().__missing__(label)


class _RemovedLabels(Labels):
    """Takes every label for a node of the data, since a new node cannot be removed."""

    def __init__(self, scope: Scope, diagnostics: Diagnostics) -> None:
        super().__init__(scope)
        self._at, self._diagnostics = Location(scope.file.name) if scope.file else None, diagnostics

    def __missing__(self, label: str) -> Term:
        if not _IS_REPORTED(label):
            message = "a blank node is removed under the label that reports and slices give it, such as _:d1_x"
            self._diagnostics.warn(message, self._at)
        return label
