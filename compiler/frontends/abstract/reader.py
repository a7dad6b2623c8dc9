"""Reads the abstract syntax: whole schemas, and the targets and nodes that options name."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import TYPE_CHECKING, NamedTuple

from ...rdf.prefixes import WELL_KNOWN, Prefixes
from ...rdf.terms import Term, iri, local_name
from ...shapes.leaves import InstanceOf, OneOf
from ...shapes.schema import Rule, Schema, Shape, Target
from ...support.errors import Diagnostics
from ..parsing import Grammar, Syntax, locate, quote
from ..tokens import TermReader
from .expressions import ExpressionReader, is_capitalised

if TYPE_CHECKING:
    from lark import Token

_PREDECLARED = {"": "http://example.org/", **WELL_KNOWN}

_NAMES = frozenset({"a name", "a prefixed name", "an <IRI>"})
_NODES = _NAMES | {"a number", "a string", "'<<('"}
_NODE_SETS = frozenset({"'IN'", "'CLASS'", "'SUBJECTS'", "'OBJECTS'", "'%ALLNODES'", "'%DECLARING'", "'SELECT'"})
_OPERATORS = "( NOT SOME ALL MIN MAX AND OR ADom"
_TESTS = """
    KIND DATATYPE VALUE MINLENGTH MAXLENGTH PATTERN LANGUAGE EQUALS DISJOINT ORDERED UNIQUELANG CLOSED SPARQL %ISLIST
    %UNIQUEMEMBERS %UNIQUEVALUES
"""
_PHRASES = (
    ("an expression", _NODES | _NODE_SETS | {f"'{word}'" for word in f"{_OPERATORS} {_TESTS}".split()}),
    ("a node", _NODES),
    ("a path", _NAMES | {"'('", "'^'", "'SELF'", "'NOWHERE'", "'%TRIPLETERMS'"}),
)
_NESTING = frozenset(
    {"or", "and", "not", "some", "all", "min", "max", "triple_term"}
    | {"sequence", "alternative", "inverse", "zero_or_more", "one_or_more", "zero_or_one"}
)
_ABSTRACT = Grammar(("abstract", "terms"), ("schema", "lone_target", "lone_node"), _NESTING, _PHRASES)
_SIMPLE = Grammar(("abstract", "terms", "simple"), ("schema",), _NESTING, _PHRASES)

# Without brackets, only these are taken for IRIs, so that a misspelt prefix stays an error.
_PLAIN_IRI = re.compile(r"(?:[a-z][a-z0-9+.-]*:(?=/)|(?:urn|mailto|tag|did|tel|doi|geo|info|data):)\S*", re.IGNORECASE)
_PLAIN_TARGET = re.compile(r"(?P<shape>[^\s(]+)\((?P<keyword>(?:%?[A-Z]+ )?)(?P<node>\S+)\)\??")
_COMPOUND_TERMS = ("plain_literal", "tagged_literal", "typed_literal", "triple_term")


class _Statement(NamedTuple):
    tree: Syntax
    terms: TermReader  # with the prefixes in force at the statement


def read_abstract(files: Sequence[tuple[str, str]], diagnostics: Diagnostics) -> Schema:
    """The one schema that these (name, text) pairs form. Each file has its own prefixes."""
    declared: dict[str, str] = {}
    statements = [each for name, text in files for each in _statements(name, text, declared, diagnostics)]
    rules = [(terms.term(tree.children[0]), tree, terms) for tree, terms in statements if tree.data == "rule"]
    shapes: dict[Term, Shape] = {}
    for head, tree, _ in rules:
        shapes.setdefault(head, Shape(head, label=str(tree.children[0])))
    return Schema(
        rules=tuple(
            Rule(head, ExpressionReader(terms, shapes).expression(tree.children[1]), owner=head)
            for head, tree, terms in rules
        ),
        targets=tuple(_target(tree, terms, shapes) for tree, terms in statements if tree.data == "target"),
        shapes=shapes,
        prefixes=Prefixes(_PREDECLARED | declared),
    )


def parse_target(text: str, schema: Schema, diagnostics: Diagnostics | None = None) -> Target:
    """A target such as `S(node)` or `S(CLASS C)`, for one of the user's shapes. IRIs may lack their brackets."""
    terms = _option_reader(f"target {quote(text)}", schema.prefixes, diagnostics)
    if plain := _PLAIN_TARGET.fullmatch(text):
        shape, node = (_bracketed(name, terms.namespaces) for name in plain.group("shape", "node"))
        name, focus = (_everyday_iri(each, terms.namespaces) for each in (shape, node))
        if name and focus and name in schema.shapes and not plain["keyword"]:
            return Target(name, OneOf((focus,)))
        text = f"{shape}({plain['keyword']}{node})"
    (tree,) = _ABSTRACT.parse(terms.file, text, "lone_target").children
    return _target(tree, terms, schema.shapes)


def parse_node(text: str, prefixes: Prefixes) -> Term:
    """A node as the abstract syntax writes it, or an absolute IRI without its brackets."""
    terms = _option_reader(f"node {quote(text)}", prefixes)
    text = _bracketed(text.strip(), terms.namespaces)
    if everyday := _everyday_iri(text, terms.namespaces):
        return everyday
    (node,) = _ABSTRACT.parse(terms.file, text, "lone_node").children
    return terms.node(node)


def _is_simple(name: str) -> bool:
    return name.lower().endswith(".simple")


def _statements(name: str, text: str, declared: dict[str, str], diagnostics: Diagnostics) -> Iterator[_Statement]:
    """The rules and targets of a file. The first declaration of each prefix is added to `declared`."""
    terms = TermReader(name, dict(_PREDECLARED), diagnostics)
    in_use = False
    for tree in (_SIMPLE if _is_simple(name) else _ABSTRACT).parse(name, text, "schema").children:
        if tree.data == "prefix":
            if in_use:
                terms, in_use = replace(terms, namespaces=dict(terms.namespaces)), False
            prefix = terms.declare(*tree.children)
            declared.setdefault(prefix, terms.namespaces[prefix])
        else:
            in_use = True
            yield _Statement(tree, terms)


def _target(tree: Syntax, terms: TermReader, shapes: Collection[Term]) -> Target:
    name, nodes, *narrowing = tree.children
    shape = _known_shape(name, terms, shapes)
    if not isinstance(nodes, str) and nodes.data not in _COMPOUND_TERMS:
        target = Target(shape, ExpressionReader(terms, shapes).node_set(nodes))
        for part in narrowing:
            if part.data == "among":
                target = replace(target, among=OneOf(tuple(map(terms.node, part.children))))
            else:
                target = replace(target, where=_known_shape(part.children[0], terms, shapes))
        return target
    node = terms.node(nodes)
    if is_capitalised(nodes):
        if _is_simple(terms.file):
            return Target(shape, InstanceOf(node))
        terms.diagnostics.warn(
            f"the target {nodes} is exactly the node {node}; write CLASS {nodes} for the instances of a class",
            locate(terms.file, nodes),
        )
    return Target(shape, OneOf((node,)))


def _known_shape(name: Token, terms: TermReader, shapes: Collection[Term]) -> Term:
    if (shape := terms.term(name)) not in shapes:
        raise terms.error(f"there is no shape {quote(name)}{_suggestion(shape, shapes, terms)}", name)
    return shape


def _suggestion(unknown: Term, shapes: Collection[Term], terms: TermReader) -> str:
    by_name = {local_name(shape).lower(): shape for shape in sorted(shapes, reverse=True)}
    close = get_close_matches(local_name(unknown).lower(), by_name, n=1)
    return f"; did you mean {Prefixes(terms.namespaces).shorten(by_name[close[0]])}?" if close else ""


def _option_reader(name: str, prefixes: Prefixes, diagnostics: Diagnostics | None = None) -> TermReader:
    return TermReader(name, {**_PREDECLARED, **prefixes.namespaces}, diagnostics or Diagnostics())


def _everyday_iri(text: str, namespaces: Mapping[str, str]) -> Term | None:
    """What the grammar would give, for the commonest forms. Building its parser is a third of a run on one node."""
    if re.fullmatch(r"<https?://[A-Za-z0-9._/-]+#?[A-Za-z0-9._/-]*>", text):
        return text
    name = re.fullmatch(r"([A-Za-z][A-Za-z0-9]*|):([A-Za-z0-9_][A-Za-z0-9_-]*)", text)
    return iri(namespaces[name[1]] + name[2]) if name and name[1] in namespaces else None


def _bracketed(text: str, namespaces: Mapping[str, str]) -> str:
    scheme, _, rest = text.partition(":")
    is_plain_iri = _PLAIN_IRI.fullmatch(text) and (scheme not in namespaces or rest.startswith("//"))
    return f"<{text}>" if is_plain_iri else text
