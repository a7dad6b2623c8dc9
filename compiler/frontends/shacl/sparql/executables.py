"""Reads a SPARQL executable, which has an sh:select, sh:ask or sh:construct, into a query that stands alone."""

from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise

from ....rdf.addresses import KEEP_RELATIVE, NOT_IN_IRI, is_absolute, resolve
from ....rdf.prefixes import WELL_KNOWN
from ....rdf.terms import OWL, SH, Document, Term, Triple, iri, is_iri, is_literal, split_literal
from ....shapes.paths import SELF, Path
from ....shapes.printer import sparql_path
from ....sparql.algebra import Form, QueryError
from ....sparql.parser.tokens import END, IRI, PREFIXED, PYTHON_FUNCTIONS, RDFLIB_VERSION, VARIABLE, Token, scan
from ....sparql.wellformed import checked_query, read_too_early, tolerated_mistakes
from ....support.graphs import reachable
from ....support.memo import memoized
from ..shapes_graph import ShapesGraph
from .parameters import Bindings

_FORMS = {SH.select: Form.SELECT, SH.ask: Form.ASK, SH.construct: Form.CONSTRUCT, SH.sparqlExpr: Form.SELECT}
_SHAPES_GRAPH = iri("urn:magicshapes:shapes-graph")
GRAPH_TYPES = (OWL.Ontology, SH.ShapesGraph, SH.RulesGraph)
_STANDARD_PREFIXES = {**WELL_KNOWN, "owl": OWL.base}


def read_query(
    graph: ShapesGraph, triple: Triple, prebound: tuple[str, ...], path: Path = SELF, is_function: bool = False
) -> str:
    """Check the query that is the triple's object, and return it with its prologue added and $PATH filled in."""
    own, form = graph.text(triple), _FORMS[triple[1]]
    prologue = ""
    try:
        tokens = scan(own)
        filled = _with_path(own, tokens, path)
        prologue = "".join(_declarations(graph, triple, tokens))
        if triple[1] == SH.sparqlExpr:
            prologue, filled = f"{prologue}SELECT (", f"{filled}\nAS ?result_) {{}}"
    except QueryError as cause:
        raise graph.error(triple, cause.within(own)) from None

    def placed(cause: QueryError) -> str:
        offset = cause.at and _offset_in_own_text(cause.at - len(prologue), tokens, path)
        return QueryError(str(cause), offset).within(own)

    try:
        query = checked_query(prologue + filled, prebound, is_function)
    except QueryError as cause:
        raise graph.error(triple, placed(cause)) from None
    if query.form is not form:
        raise graph.error(triple, f"must be {'an' if form is Form.ASK else 'a'} {form} query")
    if is_function and form is Form.SELECT and not query.select.projection:
        raise graph.error(triple, "must return a variable, as the function's result")
    if not is_function and form is Form.SELECT and "this" not in prebound and "?this" not in query.select.projection:
        raise graph.error(triple, "must return ?this")
    for mistake in tolerated_mistakes(prologue + filled, prebound, is_function):
        graph.mistake(triple, placed(mistake))
    for name in read_too_early(prologue + filled):
        graph.warn(
            triple,
            f"reads {name} in HAVING, where SPARQL leaves it unbound; read as what SELECT assigns",
            "nonportable",
        )
    return prologue + filled


def shape_variables(graph: ShapesGraph, query: Triple, shape: Term) -> tuple[Bindings, tuple[Triple, ...]]:
    """Return the bindings of $shapesGraph and $currentShape, if mentioned, and the triples of the shapes graph."""
    mentioned = variables_in(graph, query)
    offered = (("shapesGraph", _SHAPES_GRAPH), ("currentShape", shape))
    bindings = tuple(binding for binding in offered if binding[0] in mentioned)
    return bindings, tuple(graph.triples) if "shapesGraph" in mentioned else ()


def variables_in(graph: ShapesGraph, triple: Triple) -> set[str]:
    """Return the names of the variables in the query that is the triple's object, without `?` or `$`."""
    text = graph.text(triple)
    try:
        return {token.text[1:] for token in scan(text) if token.kind == VARIABLE}
    except QueryError as cause:
        raise graph.error(triple, cause.within(text)) from None


def _placeholders(tokens: list[Token]) -> list[Token]:
    return [token for token in tokens if token.kind == VARIABLE and token.text[1:] == "PATH"]


def _with_path(text: str, tokens: list[Token], path: Path) -> str:
    for _, name, start in reversed(_placeholders(tokens)):
        if path == SELF:
            raise QueryError("uses $PATH, but its shape has no sh:path", start)
        text = f"{text[:start]}{sparql_path(path)}{text[start + len(name) :]}"
    return text


def _offset_in_own_text(offset: int, tokens: list[Token], path: Path) -> int:
    """Turn an offset in the text with $PATH filled in into one in the text that the user wrote."""
    for _, name, start in _placeholders(tokens):
        if offset > start:
            offset = max(start, offset - len(sparql_path(path)) + len(name))
    return max(offset, 0)


def _declarations(graph: ShapesGraph, triple: Triple, tokens: list[Token]) -> Iterator[str]:
    """Yield the lines to put before a query, so that it can be parsed without the shapes graph.

    They are BASE for relative IRIs, and PREFIX for each prefix that it does not declare. In pySHACL's mode, a VERSION
    line marks a query that calls one of `PYTHON_FUNCTIONS`.
    """
    document = graph.triples[triple]
    keeps_relative = document.base == KEEP_RELATIVE
    if graph.as_pyshacl and any(token.kind in PYTHON_FUNCTIONS for token in tokens):
        yield f"VERSION {RDFLIB_VERSION}\n"
    if keeps_relative or (
        document.base and any(token.kind == IRI and not is_absolute(token.text[1:]) for token in tokens)
    ):
        yield f"BASE <{document.base}>\n"
    pairs = pairwise((Token(END, "", 0), *tokens))
    names = [(before.kind, token.text.partition(":")[0]) for before, token in pairs if token.kind == PREFIXED]
    own = {prefix for before, prefix in names if before == "PREFIX"}
    holders = [graph.resource(link) for link in graph.each(triple[0], SH.prefixes)]
    linked = _declared_by(graph, tuple(reachable(holders, lambda ontology: graph.values(ontology, OWL.imports))))
    for prefix in sorted({prefix for _, prefix in names} - own):
        namespaces: Collection[str] = linked.get(prefix, ())
        if not namespaces:
            implied = _implied_namespaces(graph, holders, prefix)
            namespaces = (_is_for_shacl12(graph) and implied) or _undeclared_namespaces(graph, triple, holders, prefix)
        if not namespaces:
            continue
        address, *others = namespaces
        if others:
            raise QueryError(f"uses the prefix {prefix}:, which is declared as both <{address}> and <{others[0]}>")
        if not (keeps_relative or is_absolute(address)) or NOT_IN_IRI.search(address):
            raise QueryError(f"uses the prefix {prefix}:, whose namespace is no IRI")
        if prefix not in linked and address not in implied:
            graph.mistake(triple, f"uses the prefix {prefix}:, which sh:prefixes does not declare; read as <{address}>")
        yield f"PREFIX {prefix}: <{address}>\n"


@memoized  # the queries of a profile share a few long lists of prefixes
def _declared_by(graph: ShapesGraph, holders: tuple[Term, ...]) -> dict[str, dict[str, None]]:
    """Map each prefix that these nodes have an sh:declare for to its namespaces."""
    declared: dict[str, dict[str, None]] = {}
    for holder in holders:
        for declaration in graph.each(holder, SH.declare):
            prefix = graph.text(graph.required(declaration, SH.prefix))
            declared.setdefault(prefix, {})[_namespace(graph, graph.required(declaration, SH.namespace))] = None
    return declared


def _namespaces_at(graph: ShapesGraph, holders: Iterable[Term], prefix: str) -> dict[str, None]:
    """Return the namespaces that these nodes declare for one prefix. Their other declarations may be ill-formed."""
    declarations = (node for holder in holders for node in graph.values(holder, SH.declare))
    return {
        _namespace(graph, triple): None
        for node in declarations
        if any(is_literal(name) and split_literal(name).lexical == prefix for name in graph.values(node, SH.prefix))
        for triple in graph.each(node, SH.namespace)
    }


def _implied_namespaces(graph: ShapesGraph, holders: list[Term], prefix: str) -> dict[str, None]:
    """Return the namespaces that only SHACL 1.2 finds for a prefix: by owl:versionIRI, or without any sh:prefixes."""

    def imported(ontology: Term) -> list[Term]:
        return [*graph.values(ontology, OWL.imports), *graph.holders(OWL.versionIRI, ontology)]

    return _namespaces_at(graph, reachable(holders, imported) or graph.instances(*GRAPH_TYPES), prefix)


def _is_for_shacl12(graph: ShapesGraph) -> bool:
    """Tell whether the declarations of the shapes graph go before the @prefix lines of a query's file."""
    return graph.as_shacl12 or bool(graph.instances(*GRAPH_TYPES[1:]))


def _undeclared_namespaces(graph: ShapesGraph, query: Triple, holders: list[Term], prefix: str) -> Collection[str]:
    """Guess the namespaces of a prefix that sh:prefixes does not declare, from the nearest place that has it."""

    def bound(documents: Iterable[Document]) -> dict[str, None]:
        return {document.prefixes[prefix]: None for document in documents if document.prefixes.get(prefix)}

    in_own_file = bound([graph.triples[query]])
    by_data = graph.triples[query].query_prefixes.get(prefix)
    return (
        (holders and _implied_namespaces(graph, holders, prefix))
        or (not graph.as_pyshacl and in_own_file)  # rdflib binds dozens of prefixes that no author chose
        or _namespaces_at(graph, graph.instances(*GRAPH_TYPES), prefix)
        or ([by_data] if by_data else [])
        or in_own_file
        or _namespaces_at(graph, (holder for holder, _, _ in graph.using(SH.declare)), prefix)
        or bound(graph.documents)
        or ([_STANDARD_PREFIXES[prefix]] if prefix in _STANDARD_PREFIXES else [])
    )


def _namespace(graph: ShapesGraph, triple: Triple) -> str:
    if is_iri(triple[2]):
        graph.mistake(triple, "should be an xsd:anyURI literal, not an IRI; read as one")
        return triple[2][1:-1]
    base = graph.triples[triple].base
    return resolve(base, graph.text(triple)) if base else graph.text(triple)
