"""Knows the terms of a few small, fixed vocabularies, and finds the term that a misspelt one was meant to be."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from functools import lru_cache

from ...rdf.terms import RDF, RDFS, XSD, Namespace, Term, local_name
from ...rdf.values import LEXICAL_SPACES

SKOS = Namespace("http://www.w3.org/2004/02/skos/core#")
DCTERMS = Namespace("http://purl.org/dc/terms/")

_OTHER_XSD = "string anyURI QName NOTATION ID IDREF IDREFS ENTITY ENTITIES NMTOKENS anyType anySimpleType anyAtomicType"
_RDF_DATATYPES = "langString dirLangString HTML XMLLiteral JSON PlainLiteral"
DATATYPES = frozenset(
    (*LEXICAL_SPACES, *(XSD[name] for name in _OTHER_XSD.split()), *(RDF[name] for name in _RDF_DATATYPES.split()))
)
_NAMES = {
    RDF: f"""{_RDF_DATATYPES} Alt Bag CompoundLiteral List Property Seq Statement direction first langRange language nil
        object predicate reifies rest subject type value""",
    RDFS: """Class Container ContainerMembershipProperty Datatype Literal Proposition Resource comment domain
        isDefinedBy label member range seeAlso subClassOf subPropertyOf""",
    SKOS: """Collection Concept ConceptScheme OrderedCollection altLabel broadMatch broader broaderTransitive changeNote
        closeMatch definition editorialNote exactMatch example hasTopConcept hiddenLabel historyNote inScheme
        mappingRelation member memberList narrowMatch narrower narrowerTransitive notation note prefLabel related
        relatedMatch scopeNote semanticRelation topConceptOf""",
    DCTERMS: """abstract accessRights accrualMethod accrualPeriodicity accrualPolicy alternative audience available
        bibliographicCitation conformsTo contributor coverage created creator date dateAccepted dateCopyrighted
        dateSubmitted description educationLevel extent format hasFormat hasPart hasVersion identifier
        instructionalMethod isFormatOf isPartOf isReferencedBy isReplacedBy isRequiredBy isVersionOf issued language
        license mediator medium modified provenance publisher references relation replaces requires rights rightsHolder
        source spatial subject tableOfContents temporal title type valid Agent AgentClass BibliographicResource
        FileFormat Frequency Jurisdiction LicenseDocument LinguisticSystem Location LocationPeriodOrJurisdiction
        MediaType MediaTypeOrExtent MethodOfAccrual MethodOfInstruction PeriodOfTime PhysicalMedium PhysicalResource
        Policy ProvenanceStatement RightsStatement SizeOrDuration Standard Box ISO3166 ISO639-2 ISO639-3 Period Point
        RFC1766 RFC3066 RFC4646 RFC5646 URI W3CDTF DCMIType DDC IMT LCC LCSH MESH NLM TGN UDC""",
}
VOCABULARIES = {space.base: frozenset(space[name] for name in names.split()) for space, names in _NAMES.items()}
# These define classes and properties, and no datatype.
WITHOUT_DATATYPES = frozenset(
    (
        *(RDFS.base, SKOS.base, "http://xmlns.com/foaf/0.1/", "http://www.w3.org/2006/vcard/ns#"),
        *(f"http://www.w3.org/ns/{name}#" for name in ("adms", "dcat", "org", "prov", "shacl")),
    )
)

_DECORATION = re.compile(r"^https?://(?:www\.)?|[#/]+$")
_SHORTEST_MISSPELT, _SHORTEST_WITH_WRONG_LETTER, _SHORTEST_LONG_NAME = 4, 6, 10


@lru_cache(maxsize=8192)
def split(term: Term) -> tuple[str, str]:
    """Return an IRI's namespace and the name in it."""
    cut = max(term.rfind("#"), term.rfind("/"), term.rfind(":")) + 1 or 1
    return term[1:cut], term[cut:-1]


@lru_cache(maxsize=1024)
def plain_namespace(namespace: str) -> str:
    """Return a namespace without what people get wrong: http or https, `www.`, letter case and the last sign."""
    return _DECORATION.sub("", namespace.lower())


def closest(term: Term, known: Iterable[Term]) -> Term | None:
    """Return the known term whose name is most like this term's, if any is close. Its own namespace comes first."""
    namespace = split(term)[0]
    ranked = sorted(known, key=lambda each: (split(each)[0] == namespace, each))
    names = {_stem(each): each for each in ranked if each != term}
    close = get_close_matches(_stem(term), names, n=1, cutoff=0.75)
    return names[close[0]] if close else None


def _stem(term: Term) -> str:
    """Return a term's name without the ending that would make all shapes look alike."""
    return local_name(term).lower().removesuffix("shape")


def is_typo(one: str, other: str, allow_other_words: bool) -> bool:
    """Return whether two names differ by one slip of the hand. Names that differ in a digit never do.

    A wrong letter, or one missing from a short name, often makes another word, unlike a doubled or a swapped one.
    The former count only with `allow_other_words`.
    """
    short, long = sorted((one, other), key=len)
    if len(long) - len(short) > 1 or len(long) < _SHORTEST_MISSPELT or short == long:
        return False
    if short[:2] != long[:2] and short[-2:] != long[-2:] and len(short) > _SHORTEST_MISSPELT:
        return False  # as most pairs do, and one slip cannot change both ends
    at = next((index for index, letter in enumerate(short) if letter != long[index]), len(short))
    if long[at].isdigit() or short[at : at + 1].isdigit():
        return False
    if len(short) < len(long):
        is_doubled = long[at] == long[at - 1 : at]
        is_in_long_name = len(short) >= _SHORTEST_LONG_NAME and 0 < at < len(short) and long[at] != "s"  # or a plural
        return short[at:] == long[at + 1 :] and (allow_other_words or is_doubled or is_in_long_name)
    if short[at + 1 :] == long[at + 1 :]:
        return allow_other_words and 0 < at < len(short) - 1 and len(short) >= _SHORTEST_WITH_WRONG_LETTER
    return short[at : at + 2] == long[at : at + 2][::-1] and short[at + 2 :] == long[at + 2 :]
