"""Lowers RDFS and OWL RL to rules that read their axioms from the data, for a program that cannot know the ontology.

The runtime writes a rule for each axiom (`closure`). Here a rule of the regime joins its axioms as it does any triple:

>>> stage, _ = regime_stage(Regime.RDFS, by_value=False)
>>> _ = stage.definitions["entailed"]  # writing its rules names the relations that they use
>>> print_rules(stage.definitions, "axiom_domain")
axiom_domain(S, O) :- entailed(S, "<http://www.w3.org/2000/01/rdf-schema#domain>", O).
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial

from ...inference.regimes import ONE, SAME_AS, HornRule, Regime, RuleTriple, built_in_transitive, datatypes, rules_of
from ...inference.triple_patterns import TYPE
from ...rdf.terms import OWL, RDF, RDFS, XSD, Term, local_name
from ...rules.inputs import Computed, Failing, Origin
from ...rules.ir import ANY, Argument, Atom, Clause, Count, Literal, Var, X, Y, Z, atom
from ...shapes.leaves import Datatype, Kind, NodeKind, Pattern, TermTest
from ...sparql.algebra import Call, is_variable
from ...support.graphs import reachable
from ...values.identity import VALUE_KEY
from ..definitions import NODE, PAIR
from .spellings import values_of
from .stage import EDGE, TRIPLE, InferenceStage, P

A, B, C, S, V = map(Var, "ABCSV")
LIST, CELL, NEXT, OTHER = Var("List"), Var("Cell"), Var("Next"), Var("Other")

_CARDINALITIES = (OWL.maxCardinality, OWL.maxQualifiedCardinality)
# The rules that compare the object of their first triple by its value. So do chains and keys.
_BY_VALUE = ("prp-ifp", "cls-svf1", "cls-hv2")
# No two literals of these kinds have one value, so a language without keys for values can compare them as terms.
_USUAL: Mapping[Term, str] = {
    **dict.fromkeys((XSD.string, RDF.langString, XSD.anyURI), ""),
    XSD.integer: "^(0|-?[1-9][0-9]*)$",
    XSD.boolean: "^(true|false)$",
    XSD.date: "^[0-9]{4}-[0-9]{2}-[0-9]{2}$",
}


def regime_stage(regime: Regime, by_value: bool) -> tuple[InferenceStage, dict[str, str]]:
    """Return a stage that infers all that the regime entails, and its doubts.

    A doubt is a relation in which a row means that the stage may be wrong, with the reason. `by_value` is for a
    language that has SPARQL's operators, and so can tell which literals spell one value.
    """
    rules = _OwlRules(regime, by_value) if regime.has_owl else _Rules(regime)
    rules.stage.output(None, rules.entailed)
    return rules.stage, rules.doubts()


class _Rules:
    """Writes the rules that a regime's table lists, and the transitivity of its hierarchies."""

    def __init__(self, regime: Regime) -> None:
        self.stage, self._regime = InferenceStage(), regime
        self._asserted = self.stage.data.triples()
        self.entailed = self._derive("entailed", TRIPLE, f"the triples under -i {regime}", self._clauses)

    def doubts(self) -> dict[str, str]:
        return {}

    def _derive(self, hint: str, columns: tuple[str, ...], about: str, clauses: Callable[[], Iterable[Clause]]) -> str:
        return self.stage.definitions.derive(hint, hint, columns, lambda: about, clauses)

    def _holds(self, subject: Argument, predicate: Argument, value: Argument) -> Atom:
        return atom(self.entailed, subject, predicate, value)

    def _axiom(self, subject: Argument, predicate: Term, value: Argument) -> Atom:
        """Return an atom for an axiom. Its relation is small, and so a join can start from it."""
        cls = value if predicate == TYPE else None
        name = local_name(str(cls or predicate))
        rule = Clause((S, cls or Var("O")), (self._holds(S, predicate, cls or Var("O")),))
        return atom(self._derive(f"axiom_{name}", EDGE, f"the axioms of {name}", lambda: [rule]), subject, value)

    def _clauses(self) -> Iterator[Clause]:
        yield _rule((X, P, Y), atom(self._asserted, X, P, Y))
        for rule in rules_of(self._regime):
            yield from self._lowered(rule)
        for predicate in built_in_transitive(self._regime):
            yield _rule((X, predicate, Z), self._axiom(X, predicate, Y), self._axiom(Y, predicate, Z))

    def _lowered(self, rule: HornRule) -> Iterator[Clause]:
        source = self._asserted if rule.only_asserted else self.entailed
        yield _rule(
            _arguments(rule.head), *self._axioms(rule), *(atom(source, *_arguments(each)) for each in rule.body)
        )

    def _axioms(self, rule: HornRule) -> Iterator[Atom]:
        for subject, predicate, value in map(_arguments, rule.axioms):
            yield self._axiom(subject, str(predicate), value)


class _OwlRules(_Rules):
    """Adds what OWL RL has beside its table: equality, transitive properties, lists and datatypes."""

    def __init__(self, regime: Regime, by_value: bool) -> None:
        super().__init__(regime)
        self._by_value = by_value
        self._first, self._rest = self.stage.data.edges(RDF.first), self.stage.data.edges(RDF.rest)
        objects = self._derive(
            "any_object", NODE, "all objects", lambda: [_rule((Y,), atom(self._asserted, ANY, ANY, Y))]
        )
        self._literals = self._passing("literal", objects, NodeKind((Kind.LITERAL,)))

    def _clauses(self) -> Iterator[Clause]:
        for clause in self._all_clauses():
            is_join = sum(each.relation == self.entailed for each in clause.atoms()) > 1
            yield _rule(clause.head, *map(self._narrowed, clause.atoms())) if is_join else clause

    def _narrowed(self, triple: Atom) -> Atom:
        """Return an atom for just those triples that a rule can join with others, as its axioms name their terms.

        An engine that knows no sizes may join two triples before it reads the axiom, and must not do so on all.
        """
        if triple.relation != self.entailed:
            return triple
        subject, predicate, value = triple.arguments
        if isinstance(predicate, Var):
            return atom(self._joined_triples(), *triple.arguments)
        return (
            atom(self._joined_types(), subject, value) if predicate == TYPE else self._axiom(subject, predicate, value)
        )

    def _joined_triples(self) -> str:
        def clauses() -> Iterator[Clause]:
            kinds = (OWL.TransitiveProperty, OWL.FunctionalProperty, OWL.InverseFunctionalProperty)
            yield from (_rule((P,), self._axiom(P, TYPE, kind)) for kind in kinds)
            yield _rule((P,), self._axiom(ANY, OWL.onProperty, P))
            for predicate in (OWL.propertyChainAxiom, OWL.hasKey):
                yield _rule((P,), atom(self._cells(predicate), ANY, CELL), atom(self._first, CELL, P))

        named = self._derive("joined_property", NODE, "the properties whose triples are joined", clauses)
        rule = _rule((X, P, Y), self._holds(X, P, Y), atom(named, P))
        return self._derive("joined_triple", TRIPLE, "the triples of those properties", lambda: [rule])

    def _joined_types(self) -> str:
        def clauses() -> Iterator[Clause]:
            yield from (_rule((C,), self._axiom(ANY, each, C)) for each in (OWL.someValuesFrom, OWL.onClass))
            yield from (_rule((C,), self._axiom(C, each, ANY)) for each in (OWL.onProperty, OWL.hasKey))

        named = self._derive("joined_class", NODE, "the classes whose instances are joined", clauses)
        rule = _rule((X, C), self._holds(X, TYPE, C), atom(named, C))
        return self._derive("joined_type", EDGE, "the instances of those classes", lambda: [rule])

    def _aliases(self) -> str:
        """Name the relation of owl:sameAs, less the loop that each term of the data has."""
        places = ((X, ANY, ANY), (ANY, X, ANY), (ANY, ANY, X))
        loops = [_rule((X, X), atom(self._asserted, *each)) for each in places]
        itself = self._derive("itself", PAIR, "each term with itself", lambda: loops)
        rule = _rule((X, Y), self._holds(X, SAME_AS, Y), ~atom(itself, X, Y))
        return self._derive("alias", PAIR, "the different terms that are the same", lambda: [rule])

    def _all_clauses(self) -> Iterator[Clause]:
        yield from super()._clauses()
        holds, same = self._holds, partial(atom, self._aliases())
        yield _rule((X, P, Z), self._axiom(P, TYPE, OWL.TransitiveProperty), holds(X, P, Y), holds(Y, P, Z))
        yield _rule((Y, SAME_AS, X), same(X, Y))
        yield _rule((Z, P, Y), same(X, Z), holds(X, P, Y))
        yield _rule((X, Z, Y), same(P, Z), holds(X, P, Y), ~atom(self._literals, Z))
        yield _rule((X, P, Z), same(Y, Z), holds(X, P, Y))
        yield from self._of_classes()
        yield _rule((X, P, Y), atom(self._along_chains(), P, CELL, X, Y), atom(self._rest, CELL, RDF.nil))
        yield _rule((A, SAME_AS, B), atom(self._sharing_keys(), CELL, A, B), atom(self._rest, CELL, RDF.nil))
        for datatype in (*datatypes(), RDFS.Literal):
            yield from (_rule((X, TYPE, datatype), *body) for body in self._members_of(datatype))

    def _lowered(self, rule: HornRule) -> Iterator[Clause]:
        for clause in super()._lowered(rule):
            if rule.name in _BY_VALUE:
                compared = atom(self.entailed, *_arguments(rule.body[0]))
                yield from self._comparing(clause.head, compared, *(each for each in clause.body if each != compared))
            else:
                yield clause

    def _axioms(self, rule: HornRule) -> Iterator[Atom]:
        for axiom in super()._axioms(rule):
            if axiom.arguments[1] == ONE:
                yield from (atom(axiom.relation, axiom.arguments[0], V), atom(self._ones(), V))
            else:
                yield axiom

    def _comparing(self, head: tuple[Argument, ...], triple: Atom, *others: Literal) -> Iterator[Clause]:
        """Yield a rule, and its twin in which the triple has another spelling of its object."""
        yield _rule(head, triple, *others)
        if self._by_value:
            respelled = atom(triple.relation, *triple.arguments[:-1], OTHER)
            yield _rule(head, respelled, atom(self._respellings(), OTHER, triple.arguments[-1]), *others)

    def _passing(self, hint: str, terms: str, test: TermTest) -> str:
        others = self.stage.definitions.supply(Failing(test, terms), f"not_{hint}", NODE, lambda: f"all but {hint}")
        return self._derive(hint, NODE, f"some of {terms}", lambda: [_rule((X,), atom(terms, X), ~atom(others, X))])

    def _cardinalities(self) -> str:
        edges = (atom(self.stage.data.edges(predicate), ANY, V) for predicate in _CARDINALITIES)
        rules = [_rule((V,), each, atom(self._literals, V)) for each in edges]
        return self._derive("cardinality", NODE, "the greatest cardinalities", lambda: rules)

    def _ones(self) -> str:
        ones = self._passing("reads_as_one", self._cardinalities(), Pattern(r"^\+?0*1(\.0*)?$"))
        return self.stage.definitions.supply(Failing(Datatype(XSD.string), ones), "one", NODE, lambda: "the number one")

    def _respellings(self) -> str:
        """Name the relation of the pairs of different literals that have one value."""
        define = self.stage.definitions
        source = Computed(PAIR[1:], (Call(VALUE_KEY, (f"?{NODE[0]}",)),), self._literals, Origin("the ontology"))
        keyed = define.supply(source, "value_key", PAIR, lambda: "each literal with a key for its value")
        rule = _rule((X, Y), atom(keyed, X, Z), atom(keyed, Y, Z), ~self._identical(X, Y))
        return self._derive("respelling", PAIR, "different literals of one value", lambda: [rule])

    def _identical(self, one: Var, other: Var) -> Atom:
        rule = _rule((X, X), atom(self._literals, X))
        return atom(self._derive("identical", PAIR, "each literal with itself", lambda: [rule]), one, other)

    def _listed(self, subject: Var, predicate: Term) -> tuple[Atom, Atom]:
        """Return the atoms for an axiom whose object `LIST` is a list that ends."""

        def clauses() -> list[Clause]:
            cell = atom(self._first, CELL, ANY)
            last = _rule((CELL,), atom(self._rest, CELL, RDF.nil), cell)
            return [last, _rule((CELL,), atom(name, NEXT), atom(self._rest, CELL, NEXT), cell)]

        name = self._derive("whole_list", NODE, "the lists that end", clauses)
        return self._axiom(subject, predicate, LIST), atom(name, LIST)

    def _cells(self, predicate: Term) -> str:
        """Name the relation that pairs the subject of each axiom with the cells of its list."""

        def clauses() -> list[Clause]:
            onward = _rule((C, NEXT), atom(name, C, CELL), atom(self._rest, CELL, NEXT), atom(self._first, NEXT, ANY))
            return [_rule((C, LIST), *self._listed(C, predicate)), onward]

        name = self._derive(f"cell_{local_name(predicate)}", PAIR, f"the cells of {local_name(predicate)}", clauses)
        return name

    def _of_classes(self) -> Iterator[Clause]:
        def member(predicate: Term) -> tuple[Atom, Atom]:
            return atom(self._cells(predicate), C, CELL), atom(self._first, CELL, V)

        def so_far() -> list[Clause]:
            is_member = atom(self._first, LIST, V), self._holds(X, TYPE, V)
            earlier = atom(in_all, C, CELL, X), atom(self._rest, CELL, LIST)
            return [_rule((C, LIST, X), *start, *is_member) for start in (self._listed(C, OWL.intersectionOf), earlier)]

        about = "the instances of all classes of an intersection, up to a cell"
        in_all = self._derive("in_all_so_far", ("class", "cell", "node"), about, so_far)
        yield _rule((X, TYPE, C), atom(in_all, C, CELL, X), atom(self._rest, CELL, RDF.nil))
        yield _rule((X, TYPE, V), *member(OWL.intersectionOf), self._holds(X, TYPE, C))
        yield _rule((C, RDFS.subClassOf, V), *member(OWL.intersectionOf))
        yield _rule((X, TYPE, C), *member(OWL.unionOf), self._holds(X, TYPE, V))
        yield _rule((V, RDFS.subClassOf, C), *member(OWL.unionOf))
        yield _rule((V, TYPE, C), *member(OWL.oneOf))

    def _along_chains(self) -> str:
        def clauses() -> Iterator[Clause]:
            link = atom(self._first, LIST, V)
            yield _rule(
                (P, LIST, X, Y), *self._listed(P, OWL.propertyChainAxiom), link, self._narrowed(self._holds(X, V, Y))
            )
            onward = atom(self._rest, CELL, LIST), link, self._narrowed(self._holds(Y, V, Z))
            yield from self._comparing((P, LIST, X, Z), atom(name, P, CELL, X, Y), *onward)

        name = self._derive("along_chain", ("p", "cell", "s", "o"), "the ends of a chain, up to a cell", clauses)
        return name

    def _sharing_keys(self) -> str:
        def clauses() -> Iterator[Clause]:
            instances = *self._listed(C, OWL.hasKey), *(atom(self._joined_types(), each, C) for each in (A, B))
            for start in (instances, (atom(name, CELL, A, B), atom(self._rest, CELL, LIST))):
                key = atom(self._first, LIST, P), atom(self._joined_triples(), B, P, Y)
                yield from self._comparing((LIST, A, B), atom(self._joined_triples(), A, P, Y), *key, *start)

        name = self._derive("same_key", ("cell", "s", "o"), "the nodes that share a key, up to a cell", clauses)
        return name

    def _named(self, datatype: Term) -> Atom:
        """Return an atom that holds if an axiom can ask whether a literal is of the datatype."""

        def clauses() -> Iterator[Clause]:
            for predicate in (OWL.someValuesFrom, OWL.onClass, OWL.equivalentClass, SAME_AS, RDF.first):
                yield _rule((C,), atom(self.stage.data.edges(predicate), ANY, C))
            for predicate in (RDFS.subClassOf, OWL.equivalentClass, SAME_AS):
                yield _rule((C,), atom(self.stage.data.edges(predicate), C, ANY))

        return atom(self._derive("class_in_axiom", NODE, "the classes whose instances axioms read", clauses), datatype)

    def _members_of(self, datatype: Term) -> Iterator[tuple[Atom, ...]]:
        """Yield the bodies of the rules by which a literal `X` is of the datatype."""
        if datatype == RDFS.Literal:
            yield self._named(datatype), atom(self._literals, X)
            return
        name = local_name(datatype)
        wider = reachable([datatype], lambda each: {datatypes().get(each, RDFS.Literal)} - {RDFS.Literal})
        rules = [_rule((X,), self._named(each), atom(self._literals, X)) for each in wider]
        asked = self._derive(f"maybe_{name}", NODE, f"the literals, if xsd:{name} matters", lambda: rules)
        yield (atom(self._passing(f"is_{name}", asked, Datatype(datatype)), X),)
        narrower = (each for each, above in datatypes().items() if above == datatype)
        yield from ((self._holds(X, TYPE, each), atom(asked, X)) for each in narrower)
        if self._by_value and len(wider) > 1:
            yield self._named(datatype), atom(values_of(self.stage, datatype, asked), X)

    def doubts(self) -> dict[str, str]:
        holds, literal = self._holds, atom(self._literals, Y)
        cells = (
            self._cells(each)
            for each in (OWL.intersectionOf, OWL.unionOf, OWL.oneOf, OWL.propertyChainAxiom, OWL.hasKey)
        )
        odd: list[tuple[Literal, ...]] = [
            (atom(each, ANY, Y), Count(Z, atom(link, Y, Z), None, 2))
            for each in cells
            for link in (self._first, self._rest)
        ]
        odd += ((self._axiom(ANY, each, Y), literal, ~atom(self._cardinalities(), Y)) for each in _CARDINALITIES)
        odd += [(holds(ANY, TYPE, Y), literal), (holds(ANY, Y, ANY), literal)]
        # The runtime keeps the spellings of one value apart, even where they are said to be the same.
        spelled: list[tuple[Literal, ...]] = (
            [(holds(X, SAME_AS, Y), atom(self._respellings(), X, Y))] if self._by_value else list(self._unusual())
        )
        # The runtime gives a literal the classes of its datatype only where something asks. These would show that.
        shown: list[tuple[Literal, ...]] = [
            (atom(self._aliases(), X, Y), literal, ~atom(self._literals, X)),
            (self._axiom(TYPE, RDFS.range, C), ~self._axiom(RDFS.Datatype, RDFS.subClassOf, C), literal),
            (self._axiom(ANY, OWL.inverseOf, TYPE), literal),
            (self._axiom(TYPE, OWL.inverseOf, ANY), literal),
        ]
        found = {
            "the ontology reads the classes of literals, by owl:sameAs or an axiom on rdf:type": ("odd_type", shown),
            "a list of the ontology branches, or a literal is a class or a property": ("odd_axiom", odd),
            "the ontology compares literals that may spell one value": ("odd_spelling", spelled),
        }
        return {
            self._derive(hint, NODE, reason, [_rule((Y,), *body) for body in bodies].copy): reason
            for reason, (hint, bodies) in found.items()
        }

    def _unusual(self) -> Iterator[tuple[Atom, ...]]:
        """Yield rule bodies for the literals `Y` that it would take their values to reason about."""
        usual = []
        for datatype, pattern in _USUAL.items():
            typed = self._passing(f"of_{local_name(datatype)}", self._literals, Datatype(datatype))
            usual.append(self._passing(f"usual_{local_name(datatype)}", typed, Pattern(pattern)) if pattern else typed)
        rule = _rule((Y,), atom(self._literals, Y), *(~atom(each, Y) for each in usual))
        unusual = atom(self._derive("unusual", NODE, "the literals that may have other spellings", lambda: [rule]), Y)
        triple, on_property = self._holds(ANY, P, Y), self._axiom(C, OWL.onProperty, P)
        yield unusual, atom(self._aliases(), X, Y), ~self._identical(X, Y)
        yield unusual, self._axiom(ANY, OWL.hasValue, Y)
        yield unusual, triple, self._axiom(P, TYPE, OWL.InverseFunctionalProperty)
        yield from (
            (unusual, triple, on_property, self._axiom(C, each, ANY)) for each in (OWL.hasValue, OWL.someValuesFrom)
        )
        for predicate in (OWL.hasKey, OWL.propertyChainAxiom):
            yield unusual, triple, atom(self._cells(predicate), ANY, CELL), atom(self._first, CELL, P)
        for datatype, wider in datatypes().items():
            if wider != RDFS.Literal:  # 5 is an xsd:byte, but 5 is plainly an xsd:integer too
                yield self._named(datatype), unusual if datatype == XSD.integer else atom(self._literals, Y)


def _rule(head: tuple[Argument, ...], *body: Literal) -> Clause:
    return Clause(head, body)


def _arguments(triple: RuleTriple) -> tuple[Argument, ...]:
    return tuple(Var(node[1:].upper()) if is_variable(node) else node for node in triple)
