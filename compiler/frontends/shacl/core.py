"""The constraint components of SHACL Core, each as a function from one parameter triple to a check."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeAlias

from ...rdf.terms import SH, Term, Triple, is_iri, is_literal, local_name, split_literal
from ...shapes import leaves
from ...shapes.expressions import TOP, All, And, AtLeast, AtMost, Expression, Not, Or, Ref
from ...shapes.leaves import Kind, Order
from ...shapes.paths import SELF, Path, Predicate
from ...shapes.schema import Blame
from ...support.records import record
from .graph import ShapesGraph
from .pyshacl_habits import IGNORED_TYPES, python_pattern


@record
class Check:
    """A constraint whose rule has no name yet."""

    body: Expression
    blame: Blame
    arguments: tuple[Term, ...]
    component: Term
    source: Term | None = None


@record
class _Use:
    """One value of one parameter, on a shape with the given path."""

    graph: ShapesGraph
    triple: Triple
    path: Path

    @property
    def shape(self) -> Term:
        return self.triple[0]

    def check(self, body: Expression, blame: Blame, arguments: Sequence[Term] | None = None) -> Check:
        arguments = (self.triple[2],) if arguments is None else arguments
        return Check(body, blame, tuple(arguments), CORE_COMPONENTS[self.triple[1]])

    def each_value(
        self, test: Expression, arguments: Sequence[Term] | None = None, blame: Blame = Blame.VALUES
    ) -> Check:
        return self.check(test if self.path is SELF else All(self.path, test), blame, arguments)


_Reader: TypeAlias = Callable[[_Use], Check | None]

_NODE_KINDS = {
    SH.IRI: (Kind.IRI,),
    SH.BlankNode: (Kind.BLANK,),
    SH.Literal: (Kind.LITERAL,),
    SH.BlankNodeOrIRI: (Kind.IRI, Kind.BLANK),
    SH.BlankNodeOrLiteral: (Kind.BLANK, Kind.LITERAL),
    SH.IRIOrLiteral: (Kind.IRI, Kind.LITERAL),
}


def core_checks(graph: ShapesGraph, shape: Term, path: Path) -> Iterator[Check]:
    """The shape's Core constraints, in file order."""
    for parameter, values in graph.about(shape).items():
        if parameter not in _READERS:
            continue
        if len(values) > 1 and parameter in _SINGLE_VALUED:
            graph.optional(shape, parameter)
        for value in values:
            use = _Use(graph, (shape, parameter, value), path)
            check = _READERS[parameter](use)
            if check and path is SELF and parameter in _NEEDS_PATH:
                raise graph.error(use.triple, "belongs in a property shape, but this shape has no sh:path")
            if check:
                yield check


def listed_shapes(graph: ShapesGraph, triple: Triple) -> list[Term]:
    return graph.members_that(triple, lambda member: not is_literal(member), "shapes")


def _class(use: _Use) -> Check:
    return use.each_value(leaves.InstanceOf(use.graph.cls(use.triple)))


def _datatype(use: _Use) -> Check:
    return use.each_value(leaves.Datatype(use.graph.iri(use.triple)))


def _node_kind(use: _Use) -> Check:
    if use.triple[2] not in _NODE_KINDS:
        raise use.graph.wrong_value(use.triple, f"one of {', '.join(map(use.graph.short, _NODE_KINDS))}")
    return use.each_value(leaves.NodeKind(_NODE_KINDS[use.triple[2]]))


def _count(quantifier: type[AtLeast | AtMost], use: _Use) -> Check:
    return use.check(quantifier(use.graph.count(use.triple), use.path, TOP), Blame.FOCUS)


def _range(order: Order, use: _Use) -> Check:
    return use.each_value(leaves.Compare(order, use.graph.literal(use.triple)))


def _length(test: type[leaves.MinLength | leaves.MaxLength], use: _Use) -> Check:
    return use.each_value(test(use.graph.count(use.triple)))


def _pattern(use: _Use) -> Check:
    from ...rdf.regex.syntax import check_pattern  # many shapes graphs have no pattern

    flags = use.graph.optional(use.shape, SH.flags)
    pattern = leaves.Pattern(use.graph.text(use.triple), use.graph.text(flags) if flags else "")
    if use.graph.as_pyshacl and (as_python := python_pattern(pattern)):
        return use.each_value(as_python)
    try:
        check_pattern(pattern.regex, pattern.flags)
    except ValueError as cause:
        raise use.graph.error(use.triple, f"is ill-formed: {cause}") from None
    return use.each_value(pattern)


def _language_in(use: _Use) -> Check:
    ranges = use.graph.members_that(use.triple, is_literal, "strings")
    return use.each_value(leaves.LanguageIn(tuple(split_literal(member).lexical for member in ranges)), ranges)


def _unique_lang(use: _Use) -> Check | None:
    return use.check(leaves.UniqueLang(use.path), Blame.OFFENCES) if use.graph.flag(use.shape, SH.uniqueLang) else None


def _pair(test: type[leaves.Equals | leaves.Disjoint], use: _Use) -> Check:
    return use.check(test(use.path, Predicate(use.graph.iri(use.triple))), Blame.OFFENCES)


def _ordered(order: Order, use: _Use) -> Check:
    return use.check(leaves.Ordered(use.path, order, Predicate(use.graph.iri(use.triple))), Blame.OFFENCES)


def _not(use: _Use) -> Check:
    return use.each_value(Not(Ref(use.graph.resource(use.triple))))


def _logical(combine: Callable[[tuple[Expression, ...]], Expression], use: _Use) -> Check:
    shapes = listed_shapes(use.graph, use.triple)
    return use.each_value(combine(tuple(map(Ref, shapes))), shapes)


def all_of(parts: tuple[Expression, ...]) -> Expression:
    return And(parts) if parts else TOP


def _any_of(parts: tuple[Expression, ...]) -> Expression:
    return Or(parts) if parts else Not(TOP)


def _exactly_one_of(parts: tuple[Expression, ...]) -> Expression:
    return And((Or(parts), Not(_two_of(parts)))) if len(parts) > 1 else _any_of(parts)


def _two_of(parts: tuple[Expression, ...]) -> Expression:
    """One holds in each half, or two hold in the same half: size n log n, where listing the pairs takes n²."""
    halves = parts[: len(parts) // 2], parts[len(parts) // 2 :]
    across = And(tuple(Or(half) if len(half) > 1 else half[0] for half in halves))
    within = [_two_of(half) for half in halves if len(half) > 1]
    return Or((across, *within)) if within else across


def _node(use: _Use) -> Check:
    return use.each_value(Ref(use.graph.resource(use.triple)))


def _property(use: _Use) -> Check:
    shape = use.graph.resource(use.triple)
    graph = use.graph
    if not graph.values(shape, SH.path) and not graph.is_undefined(shape) and not graph.flag(shape, SH.deactivated):
        name = graph.short(shape) if is_iri(shape) else "this one"
        raise graph.error(use.triple, f"needs a property shape, but {name} has no sh:path")
    return use.each_value(Ref(shape), blame=Blame.NESTED)


def _qualified(quantifier: type[AtLeast | AtMost], use: _Use) -> Check | None:
    graph = use.graph
    if not (qualifier := graph.optional(use.shape, SH.qualifiedValueShape)):
        graph.warn(use.triple, "has no effect without sh:qualifiedValueShape")
        return None
    shape = graph.resource(qualifier)
    body: Expression = Ref(shape)
    if siblings := disjoint_siblings(graph, use.shape):
        body = And((body, *(Not(Ref(sibling)) for sibling in siblings)))
    return use.check(quantifier(graph.count(use.triple), use.path, body), Blame.FOCUS, (use.triple[2], shape))


def disjoint_siblings(graph: ShapesGraph, shape: Term) -> list[Term]:
    """The shapes that a value must not have if it is to count for this shape's qualified counts."""
    if not graph.flag(shape, SH.qualifiedValueShapesDisjoint):
        return []
    siblings = dict.fromkeys(
        graph.resource(qualifier)
        for parent in graph.holders(SH.property, shape)
        for neighbour in graph.values(parent, SH.property)
        for qualifier in graph.each(neighbour, SH.qualifiedValueShape)
    )
    return [sibling for sibling in siblings if sibling not in graph.values(shape, SH.qualifiedValueShape)]


def _closed(use: _Use) -> Check | None:
    graph = use.graph
    if not graph.flag(use.shape, SH.closed):
        return None
    paths = [path for shape in graph.values(use.shape, SH.property) for path in graph.values(shape, SH.path)]
    ignored = [
        predicate
        for triple in graph.each(use.shape, SH.ignoredProperties)
        for predicate in graph.members_that(triple, is_iri, "IRIs")
    ]
    allowed = tuple(dict.fromkeys((*filter(is_iri, paths), *ignored)))
    return use.each_value(leaves.Closed(allowed, IGNORED_TYPES if graph.as_pyshacl else ()), blame=Blame.OFFENCES)


def _has_value(use: _Use) -> Check:
    wanted = leaves.OneOf((use.triple[2],))
    return use.check(wanted if use.path == SELF else AtLeast(1, use.path, wanted), Blame.FOCUS)


def _in(use: _Use) -> Check:
    members = tuple(dict.fromkeys(use.graph.members(use.triple)))
    return use.each_value(leaves.OneOf(members), members)


_READERS: dict[Term, _Reader] = {
    SH["class"]: _class,
    SH.datatype: _datatype,
    SH.nodeKind: _node_kind,
    SH.minCount: partial(_count, AtLeast),
    SH.maxCount: partial(_count, AtMost),
    SH.minExclusive: partial(_range, Order.GREATER),
    SH.minInclusive: partial(_range, Order.GREATER_OR_EQUAL),
    SH.maxExclusive: partial(_range, Order.LESS),
    SH.maxInclusive: partial(_range, Order.LESS_OR_EQUAL),
    SH.minLength: partial(_length, leaves.MinLength),
    SH.maxLength: partial(_length, leaves.MaxLength),
    SH.pattern: _pattern,
    SH.languageIn: _language_in,
    SH.uniqueLang: _unique_lang,
    SH.equals: partial(_pair, leaves.Equals),
    SH.disjoint: partial(_pair, leaves.Disjoint),
    SH.lessThan: partial(_ordered, Order.LESS),
    SH.lessThanOrEquals: partial(_ordered, Order.LESS_OR_EQUAL),
    SH["not"]: _not,
    SH["and"]: partial(_logical, all_of),
    SH["or"]: partial(_logical, _any_of),
    SH.xone: partial(_logical, _exactly_one_of),
    SH.node: _node,
    SH.property: _property,
    SH.qualifiedMinCount: partial(_qualified, AtLeast),
    SH.qualifiedMaxCount: partial(_qualified, AtMost),
    SH.closed: _closed,
    SH.hasValue: _has_value,
    SH["in"]: _in,
}

# Each component by its main parameter, after which it is named.
CORE_COMPONENTS = {
    parameter: SH[f"{(name := local_name(parameter))[0].upper()}{name[1:]}ConstraintComponent"]
    for parameter in _READERS
}
CORE_PARAMETERS = frozenset(
    (*_READERS, SH.flags, SH.ignoredProperties, SH.qualifiedValueShape, SH.qualifiedValueShapesDisjoint)
)

_QUALIFIED_COUNTS = (SH.qualifiedMinCount, SH.qualifiedMaxCount)
_NEEDS_PATH = frozenset((SH.minCount, SH.maxCount, SH.lessThan, SH.lessThanOrEquals, SH.uniqueLang, *_QUALIFIED_COUNTS))
_SINGLE_VALUED = frozenset(
    (
        *(SH.datatype, SH.nodeKind, SH.minCount, SH.maxCount, SH.minLength, SH.maxLength, SH.languageIn, SH["in"]),
        *(SH.minExclusive, SH.minInclusive, SH.maxExclusive, SH.maxInclusive, *_QUALIFIED_COUNTS),
    )
)
