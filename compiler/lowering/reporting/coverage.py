"""Writes the rules that count where each constraint was tried, and that find the data which nothing looked at."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property

from ...passes.modify import unguarded
from ...rdf.terms import RDF, Term, local_name
from ...rules.demand import SCANNED, MagicProgram, Step
from ...rules.ir import ANY, Atom, Clause, Var, X, Y, atom
from ...shapes.expressions import Quantifier, references
from ...shapes.paths import SELF, Path, invert, is_reflexive, push_inverses
from ..definitions import NODE, clause
from ..walks import Inflow
from .verdicts import Verdicts

_P = Var("P")


class CoverageRules:
    """Names the relations of a coverage report, for a plan with magic shapes."""

    def __init__(self, verdicts: Verdicts, look_ups: MagicProgram) -> None:
        self._verdicts, self._plan, self._look_ups = verdicts, verdicts.plan, look_ups

    @cached_property
    def reached(self) -> Mapping[Term, str]:
        """For each rule, the relation of the nodes that the targets lead to.

        The guards have more than that around a dangerous shape, and at the candidates of sh:targetWhere.
        """
        plan, schema = self._plan, self._plan.schema
        if not schema.dangerous and not any(target.where for target in schema.targets):
            return plan.guards
        rules = list(unguarded(schema))
        inflows = {rule.head: Inflow([], []) for rule in rules}
        for rule in rules:
            path = push_inverses(rule.body.path) if isinstance(rule.body, Quantifier) else SELF
            for name, _ in references(rule.body):
                inflows[name].paths.append((path, rule.head))
        for shape, focus in plan.targets.items():
            inflows[shape].seeds.append(focus)
        for target in schema.targets:
            if target.where:
                inflows[target.where].seeds.append(plan.focus_nodes.candidates(target))
        return plan.walks.spread(inflows, lambda name: f"reached_{local_name(name)}", lambda _: "the nodes reached")

    def having_values(self, rule: Term, path: Path) -> str:
        """Name the relation of the nodes that reach the rule and have a value along the path."""
        walks, nodes, path = self._plan.walks, self.reached[rule], push_inverses(path)
        if path == SELF or is_reflexive(path):
            return nodes

        def clauses() -> Iterator[Clause]:
            if step := walks.step(path):
                return clause((X,), atom(nodes, X), step.between(X, ANY))
            # There and back again, as pairing each node with its ends may be quadratic.
            return clause((X,), atom(nodes, X), atom(walks.ends(invert(path), walks.ends(path, nodes)), X))

        return self._derive(("having values", nodes, path), NODE, clauses, guard=nodes)

    def failing(self, among: Mapping[Term, str]) -> str:
        """Name the relation that pairs each of the rules with the nodes of its relation at which it does not hold."""

        def clauses() -> Iterator[Clause]:
            for rule, nodes in among.items():
                holds = self._verdicts.value(self._plan.circuit.outputs[rule], True)
                yield from clause((rule, X), atom(nodes, X), (~holds).test)

        return self._derive(("failing", self._verdicts.value, *among.items()), ("rule", "node"), clauses)

    def unchecked_instances(self) -> str:
        """Name the relation that pairs each class with its direct instances that reach no shape with a constraint."""
        plan = self._plan
        checking = (self.reached[name] for name, shape in plan.schema.shapes.items() if shape.constraints != ())

        def clauses() -> Iterator[Clause]:
            return clause((Y, X), atom(plan.data.edges(RDF.type), X, Y), ~atom(self._union(checking), X))

        return self._derive(("unchecked",), ("class", "node"), clauses)

    def unread_triples(self) -> str:
        """Name the relation of the triples that no look-up finds, with the predicate first."""
        data, starts = self._plan.data, self._look_ups.starts
        predicates = list(dict.fromkeys(step.predicate for step in starts if step.predicate))

        def missed(step: Step) -> Atom | bool:
            sources = starts.get(step, ())
            if not sources or SCANNED in sources:
                return not sources
            return ~atom(self._union(map(self._magic, sources)), Y if step.backwards else X)

        def clauses() -> Iterator[Clause]:
            anyway = missed(Step(None)), missed(Step(None, backwards=True))
            for each in predicates:
                own = missed(Step(each)), missed(Step(each, backwards=True))
                yield from clause((each, X, Y), atom(data.edges(each), X, Y), *own, *anyway)
            named = self._derive(("looked up",), NODE, lambda: (Clause((each,)) for each in predicates))
            yield from clause((_P, X, Y), atom(data.triples(), X, _P, Y), ~atom(named, _P), *anyway)

        return self._derive(("unread",), ("p", "s", "o"), clauses)

    @cached_property
    def _inflows(self) -> Mapping[str, list[tuple[str, Step | None]]]:
        """For each magic relation, those that its nodes come from, each with the step that is taken, if any."""
        inflows: dict[str, list[tuple[str, Step | None]]] = defaultdict(list)
        for source, heads in self._look_ups.copies.items():
            for head in heads:
                inflows[head].append((source, None))
        for source, look_ups in self._look_ups.look_ups.items():
            for step, head, _ in look_ups:
                inflows[head].append((source, step))
        return inflows

    def _magic(self, name: str) -> str:
        """Name a magic relation among the relations of the plan, so that the same evaluator can work it out."""
        data = self._plan.data

        def clauses() -> Iterator[Clause]:
            yield from (Clause((node,)) for node in sorted(self._look_ups.facts.get(name, ())))
            for source, step in self._inflows.get(name, ()):
                before = source == SCANNED or atom(self._magic(source), X)
                if step is None:
                    yield from clause((X,), before)
                    continue
                start, end = (Y, X) if step.backwards else (X, Y)
                edge = (data.edges(step.predicate), start, end) if step.predicate else (data.triples(), start, ANY, end)
                yield from clause((Y,), before, atom(*edge))

        return self._derive(("looked up from", name), NODE, clauses)

    def _union(self, relations: Iterable[str]) -> str:
        parts = tuple(dict.fromkeys(relations))
        if len(parts) == 1:
            return parts[0]
        return self._derive(("any", parts), NODE, lambda: (Clause((X,), (atom(part, X),)) for part in parts))

    def _derive(
        self,
        key: tuple[object, ...],
        columns: tuple[str, ...],
        clauses: Callable[[], Iterable[Clause]],
        guard: str | None = None,
    ) -> str:
        about = f"coverage: {key[0]}"
        return self._plan.definitions.derive(
            ("coverage", key), "coverage", columns, lambda: about, clauses, guard=guard
        )
