"""Writes the answer set program whose models are the graphs of a given size that meet a problem's conditions.

Nodes are numbers: first the slots, each of which takes a term of one of the profiles, and then the constants.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence

from ...rdf.terms import RDF, RDFS, Term, is_iri, is_literal, split_literal
from ...shapes import leaves, paths
from ...shapes.leaves import InstanceOf, OneOf, Order, TermTest
from ...shapes.paths import SELF, Path
from ...support.records import record
from .formulas import (
    Conjunction,
    Count,
    Focus,
    Form,
    Formula,
    FromEnds,
    FromParts,
    Opaque,
    Premise,
    Ranking,
    Variable,
    has_ends,
)
from .relevance import Scope

_FEW_CONSTANTS = 20

_FRAME = """
1 { takes(X,K) : profile(K,_) } 1 :- slot(X).
:- profile(K,N), N < #count { X : slot(X) }, #count { X : takes(X,K) } > N.
literal(X) :- takes(X,K), literals(K).
1 { focus(X) : node(X), not class(X) } 1.
pair(X,Y) :- hub(X), subject(X), object(Y).
pair(X,Y) :- subject(X), hub(Y), object(Y).
typing(X,Y) :- subject(X), class(Y).
:- not broken.
% Slots other than hubs are interchangeable, so they take their profiles in order.
from(X,K) :- takes(X,K), not hub(X).
from(X,K-1) :- from(X,K), K > 0.
:- from(X,K), slot(X+1), not from(X+1,K).
#heuristic takes(X,0) : hub(X). [1,true]
#heuristic from(X,K) : slot(X), profile(K,_). [3,false]
#heuristic focus(1). [4,true]
#show takes/2. #show focus/1. #show edge/3.
"""


@record
class Size:
    """The size of the graphs to search. A slot is a node that the shapes do not name."""

    slots: int
    hubs: int  # every edge between two slots touches one of the first so many
    classes_apart: bool  # whether classes are kept from being ordinary nodes


@record
class Universe:
    """The terms that slots may take, and the functions that test and compare them."""

    profiles: Sequence[Sequence[Term]]  # the terms of one profile are alike for every test in the scope
    holds: Callable[[TermTest, Term], bool]
    in_order: Callable[[Term, Order, Term], bool]


class FiniteProgram:
    """The ASP program that searches for a graph of one size that meets the axioms of a scope and breaks a goal."""

    def __init__(self, scope: Scope, size: Size, universe: Universe) -> None:
        self._scope = scope
        self._size = size
        self._universe = universe
        self._forms = scope.forms()
        self.predicates = sorted(scope.predicates)
        self.constants = {term: node for node, term in enumerate(sorted(scope.constants), size.slots + 1)}
        self._relations: dict[Path, str] = {}
        self._path_rules: list[str] = []

    def text(self) -> str:
        scope = self._scope
        rules = [_FRAME, *self._nodes(), *self._edges(), *self._values()]
        for formula, form in self._forms.items():
            rules += self._define(formula, form)
        for number, ranking in enumerate(scope.problem.rankings):
            rules += self._ranking(number, {f: step for f, step in ranking.items() if abs(f) in self._forms})
        rules += (f":- node(X), {_at(guard)}, {_at(-formula)}." for guard, formula in scope.axioms)
        rules += (f"broken :- node(X), {_at(guard)}, {_at(-formula)}." for guard, formula in scope.goals)
        return "\n".join([*rules, *self._path_rules])

    def _nodes(self) -> Iterator[str]:
        size, formulas = self._size, self._scope.problem.formulas
        guards = (formulas[claim.guard] for claim in (*self._scope.axioms, *self._scope.goals))
        targets = {node for form in guards if isinstance(form, OneOf) for node in form.nodes}
        classes = {form.cls for form in self._forms.values() if isinstance(form, InstanceOf)}
        yield f"node(1..{size.slots + len(self.constants)}). slot(1..{size.slots}). hub(1..{size.hubs})."
        yield "subject(X) :- slot(X). object(X) :- slot(X)."
        ordinary = self.constants.keys() - (classes - targets - self._listed(classes) if size.classes_apart else set())
        for term, node in self.constants.items():
            if term not in ordinary:
                yield f"class({node})."
                continue
            # A blank node of the shapes is never one of the data.
            if is_iri(term) or is_literal(term):
                yield f"object({node})."
                if len(ordinary) <= _FEW_CONSTANTS or term in classes:
                    yield f"pair(X,{node}) :- subject(X)."
            if is_iri(term):
                yield f"subject({node})."
            if term in targets:
                yield f"hub({node})."
        for number, terms in enumerate(self._universe.profiles):
            yield f"profile({number},{len(terms)})." + (f" literals({number})." if is_literal(terms[0]) else "")

    def _listed(self, classes: set[Term]) -> set[Term]:
        """Return those of the classes that the shapes also list among other nodes."""
        lists = (form.nodes for form in self._forms.values() if isinstance(form, OneOf) and len(form.nodes) > 1)
        return classes.intersection(node for nodes in lists for node in nodes)

    def _edges(self) -> Iterator[str]:
        for number, predicate in enumerate(self.predicates):
            for ends in ("pair", "typing") if predicate in (RDF.type, RDFS.subClassOf) else ("pair",):
                yield f"{{ e{number}(X,Y) }} :- {ends}(X,Y), not literal(X)."
                yield f"#heuristic e{number}(X,Y) : {ends}(X,Y). [2,false]"
            yield f"edge(X,{number},Y) :- e{number}(X,Y)."

    def _values(self) -> Iterator[str]:
        """Yield rules for the order, language and tests of nodes, from one term for each profile and constant."""
        terms = {f"{number}": terms[0] for number, terms in enumerate(self._universe.profiles)}
        terms |= {f"c({node})": term for term, node in self.constants.items()}
        yield "like(X,K) :- takes(X,K). like(X,c(X)) :- node(X), not slot(X)."
        literals = {key: term for key, term in terms.items() if is_literal(term)}
        for order in {form.order for form in self._forms.values() if isinstance(form, leaves.Ordered)}:
            name = order.name.lower()
            for key, term in literals.items():
                later = (other for other in literals if self._universe.in_order(term, order, literals[other]))
                yield from (f"{name}_term({key},{other})." for other in later)
            yield f"{name}_than(X,L) :- like(X,K), {name}_term(K,L). {name}(X,Y) :- {name}_than(X,L), like(Y,L)."
        if any(isinstance(form, leaves.UniqueLang) for form in self._forms.values()):
            tags: dict[str, int] = {}
            for key, term in literals.items():
                if tag := split_literal(term).language:
                    yield f"tag(X,{tags.setdefault(tag, len(tags))}) :- like(X,{key})."
        for formula, form in self._forms.items():
            if isinstance(form, TermTest):
                yield f"f{formula}(X) :- like(X,K), passes{formula}(K)."
                yield from (
                    f"passes{formula}({key})." for key, term in terms.items() if self._universe.holds(form, term)
                )

    def _define(self, formula: Formula, form: Form) -> Iterator[str]:
        head, problem = _at(formula), self._scope.problem
        unless = f"{head} :- node(X), not violates{formula}(X). violates{formula}(X) :-"
        match form:
            case Conjunction(parts):
                yield f"{head} :- {', '.join(['node(X)', *map(_at, parts)])}."
            case Count(path=path) if not has_ends(path, self._scope.predicates):
                pass
            case Count(1, path, body):
                yield f"{head} :- {self._path(path)}(X,Y), {_at(body, 'Y')}."
            case Count(least, path, body):
                yield f"{head} :- node(X), #count {{ Y : {self._path(path)}(X,Y), {_at(body, 'Y')} }} >= {least}."
            case Variable():
                meaning = problem.formulas.definitions[formula]
                yield f"{{ {head} }} :- node(X). :- {head}, {_at(-meaning)}. :- node(X), not {head}, {_at(meaning)}."
            case Focus():
                yield f"{head} :- focus(X)."
            case Opaque():
                yield f"{{ {head} }} :- node(X). #heuristic {head} : node(X). [3,true]"
            case OneOf(nodes):
                yield from (f"f{formula}({self.constants[node]})." for node in nodes if node in self.constants)
            case InstanceOf(cls):
                yield f"{head} :- {_at(problem.vocabulary.instance_of(cls))}."
            case leaves.Equals(left, right):
                one, other = self._path(left), self._path(right)
                yield f"{unless} {one}(X,Y), not {other}(X,Y). violates{formula}(X) :- {other}(X,Y), not {one}(X,Y)."
            case leaves.Disjoint(left, right):
                yield f"{unless} {self._path(left)}(X,Y), {self._path(right)}(X,Y)."
            case leaves.Ordered(left, order, right):
                yield f"{unless} {self._path(left)}(X,Y), {self._path(right)}(X,Z), not {order.name.lower()}(Y,Z)."
            case leaves.UniqueLang(path):
                yield f"{unless} node(X), tag(_,L), #count {{ Y : {self._path(path)}(X,Y), tag(Y,L) }} > 1."

    def _ranking(self, number: int, ranking: Ranking) -> Iterator[str]:
        """Yield rules that let each formula of the ranking hold only if it is derivable, as in a stable model."""
        names: Mapping[Formula, str] = {formula: f"proved{number}_{place}" for place, formula in enumerate(ranking)}

        def shown(premise: Premise, node: str = "X") -> str:
            is_ranked = premise.earlier and premise.formula in names
            return f"{names[premise.formula]}({node})" if is_ranked else _at(premise.formula, node)

        for formula, step in ranking.items():
            rule = f"{names[formula]}(X) :- node(X), {_at(formula)}"
            yield f":- node(X), {_at(formula)}, not {names[formula]}(X)."
            match step:
                case FromParts(True, premises):
                    yield f"{', '.join([rule, *map(shown, premises)])}."
                case FromParts(False, premises):
                    yield from (f"{rule}, {shown(premise)}." for premise in premises)
                case FromEnds(True, 1, path, premise):
                    yield f"{rule}, {shown(premise, 'Y')} : {self._path(path)}(X,Y)."
                case FromEnds(True, count, path, premise):
                    fine, total = f"{names[formula]}_fine", self._size.slots + len(self.constants)
                    yield f"{fine}(X,Y) :- node(X), node(Y), not {self._path(path)}(X,Y)."
                    yield f"{fine}(X,Y) :- node(X), node(Y), {shown(premise, 'Y')}."
                    yield f"{rule}, #count {{ Y : {fine}(X,Y) }} > {total - count}."
                case FromEnds(_, count, path, premise):
                    yield f"{rule}, #count {{ Y : {self._path(path)}(X,Y), {shown(premise, 'Y')} }} >= {count}."

    def _path(self, path: Path) -> str:
        if isinstance(path, paths.Predicate):
            return f"e{self.predicates.index(path.iri)}" if path.iri in self._scope.predicates else "no_edge"
        if path not in self._relations:
            self._relations[path] = f"path{len(self._relations)}"
            self._path_rules += list(self._walk(self._relations[path], path))
        return self._relations[path]

    def _walk(self, name: str, path: Path) -> Iterator[str]:
        match path:
            case paths.Inverse(inner):
                yield f"{name}(X,Y) :- {self._path(inner)}(Y,X)."
            case paths.Alternative(parts):
                yield from (f"{name}(X,Y) :- {self._path(part)}(X,Y)." for part in parts)
            case paths.Sequence((first, *others)):
                rest = others[0] if len(others) == 1 else paths.Sequence(tuple(others))
                yield f"{name}(X,Z) :- {self._path(first)}(X,Y), {self._path(rest)}(Y,Z)."
            case paths.ZeroOrMore(inner):
                yield f"{name}(X,X) :- node(X). {name}(X,Z) :- {name}(X,Y), {self._path(inner)}(Y,Z)."
            case _:
                assert path == SELF, "the path is not simplified"
                yield f"{name}(X,X) :- node(X)."


def _at(formula: Formula, node: str = "X") -> str:
    return f"f{formula}({node})" if formula > 0 else f"not f{-formula}({node})"
