"""Reads the constraint components of SHACL Core, those of SHACL 1.2 included.

`_READERS` has a function for each parameter, which turns one triple with that parameter into a check.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from ....rdf.terms import RDF, RDFS, SH, Term, Triple, is_blank, is_iri, is_literal, is_resource, split_literal
from ....shapes import derived, leaves
from ....shapes.expressions import TOP, All, And, AtLeast, AtMost, Expression, Not, Or, Ref
from ....shapes.leaves import Closed, ClosedByTypes, Kind, Order
from ....shapes.paths import SELF, Path, Predicate, TripleTerms, as_shown
from ....shapes.schema import Blame
from ....support.graphs import reachable
from ....support.memo import memoized
from ..expression_syntax import refuse_expression
from ..property_paths import read_path
from ..shapes_graph import CLASS_TYPES, IllFormed, ShapesGraph, Unsupported
from ..targets import declared_nodes
from .checks import Check, ParameterReader, Use, all_of, annotated, any_of, component_of, is_deactivated, reifiers_of

_NODE_KINDS = {
    SH.IRI: (Kind.IRI,),
    SH.BlankNode: (Kind.BLANK,),
    SH.Literal: (Kind.LITERAL,),
    SH.BlankNodeOrIRI: (Kind.IRI, Kind.BLANK),
    SH.BlankNodeOrLiteral: (Kind.BLANK, Kind.LITERAL),
    SH.IRIOrLiteral: (Kind.IRI, Kind.LITERAL),
    SH.TripleTerm: (Kind.TRIPLE,),
}

# RDFS inference gives every node this type, which no closed shape was written to expect.
_TYPES_PYSHACL_IGNORES = (RDFS.Resource,)
_QUALIFIED_COUNTS = (SH.qualifiedMinCount, SH.qualifiedMaxCount)
_COMPANION_PARAMETERS = {
    SH.pattern: (SH.flags,),
    SH.closed: (SH.ignoredProperties,),
    SH.reifierShape: (SH.reificationRequired,),
    SH.reificationRequired: (SH.reifierShape,),
    **dict.fromkeys(_QUALIFIED_COUNTS, (SH.qualifiedValueShape, SH.qualifiedValueShapesDisjoint)),
}
# The parameters that test each value on its own, and so say nothing about a node that has no value.
PER_VALUE_PARAMETERS = frozenset(
    (
        *(SH["class"], SH.datatype, SH.nodeKind, SH.minLength, SH.maxLength, SH.pattern, SH.languageIn, SH["in"]),
        *(SH.minExclusive, SH.minInclusive, SH.maxExclusive, SH.maxInclusive, SH.lessThan, SH.lessThanOrEquals),
        *(SH["not"], SH["and"], SH["or"], SH.xone, SH.node, SH.property, SH.closed, SH.disjoint),
        *(SH.singleLine, SH.memberShape, SH.minListLength, SH.maxListLength, SH.uniqueMembers, SH.rootClass),
        *(SH.js, SH.expression, SH.nodeByExpression),
    )
)
# Any other parameter's own reader refuses a blank node that is a node expression.
_TAKE_PLAIN_NODES = frozenset((SH["class"], SH.hasValue, SH["in"], SH.node, SH["not"], SH.someValue, SH.memberShape))
_NEEDS_PATH = frozenset((SH.minCount, SH.maxCount, SH.lessThan, SH.lessThanOrEquals, SH.uniqueLang, *_QUALIFIED_COUNTS))
_SINGLE_VALUED = frozenset(
    (
        *(SH.datatype, SH.nodeKind, SH.minCount, SH.maxCount, SH.minLength, SH.maxLength, SH.languageIn, SH["in"]),
        *(SH.minExclusive, SH.minInclusive, SH.maxExclusive, SH.maxInclusive, *_QUALIFIED_COUNTS),
    )
)


def core_checks(graph: ShapesGraph, shape: Term, path: Path) -> Iterator[Check | Unsupported]:
    """Yield the shape's Core constraints in file order, with an `Unsupported` for each that is ill-formed."""
    may_be_annotated = bool(graph.using(RDF.reifies))
    for parameter, values in graph.about(shape).items():
        if parameter not in _READERS:
            continue
        is_single = parameter in _SINGLE_VALUED
        for value in values[:1] if is_single else values:
            use = Use(graph, (shape, parameter, value), path)
            try:
                if is_single and len(values) > 1:
                    graph.optional(shape, parameter)
                if check := _check(use, reifiers_of(graph, _triples_of(use)) if may_be_annotated else ()):
                    yield check
            except IllFormed as fault:
                yield Unsupported(use.triple, fault.cause, fault)


def _check(use: Use, reifiers: Sequence[Term]) -> Check | Unsupported | None:
    graph, parameter = use.graph, use.triple[1]
    if reifiers and is_deactivated(graph, reifiers):
        return None
    if parameter in _TAKE_PLAIN_NODES and is_blank(use.triple[2]):
        refuse_expression(graph, use.triple)
    if not (check := _READERS[parameter](use)):
        return None
    if use.path is SELF and parameter in _NEEDS_PATH:
        raise graph.error(use.triple, "belongs in a property shape, but this shape has no sh:path")
    return annotated(graph, check, reifiers) if reifiers and isinstance(check, Check) else check


def _triples_of(use: Use) -> list[Triple]:
    """Return the triples that make up the constraint, such as sh:pattern with its sh:flags."""
    companions = _COMPANION_PARAMETERS.get(use.triple[1], ())
    return [use.triple, *(triple for parameter in companions for triple in use.graph.each(use.shape, parameter))]


def listed_shapes(graph: ShapesGraph, triple: Triple) -> list[Term]:
    """Return the shapes that a triple with sh:and, sh:or or sh:xone lists."""
    return graph.members_that(triple, is_resource, "shapes")


def _class(use: Use) -> Check:
    if not use.graph.is_list(use.triple[2]):
        test: Expression = leaves.InstanceOf(use.graph.resource(use.triple))
        if use.graph.as_pyshacl:  # an rdflib graph can give a literal a type, which does not count
            test = And((test, leaves.NodeKind(_NODE_KINDS[SH.BlankNodeOrIRI])))
        return use.each_value(test)
    return _either(leaves.InstanceOf, use)


def _either(test: type[leaves.InstanceOf | leaves.Datatype], use: Use) -> Check:
    """Read sh:class or sh:datatype with an IRI, or with a list of IRIs of which one must fit."""
    choices = use.graph.iris(use.triple)
    return use.each_value(test(choices[0]) if len(choices) == 1 else any_of(tuple(map(test, choices))), choices)


def _node_kind(use: Use) -> Check:
    graph, names = use.graph, [use.triple[2]]
    if graph.is_list(names[0]):
        names = graph.members_that(use.triple, _NODE_KINDS.__contains__, "node kinds")
    elif names[0] not in _NODE_KINDS:
        raise graph.wrong_value(use.triple, f"one of {', '.join(map(graph.short, _NODE_KINDS))}")
    kinds = dict.fromkeys(kind for name in names for kind in _NODE_KINDS[name])
    return use.each_value(leaves.NodeKind(tuple(kinds)), names)


def _count(quantifier: type[AtLeast | AtMost], use: Use) -> Check:
    return use.check(quantifier(use.graph.count(use.triple), use.path, TOP), Blame.FOCUS)


def _range(order: Order, use: Use) -> Check:
    return use.each_value(leaves.Compare(order, use.graph.literal(use.triple)))


def _length(test: type[leaves.MinLength | leaves.MaxLength], use: Use) -> Check:
    return use.each_value(test(use.graph.count(use.triple)))


def _pattern(use: Use) -> Check:
    from ....rdf.regex.syntax import check_pattern  # many shapes graphs have no pattern

    flags = use.graph.optional(use.shape, SH.flags)
    pattern = leaves.Pattern(use.graph.text(use.triple), use.graph.text(flags) if flags else "")
    if use.graph.as_pyshacl and (as_python := _python_pattern(pattern)):
        return use.each_value(as_python)
    try:
        check_pattern(pattern.regex, pattern.flags)
    except ValueError as cause:
        raise use.graph.error(use.triple, f"is ill-formed: {cause}") from None
    return use.each_value(pattern)


def _python_pattern(pattern: leaves.Pattern) -> leaves.Pattern | None:
    """Return the pattern as pySHACL reads it, in Python's syntax, or None if it is written for XPath."""
    from ....values.regexes import python_regex

    is_read = python_regex(pattern.regex, pattern.flags)
    return leaves.Pattern(pattern.regex, pattern.flags.lower(), python=True) if is_read else None


def _language_in(use: Use) -> Check:
    ranges = use.graph.members_that(use.triple, is_literal, "strings")
    return use.each_value(leaves.LanguageIn(tuple(split_literal(member).lexical for member in ranges)), ranges)


def _unique_lang(use: Use) -> Check | None:
    return (
        use.check(leaves.UniqueLang(use.path), Blame.VIOLATIONS) if use.graph.flag(use.shape, SH.uniqueLang) else None
    )


def _pair(test: type[leaves.Equals | leaves.Disjoint], use: Use) -> Check:
    return use.check(test(use.path, read_path(use.graph, use.triple)), Blame.VIOLATIONS)


def _ordered(order: Order, use: Use) -> Check:
    return use.check(leaves.Ordered(use.path, order, read_path(use.graph, use.triple)), Blame.VIOLATIONS)


def _not(use: Use) -> Check:
    return use.each_value(Not(Ref(use.graph.resource(use.triple))))


def _logical(combine: Callable[[tuple[Expression, ...]], Expression], use: Use) -> Check:
    shapes = listed_shapes(use.graph, use.triple)
    return use.each_value(combine(tuple(map(Ref, shapes))), shapes)


def _exactly_one_of(parts: tuple[Expression, ...]) -> Expression:
    return And((Or(parts), Not(derived.two_of(parts)))) if len(parts) > 1 else any_of(parts)


def _node(use: Use) -> Check:
    return use.each_value(Ref(use.graph.resource(use.triple)))


def _property(use: Use) -> Check:
    shape = use.graph.resource(use.triple)
    graph = use.graph
    if not graph.values(shape, SH.path) and not graph.is_undefined(shape) and not graph.flag(shape, SH.deactivated):
        name = graph.short(shape) if is_iri(shape) else "this one"
        is_standard = shape.startswith(f"<{SH.base}")  # as in TopBraid's files, which add to SHACL's parameters
        advice = " (give SHACL's own vocabulary, shacl.ttl, with the shapes)" if is_standard else ""
        raise graph.error(use.triple, f"needs a property shape, but {name} has no sh:path{advice}")
    return use.each_value(Ref(shape), blame=Blame.NESTED)


def _qualified(quantifier: type[AtLeast | AtMost], use: Use) -> Check | None:
    graph = use.graph
    if not (qualifier := graph.optional(use.shape, SH.qualifiedValueShape)):
        graph.warn(use.triple, "has no effect without sh:qualifiedValueShape")
        return None
    shape = graph.resource(qualifier)
    body: Expression = Ref(shape)
    if siblings := disjoint_siblings(graph, use.shape):
        body = And((body, *siblings.values()))
    return use.check(quantifier(graph.count(use.triple), use.path, body), Blame.FOCUS, (use.triple[2], shape))


def disjoint_siblings(graph: ShapesGraph, shape: Term) -> dict[Term, Not]:
    """Map each sibling shape that keeps a value out of this shape's qualified counts to the negation of it."""
    if not graph.flag(shape, SH.qualifiedValueShapesDisjoint):
        return {}
    siblings: dict[Term, Not] = {}
    for parent in graph.holders(SH.property, shape):
        siblings |= _qualifiers_below(graph, parent)
    for own in graph.values(shape, SH.qualifiedValueShape):
        siblings.pop(own, None)
    return siblings


@memoized  # each of many siblings asks
def _qualifiers_below(graph: ShapesGraph, parent: Term) -> dict[Term, Not]:
    properties = graph.values(parent, SH.property)
    shapes = (graph.resource(triple) for each in properties for triple in graph.each(each, SH.qualifiedValueShape))
    return {shape: Not(Ref(shape)) for shape in shapes}


def _has_value(use: Use) -> Check:
    wanted = leaves.OneOf((use.triple[2],))
    return use.check(wanted if use.path == SELF else AtLeast(1, use.path, wanted), Blame.FOCUS)


def _in(use: Use) -> Check:
    members = tuple(dict.fromkeys(use.graph.members(use.triple)))
    return use.each_value(leaves.OneOf(members), members)


def _closed(use: Use) -> Check | None:
    """Read sh:closed, which allows the shape's own properties or those of each value's types.

    Return None if it is false.
    """
    graph = use.graph
    graph.optional(use.shape, SH.closed)
    by_types = use.triple[2] == SH.ByTypes
    if not by_types and not graph.flag(use.shape, SH.closed):
        return None
    ignored = [
        predicate
        for triple in graph.each(use.shape, SH.ignoredProperties)
        for predicate in graph.members_that(triple, is_iri, "IRIs")
    ]
    allowed = tuple(dict.fromkeys((*([RDF.type] if by_types else _properties(graph, use.shape)), *ignored)))
    if not by_types:
        return use.each_value(
            Closed(allowed, _TYPES_PYSHACL_IGNORES if graph.as_pyshacl else ()), blame=Blame.VIOLATIONS
        )
    return use.each_value(ClosedByTypes(allowed, _properties_by_type(graph)), blame=Blame.VIOLATIONS)


def _properties(graph: ShapesGraph, shape: Term) -> list[Term]:
    return [path for inner in graph.values(shape, SH.property) for path in graph.values(inner, SH.path) if is_iri(path)]


@memoized  # all the shapes of a graph share the table, which may be large
def _properties_by_type(graph: ShapesGraph) -> frozenset[tuple[Term, Term]]:
    """Pair each possible type with each predicate that it allows, by section 7.9.1 of SHACL 1.2 Core."""
    classes, node_shapes = graph.instances(*CLASS_TYPES), graph.instances(SH.NodeShape, SH.ShapeClass)
    own = {node: _properties(graph, node) for node in graph.subjects}

    def inherits_from(node: Term) -> list[Term]:
        above = [*graph.values(node, RDFS.subClassOf), *graph.holders(SH.targetClass, node)] if node in classes else []
        return [*above, *graph.values(node, SH.node)] if node in node_shapes else above

    return frozenset(
        (cls, predicate)
        for cls in graph.subjects
        if is_iri(cls) or cls in classes
        for source in reachable([cls], inherits_from)
        for predicate in own.get(source, ())
    )


def _single_line(use: Use) -> Check | None:
    return use.each_value(derived.SINGLE_LINE) if use.graph.flag(use.shape, SH.singleLine) else None


def _member_shape(use: Use) -> Check:
    return use.each_value(derived.list_of(Ref(use.graph.resource(use.triple))))


def _list_length(bound: type[AtLeast | AtMost], use: Use) -> Check:
    return use.each_value(derived.list_with(bound, use.graph.count(use.triple)))


def _unique_members(use: Use) -> Check:
    """Read sh:uniqueMembers. Even with `false`, each value must be a list."""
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
    """Make the check for sh:reifierShape or sh:reificationRequired, which belong to one component.

    Its results name the ends of `path`, not the shape's values.
    """
    return Check(All(path, test), Blame.VALUES, arguments, SH.ReifierShapeConstraintComponent, path=path)


def _own_predicate(use: Use) -> Term:
    if not isinstance(path := as_shown(use.path), Predicate):
        raise use.graph.error(use.triple, "belongs in a property shape whose sh:path is an IRI")
    return path.iri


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


_READERS: dict[Term, ParameterReader] = {
    SH["class"]: _class,
    SH.datatype: partial(_either, leaves.Datatype),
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
    SH["or"]: partial(_logical, any_of),
    SH.xone: partial(_logical, _exactly_one_of),
    SH.node: _node,
    SH.property: _property,
    SH.qualifiedMinCount: partial(_qualified, AtLeast),
    SH.qualifiedMaxCount: partial(_qualified, AtMost),
    SH.closed: _closed,
    SH.hasValue: _has_value,
    SH["in"]: _in,
    # Added by SHACL 1.2.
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


CORE_COMPONENTS = frozenset(map(component_of, _READERS))


CORE_PARAMETERS = frozenset(
    (*_READERS, SH.flags, SH.ignoredProperties, SH.qualifiedValueShape, SH.qualifiedValueShapesDisjoint)
)
