"""Traces the cycles that the search blamed through the rules and the data, and the ways that lead to them."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import pairwise

from ...compiler.lowering.circuit.gates import Circuit
from ...compiler.rdf.terms import Term, is_blank
from ...compiler.support.graphs import reachable, shortest_walk
from .model import Model, PartAtom
from .reasons import AtomLink, inputs


class Paradoxes:
    """Gives each atom on the way to a paradox, or on it, the one link that leads on."""

    def __init__(
        self, model: Model, circuit: Circuit, cycles: Iterable[Sequence[PartAtom]], starts: Iterable[PartAtom]
    ) -> None:
        self._model = model
        self._circuit = circuit
        self._inputs = cache(lambda atom: list(inputs(model, atom)))
        self._next: dict[PartAtom, AtomLink] = {}
        starts = list(starts)
        for cycle in cycles:
            self._trace(cycle)
            starts += cycle
        self._lead_in(starts)

    def links(self, atom: PartAtom) -> list[AtomLink]:
        """The one link that leads to the paradox or round it, if the atom has one."""
        return [self._next[atom]] if atom in self._next else []

    def _trace(self, cycle: Sequence[PartAtom]) -> None:
        """The search names only shapes, and any one of those that share a gate. This finds the steps between."""
        blamed = set(map(self._place, cycle))

        def is_open(atom: PartAtom) -> bool:
            return self._model.values(atom[0])(atom[1]) is None

        def is_blamed(atom: PartAtom) -> bool:
            is_named = atom[0].is_shape and not is_blank(atom[0].owner.name)
            return is_open(atom) and (not is_named or self._place(atom) in blamed)

        self._keep_odd_cycle(self._odd_walk(cycle[0], is_blamed) or self._odd_walk(cycle[0], is_open))

    def _odd_walk(self, near: PartAtom, allowed: Callable[[PartAtom], bool]) -> list[tuple[PartAtom, int]]:
        """A closed walk from the atom, or from one that shares its gate, with the parity of the negations so far."""

        def onward(state: tuple[PartAtom, int]) -> Iterator[tuple[PartAtom, int]]:
            links = self._inputs(state[0])
            return ((atom, (state[1] + negations) % 2) for atom, negations in links if allowed(atom))

        def aliased(atom: PartAtom) -> list[PartAtom]:
            return [link.atom for link in self._inputs(atom) if self._place(link.atom) == self._place(atom)]

        walks = (shortest_walk((start, 0), (start, 1), onward) for start in reachable([near], aliased))
        return next(filter(None, walks), [])

    def _keep_odd_cycle(self, walk: Sequence[tuple[PartAtom, int]]) -> None:
        """A shortest walk repeats no state, so the first atom that it repeats closes an odd cycle."""
        for (atom, parity), (following, reached) in pairwise(walk):
            if atom in self._next:
                return
            self._next[atom] = next(
                link
                for link in self._inputs(atom)
                if link.atom == following and (parity + link.negations) % 2 == reached
            )

    def _lead_in(self, starts: Iterable[PartAtom]) -> None:
        users: dict[PartAtom, list[tuple[PartAtom, AtomLink]]] = defaultdict(list)

        def onward(atom: PartAtom) -> Iterator[PartAtom]:
            for link in () if atom in self._next else self._inputs(atom):
                users[link.atom].append((atom, link))
                yield link.atom

        reachable(starts, onward)
        queue = deque(self._next)
        while queue:
            for user, link in users[queue.popleft()]:
                if user not in self._next:
                    self._next[user] = link
                    queue.append(user)

    def _place(self, atom: PartAtom) -> tuple[str, Term]:
        part, node = atom
        return self._circuit.outputs[part.head].gate if part.head else "", node
