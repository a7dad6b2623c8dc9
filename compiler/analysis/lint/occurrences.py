"""Finds the classes and predicates that are nearly the same as one which the data, or the rest of the shapes, uses.

Most terms of a profile are missing from any one file of data, so a term without such a near miss is not reported.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import product

from ...rdf.terms import RDF, SH, Term, Triple, is_iri, split_literal
from ...shapes import leaves, paths
from ...shapes.parts import queries_in
from ...support.errors import Finding
from .names import class_uses, predicate_uses, vocabulary_complaint
from .profile import PROPERTY_TYPES, DataTerms, Profile
from .spelling import VOCABULARIES, is_typo, plain_namespace, split

_Uses = list[tuple[Triple, Term]]


def lone_terms(profile: Profile) -> Iterator[Finding]:
    """Find the terms that are used once, and nearly match one that the shapes graph declares, targets or repeats."""
    graph, data = profile.graph, profile.data or DataTerms()
    classes = {*profile.declared_classes, *(term for _, term in profile.named_by(SH.targetClass))}
    predicates = {*graph.instances(*PROPERTY_TYPES), *data.predicates}
    for uses, known in (list(predicate_uses(profile)), predicates), (list(class_uses(profile)), classes):
        counts = Counter(term for _, term in uses)
        established = known | {term for term, count in counts.items() if count > 1}
        own = established - data.predicates - data.classes  # for the others, there is `missing_terms`
        search = _NearMisses(profile, data, own, established - known, crosses_namespaces=False)
        for use, term in uses:
            if term not in established and not graph.about(term) and (near := search.of(term)):
                message = f"{graph.short(term)} is used only here; did you mean {graph.short(near[0])}?"
                yield profile.finding("probable-typo", use, f"{message} They differ in {near[1]}")


def missing_terms(profile: Profile) -> Iterator[Finding]:
    """Find the near misses among the terms of paths, targets, sh:class and queries."""
    if (data := profile.data) is None:
        return
    graph = profile.graph
    predicates, classes = list(predicate_uses(profile)), list(class_uses(profile))
    classes += ((profile.first_triple(shape), shape) for shape in profile.shapes if shape in graph.class_shapes)
    _add_terms_of_queries(profile, predicates, classes)
    inferred = {use[2] for key in (SH.predicate, SH.object) for use in graph.using(key)}
    for kind, uses, occurring in ("predicate", predicates, data.predicates), ("class", classes, data.classes):
        search = _NearMisses(profile, data, occurring, {term for _, term in uses})
        missing = {term for _, term in uses} - occurring - inferred
        found = {term: search.of(term) for term in missing}
        for use, term in dict.fromkeys(uses):
            if (near := found.get(term)) and (use[1] in (SH.select, SH.ask) or not vocabulary_complaint(profile, term)):
                message = f"the {kind} {graph.short(term)} never occurs in the data, but {graph.short(near[0])} does"
                yield profile.finding("not-in-data", use, f"{message}; they differ in {near[1]}")


def _add_terms_of_queries(profile: Profile, predicates: _Uses, classes: _Uses) -> None:
    graph = profile.graph
    sources = [use for key in (SH.select, SH.ask) for use in graph.using(key)]
    if not sources:
        return
    from ...sparql.algebra import PathPattern, TriplePattern  # most shapes have no query
    from ...sparql.parser import parse_query
    from ...sparql.scope import walk

    # A query as it runs is the user's text, after some lines of BASE and PREFIX, and with $PATH filled in.
    written: dict[str, list[Triple]] = {}
    for use in sources:
        written.setdefault(_without_prologue(split_literal(use[2]).lexical), []).append(use)
    for text in dict.fromkeys(query.query for query in queries_in(profile.schema)):
        own = _without_prologue(text)
        uses = written.get(own) or [use for key, same in written.items() if _fills(own, key) for use in same]
        for part in walk(parse_query(text).select) if uses else ():
            if isinstance(part, PathPattern):
                predicates += ((use, term) for use in uses for term in paths.predicates(part.path))
            elif isinstance(part, TriplePattern) and is_iri(part.predicate):
                predicates += ((use, part.predicate) for use in uses)
                if part.predicate == RDF.type and isinstance(part.value, str) and is_iri(part.value):
                    classes += ((use, part.value) for use in uses)


def _without_prologue(query: str) -> str:
    while query.startswith(("PREFIX ", "BASE ")) and "\n" in query:
        query = query.partition("\n")[2]
    return query


def _fills(query: str, template: str) -> bool:
    """Return whether the query could be the template with a path for $PATH."""
    if "$PATH" not in template:
        return False
    parts = template.split("$PATH")
    return query.startswith(parts[0]) and query.endswith(parts[-1])


class _NearMisses:
    """Finds, among the terms that occur in one role, the one that a missing term was meant to be.

    A term that the shapes also use, which is `wanted`, is less likely to be it, and must be nearer.
    """

    def __init__(
        self,
        profile: Profile,
        data: DataTerms,
        occurring: Collection[Term],
        wanted: Collection[Term],
        crosses_namespaces: bool = True,
    ) -> None:
        self._profile, self._data, self._wanted = profile, data, wanted
        self._crosses_namespaces = crosses_namespaces
        self._by_name: dict[str, list[Term]] = {}
        self._by_namespace: dict[str, dict[tuple[str, int], list[Term]]] = {}
        for term in sorted(filter(is_iri, occurring)):
            namespace, name = split(term)
            self._by_name.setdefault(name.lower(), []).append(term)
            for key in _ends(name):
                self._by_namespace.setdefault(namespace, {}).setdefault((key, len(name)), []).append(term)
        self._joined = {_joined(term): term for terms in self._by_name.values() for term in terms}
        self._namespaces = {split(term)[0] for term in (*data.predicates, *data.classes)}
        self._wanted_namespaces = {split(term)[0] for term in wanted}

    def of(self, term: Term) -> tuple[Term, str] | None:
        """Return the near miss of a term, and in what the two differ."""
        namespace, name = split(term)
        is_real = self._is_known_to_exist(term)
        if other := self._joined.get(_joined(term)):
            if other.lower() != term.lower():
                is_scheme = other.partition(":")[2] == term.partition(":")[2]
                return other, "http and https" if is_scheme else "how the namespace is written"
            if not (is_real and other in self._wanted):
                return other, "letter case"
        for other in self._by_name.get(name.lower(), ()):
            if other not in self._wanted and split(other)[1] == name and self._is_mixed_up(namespace, split(other)[0]):
                return other, "their namespace"
        for other in () if is_real else (*self._by_name.get(f"has{name.lower()}", ()), *self._without_has(name)):
            if other not in self._wanted and split(other)[0] == namespace:
                return other, "the word `has`"
        by_end = {} if is_real else self._by_namespace.get(namespace, {})
        keys = product(_ends(name), range(len(name) - 1, len(name) + 2))
        for other in (other for key in keys for other in by_end.get(key, ())):
            if is_typo(name.lower(), split(other)[1].lower(), allow_other_words=other not in self._wanted):
                return other, "spelling"
        return None

    def _without_has(self, name: str) -> Sequence[Term]:
        return self._by_name.get(name[3:].lower(), ()) if name.startswith("has") and name[3:4].isupper() else ()

    def _is_known_to_exist(self, term: Term) -> bool:
        is_standard = term in VOCABULARIES.get(split(term)[0], ())
        return is_standard or term in self._data.declared or bool(self._profile.graph.about(term))

    def _is_mixed_up(self, ours: str, theirs: str) -> bool:
        """Return whether the data seems to have one namespace where the shapes have the other."""
        if not self._crosses_namespaces or theirs in self._wanted_namespaces:
            return False
        start = plain_namespace(ours).split("/")[:2]
        is_related = start == plain_namespace(theirs).split("/")[:2] and start[0] != "w3.org"
        return is_related or (ours not in self._namespaces and theirs not in (*VOCABULARIES, SH.base))


def _ends(name: str) -> Sequence[str]:
    """Return two keys, of which names that differ by one slip share at least one."""
    return f"{name[:1].lower()}-", f"-{name[-1:].lower()}"


def _joined(term: Term) -> str:
    namespace, name = split(term)
    return plain_namespace(namespace).replace("#", "").replace("/", "") + name.lower()


def no_focus_node(profile: Profile) -> Iterator[Finding]:
    """Report it if all targets are classes and predicates, and the data has none of them."""
    data, targets = profile.data, profile.schema.targets
    if data is None or not targets or data.named_shapes:
        return
    for target in targets:
        match target.nodes:
            case leaves.InstanceOf(cls) if cls not in data.classes:
                pass
            case leaves.SubjectsOf(predicate) | leaves.ObjectsOf(predicate) if predicate not in data.predicates:
                pass
            case _:
                return
    message = "the data has none of the classes and predicates that the shapes target, so nothing would be checked"
    shape = targets[0].shape
    yield (
        profile.finding("no-focus-node", profile.first_triple(shape), message)
        if profile.graph.about(shape)
        else Finding("no-focus-node", message)
    )
