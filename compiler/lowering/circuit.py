"""Builds the circuit of a normalized schema.

`SOME` over a compound path becomes gates of one step each, so it is evaluated on sets of nodes. Only a count
above one needs each node paired with its ends.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import assert_never

from ..passes.modify import unguarded
from ..rdf.terms import Term, local_name
from ..shapes import paths
from ..shapes.expressions import All, And, AtLeast, AtMost, Expression, Not, Or, Quantifier, Ref, Top
from ..shapes.leaves import Leaf
from ..shapes.paths import SELF, Alternative, OneOrMore, Path, ZeroOrMore, ZeroOrOne, push_inverses
from ..shapes.schema import Rule, Schema
from ..support.names import Names
from .gates import TRUE, Circuit, Gate, Junction, Threshold, Wire
from .walks import Walks


def build_circuit(schema: Schema, guards: Mapping[Term, str], walks: Walks) -> Circuit:
    builder = _Builder(schema, guards, walks)
    outputs = {rule.head: builder.add(rule) for rule in unguarded(schema)}
    return _without_aliases(Circuit(builder.gates, outputs, builder.operands))


class _Builder:
    def __init__(self, schema: Schema, guards: Mapping[Term, str], walks: Walks) -> None:
        self.gates: dict[str, Gate] = {}
        self.operands: dict[Term, Wire] = {}
        self._schema = schema
        self._guards = guards
        self._walks = walks
        self._names = Names()

    def add(self, rule: Rule) -> Wire:
        """Add the rule's gates, and one that goes by its head, so that wires can lead there before it exists."""
        self._rule = rule
        guard = self._guards[rule.head]
        match rule.body:
            case And(parts) | Or(parts):
                junction = Junction(isinstance(rule.body, And), tuple(self._operand(part, guard) for part in parts))
                wire = self._gate(guard, junction)
            case AtLeast() | AtMost() | All():
                wire = self._quantifier(rule.body, guard)
            case operand:
                wire = self._operand(operand, guard)
        self._gate(guard, Junction(True, (wire,)), rule.head)
        return Wire(rule.head)

    def _gate(self, guard: str, form: Junction | Threshold | Leaf, name: str | None = None) -> Wire:
        name = name or self._fresh_name()
        self.gates[name] = Gate(name, guard, form, self._rule, self._rule.head in self._schema.dangerous)
        return Wire(name, inductive=True)

    def _fresh_name(self) -> str:
        return self._names.fresh(local_name(self._rule.head))

    def _operand(self, expression: Expression, guard: str) -> Wire:
        match expression:
            case Not(body):
                return ~self._operand(body, guard)
            case Ref(name):
                return Wire(name)
            case Top():
                return self._gate(guard, TRUE, self._names.fresh("any"))
        assert isinstance(expression, Leaf), "the schema is not normalized"
        return self._gate(guard, expression, self._names.fresh(f"{local_name(self._rule.head)}_test"))

    def _quantifier(self, quantifier: Quantifier, guard: str) -> Wire:
        path = push_inverses(quantifier.path)
        body = self.operands[self._rule.head] = self._operand(quantifier.body, self._walks.ends(path, guard))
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
        return self._gate(guard, Threshold(count, self._walks.pairs(path, guard), body) if count else TRUE)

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
                return self._gate(guard, Junction(False, tuple(self._some(part, guard, body) for part in parts)))
            case ZeroOrOne(inner):
                return self._some(Alternative((SELF, inner)), guard, body)
            case ZeroOrMore(inner) | OneOrMore(inner):
                passed = self._walks.ends(ZeroOrMore(inner), guard)
                here = Wire(self._fresh_name(), inductive=True)
                further = self._some(inner, passed, here)
                self._gate(self._walks.ends(path, guard), Junction(False, (body, further)), here.gate)
                return here if isinstance(path, ZeroOrMore) else further
        return self._gate(guard, Threshold(1, self._walks.pairs(path, guard), body))


def _without_aliases(circuit: Circuit) -> Circuit:
    """Lead wires past the gates that only hand one input on. Of a cycle of those, one stays."""
    aliases = {
        name: gate.wires[0]
        for name, gate in circuit.gates.items()
        if isinstance(gate.form, Junction) and len(gate.wires) == 1
    }
    shortcuts: dict[str, Wire] = {}

    def resolve(wire: Wire) -> Wire:
        return wire.through(shortcuts[wire.gate]) if wire.gate in shortcuts else wire

    for name in list(aliases):
        chain: dict[str, None] = {}
        while name in aliases and name not in shortcuts and name not in chain:
            chain[name] = None
            name = aliases[name].gate
        if name in chain:
            del aliases[name], chain[name]
        for link in reversed(chain):
            shortcuts[link] = resolve(aliases[link])

    def rewire(gate: Gate) -> Gate:
        match gate.form:
            case Junction(every, wires) if wires:
                return replace(gate, form=Junction(every, tuple(dict.fromkeys(map(resolve, wires)))))
            case Threshold(count, step, wire):
                return replace(gate, form=Threshold(count, step, resolve(wire)))
        return gate

    return Circuit(
        {name: rewire(gate) for name, gate in circuit.gates.items() if name not in shortcuts},
        {head: resolve(wire) for head, wire in circuit.outputs.items()},
        {head: resolve(wire) for head, wire in circuit.operands.items()},
    )
