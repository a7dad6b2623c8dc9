"""The constraint components that SHACL 1.2 Core adds."""

from functools import partial

from ....rdf.terms import SH, Term, is_iri
from ....shapes import derived, leaves
from ....shapes.expressions import TOP, All, AtLeast, AtMost, Expression, Ref
from ....shapes.paths import SELF, Path, Predicate, TripleTerms
from ....shapes.schema import Blame
from ..graph import Unsupported
from ..paths import read_path
from ..targets import declared_nodes
from .checks import Check, ParameterReader, Use


def _single_line(use: Use) -> Check | None:
    return use.each_value(derived.SINGLE_LINE) if use.graph.flag(use.shape, SH.singleLine) else None


def _member_shape(use: Use) -> Check:
    return use.each_value(derived.list_of(Ref(use.graph.resource(use.triple))))


def _list_length(bound: type[AtLeast | AtMost], use: Use) -> Check:
    return use.each_value(derived.list_with(bound, use.graph.count(use.triple)))


def _unique_members(use: Use) -> Check:
    """Even `false` asks for a list."""
    return use.each_value(derived.UNIQUE_LIST if use.graph.flag(use.shape, SH.uniqueMembers) else derived.IS_LIST)


def _subset_of(use: Use) -> Check:
    return use.check(derived.subset_of(use.path, read_path(use.graph, use.triple)), Blame.VIOLATIONS)


def _some_value(use: Use) -> Check:
    shape = Ref(use.graph.resource(use.triple))
    return use.check(shape if use.path is SELF else AtLeast(1, use.path, shape), Blame.FOCUS)


def _root_class(use: Use) -> Check:
    roots = use.graph.iris(use.triple)
    return use.each_value(derived.subclass_of(roots), roots)


def _reifier_shape(use: Use) -> Check:
    shape = use.graph.resource(use.triple)
    return _reification(derived.reifiers(_own_predicate(use)), Ref(shape), shape)


def _reification_required(use: Use) -> Check | None:
    if not use.graph.flag(use.shape, SH.reificationRequired):
        return None
    return _reification(TripleTerms(_own_predicate(use)), AtLeast(1, derived.REIFIED_BY, TOP))


def _reification(path: Path, test: Expression, *arguments: Term) -> Check:
    """Both parameters belong to one component. It blames the ends of `path`, not the shape's values."""
    return Check(All(path, test), Blame.VALUES, arguments, SH.ReifierShapeConstraintComponent, path=path)


def _own_predicate(use: Use) -> Term:
    if not isinstance(use.path, Predicate):
        raise use.graph.error(use.triple, "belongs in a property shape whose sh:path is an IRI")
    return use.path.iri


def _unique_values_for(use: Use) -> Check | Unsupported:
    graph = use.graph
    predicates = tuple(dict.fromkeys(graph.iris(use.triple)))
    if graph.values(use.shape, SH.targetWhere):
        return Unsupported(use.triple, "values cannot be compared among the targets of sh:targetWhere")
    if (targets := declared_nodes(graph, use.shape)) is None:
        return Unsupported(use.triple, "a target of its shape cannot be")
    explicit = [leaves.Declaring(use.shape)] if is_iri(use.shape) else []
    test = leaves.UniqueValues(predicates, (*targets, *explicit))
    return use.each_value(test, predicates, Blame.FOCUS if use.path is SELF else Blame.VALUES)


ADDED_READERS: dict[Term, ParameterReader] = {
    SH.singleLine: _single_line,
    SH.memberShape: _member_shape,
    SH.minListLength: partial(_list_length, AtLeast),
    SH.maxListLength: partial(_list_length, AtMost),
    SH.uniqueMembers: _unique_members,
    SH.subsetOf: _subset_of,
    SH.someValue: _some_value,
    SH.rootClass: _root_class,
    SH.reifierShape: _reifier_shape,
    SH.reificationRequired: _reification_required,
    SH.uniqueValuesFor: _unique_values_for,
}
