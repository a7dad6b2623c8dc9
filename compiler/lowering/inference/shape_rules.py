"""Lowers a group of SHACL rules to one stage of inference.

A rule's query is lowered like any other, under the guard of its targets that meet its conditions. Each triple of its
template then gives one rule of the relation for its predicate:

>>> from magicshapes.compiler.sparql.parser import parse_query
>>> query = parse_query(f"CONSTRUCT {{ ?y {ex('child')} $this }} WHERE {{ $this {ex('parent')} ?y }}")
>>> rule = ShapeRule(1, "the rule", None, (InstanceOf(ex("Person")),), (), query)
>>> stage = RuleStage(RuleSet([rule], schema_of(""), None), [rule])
>>> print_rules(stage.definitions, "inferred_child")
inferred_child(V_y, V_this) :- focus(V_this), edge_parent(V_this, V_y).
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from ...inference.schedule import THIS, ShapeRule
from ...passes.defects import blocking_defects
from ...rdf.terms import Term, is_iri, is_resource, local_name
from ...rules.inputs import Deferred, Feedback, Triples
from ...rules.ir import Argument, Clause, Var, X, Y, atom
from ...rules.strata import IllFormedProgram, check_recursion, strata
from ...shapes.leaves import InstanceOf
from ...shapes.schema import Schema, Target
from ...sparql.algebra import UNBOUND
from ...sparql.scope import always_bound
from ..data import Data
from ..definitions import NODE
from ..plan import Plan, ShapeData, conforming
from ..queries.dataset import ground_input
from .rule_set import RuleSet
from .stage import ROW, Citation, Cited, InferenceStage

_CLASS = Var("C")


class Question(NamedTuple):
    """A condition that the stage cannot decide, as it may take a search or reach a constraint that cannot run.

    The runtime validates the `candidates` with the plan, and gives `answer` those that conform.
    """

    plan: Plan
    candidates: str
    answer: str


class RuleStage(InferenceStage):
    """A stage that applies each of some rules once to the graph as it is."""

    def __init__(self, rule_set: RuleSet, rules: Sequence[ShapeRule]) -> None:
        targets = dict.fromkeys(nodes for rule in rules for nodes in rule.targets)
        schema = Schema((), tuple(Target("", nodes) for nodes in targets), {}, rule_set.schema.prefixes)
        super().__init__(schema, rule_set.setting)
        self.questions: list[Question] = []  # each after those that it depends on
        self._rule_set = rule_set
        self._read = self._graph_as_read(schema)
        self._heads: dict[Term | None, list[Cited]] = defaultdict(list)
        self._meeting: dict[tuple[str, Term], str] = {}
        constants: dict[Term, list[ShapeRule]] = defaultdict(list)
        for rule in rules:
            if rule.is_constant and not rule.conditions and all(isinstance(each, InstanceOf) for each in rule.targets):
                constants[str(rule.query.template[0].predicate)].append(rule)
            else:
                self._add(rule)
        for predicate in filter(is_iri, constants):
            self._add_table(predicate, constants[predicate])
        if None in self._heads:
            self._merge_heads()
        for written in list(self._heads):
            self.output(written, self._inferred(written))

    def is_evidence(self, relation: str) -> bool:
        return relation not in self.tables or relation in self.predicates

    def _merge_heads(self) -> None:
        """Move all rules into the one output for any predicate, so that no triple is in two outputs."""
        for predicate in filter(None, list(self._heads)):
            for clause, citations in self._heads.pop(predicate):
                self._heads[None].append((Clause((clause.head[0], predicate, clause.head[1]), clause.body), citations))

    def _graph_as_read(self, schema: Schema) -> Data:
        return self.data

    def _inferred(self, predicate: Term | None) -> str:
        return self.triples("inferred", predicate, lambda: self._heads[predicate])

    def _add(self, rule: ShapeRule) -> None:
        solutions = self._rule_set.solutions(rule, self._focus_nodes(rule), self._read, self.definitions)
        for ground in rule.ground_predicates:
            name = ground_input(self.definitions, ground)
            self.tables[name], self.predicates[name] = self._rule_set.ground[ground], ground
        if len(rule.query.template) > 1:
            solutions = self._stored(solutions)
        bound = {THIS, *always_bound(rule.query.select)}
        for number, pattern in enumerate(rule.query.template):
            subject, predicate, value = head = solutions.head[3 * number : 3 * number + 3]
            if UNBOUND in head or (isinstance(subject, str) and not is_resource(subject)):
                continue
            nodes = zip(head, (pattern.subject, pattern.predicate, pattern.value), strict=True)
            guard = [
                ~atom(self._unbound(), term) for term, node in nodes if isinstance(term, Var) and node not in bound
            ]
            body, citations = (*solutions.body, *guard), [self._citation(rule)]
            if isinstance(predicate, Var):
                self._heads[None].append((Clause(head, body), citations))
            elif is_iri(predicate):
                self._heads[predicate].append((Clause((subject, value), body), citations))

    def _citation(self, rule: ShapeRule) -> Citation:
        met = " and ".join(self._rule_set.schema.shapes[shape].label for shape in rule.conditions)
        return Citation(f"{rule.label}, as its focus node conforms to {met}" if met else rule.label)

    def _add_table(self, predicate: Term, rules: Sequence[ShapeRule]) -> None:
        """Lower rules that give the instances of a class a constant value to one table and one join."""
        rows = [
            (str(number), nodes.cls, str(rule.query.template[0].value))
            for number, rule in enumerate(rules)
            for nodes in rule.targets
            if isinstance(nodes, InstanceOf)
        ]
        table = self.table(f"rules_{local_name(predicate)}", ("number", "target", "value"), rows)
        body = atom(self._read.instances(), X, _CLASS), atom(table, ROW, _CLASS, Y)
        self._heads[predicate].append((Clause((X, Y), body), [Citation(rule.label) for rule in rules]))

    def _focus_nodes(self, rule: ShapeRule) -> str:
        nodes = self._read.union(rule.targets, "focus", lambda: f"the targets of {rule.label}")
        for shape in rule.conditions:
            if (nodes, shape) not in self._meeting:
                self._meeting[nodes, shape] = self._conforming(nodes, self._rule_set.condition(shape))
            nodes = self._meeting[nodes, shape]
        return nodes

    def _conforming(self, candidates: str, plan: Plan) -> str:
        if not plan.obstacle and not blocking_defects(plan.schema):
            return conforming(plan, candidates, self._read, self.definitions)
        source = Feedback(f"condition {len(self.questions)}")
        answer = self.definitions.supply(source, "conforms", NODE, lambda: "the nodes that meet a condition")
        self.questions.append(Question(plan, candidates, answer))
        return answer

    def _stored(self, solutions: Clause) -> Clause:
        """Store the solutions in a relation, so that they are worked out once for the whole template."""
        variables: list[Argument] = list(dict.fromkeys(each for each in solutions.head if isinstance(each, Var)))
        head = tuple(variables) or (UNBOUND,)
        columns = tuple(f"v{number}" for number in range(len(head)))
        stored = Clause(head, solutions.body)
        name = self.definitions.derive(stored, "solution", columns, lambda: "a rule's solutions", lambda: [stored])
        return Clause(solutions.head, (atom(name, *head),))

    def _unbound(self) -> str:
        return self.definitions.derive("unbound", "no_term", NODE, lambda: "no term", lambda: [Clause((UNBOUND,))])


class RecursiveStage(RuleStage):
    """A stage that applies its rules until nothing is new, as one recursive program.

    Use it only if it `is_stratified`.
    """

    def __init__(self, rule_set: RuleSet, rules: Sequence[ShapeRule]) -> None:
        self._written = {pattern.predicate for rule in rules for pattern in rule.writes}
        self._calls = any(rule.functions or rule.is_existential for rule in rules)
        super().__init__(rule_set, rules)

    def is_stratified(self) -> bool:
        """Tell whether the recursion runs through plain joins only, so that an evaluator can run it."""
        if self._calls or self.questions or None in self._written:
            return False
        try:
            for stratum in strata(self.definitions.program(*self.outputs.values())):
                if stratum.recursive:
                    check_recursion(stratum.relations)
                if any(isinstance(each.input, Triples | Deferred) for each in stratum.relations):
                    return False
        except IllFormedProgram:
            return False
        return True

    def _graph_as_read(self, schema: Schema) -> Data:
        return _GrowingData(schema, self, self._written, self._inferred)

    def _inferred(self, predicate: Term | None) -> str:
        def clauses() -> Iterator[Cited]:
            if predicate:
                yield Clause((X, Y), (atom(self.data.edges(predicate), X, Y),)), ()
            yield from self._heads[predicate]

        return self.triples("inferred", predicate, clauses)


class _GrowingData(ShapeData):
    """The data as a recursive stage reads it: with the triples that the stage itself infers."""

    def __init__(
        self, schema: Schema, stage: InferenceStage, written: Collection[Term | None], inferred: Callable[[Term], str]
    ) -> None:
        super().__init__(schema, stage.definitions, stage.data.setting)
        self._written, self._inferred = written, inferred

    def edges(self, predicate: Term) -> str:
        return self._inferred(predicate) if predicate in self._written else super().edges(predicate)
