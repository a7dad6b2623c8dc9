"""Finds shapes and constraints that check nothing, or that no target leads to."""

from collections.abc import Iterator

from ...frontends.shacl.constraints.core import CORE_PARAMETERS, PER_VALUE_PARAMETERS
from ...frontends.shacl.targets import TARGET_PREDICATES
from ...rdf.terms import OWL, RDF, SH, TRUE, XSD, Term, Triple, is_blank, is_iri, is_literal, local_name
from ...support.errors import Finding
from ...support.graphs import components, reachable
from .contradictions import included
from .profile import Profile
from .spelling import DATATYPES

# A parameter, with those of which its shape needs one for it to count.
_COMPANIONS = {
    SH.flags: (SH.pattern,),
    SH.ignoredProperties: (SH.closed,),
    SH.qualifiedValueShape: (SH.qualifiedMinCount, SH.qualifiedMaxCount, SH.qualifiedValueShapesDisjoint),
}
# What other schema languages call some parameters.
_FOREIGN = {
    **{XSD[name]: SH[name] for name in ("pattern", "minLength", "maxLength")},
    **{XSD[name]: SH[name] for name in ("minInclusive", "maxInclusive", "minExclusive", "maxExclusive")},
    OWL.minCardinality: SH.minCount,
    OWL.maxCardinality: SH.maxCount,
    OWL.hasValue: SH.hasValue,
    OWL.oneOf: SH["in"],
}
_SAYS_NOTHING = frozenset((RDF.type, SH.path, SH.message, *TARGET_PREDICATES))
_HOLDS_WITHOUT_VALUES = PER_VALUE_PARAMETERS | {SH.minCount, SH.maxCount, SH.uniqueLang, SH.flags}


def idle_parameters(profile: Profile) -> Iterator[Finding]:
    """Find the parameters that lack a companion, and those that cannot take effect on their shape."""
    graph, short = profile.graph, profile.graph.short
    for parameter, companions in _COMPANIONS.items():
        uses = [use for use in profile.uses(parameter) if graph.about(use[0]).keys().isdisjoint(companions)]
        for use in profile.unless_habit(uses):
            needed = " or ".join(map(short, companions[:2]))
            yield profile.finding("no-effect", use, f"{short(parameter)} has no effect without {needed}")
    for use in profile.unless_habit([use for use in profile.uses(SH.severity) if _is_not_inherited(profile, use)]):
        message = f"{profile.quote(use)} has no effect, as property shapes do not inherit it; put it on each of them"
        yield profile.finding("no-effect", use, message)
    for use in profile.uses(*_FOREIGN):
        if (meant := _FOREIGN[use[1]]) not in (about := graph.about(use[0])) and SH.path in about:
            yield profile.finding("no-effect", use, f"{short(use[1])} has no effect; did you mean {short(meant)}?")
    for use in profile.unless_habit([use for use in profile.uses(SH["class"]) if _repeats_target(profile, use)]):
        message = f"{profile.quote(use)} never fails, as the shape targets only the instances of that class"
        yield profile.finding("never-fails", use, message)
    for use in profile.uses(SH.uniqueLang):
        for datatype in graph.values(use[0], SH.datatype):
            if use[2] == TRUE and datatype in DATATYPES - {RDF.langString, RDF.dirLangString}:
                message = f"sh:uniqueLang never fails, as no {short(datatype)} has a language tag"
                yield profile.finding("never-fails", use, f"{message}; did you mean rdf:langString?")
    for use in profile.uses(SH.equals):
        if use[2] in graph.values(use[0], SH.path):
            yield profile.finding("never-fails", use, f"{profile.quote(use)} compares the shape's sh:path with itself")


def _repeats_target(profile: Profile, use: Triple) -> bool:
    """Return whether a shape is nothing but one class as its target and as its sh:class."""
    about = profile.graph.about(use[0])
    is_all = about.keys() <= {RDF.type, SH.message, SH.targetClass, SH["class"]}
    return is_all and about.get(SH.targetClass) == [use[2]] and not _is_mentioned(profile, use[0])


def _is_not_inherited(profile: Profile, severity: Triple) -> bool:
    graph, shape = profile.graph, severity[0]
    constraints = profile.schema.shapes[shape].constraints
    only_properties = constraints and all(each.component == SH.PropertyConstraintComponent for each in constraints)
    return bool(
        only_properties
        and severity[2] != SH.Violation
        and profile.has_target(shape)
        and not any(graph.values(inner, SH.severity) for inner in graph.values(shape, SH.property))
    )


def empty_shapes(profile: Profile) -> Iterator[Finding]:
    """Find the shapes that have a path or a target and nothing else. One with a name or a comment documents."""
    graph = profile.graph
    closes_by_types = bool(graph.holders(SH.closed, SH.ByTypes))
    bare = [use for use in profile.uses(SH.path) if _is_bare(profile, use[0])]
    for use in profile.unless_habit([use for use in bare if not closes_by_types and _is_only_checked(profile, use[0])]):
        message = f"{profile.label(use[0])} has no constraint that can fail, so it checks nothing"
        yield profile.finding("no-constraint", use, f"{message}; sh:minCount 1 would require a value")
    targets = [use for use in profile.uses(*TARGET_PREDICATES) if _SAYS_NOTHING.issuperset(graph.about(use[0]))]
    for use in profile.unless_habit([use for use in targets if not _is_mentioned(profile, use[0])]):
        message = f"{profile.label(use[0])} has a target but no constraint, so it checks nothing"
        yield profile.finding("no-constraint", use, message)


def _is_bare(profile: Profile, shape: Term) -> bool:
    rest = profile.graph.about(shape).keys() - _SAYS_NOTHING
    return not rest or (rest == {SH.minCount} and profile.number(shape, SH.minCount) == 0)


def _is_only_checked(profile: Profile, shape: Term) -> bool:
    """Return whether a property shape is there to check values, and not to allow its path in a closed shape."""
    graph = profile.graph
    parents = graph.holders(SH.property, shape)
    return bool(parents) and not any(TRUE in graph.values(parent, SH.closed) for parent in parents)


def _is_mentioned(profile: Profile, shape: Term) -> bool:
    return any(profile.graph.holders(predicate, shape) for predicate in (SH.node, SH.property, RDF.first))


def alternatives(profile: Profile) -> Iterator[Finding]:
    """Find the members of sh:or and sh:xone that every node meets, or every node that lacks some property."""
    graph = profile.graph
    for use in profile.uses(SH["or"], SH.xone):
        members = [member for member in profile.listed(use) if member in profile.shapes]
        name = graph.short(use[1])
        for position, member in enumerate(members, 1):
            if use[1] == SH["or"] and is_blank(member) and graph.about(member).keys() <= {RDF.type, SH.path}:
                message = f"{name} never fails, as its alternative {position} has no constraint"
                yield profile.finding("never-fails", use, message)
                break
        else:
            yield from _vacuous(profile, use, members)


def _vacuous(profile: Profile, use: Triple, members: list[Term]) -> Iterator[Finding]:
    graph = profile.graph
    properties = [[each] if graph.values(each, SH.path) else graph.values(each, SH.property) for each in members]
    if not all(properties):
        return
    paths = [{path for inner in shapes for path in graph.values(inner, SH.path)} for shapes in properties]
    for member, shapes, own in zip(members, properties, paths, strict=True):
        is_choice = len(own) == 1 and any(own.isdisjoint(other) for other in paths)
        has_more = member not in shapes and len(profile.schema.shapes[member].constraints or ()) > len(shapes)
        if is_choice and not has_more and all(_is_optional(profile, shape) for shape in shapes):
            if _is_required_elsewhere(profile, use[0], *own):
                continue
            path = profile.show(*own)
            message = f"every node without {path} meets this alternative of {graph.short(use[1])}"
            at = graph.each(shapes[0], SH.path)[0] if is_blank(member) else use
            yield profile.finding("vacuous-alternative", at, f"{message}; add sh:minCount 1 if it needs a value")
            return


def _is_required_elsewhere(profile: Profile, shape: Term, path: Term) -> bool:
    """Return whether the shape requires the path. One without a target may be meant to go with any shape that does."""
    graph = profile.graph
    requiring = {each for each in graph.holders(SH.path, path) if profile.is_required(each)}
    if not profile.has_target(shape):
        return bool(requiring)
    return any(requiring.intersection(graph.values(part, SH.property)) for part in included(profile, shape))


def _is_optional(profile: Profile, shape: Term) -> bool:
    """Return whether a property shape holds without any value, and does not seem to be the `if` of a condition."""
    about = profile.graph.about(shape)
    if shape not in profile.shapes or not about.keys().isdisjoint((SH.minCount, SH["not"], SH.sparql)):
        return False
    parameters = CORE_PARAMETERS.intersection(about)
    is_plain = len(profile.schema.shapes[shape].constraints or ()) <= len(parameters)
    return (
        is_plain
        and SH.path in about
        and parameters <= _HOLDS_WITHOUT_VALUES
        and profile.number(shape, SH.maxCount) != 0
    )


def unreached_shapes(profile: Profile) -> Iterator[Finding]:
    """Find the shapes that nothing with a target mentions, directly or not. Shapes without any target are a library."""
    graph, shapes = profile.graph, profile.schema.shapes
    if not profile.schema.targets:
        return

    def mentioned(node: Term) -> list[Term]:
        return [value for values in graph.about(node).values() for value in values if value[0] != '"']

    named = profile.data.named_shapes if profile.data else ()
    starts = [
        node
        for node in graph.subjects
        if (
            profile.has_target(node) or node in named or node in profile.deactivated if node in shapes else is_iri(node)
        )
    ]
    reached = reachable(starts, mentioned)
    left = [shape for shape in profile.shapes if shape not in reached and graph.about(shape)]
    # Of shapes that mention each other, only the outermost is named.
    outermost, covered = [], set[Term]()
    for component in reversed(list(components(left, lambda node: (n for n in mentioned(node) if n not in reached)))):
        if covered.isdisjoint(component):
            outermost += [node for node in component if node in shapes and shapes[node].constraints][:1]
        covered.update(value for node in component for value in mentioned(node))
    queries = "\n".join(
        use[2] for key in (SH.select, SH.ask, SH.construct) for use in graph.using(key) if is_literal(use[2])
    )
    unused = [
        shape for shape in outermost if shape not in profile.declared_classes and local_name(shape) not in queries
    ]
    for triple in profile.unless_habit(list(map(profile.first_triple, unused))):
        message = f"{profile.label(triple[0])} has no target and no shape with one uses it, so it checks nothing"
        yield profile.finding("unreached-shape", triple, message)
