"""The reasons for an atom's value, and the ones among them that make the shortest explanation.

Traces the cycles that the search blamed through the rules and the data, and the ways that lead to them.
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
    """An atom that another's value is computed from."""

    atom: PartAtom
    negations: int  # also those inside ALL and MAX


class Reasons(NamedTuple):
    """Any `needed` of the links account for the value."""

    value: Truth
    links: list[AtomLink]
    needed: int


def inputs(model: Model, atom: PartAtom) -> Iterator[AtomLink]:
    """All that the atom's value is computed from."""
    part, node = atom
    if not isinstance(part.expression, Quantifier):
        return (AtomLink((operand, node), negations) for operand, negations in part.operands)
    operand, negations = part.operands[0]
    negations += 2 if isinstance(part.expression, All) else isinstance(part.expression, AtMost)
    return (AtomLink((operand, end), negations) for end in model.ends(part, node))


def contribution(model: Model, link: AtomLink) -> Truth:
    """The value of the link's atom, with the link's negations applied."""
    (part, node), negations = link
    value = model.values(part)(node)
    return value if value is None else value != negations % 2


def reasons_for(model: Model, atom: PartAtom) -> Reasons:
    """Those of the atom's inputs that account for its value."""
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
    needed = 1 if value is None else enough if value == decisive else max(0, len(links) - enough + 1)
    if part.exhaustive and value is False and agreeing:
        needed = len(agreeing := agreeing[:MOST_REASONS])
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
        """Choose the reasons below these atoms too."""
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
    if link.negations or value is None:
        return 1
    return 2 if value else 0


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
