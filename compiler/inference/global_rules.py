"""Global rules, which belong to no shape: those of SPARQL RL, and the SHACL rules that no sh:rule links to.

One runs as the rule of a shape whose only target is a stand-in, so nothing after this has a second kind of rule. To
find what a few nodes need of it, it is read as the rule that it equals at the subjects of its head:

>>> from magicshapes.compiler.sparql.parser import parse_query
>>> query = parse_query("PREFIX : <x:> CONSTRUCT { ?a :uncle ?c } WHERE { ?a :parent ?b . ?b :brother ?c }")
>>> local = localized(global_rule(ShapeRule(1, "the rule", None, (), (), query)))
>>> local.query.template[0].subject, local.targets
('?this', (SubjectsOf(predicate='<x:parent>'),))
"""

from collections.abc import Iterator
from dataclasses import replace

from ..rdf.terms import Term, iri, is_iri
from ..shapes.leaves import InstanceOf, NodeSet, ObjectsOf, OneOf, SubjectsOf
from ..sparql.algebra import (
    GROUND,
    Element,
    Group,
    InGraph,
    Minus,
    Query,
    Select,
    TriplePattern,
    Variable,
    is_variable,
)
from ..sparql.scope import mentioned, rewritten, walk
from .schedule import THIS, ShapeRule
from .triple_patterns import TYPE

NO_FOCUS = iri("urn:magicshapes:no-focus")
_TARGETS = (OneOf((NO_FOCUS,)),)


def global_rule(rule: ShapeRule, has_stand_in: bool = False) -> ShapeRule:
    """Make the rule global. Its `?this` becomes a variable like any other, or if it `has_stand_in` is `NO_FOCUS`."""
    query = rule.query if has_stand_in else _renamed(rule.query, THIS, "?this#")
    return replace(rule, targets=_TARGETS, query=query)


def localized(rule: ShapeRule) -> ShapeRule:
    """Return a rule that infers the same as a global one, with a variable of its head as the focus node.

    Return the rule itself if it is not global, or if no variable will do. It then reads all that its query can match.
    """
    select, template = rule.query.select, rule.query.template
    if rule.targets != _TARGETS or THIS in mentioned(select, *template):
        return rule
    if any(isinstance(part, Minus) for part in walk(select)):  # which a pre-bound variable gives another meaning
        return rule
    constants = {f"?{name}": value for name, value in rule.bindings}
    ends = [*(triple.subject for triple in template), *(triple.value for triple in template)]
    for variable in (end for end in dict.fromkeys(ends) if isinstance(end, str) and is_variable(end)):
        if variable not in constants and _commutes(select, variable):
            targets = (_target(pattern, variable, constants) for pattern in _required(select))
            if found := sorted(filter(None, targets), key=lambda nodes: isinstance(nodes, InstanceOf)):
                return replace(rule, targets=(found[0],), query=_renamed(rule.query, variable, THIS))
    return rule


def _commutes(element: Element, variable: Variable) -> bool:
    """Tell whether binding the variable beforehand gives just those solutions of the element that have that value.

    It does if a triple pattern binds the variable before anything else reads it, in each scope that mentions it.
    """
    match element:
        case TriplePattern():
            return True
        case InGraph(name, pattern):
            return name == GROUND and _commutes(pattern, variable)
        case Select():
            is_kept = variable in element.projection and (element.keys is None or variable in element.keys)
            return is_kept and not element.is_sliced and not element.values and _commutes(element.pattern, variable)
        case Group(elements):
            users = [each for each in elements if variable in mentioned(each)]
            scopes = (part for part in walk(*users[1:], *element.filters) if isinstance(part, Group | Select))
            nested = [each for each in users[1:] if isinstance(each, Group | Select | InGraph)]
            hidden = [part for part in scopes if isinstance(part, Select) and variable in mentioned(part)]
            others = [each for each in users[1:] if each not in nested and not _is_flat(each)]
            return (
                bool(users) and not others and all(_commutes(each, variable) for each in (users[0], *nested, *hidden))
            )
    return False


def _is_flat(element: Element) -> bool:
    """Tell whether the element is a pattern, a BIND or an OPTIONAL that has no group inside its own."""
    return sum(isinstance(part, Group) for part in walk(element)) <= 1


def _required(element: Element) -> Iterator[TriplePattern]:
    """Yield triple patterns that each solution matches, as far as its variables commute with the element."""
    if isinstance(element, TriplePattern):
        yield element
    elif isinstance(element, Group):
        yield from (pattern for each in element.elements for pattern in _required(each))
    elif isinstance(element, Select) or (isinstance(element, InGraph) and element.name == GROUND):
        yield from _required(element.pattern)


def _target(pattern: TriplePattern, variable: Variable, constants: dict[Variable, Term]) -> NodeSet | None:
    """Return a target with at least the values that the pattern gives the variable, or None if there is none."""
    predicate, value = constants.get(pattern.predicate, pattern.predicate), pattern.value
    if not is_iri(predicate):
        return None
    if pattern.subject == variable:
        is_class = predicate == TYPE and isinstance(value, str) and is_iri(value)
        return InstanceOf(str(value)) if is_class else SubjectsOf(predicate)
    return ObjectsOf(predicate) if value == variable else None


def _renamed(query: Query, old: Variable, new: Variable) -> Query:
    renamed: Query = rewritten(query, lambda part: new if part == old else part)
    return renamed
