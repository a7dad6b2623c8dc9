"""Writes shapes as standard SHACL in Turtle: the user's shapes with their targets, and magic shapes as their guards."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count

from ...compilation import Compilation
from ...passes.seeds import focus_nodes
from ...rdf.terms import RDF, SH, Term, is_blank, local_name
from ...shapes.expressions import And, Expression, Not, Or, Ref, subexpressions
from ...shapes.leaves import (
    AllNodes,
    Declaring,
    InstanceOf,
    NodeSet,
    ObjectsOf,
    OneOf,
    Selected,
    SubjectsOf,
    UniqueValues,
)
from ...shapes.paths import SELF
from ...shapes.rdf_paths import TripleWriter
from ...shapes.schema import Schema, Shape, Target
from ...support.names import Names
from ..expressibility import MAGIC, Inexpressible, portable
from .constraints import ConstraintWriter, Properties, QueryWriter
from .guards import guarded_shapes, magic_shapes
from .turtle import write_turtle


def emit(compilation: Compilation) -> str:
    """Write the compiled shapes as a shapes graph that other validators can read."""
    compiled, source = compilation.schema, compilation.source
    if not compilation.magic:
        return write_schema(source, [f"Compiled by shaclc: {compilation.setting}, without magic shapes."])
    guarded = guarded_shapes(compilation.after("modularize"))
    try:
        magic = magic_shapes(compiled, guarded)
    except Inexpressible as cause:
        raise cause.refusal("SHACL", "these shapes") from None
    rules = tuple(rule for rule in source.rules if rule.head in compiled.magic)
    module = replace(source, rules=rules, shapes=compiled.shapes)
    remark = f"Compiled by shaclc: {compilation.setting}. A magic shape holds at the nodes where its shape matters."
    return _GraphWriter(module, {shape: compiled.magic[shape] for shape in guarded}, magic).write([remark])


def write_schema(schema: Schema, remarks: Sequence[str] = ()) -> str:
    """Write a schema as a front end gives it, without magic shapes. The remarks become its opening comment."""
    return _GraphWriter(schema, {}, {}).write(remarks)


class _GraphWriter:
    """Collects the triples of a shapes graph.

    `guards` maps shapes to their magic shapes, and `magic` those to bodies.
    """

    def __init__(self, schema: Schema, guards: Mapping[Term, Term], magic: Mapping[Term, Expression]) -> None:
        self._schema = schema
        self._guards = guards
        self._magic = magic
        self._bodies = _bodies(schema)
        self._targets: dict[Term, list[Target]] = defaultdict(list)
        for target in schema.targets:
            self._targets[target.shape].append(target)
        narrowed = dict.fromkeys(target.shape for target in schema.targets if target.among is not None)

        fresh = Names(local_name(head) for head in self._bodies if head.startswith(f"<{MAGIC.base}"))
        self._names = {head: head for head in self._bodies}
        self._names |= {name: MAGIC[fresh.fresh(name.removeprefix("_:magic_"))] for name in magic}
        self._names |= {shape: MAGIC[fresh.fresh(f"{local_name(shape)}_constraints")] for shape in narrowed}
        self._property_shapes = {name for name, shape in schema.shapes.items() if shape.path != SELF} - set(guards)

        numbers = count()
        self._out = TripleWriter(lambda: f"_:#{next(numbers)}")  # a label that no file can have
        self._queries = QueryWriter(self._out, fresh)
        self._constraints = ConstraintWriter(self._out, self._queries, self._names, self._property_shapes)

    def write(self, remarks: Sequence[str]) -> str:
        shapes = self._schema.shapes
        constraints = {constraint.rule for shape in shapes.values() for constraint in shape.constraints or ()}
        heads = [head for head in self._bodies if head not in constraints]
        for head in heads:
            shape = shapes.get(head) or Shape(head, head)
            try:
                self._shape(shape)
            except Inexpressible as cause:
                raise cause.refusal("SHACL", shape.label) from None
        for name, body in self._magic.items():
            self._add(self._names[name], [(RDF.type, SH.NodeShape), *self._constraints.tests(body)])
        roots = [*heads, *self._names.values()]
        return write_turtle(self._out.triples, roots, self._schema.prefixes, remarks)

    def _shape(self, shape: Shape) -> None:
        name, targets = self._names[shape.name], self._targets[shape.name]
        targeting = [pair for target in targets for pair in self._targeting(target)]
        _refuse_changed_unique_values(
            shape, self._bodies, targets, moves=shape.path != SELF and shape.name in self._guards
        )
        reporting = [(SH.severity, shape.severity)] if shape.severity != SH.Violation else []
        reporting += [(SH.message, message) for message in shape.messages]
        if name != shape.name:
            # SHACL cannot target part of a class. So all the listed nodes are targets, and those outside it pass.
            conditional = Or((Not(Or(tuple(map(_selected, targets)))), Ref(shape.name)))
            front = [(RDF.type, SH.NodeShape), *targeting, *reporting, *self._constraints.tests(conditional)]
            self._add(shape.name, front)
            targeting = []

        wrapped = shape.path != SELF and shape.name in self._guards
        properties = self._constraints.path(shape.path) + reporting
        if shape.constraints is None:
            properties += self._constraints.tests(self._bodies[shape.name])
        else:
            properties += self._constraints.own(shape, self._bodies, keeps_name=name == shape.name and not wrapped)
        if wrapped:  # on the property shape itself, the guard would test the values
            properties = [*reporting, (SH.property, self._out.node(*properties))]
        guard = [(SH.node, self._names[self._guards[shape.name]])] if shape.name in self._guards else []
        kind = SH.PropertyShape if shape.name in self._property_shapes else SH.NodeShape
        typing = [] if is_blank(name) and properties and not targeting else [(RDF.type, kind)]
        self._add(name, [*typing, *targeting, *guard, *properties])

    def _targeting(self, target: Target) -> Properties:
        """Return the properties that give a shape this target."""
        if target.among or (target.where is None and not isinstance(target.nodes, AllNodes)):
            return self._target(target.among or target.nodes)
        if isinstance(target.nodes, OneOf):
            raise Inexpressible("sh:targetWhere does not select listed nodes that the data lacks")
        conditions = () if isinstance(target.nodes, AllNodes) else (target.nodes,)
        tests = self._constraints.tests(And((*conditions, *([Ref(target.where)] if target.where else []))))
        return [(SH.targetWhere, self._out.node((RDF.type, SH.NodeShape), *tests))]

    def _target(self, nodes: NodeSet) -> Properties:
        match nodes:
            case OneOf(members):
                return [(SH.targetNode, portable(node)) for node in members]
            case InstanceOf(cls):
                return [(SH.targetClass, portable(cls))]
            case SubjectsOf(predicate):
                return [(SH.targetSubjectsOf, predicate)]
            case ObjectsOf(predicate):
                return [(SH.targetObjectsOf, predicate)]
            case AllNodes() | Declaring():
                return [(SH.targetWhere, self._out.node(*self._constraints.tests(nodes)))]
            case Selected():
                return [(SH.target, self._queries.target(nodes))]

    def _add(self, subject: Term, properties: Properties) -> None:
        self._out.triples.extend((subject, *pair) for pair in properties)


def _selected(target: Target) -> Expression:
    """Return the expression that holds at exactly the nodes of the target."""
    return focus_nodes(target) if target.where is None else And((focus_nodes(target), Ref(target.where)))


def _refuse_changed_unique_values(
    shape: Shape, bodies: Mapping[Term, Expression], targets: Sequence[Target], moves: bool
) -> None:
    """Raise `Inexpressible` if the shape has sh:uniqueValuesFor and its targets are not written as they were.

    That constraint compares the targets of the shape that it stands in. `moves` says that it goes into a nested shape.
    """
    written = set() if moves else {target.nodes for target in targets if target.where is None}
    for test in subexpressions(*(bodies[constraint.rule] for constraint in shape.constraints or ())):
        if isinstance(test, UniqueValues) and (
            written != set(test.among) - {Declaring(shape.name)} or any(target.among for target in targets)
        ):
            raise Inexpressible("sh:uniqueValuesFor would no longer compare the targets that it did")


def _bodies(schema: Schema) -> dict[Term, Expression]:
    """Map each head to its body, or to the disjunction of its bodies if it has several rules."""
    alternatives: dict[Term, list[Expression]] = defaultdict(list)
    for rule in schema.rules:
        alternatives[rule.head].append(rule.body)
    return {head: Or(tuple(bodies)) if len(bodies) > 1 else bodies[0] for head, bodies in alternatives.items()}
