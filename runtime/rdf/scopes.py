"""Gives each input of a run its own blank nodes, with labels that are the same on every run."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import field
from pathlib import Path
from typing import TYPE_CHECKING

from ...compiler.rdf.terms import Term
from ...compiler.support.records import record
from ..options.reading import STANDARD_INPUT, Input, Text
from .files import open_file, open_text
from .streams import Source

if TYPE_CHECKING:
    import rdflib

# A parser's random labels are longer than this, so they are numbered along with the unwieldy ones.
KEPT_LABEL = "_:[A-Za-z0-9_]{1,20}"
_IS_KEPT = re.compile(KEPT_LABEL).fullmatch


@record
class Scope:
    """One input and its blank nodes: `_:x` becomes `_:d1_x`, and the third that has to be numbered `_:d1n3`."""

    name: str
    input: Input
    source: Source | None  # None for a graph in memory
    nodes: dict["rdflib.BNode", Term] = field(default_factory=dict)  # of a graph in memory

    @property
    def kept_prefix(self) -> str:
        return f"_:{self.name}_"

    @property
    def numbered_prefix(self) -> str:
        return f"_:{self.name}n"


class Labels(dict[str, Term]):
    """Maps the labels of one pass through a file to the scope's. Look them up in the order of the file."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._numbered = 0

    def __missing__(self, label: str) -> Term:
        if _IS_KEPT(label):
            self[label] = self._scope.kept_prefix + label[2:]
        else:
            self._numbered += 1
            self[label] = f"{self._scope.numbered_prefix}{self._numbered}"
        return self[label]


class BlankNodes:
    """One per run. Share it between reading the shapes and reading the data.

    Shapes inputs are `s1`, `s2` and so on. Data inputs are `d1`, `d2`, afresh for each graph that is loaded,
    except that an input already read as shapes keeps its name.
    """

    def __init__(self) -> None:
        self._shapes: dict[object, Scope] = {}
        self._data: list[Scope] = []
        self._standard_input: Source | None = None

    def for_shapes(self, given: Input, source: Source | None = None) -> Scope:
        key = _identity(given)
        if key not in self._shapes:
            self._shapes[key] = Scope(f"s{len(self._shapes) + 1}", given, source or self._open(given))
        return self._shapes[key]

    def for_data(self, inputs: Sequence[Input]) -> list[Scope]:
        """The scopes of one data graph. An input that is listed twice is read once."""
        distinct = {_identity(given): given for given in inputs}
        self._data = [
            self._shapes.get(key) or Scope(f"d{position}", given, self._open(given))
            for position, (key, given) in enumerate(distinct.items(), 1)
        ]
        return self._data

    def loaded(self) -> Sequence[Scope]:
        """The scopes of the data that was loaded last."""
        return self._data

    def originals(self) -> Mapping[Term, "rdflib.BNode"]:
        """The caller's own nodes, for the rdflib graphs among the shapes and the data that was loaded last."""
        return {term: node for scope in (*self._shapes.values(), *self._data) for node, term in scope.nodes.items()}

    def source(self, path: Path) -> Source:
        """Open a file. Standard input is kept, as it can be read only once."""
        if path != STANDARD_INPUT:
            return open_file(path)
        self._standard_input = self._standard_input or open_file(path)
        return self._standard_input

    def _open(self, given: Input) -> Source | None:
        if isinstance(given, Text):
            return open_text(given)
        return self.source(given) if isinstance(given, Path) else None


def _identity(given: Input) -> object:
    if not isinstance(given, Path):
        return id(given)  # its scope holds the graph, so the number is not used again
    try:
        return given if given == STANDARD_INPUT else given.resolve()
    except (OSError, RuntimeError, ValueError):
        return given  # opening it will say what is wrong
