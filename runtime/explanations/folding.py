"""Unfolds causes into a tree of bounded size, at a cost that does not grow with the length of a chain.

The main chain of an atom follows its deepest cause at each step. A long one is shown as its first links, a line such as
`... 95 more links ...`, and its last link.
"""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from functools import cache
from typing import NamedTuple, TypeAlias

from .causes import Cause
from .model import PartAtom
from .reasons import MOST_REASONS
from .tree import Tree

_LONGEST_CHAIN, _SHOWN_BEFORE_FOLD = 10, 4
_WIDEST = 12


class Repetition(Enum):
    """Whether a cause has been stated before."""

    NONE = auto()
    SHOWN = auto()  # in another branch
    CYCLE = auto()  # on the way here


# Puts a cause into words, given its parent.
Statement: TypeAlias = Callable[[PartAtom, Cause, Repetition], Tree]


class Ending(NamedTuple):
    """Where a main chain stops: at a root cause, or where it first meets itself."""

    links: int  # the length of the chain
    parent: PartAtom
    last: Cause
    repetition: Repetition


class Chains:
    """Finds the main chain below each atom, and remembers where it ends. All trees of a report share one."""

    def __init__(
        self, below: Callable[[PartAtom], Sequence[Cause]], cost: Callable[[PartAtom], int], state: Statement
    ) -> None:
        self.state = cache(state)
        self.main = cache(self._main_cause)
        self.below = below
        self._cost = cost
        self._endings: dict[PartAtom, Ending | None] = {}

    def _main_cause(self, atom: PartAtom) -> Cause | None:
        """Return the cause that continues the atom's main chain: the deepest, and of several such the last."""
        return max(reversed(self.below(atom)), key=lambda cause: self._cost(cause.atom), default=None)

    def ending(self, start: PartAtom) -> Ending | None:
        """Return where the atom's main chain stops, or None if the atom has no cause."""
        endings, atom = self._endings, start
        walk: dict[PartAtom, Cause] = {}
        while atom not in endings and atom not in walk:
            if cause := self.main(atom):
                walk[atom], atom = cause, cause.atom
            else:
                endings[atom] = None
        steps = list(walk.items())
        if atom in walk:
            entry = list(walk).index(atom)
            steps, cycle = steps[:entry], steps[entry:]
            endings.update((cause.atom, Ending(len(cycle), parent, cause, Repetition.CYCLE)) for parent, cause in cycle)
        for parent, cause in reversed(steps):
            rest = endings[cause.atom]
            endings[parent] = Ending(rest.links + 1, *rest[1:]) if rest else Ending(1, parent, cause, Repetition.NONE)
        return endings[start]


class Outline:
    """Builds one tree. Main chains are shown to their end, and other branches until `budget` statements are made."""

    def __init__(self, chains: Chains, budget: int) -> None:
        self._chains = chains
        self._budget = budget
        self._above: set[PartAtom] = set()
        self._shown: set[PartAtom] = set()

    def below(self, atom: PartAtom, ending: Ending | None = None, depth: int = 0) -> tuple[Tree, ...]:
        """Return the trees for the causes of an atom that is `depth` links down a main chain with this ending."""
        ending = ending or self._chains.ending(atom)
        if ending is None:
            return ()
        if ending.links > _LONGEST_CHAIN and depth == _SHOWN_BEFORE_FOLD:
            last = self._chains.state(ending.parent, ending.last, ending.repetition)
            return (Tree(f"... {ending.links - depth - 1:,} more links ...", causes=(last,)),)
        causes, main = self._chains.below(atom), self._chains.main(atom)
        self._above.add(atom)
        self._shown.add(atom)
        trees = []
        # A main chain that goes on comes last, so that the short statements stay near the one that they support.
        for cause in sorted(causes, key=lambda cause: bool(self._chains.below(cause.atom)) and cause is main):
            if cause is main:
                trees.append(self._tree(atom, cause, ending, depth + 1))
            elif self._budget > 0 and len(trees) < _WIDEST:
                trees.append(self._tree(atom, cause, None, 0))
        self._above.remove(atom)
        if hidden := len(causes) - len(trees):
            trees.append(Tree("... and more" if len(causes) >= MOST_REASONS else f"... and {hidden} more"))
        return tuple(trees)

    def _tree(self, parent: PartAtom, cause: Cause, ending: Ending | None, depth: int) -> Tree:
        self._budget -= 1
        if cause.atom in self._shown:
            return self._chains.state(
                parent, cause, Repetition.CYCLE if cause.atom in self._above else Repetition.SHOWN
            )
        statement = self._chains.state(parent, cause, Repetition.NONE)
        return Tree(statement.text, statement.subject, self.below(cause.atom, ending, depth), statement.rests_on)
