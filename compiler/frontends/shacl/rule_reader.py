"""Reads SHACL rules. They are read only when they are to run, so an ill-formed one does not stop a validation."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from itertools import count
from typing import NamedTuple

from ...inference.global_rules import NO_FOCUS, global_rule
from ...inference.schedule import THIS, ShapeRule
from ...rdf.terms import RDFS, SH, XSD, Term, Triple, is_blank, is_iri, is_literal, literal, split_literal
from ...shapes.leaves import AllNodes, Function, NodeSet
from ...shapes.schema import Schema, Shape
from ...sparql.algebra import REFUSE, Bind, Call, Exists, Form, Group, Query, QueryError, Select, TriplePattern
from ...sparql.parser import parse_query
from ...sparql.scope import mentioned, rewritten
from ...support.graphs import reachable
from .rule_selection import chosen_rules, global_rules, refuse_processor
from .shapes_graph import IllFormed, ShapesGraph, Unsupported
from .sparql.executables import read_query, shape_variables
from .sparql.functions import functions_called
from .sparql.node_expressions import NodeExpressions
from .sparql.parameters import Bindings, bind_parameters, has_mandatory, read_parameters
from .targets import candidates, target_nodes

_PLACES = (SH.subject, SH.predicate, SH.object)
_NO_PATTERN = Select(Group())


def read_rules(graph: ShapesGraph, schema: Schema) -> list[ShapeRule]:
    """Read the rules that are to run, with or without targets. `schema` holds the graph's shapes.

    Those of SPARQL RL get the lowest layers.
    """
    reader = _Reader(graph, schema)
    owners = dict.fromkeys(shape for shape, _, _ in graph.using(SH.rule))
    rules = [rule for shape in owners if not graph.flag(shape, SH.deactivated) for rule in reader.rules(shape)]
    rules += (rule for node, triple in global_rules(graph).items() for rule in reader.global_rule(node, triple))
    rules += reader.expected_values()
    if any(document.sparql_rl is not None for document in graph.documents):
        from ..sparql_rl.reader import read_rl_rules

        lowest = min([Decimal(0), *(rule.layer for rule in rules)])
        rules += read_rl_rules(graph.documents, next(reader.numbers), lowest)
    return rules


class _Definition(NamedTuple):
    """What a rule infers, whichever its type: a CONSTRUCT query with what that needs."""

    query: Query
    functions: tuple[Function, ...] = ()
    bindings: Bindings = ()
    shapes_graph: tuple[Triple, ...] = ()


class _Reader:
    def __init__(self, graph: ShapesGraph, schema: Schema) -> None:
        self._graph, self._schema, self.numbers = graph, schema, count()
        self._triple_rules, self._sparql_rules = graph.instances(SH.TripleRule), graph.instances(SH.SPARQLRule)
        self._templates = {name: graph.instances(name) for name in graph.instances(SH.SPARQLRuleTemplate)}
        self._chosen = chosen_rules(graph)
        self._shared_numbers: dict[tuple[Term, int], int] = {}
        self._expected: dict[tuple[Decimal, Term], None] = {}  # each layer with a predicate that a rule of it expects

    def rules(self, name: Term) -> Iterator[ShapeRule]:
        """Read the rules of one shape."""
        graph, shape = self._graph, self._shape(name)
        uses = graph.each(name, SH.rule)
        if not any(self._is_chosen(node) for _, _, node in uses):
            return
        targets, order = tuple(self._targets(shape)), self._number(name, SH.order)
        for number, use in enumerate(uses, 1):
            try:
                if self._is_chosen(node := graph.resource(use)):
                    label = self._label(node, shape, number if len(uses) > 1 else None)
                    for rule in list(self._rule(node, use, label, name)):
                        yield from self._at_targets(replace(rule, order=(order, rule.order[1])), name, targets)
            except IllFormed as fault:
                if graph.diagnostics.strict or graph.as_pyshacl:  # pySHACL refuses a rule as it reads it
                    raise
                graph.diagnostics.warn(
                    f"{fault.cause}; that is an error once the rule has a focus node", fault.place, "ill-formed", name
                )
                yield self._refusing(shape, targets, fault)

    def global_rule(self, node: Term, declaration: Triple) -> Iterator[ShapeRule]:
        """Read a rule that no shape links to."""
        graph = self._graph
        for rule in self._rule(node, declaration, self._label(node), None) if self._is_chosen(node) else ():
            for triple in graph.each(node, SH.condition):
                graph.mistake(triple, f"has no effect on {rule.label}, as no shape links to it by sh:rule", "no-effect")
            if not self._is_triple_rule(node):
                yield global_rule(rule)
            elif THIS not in mentioned(*rule.query.template):  # there is no focus node
                ends = (Call("SAMETERM", (name, NO_FOCUS)) for name in mentioned(*rule.query.template))
                pattern = Group((rule.query.select.pattern,), tuple(Call("!", (test,)) for test in ends))
                query = replace(rule.query, select=replace(rule.query.select, pattern=pattern))
                yield global_rule(replace(rule, query=query), has_stand_in=True)

    def expected_values(self) -> Iterator[ShapeRule]:
        """Make the rules that give the computed values which the rules read so far ask for by sh:expectedPredicate."""
        graph = self._graph
        for layer, predicate in self._expected:
            for name in graph.holders(SH.path, predicate):
                uses = [*graph.each(name, SH.values), *graph.each(name, SH.defaultValue)]
                if uses and not graph.flag(name, SH.deactivated):
                    yield from self._computing(name, predicate, uses[0], layer)

    def _computing(self, name: Term, predicate: Term, use: Triple, layer: Decimal) -> Iterator[ShapeRule]:
        """Make the rules that give a property shape's computed values, at its targets and those of its parents."""
        graph, expressions = self._graph, NodeExpressions(self._graph)
        value, pattern = expressions.derived(name)
        query, functions, _, _ = self._computed(("$this", predicate, value), pattern, expressions, use)
        for test in filter(None, (function.filter for function in functions)):
            test.schema = self._schema
        label = f"{graph.short(use[1])} of {self._shape(name).label}"
        rule = ShapeRule(next(self.numbers), label, graph.file_of(use), (), (), query, functions)
        for owner in name, *graph.holders(SH.property, name):
            if not graph.flag(owner, SH.deactivated) and (owner == name or not graph.values(owner, SH.path)):
                targets = tuple(self._targets(self._shape(owner)))
                yield from self._at_targets(replace(rule, layer=layer, is_expected=True), owner, targets)

    def _shape(self, name: Term) -> Shape:
        return self._schema.shapes.get(name) or Shape(name, self._graph.short(name))

    def _is_chosen(self, rule: Term) -> bool:
        return self._chosen is None or rule in self._chosen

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
        rule = ShapeRule(next(self.numbers), label, fault.place, targets, (), query, layer=last, run_once=True)
        return replace(rule, shape=shape.name) if is_iri(shape.name) else rule

    def _rule(self, node: Term, use: Triple, label: str, shape: Term | None) -> Iterator[ShapeRule]:
        """Read one rule without its targets. A template gives a rule for each combination of its parameters' values."""
        graph = self._graph
        if graph.flag(node, SH.deactivated):
            return
        refuse_processor(graph, node)
        layer, run_once = self._number(node, SH.layer), graph.flag(node, SH.runOnce)
        for place, (query, functions, bindings, shapes_graph) in enumerate(self._definitions(node, use, shape)):
            for test in filter(None, (function.filter for function in functions)):
                test.schema = self._schema
            number = next(self.numbers)
            if run_once or graph.as_shacl12:  # it makes a term once for a focus node, however many shapes link to it
                number = self._shared_numbers.setdefault((node, place), number)
            conditions, order = tuple(self._conditions(node) if shape else ()), self._number(node, SH.order)
            rule = ShapeRule(
                number, label, graph.file_of(use), (), conditions, query, functions, bindings, shapes_graph
            )
            yield replace(rule, layer=layer, order=(Decimal(0), order), run_once=run_once)
        self._expected |= {(layer, graph.iri(triple)): None for triple in graph.each(node, SH.expectedPredicate)}

    def _at_targets(self, rule: ShapeRule, shape: Term, targets: tuple[NodeSet, ...]) -> Iterator[ShapeRule]:
        """Yield the rule at the shape's targets, with a copy of it for each sh:targetWhere."""
        graph = self._graph
        yield replace(rule, targets=targets, shape=shape if is_iri(shape) else None)
        for where in map(graph.resource, graph.each(shape, SH.targetWhere)):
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
                    yield from self._with_superclasses(shape)
                elif not graph.about(shape):
                    graph.warn(
                        triple,
                        f"names {graph.short(shape)}, which is not defined, so every node meets it",
                        "undefined-shape",
                    )

    def _with_superclasses(self, shape: Term) -> Iterable[Term]:
        """Return a condition, and by SHACL 1.2, if it is a class, the shapes that are classes above it."""
        graph = self._graph
        if shape not in graph.class_shapes or not (graph.as_shacl12 or shape in graph.instances(SH.ShapeClass)):
            return (shape,)
        above = reachable([shape], lambda cls: graph.values(cls, RDFS.subClassOf))
        return [cls for cls in above if cls in graph.class_shapes]

    def _is_triple_rule(self, node: Term) -> bool:
        return node in self._triple_rules and node not in self._sparql_rules

    def _definitions(self, node: Term, use: Triple, shape: Term | None) -> list[_Definition]:
        """Read what the rule infers, by the first of its types that can be run."""
        graph = self._graph
        if self._is_triple_rule(node):
            return [self._triple_rule(node, use)]
        templates = [name for name, instances in self._templates.items() if node in instances]
        if node in self._sparql_rules and (graph.values(node, SH.construct) or not templates):
            return [self._construct(self._part(node, use, SH.construct), (), shape)]
        if not templates:
            kinds = "an sh:TripleRule, an sh:SPARQLRule or an instance of an sh:SPARQLRuleTemplate"
            raise self._error(node, use, f"must be {kinds}; no other kind is run")
        template = next((name for name in templates if graph.values(name, SH.construct)), templates[0])
        if not (construct := graph.optional(template, SH.construct)):
            raise self._error(node, use, f"has the template {graph.short(template)}, which has no sh:construct")
        parameters = read_parameters(graph, template)
        for parameter in parameters:
            if not has_mandatory(graph, node, [parameter]):
                missing = f"{graph.short(parameter.predicate)}, a parameter of {graph.short(template)}"
                raise self._error(node, use, f"has no value for {missing}")
        return [self._construct(construct, given, shape) for given in bind_parameters(graph, node, parameters)]

    def _construct(self, construct: Triple, parameters: Bindings, shape: Term | None) -> _Definition:
        graph = self._graph
        bindings, shapes_graph = shape_variables(graph, construct, shape or "")
        bindings = (*parameters, *(binding for binding in bindings if binding[1]))
        prebound = ("this", "currentShape", "shapesGraph") if shape else ("shapesGraph",)
        text = read_query(graph, construct, (*prebound, *dict(parameters)))
        query = parse_query(text)
        # A parameter goes into the template, so that it shows which predicate the rule writes. A blank node would be
        # made anew there.
        constants = {f"?{name}": value for name, value in parameters if is_iri(value) or is_literal(value)}
        template = rewritten(query.template, lambda part: constants.get(part, part))
        functions = functions_called(graph, text, bindings)
        return _Definition(replace(query, template=template), functions, bindings, shapes_graph)

    def _triple_rule(self, node: Term, use: Triple) -> _Definition:
        """Read a triple rule. A place that it leaves out has the focus node."""
        graph = self._graph
        if graph.as_pyshacl or graph.about(node).keys().isdisjoint(_PLACES):
            parts = [self._part(node, use, place) for place in _PLACES]
        else:
            parts = [graph.optional(node, place) or (node, place, SH.this) for place in _PLACES]
            for place in () if graph.as_shacl12 else _PLACES[1:]:
                if not graph.values(node, place):
                    graph.warn(
                        use,
                        f"has a rule with no {graph.short(place)}; by SHACL 1.2 that is the focus node",
                        "changes-in-1.2",
                    )
        if not any(is_blank(value) for _, _, value in parts):  # there are thousands of these in some rule sets
            template = TriplePattern(*(THIS if value == SH.this else value for _, _, value in parts))
            return _Definition(Query(Form.CONSTRUCT, _NO_PATTERN, (template,)))
        expressions = NodeExpressions(graph)
        nodes, patterns = zip(*map(expressions.value, parts), strict=True)
        return self._computed(nodes, " ".join(patterns), expressions, use)

    def _computed(self, nodes: Sequence[str], pattern: str, expressions: NodeExpressions, use: Triple) -> _Definition:
        """Return the definition of one triple, whose nodes are bound by a pattern that node expressions gave."""
        try:
            query = parse_query(f"CONSTRUCT {{ }} WHERE {{ {pattern} }}")
        except QueryError as cause:
            raise self._graph.error(use, f"has a node expression that {cause}") from None
        template = TriplePattern(*(THIS if node == "$this" else node for node in nodes))
        return _Definition(replace(query, template=(template,)), tuple(expressions.functions.values()))

    def _part(self, node: Term, use: Triple, predicate: Term) -> Triple:
        """Return the one triple with this predicate that the rule must have."""
        graph = self._graph
        if use[1] == SH.rule:
            return graph.required(use, predicate)
        if not (triple := graph.optional(node, predicate)):
            raise self._error(node, use, f"has no {graph.short(predicate)}")
        return triple

    def _error(self, node: Term, use: Triple, cause: str) -> IllFormed:
        if use[1] == SH.rule:
            return self._graph.error(use, cause)
        return IllFormed(f"{self._label(node)} {cause}", self._graph.locate(use))

    def _label(self, rule: Term, shape: Shape | None = None, number: int | None = None) -> str:
        if is_iri(rule):
            return f"the rule {self._graph.short(rule)}"
        owner = f" of {shape.label}" if shape else ""
        labels = [label for label in self._graph.values(rule, RDFS.label) if is_literal(label)]
        if labels:
            return f'the rule "{split_literal(labels[0]).lexical}"{owner}'
        return f"rule {number}{owner}" if number else f"the rule{owner}" if shape else "a global rule"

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
