"""Finds terms that name nothing, and terms of the wrong kind: a shape for a class, a class for a datatype."""

from collections.abc import Iterable, Iterator

from ...frontends.shacl.discovery import TAKES_SHAPE, TAKES_SHAPES
from ...frontends.shacl.shapes_graph import SHAPE_TYPES
from ...rdf.terms import RDF, RDFS, SH, XSD, Term, Triple, is_iri, is_literal, split_literal
from ...shapes import paths
from ...support.errors import Finding
from .profile import PROPERTY_TYPES, Profile
from .spelling import DATATYPES, VOCABULARIES, WITHOUT_DATATYPES, closest, plain_namespace, split

_TAKES_PREDICATE = (
    *(SH.targetSubjectsOf, SH.targetObjectsOf, SH.equals, SH.disjoint, SH.lessThan, SH.lessThanOrEquals),
    SH.ignoredProperties,
)
_TAKES_LITERAL = (SH.hasValue, SH["in"], SH.minInclusive, SH.minExclusive, SH.maxInclusive, SH.maxExclusive)
_BY_PLAIN_NAMESPACE = {plain_namespace(base): terms for base, terms in VOCABULARIES.items()}
_INSTEAD_OF_DATATYPE = {RDFS.Literal: "sh:nodeKind sh:Literal", RDFS.Resource: "sh:nodeKind sh:BlankNodeOrIRI"}
_INSTEAD_OF_DATATYPE |= {SH[kind]: f"sh:nodeKind sh:{kind}" for kind in ("IRI", "Literal", "BlankNode")}
_MOST_SUGGESTIONS = 50  # each compares a name with those of all shapes


def predicate_uses(profile: Profile) -> Iterator[tuple[Triple, Term]]:
    """Yield each predicate that a path, a target or a comparison names, with the triple that does."""
    for use in profile.uses(SH.path):
        if is_iri(use[2]):
            yield use, use[2]
        else:
            yield from ((use, term) for term in paths.predicates(profile.schema.shapes[use[0]].path))
    yield from profile.named_by(*_TAKES_PREDICATE)


def class_uses(profile: Profile) -> Iterator[tuple[Triple, Term]]:
    """Yield each class that a constraint or a target names, with the triple that does."""
    return profile.named_by(SH["class"], SH.targetClass)


def unknown_terms(profile: Profile) -> Iterator[Finding]:
    """Find the classes and predicates that their well-known vocabulary lacks."""
    complaints: dict[Term, str] = {}
    for use, term in (*predicate_uses(profile), *class_uses(profile)):
        if term not in complaints:
            complaints[term] = vocabulary_complaint(profile, term)
        if complaints[term]:
            yield profile.finding("unknown-term", use, complaints[term])


def vocabulary_complaint(profile: Profile, term: Term) -> str:
    """Say that a term is not in the well-known vocabulary whose namespace it has, or return nothing."""
    namespace, name = split(term)
    known = _BY_PLAIN_NAMESPACE.get(plain_namespace(namespace))
    if not known or term in known or name.startswith("_") or profile.graph.about(term):
        return ""
    others = (each for terms in VOCABULARIES.values() for each in terms if split(each)[1] == name)
    meant = closest(term, known) or next(others, None)
    return f"{profile.graph.short(term)} is not in its vocabulary{_suggesting(profile, meant)}"


def _suggesting(profile: Profile, meant: Term | None) -> str:
    return f"; did you mean {profile.graph.short(meant)}?" if meant else ""


def datatypes(profile: Profile) -> Iterator[Finding]:
    """Find the datatypes that do not exist, and the classes that are used as datatypes."""
    graph, short = profile.graph, profile.graph.short
    own = graph.instances(RDFS.Datatype)
    for use, term in profile.named_by(SH.datatype):
        if term in DATATYPES or term in own:
            continue
        if _imitates_datatype(term):
            yield _unknown_datatype(profile, use, term)
        elif split(term)[0] in WITHOUT_DATATYPES or term in VOCABULARIES[RDF.base] or _has_instances(profile, term):
            meant = _INSTEAD_OF_DATATYPE.get(term, f"sh:class {short(term)}")
            message = (
                f"{short(term)} is a class and not a datatype, so its instances fail sh:datatype; did you mean {meant}?"
            )
            yield profile.finding("not-a-datatype", use, message)
    for use in profile.uses(*_TAKES_LITERAL):
        for term in {split_literal(value).datatype for value in profile.listed(use) if is_literal(value)} - DATATYPES:
            if _imitates_datatype(term):
                yield _unknown_datatype(profile, use, term)


def _has_instances(profile: Profile, term: Term) -> bool:
    """Return whether nodes are expected to have this type. To be declared a class is not enough, as datatypes are."""
    graph = profile.graph
    in_data = profile.data is not None and term in profile.data.classes and term not in profile.data.declared
    is_named = graph.holders(SH.targetClass, term) or graph.holders(RDF.type, term)
    return bool(in_data or is_named or (term in graph.class_shapes and graph.values(term, SH.property)))


def _imitates_datatype(term: Term) -> bool:
    namespace = split(term)[0]
    if "w3.org/2001/xmlschema" in term.lower() or namespace == "xsd:":
        return True
    is_unknown = namespace in (RDF.base, RDFS.base) and term not in VOCABULARIES[namespace]
    return is_unknown or (namespace != RDF.base and plain_namespace(namespace) == plain_namespace(RDF.base))


def _unknown_datatype(profile: Profile, use: Triple, term: Term) -> Finding:
    name = split(term)[1].removeprefix("XMLSchema")
    meant = closest(XSD[name.swapcase()], DATATYPES) or {"bool": XSD.boolean, "number": XSD.decimal}.get(name)
    message = f"there is no datatype {profile.graph.short(term)}{_suggesting(profile, meant)}"
    return profile.finding("unknown-datatype", use, message)


def classes(profile: Profile) -> Iterator[Finding]:
    """Find the shapes, datatypes and properties that are used as classes."""
    graph, short = profile.graph, profile.graph.short
    properties = {*graph.instances(*PROPERTY_TYPES), *(profile.data.predicates if profile.data else ())}
    for use, term in class_uses(profile):
        is_target = use[1] == SH.targetClass
        if term in DATATYPES or term == RDFS.Literal or term.startswith(f"<{XSD.base}"):
            meant = _INSTEAD_OF_DATATYPE.get(term, f"sh:datatype {short(term)}")
            advice = "" if is_target else f"; did you mean {meant}?"
            message = f"{profile.quote(use)} fits no literal, as a literal has no rdf:type{advice}"
            yield profile.finding("datatype-as-class", use, message)
        elif term in profile.declared_classes:
            continue
        elif _is_only_a_shape(profile, term, is_target):
            targeted = [f"{short(use[1])} {short(cls)}" for cls in graph.values(term, SH.targetClass)[:1]]
            meant = " or ".join([*([] if is_target else [f"sh:node {short(term)}"]), *targeted])
            message = f"{short(term)} is a shape and not a class, so no node is an instance of it"
            yield profile.finding("shape-as-class", use, f"{message}; did you mean {meant}?")
        elif term in properties or (split(term)[1][:1].islower() and graph.holders(SH.path, term)):
            advice = "; did you mean sh:targetSubjectsOf or sh:targetObjectsOf?" if is_target else ""
            yield profile.finding("property-as-class", use, f"{short(term)} is a property and not a class{advice}")


def _is_only_a_shape(profile: Profile, term: Term, is_target: bool) -> bool:
    graph = profile.graph
    if term not in profile.schema.shapes or not graph.about(term) or term in graph.values(term, SH.targetClass):
        return False
    return bool(graph.values(term, SH.targetClass)) if is_target else not graph.holders(SH.targetClass, term)


def properties(profile: Profile) -> Iterator[Finding]:
    """Find the classes that are used as properties."""
    graph = profile.graph
    known = {*graph.instances(*PROPERTY_TYPES), *(profile.data.predicates if profile.data else ())}
    for use, term in predicate_uses(profile):
        if term in profile.classes and term not in known and split(term)[1][:1].isupper():
            advice = "; did you mean sh:targetClass?" if use[1] in (SH.targetSubjectsOf, SH.targetObjectsOf) else ""
            yield profile.finding("class-as-property", use, f"{graph.short(term)} is a class and no property{advice}")


def target_nodes(profile: Profile) -> Iterator[Finding]:
    """Find the classes that sh:targetNode names, where the shape seems to be for their instances."""
    for use, term in profile.named_by(SH.targetNode):
        namespace, name = split(term)
        is_class = term in profile.classes or (namespace in WITHOUT_DATATYPES and name[:1].isupper())
        if is_class and _is_for_instances(profile, use[0], term):
            message = (
                f"{profile.quote(use)} checks the class itself and not its instances; did you mean sh:targetClass?"
            )
            yield profile.finding("class-as-node", use, message)


def _is_for_instances(profile: Profile, shape: Term, cls: Term) -> bool:
    """Return whether the shape has properties, and none that leads back from the class or is known to describe it."""
    graph = profile.graph
    steps = [path for inner in graph.values(shape, SH.property) for path in graph.values(inner, SH.path)]
    is_described = profile.data is not None and cls in profile.data.declared
    of_classes = {RDFS.subClassOf, *graph.about(cls)}
    return bool(steps) and not is_described and all(is_iri(step) and step not in of_classes for step in steps)


def references(profile: Profile) -> Iterator[Finding]:
    """Find the references to shapes and groups that are not defined."""
    graph, short = profile.graph, profile.graph.short
    declared = graph.instances(*SHAPE_TYPES)
    defined = [name for name in profile.schema.shapes if is_iri(name) and graph.about(name)]
    meant: dict[Term, Term | None] = {}
    for use, term in profile.named_by(*sorted(TAKES_SHAPE | TAKES_SHAPES)):
        if term in declared or _uses_shacl(graph.about(term)):
            continue
        if term in profile.classes or term in DATATYPES:
            kind, parameter = ("datatype", "sh:datatype") if term in DATATYPES else ("class", "sh:class")
            instead = " or ".join([f"{parameter} {short(term)}", *map(short, graph.holders(SH.targetClass, term)[:1])])
            message = f"{short(term)} is a {kind} and not a shape, so every node conforms to it"
            yield profile.finding("class-as-shape", use, f"{message}; did you mean {instead}?")
        elif graph.is_undefined(term):
            if term not in meant and len(meant) < _MOST_SUGGESTIONS:
                meant[term] = closest(term, (name for name in defined if name != use[0]))
            message = f"the shape {short(term)} is not defined, so every node conforms to it"
            yield profile.finding("undefined-shape", use, message + _suggesting(profile, meant.get(term)))
    groups = graph.instances(SH.PropertyGroup)
    for term, use in {term: use for use, term in reversed(list(profile.named_by(SH.group)))}.items():
        if groups and graph.is_undefined(term):
            message = f"the group {short(term)} is not defined{_suggesting(profile, closest(term, groups))}"
            yield profile.finding("undefined-group", use, message)


def _uses_shacl(predicates: Iterable[Term]) -> bool:
    return any(predicate.startswith(f"<{SH.base}") for predicate in predicates)
