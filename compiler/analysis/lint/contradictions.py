"""Finds pairs of constraints that cannot both be met, without a prover.

The constraints that bear on the same values are compared: those of one shape, of the shapes that it includes by
sh:node or sh:and, and of the property shapes that have one path in one node shape or for one target class.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations

from ...rdf.terms import RDF, SH, TRUE, XSD, Term, Triple, is_iri, is_literal, split_literal
from ...rdf.values import DURATION_TYPES, INTEGER_RANGES, MOMENT_FORMS, STRING_TYPES, compare, value_of
from ...shapes import leaves
from ...shapes.leaves import Kind, Order
from ...support.errors import Finding, ShaclcError
from ...support.graphs import reachable
from ...values.exact import holds
from .profile import Profile, count_of
from .spelling import DATATYPES

_LOWER = {SH.minInclusive: Order.GREATER_OR_EQUAL, SH.minExclusive: Order.GREATER}
_UPPER = {SH.maxInclusive: Order.LESS_OR_EQUAL, SH.maxExclusive: Order.LESS}
_BOUNDS = _LOWER | _UPPER
_RESOURCES, _TEXTS = frozenset((Kind.IRI, Kind.BLANK)), frozenset((Kind.IRI, Kind.LITERAL))
_KINDS_BY_PARAMETER = {
    **dict.fromkeys((SH.datatype, SH.languageIn, *_BOUNDS), frozenset((Kind.LITERAL,))),
    **dict.fromkeys((SH.pattern, SH.minLength, SH.maxLength), _TEXTS),
    **dict.fromkeys((SH["class"], SH.targetClass), _RESOURCES),
}
_OF_VALUES = frozenset((*_KINDS_BY_PARAMETER, SH.nodeKind, SH["in"], SH.node, SH["not"])) - {SH.targetClass}
_OF_PATHS = frozenset(
    (SH.minCount, SH.maxCount, SH.qualifiedMinCount, SH.qualifiedMaxCount, SH.hasValue, SH.equals, SH.disjoint)
)
_COMPARED = _OF_VALUES | _OF_PATHS
_MUST_NOT_EXCEED = {
    (SH.minCount, SH.maxCount),
    (SH.qualifiedMinCount, SH.maxCount),
    (SH.qualifiedMinCount, SH.qualifiedMaxCount),
    (SH.minLength, SH.maxLength),
}
# The datatypes whose values can be compared with each other have one entry here.
_ORDERS: dict[Term, Term] = {
    **dict.fromkeys((*INTEGER_RANGES, XSD.decimal, XSD.float, XSD.double), XSD.decimal),
    **dict.fromkeys(STRING_TYPES, XSD.string),
    **dict.fromkeys(DURATION_TYPES, XSD.duration),
    **{datatype: datatype for datatype in (*MOMENT_FORMS, XSD.boolean)},
    XSD.dateTimeStamp: XSD.dateTime,
}
_LANGUAGE_RANGE = re.compile(r"\*|[A-Za-z]{1,8}(-[A-Za-z0-9]{1,8})*")
_MOST_COMPARED = 60  # constraints on the same values, as every pair is tried


def contradictions(profile: Profile) -> Iterator[Finding]:
    """Find the pairs of constraints that contradict each other, and the listed values that cannot pass."""
    comparer = _Comparer(profile)
    seen: set[tuple[Triple, Triple]] = set()
    for constraints in comparer.groups():
        for pair in combinations(constraints[:_MOST_COMPARED], 2):
            if pair not in seen:
                seen.add(pair)
                if finding := comparer.conflict(*pair) or comparer.conflict(*pair[::-1]):
                    seen.add((pair[1], pair[0]))
                    yield finding


def impossible_constraints(profile: Profile) -> Iterator[Finding]:
    """Find the single constraints that no value passes."""
    for use in profile.uses(*_BOUNDS):
        if is_literal(use[2]) and split_literal(use[2]).datatype in _ORDERS and value_of(use[2]) is None:
            message = f"no value passes {profile.quote(use)}, as the bound is not valid for its datatype"
            yield profile.finding("contradiction", use, message)
    for use in profile.uses(SH.lessThan, SH.disjoint):
        if use[2] in profile.graph.values(use[0], SH.path):
            message = f"no value passes {profile.quote(use)}, as that is the shape's own sh:path"
            yield profile.finding("contradiction", use, message)
    for use in profile.uses(SH.languageIn):
        for member in filter(is_literal, profile.listed(use)):
            if (tag := split_literal(member).lexical) and not _LANGUAGE_RANGE.fullmatch(tag):
                message = f'sh:languageIn lists {member}, which matches no language tag; write tags as ("en" "de-AT")'
                yield profile.finding("unusable-value", use, message)


def closed_shapes(profile: Profile) -> Iterator[Finding]:
    """Find the closed shapes that forbid a property which their target demands, or a shape for the same nodes."""
    graph, short = profile.graph, profile.graph.short
    for use in profile.uses(SH.closed):
        shape = use[0]
        if use[2] != TRUE or graph.values(shape, SH.path):
            continue
        allowed = {path for inner in graph.values(shape, SH.property) for path in graph.values(inner, SH.path)}
        allowed.update(term for triple in graph.each(shape, SH.ignoredProperties) for term in profile.listed(triple))
        for predicate, reason in dict(_needed_predicates(profile, shape)).items():
            if predicate not in allowed:
                message = f"{profile.label(shape)} is closed and forbids {short(predicate)}, which {reason}"
                yield profile.finding("closed-rejects", use, f"{message}; add it to sh:ignoredProperties")


def _needed_predicates(profile: Profile, shape: Term) -> Iterator[tuple[Term, str]]:
    """Yield the predicates that nodes of the shape must have, each with the reason."""
    graph = profile.graph
    together = included(profile, shape)
    choices = (use for parameter in (SH["or"], SH.xone) for use in graph.each(shape, parameter))
    together += (member for use in choices for member in profile.listed(use))
    together += (user for user in graph.holders(SH.node, shape) if not graph.values(user, SH.path))
    for other in filter(profile.shapes.__contains__, together):
        for inner in (other, *graph.values(other, SH.property)):
            if inner in profile.shapes and profile.is_required(inner):
                steps = filter(is_iri, graph.values(inner, SH.path))
                yield from ((step, f"{profile.label(inner)} requires") for step in steps)
    for user in shape, *graph.holders(SH.node, shape):
        if user in profile.shapes:
            yield from ((RDF.type, f"{profile.quote(each)} requires") for each in graph.each(user, SH["class"]))
    yield from ((predicate, "all its targets have") for predicate in graph.values(shape, SH.targetSubjectsOf))
    if shape in graph.class_shapes or graph.values(shape, SH.targetClass):
        yield RDF.type, "every instance of its target class has"


def included(profile: Profile, shape: Term) -> list[Term]:
    """Return the shape, and those that its values must conform to by sh:node and sh:and, at any depth."""
    graph = profile.graph

    def parts(name: Term) -> list[Term]:
        about = graph.about(name)
        if name != shape and SH.path in about:  # its constraints are about other values
            return []
        listed = (member for triple in graph.each(name, SH["and"]) for member in profile.listed(triple))
        return [each for each in (*about.get(SH.node, ()), *listed) if each in profile.shapes]

    about = graph.about(shape)
    return list(reachable([shape], parts)) if SH.node in about or SH["and"] in about else [shape]


def term_test(profile: Profile, constraint: Triple) -> leaves.TermTest | None:
    """Return the constraint as a test on terms, if it is a well-formed one."""
    shape, parameter, value = constraint
    if parameter in _BOUNDS:
        return leaves.Compare(_BOUNDS[parameter], value) if is_literal(value) else None
    if parameter == SH.datatype:
        return None if profile.graph.is_list(value) else leaves.Datatype(value)
    if parameter in (SH.minLength, SH.maxLength) and (length := count_of(value)) is not None:
        return leaves.MinLength(length) if parameter == SH.minLength else leaves.MaxLength(length)
    if parameter == SH.languageIn:
        tags = profile.listed(constraint)
        return (
            leaves.LanguageIn(tuple(split_literal(tag).lexical for tag in tags)) if all(map(is_literal, tags)) else None
        )
    if parameter == SH.pattern and is_literal(value):
        flags = "".join(split_literal(each).lexical for each in profile.graph.values(shape, SH.flags))
        return leaves.Pattern(split_literal(value).lexical, flags)
    kinds = _kinds(constraint)
    return leaves.NodeKind(tuple(kinds)) if kinds else None


def rejects(profile: Profile, constraint: Triple, values: Sequence[Term]) -> list[Term]:
    """Return those of the values that surely fail the constraint."""
    if constraint[1] == SH["in"]:
        allowed = set(profile.listed(constraint))
        return [value for value in values if value not in allowed]
    with suppress(ValueError, ShaclcError):  # a pattern that is ill-formed or too slow
        if test := term_test(profile, constraint):
            return [value for value in values if not holds(test, value)]
    return []


_NODE_KINDS = {
    SH[name]: frozenset(map(Kind, name.split("Or")))
    for name in ("IRI", "BlankNode", "Literal", "BlankNodeOrIRI", "BlankNodeOrLiteral", "IRIOrLiteral", "TripleTerm")
}


def _kinds(constraint: Triple) -> frozenset[Kind] | None:
    """Return the kinds of term that can pass the constraint, or None if it does not say."""
    return _NODE_KINDS.get(constraint[2]) if constraint[1] == SH.nodeKind else _KINDS_BY_PARAMETER.get(constraint[1])


class _Comparer:
    """Gathers the constraints that bear on the same values, and compares two of them."""

    def __init__(self, profile: Profile) -> None:
        self._profile, self._graph = profile, profile.graph
        self._constraints: dict[Term, list[Triple]] = {}
        self._properties: dict[Term, dict[Term, list[Term]]] = {}
        self._included: dict[Term, list[Triple]] = {}

    def groups(self) -> Iterator[list[Triple]]:
        """Yield lists of constraints that bear on the same values."""
        profile, graph = self._profile, self._graph
        by_class: dict[tuple[str, Term], list[Term]] = {}
        for shape in profile.shapes:
            about = graph.about(shape)
            targets = [] if SH.path in about else graph.each(shape, SH.targetClass)[:1]
            if len(constraints := [*self._on_values(shape), *targets]) > 1:
                yield constraints
            if SH.property in about or SH["and"] in about:
                yield from self._by_path([shape], included(profile, shape)[1:])
        for use in profile.uses(SH.targetClass):  # other files may be profiles for other data
            by_class.setdefault((graph.triples[use].name, use[2]), []).append(use[0])
        for shapes in by_class.values():
            if len(shapes) > 1:
                yield from self._by_path([shape for shape in shapes if not graph.values(shape, SH.path)], [])

    def _by_path(self, shapes: list[Term], parts: list[Term]) -> Iterator[list[Triple]]:
        """Yield the constraints of the property shapes that have the same path, in the shapes or in their parts."""
        members: dict[Term, dict[Term, None]] = {}
        for shape in *shapes, *(part for part in parts if not is_iri(part)):
            for path, inner in self._properties_of(shape, shape not in shapes).items():
                members.setdefault(path, {}).update(dict.fromkeys(inner))
        for part in filter(is_iri, parts):
            inherited = self._properties_of(part, is_part=True)
            for path in [path for path in members if path in inherited]:
                members[path].update(dict.fromkeys(inherited[path]))
        for same in members.values():
            if len(same) > 1:
                yield list(dict.fromkeys(each for shape in same for each in self._on_values(shape)))

    def _properties_of(self, shape: Term, is_part: bool) -> dict[Term, list[Term]]:
        graph = self._graph
        if is_part and (own := graph.values(shape, SH.path)):
            return {own[0]: [shape]}
        if shape not in self._properties:
            found = self._properties[shape] = {}
            for inner in filter(self._profile.shapes.__contains__, graph.values(shape, SH.property)):
                for path in graph.values(inner, SH.path):
                    found.setdefault(path, []).append(inner)
        return self._properties[shape]

    def _on_values(self, shape: Term) -> list[Triple]:
        """Return the shape's own constraints, and then those on each value that it includes."""
        if shape not in self._constraints:
            about = self._graph.about(shape)
            own = [(shape, key, value) for key, values in about.items() if key in _COMPARED for value in values]
            parts = [*about.get(SH.node, ())]
            if SH["and"] in about:
                parts += (member for use in self._graph.each(shape, SH["and"]) for member in self._profile.listed(use))
            own += (each for part in parts for each in self._of_part(part))
            if SH["not"] not in about:
                own = [each for each in own if each[1] != SH.node]
            self._constraints[shape] = list(dict.fromkeys(own))
        return self._constraints[shape]

    def _of_part(self, part: Term) -> list[Triple]:
        if part not in self._included:
            graph = self._graph
            is_node_shape = part in self._profile.shapes and not graph.values(part, SH.path)
            self._included[part] = [
                (shape, parameter, value)
                for shape in (included(self._profile, part) if is_node_shape else ())
                if SH.path not in graph.about(shape)
                for parameter, values in graph.about(shape).items()
                if parameter in _OF_VALUES
                for value in values
            ]
        return self._included[part]

    def conflict(self, one: Triple, other: Triple) -> Finding | None:
        """Return a finding if the two constraints conflict. Some conflicts are seen in one order only."""
        profile = self._profile
        if one[1] == SH["in"] and other[1] in _OF_VALUES:
            members = profile.listed(one)
            if failing := rejects(profile, other, members):
                if len(failing) == len(members):
                    return self._contradiction(one, other, "none of the listed values passes")
                if other[1] != SH["in"] and one[0] == other[0]:
                    message = f"sh:in lists {profile.show(failing[0])}, which fails {profile.quote(other)}"
                    return profile.finding("unusable-value", one, message)
        reason = self._reason(one, other)
        return self._contradiction(one, other, reason) if reason else None

    def _contradiction(self, one: Triple, other: Triple, reason: str) -> Finding:
        profile = self._profile
        here, there = self._graph.locate(one), self._graph.locate(other)
        if here.file == there.file and (here.line or 0) < (there.line or 0):
            one, other, here, there = other, one, there, here
        elsewhere = "" if here == there else f" (line {there.line})" if here.file == there.file else f" ({there})"
        return profile.finding(
            "contradiction", one, f"{profile.quote(one)} contradicts {profile.quote(other)}{elsewhere}: {reason}"
        )

    def _reason(self, one: Triple, other: Triple) -> str | None:
        profile, parameters = self._profile, (one[1], other[1])
        if one[1] == SH.qualifiedMinCount and not self._graph.values(one[0], SH.qualifiedValueShape):
            return None
        if parameters in _MUST_NOT_EXCEED and (other[1] != SH.qualifiedMaxCount or one[0] == other[0]):
            least, most = count_of(one[2]), count_of(other[2])
            return "the least is above the most" if least and most is not None and least > most else None
        if parameters == (SH.minCount, SH["in"]):
            return "too few values are listed" if (count_of(one[2]) or 0) > len(set(profile.listed(other))) else None
        if one[1] == SH.hasValue:
            if other[1] == SH.maxCount and (most := count_of(other[2])) is not None:
                return "more values are required" if most < len(self._graph.values(one[0], SH.hasValue)) else None
            return "the required value fails" if rejects(profile, other, [one[2]]) else None
        if parameters == (SH.node, SH["not"]) and one[2] == other[2]:
            return "no value both conforms to a shape and does not"
        if parameters == (SH.equals, SH.disjoint) and one[2] == other[2]:
            return "no value is both shared and not shared"
        if (kinds := _kinds(one)) and (others := _kinds(other)) and kinds.isdisjoint(others):
            return f"no value is both {_in_words(kinds)} and {_in_words(others)}"
        if one[1] in _LOWER and other[1] in _UPPER:
            order = compare(value_of(one[2]), value_of(other[2]))
            is_empty = order == 1 or (order == 0 and parameters != (SH.minInclusive, SH.maxInclusive))
            return "no value lies between the bounds" if is_empty else None
        return self._against_datatype(one[2], other) if one[1] == SH.datatype and is_iri(one[2]) else None

    def _against_datatype(self, datatype: Term, other: Triple) -> str | None:
        _, parameter, value = other
        if parameter == SH.datatype and is_iri(value) and value != datatype:
            return "a literal has just one datatype; sh:or allows either"
        if parameter == SH.languageIn and datatype not in (RDF.langString, RDF.dirLangString):
            return "a literal with a language tag has the datatype rdf:langString"
        if parameter not in _BOUNDS or datatype not in DATATYPES or datatype not in _ORDERS or not is_literal(value):
            return None
        lexical, of_bound, _ = split_literal(value)
        if _ORDERS.get(of_bound) != _ORDERS[datatype]:
            return f'such values cannot be compared; write the bound as "{lexical}"^^{self._graph.short(datatype)}'
        least, most = INTEGER_RANGES.get(datatype, (None, None))
        end = most if parameter in _LOWER else least
        is_empty = end is not None and rejects(self._profile, other, [f'"{end}"^^{XSD.integer}'])
        return "the datatype has no value within the bound" if is_empty else None


def _in_words(kinds: frozenset[Kind]) -> str:
    words = {Kind.IRI: "an IRI", Kind.BLANK: "a blank node", Kind.LITERAL: "a literal", Kind.TRIPLE: "a triple term"}
    return " or ".join(word for kind, word in words.items() if kind in kinds)
