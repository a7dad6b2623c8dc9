"""Reads one sh:select or sh:ask into a query that stands alone."""

from collections.abc import Iterator
from itertools import pairwise

from ...rdf.terms import OWL, SH, Term, Triple, is_iri
from ...shapes.paths import SELF, Path
from ...shapes.printer import sparql_path
from ...sparql.prebinding import projected
from ...sparql.syntax import variable
from ...sparql.tokens import Kind, QueryError, scan
from ...sparql.wellformed import checked_query
from .graph import ShapesGraph


def read_query(graph: ShapesGraph, triple: Triple, prebound: tuple[str, ...], path: Path = SELF) -> str:
    """The checked query, with its prefixes declared and $PATH filled in."""
    asks = triple[1] == SH.ask
    try:
        text = graph.text(triple)
        text = "".join(_declarations(graph, triple, text)) + _with_path(text, path)
        query = checked_query(text, prebound)
    except QueryError as cause:
        raise graph.error(triple, str(cause)) from None
    if query.asks != asks:
        raise graph.error(triple, f"must be {'an ASK' if asks else 'a SELECT'} query")
    if "this" not in prebound and variable("this") not in projected(query):
        raise graph.error(triple, "must return ?this")
    return text


def variables_in(graph: ShapesGraph, triple: Triple) -> set[str]:
    try:
        return {text[1:] for kind, text, _ in scan(graph.text(triple)) if kind is Kind.VARIABLE}
    except QueryError as cause:
        raise graph.error(triple, str(cause)) from None


def _with_path(text: str, path: Path) -> str:
    for kind, name, start in reversed(list(scan(text))):
        if kind is Kind.VARIABLE and name[1:] == "PATH":
            if path == SELF:
                raise QueryError("uses $PATH, but its shape has no sh:path")
            text = f"{text[:start]}{sparql_path(path)}{text[start + len(name) :]}"
    return text


def _declarations(graph: ShapesGraph, triple: Triple, text: str) -> Iterator[str]:
    """A PREFIX line for each prefix that the query uses and does not declare."""
    pairs = pairwise(((Kind.SYMBOL, "", 0), *scan(text)))
    names = [(before[1].upper(), name.partition(":")[0]) for before, (kind, name, _) in pairs if kind is Kind.PREFIXED]
    own = {prefix for before, prefix in names if before == "PREFIX"}
    offered = _offered_prefixes(graph, triple[0])
    for prefix in sorted({prefix for _, prefix in names} - own):
        if prefix in offered:
            address, *others = offered[prefix]
            if others:
                raise QueryError(f"uses the prefix {prefix}:, which is declared as both <{address}> and <{others[0]}>")
        elif address := graph.triples[triple].prefixes.get(prefix, ""):
            graph.slip(triple, f"uses the prefix {prefix}:, which sh:prefixes does not declare; read as <{address}>")
        else:
            continue
        if [lexeme.text for lexeme in scan(f"<{address}>")] != [f"<{address}>"]:
            raise QueryError(f"uses the prefix {prefix}:, whose namespace is no IRI")
        yield f"PREFIX {prefix}: <{address}>\n"


def _offered_prefixes(graph: ShapesGraph, executable: Term) -> dict[str, dict[str, None]]:
    """What `sh:prefixes/owl:imports*/sh:declare` reaches: each prefix with its namespaces."""
    holders = [graph.resource(triple) for triple in graph.each(executable, SH.prefixes)]
    seen = set(holders)
    offered: dict[str, dict[str, None]] = {}
    for holder in holders:
        imported = [ontology for ontology in graph.values(holder, OWL.imports) if ontology not in seen]
        holders += imported
        seen.update(imported)
        for declaration in graph.each(holder, SH.declare):
            prefix = graph.text(graph.required(declaration, SH.prefix))
            offered.setdefault(prefix, {})[_namespace(graph, graph.required(declaration, SH.namespace))] = None
    return offered


def _namespace(graph: ShapesGraph, triple: Triple) -> str:
    if is_iri(triple[2]):
        graph.slip(triple, "should be an xsd:anyURI literal, not an IRI; read as one")
        return triple[2][1:-1]
    return graph.text(triple)
