"""Writes expressions as constraints of SHACL Core, and queries as those of SHACL-SPARQL.

Each operator has a form that the SHACL reader turns back into the same operator. None is swapped for its dual, since on
a cycle a negation more or less changes the verdict. A comparison of paths that Core has no form for becomes a query.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple, TypeAlias

from ...rdf.terms import RDF, SH, TRUE, XSD, Term, iri, literal, local_name, numeral
from ...shapes import leaves
from ...shapes.derived import UNIQUE_LIST, Definable, definition
from ...shapes.expressions import TOP, All, And, AtLeast, AtMost, Expression, Not, Or, Ref, Top
from ...shapes.leaves import Disjoint, Equals, Function, Kind, Order, Ordered, Selected, Sparql
from ...shapes.paths import SELF, Inverse, Path, Predicate
from ...shapes.printer import sparql_path
from ...shapes.rdf_paths import TripleWriter
from ...shapes.schema import Blame, Constraint, Shape
from ...sparql.algebra import Form
from ...sparql.parser import parse_query
from ...support.names import Names
from ..expressibility import MAGIC, Inexpressible, portable, refuse_unreadable, untranslated, writable_path
from .turtle import ANNOTATED

Properties: TypeAlias = list[tuple[Term, Term]]

_REPEATABLE = frozenset(SH[name] for name in ("class", "not", "and", "or", "xone", "node", "property", "sparql"))
_BOUNDS = {
    Order.LESS: SH.maxExclusive,
    Order.LESS_OR_EQUAL: SH.maxInclusive,
    Order.GREATER: SH.minExclusive,
    Order.GREATER_OR_EQUAL: SH.minInclusive,
}
_QUALIFIED = (SH.QualifiedMinCountConstraintComponent, SH.QualifiedMaxCountConstraintComponent)
_NO_CONSTRAINT: dict[type, str] = {
    leaves.UniqueMembers: "sh:uniqueMembers also asks for a list, so write %ISLIST AND %UNIQUEMEMBERS",
    leaves.UniqueValues: "sh:uniqueValuesFor compares a shape's own targets, and no other sets",
    leaves.AllNodes: "no constraint can ask whether a node is in the data, as narrowing sh:targetWhere needs",
}


class _OnPath(NamedTuple):
    """Constraints that must stand in a shape with this path."""

    path: Path
    properties: Properties


class QueryWriter:
    """Writes queries as SHACL-SPARQL.

    One with pre-bound variables gets its own component or target type, which has those variables as parameters.
    """

    def __init__(self, out: TripleWriter, names: Names) -> None:
        self._out = out
        self._names = names
        self._functions: set[Term] = set()

    def constraint(self, test: Sparql, shape: Term | None) -> Properties:
        """Return the properties that add the query to a shape with the query's path.

        `shape` is the user's name for that shape, or None if the query moves to another.
        """
        refuse_unreadable(test)
        self._define(test.functions)
        bindings = dict(test.bindings)
        if "shapesGraph" in bindings:
            raise Inexpressible("a query reads $shapesGraph, which the rewriting changes")
        if bindings.pop("currentShape", shape) != shape:
            raise Inexpressible("a query reads $currentShape, and would move to another shape")
        asks = parse_query(test.query).form is Form.ASK
        query = [(SH.ask if asks else SH.select, literal(test.query)), *((SH.message, text) for text in test.messages)]
        for each in test.annotations:
            source = (SH.annotationVarName, literal(each.variable)), *((SH.annotationValue, v) for v in each.defaults)
            query.append((SH.resultAnnotation, self._out.node((SH.annotationProperty, each.predicate), *source)))
        if not asks and not bindings:
            return [(SH.sparql, self._out.node(*query))]
        role = SH.validator if asks else SH.nodeValidator if test.path == SELF else SH.propertyValidator
        validator = self._out.node((RDF.type, SH.SPARQLAskValidator if asks else SH.SPARQLSelectValidator), *query)
        unused = "enabled" + "_" * test.query.count("enabled")  # a component needs at least one parameter
        component = [(RDF.type, SH.ConstraintComponent), (role, validator)]
        return self._declare("Component", component, bindings or {unused: TRUE})[1]

    def target(self, nodes: Selected) -> Term:
        """Write a SPARQL target, and return the node to give as the value of sh:target."""
        refuse_unreadable(nodes)
        self._define(nodes.functions)
        query = (SH.select, literal(nodes.query))
        if not nodes.bindings:
            return self._out.node((RDF.type, SH.SPARQLTarget), query)
        kind, arguments = self._declare("Target", [(RDF.type, SH.SPARQLTargetType), query], dict(nodes.bindings))
        return self._out.node((RDF.type, kind), *arguments)

    def _define(self, functions: tuple[Function, ...]) -> None:
        """Write each function as an sh:SPARQLFunction, unless it has been written already."""
        for function in (each for each in functions if each.name not in self._functions):
            self._functions.add(function.name)
            form = SH.ask if parse_query(function.query).form is Form.ASK else SH.select
            properties = [(RDF.type, SH.SPARQLFunction), (form, literal(function.query))]
            for place, name in enumerate(function.parameters):
                described = [(SH.path, iri(f"urn:magicshapes:parameter#{name}")), (SH.order, numeral(str(place)))]
                described += [(SH.optional, TRUE)] if name in function.optional else []
                properties.append((SH.parameter, self._out.node(*described)))
            self._out.triples.extend((function.name, *pair) for pair in properties)

    def _declare(self, hint: str, properties: Properties, bindings: dict[str, Term]) -> tuple[Term, Properties]:
        """Declare a component or a target type with a parameter for each binding.

        Return its name and the properties that use it.
        """
        if reserved := sorted({"path", "PATH", "value"} & set(bindings)):
            raise Inexpressible(f"a query binds ${reserved[0]}, which no parameter may be called")
        name = self._names.fresh(hint)
        arguments = [(iri(f"urn:magicshapes:{name}#{key}"), portable(value)) for key, value in bindings.items()]
        parameters = [(SH.parameter, self._out.node((SH.path, predicate))) for predicate, _ in arguments]
        self._out.triples.extend((MAGIC[name], *pair) for pair in (*properties, *parameters))
        return MAGIC[name], arguments


class ConstraintWriter:
    """Turns expressions into the properties of a shape, and writes any nested shapes to `out`."""

    def __init__(
        self, out: TripleWriter, queries: QueryWriter, names: Mapping[Term, Term], property_shapes: Collection[Term]
    ) -> None:
        self._out = out
        self._queries = queries
        self._names = names
        self._property_shapes = property_shapes

    def path(self, path: Path) -> Properties:
        """Return the sh:path property of a shape, or nothing for a node shape."""
        return [] if path == SELF else [(SH.path, self._out.path(writable_path(path)))]

    def own(self, shape: Shape, bodies: Mapping[Term, Expression], keeps_name: bool) -> Properties:
        """Return the constraints of a shape that was read from SHACL, with the components that they had there."""
        properties: Properties = []
        for constraint in shape.constraints or ():
            body = bodies[constraint.rule]
            if constraint.component in _QUALIFIED and SH.qualifiedValueShape in dict(properties):
                assert isinstance(body, AtLeast | AtMost)
                more = [_qualified_count(body)]  # both counts go by the one qualified shape
            else:
                more = self._in_shacl_12(constraint, body) or self._in_shacl_10(constraint, body, shape, keeps_name)
            more = self._annotated(more, constraint)
            properties += [(SH.node, self._out.node(*more))] if _repeats_pattern(properties, more) else more
        return properties

    def _annotated(self, properties: Properties, constraint: Constraint) -> Properties:
        """Annotate the last property, which no other constraint shares, with the constraint's severity and messages."""
        annotations = [(SH.severity, constraint.severity)] if constraint.severity else []
        annotations += [(SH.message, message) for message in constraint.messages]
        if not annotations or not properties:
            return properties
        *others, (parameter, value) = properties
        return [*others, (parameter, self._out.node((ANNOTATED, value), *annotations))]

    def _in_shacl_12(self, constraint: Constraint, body: Expression) -> Properties:
        """Return the constraint as the user wrote it if that may need SHACL 1.2, and otherwise nothing."""
        component, arguments = local_name(constraint.component), constraint.arguments
        name = component[:1].lower() + component[1:].removesuffix("ConstraintComponent")
        if constraint.component != SH[component]:
            return []
        match name, body.body if isinstance(body, All) else body:
            case "reifierShape", _ if not arguments:
                return [(SH.reificationRequired, TRUE)]
            case "memberShape" | "someValue" | "reifierShape", _:
                return [(SH[name], self._names[arguments[0]])]
            case "singleLine" | "minListLength" | "maxListLength" | "uniqueMembers", _:
                return [(SH[name], arguments[0])]
            case ("rootClass" | "uniqueValuesFor", _) | ("class" | "datatype", Or() | Not()):
                return [(SH[name], arguments[0] if len(arguments) == 1 else self._out.collection(arguments))]
            case _, leaves.Equals(right=right) | leaves.Disjoint(right=right) | leaves.Ordered(right=right):
                return [(SH[name], self._out.path(right))]
        return []

    def tests(self, expression: Expression) -> Properties:
        """Return constraints that ask the expression of each value node, and so suit a shape with any path."""
        match expression:
            case Top() | And(()):
                return []
            case Or(()) | leaves.NodeKind(()) | leaves.OneOf(()) | leaves.LanguageIn(()):
                return self.tests(Not(TOP))
            case leaves.IsList():
                return [(SH.minListLength, _integer(0))]
            case And() if expression == UNIQUE_LIST:
                return [(SH.uniqueMembers, TRUE)]
            case leaves.ClosedByTypes() | leaves.Declaring():
                return self.tests(definition(expression))
            case Ref(name) if name in self._property_shapes:
                return [(SH["and"], self._shapes([expression]))]
            case Ref(name):
                return [(SH.node, self._names[name])]
            case Not(body):
                return [(SH["not"], self._shape(body))]
            case Or(parts):
                return [(SH["or"], self._shapes(parts))]
            case And(parts):
                return self._conjunction(parts)
            case leaves.OneOf(nodes):
                return [(SH["in"], self._out.collection([portable(node) for node in nodes]))]
            case leaves.InstanceOf(cls):
                return [(SH["class"], portable(cls))]
        if isinstance(expression, leaves.TermTest):
            return self._term_test(expression)
        return self._conjunction([expression])

    def _in_shacl_10(self, constraint: Constraint, body: Expression, shape: Shape, keeps_name: bool) -> Properties:
        """Return the constraint with its original component, for those that `_in_shacl_12` does not write."""
        test = body.body if isinstance(body, All) else body
        match test:
            case _ if constraint.component == SH.XoneConstraintComponent and constraint.arguments:
                return [(SH.xone, self._shapes(map(Ref, constraint.arguments)))]
            case leaves.ClosedByTypes():  # the classes that it reads are not written
                return self.tests(test)
            case And(parts):
                return [(SH["and"], self._shapes(parts))]
            case Ref(name) if constraint.blame is Blame.NESTED and name in self._property_shapes:
                return [(SH.property, self._names[name])]
            case leaves.OneOf((node,)) if constraint.blame is Blame.FOCUS:
                return [(SH.hasValue, portable(node))]
            case leaves.Sparql():
                return self._queries.constraint(test, shape.name if keeps_name else None)
        on_path = self._on_path(body)
        return on_path.properties if on_path else self.tests(body)

    def _conjunction(self, parts: Iterable[Expression]) -> Properties:
        """Return constraints that ask for all the parts. Parts with one path share a nested shape unless they clash."""
        properties: Properties = []
        inner: list[_OnPath] = []
        for part in parts:
            if on_path := self._on_path(part):
                mates = (mate for mate in inner if mate.path == on_path.path)
                if mate := next((mate for mate in mates if not _clash(mate.properties, on_path.properties)), None):
                    mate.properties.extend(on_path.properties)
                else:
                    inner.append(on_path)
            else:
                more = self.tests(part)
                properties += [(SH.node, self._out.node(*more))] if _clash(properties, more) else more
        return properties + [
            (SH.node if on_path.path == SELF else SH.property, self._node(on_path)) for on_path in inner
        ]

    def _shape(self, expression: Expression) -> Term:
        if isinstance(expression, Ref):
            return self._names[expression.name]
        return self._node(self._on_path(expression) or _OnPath(SELF, self.tests(expression)))

    def _shapes(self, parts: Iterable[Expression]) -> Term:
        return self._out.collection([self._shape(part) for part in parts])

    def _node(self, on_path: _OnPath) -> Term:
        return self._out.node(*(self.path(on_path.path) + on_path.properties or [(RDF.type, SH.NodeShape)]))

    def _on_path(self, expression: Expression) -> _OnPath | None:
        """Return the expression as constraints on the ends of one path, or None if it is not of that kind."""
        match expression:
            case All(path, leaves.Closed() as closed):
                return _OnPath(writable_path(path), self._closed(closed))
            case All(path, body):
                return _OnPath(writable_path(path), self.tests(body))
            case AtLeast(path=path) | AtMost(path=path):
                return _OnPath(writable_path(path), self._count(expression))
            case leaves.SubjectsOf(predicate):
                return self._on_path(AtLeast(1, Predicate(predicate), TOP))
            case leaves.ObjectsOf(predicate):
                return self._on_path(AtLeast(1, Inverse(Predicate(predicate)), TOP))
            case leaves.UniqueLang(path):
                return _OnPath(writable_path(path), [(SH.uniqueLang, TRUE)])
            case leaves.Closed():
                return _OnPath(SELF, self._closed(expression))
            case leaves.Equals() | leaves.Disjoint() | leaves.Ordered():
                return _pair(expression) or self._on_path(_comparison_query(expression))
            case leaves.Sparql(path=path):
                return _OnPath(path, self._queries.constraint(expression, None))
            case leaves.UniqueMembers() | leaves.UniqueValues() | leaves.AllNodes():
                raise Inexpressible(_NO_CONSTRAINT[type(expression)])
            case leaves.Selected():
                raise Inexpressible("no constraint can ask whether a SPARQL target selects a node")
            case _ if isinstance(expression, leaves.GraphTest) and not isinstance(expression, Definable):
                raise untranslated(expression)
        return None

    def _count(self, count: AtLeast | AtMost) -> Properties:
        if _is_qualified(count):
            return [(SH.qualifiedValueShape, self._shape(count.body)), _qualified_count(count)]
        if isinstance(count.body, leaves.OneOf):
            return [(SH.hasValue, portable(count.body.nodes[0]))]
        return [(SH.minCount if isinstance(count, AtLeast) else SH.maxCount, _integer(count.count))]

    def _closed(self, test: leaves.Closed) -> Properties:
        return [(SH.closed, TRUE), (SH.ignoredProperties, self._out.collection(test.allowed))]

    def _term_test(self, test: leaves.TermTest) -> Properties:
        match test:
            case leaves.NodeKind(kinds):
                ordered = sorted(set(kinds))
                if len(ordered) == 1 or (len(ordered) == 2 and Kind.TRIPLE not in kinds):
                    return [(SH.nodeKind, SH["Or".join(ordered)])]
                if Kind.TRIPLE in kinds:
                    return [(SH.nodeKind, self._out.collection([SH[kind] for kind in ordered]))]
                return self.tests(Or(tuple(leaves.NodeKind((kind,)) for kind in ordered)))  # as SHACL 1.0 can say it
            case leaves.Datatype(datatype):
                return [(SH.datatype, datatype)]
            case leaves.Compare(order, bound):
                return [(_BOUNDS[order], bound)]
            case leaves.MinLength(length):
                return [(SH.minLength, _integer(length))]
            case leaves.MaxLength(length):
                return [(SH.maxLength, _integer(length))]
            case leaves.Pattern(regex, flags):
                return [(SH.pattern, literal(regex)), *([(SH.flags, literal(flags))] if flags else [])]
            case leaves.LanguageIn(ranges):
                return [(SH.languageIn, self._out.collection([literal(tag) for tag in ranges]))]
            case _:
                raise untranslated(test)


def _comparison_query(test: Equals | Disjoint | Ordered) -> Sparql:
    """Write a comparison of two paths as a SPARQL constraint whose solutions are its violations."""

    def ends(path: Path, variable: str) -> str:
        return f"$this {sparql_path(writable_path(path))} ?{variable}"

    left, right = ends(test.left, "value"), ends(test.right, "value")
    match test:
        case Equals():
            violation = (
                f"{{ {left} FILTER NOT EXISTS {{ {right} }} }} UNION {{ {right} FILTER NOT EXISTS {{ {left} }} }}"
            )
        case Disjoint():
            violation = f"{left} . {right}"
        case Ordered():
            violation = f"{left} . {ends(test.right, 'other')} FILTER (!COALESCE(?value {test.order} ?other, false))"
    return Sparql(f"SELECT DISTINCT $this ?value WHERE {{ {violation} }}", SELF)


def _pair(test: leaves.Equals | leaves.Disjoint | leaves.Ordered) -> _OnPath | None:
    """Write a comparison of paths in SHACL Core, which needs a predicate on the right, or return None."""
    left, right = test.left, test.right
    if isinstance(test, leaves.Ordered):
        if test.order in (Order.GREATER, Order.GREATER_OR_EQUAL):
            left, right = right, left
        left = writable_path(left)
        parameter = SH.lessThan if test.order in (Order.LESS, Order.GREATER) else SH.lessThanOrEquals
    else:
        if not isinstance(right, Predicate):
            left, right = right, left
        parameter = SH.equals if isinstance(test, leaves.Equals) else SH.disjoint
    return _OnPath(left, [(parameter, right.iri)]) if isinstance(right, Predicate) else None


def _is_qualified(count: AtLeast | AtMost) -> bool:
    """Return whether the count needs sh:qualifiedValueShape, as it is no plain count and no sh:hasValue."""
    match count:
        case AtLeast(1, _, leaves.OneOf((_,))):
            return False
    return count.body != TOP


def _qualified_count(count: AtLeast | AtMost) -> tuple[Term, Term]:
    return SH.qualifiedMinCount if isinstance(count, AtLeast) else SH.qualifiedMaxCount, _integer(count.count)


def _clash(first: Properties, second: Properties) -> bool:
    """Return whether one shape cannot have both lists of properties.

    Most parameters may not repeat, and an sh:property beside sh:closed would allow one more predicate.
    """
    ones, others = dict(first).keys(), dict(second).keys()
    return bool((ones & others) - _REPEATABLE) or {SH.closed, SH.property} <= ones | others


def _repeats_pattern(first: Properties, second: Properties) -> bool:
    """Return whether both have sh:pattern. Our reader accepts several on one shape, but that is not well-formed."""
    return SH.pattern in dict(first) and SH.pattern in dict(second)


def _integer(number: int) -> Term:
    return literal(str(number), XSD.integer)
