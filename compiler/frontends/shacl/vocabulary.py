"""Knows the names in SHACL's namespace, and warns of terms that look like SHACL but will have no effect."""

import re
from collections.abc import Collection, Iterable

from ...rdf.prefixes import Prefixes
from ...rdf.terms import RDF, SH, Term, Triple, iri, local_name
from ...shapes.schema import RL_NOT_RUN, RULES_NOT_RUN
from ...support.errors import Location, ShaclcError
from .constraints.core import CORE_COMPONENTS, CORE_PARAMETERS
from .rule_selection import entailments, global_rules
from .shapes_graph import ShapesGraph

# SHACL 1.0 with its Advanced Features and JavaScript Extensions.
_OTHER_PROPERTIES = """
    alternativePath annotationProperty annotationValue annotationVarName ask condition conforms construct deactivated
    declare defaultValue description detail entailment expression filterShape focusNode group intersection inversePath
    js jsFunctionName jsLibrary jsLibraryURL labelTemplate message name namespace nodes nodeValidator object
    oneOrMorePath optional order parameter path predicate prefix prefixes propertyValidator result resultAnnotation
    resultMessage resultPath resultSeverity returnType rule select severity shapesGraph shapesGraphWellFormed
    sourceConstraint sourceConstraintComponent sourceShape sparql subject suggestedShapesGraph target targetClass
    targetNode targetObjectsOf targetSubjectsOf union update validator value zeroOrMorePath zeroOrOnePath
    layer runOnce count distinct else exists if max min minus sum then
"""
_OTHER_NAMES = """
    AbstractResult BlankNode BlankNodeOrIRI BlankNodeOrLiteral ConstraintComponent ExpressionConstraintComponent
    Function Info IRI IRIOrLiteral JSConstraint JSConstraintComponent JSExecutable JSFunction JSLibrary JSRule JSTarget
    JSTargetType JSValidator Literal NodeKind NodeShape Parameter Parameterizable PrefixDeclaration PropertyGroup
    PropertyShape ResultAnnotation Rule Severity Shape SPARQLAskExecutable SPARQLAskValidator SPARQLConstraint
    SPARQLConstraintComponent SPARQLConstructExecutable SPARQLExecutable SPARQLFunction SPARQLRule
    SPARQLSelectExecutable SPARQLSelectValidator SPARQLTarget SPARQLTargetType SPARQLUpdateExecutable Target
    TargetType this TripleRule ValidationReport ValidationResult Validator Violation Warning Rules
"""
# What SHACL 1.2 Core adds.
_LATER_PROPERTIES = """
    agentInstruction codeIdentifier conformanceDisallows conformsToShapesGraph intent nodeByExpression shape sparqlExpr
    bodyExpression keyParameter
    targetWhere unit usedConfiguration usedDataGraph usedShapesGraph values
"""
_EXPRESSION_NAMES = """
    ListParameterExpression ListParameterExpressionFunction NamedParameterExpression NamedParameterExpressionFunction
    NodeByExpressionConstraintComponent NodeExpression NodeExpressionFunction SelectExpression SPARQLExprExpression
"""
_LATER_NAMES = "ByTypes DataGraph Debug ProcessorConfiguration ShapeClass ShapesGraph Trace TripleTerm"
# What SHACL 1.2 Inference Rules adds.
_LATER_PROPERTIES += " expectedPredicate hasRule includesRuleSet ruleProcessor sourceRule tempTriple"
_LATER_NAMES += " RuleSet RulesEntailment RulesGraph SPARQLRuleTemplate"
_PROPERTIES = frozenset((*CORE_PARAMETERS, *(SH[name] for name in f"{_OTHER_PROPERTIES} {_LATER_PROPERTIES}".split())))
_INDIVIDUALS = frozenset(
    (*CORE_COMPONENTS, *(SH[name] for name in f"{_OTHER_NAMES} {_EXPRESSION_NAMES} {_LATER_NAMES}".split()))
)
_SEVERITIES = {name.lower(): SH[name] for name in ("Violation", "Warning", "Info", "Debug", "Trace")}
_RENAMED = {
    "nodeType": "nodeKind",
    "valueShape": "node",
    "scopeClass": "targetClass",
    "scopeNode": "targetNode",
}

_ABSOLUTE_IRI = re.compile(r"<([^<>\s]+:[^<>\s]*)>|((?:\w+://|urn:)[^<>\s]*)")
_LOOKALIKE = re.compile(r"<https?://(?:www\.)?w3\.org/(?:ns|TR)/shacl/?#?(\w+)>")


def check_vocabulary(graph: ShapesGraph, user_parameters: Collection[Term]) -> None:
    """Warn of the terms that are unknown, misplaced or not run."""
    if SH.Rules not in entailments(graph):
        for triple in [*graph.using(SH.rule), *global_rules(graph).values()][:1]:
            graph.diagnostics.warn(RULES_NOT_RUN, graph.file_of(triple))
        for document in graph.documents:
            if document.sparql_rl is not None:
                graph.diagnostics.warn(RL_NOT_RUN, Location(document.name))
    for complaint, triples in _unknown_terms(graph, user_parameters).items():
        for triple in triples:
            graph.complain(triple, complaint, "unknown-term")
    for triple in graph.using(SH.shape):
        if not graph.about(triple[0]).keys().isdisjoint((SH.path, *CORE_PARAMETERS)):
            graph.mistake(triple, "is no constraint, and has no effect in a shape; did you mean sh:node?", "no-effect")


def named_severity(name: str, prefixes: Prefixes) -> Term:
    """Return the severity that an option names as `Warning`, by a prefixed name or by an IRI."""
    prefix, colon, rest = name.partition(":")
    if not colon:
        severity = _SEVERITIES.get(name.lower())
    elif prefix in prefixes.namespaces and not rest.startswith("//"):
        severity = iri(prefixes.namespaces[prefix] + rest)
    else:
        severity = iri(found[1] or found[2]) if (found := _ABSOLUTE_IRI.fullmatch(name)) else None
    if not severity or (severity.startswith(f"<{SH.base}") and severity not in _SEVERITIES.values()):
        raise ShaclcError(f"{name!r} is no severity; give Violation, Warning, Info, Debug, Trace or an IRI")
    return severity


def _unknown_terms(graph: ShapesGraph, user_parameters: Collection[Term]) -> dict[str, list[Triple]]:
    """Map a message about each unknown term to its uses. A misspelt SHACL namespace gets one message, at one use."""
    uses = [
        (predicate, graph.using(predicate), _PROPERTIES)
        for predicate in graph.predicates
        if predicate not in user_parameters
    ]
    uses += [
        (triple[2], [triple], _INDIVIDUALS)
        for predicate in (RDF.type, SH.severity)
        for triple in graph.using(predicate)
        if triple[2] not in _INDIVIDUALS and not graph.about(triple[2])
    ]
    complaints: dict[str, list[Triple]] = {}
    for term, triples, known in uses:
        if term.startswith(f"<{SH.base}"):
            if triples[0][1:] == (SH.severity, term):
                complaints.setdefault(_severity_complaint(graph, term), []).extend(triples)
            elif term not in known:
                complaints.setdefault(_complaint(graph, term, known), []).extend(triples)
        elif found := _LOOKALIKE.fullmatch(term):
            wrong = f"{term[: found.start(1)]}>"
            complaints.setdefault(f"{wrong} is not SHACL's namespace and has no effect; use <{SH.base}>", [triples[0]])
    return complaints


def _complaint(graph: ShapesGraph, term: Term, known: Collection[Term]) -> str:
    kind = "property" if known is _PROPERTIES else "term"
    return f"{graph.short(term)} is not a SHACL {kind} and has no effect{_suggestion(graph, term, known)}"


def _severity_complaint(graph: ShapesGraph, term: Term) -> str:
    effect = "results get it as a custom severity, which --allow-warnings and --allow-infos do not allow"
    return f"{graph.short(term)} is not a SHACL severity: {effect}{_suggestion(graph, term, _SEVERITIES.values())}"


def _suggestion(graph: ShapesGraph, term: Term, known: Iterable[Term]) -> str:
    """Return "; did you mean ...?" with the known term of the closest spelling, or nothing if none is close."""
    from difflib import get_close_matches

    name = local_name(term)
    spellings = {local_name(candidate).lower(): candidate for candidate in sorted(known)}
    close = get_close_matches(_RENAMED.get(name, name).lower(), spellings, n=1)
    return f"; did you mean {graph.short(spellings[close[0]])}?" if close else ""
