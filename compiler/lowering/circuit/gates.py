"""Turns a normalized schema into a circuit. Each gate has a value at every node of its guard.

A gate is a junction, a threshold or a leaf, and negations are on the wires between gates. `SOME` over a compound path
becomes gates of one step each, so it is evaluated on sets of nodes. Only a count above one needs each node paired with
the ends of the path. Here `ALL` becomes "no step along `p` and then `q` leads to a node that fails":

>>> circuit = plan_of("A :- ALL p/q A; A(ann)?").circuit
>>> for gate in circuit.gates.values():
...     print(gate.name, "needs", gate.form.count, "along", gate.form.step.relation, "of", gate.form.wire)
A needs 1 along edge_q of Wire(gate='A_2', negations=2, inductive=False)
A_2 needs 1 along edge_p of Wire(gate='A', negations=0, inductive=True)
>>> circuit.outputs[ex("A")]
Wire(gate='A_2', negations=1, inductive=False)
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, assert_never

from ...passes.modify import unguarded
from ...rdf.terms import Term, local_name
from ...shapes import paths
from ...shapes.expressions import All, And, AtLeast, AtMost, Expression, Not, Or, Quantifier, Ref, Top
from ...shapes.leaves import Leaf
from ...shapes.paths import SELF, Alternative, OneOrMore, Path, ZeroOrMore, ZeroOrOne, push_inverses
from ...shapes.schema import Rule, Schema
from ...support.names import Names
from ...support.records import record
from ..walks import Step, Walks


class Wire(NamedTuple):
    """One input of a gate."""

    gate: str
    negations: int = 0  # at most two
    inductive: bool = False  # part of a path, so a cycle of such wires proves nothing under any semantics

    def through(self, alias: Wire) -> Wire:
        """Return the wire that results when this one is led on through a gate whose only input is `alias`."""
        if not self.negations and (self.inductive or not alias.inductive):
            return alias
        negations = self.negations + alias.negations
        return Wire(alias.gate, negations - 2 if negations > 2 else negations, self.inductive and alias.inductive)

    def __invert__(self) -> Wire:
        return Wire(self.gate, 1 if self.negations == 2 else self.negations + 1)


@record
class Junction:
    """A gate that is true where all of its wires are, if `every`, and otherwise where any is."""

    every: bool
    wires: tuple[Wire, ...]


@record
class Threshold:
    """A gate that is true where its wire is true at `count` or more of the node's neighbours."""

    count: int
    step: Step
    wire: Wire
    path: Path | None = None  # to the neighbours, where the count is above one


@record
class Gate:
    """One operator of a rule, which has a value at each node of the relation `guard`."""

    name: str
    guard: str
    form: Junction | Threshold | Leaf
    rule: Rule  # the one that it is part of
    dangerous: bool = False

    @property
    def owner(self) -> Term:
        return self.rule.owner

    @property
    def wires(self) -> tuple[Wire, ...]:
        if isinstance(self.form, Junction):
            return self.form.wires
        return (self.form.wire,) if isinstance(self.form, Threshold) else ()


TRUE = Junction(every=True, wires=())


@record
class Circuit:
    """The gates of a schema, and the wires that give the values of its shapes."""

    gates: Mapping[str, Gate]
    outputs: Mapping[Term, Wire]  # the value of each shape and helper
    operands: Mapping[Term, Wire]  # for those that are quantifiers, the value of the body

    def inputs_of(self, gate: str) -> list[str]:
        return [wire.gate for wire in self.gates[gate].wires]


def build_circuit(schema: Schema, guards: Mapping[Term, str], walks: Walks) -> Circuit:
    """Return the circuit of a normalized schema, given the guard of each shape."""
    builder = _Builder(schema, guards, walks)
    for rule in unguarded(schema):
        builder.add(rule)
    return builder.finish()


class _Builder:
    def __init__(self, schema: Schema, guards: Mapping[Term, str], walks: Walks) -> None:
        # Each gate's guard, form and rule. Most only hand one input on, and so never become a `Gate`.
        self._drafts: dict[str, tuple[str, Junction | Threshold | Leaf | Wire, Rule]] = {}
        self._operands: dict[Term, Wire] = {}
        self._heads: list[Term] = []
        self._schema = schema
        self._guards = guards
        self._walks = walks
        self._names = Names()

    def add(self, rule: Rule) -> None:
        """Add the rule's gates, and one that goes by its head, so that wires can lead there before it exists."""
        self._rule = rule
        guard = self._guards[rule.head]
        body = rule.body
        if isinstance(body, (And, Or)):
            wire = self._junction(guard, isinstance(body, And), [self._operand(part, guard) for part in body.parts])
        elif isinstance(body, (AtLeast, AtMost, All)):
            wire = self._quantifier(body, guard)
        else:
            wire = self._operand(body, guard)
        self._drafts[rule.head] = guard, wire, rule
        self._heads.append(rule.head)

    def finish(self) -> Circuit:
        """Return the circuit, with its wires led past the gates that only pass one input on."""
        shortcuts = _shortcuts({name: form for name, (_, form, _) in self._drafts.items() if isinstance(form, Wire)})

        def resolve(wire: Wire) -> Wire:
            return wire.through(shortcuts[wire.gate]) if wire.gate in shortcuts else wire

        gates, dangerous = {}, self._schema.dangerous
        for name, (guard, form, rule) in self._drafts.items():
            if name in shortcuts:
                continue
            if isinstance(form, Wire):
                form = Junction(True, (resolve(form),))
            elif isinstance(form, Junction):
                form = Junction(form.every, tuple(dict.fromkeys(map(resolve, form.wires))))
            elif isinstance(form, Threshold):
                form = Threshold(form.count, form.step, resolve(form.wire), form.path)
            gates[name] = Gate(name, guard, form, rule, rule.head in dangerous)
        outputs = {head: resolve(Wire(head)) for head in self._heads}
        return Circuit(gates, outputs, {head: resolve(wire) for head, wire in self._operands.items()})

    def _gate(self, guard: str, form: Junction | Threshold | Leaf | Wire, name: str | None = None) -> Wire:
        name = name or self._fresh_name()
        self._drafts[name] = guard, form, self._rule
        return Wire(name, 0, True)

    def _junction(self, guard: str, every: bool, wires: Sequence[Wire]) -> Wire:
        return self._gate(guard, wires[0] if len(wires) == 1 else Junction(every, tuple(wires)))

    def _fresh_name(self) -> str:
        return self._names.fresh(local_name(self._rule.head))

    def _operand(self, expression: Expression, guard: str) -> Wire:
        if isinstance(expression, Ref):
            return Wire(expression.name)
        if isinstance(expression, Not):
            return ~self._operand(expression.body, guard)
        if isinstance(expression, Top):
            return self._gate(guard, TRUE, self._names.fresh("any"))
        assert isinstance(expression, Leaf), "the schema is not normalized"
        return self._gate(guard, expression, self._names.fresh(f"{local_name(self._rule.head)}_test"))

    def _quantifier(self, quantifier: Quantifier, guard: str) -> Wire:
        path = push_inverses(quantifier.path)
        body = self._operands[self._rule.head] = self._operand(quantifier.body, self._walks.ends(path, guard))
        match quantifier:
            case AtLeast(count):
                return self._at_least(count, path, guard, body)
            case AtMost(count):
                return ~self._at_least(count + 1, path, guard, body)
            case All():
                return ~self._at_least(1, path, guard, ~body)
            case _:
                assert_never(quantifier)

    def _at_least(self, count: int, path: Path, guard: str, body: Wire) -> Wire:
        if count == 1:
            return self._some(path, guard, body)
        return self._gate(guard, Threshold(count, self._walks.pairs(path, guard), body, path) if count else TRUE)

    def _some(self, path: Path, guard: str, body: Wire) -> Wire:
        match path:
            case paths.Sequence(parts):
                guards = [guard]
                for part in parts[:-1]:
                    guards.append(self._walks.ends(part, guards[-1]))
                for part, start in zip(parts[::-1], guards[::-1], strict=False):
                    body = self._some(part, start, body)
                return body
            case Alternative(parts):
                return self._junction(guard, False, [self._some(part, guard, body) for part in parts])
            case ZeroOrOne(inner):
                return self._some(Alternative((SELF, inner)), guard, body)
            case ZeroOrMore(inner) | OneOrMore(inner):
                passed = self._walks.ends(ZeroOrMore(inner), guard)
                here = Wire(self._fresh_name(), inductive=True)
                further = self._some(inner, passed, here)
                self._gate(self._walks.ends(path, guard), Junction(False, (body, further)), here.gate)
                return here if isinstance(path, ZeroOrMore) else further
        return self._gate(guard, Threshold(1, self._walks.pairs(path, guard), body))


def _shortcuts(aliases: dict[str, Wire]) -> dict[str, Wire]:
    """Map each gate that only passes one input on to the wire at the end of that chain.

    Of a cycle of such gates one must stay, so it is left out.
    """
    shortcuts: dict[str, Wire] = {}
    for name in list(aliases):
        chain: dict[str, None] = {}
        while name in aliases and name not in shortcuts and name not in chain:
            chain[name] = None
            name = aliases[name].gate
        if name in chain:
            del aliases[name], chain[name]
        for link in reversed(chain):
            wire = aliases[link]
            shortcuts[link] = wire.through(shortcuts[wire.gate]) if wire.gate in shortcuts else wire
    return shortcuts
