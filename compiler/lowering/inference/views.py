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

from ...inference.regimes import LIST_PREDICATES, SAME_AS, HornRule, Pattern
from ...inference.schedule import ShapeRule, changes_hierarchy
from ...inference.theory import EQUALITY, HornTheory
from ...inference.triple_patterns import EVERYTHING, TYPE, Mask, MaskIndex, Need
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

    def matching(self, mask: Mask) -> str:
        """The relation of the mask's triples, with a column for each place that the mask leaves open."""

    def instances(self, cls: Term) -> str:
        """The relation of the nodes that have the class, or one below it."""


class Asserted:
    """The graph as it is given."""

    def __init__(self) -> None:
        self.definitions = Definitions()
        self._data = ShapeData(Schema((), (), {}), self.definitions)

    def matching(self, mask: Mask) -> str:
        if not mask.cls:
            return self._data.edges(mask.predicate) if mask.predicate else self._data.triples()
        return _view(self, mask, 1, lambda: [Clause((X,), (atom(self._data.edges(TYPE), X, str(mask.cls)),))])

    def instances(self, cls: Term) -> str:
        return _view(self, cls, 1, lambda: [_by_hierarchy(self, self.matching(Mask(TYPE)), cls)])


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
        self.read: dict[Mask, str] = {}  # the relations that readers of this graph are given
        self.closed: dict[Term, set[str]] = {}  # the transitive closures of each predicate
        self.assumed_no_predicates, self.assumed_objects = self._occurring(1), self._occurring(2)

    def matching(self, mask: Mask) -> str:
        row = _row(mask)
        rule = Clause(row, (Atom(self._entailed(Need(mask)), row),))
        self.read[mask] = _view(self, ("read", mask), len(row), lambda: [rule])
        return self.read[mask]

    def instances(self, cls: Term) -> str:
        """Every regime gives each node all the classes above its own."""
        return self.matching(Mask(TYPE, cls))

    def ontology(self, vocabulary: Iterable[Term]) -> Iterator[tuple[Atom, ...]]:
        """Conjunctions that read the axioms, and what is the same as a class or a property of the vocabulary."""
        for need in self._theory.axiom_needs():
            axioms = Atom(self._entailed(need, shortcuts=False), _row(need.mask))
            yield (axioms,)
            if need.mask.predicate in LIST_PREDICATES:
                yield atom(self._cells(axioms), X), atom(self.matching(Mask(RDF.first)), X, Y)
        if self._equality:
            named = [Clause((term,)) for term in dict.fromkeys(filter(is_iri, vocabulary))]
            yield atom(_view(self, "vocabulary", 1, lambda: named, Binding.GUARDED), X), atom(self._same(), X, Y)

    def _cells(self, axioms: Atom) -> str:
        def rules() -> Iterator[Clause]:
            yield Clause((Y,), (axioms,))
            yield Clause((Y,), (atom(name, X), atom(self.matching(Mask(RDF.rest)), X, Y)))

        name = _view(self, ("cells", axioms), 1, rules, Binding.GUARDED)
        return name

    def _entailed(self, need: Need, shortcuts: bool = True) -> str:
        """The triples of a need, for every node of each group of same nodes."""
        mask = need.mask
        if need.closed and mask.predicate in self._theory.transitive and not mask.cls:
            source = self._closure(need, shortcuts)
        else:
            source = self._linked(need, shortcuts)
        if not self._equality:
            return source

        def rules() -> Iterator[Clause]:
            ends = [(_START, X)] if mask.cls else [(_START, X), (_END, Y)]
            found = Atom(source, _row(mask, _START, _END))
            yield Clause(_row(mask), (found, *(atom(self._same(), *pair) for pair in ends)))

        return _view(self, ("entailed", source), len(_row(mask)), rules)

    def _linked(self, need: Need, shortcuts: bool) -> str:
        """The triples of a need that are asserted, or that one rule infers."""
        mask, row = need.mask, _row(need.mask)

        def rules() -> Iterator[Clause]:
            if mask.cls and not self._can_look_up(mask.cls):
                yield Clause(row, (atom(self._asserted.matching(Mask(TYPE)), X, ANY),))
            else:
                yield Clause(row, (Atom(self._asserted.matching(mask), row),))
            for rule in self._theory.deriving(mask, shortcuts):
                subject, predicate, value = map(self._argument, rule.head)
                yield Clause(_row(mask, subject, value, predicate), self._body(rule, need.closed))
            for name in self._theory.transitive if need.closed and mask != Mask(mask.predicate or TYPE) else ():
                if mask.predicate in (name, None):
                    chains = atom(self._entailed(Need(Mask(name))), X, mask.cls or Y)
                    yield Clause(_row(mask, X, Y, name), (chains,))

        return _view(self, ("linked", need, shortcuts), len(row), rules)

    def _closure(self, need: Need, shortcuts: bool) -> str:
        """The chains of a transitive predicate. It is asked about just the nodes at which those start or end."""

        def rules() -> Iterator[Clause]:
            link = self._linked(need, shortcuts)
            yield Clause((X, Y), (atom(link, X, Y),))
            if self._equality:
                yield Clause((X, Z), (atom(chains, X, _START), atom(self._same(), _START, Y), atom(link, Y, Z)))
            else:
                yield Clause((X, Z), (atom(chains, X, Y), atom(link, Y, Z)))

        chains = _view(self, ("chains", need, shortcuts), 2, rules)
        name = _view(self, ("closed", chains), 2, lambda: [Clause((X, Y), (atom(chains, X, Y),))])
        self.closed.setdefault(str(need.mask.predicate), set()).add(name)
        return name

    def _same(self) -> str:
        def equalities() -> Iterator[Clause]:
            stated: list[tuple[Argument, Argument, tuple[Atom, ...]]]
            stated = [(X, Y, (atom(self._asserted.matching(Mask(SAME_AS)), X, Y),))]
            for rule in self._theory.deriving(EQUALITY.mask, shortcuts=False):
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
        return tuple(self._pattern(rule, pattern, need) for pattern, need in needs)

    def _pattern(self, rule: HornRule, pattern: Pattern, need: Need) -> Atom:
        subject, predicate, value = map(self._argument, pattern)
        relation = self._asserted.matching(need.mask) if rule.only_asserted else self._entailed(need)
        return Atom(relation, _row(need.mask, subject, value, predicate))

    def _occurring(self, place: int) -> str:
        """The terms at one place of any triple."""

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
        self._writers = MaskIndex((mask, (rule, place)) for rule in rules for place, mask in enumerate(rule.writes))
        self._keeps_classes = isinstance(below, Entailed) and not changes_hierarchy(rules)
        self._link_targets = ViewLinker(rule_set.targets.definitions, self)

    def matching(self, mask: Mask) -> str:
        if not self._writers.overlaps(mask):
            return self._below.matching(mask)

        def rules() -> Iterator[Clause]:
            for relation in self._below.matching(mask), self._inferred(mask):
                yield Clause(_row(mask), (Atom(relation, _row(mask)),))

        return _view(self, mask, len(_row(mask)), rules)

    def instances(self, cls: Term) -> str:
        def rules() -> Iterator[Clause]:
            if self._keeps_classes:
                yield Clause((X,), (atom(self._below.instances(cls), X),))
            if not self._keeps_classes or self._writers.overlaps(Mask(TYPE)):
                yield _by_hierarchy(self, (self._inferred if self._keeps_classes else self.matching)(Mask(TYPE)), cls)

        return _view(self, cls, 1, rules)

    def _inferred(self, mask: Mask) -> str:
        def rules() -> Iterator[Clause]:
            for rule, place in dict.fromkeys(self._writers.overlapping(mask)):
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
                yield Clause(_row(mask, subject, value, predicate), tuple(body))

        return _view(self, ("inferred", mask), len(_row(mask)), rules)

    def _focus_nodes(self, rule: ShapeRule) -> str:
        def rules() -> Iterator[Clause]:
            return (Clause((X,), (self._link_targets.atom(self._rule_set.target(nodes)),)) for nodes in rule.targets)

        return _view(self, ("focus", rule.targets), 1, rules)

    def _relaxed(self, rule: ShapeRule, place: int) -> str:
        """Links each focus node to the subject and the object of one triple of the template. `_run` reads the rest."""

        def rules() -> Iterator[Clause]:
            query = self._rule_set.lowered(rule)
            link = ViewLinker(query.definitions, self, {query.guard: self._focus_nodes(rule)}, Binding.ON_DEMAND)
            subject, _, value = (head := query.solutions.head)[3 * place : 3 * place + 3]
            yield link.clause(Clause((head[-1], subject, value), query.solutions.body))

        return _view(self, ("relaxed", rule, place), 3, rules, Binding.ASSUMED)

    def _run(self, rule: ShapeRule) -> str:
        """Reads all that the rule's conditions and query do, at the nodes that it is asked about."""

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
        """Where a class is named, only the rules for that class are asked."""
        if isinstance(cls := (ANY, *part.arguments)[-1], str):
            if part.relation == self._definitions.name_of("instances"):
                return Atom(self._view.instances(cls), part.arguments[:1], part.negated)
            if self._definitions.source_of(part.relation) == Edges(TYPE):
                return Atom(self._view.matching(Mask(TYPE, cls)), part.arguments[:1], part.negated)
        return super().atom(part)

    def _copy(self, original: str) -> str:
        source = self._definitions.source_of(original)
        if isinstance(source, Edges | Triples):
            return self._view.matching(Mask(source.predicate) if isinstance(source, Edges) else EVERYTHING)
        return super()._copy(original)


def _view(
    view: View, key: Hashable, width: int, rules: Callable[[], Iterable[Clause]], binding: Binding = Binding.ON_DEMAND
) -> str:
    columns = ("s", "p", "o") if width == 3 else ("s", "o")[:width]
    return view.definitions.derive((id(view), key), "view", columns, lambda: "a view", rules, binding=binding)


def _row(
    mask: Mask, subject: Argument = X, value: Argument = Y, predicate: Argument = _PREDICATE
) -> tuple[Argument, ...]:
    """The places of a triple that the mask leaves open."""
    return (subject,) if mask.cls else (subject, value) if mask.predicate else (subject, predicate, value)


def _by_hierarchy(view: View, types: str, cls: Term) -> Clause:
    """The rule for the nodes that have one of these types at or below the class."""

    def rules() -> Iterator[Clause]:
        yield Clause((_CLASS, _CLASS))
        yield Clause((_CLASS, X), (atom(below, _CLASS, Y), atom(view.matching(Mask(RDFS.subClassOf)), X, Y)))

    below = _view(view, "subclass", 2, rules)
    return Clause((X,), (atom(types, X, Y), atom(below, cls, Y)))
