"""Lowers the rules of RDFS and OWL RL that were selected from a theory.

>>> from magicshapes.compiler.inference.theory import Ontology, Regime
>>> theory = HornTheory(Regime.RDFS, Ontology(frozenset([(ex("boss"), RDFS.subPropertyOf, ex("knows"))])))
>>> knows, stage = PredicatePattern(ex("knows")), InferenceStage()
>>> Closure(stage, theory, theory.select([Need(knows)])).output([knows])
>>> print_rules(stage.definitions, "linked_knows")
linked_knows(X, Y) :- edge_boss(X, Y).

Each predicate has a relation `linked`, with what the rules infer. A transitive one also has `closed`, the chains of
those links. Equality is handled by rewriting: the rules work on one representative of each group of same nodes, and
only the outputs are spelled out for every member. Those two steps can square the size of a graph, so magic relations
confine them to the nodes where something asks.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count
from typing import TypeAlias

from ...inference.regimes import (
    LIST_PREDICATES,
    SAME_AS,
    HornRule,
    RuleTriple,
    compares_value,
    datatypes,
    pattern_of,
    substituted,
    variables_of,
)
from ...inference.theory import HornTheory, Selection
from ...inference.triple_patterns import Need, PatternIndex, PredicatePattern
from ...rdf.terms import RDF, RDFS, Term, is_iri, is_literal
from ...rules.inputs import Failing
from ...rules.ir import ANY, Argument, Atom, Clause, Count, Var, X, Y, Z, atom
from ...shapes.leaves import Datatype, Kind, NodeKind
from ...sparql.algebra import is_variable
from ..definitions import NODE, PAIR
from .spellings import by_value, values_of
from .stage import ROW, TRIPLE, Citation, Cited, InferenceStage, P

# For a predicate: the relations of the subjects, and of the objects, whose triples are asked for. None if all are.
Asked: TypeAlias = Callable[[Term], tuple[str, str] | None]


def _everywhere(_: Term) -> None:
    return None


class Closure:
    """Writes the relations that hold the entailed triples into a stage."""

    def __init__(
        self,
        stage: InferenceStage,
        theory: HornTheory,
        selection: Selection,
        chains: Asked = _everywhere,
        outputs: Asked = _everywhere,
    ) -> None:
        """`chains` says where transitive predicates are asked for, and `outputs` where the outputs are."""
        self._stage, self._selection, self._asked_chains, self._asked_outputs = stage, selection, chains, outputs
        self._theory = theory
        self._rules: dict[Term, list[HornRule]] = defaultdict(list)
        for rule in selection.rules:
            self._rules[rule.head[1]].append(rule)
        self._written = PatternIndex((pattern_of(rule.head), rule) for rule in selection.rules)
        representatives = theory.ontology.representatives
        self._same = stage.table("representative", PAIR, representatives.items()) if representatives else None
        if self._same:
            stage.predicates[self._same] = SAME_AS
        named = {
            need.pattern.predicate or each for need in selection.needs for each in theory.ontology.predicates or [""]
        }
        self._predicates = sorted({*filter(None, named), *self._rules, *selection.transitive})
        # Those that are read where they are inferred, so that their relation must hold the asserted triples too.
        self._merged = {*selection.transitive, *(self._predicates if self._same else ())}
        self._merged.update(self._rules.keys() & {SAME_AS})
        for rule in (*selection.rules, *theory.equating):
            patterns = (premise for premise in rule.body if not is_variable(premise[1]))
            self._merged.update(premise[1] for premise in patterns if self._written.overlaps(pattern_of(premise)))

    def output(self, patterns: Iterable[PredicatePattern]) -> None:
        """Make the inferred triples of these patterns the stage's outputs."""
        wanted = PatternIndex((pattern, pattern) for pattern in patterns)
        for predicate in self._predicates:
            if is_iri(predicate) and wanted.overlaps(PredicatePattern(predicate)) and self._is_inferred(predicate):
                self._stage.output(predicate, self._spelled_out(predicate))

    def matches(self, need: Need, subject: Argument, value: Argument) -> list[Atom]:
        """Return atoms that between them match all triples of a need, for every member of a group."""
        predicate, cls = need.pattern
        assert predicate
        relations = [self._stage.data.edges(predicate)]
        if self._is_inferred(predicate):
            relations.append(self._spelled_out(predicate))
        return [atom(relation, subject, cls or value) for relation in relations]

    def premise(self, premise: RuleTriple, closed: bool, rule: HornRule | None = None) -> Atom:
        """Return the atom for one triple of a rule's body. It matches at least the triples of representatives.

        If the `rule` compares the triple's object, the atom matches any spelling of that value.
        """
        subject, predicate, value = premise
        if closed and predicate in self._selection.transitive:
            relation = self._closed(predicate)
        elif self._same or self._written.overlaps(pattern_of(premise)):
            relation = self._linked(predicate)
        else:
            relation = self._stage.data.edges(predicate)
        if rule and compares_value(rule, premise):
            relation = by_value(self._stage, self._theory, predicate, relation)
        return atom(relation, _argument(subject), _argument(value))

    def _is_inferred(self, predicate: Term) -> bool:
        return predicate in self._rules or predicate in self._merged

    def _linked(self, predicate: Term) -> str:
        """Name the relation of the predicate's triples that rules infer, before transitivity is applied."""

        def clauses() -> Iterator[Cited]:
            if predicate in self._merged:
                yield Clause((X, Y), (atom(self._stage.data.edges(predicate), X, Y),)), ()
            if self._same:
                yield Clause((Z, Y), (atom(name, X, Y), atom(self._same, X, Z))), [Citation("eq-rep-s")]
                yield Clause((X, Z), (atom(name, X, Y), atom(self._same, Y, Z))), [Citation("eq-rep-o")]
            alike: dict[Clause, list[tuple[HornRule, list[Term]]]] = defaultdict(list)
            for rule in self._rules.get(predicate, ()):
                for clause in self._clauses(rule):
                    form, constants = _abstracted(clause)
                    alike[form].append((rule, constants))
            yield from (self._tabled(form, rules) for form, rules in alike.items())

        name = self._stage.triples("linked", predicate, clauses)
        return name

    def _clauses(self, rule: HornRule) -> Iterator[Clause]:
        def head(premise: RuleTriple) -> tuple[Argument, ...]:
            return tuple(map(_argument, premise[::2]))

        if rule.datatype:
            yield Clause(head(rule.head), (atom(self._literals(rule.datatype), _argument(rule.head[0])),))
            if rule.datatype == rule.head[2] and datatypes().get(rule.datatype, RDFS.Literal) != RDFS.Literal:
                members = values_of(self._stage, rule.datatype, self._objects())  # as 5 is an xsd:byte
                yield Clause(head(rule.head), (atom(members, _argument(rule.head[0])),))
        elif rule.body and is_variable(rule.body[0][1]):
            [premise] = rule.body
            yield Clause(head(rule.head), (atom(self._stage.data.triples(), *map(_argument, premise)),))
            for predicate in () if rule.only_asserted else self._rules:
                inferred = atom(self._linked(predicate), _argument(premise[0]), _argument(premise[2]))
                yield Clause(head(substituted(rule.head, {premise[1]: predicate})), (inferred,))
        else:
            needs = zip(rule.body, self._selection.rules[rule], strict=True)
            yield Clause(head(rule.head), tuple(self.premise(premise, need.closed, rule) for premise, need in needs))

    def _tabled(self, form: Clause, rules: Sequence[tuple[HornRule, list[Term]]]) -> Cited:
        """Merge rules that differ only in their constants into one rule that joins a table of those constants."""
        citations = [Citation(rule.name, rule.axioms) for rule, _ in rules]
        places = [Var(f"K{number}") for number in range(len(rules[0][1]))]
        if len(rules) == 1 or not places:
            return _filled(form, dict(zip(places, rules[0][1], strict=True))), citations
        rows = [(str(number), *constants) for number, (_, constants) in enumerate(rules)]
        table = self._stage.table("axioms", ("number", *(place.name.lower() for place in places)), rows)
        return Clause(form.head, (*form.body, atom(table, ROW, *places))), citations

    def _closed(self, predicate: Term) -> str:
        """Name the relation of the transitive closure of the predicate, at least from and to the nodes that ask."""
        rule = self._selection.transitive[predicate]
        citations, link, asked = (
            [Citation(rule.name, rule.axioms)],
            self._linked(predicate),
            self._asked_chains(predicate),
        )

        def chains(role: str, backwards: bool, starts: str | None) -> str:
            def clauses() -> Iterator[Cited]:
                guard = [atom(starts, Y if backwards else X)] if starts else []
                yield Clause((X, Y), (*guard, atom(link, X, Y))), ()
                first, second = (link, name) if backwards else (name, link)
                yield Clause((X, Z), (atom(first, X, Y), atom(second, Y, Z))), citations

            name = self._stage.triples(role, predicate, clauses)
            return name

        if not asked:
            return chains("closed", False, None)
        parts = link, chains("onward", False, asked[0]), chains("backward", True, asked[1])
        return self._stage.triples(
            "closed", predicate, lambda: [(Clause((X, Y), (atom(part, X, Y),)), ()) for part in parts]
        )

    def _spelled_out(self, predicate: Term) -> str:
        """Name the relation of the predicate's entailed triples, for every member of each group of same nodes."""
        source = self._closed(predicate) if predicate in self._selection.transitive else self._linked(predicate)
        if not (same := self._same):
            return source

        def replaced(role: str, source: str, subjects: bool, guard: str | None) -> str:
            """The triples of the source, and those with a member of a group in place of its representative."""
            old, head = ((Z, Y), X) if subjects else ((X, Z), Y)
            kept = [atom(guard, head)] if guard else []
            clauses = [
                (Clause((X, Y), (*kept, atom(source, X, Y))), ()),
                (
                    Clause((X, Y), (*kept, atom(same, head, Z), atom(source, *old))),
                    [Citation("eq-rep-s" if subjects else "eq-rep-o")],
                ),
            ]
            return self._stage.triples(role, predicate, lambda: clauses)

        asked = self._asked_outputs(predicate)
        onward = replaced("same_onward", replaced("same_subjects", source, True, asked and asked[0]), False, None)
        if not asked:
            return onward
        backward = replaced("same_backward", replaced("same_objects", source, False, asked[1]), True, None)
        return self._stage.triples(
            "same", predicate, lambda: [(Clause((X, Y), (atom(part, X, Y),)), ()) for part in (onward, backward)]
        )

    def _objects(self) -> str:
        """Name the relation of all literals that can matter.

        No rule makes one, so they are objects that are read, or in axioms.
        """

        def clauses() -> Iterator[Clause]:
            yield from (Clause((X,), (atom(self._stage.data.edges(each), ANY, X),)) for each in self._predicates)
            yield from (Clause((rule.head[2],)) for rule in self._selection.rules if is_literal(rule.head[2]))

        return self._stage.definitions.derive("values", "value", NODE, lambda: "the objects that are read", clauses)

    def _literals(self, datatype: Term) -> str:
        """Name the relation of the literals that are written with the datatype."""
        define, values = self._stage.definitions, self._objects()
        test = NodeKind((Kind.LITERAL,)) if datatype == RDFS.Literal else Datatype(datatype)
        others = define.supply(Failing(test, values), "other_value", NODE, lambda: f"the values that are no {datatype}")
        listing = Clause((X,), (atom(values, X), ~atom(others, X)))
        return define.derive(test, "literal", NODE, lambda: f"the literals of {datatype}", lambda: [listing])


def equated(closure: Closure, theory: HornTheory, rule: HornRule) -> Clause:
    """Lower a rule that equates nodes, such as that of a key, to rows (node, key...).

    Nodes with equal keys are the same.
    """
    assert rule.head == ("?a", SAME_AS, "?b")
    needs = zip(rule.body, theory.needs_of(rule, closed=True), strict=True)
    body = tuple(closure.premise(premise, need.closed, rule) for premise, need in needs if "?b" not in premise)
    key = dict.fromkeys(name for name in variables_of(each for each in rule.body if "?b" in each) if name != "?b")
    return Clause(tuple(map(_argument, ("?a", *key))), body)


def _argument(node: str) -> Argument:
    return Var(node[1:].upper()) if is_variable(node) else node


def _abstracted(clause: Clause) -> tuple[Clause, list[Term]]:
    """Replace each constant of the clause by a variable, and return that clause with the constants."""
    constants: list[Term] = []
    numbers = count()

    def variable(argument: Argument) -> Argument:
        if isinstance(argument, Var):
            return argument
        constants.append(argument)
        return Var(f"K{next(numbers)}")

    return _mapped(clause, variable), constants


def _filled(form: Clause, values: dict[Var, Term]) -> Clause:
    return _mapped(form, lambda argument: values.get(argument, argument) if isinstance(argument, Var) else argument)


def _mapped(clause: Clause, change: Callable[[Argument], Argument]) -> Clause:
    head = tuple(map(change, clause.head))
    return Clause(head, tuple(Atom(part.relation, tuple(map(change, part.arguments))) for part in clause.atoms()))


class Survey:
    """Writes the relations that read an ontology off a graph, as far as a theory can infer it."""

    def __init__(self, theory: HornTheory, selection: Selection) -> None:
        self.stage = InferenceStage()
        self._theory = theory
        self._define = self.stage.definitions
        self._closure = Closure(self.stage, theory, selection)

    def axioms(self) -> str:
        """Name the relation of the ontology's triples: its axioms, and the cells of their lists."""

        def clauses() -> Iterator[Clause]:
            for need in self._theory.axiom_needs():
                for match in self._closure.matches(need, X, Y):
                    yield Clause((X, str(need.pattern.predicate), match.arguments[1]), (match,))
            for link in (RDF.first, RDF.rest) if self._theory.regime.has_owl else ():
                yield Clause((X, link, Y), (atom(self._cells(), X), atom(self.stage.data.edges(link), X, Y)))

        return self._define.derive("axioms", "axiom", TRIPLE, lambda: "the triples of the ontology", clauses)

    def _cells(self) -> str:
        def clauses() -> Iterator[Clause]:
            for need in self._theory.axiom_needs():
                if need.pattern.predicate in LIST_PREDICATES:
                    yield from (Clause((Y,), (match,)) for match in self._closure.matches(need, ANY, Y))
            yield Clause((Y,), (atom(name, X), atom(self.stage.data.edges(RDF.rest), X, Y)))

        name = self._define.derive("cells", "cell", NODE, lambda: "the cells of the axioms' lists", clauses)
        return name

    def same_as(self) -> str:
        """Name the relation of the pairs of nodes that are said to be the same."""
        clause = Clause((X, Y), (self._closure.premise(("?x", SAME_AS, "?y"), closed=False),))
        return self._define.derive("same", "same", PAIR, lambda: "owl:sameAs", lambda: [clause])

    def shared_keys(self) -> list[str]:
        """Name relations with rows (node, rule, key...). Nodes whose rows differ only in the node are the same."""
        by_width: dict[int, list[Clause]] = {}
        for number, rule in enumerate(self._theory.equating):
            keyed = equated(self._closure, self._theory, rule)
            node, *key = keyed.head
            by_width.setdefault(len(key), []).append(Clause((node, str(number), *key), keyed.body))
        return [self._shared(width, clauses) for width, clauses in by_width.items()]

    def _shared(self, width: int, clauses: list[Clause]) -> str:
        key = [Var(f"K{number}") for number in range(width + 1)]
        columns = ("node", *(place.name.lower() for place in key))
        keyed = self._define.derive(("keyed", width), "keyed", columns, lambda: "nodes by key", lambda: clauses)
        shared = Clause((X, *key), (atom(keyed, X, *key), Count(Y, atom(keyed, Y, *key), None, 2)))
        return self._define.derive(("shared", width), "shared", columns, lambda: "shared keys", lambda: [shared])

    def predicates(self) -> str:
        """Name the relation of the graph's predicates."""
        clause = Clause((P,), (atom(self.stage.data.triples(), ANY, P, ANY),))
        return self._define.derive("predicates", "predicate", NODE, lambda: "the graph's predicates", lambda: [clause])
