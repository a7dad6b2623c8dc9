"""Reads SHACL rules. They are read only when they are to run, so an ill-formed one does not stop a validation."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from itertools import count

from ...inference.schedule import THIS, ShapeRule
from ...rdf.terms import RDFS, SH, XSD, Term, Triple, is_blank, is_iri, is_literal, literal, split_literal
from ...shapes.leaves import AllNodes, Function, NodeSet
from ...shapes.schema import Schema, Shape
from ...sparql.algebra import REFUSE, Bind, Call, Exists, Form, Group, Query, QueryError, Select, TriplePattern
from ...sparql.parser import parse_query
from .shapes_graph import IllFormed, ShapesGraph, Unsupported
from .sparql.executables import read_query, shape_variables
from .sparql.functions import functions_called
from .sparql.node_expressions import NodeExpressions
from .targets import candidates, target_nodes

_PLACES = (SH.subject, SH.predicate, SH.object)
_NO_PATTERN = Select(Group())


def read_rules(graph: ShapesGraph, schema: Schema) -> list[ShapeRule]:
    """Read the rules that are not deactivated, with or without targets. `schema` holds the graph's shapes."""
    reader = _Reader(graph, schema)
    owners = dict.fromkeys(shape for shape, _, _ in graph.using(SH.rule))
    return [rule for shape in owners if not graph.flag(shape, SH.deactivated) for rule in reader.rules(shape)]


class _Reader:
    def __init__(self, graph: ShapesGraph, schema: Schema) -> None:
        self._graph, self._schema, self._numbers = graph, schema, count()
        self._triple_rules, self._sparql_rules = graph.instances(SH.TripleRule), graph.instances(SH.SPARQLRule)

    def rules(self, name: Term) -> Iterator[ShapeRule]:
        graph = self._graph
        shape = self._schema.shapes.get(name) or Shape(name, graph.short(name))
        targets, order, uses = tuple(self._targets(shape)), self._number(name, SH.order), graph.each(name, SH.rule)
        for number, use in enumerate(uses, 1):
            try:
                yield from list(self._rule(use, shape, targets, order, number if len(uses) > 1 else None))
            except IllFormed as fault:
                if graph.diagnostics.strict or graph.as_pyshacl:  # pySHACL refuses a rule as it reads it
                    raise
                graph.diagnostics.warn(f"{fault.cause}; that is an error once the rule has a focus node", fault.place)
                yield self._refusing(shape, targets, fault)

    def _refusing(self, shape: Shape, targets: tuple[NodeSet, ...], fault: IllFormed) -> ShapeRule:
        """Make a stand-in for an ill-formed rule, which stops the run if it gets any focus node.

        It reads and infers any triple, as the real one might, so that it matters to every target and every change.
        It has a last layer to itself, to disturb no other rule.
        """
        node = Call("COALESCE", (Call("STR", (THIS,)), literal("a blank node")))
        advice = "; deactivate it, since --skip-unsupported leaves out no rule"
        message = Call("CONCAT", (literal("cannot be run at "), node, literal(f": {fault.cause}{advice}")))
        reads_all = Bind(Exists(Group((TriplePattern("?s", "?p", "?o"),))), "?has_triples")
        select = Select(Group((reads_all, Bind(Call(REFUSE, (message,)), "?any"))), projection=("?has_triples", "?any"))
        query = Query(Form.CONSTRUCT, select, (TriplePattern("?any", "?any", "?has_triples"),))
        if self._graph.values(shape.name, SH.targetWhere):
            targets = (AllNodes(),)
        label, last = f"a rule of {shape.label}", Decimal("Infinity")
        rule = ShapeRule(next(self._numbers), label, fault.place, targets, (), query, layer=last, run_once=True)
        return replace(rule, shape=shape.name) if is_iri(shape.name) else rule

    def _rule(
        self, use: Triple, shape: Shape, targets: tuple[NodeSet, ...], order: Decimal, number: int | None
    ) -> Iterator[ShapeRule]:
        """Read one rule, with a copy of it for each sh:targetWhere of its shape."""
        graph, name = self._graph, shape.name
        node = graph.resource(use)
        if graph.flag(node, SH.deactivated):
            return
        query, functions = self._query(use)
        for test in filter(None, (function.filter for function in functions)):
            test.schema = self._schema
        rule = ShapeRule(
            next(self._numbers),
            self._label(node, shape, number),
            graph.file_of(use),
            targets,
            tuple(self._conditions(node)),
            query,
            functions,
            layer=self._number(node, SH.layer),
            order=(order, self._number(node, SH.order)),
            run_once=graph.flag(node, SH.runOnce),
        )
        if node in self._sparql_rules and (text := graph.optional(node, SH.construct)):
            bindings, shapes_graph = shape_variables(graph, text, name)
            rule = replace(rule, bindings=bindings, shapes_graph=shapes_graph)
        yield replace(rule, shape=name) if is_iri(name) else rule
        for where in map(graph.resource, graph.each(name, SH.targetWhere)):
            bodies = {each.head: each.body for each in self._schema.rules}
            tried = candidates(where, bodies) if where in bodies else [AllNodes()]
            yield replace(rule, targets=tuple(tried), conditions=(where, *rule.conditions))

    def _targets(self, shape: Shape) -> Iterator[NodeSet]:
        for part in dict.fromkeys(target_nodes(self._graph, shape)):
            if isinstance(part, Unsupported):
                raise part.fault or self._graph.error(
                    part.triple, f"of {shape.label} cannot be evaluated: {part.cause}"
                )
            yield part

    def _conditions(self, rule: Term) -> Iterator[Term]:
        graph = self._graph
        for triple in graph.each(rule, SH.condition):
            # Some rule sets list their conditions.
            for shape in graph.members(triple) if graph.is_list(triple[2]) else [graph.resource(triple)]:
                if shape in self._schema.shapes:
                    yield shape
                elif not graph.about(shape):
                    graph.warn(triple, f"names {graph.short(shape)}, which is not defined, so every node meets it")

    def _query(self, use: Triple) -> tuple[Query, tuple[Function, ...]]:
        """Return a SPARQL rule or a triple rule as a CONSTRUCT query, with the functions that it calls."""
        graph, node = self._graph, use[2]
        if node in self._sparql_rules:
            construct = graph.required(use, SH.construct)
            text = read_query(graph, construct, ("this", "currentShape", "shapesGraph"))
            return parse_query(text), functions_called(graph, text, shape_variables(graph, construct, use[0])[0])
        if node not in self._triple_rules:
            raise graph.error(use, "must be an sh:TripleRule or an sh:SPARQLRule; no other kind is run")
        parts = [graph.required(use, place) for place in _PLACES]
        if not any(is_blank(value) for _, _, value in parts):  # there are thousands of these in some rule sets
            template = TriplePattern(*(THIS if value == SH.this else value for _, _, value in parts))
            return Query(Form.CONSTRUCT, _NO_PATTERN, (template,)), ()
        expressions = NodeExpressions(graph)
        nodes, patterns = zip(*map(expressions.value, parts), strict=True)
        try:
            query = parse_query(f"CONSTRUCT {{ }} WHERE {{ {' '.join(patterns)} }}")
        except QueryError as cause:
            raise graph.error(use, f"has a node expression that {cause}") from None
        template = TriplePattern(*(THIS if node == "$this" else node for node in nodes))
        return replace(query, template=(template,)), tuple(expressions.functions.values())

    def _label(self, rule: Term, shape: Shape, number: int | None) -> str:
        if is_iri(rule):
            return f"the rule {self._graph.short(rule)}"
        labels = [label for label in self._graph.values(rule, RDFS.label) if is_literal(label)]
        if labels:
            return f'the rule "{split_literal(labels[0]).lexical}" of {shape.label}'
        return f"rule {number} of {shape.label}" if number else f"the rule of {shape.label}"

    def _number(self, subject: Term, predicate: Term) -> Decimal:
        """Read the value of sh:order or sh:layer, which is 0 if it is missing."""
        graph = self._graph
        if not (triple := graph.optional(subject, predicate)):
            return Decimal(0)
        try:
            lexical, datatype, _ = split_literal(graph.literal(triple))
            if not (number := Decimal(lexical)).is_finite():
                raise InvalidOperation
        except InvalidOperation:
            raise graph.wrong_value(triple, "a number") from None
        if datatype == XSD.string:
            graph.mistake(triple, "should be a number, not a string; read as one")
        return number
