"""The graph with what is inferred from it, as views over the asserted triples.

    knows(X, Y) :- edge_knows(X, Y).
    knows(X, Y) :- friend(X, Y).        % from `:friend rdfs:subPropertyOf :knows`

These rules are never evaluated. Shapes are linked to them and the magic-sets rewriting is applied, which says what must
be read of the asserted triples, and where an inference is asked for. So a view may give more than is really inferred,
and a variable that is only in its head stands for any term.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Protocol

from ...inference.regimes import LIST_PREDICATES, SAME_AS, HornRule, RuleTriple
from ...inference.schedule import ShapeRule, changes_hierarchy, marks_to_read
from ...inference.theory import EQUALITY, HornTheory
from ...inference.triple_patterns import EVERYTHING, TYPE, Need, PatternIndex, PredicatePattern
from ...rdf.terms import RDF, RDFS, Term, is_blank, is_iri
from ...rules.inputs import Deferred, Edges, Origin, Triples
from ...rules.ir import ANY, Argument, Atom, Binding, Clause, Var, X, Y, Z, atom
from ...shapes.schema import Schema
from ...sparql.algebra import is_variable
from ..definitions import NODE, Definitions
from ..linking import Linker
from ..plan import ShapeData
from .rule_set import RuleSet

_PREDICATE, _CLASS, _THIS, _START, _END = map(Var, ("P", "C", "This", "A", "B"))


class View(Protocol):
    """A graph, as relations in some definitions."""

    definitions: Definitions

    def matching(self, pattern: PredicatePattern) -> str:
        """Name the relation of the pattern's triples, with a column for each place that the pattern leaves open."""

    def instances(self, cls: Term) -> str:
        """Name the relation of the nodes that have the class, or one below it."""


class Asserted:
    """The graph as it is given."""

    def __init__(self) -> None:
        self.definitions = Definitions()
        self._data = ShapeData(Schema((), (), {}), self.definitions)

    def matching(self, pattern: PredicatePattern) -> str:
        if not pattern.cls:
            return self._data.edges(pattern.predicate) if pattern.predicate else self._data.triples()
        return _view(self, pattern, 1, lambda: [Clause((X,), (atom(self._data.edges(TYPE), X, str(pattern.cls)),))])

    def instances(self, cls: Term) -> str:
        return _view(self, cls, 1, lambda: [_by_hierarchy(self, self.matching(PredicatePattern(TYPE)), cls)])


class Entailed:
    """The asserted graph with what a theory entails."""

    def __init__(
        self, asserted: Asserted, theory: HornTheory, equality: bool, stable_blanks: bool, speculative: bool
    ) -> None:
        """`equality` says whether nodes may be the same. Unless `stable_blanks`, no blank node can be looked up.

        Some rules apply to any node that is an object or a predicate anywhere. If `speculative`, such triples are not
        looked for: the nodes are listed under `assumed_objects` and `assumed_no_predicates`, to be checked afterwards.
        """
        self._asserted, self._theory = asserted, theory
        self._equality, self._stable_blanks, self._speculative = equality, stable_blanks, speculative
        self.definitions = self._asserted.definitions
        self.read: dict[PredicatePattern, str] = {}  # the relations that readers of this graph are given
        self.closed: dict[Term, set[str]] = {}  # the transitive closures of each predicate
        self.assumed_no_predicates, self.assumed_objects = self._occurring(1), self._occurring(2)

    def matching(self, pattern: PredicatePattern) -> str:
        row = _row(pattern)
        rule = Clause(row, (Atom(self._entailed(Need(pattern)), row),))
        self.read[pattern] = _view(self, ("read", pattern), len(row), lambda: [rule])
        return self.read[pattern]

    def instances(self, cls: Term) -> str:
        """Name the relation of the class's instances. Every regime gives each node all the classes above its own."""
        return self.matching(PredicatePattern(TYPE, cls))

    def ontology(self, vocabulary: Iterable[Term]) -> Iterator[tuple[Atom, ...]]:
        """Yield conjunctions that read the axioms, and what is the same as a class or a property of the vocabulary."""
        for need in self._theory.axiom_needs():
            axioms = Atom(self._entailed(need, shortcuts=False), _row(need.pattern))
            yield (axioms,)
            if need.pattern.predicate in LIST_PREDICATES:
                yield atom(self._cells(axioms), X), atom(self.matching(PredicatePattern(RDF.first)), X, Y)
        if self._equality:
            named = [Clause((term,)) for term in dict.fromkeys(filter(is_iri, vocabulary))]
            yield atom(_view(self, "vocabulary", 1, lambda: named, Binding.GUARDED), X), atom(self._same(), X, Y)

    def _cells(self, axioms: Atom) -> str:
        def rules() -> Iterator[Clause]:
            yield Clause((Y,), (axioms,))
            yield Clause((Y,), (atom(name, X), atom(self.matching(PredicatePattern(RDF.rest)), X, Y)))

        name = _view(self, ("cells", axioms), 1, rules, Binding.GUARDED)
        return name

    def _entailed(self, need: Need, shortcuts: bool = True) -> str:
        """Name the relation of the need's triples, for every node of each group of same nodes."""
        pattern = need.pattern
        if need.closed and pattern.predicate in self._theory.transitive and not pattern.cls:
            source = self._closure(need, shortcuts)
        else:
            source = self._linked(need, shortcuts)
        if not self._equality:
            return source

        def rules() -> Iterator[Clause]:
            ends = [(_START, X)] if pattern.cls else [(_START, X), (_END, Y)]
            found = Atom(source, _row(pattern, _START, _END))
            yield Clause(_row(pattern), (found, *(atom(self._same(), *pair) for pair in ends)))

        return _view(self, ("entailed", source), len(_row(pattern)), rules)

    def _linked(self, need: Need, shortcuts: bool) -> str:
        """Name the relation of the need's triples that are asserted, or that a rule infers."""
        pattern, row = need.pattern, _row(need.pattern)

        def rules() -> Iterator[Clause]:
            if pattern.cls and not self._can_look_up(pattern.cls):
                yield Clause(row, (atom(self._asserted.matching(PredicatePattern(TYPE)), X, ANY),))
            else:
                yield Clause(row, (Atom(self._asserted.matching(pattern), row),))
            for rule in self._theory.deriving(pattern, shortcuts):
                subject, predicate, value = map(self._argument, rule.head)
                yield Clause(_row(pattern, subject, value, predicate), self._body(rule, need.closed))
            for name in (
                self._theory.transitive
                if need.closed and pattern != PredicatePattern(pattern.predicate or TYPE)
                else ()
            ):
                if pattern.predicate in (name, None):
                    chains = atom(self._entailed(Need(PredicatePattern(name))), X, pattern.cls or Y)
                    yield Clause(_row(pattern, X, Y, name), (chains,))

        return _view(self, ("linked", need, shortcuts), len(row), rules)

    def _closure(self, need: Need, shortcuts: bool) -> str:
        """Name the transitive closure of a predicate.

        Its magic relations get just the nodes at which chains start or end.
        """

        def rules() -> Iterator[Clause]:
            link = self._linked(need, shortcuts)
            yield Clause((X, Y), (atom(link, X, Y),))
            if self._equality:
                yield Clause((X, Z), (atom(chains, X, _START), atom(self._same(), _START, Y), atom(link, Y, Z)))
            else:
                yield Clause((X, Z), (atom(chains, X, Y), atom(link, Y, Z)))

        chains = _view(self, ("chains", need, shortcuts), 2, rules)
        name = _view(self, ("closed", chains), 2, lambda: [Clause((X, Y), (atom(chains, X, Y),))])
        self.closed.setdefault(str(need.pattern.predicate), set()).add(name)
        return name

    def _same(self) -> str:
        """Name the relation that pairs each node with itself and with all that are the same."""

        def equalities() -> Iterator[Clause]:
            stated: list[tuple[Argument, Argument, tuple[Atom, ...]]]
            stated = [(X, Y, (atom(self._asserted.matching(PredicatePattern(SAME_AS)), X, Y),))]
            for rule in self._theory.deriving(EQUALITY.pattern, shortcuts=False):
                stated.append((self._argument(rule.head[0]), self._argument(rule.head[2]), self._body(rule, False)))
            for one, other, body in stated:
                yield from (Clause((one, other), body), Clause((other, one), body))
            for rule in self._theory.equating:
                yield Clause((self._argument(rule.head[0]), self._argument(rule.head[2])), self._body(rule, True))

        def rules() -> Iterator[Clause]:
            yield Clause((X, X))
            yield Clause((X, Z), (atom(name, X, Y), atom(_view(self, "equal", 2, equalities), Y, Z)))

        name = _view(self, "same", 2, rules, Binding.SYMMETRIC)
        return name

    def _body(self, rule: HornRule, closed: bool) -> tuple[Atom, ...]:
        if self._speculative and rule.body and is_variable(rule.body[0][1]):
            _, predicate, value = rule.body[0]
            for node, assumed in (predicate, self.assumed_no_predicates), (value, self.assumed_objects):
                if node in rule.head:
                    return (atom(assumed, self._argument(node)),)
        needs = zip(rule.body, self._theory.needs_of(rule, closed), strict=True)
        return tuple(self._premise(rule, premise, need) for premise, need in needs)

    def _premise(self, rule: HornRule, premise: RuleTriple, need: Need) -> Atom:
        subject, predicate, value = map(self._argument, premise)
        relation = self._asserted.matching(need.pattern) if rule.only_asserted else self._entailed(need)
        return Atom(relation, _row(need.pattern, subject, value, predicate))

    def _occurring(self, place: int) -> str:
        """Name the relation of the terms that stand at one place of any triple."""

        def rules() -> list[Clause]:
            row = _row(EVERYTHING)
            return [Clause((row[place],), (Atom(self._entailed(Need(EVERYTHING)), row),))]

        return _view(self, ("occurring", place), 1, rules, Binding.ASSUMED)

    def _argument(self, node: Term) -> Argument:
        return Var(node) if is_variable(node) or not self._can_look_up(node) else node

    def _can_look_up(self, node: Term) -> bool:
        return self._stable_blanks or not is_blank(node)


class WithRules:
    """A graph with what SHACL rules add to it.

    A question about an inferred triple first finds the focus nodes at which a rule could infer it, and then asks for
    all that the rule reads there. On a part of the graph a rule may misfire, but only where nothing asks for it.
    """

    def __init__(self, below: View, rule_set: RuleSet, rules: Sequence[ShapeRule]) -> None:
        self.definitions = below.definitions
        self._below, self._rule_set = below, rule_set
        self._marks = marks_to_read(rules)
        rules = list(map(rule_set.localized, rules))
        self._writers = PatternIndex(
            (pattern, (rule, place)) for rule in rules for place, pattern in enumerate(rule.writes)
        )
        self._keeps_classes = isinstance(below, Entailed) and not changes_hierarchy(rules)
        self._link_targets = ViewLinker(rule_set.targets.definitions, self)

    def matching(self, pattern: PredicatePattern) -> str:
        if not self._writers.overlaps(pattern):
            return self._below.matching(pattern)

        def rules() -> Iterator[Clause]:
            for relation in self._below.matching(pattern), self._inferred(pattern):
                yield Clause(_row(pattern), (Atom(relation, _row(pattern)),))

        return _view(self, pattern, len(_row(pattern)), rules)

    def instances(self, cls: Term) -> str:
        def rules() -> Iterator[Clause]:
            if self._keeps_classes:
                yield Clause((X,), (atom(self._below.instances(cls), X),))
            if not self._keeps_classes or self._writers.overlaps(PredicatePattern(TYPE)):
                yield _by_hierarchy(
                    self, (self._inferred if self._keeps_classes else self.matching)(PredicatePattern(TYPE)), cls
                )

        return _view(self, cls, 1, rules)

    def _inferred(self, pattern: PredicatePattern) -> str:
        """Name the relation of the pattern's triples that the rules can infer."""

        def rules() -> Iterator[Clause]:
            for rule, place in dict.fromkeys(self._writers.overlapping(pattern)):
                triple = rule.query.template[place]
                subject, predicate, value = (
                    _THIS if node == "?this" else node if isinstance(node, str) and node[0] in '<"' else variable
                    for node, variable in ((triple.subject, X), (triple.predicate, _PREDICATE), (triple.value, Y))
                )
                body = [atom(self._focus_nodes(rule), _THIS)]
                if X in (subject, value) or Y in (subject, value):
                    ends = (each if isinstance(each, Var) else ANY for each in (subject, value))
                    body.append(atom(self._relaxed(rule, place), _THIS, *ends))
                if rule.conditions or not rule.is_constant:
                    body.append(atom(self._run(rule), _THIS))
                for number, marks in enumerate(self._marks):  # any of them may take the triple away again
                    body.append(atom(self._inferred(marks), Var(f"R{number}"), Var(f"M{number}")))
                yield Clause(_row(pattern, subject, value, predicate), tuple(body))

        return _view(self, ("inferred", pattern), len(_row(pattern)), rules)

    def _focus_nodes(self, rule: ShapeRule) -> str:
        def rules() -> Iterator[Clause]:
            return (Clause((X,), (self._link_targets.atom(self._rule_set.target(nodes)),)) for nodes in rule.targets)

        return _view(self, ("focus", rule.targets), 1, rules)

    def _relaxed(self, rule: ShapeRule, place: int) -> str:
        """Name a relation that links each focus node to the two ends of one triple of the rule's template.

        It only passes bindings on. What the rule reads is asked for by `_run`.
        """

        def rules() -> Iterator[Clause]:
            query = self._rule_set.lowered(rule)
            link = ViewLinker(query.definitions, self, {query.guard: self._focus_nodes(rule)}, Binding.ON_DEMAND)
            subject, _, value = (head := query.solutions.head)[3 * place : 3 * place + 3]
            yield link.clause(Clause((head[-1], subject, value), query.solutions.body))

        return _view(self, ("relaxed", rule, place), 3, rules, Binding.ASSUMED)

    def _run(self, rule: ShapeRule) -> str:
        """Name a relation that reads all that the rule's conditions and query do, where it is asked about."""

        def rules() -> Iterator[Clause]:
            for shape in rule.conditions:
                plan = self._rule_set.condition(shape)
                link = ViewLinker(plan.definitions, self, {plan.data.parameter(): focus})
                yield from (link.clause(Clause((X,), read.body)) for read in self._rule_set.condition_reads(shape).all)
            if not rule.is_constant:
                query = self._rule_set.lowered(rule)
                yield ViewLinker(query.definitions, self, {query.guard: focus}).clause(
                    Clause((X,), query.solutions.body)
                )

        focus = _view(self, ("asked", rule), 1, tuple, Binding.GUARDED)
        source = Deferred(_view(self, ("run", rule), 1, rules, Binding.GUARDED), focus, None, _RuleOrigin(rule.label))
        return self.definitions.supply(source, "run", NODE, lambda: rule.label, Binding.ON_DEMAND)


class _RuleOrigin(Origin):
    __slots__ = ()

    def __str__(self) -> str:
        return self.label


class ViewLinker(Linker):
    """Copies relations so that they read a view in place of the asserted graph."""

    def __init__(
        self, source: Definitions, view: View, given: Mapping[str, str] = {}, binding: Binding | None = None
    ) -> None:
        super().__init__(source, ShapeData(Schema((), (), {}), view.definitions), view.definitions, given, binding)
        self._definitions, self._view = source, view

    def atom(self, part: Atom) -> Atom:
        """Copy an atom.

        One that names a class gets a relation for that class alone, so that only the rules for it are asked.
        """
        if isinstance(cls := (ANY, *part.arguments)[-1], str):
            if part.relation == self._definitions.name_of("instances"):
                return Atom(self._view.instances(cls), part.arguments[:1], part.negated)
            if self._definitions.source_of(part.relation) == Edges(TYPE):
                return Atom(self._view.matching(PredicatePattern(TYPE, cls)), part.arguments[:1], part.negated)
        return super().atom(part)

    def _copy(self, original: str) -> str:
        source = self._definitions.source_of(original)
        if isinstance(source, Edges | Triples):
            return self._view.matching(PredicatePattern(source.predicate) if isinstance(source, Edges) else EVERYTHING)
        return super()._copy(original)


def _view(
    view: View, key: Hashable, width: int, rules: Callable[[], Iterable[Clause]], binding: Binding = Binding.ON_DEMAND
) -> str:
    columns = ("s", "p", "o") if width == 3 else ("s", "o")[:width]
    return view.definitions.derive((id(view), key), "view", columns, lambda: "a view", rules, binding=binding)


def _row(
    pattern: PredicatePattern, subject: Argument = X, value: Argument = Y, predicate: Argument = _PREDICATE
) -> tuple[Argument, ...]:
    """Return the arguments for those places of a triple that the pattern leaves open."""
    return (subject,) if pattern.cls else (subject, value) if pattern.predicate else (subject, predicate, value)


def _by_hierarchy(view: View, types: str, cls: Term) -> Clause:
    """Return the rule for the nodes that have a type, in the relation `types`, at or below the class."""

    def rules() -> Iterator[Clause]:
        yield Clause((_CLASS, _CLASS))
        yield Clause(
            (_CLASS, X), (atom(below, _CLASS, Y), atom(view.matching(PredicatePattern(RDFS.subClassOf)), X, Y))
        )

    below = _view(view, "subclass", 2, rules)
    return Clause((X,), (atom(types, X, Y), atom(below, cls, Y)))
