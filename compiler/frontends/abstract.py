"""Reads the abstract syntax of grammars/abstract.lark: whole schemas, and the targets and nodes that options name.

Its two SPARQL forms get the checks that SHACL-SPARQL asks for.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import TYPE_CHECKING, NamedTuple

from ..rdf.prefixes import WELL_KNOWN, Prefixes
from ..rdf.terms import Term, Triple, iri, is_iri, is_literal, local_name
from ..shapes import leaves, paths
from ..shapes.expressions import TOP, All, And, AtLeast, AtMost, Expression, Not, Or, Ref
from ..shapes.leaves import Function, InstanceOf, OneOf, Selected, Sparql
from ..shapes.paths import Path
from ..shapes.schema import Rule, Schema, Shape, Target
from ..sparql.algebra import Form, Query, QueryError
from ..sparql.parser import parse_query
from ..sparql.wellformed import checked_query, tolerated_mistakes
from ..support.errors import Diagnostics
from ..support.records import record
from .syntax_trees import Grammar, Syntax, TermReader, locate, quote

if TYPE_CHECKING:
    from lark import Token

_PATH_LISTS: dict[str, Callable[[tuple[paths.Path, ...]], paths.Path]] = {
    "sequence": paths.Sequence,
    "alternative": paths.Alternative,
}
_PATH_WRAPPERS: dict[str, Callable[[paths.Path], paths.Path]] = {
    "inverse": paths.Inverse,
    "zero_or_more": paths.ZeroOrMore,
    "one_or_more": paths.OneOrMore,
    "zero_or_one": paths.ZeroOrOne,
}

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


def read_abstract(files: Sequence[tuple[str, str]], diagnostics: Diagnostics) -> Schema:
    """Read files, given as (name, text) pairs, into one schema. Each file has its own prefixes."""
    declared: dict[str, str] = {}
    statements = [each for name, text in files for each in _statements(name, text, declared, diagnostics)]
    rules = [(terms.term(tree.children[0]), tree, terms) for tree, terms in statements if tree.data == "rule"]
    shapes: dict[Term, Shape] = {}
    for head, tree, _ in rules:
        shapes.setdefault(head, Shape(head, label=str(tree.children[0])))
    return Schema(
        rules=tuple(
            Rule(head, _ExpressionReader(terms, shapes).expression(tree.children[1]), owner=head)
            for head, tree, terms in rules
        ),
        targets=tuple(_target(tree, terms, shapes) for tree, terms in statements if tree.data == "target"),
        shapes=shapes,
        prefixes=Prefixes(_PREDECLARED | declared),
    )


def parse_target(text: str, schema: Schema, diagnostics: Diagnostics | None = None) -> Target:
    """Parse a target such as `S(node)` or `S(CLASS C)` for a shape of the schema. IRIs may lack their brackets."""
    terms = _option_reader(f"target {quote(text)}", schema.prefixes, diagnostics)
    if plain := _PLAIN_TARGET.fullmatch(text):
        shape, node = (_bracketed(name, terms.namespaces) for name in plain.group("shape", "node"))
        name, focus = (_common_iri(each, terms.namespaces) for each in (shape, node))
        if name and focus and name in schema.shapes and not plain["keyword"]:
            return Target(name, OneOf((focus,)))
        text = f"{shape}({plain['keyword']}{node})"
    (tree,) = _ABSTRACT.parse(terms.file, text, "lone_target").children
    return _target(tree, terms, schema.shapes)


def parse_node(text: str, prefixes: Prefixes) -> Term:
    """Parse a node as the abstract syntax writes it, or an absolute IRI without its brackets."""
    terms = _option_reader(f"node {quote(text)}", prefixes)
    text = _bracketed(text.strip(), terms.namespaces)
    if common := _common_iri(text, terms.namespaces):
        return common
    (node,) = _ABSTRACT.parse(terms.file, text, "lone_node").children
    return terms.node(node)


class _Statement(NamedTuple):
    tree: Syntax
    terms: TermReader  # with the prefixes in force at the statement


def _statements(name: str, text: str, declared: dict[str, str], diagnostics: Diagnostics) -> Iterator[_Statement]:
    """Yield the rules and targets of a file, and add the first declaration of each prefix to `declared`."""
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


def _is_simple(name: str) -> bool:
    return name.lower().endswith(".simple")


def _is_capitalised(syntax: Syntax | Token) -> bool:
    """Return whether this is a bare name with a capital first letter, as shapes and classes have by custom."""
    return isinstance(syntax, str) and syntax.type == "NAME" and syntax[0].isupper()


def _target(tree: Syntax, terms: TermReader, shapes: Collection[Term]) -> Target:
    name, nodes, *narrowing = tree.children
    shape = _known_shape(name, terms, shapes)
    if not isinstance(nodes, str) and nodes.data not in _COMPOUND_TERMS:
        target = Target(shape, _ExpressionReader(terms, shapes).node_set(nodes))
        for part in narrowing:
            if part.data == "among":
                target = replace(target, among=OneOf(tuple(map(terms.node, part.children))))
            else:
                target = replace(target, where=_known_shape(part.children[0], terms, shapes))
        return target
    node = terms.node(nodes)
    if _is_capitalised(nodes):
        if _is_simple(terms.file):
            return Target(shape, InstanceOf(node))
        terms.diagnostics.warn(
            f"the target {nodes} is exactly the node {node}; write CLASS {nodes} for the instances of a class",
            locate(terms.file, nodes),
            "class-as-node",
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


def _common_iri(text: str, namespaces: Mapping[str, str]) -> Term | None:
    """Return the IRI if the text is a plain <IRI> or prefixed name, and otherwise None.

    This gives what the grammar would, without building its parser, which is a third of a run on one node.
    """
    if re.fullmatch(r"<https?://[A-Za-z0-9._/-]+#?[A-Za-z0-9._/-]*>", text):
        return text
    name = re.fullmatch(r"([A-Za-z][A-Za-z0-9]*|):([A-Za-z0-9_][A-Za-z0-9_-]*)", text)
    return iri(namespaces[name[1]] + name[2]) if name and name[1] in namespaces else None


def _bracketed(text: str, namespaces: Mapping[str, str]) -> str:
    """Put angle brackets around the text if it is an absolute IRI that lacks them."""
    scheme, _, rest = text.partition(":")
    is_plain_iri = _PLAIN_IRI.fullmatch(text) and (scheme not in namespaces or rest.startswith("//"))
    return f"<{text}>" if is_plain_iri else text


@record
class _ExpressionReader:
    """Builds expressions, node sets and paths from syntax trees.

    A name in `shapes` is a shape, and any other is a node.

    A name in `shapes` is a shape, and any other is a node.
    """

    terms: TermReader
    shapes: Collection[Term]

    def expression(self, tree: Syntax) -> Expression:
        match tree.data, tree.children:
            case "top", _:
                return TOP
            case "mention", [name]:
                return self._mention(name)
            case "not", [body]:
                return Not(self.expression(body))
            case "and", parts:
                return And(tuple(map(self.expression, parts)))
            case "or", parts:
                return Or(tuple(map(self.expression, parts)))
            case "some", [path, body]:
                return AtLeast(1, self._path(path), self.expression(body))
            case "all", [path, body]:
                return All(self._path(path), self.expression(body))
            case "min", [count, path, body]:
                return AtLeast(self.terms.count(count), self._path(path), self.expression(body))
            case "min", [count, path]:
                return AtLeast(self.terms.count(count), self._path(path), TOP)
            case "max", [count, path, body]:
                return AtMost(self.terms.count(count), self._path(path), self.expression(body))
        return self._term_test(tree) or self._graph_test(tree) or self.node_set(tree)

    def node_set(self, tree: Syntax) -> leaves.NodeSet:
        match tree.data, tree.children:
            case "one_of", nodes:
                return leaves.OneOf(tuple(map(self.terms.node, nodes)))
            case "instance_of", [cls]:
                return leaves.InstanceOf(self.terms.node(cls))
            case "subjects_of", [predicate]:
                return leaves.SubjectsOf(self.terms.term(predicate))
            case "objects_of", [predicate]:
                return leaves.ObjectsOf(self.terms.term(predicate))
            case "all_nodes", _:
                return leaves.AllNodes()
            case "declaring", [shape]:
                return leaves.Declaring(self.terms.term(shape))
            case "selected", _:
                return _selected(self.terms, tree)
        raise AssertionError(f"the grammar has a form that is not read: {tree.data}")

    def _term_test(self, tree: Syntax) -> leaves.TermTest | None:
        match tree.data, tree.children:
            case "node_kind", kinds:
                return leaves.NodeKind(tuple(map(self._kind, kinds)))
            case "datatype", [datatype]:
                return leaves.Datatype(self.terms.term(datatype))
            case "compare", [order, bound]:
                return leaves.Compare(leaves.Order(order), self.terms.node(bound))
            case "min_length", [length]:
                return leaves.MinLength(self.terms.count(length))
            case "max_length", [length]:
                return leaves.MaxLength(self.terms.count(length))
            case "pattern", _:
                return self._pattern(tree)
            case "language_in", ranges:
                return leaves.LanguageIn(tuple(map(self.terms.string, ranges)))
        return None

    def _graph_test(self, tree: Syntax) -> leaves.GraphTest | None:
        match tree.data, tree.children:
            case "equals", [left, right]:
                return leaves.Equals(self._path(left), self._path(right))
            case "disjoint", [left, right]:
                return leaves.Disjoint(self._path(left), self._path(right))
            case "ordered", [left, order, right]:
                return leaves.Ordered(self._path(left), leaves.Order(order), self._path(right))
            case "unique_lang", [path]:
                return leaves.UniqueLang(self._path(path))
            case "closed", [allowed]:
                return leaves.Closed(self._iris(allowed))
            case "closed_by_types", [allowed, *permits]:
                pairs = (permit.children for permit in permits)
                by_type = frozenset((self.terms.node(cls), self.terms.term(predicate)) for cls, predicate in pairs)
                return leaves.ClosedByTypes(self._iris(allowed), by_type)
            case "is_list", _:
                return leaves.IsList()
            case "unique_members", _:
                return leaves.UniqueMembers()
            case "unique_values", [predicates, *among]:
                return leaves.UniqueValues(self._iris(predicates), tuple(map(self.node_set, among)))
            case "sparql", [path, *_]:
                return _sparql(self.terms, self._path(path), tree)
        return None

    def _path(self, tree: Syntax) -> paths.Path:
        if tree.data in _PATH_LISTS:
            return _PATH_LISTS[tree.data](tuple(map(self._path, tree.children)))
        if tree.data in _PATH_WRAPPERS:
            return _PATH_WRAPPERS[tree.data](self._path(tree.children[0]))
        step = paths.TripleTerms if tree.data == "triple_terms" else paths.Predicate
        return step(self.terms.term(tree.children[0]))

    def _iris(self, tree: Syntax) -> tuple[Term, ...]:
        return tuple(map(self.terms.term, tree.children))

    def _mention(self, name: Syntax | Token) -> Expression:
        """Read a lone name as a shape or else as one node, and warn if it looks like a misspelt shape."""
        term = self.terms.term(name)
        if term in self.shapes:
            return Ref(term)
        if isinstance(name, str) and (_is_capitalised(name) or name.type == "BLANK" or self._resembles_a_shape(term)):
            self.terms.diagnostics.warn(
                f"{name} heads no rule, so it means exactly the node {term}; write IN({name}) if that is meant",
                locate(self.terms.file, name),
                "undefined-shape",
            )
        return leaves.OneOf((self.terms.node(name),))

    def _resembles_a_shape(self, term: Term) -> bool:
        if not is_iri(term) or not local_name(term)[:1].isupper():
            return False
        return bool(get_close_matches(local_name(term), map(local_name, filter(is_iri, self.shapes)), n=1, cutoff=0.8))

    def _kind(self, name: Token) -> leaves.Kind:
        try:
            return leaves.Kind(name)
        except ValueError:
            raise self.terms.error(
                f"found {quote(name)}, expected IRI, BlankNode, Literal or TripleTerm", name
            ) from None

    def _pattern(self, tree: Syntax) -> leaves.Pattern:
        from ..rdf.regex.syntax import check_pattern

        regex, *flags = map(self.terms.string, tree.children)
        pattern = leaves.Pattern(regex, "".join(flags))
        try:
            check_pattern(pattern.regex, pattern.flags)
        except ValueError as error:
            raise self.terms.error(f"ill-formed pattern: {error}", tree) from None
        return pattern


def _selected(terms: TermReader, tree: Syntax) -> Selected:
    """Read a SPARQL target."""
    text, binding_list, functions = tree.children
    bindings = _bindings(terms, binding_list)
    query = _checked_query(terms, text, bindings, per_node=False)
    if query.form is not Form.SELECT or "?this" not in query.select.projection:
        raise terms.error("the query must be a SELECT that returns ?this", text)
    return Selected(
        terms.string(text), tuple(bindings.items()), at=locate(terms.file, text), functions=_functions(terms, functions)
    )


def _sparql(terms: TermReader, path: Path, tree: Syntax) -> Sparql:
    """Read a SPARQL constraint on the values of the path."""
    _, text, binding_list, functions, messages, graph = tree.children
    bindings = _bindings(terms, binding_list)
    _checked_query(terms, text, bindings, per_node=True)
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


def _checked_query(terms: TermReader, token: Token, bindings: dict[str, Term], per_node: bool) -> Query:
    """Parse the query of a constraint (`per_node`) or of a target, which must be a SELECT or an ASK."""
    text = terms.string(token)
    try:
        if (form := parse_query(text).form) not in (Form.SELECT, Form.ASK):
            raise QueryError("must be a SELECT or an ASK query")
        own = ("this", "value") if form is Form.ASK else ("this",)
        if "value" in own and "value" in bindings:
            raise QueryError("is an ASK query, so $value is bound already")
        return _parsed_query(terms, token, (*(own if per_node else ()), *bindings))
    except QueryError as cause:
        raise terms.error(f"the query {cause.within(text)}", token) from None


def _parsed_query(terms: TermReader, token: Token, prebound: tuple[str, ...], is_function: bool = False) -> Query:
    text = terms.string(token)
    query = checked_query(text, prebound, is_function)
    for mistake in tolerated_mistakes(text, prebound, is_function):
        terms.diagnostics.note_mistake(f"the query {mistake.within(text)}", locate(terms.file, token))
    return query


def _functions(terms: TermReader, tree: Syntax) -> tuple[Function, ...]:
    return tuple(_function(terms, function) for function in tree.children)


def _function(terms: TermReader, tree: Syntax) -> Function:
    name, *parameters, token = tree.children
    text, names = terms.string(token), tuple(terms.name(each.children[0]).removeprefix("$") for each in parameters)
    if len(set(names)) < len(names):
        raise terms.error("two parameters have one name", token)
    try:
        query = _parsed_query(terms, token, names, is_function=True)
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
