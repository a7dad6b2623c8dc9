"""Works out which rules of a shapes graph are to run: by sh:entailment, rule sets and sh:rule."""

from ...rdf.terms import RDF, SH, Term, Triple, is_iri
from ...shapes.schema import ENTAILMENTS
from ...support.graphs import reachable
from .shapes_graph import ShapesGraph


def entailments(graph: ShapesGraph) -> tuple[Term, ...]:
    """Return the regimes that sh:entailment names, with sh:Rules for each way to ask for rules."""
    regimes: dict[Term, None] = {}
    for triple in graph.using(SH.entailment):
        regime = SH.Rules if triple[2] == SH.RulesEntailment or triple[2] in _named_sets(graph) else triple[2]
        if regime not in ENTAILMENTS:
            known = ", ".join(map(graph.short, (*ENTAILMENTS, SH.RulesEntailment)))
            cause = f"asks for {graph.short(regime)}, which is not supported; these are: {known}, and any sh:RuleSet"
            raise graph.error(triple, cause)
        regimes[regime] = None
    return tuple(regimes)


def has_rules(graph: ShapesGraph) -> bool:
    """Return whether there is any rule to run, in SHACL or in SPARQL RL, or an included set that should have some."""
    in_sparql_rl = any(document.sparql_rl is not None for document in graph.documents)
    return bool(in_sparql_rl or graph.using(SH.rule) or graph.using(SH.includesRuleSet) or global_rules(graph))


def global_rules(graph: ShapesGraph) -> dict[Term, Triple]:
    """Map each rule that no shape links to, if it is to run, to a triple that declares it.

    A file written for SHACL 1.0 may have such rules too. So one runs only with --shacl-version 1.2, or if it is asked
    for or defined in terms that only SHACL 1.2 has.
    """
    types = list(graph.instances(SH.SPARQLRuleTemplate))
    if graph.as_shacl12 or graph.holders(SH.entailment, SH.RulesEntailment):
        types += (SH.SPARQLRule, SH.TripleRule, SH.Rule)
    declared = {rule: graph.each(rule, RDF.type)[0] for rule in graph.instances(*types)}
    members = {triple[2]: triple for triple in graph.using(SH.hasRule)}
    return {rule: triple for rule, triple in (members | declared).items() if not graph.holders(SH.rule, rule)}


def chosen_rules(graph: ShapesGraph) -> set[Term] | None:
    """Return the rules of the rule sets that sh:entailment names, or None if all rules are to run.

    Raise an error if a rule set among them asks for a rule processor.
    """
    wants_all = graph.holders(SH.entailment, SH.Rules) or graph.holders(SH.entailment, SH.RulesEntailment)
    named = [] if wants_all else _named_sets(graph)
    sets = reachable(named or graph.instances(SH.RuleSet), lambda name: graph.values(name, SH.includesRuleSet))
    for name in sets:
        refuse_processor(graph, name)
        for triple in graph.each(name, SH.includesRuleSet) if named else ():
            if not graph.about(triple[2]):
                raise graph.error(triple, f"names {graph.short(triple[2])}, which is not defined")
    return {rule for name in sets for rule in graph.values(name, SH.hasRule)} if named else None


def refuse_processor(graph: ShapesGraph, node: Term) -> None:
    """Raise an error if the rule or the rule set has an sh:ruleProcessor, which would give it another meaning."""
    for triple in graph.each(node, SH.ruleProcessor):
        raise graph.error(triple, f"asks for {graph.short(triple[2])}, but only the standard procedure is supported")


def _named_sets(graph: ShapesGraph) -> list[Term]:
    sets = graph.instances(SH.RuleSet)
    return [name for _, _, name in graph.using(SH.entailment) if name in sets and is_iri(name)]
