"""Writes the rules for the partial model: what is true and what is false in every assignment.

Each side of a gate is one relation, which lists either its nodes or the rest of the guard. Outside cycles the
choice is free, and we list what is likely to be short: the failures, except among many alternatives.

>>> plan = plan_of("A :- CLASS person AND MAX 1 spouse ADom; A(ann)?")
>>> holds = plan.model.known(plan.circuit.outputs[ex("A")], True).test
>>> holds.relation, holds.negated
('fails_A', True)
>>> print_rules(plan.definitions, "fails_A", "fails_A_max")
fails_A(X) :- target_A(X), not instance(X, "<person>").
fails_A(X) :- fails_A_max(X).
fails_A_max(X) :- target_A(X), #count { Y : edge_spouse(X, Y) } >= 2.
"""

from __future__ import annotations

import textwrap
from collections.abc import Container, Iterable, Iterator
from functools import cache, cached_property, partial

from ...rdf.terms import local_name
from ...rules.inputs import Feedback
from ...rules.ir import ANY, Atom, Clause, Count, X, Y, atom
from ...shapes.expressions import All, AtMost
from ...shapes.leaves import OneOf
from ...shapes.printer import show
from ...shapes.schema import Schema
from ...support.graphs import reachable
from ...support.records import record
from ..data import Data
from ..definitions import ALWAYS, NODE, PAIR, Condition, Definitions, clause, member_of
from ..walks import Summaries
from .gates import TRUE, Gate, Junction, Threshold, Wire
from .leaf_rules import Leaves
from .sides import Fixpoint, Loop, Sides

# By the value of the side and whether the relation lists the rest.
_DETERMINED_WORDS = {(True, False): "holds", (True, True): "fails", (False, False): "fails", (False, True): "holds"}
_UNDETERMINED_WORDS = {
    (True, False): "proved",
    (True, True): "unproved",
    (False, False): "refuted",
    (False, True): "unrefuted",
}
WIDE = 8  # operands of a junction
_LONGEST_COMMENT = 100
_INLINING_DEPTH = 2  # from a node shape, through a property shape, to a constraint


@record
class Context:
    """The parts of a plan that its partial models share."""

    schema: Schema
    leaves: Leaves
    summaries: Summaries
    definitions: Definitions
    data: Data
    standalone: bool  # whether the rules must keep their plain form, on which the facts of emitted programs depend


class PartialModel:
    """Names the relation for a side of a gate, and writes its rules on demand."""

    def __init__(self, context: Context, sides: Sides) -> None:
        self.sides = sides
        self._gates = sides.circuit.gates
        self._schema, self._leaves, self._summaries = context.schema, context.leaves, context.summaries
        self._define = context.definitions
        self._data, self._standalone = context.data, context.standalone

    def known(self, wire: Wire, value: bool) -> Condition:
        """Return the condition under which the wire has the value in every assignment."""
        name, side = self.sides.side(wire, value)
        condition = self._side(self._gates[name], side)
        return condition if side == (value != (wire.negations == 1)) else ~condition

    def _side(self, gate: Gate, value: bool) -> Condition:
        form = gate.form
        if not isinstance(form, Junction | Threshold):
            return self._leaves.holds(gate, form)
        if isinstance(form, Junction) and not form.wires:
            return ALWAYS if form.every else ~ALWAYS
        if isinstance(form, Threshold) and form.count == 1 and self._is_true(form.wire):
            return Condition(form.step.between(X, ANY))
        loop = self.sides.loops.get((gate.name, value))
        lists_false = isinstance(form, Junction) and gate.name not in self._seldom_true
        rest = loop.fixpoint is Fixpoint.GREATEST if loop else value == lists_false
        words = _UNDETERMINED_WORDS if gate.name in self.sides.undetermined else _DETERMINED_WORDS
        # The gate of ALL or MAX is true where the user's constraint is false.
        word = words[value != isinstance(gate.rule.body, (All, AtMost)), rest]

        def clauses() -> Iterator[Clause]:
            yield from self._clauses(gate, value, rest, gate.guard, loop, _INLINING_DEPTH)
            if self.sides.may_be_unfounded((gate.name, value)):
                yield from clause((X,), atom(self.unfounded(), gate.name, X))

        hint = f"{word}_{local_name(gate.name)}"
        relation = self._define.derive(
            (self, gate.name, value), hint, NODE, lambda: self._about(gate, word), clauses, guard=gate.guard
        )
        return ~member_of(relation, gate.guard) if rest else member_of(relation, gate.guard)

    @cached_property
    def _seldom_true(self) -> Container[str]:
        """The gates that are likely to be false at most nodes: the operands of a wide OR, and what needs one of them.

        Listing the failures of each would take time in the number of nodes times the number of operands.
        """
        gates, users = self._gates, self.sides.users
        missing: dict[str, int] = {}  # how many more of a junction's inputs must be found to be seldom true

        def above(name: str) -> Iterator[str]:
            for user in users.get(name, ()):
                form = gates[user].form
                if isinstance(form, Junction) and name in positive(user):
                    missing[user] = missing.get(user, 1 if form.every else len(form.wires)) - 1
                    if not missing[user]:
                        yield user

        @cache
        def positive(name: str) -> dict[str, None]:
            return dict.fromkeys(wire.gate for wire in gates[name].wires if wire.negations != 1)

        junctions = ((name, gate.form) for name, gate in gates.items() if isinstance(gate.form, Junction))
        wide = (name for name, form in junctions if not form.every and len(form.wires) >= WIDE)
        found = reachable((operand for name in wide for operand in positive(name)), above)
        return () if self._standalone else found.keys() - self.sides.undetermined.keys()

    def _is_true(self, wire: Wire) -> bool:
        return wire.negations != 1 and self._gates[wire.gate].form == TRUE

    def _about(self, gate: Gate, word: str) -> str:
        whole = self.sides.circuit.outputs[gate.rule.head].gate == gate.name
        body = textwrap.shorten(show(gate.rule.body, self._schema.prefixes), _LONGEST_COMMENT, placeholder=" ...")
        return f"{self._schema.shapes[gate.owner].label}, {word}: {'' if whole else 'a step of '}{body}"

    def _clauses(
        self, gate: Gate, value: bool, rest: bool, guard: str, loop: Loop | None, depth: int
    ) -> Iterator[Clause]:
        """Yield rules for the guard's nodes where the gate is known to have the value, or for the `rest` of them."""

        def operand(wire: Wire) -> Condition:
            return ~self.known(wire, value) if rest else self.known(wire, value)

        def inlined(wire: Wire) -> Iterator[Clause] | None:
            inner, inner_value = self._gates[wire.gate], value != (wire.negations == 1)
            if depth and self._inlines(inner, inner_value, inner_value != rest, loop):
                return self._clauses(inner, inner_value, rest, guard, loop, depth - 1)
            return None

        form, lists_true = gate.form, value != rest
        if _is_union(gate, lists_true):
            rules = (rule for wire in gate.wires for rule in inlined(wire) or clause((X,), *operand(wire).on(guard)))
            yield from rules if self._standalone or len(gate.wires) < WIDE else self._with_classes_joined(rules, guard)
        elif (step := self._only_step(gate, value, loop)) and (stepping := inlined(step)):
            tests = [operand(wire).test for wire in gate.wires if wire != step]
            yield from (each for rule in stepping for each in clause(rule.head, *rule.body, *tests))
        elif isinstance(form, Threshold) and form.path and self._summaries.applies_to(form.path) and not loop:
            enough = self._summaries.pairs(form.path, guard, form.count, wanted=operand(form.wire))
            yield from clause((X,), atom(guard, X), Count(Y, enough.between(X, Y), None, form.count))
        elif isinstance(form, Threshold) and not loop and self._has_few_members(gate, form):
            members = self._members(gate, form.step.between(X, Y), operand(form.wire))
            yield from clause((X,), atom(guard, X), Count(Y, members, None, form.count))
        else:
            yield from _gate_clauses(gate, guard, lists_true, [operand(wire) for wire in gate.wires])

    def _has_few_members(self, gate: Gate, threshold: Threshold) -> bool:
        """Return true if the threshold counts values that are seldom there, and that a relation of their own lists."""
        wire = threshold.wire
        is_listed = isinstance(self._gates[wire.gate].form, Junction) and gate.name not in self.sides.undetermined
        return is_listed and wire.negations != 1 and wire.gate in self._seldom_true

    def _members(self, gate: Gate, step: Atom, member: Condition) -> Atom:
        """Return an atom for the steps that lead to a member. Without a guard, the join starts from the few members."""
        rules = tuple(clause((X, Y), step, member.at(Y)))
        about = partial(self._about, gate, "the values that count")
        return atom(self._define.derive(rules, f"counted_{local_name(gate.name)}", PAIR, about, lambda: rules), X, Y)

    def _with_classes_joined(self, rules: Iterable[Clause], guard: str) -> Iterator[Clause]:
        """Yield the rules, but for those that only test a class, one that joins with a table of their classes."""
        classes, instances = [], self._define.name_of("instances")
        for rule in rules:
            match rule.body:
                case Atom(first), Atom(second, (_, str(cls)), False) if (first, second) == (guard, instances):
                    classes.append(cls)
                case _:
                    yield rule
        if classes:
            listed = self._data.union([OneOf(tuple(classes))], "classes", lambda: "the classes of which any will do")
            yield Clause((X,), (atom(guard, X), atom(self._data.instances(), X, Y), atom(listed, Y)))

    def _only_step(self, gate: Gate, value: bool, loop: Loop | None) -> Wire | None:
        """Return the wire by which a junction is on the loop, if there is just one and it leads to a threshold.

        The junction then takes in that step, which saves a relation each round.
        """
        if self._standalone or not (loop and isinstance(gate.form, Junction)):
            return None
        wires = [wire for wire in gate.wires if self.sides.loops.get(self.sides.side(wire, value)) is loop]
        return wires[0] if len(wires) == 1 and isinstance(self._gates[wires[0].gate].form, Threshold) else None

    def _inlines(self, gate: Gate, value: bool, lists_true: bool, loop: Loop | None) -> bool:
        """Return true if a junction's input is better written out in its rules, to save a relation or a step."""
        side = self.sides.side(Wire(gate.name), value)
        if not gate.wires or len(self.sides.users[gate.name]) > 1 or self.sides.may_be_unfounded(side):
            return False
        if side in self.sides.loops:
            return self.sides.loops[side] is loop
        return _is_union(gate, lists_true)

    def unfounded(self) -> str:
        """Name the input of the atoms that the runtime has found to have circular support only."""
        return self._define.supply(
            Feedback("unfounded" if self.sides.founded else "unfounded along paths"),
            "unfounded",
            ("gate", "node"),
            lambda: "atoms found to have circular support only",
        )

    def newly_unfounded(self) -> str:
        """Name the relation of the atoms to add to `unfounded`: not yet refuted, but no longer provable."""

        def clauses() -> Iterator[Clause]:
            for name, value in self.sides.loops:
                if self.sides.may_be_unfounded((name, value)):
                    gate = self._gates[name]
                    unrefuted = ~self.known(Wire(name), False)
                    yield from clause((name, X), *unrefuted.on(gate.guard), ~atom(self._provable(gate), X))

        about = "further atoms with circular support only"
        return self._define.derive((self, "new"), "newly_unfounded", ("gate", "node"), lambda: about, clauses)

    def _provable(self, gate: Gate) -> str:
        def operand(wire: Wire) -> Condition:
            if self.sides.is_founded(wire) and wire.gate in self.sides.founded_cycles[gate.name]:
                return member_of(self._provable(self._gates[wire.gate]))
            return ~self.known(wire, False)

        return self._define.derive(
            (self, "provable", gate.name),
            f"provable_{gate.name}",
            NODE,
            lambda: self._about(gate, "provable from what is not refuted"),
            lambda: _gate_clauses(gate, gate.guard, True, [operand(wire) for wire in gate.wires]),
        )


class KleeneModel(PartialModel):
    """The partial model if circular proofs were allowed. It reuses the founded one wherever the two must agree."""

    def __init__(self, context: Context, founded: PartialModel, differing: Container[str]) -> None:
        super().__init__(context, Sides(founded.sides.circuit, founded=False))
        self._founded = founded
        self._differing = differing

    def known(self, wire: Wire, value: bool) -> Condition:
        return super().known(wire, value) if wire.gate in self._differing else self._founded.known(wire, value)


def _is_union(gate: Gate, lists_true: bool) -> bool:
    """Return true if one input is enough to list a node: where an OR is true, or an AND is false."""
    return isinstance(gate.form, Junction) and gate.form.every != lists_true


def _gate_clauses(gate: Gate, guard: str, lists_true: bool, operands: list[Condition]) -> Iterator[Clause]:
    """Yield rules for where the gate is true, given its operands; or, unless `lists_true`, for where it is false."""
    guarded = atom(guard, X)
    if _is_union(gate, lists_true):
        yield from (rule for operand in operands for rule in clause((X,), *operand.on(guard)))
        return
    if isinstance(gate.form, Junction):
        yield from clause((X,), guarded, *(operand.test for operand in operands))
        return
    assert isinstance(gate.form, Threshold)
    count, edge, member = gate.form.count, gate.form.step.between(X, Y), operands[0].at(Y)
    if not lists_true:
        # Only a cycle asks for this form, and there the member is a relation.
        assert isinstance(member, Atom)
        yield from clause((X,), guarded, Count(Y, edge, member, count - 1, all_but=True))
    elif count == 1:
        yield from clause((X,), guarded, edge, member)
    elif member is not False:
        yield from clause((X,), guarded, Count(Y, edge, member if isinstance(member, Atom) else None, count))
