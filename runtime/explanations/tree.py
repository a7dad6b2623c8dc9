"""The tree of statements that an explanation is shown as. It is small: long chains are folded and wide ones cut."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ...compiler.rdf.terms import Term
from ...compiler.shapes.paths import SELF, Path
from ...compiler.shapes.schema import Shape
from ...compiler.support.records import record


@record
class Subject:
    """What a statement is about, as a W3C result would put it."""

    focus: Term
    shape: Shape
    component: Term | None  # set where a constraint or a shape fails
    path: Path = SELF
    value: Term | None = None


class Walked(NamedTuple):
    """Stands for the triples along a path from a node, which a statement rests on."""

    start: Term
    path: Path | None  # None for one step along any predicate
    end: Term | None = None  # None for all ends


@record
class Tree:
    """A statement, and those that account for it."""

    text: str
    subject: Subject | None = None  # none for a remark, such as `... and 3 more`
    causes: tuple["Tree", ...] = ()
    rests_on: tuple[Walked, ...] = ()  # some of those triples may be inferred


def drawn(trees: tuple[Tree, ...], indent: str = "") -> Iterator[tuple[str, str, Tree]]:
    """Yield each statement, top down, with the tree-drawing prefixes for its first line and its further lines."""
    for place, tree in enumerate(trees, 1):
        branch, trunk = ("└ ", "  ") if place == len(trees) else ("├ ", "│ ")
        yield indent + branch, indent + trunk + "  ", tree
        yield from drawn(tree.causes, indent + trunk)


def drawn_lines(trees: tuple[Tree, ...]) -> list[str]:
    """Draw the trees as text, with one line for each statement."""
    return [branches + tree.text for branches, _, tree in drawn(trees)]


def nested_texts(trees: tuple[Tree, ...]) -> list[Any]:
    """Convert each tree to a list of its text and the lists of its causes."""
    return [[tree.text, *nested_texts(tree.causes)] for tree in trees]
