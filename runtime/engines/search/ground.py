"""Numbers the open atoms and the wires between them for the solver, and splits them into independent parts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from ....compiler.lowering.circuit.gates import Gate
from ....compiler.lowering.circuit.open_atoms import EVERY, need
from ....compiler.rdf.terms import Term
from ....compiler.support.graphs import reachable
from ....compiler.support.records import record
from ..protocol import Row

GateAtom: TypeAlias = tuple[str, Term]  # a gate at a node


class Problem(NamedTuple):
    """One independent part, numbered from zero. Parts of the same form are equal, so one solution serves them all."""

    needs: tuple[str, ...]
    wires: tuple[tuple[tuple[int, str], ...], ...]


@record
class Ground:
    """The ground circuit of the open atoms. An atom is known by its place in `atoms`, which indexes the other lists."""

    atoms: Sequence[GateAtom]
    number: Mapping[GateAtom, int]
    needs: Sequence[str]
    wires: Sequence[Sequence[tuple[int, str]]]  # each atom's inputs, and how it reads them
    users: Sequence[Sequence[int]]
    dangerous: Sequence[bool]

    @staticmethod
    def of(
        gates: Mapping[str, Gate],
        atoms: Sequence[GateAtom],
        wire_rows: Iterable[Row],
        given_rows: Iterable[Row],
    ) -> Ground:
        """Build the circuit from the rows of the relations in `lowering/circuit/open_atoms.py`."""
        number = {atom: place for place, atom in enumerate(atoms)}
        needs = [need(gates[gate]) for gate, _ in atoms]
        for atom, given in Counter((gate, node) for gate, node, _ in given_rows).items():
            assert needs[number[atom]] != EVERY
            needs[number[atom]] = str(int(needs[number[atom]]) - given)
        wires: list[list[tuple[int, str]]] = [[] for _ in atoms]
        users: list[list[int]] = [[] for _ in atoms]
        for gate, node, source, value, reading in wire_rows:
            user, used = number[gate, node], number[source, value]
            wires[user].append((used, reading))
            users[used].append(user)
        return Ground(atoms, number, needs, wires, users, [gates[gate].dangerous for gate, _ in atoms])

    def inputs_of(self, atom: int) -> list[int]:
        return [used for used, _ in self.wires[atom]]

    def parts(self, atoms: Collection[int]) -> Iterator[list[int]]:
        """Yield the atoms in groups with no wire between them. Their inputs must be among them."""
        left = set(atoms)

        def neighbours(atom: int) -> list[int]:
            return [other for other in (*self.inputs_of(atom), *self.users[atom]) if other in left]

        for atom in atoms:
            if atom in left:
                part = sorted(reachable([atom], neighbours))
                left.difference_update(part)
                yield part

    def problem(self, part: Sequence[int]) -> Problem:
        local = {atom: place for place, atom in enumerate(part)}
        wires = tuple(tuple((local[used], reading) for used, reading in self.wires[atom]) for atom in part)
        return Problem(tuple(self.needs[atom] for atom in part), wires)
