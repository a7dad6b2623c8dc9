"""Translates shapes into a TBox, as in description logics: facts for chase.lp that say what a valid graph satisfies.

A concept is something that a node is required to be. The translation may only weaken: whatever it cannot say becomes
a concept that requires nothing. A shape requires its body, and its negation the body's negation. That much is true
under every semantics, whereas a body that holds does not make its shape hold, so recursion needs nothing more.
"""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterable, Iterator

from ...rdf.terms import RDF, RDFS, Term, is_blank, is_literal, is_triple_term
from ...shapes import leaves, paths
from ...shapes.derived import Definable, definition
from ...shapes.expressions import All, And, AtLeast, AtMost, Expression, Not, Or, Ref, Top
from ...shapes.leaves import Kind
from ...shapes.parts import derivations_in
from ...shapes.paths import SELF, Inverse, Path, Predicate, push_inverses
from ...shapes.printer import describe
from ...shapes.schema import Rule, Target
from .statements import Role

_MOST_CASES = 8  # a longer sh:in is carried along, but not split into its cases

_Requirement = tuple[Expression, bool]  # that the expression is true, or that it is false
_Owned = tuple[_Requirement, Term]  # with the user's shape that it is part of

_NAMES: dict[type, str] = {
    leaves.Equals: "sh:equals, negated or on a compound path",
    leaves.Closed: "a negated sh:closed",
    leaves.Disjoint: "sh:disjoint",
    leaves.Ordered: "sh:lessThan or sh:lessThanOrEquals",
    leaves.UniqueLang: "sh:uniqueLang",
    leaves.UniqueMembers: "sh:uniqueMembers",
    leaves.UniqueValues: "sh:uniqueValuesFor",
    leaves.AllNodes: "sh:targetWhere",
    leaves.Declaring: "sh:shape",
    leaves.Sparql: "a SPARQL constraint",
    leaves.Selected: "a SPARQL constraint",
}


class TBox:
    """The facts for some shapes. Terms and concepts are numbered, so no text of the user's reaches the solver."""

    def __init__(self, rules: Iterable[Rule], targets: Iterable[Target], subclasses: bool = False) -> None:
        self.subclasses = subclasses  # whether a node can be of a class without the rdf:type triple that says so
        self.requires_classes = False
        self.tests: dict[Expression, None] = {}  # the tests on terms that a node may be required to pass
        self.unused: dict[str, dict[Term, None]] = defaultdict(dict)  # each kind of constraint, with its shapes
        self._rules: dict[Term, list[Rule]] = defaultdict(list)
        for rule in rules:
            self._rules[rule.head].append(rule)
        self._numbers: dict[Hashable, int] = {RDF.type: 1}
        self._facts: list[str] = []
        self._undefined: deque[_Owned] = deque()
        self._owner = ""
        for target in targets:
            self._owner = target.shape
            self._target(target)

    def facts(self) -> str:
        return "\n".join((*self._facts, "" if self.subclasses else "flat."))

    def concept(self, expression: Expression) -> int:
        """Return the number of the concept that requires the expression, and add the facts that define it."""
        number = self._concept(expression, True)
        while self._undefined:
            requirement, self._owner = self._undefined.popleft()
            concept = self._numbers[requirement]
            self._facts += [
                f"{kind}({','.join(map(str, (concept, *rest)))})." for kind, *rest in self._define(*requirement)
            ]
        return number

    def node(self, term: Term) -> int:
        """Return the number of a term that the shapes or the query name."""
        if ("node", term) not in self._numbers:
            number = self._number(("node", term))
            self._facts.append(f"constant({number},{'literal' if is_literal(term) else 'resource'}).")
        return self._numbers["node", term]

    def role(self, role: Role) -> int:
        """Return the number of a role. Its inverse has the negative of that number."""
        self.subclasses |= role.predicate == RDFS.subClassOf
        return self._number(role.predicate) * (-1 if role.backwards else 1)

    def _number(self, thing: Hashable) -> int:
        return self._numbers.setdefault(thing, len(self._numbers) + 1)

    def _concept(self, expression: Expression, true: bool) -> int:
        while isinstance(expression, Not):
            expression, true = expression.body, not true
        if (expression, true) not in self._numbers:
            self._undefined.append(((expression, true), self._owner))
        return self._number((expression, true))

    def _target(self, target: Target) -> None:
        if target.among or isinstance(target.nodes, leaves.Selected):
            self._drop("a target that SHACL Core lacks")
            return
        if target.where or isinstance(target.nodes, leaves.AllNodes | leaves.Declaring):
            self._drop("sh:targetWhere" if target.where else _NAMES[type(target.nodes)])
            return
        shape = self.concept(Ref(target.shape))
        match target.nodes:
            case leaves.OneOf(nodes):
                self._facts += [f"target_node({self.node(node)},{shape})." for node in nodes]
            case leaves.InstanceOf(cls):
                self._facts.append(f"target_class({self.node(cls)},{shape}).")
            case leaves.SubjectsOf(predicate) | leaves.ObjectsOf(predicate):
                role = self.role(Role(predicate, isinstance(target.nodes, leaves.ObjectsOf)))
                self._facts.append(f"target_role({role},{shape}).")

    def _drop(self, what: str) -> None:
        """Note that a kind of constraint in the current shape is not used."""
        self.unused[what][self._owner] = None

    def _define(self, expression: Expression, true: bool) -> Iterator[tuple[object, ...]]:
        """Yield the facts that define the concept, each without its first argument, which is the concept's number."""
        match expression:
            case _ if derivations_in(expression):
                self._drop("what a node expression computes")
            case Top():
                yield from [] if true else [("impossible",)]
            case Ref(name):
                self._owner = self._rules[name][0].owner
                yield from self._junction(not true, [rule.body for rule in self._rules[name]], true)
            case And(parts) | Or(parts):
                yield from self._junction(isinstance(expression, And) == true, parts, true)
            case All(path, body):
                yield "part", self._concept(AtLeast(1, path, Not(body)), not true)
            case AtMost(count, path, body):
                yield "part", self._concept(AtLeast(count + 1, path, body), not true)
            case AtLeast(0):
                yield "part", self._concept(Top(), true)
            case AtLeast(1, path, body):
                yield from self._some(push_inverses(path), body, true)
            case AtLeast(_, path, body):
                self._drop("the part of a minimum count above 1" if true else "a maximum count above 0")
                yield from [("part", self._concept(AtLeast(1, path, body), True))] if true else []
            case leaves.SubjectsOf(predicate) | leaves.ObjectsOf(predicate):
                yield from self._some(Role(predicate, isinstance(expression, leaves.ObjectsOf)).path, Top(), true)
            case leaves.InstanceOf(cls):
                self.requires_classes |= true
                yield "class" if true else "not_class", self.node(cls)
            case _ if isinstance(expression, Definable):
                yield "part", self._concept(definition(expression), true)
            case leaves.NodeKind(kinds) if Kind.TRIPLE in kinds:
                self._drop("a triple term")
            case leaves.OneOf(nodes) if any(map(is_triple_term, nodes)):
                self._drop("a triple term")
            case leaves.OneOf(nodes):
                yield from self._one_of(nodes, true)
            case _ if isinstance(expression, leaves.TermTest):
                yield from self._term_test(expression, true)
            case _:
                yield from self._graph_test(expression, true)

    def _junction(self, every: bool, parts: Iterable[Expression], true: bool) -> Iterator[tuple[object, ...]]:
        concepts = dict.fromkeys(self._concept(part, true) for part in parts)
        if every or len(concepts) == 1:
            yield from (("part", concept) for concept in concepts)
        else:
            yield from (("option", concept) for concept in concepts) if concepts else [("impossible",)]

    def _some(self, path: Path, body: Expression, true: bool) -> Iterator[tuple[object, ...]]:
        match path, body:
            case (Predicate(predicate), _) | (Inverse(Predicate(predicate)), _):
                role = self.role(Role(predicate, isinstance(path, Inverse)))
                if true and isinstance(body, leaves.OneOf) and len(body.nodes) == 1:
                    yield "value", role, self.node(body.nodes[0])
                else:
                    yield "some" if true else "all", role, self._concept(body, true)
            case (paths.TripleTerms(), _) | (Inverse(paths.TripleTerms()), _):
                self._drop("sh:reifierShape or sh:reificationRequired")
            case paths.Sequence(steps), _:
                for step in reversed(steps):
                    body = AtLeast(1, step, body)
                yield "part", self._concept(body, true)
            case paths.Alternative(ways), _:
                yield from self._junction(not true, [AtLeast(1, way, body) for way in ways], true)
            case paths.ZeroOrOne(inner), _:
                yield from self._some(paths.Alternative((SELF, inner)), body, true)
            case paths.ZeroOrMore(inner), _:
                yield from self._some(paths.ZeroOrOne(paths.OneOrMore(inner)), body, true)
            case paths.OneOrMore(inner), _:
                yield from self._some(paths.Sequence((inner, paths.ZeroOrMore(inner))), body, true)

    def _one_of(self, nodes: tuple[Term, ...], true: bool) -> Iterator[tuple[object, ...]]:
        if not true:
            yield from (("not_node", self.node(node)) for node in nodes)
            return
        if not any(map(is_blank, nodes)):
            self.tests[leaves.OneOf(nodes)] = None
        if len(nodes) == 1:
            yield "is_node", self.node(nodes[0])
        elif len(nodes) <= _MOST_CASES:
            yield from self._junction(False, [leaves.OneOf((node,)) for node in nodes], True)
        if len(kinds := {is_literal(node) for node in nodes}) == 1:
            yield "kind", "literal" if True in kinds else "resource"

    def _term_test(self, test: leaves.TermTest, true: bool) -> Iterator[tuple[object, ...]]:
        """Yield the facts for a test on terms, which is a label of which only the kind of term is understood."""
        if true:
            self.tests[test] = None
        else:
            yield "contrary", self._concept(test, True)
        if isinstance(test, leaves.NodeKind):
            kinds = set(test.kinds) if true else set(Kind) - {Kind.TRIPLE, *test.kinds}
            yield from [("kind", "resource")] if Kind.LITERAL not in kinds else []
            yield from [("kind", "literal")] if kinds <= {Kind.LITERAL} else []
        elif true and isinstance(test, leaves.Datatype | leaves.Compare | leaves.LanguageIn):
            yield "kind", "literal"

    def _graph_test(self, test: Expression, true: bool) -> Iterator[tuple[object, ...]]:
        match test:
            case leaves.Equals(Predicate(left), Predicate(right)) if true:
                yield "within", self.role(Role(left)), self.role(Role(right))
                yield "within", self.role(Role(right)), self.role(Role(left))
            case leaves.Closed(allowed) if true:
                yield ("closed",)
                yield from (("allowed", self.role(Role(predicate))) for predicate in allowed)
            case _:
                assert isinstance(test, leaves.Leaf)
                self._drop(_NAMES.get(type(test)) or describe(test))
