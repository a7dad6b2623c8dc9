"""Builds the two SPARQL forms of grammars/abstract.lark, with the checks that SHACL-SPARQL asks for."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...rdf.terms import Term, Triple, is_iri, is_literal
from ...shapes.leaves import Function, Selected, Sparql
from ...shapes.paths import Path
from ...sparql.algebra import Form, Query
from ...sparql.errors import QueryError
from ...sparql.parser import parse_query
from ...sparql.wellformed import checked_query, slips
from ..parsing import Syntax, locate
from ..tokens import TermReader

if TYPE_CHECKING:
    from lark import Token


def read_selected(terms: TermReader, tree: Syntax) -> Selected:
    text, binding_list, functions = tree.children
    bindings = _bindings(terms, binding_list)
    query = _checked(terms, text, bindings, per_node=False)
    if query.form is not Form.SELECT or "?this" not in query.select.projection:
        raise terms.error("the query must be a SELECT that returns ?this", text)
    return Selected(
        terms.string(text), tuple(bindings.items()), at=locate(terms.file, text), functions=_functions(terms, functions)
    )


def read_sparql(terms: TermReader, path: Path, tree: Syntax) -> Sparql:
    _, text, binding_list, functions, messages, graph = tree.children
    bindings = _bindings(terms, binding_list)
    _checked(terms, text, bindings, per_node=True)
    if graph.children and not is_iri(bindings.get("shapesGraph", "")):
        raise terms.error("SHAPESGRAPH needs a name: bind $shapesGraph to an IRI", graph)
    return Sparql(
        terms.string(text),
        path,
        tuple(bindings.items()),
        tuple(map(terms.term, messages.children)),
        at=locate(terms.file, text),
        shapes_graph=tuple(_triple(terms, triple) for triple in graph.children),
        functions=_functions(terms, functions),
    )


def _bindings(terms: TermReader, tree: Syntax) -> dict[str, Term]:
    bindings = {}
    for token, value in zip(tree.children[::2], tree.children[1::2], strict=True):
        name = terms.name(token).removeprefix("$")
        if name == "this" or name in bindings:
            raise terms.error(f"{token} is bound already", token)
        bindings[name] = terms.node(value)
    return bindings


def _checked(terms: TermReader, token: Token, bindings: dict[str, Term], per_node: bool) -> Query:
    text = terms.string(token)
    try:
        if (form := parse_query(text).form) not in (Form.SELECT, Form.ASK):
            raise QueryError("must be a SELECT or an ASK query")
        own = ("this", "value") if form is Form.ASK else ("this",)
        if "value" in own and "value" in bindings:
            raise QueryError("is an ASK query, so $value is bound already")
        return _read(terms, token, (*(own if per_node else ()), *bindings))
    except QueryError as cause:
        raise terms.error(f"the query {cause.within(text)}", token) from None


def _read(terms: TermReader, token: Token, prebound: tuple[str, ...], is_function: bool = False) -> Query:
    text = terms.string(token)
    query = checked_query(text, prebound, is_function)
    for slip in slips(text, prebound, is_function):
        terms.diagnostics.slip(f"the query {slip.within(text)}", locate(terms.file, token))
    return query


def _functions(terms: TermReader, tree: Syntax) -> tuple[Function, ...]:
    return tuple(_function(terms, function) for function in tree.children)


def _function(terms: TermReader, tree: Syntax) -> Function:
    name, *parameters, token = tree.children
    text, names = terms.string(token), tuple(terms.name(each.children[0]).removeprefix("$") for each in parameters)
    if len(set(names)) < len(names):
        raise terms.error("two parameters have one name", token)
    try:
        query = _read(terms, token, names, is_function=True)
    except QueryError as cause:
        raise terms.error(f"the query {cause.within(text)}", token) from None
    if query.form is not Form.ASK and not (query.form is Form.SELECT and query.select.projection):
        raise terms.error("a function must be an ASK query, or a SELECT that returns a variable", token)
    optional = tuple(own for own, each in zip(names, parameters, strict=True) if each.data == "optional")
    return Function(terms.term(name), names, optional, text)


def _triple(terms: TermReader, tree: Syntax) -> Triple:
    subject, predicate, value = tree.children
    if is_literal(terms.node(subject)):
        raise terms.error("the subject of a triple cannot be a literal", subject)
    return terms.node(subject), terms.term(predicate), terms.node(value)
