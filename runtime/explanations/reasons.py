"""Chooses the links that an explanation follows from each atom to the atoms that its value is computed from.

For an atom with a value, they are the reasons that make the shortest explanation. For one in or above a paradox, it is
the link that leads to the cycle that the search blamed, or round it.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from heapq import heappop, heappush
from itertools import count, islice, pairwise
from typing import NamedTuple

from ...compiler.lowering.circuit.gates import Circuit
from ...compiler.rdf.terms import Term, is_blank
from ...compiler.shapes.expressions import All, AtLeast, AtMost, Or, Quantifier
from ...compiler.support.graphs import reachable, shortest_walk
from .model import Model, PartAtom, Truth

# Where every value of a path is a reason, nobody reads more than this many.
MOST_REASONS = 50

# A step through the data outweighs any number of steps through the shapes, and an assumption any chain.
_STEP, _ASSUMPTION = 1 << 16, 1 << 48


class AtomLink(NamedTuple):
    """A link to an atom that another's value is computed from, with the number of negations between the two."""

    atom: PartAtom
    negations: int  # also those inside ALL and MAX


class Reasons(NamedTuple):
    """An atom's value and the links that agree with it. Any `needed` of those are enough to account for it."""

    value: Truth
    links: list[AtomLink]
    needed: int


def inputs(model: Model, atom: PartAtom) -> Iterator[AtomLink]:
    """Yield a link to each atom that this atom's value is computed from."""
    part, node = atom
    if not isinstance(part.expression, Quantifier):
        return (AtomLink((operand, node), negations) for operand, negations in part.operands)
    operand, negations = part.operands[0]
    if isinstance(part.expression, All):  # no value fails
        negations += 2
    elif isinstance(part.expression, AtMost):
        negations += 1
    return (AtomLink((operand, end), negations) for end in model.ends(part, node))


def contribution(model: Model, link: AtomLink) -> Truth:
    """Return the value of the link's atom, with the link's negations applied."""
    (part, node), negations = link
    value = model.values(part)(node)
    return value if value is None else value != negations % 2


def reasons_for(model: Model, atom: PartAtom) -> Reasons:
    """Return those of the atom's inputs that can account for its value, and how many of them it takes."""
    part, node = atom
    value, expression = model.values(part)(node), part.expression
    if not part.operands:
        return Reasons(value, [], 0)
    # `enough` inputs that agree give the atom the `decisive` value. The other value takes all but fewer than that.
    if isinstance(expression, AtLeast):
        decisive, enough = True, expression.count
    elif isinstance(expression, AtMost):
        decisive, enough = False, expression.count + 1
    else:
        decisive, enough = isinstance(expression, Or), 1
    unanimous = value is not None and value != decisive and enough == 1 and isinstance(expression, Quantifier)
    links = list(islice(inputs(model, atom), MOST_REASONS if unanimous else None))
    agreeing = [link for link in links if contribution(model, link) == value]
    if value is None:
        needed = 1
    elif value == decisive:
        needed = enough
    else:
        needed = max(0, len(links) - enough + 1)
    if part.exhaustive and value is False and agreeing:
        agreeing = agreeing[:MOST_REASONS]
        needed = len(agreeing)
    if len(agreeing) < needed:  # every assignment gives the value, but not all for the same reasons
        agreeing += [link for link in links if contribution(model, link) is None and value is not None]
        needed = len(agreeing)
    return Reasons(value, agreeing if needed else [], needed)


class ShortestReasons:
    """Picks the reasons of every atom below the roots, by Knuth's generalization of Dijkstra's algorithm.

    Where nothing is left but cycles, links are assumed: first those that any semantics allows to be circular,
    and last the proofs of true atoms. So a founded proof is shown wherever there is one.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self.chosen: dict[PartAtom, list[AtomLink]] = {}
        self.cost: dict[PartAtom, int] = {}

    def extend(self, roots: Iterable[PartAtom]) -> None:
        """Choose the reasons of these atoms and of all below them, adding to `chosen` and `cost`."""
        fresh: dict[PartAtom, Reasons] = {}
        users: dict[PartAtom, list[tuple[PartAtom, AtomLink]]] = defaultdict(list)
        pending = list(roots)
        while pending:
            atom = pending.pop()
            if atom not in fresh and atom not in self.cost:
                fresh[atom] = reasons_for(self._model, atom)
                for link in fresh[atom].links:
                    users[link.atom].append((atom, link))
                    pending.append(link.atom)
        self._rank(fresh, users)

    def _rank(self, fresh: dict[PartAtom, Reasons], users: dict[PartAtom, list[tuple[PartAtom, AtomLink]]]) -> None:
        """Settle the new atoms, cheapest first. Each takes as many links as it needs, in the order that they settle."""
        taken: dict[PartAtom, dict[AtomLink, None]] = {atom: {} for atom in fresh}
        order = count()
        queue = [(0, next(order), atom) for atom, reasons in fresh.items() if not reasons.needed]
        for atom in users:
            if atom not in fresh:
                heappush(queue, (self.cost[atom], next(order), atom))

        def take(atom: PartAtom, link: AtomLink, cost: int) -> None:
            links, needed = taken[atom], fresh[atom].needed
            if len(links) < needed and link not in links:
                links[link] = None
                if len(links) == needed:
                    step = _STEP if isinstance(atom[0].expression, Quantifier) else 1
                    heappush(queue, (cost + step, next(order), atom))

        def drain() -> None:
            while queue:
                cost, _, atom = heappop(queue)
                self.cost[atom] = cost
                for user, link in users.get(atom, ()):
                    take(user, link, cost)

        drain()
        for rank in range(3):
            # Deepest first, so that atoms above a cycle get their shortest way to it.
            for atom in [atom for atom in reversed(fresh) if atom not in self.cost]:
                reasons = fresh[atom]
                for link in reasons.links:
                    if _assumption_rank(reasons.value, link) == rank:
                        take(atom, link, _ASSUMPTION)
                drain()
        for atom, reasons in fresh.items():
            self.chosen[atom] = [link for link in reasons.links if link in taken[atom]]


def _assumption_rank(value: Truth, link: AtomLink) -> int:
    """Return in which round a link on a cycle may be assumed: 0 for a failure, 1 across a negation, 2 for a proof.

    A link of an undefined atom counts as one across a negation.
    """
    if link.negations or value is None:
        return 1
    return 2 if value else 0


class Paradoxes:
    """Gives each atom on a paradox's cycle, or on the way to one, the single link that an explanation follows."""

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
        self._link_towards_cycles(starts)

    def links(self, atom: PartAtom) -> list[AtomLink]:
        """Return the one link that leads to the paradox or round it, or no link if the atom has none."""
        return [self._next[atom]] if atom in self._next else []

    def _trace(self, cycle: Sequence[PartAtom]) -> None:
        """Find the steps of a cycle that the search blamed, and record their links.

        The search names only shapes, and any one of those that share a gate.
        """
        blamed = set(map(self._gate_at_node, cycle))

        def is_open(atom: PartAtom) -> bool:
            return self._model.values(atom[0])(atom[1]) is None

        def is_blamed(atom: PartAtom) -> bool:
            is_named = atom[0].is_shape and not is_blank(atom[0].owner.name)
            return is_open(atom) and (not is_named or self._gate_at_node(atom) in blamed)

        self._keep_odd_cycle(self._odd_walk(cycle[0], is_blamed) or self._odd_walk(cycle[0], is_open))

    def _odd_walk(self, near: PartAtom, allowed: Callable[[PartAtom], bool]) -> list[tuple[PartAtom, int]]:
        """Find a closed walk with an odd number of negations, from the atom or from one that shares its gate.

        Each atom of the walk comes with the parity of the negations so far. The list is empty if there is no such walk.
        """

        def onward(state: tuple[PartAtom, int]) -> Iterator[tuple[PartAtom, int]]:
            links = self._inputs(state[0])
            return ((atom, (state[1] + negations) % 2) for atom, negations in links if allowed(atom))

        def aliased(atom: PartAtom) -> list[PartAtom]:
            return [
                link.atom for link in self._inputs(atom) if self._gate_at_node(link.atom) == self._gate_at_node(atom)
            ]

        walks = (shortest_walk((start, 0), (start, 1), onward) for start in reachable([near], aliased))
        return next(filter(None, walks), [])

    def _keep_odd_cycle(self, walk: Sequence[tuple[PartAtom, int]]) -> None:
        """Record the links of the walk up to the first atom that it repeats.

        A shortest walk repeats no atom with the same parity, so that atom closes an odd cycle.
        """
        for (atom, parity), (following, reached) in pairwise(walk):
            if atom in self._next:
                return
            self._next[atom] = next(
                link
                for link in self._inputs(atom)
                if link.atom == following and (parity + link.negations) % 2 == reached
            )

    def _link_towards_cycles(self, starts: Iterable[PartAtom]) -> None:
        """Give each atom below the starts that leads to a cycle the first link of its shortest way there."""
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

    def _gate_at_node(self, atom: PartAtom) -> tuple[str, Term]:
        """Return the atom's gate in the circuit, and its node. The search cannot tell apart atoms that share both."""
        part, node = atom
        return self._circuit.outputs[part.head].gate if part.head else "", node
