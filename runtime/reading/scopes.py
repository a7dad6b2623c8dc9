"""Expands the inputs of a run into files, and gives each its own blank nodes, with the same labels on every run."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import field
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from ...compiler.rdf.terms import Term
from ...compiler.support.errors import Diagnostics
from ...compiler.support.records import record
from ..options import STANDARD_INPUT, Input, Text
from .files.members import RDF_SUFFIXES, Members, matching_paths, members_of
from .files.opening import open_text
from .files.streams import InputFile

if TYPE_CHECKING:
    import rdflib

# A parser's random labels are longer than this, so they are numbered, as are long or unusual ones.
KEPT_LABEL = "_:[A-Za-z0-9_]{1,20}"
_LONGEST_KEPT = 22
_IS_KEPT = re.compile(KEPT_LABEL).fullmatch

# One file or graph, which is told from others by the first part. The second is None for a graph in memory.
Opened: TypeAlias = "tuple[Input | InputFile, InputFile | None]"


@record
class Scope:
    """Holds one input, and the name that keeps its blank nodes apart from those of other inputs.

    In the scope `d1`, `_:x` becomes `_:d1_x`, and the third node whose label cannot be kept becomes `_:d1n3`.
    """

    name: str
    input: "Input | InputFile"  # an InputFile if it has no path, as a member of an archive
    file: InputFile | None  # None for a graph in memory
    nodes: dict["rdflib.BNode", Term] = field(default_factory=dict)  # of a graph in memory

    @property
    def kept_prefix(self) -> str:
        return f"_:{self.name}_"

    @property
    def numbered_prefix(self) -> str:
        return f"_:{self.name}n"


class Labels(dict[str, Term]):
    """Maps the blank node labels of one pass through a file to terms of its scope.

    Look them up in the order of the file, since that decides their numbers.
    """

    def __init__(self, scope: Scope) -> None:
        self._kept_prefix, self._numbered_prefix = scope.kept_prefix, scope.numbered_prefix
        self._numbered = 0

    def __missing__(self, label: str) -> Term:
        if len(label) <= _LONGEST_KEPT and _IS_KEPT(label):
            term = self[label] = self._kept_prefix + label[2:]
        else:
            self._numbered += 1
            term = self[label] = f"{self._numbered_prefix}{self._numbered}"
        return term


class BlankNodes:
    """Opens the inputs of one run, and gives each a `Scope` for its blank nodes.

    Share it between reading the shapes and reading the data; a shallow copy serves another run. Shapes inputs are `s1`,
    `s2` and so on. Data inputs are `d1`, `d2`, afresh for each graph that is loaded, except that an input already read
    as shapes keeps its name. Each file of a folder or an archive is one input.
    """

    def __init__(self) -> None:
        self._shapes: list[Scope] = []
        self._data: list[Scope] = []
        self._kept: Mapping[Path, Members] = {}  # pipes and archives

    def open(self, inputs: Sequence[Input], suffixes: frozenset[str], diagnostics: Diagnostics) -> list[Opened]:
        """Return each file or graph that the inputs stand for, once.

        Of a folder or an archive, only the files with one of the suffixes are taken.
        """
        opened: list[Opened] = []
        for given in inputs:
            if not isinstance(given, Path):
                opened.append((given, open_text(given) if isinstance(given, Text) else None))
                continue
            for path in matching_paths(given):
                members = self._members(path).with_suffixes(suffixes, diagnostics)
                opened += [(own_path or file, file) for file, own_path in members]
        return list({_identity(given): (given, file) for given, file in opened}.values())

    def for_shapes(self, opened: Sequence[Opened]) -> list[Scope]:
        """Give a scope to each input that is not among the shapes yet, and return the new scopes."""
        known, new = self._shapes_by_identity(), list[Scope]()
        for given, file in opened:
            if (key := _identity(given)) not in known:
                new.append(Scope(f"s{len(known) + 1}", key if isinstance(key, Path) else given, file))
                known[key] = new[-1]
        self._shapes = [*self._shapes, *new]
        return new

    def for_data(self, inputs: Sequence[Input], diagnostics: Diagnostics | None = None) -> list[Scope]:
        """Open the inputs of one data graph, and return a scope for each file or graph."""
        shapes, scopes = self._shapes_by_identity(), []
        for number, (given, file) in enumerate(self.open(inputs, RDF_SUFFIXES, diagnostics or Diagnostics()), 1):
            same = shapes.get(_identity(given))
            scopes.append(Scope(same.name, given, file, same.nodes) if same else Scope(f"d{number}", given, file))
        self._data = scopes
        return scopes

    def of_shapes(self) -> Sequence[Scope]:
        """Return the scopes of the shapes, in the order that they were given out."""
        return self._shapes

    def loaded(self) -> Sequence[Scope]:
        """Return the scopes of the data that was loaded last."""
        return self._data

    def originals(self) -> Mapping[Term, "rdflib.BNode"]:
        """Map our blank nodes to the caller's, for the rdflib graphs among the shapes and the data loaded last."""
        return {term: node for scope in (*self._shapes, *self._data) for node, term in scope.nodes.items()}

    def _shapes_by_identity(self) -> dict[Path | int, Scope]:
        """Index the shapes' scopes by path or object id. This is not stored, as an id does not survive pickling."""
        return {scope.input if isinstance(scope.input, Path) else id(scope.input): scope for scope in self._shapes}

    def _members(self, path: Path) -> Members:
        """List the files that a path stands for.

        The list is kept for a pipe, which can be read only once, and for an archive, whose members are told apart by
        their ids.
        """
        key = _resolved(path)
        members = self._kept.get(key) or members_of(path)
        if any(own is None or own == STANDARD_INPUT or not own.is_file() for _, own in members.files):
            self._kept = {**self._kept, key: members}
        return members


def _identity(given: "Input | InputFile") -> Path | int:
    return _resolved(given) if isinstance(given, Path) else id(given)


def _resolved(path: Path) -> Path:
    try:
        return path if path == STANDARD_INPUT else path.resolve()
    except (OSError, RuntimeError, ValueError):
        return path  # opening it will say what is wrong
