"""Reads the node expressions of SHACL 1.2: the shnex: library, SPARQL's functions and queries, and the user's own."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import field, replace
from functools import partial

from ....rdf.terms import FALSE, RDF, RDFS, SH, TRUE, Term, Triple, is_blank, is_iri, local_name
from ....shapes.leaves import Function
from ....shapes.paths import CLASSES, Predicate, invert
from ....shapes.printer import sparql_path
from ....sparql.extensions import SAME_VALUE
from ....sparql.parser import parse_query
from ....sparql.parser.expressions import ARITIES
from ....support.records import record
from ..expression_syntax import SHNEX, SPARQL, computing_parameters, key_parameters, list_functions, named_shapes
from ..property_paths import read_path
from ..shapes_graph import ShapesGraph
from .executables import read_query, variables_in
from .functions import arity_of, conformance_test
from .node_lists import EMPTY, FAILURE, NO_VALUE, NodeLists, Nodes, function_name, scalar
from .parameters import read_parameters

DEEPEST_EXPRESSION = 32
LARGEST_EXPRESSION = 1_000  # a few shared blank nodes can spell an exponentially large one
_LONGEST_PATTERN = 2_000_000  # in characters; some operations repeat an operand that may fail
_MOST_ARGUMENTS = 100

DESCRIPTIONS = (SH.message, RDF.type, RDFS.label, RDFS.comment)
_INFIX = {
    "plus": "+",
    "add": "+",
    "subtract": "-",
    "multiply": "*",
    "divide": "/",
    "equals": "=",
    "not-equals": "!=",
    "less-than": "<",
    "greater-than": ">",
    "less-than-or-equal": "<=",
    "greater-than-or-equal": ">=",
    "logical-and": "&&",
    "logical-or": "||",
}
_PREFIX = {"unary-plus": "+", "unary-minus": "-", "logical-not": "!"}
_TAKE_UNBOUND = ("coalesce", "logical-and", "logical-or")
# Beside its key, the parameters that each function of shnex: may have.
_OTHER_PARAMETERS = {
    **dict.fromkeys(("remove", "filterShape", "limit", "offset", "flatMap", "findFirst", "matchAll"), ("nodes",)),
    "pathValues": ("focusNode",),
    "if": ("then", "else"),
    "orderBy": ("nodes", "desc"),
}
_ANY_LIST = Nodes("", "", may_fail=True)


@record
class Scope:
    """What an expression is evaluated in. Each node is a term or a pre-bound variable."""

    focus: str
    this: str  # the value of sh:this, which in an sh:expression is the value node
    variables: Mapping[str, str] = field(default_factory=dict)
    arguments: Mapping[Term | int, str | Triple] = field(default_factory=dict)  # a triple has an expression as object
    shape: Term | None = None  # whose focus node it is, if that is known

    def at(self, focus: str) -> "Scope":
        return replace(self, focus=focus, this=focus, shape=None)


class ExpressionLibrary(ABC):
    """Translates the expressions of one query. A subclass adds those of SHACL Advanced Features."""

    def __init__(self, graph: ShapesGraph) -> None:
        self.lists = lists = NodeLists()
        self._graph = graph
        self._enclosing: list[Term] = []
        self._size = 0
        self._bodies: dict[Term, Nodes] = {}  # of the functions that may call themselves

        def of_operand(operation: Callable[[Nodes], Nodes]) -> Callable[[Triple, Scope], Nodes]:
            return lambda key, scope: operation(self.nodes(key, scope))

        forms: dict[str, Callable[[Triple, Scope], Nodes]] = {
            "var": self._var,
            "arg": self._arg,
            "pathValues": self._path_values,
            "if": self._if,
            "exists": of_operand(lists.exists),
            "distinct": of_operand(lists.distinct),
            **{name: of_operand(partial(lists.aggregate, name.upper())) for name in ("count", "sum", "min", "max")},
            "concat": lambda key, scope: lists.concat(self._listed(key, scope)),
            "intersection": lambda key, scope: lists.intersection(self._listed(key, scope)),
            "remove": lambda key, scope: lists.remove(self._input(key, scope), self.nodes(key, scope)),
            "limit": lambda key, scope: lists.limit(self._input(key, scope), graph.count(key)),
            "offset": lambda key, scope: lists.offset(self._input(key, scope), graph.count(key)),
            "orderBy": self._order_by,
            "flatMap": lambda key, scope: self._each(self._input(key, scope, True), scope, partial(self.nodes, key)),
            "filterShape": lambda key, scope: self._conforming(self._input(key, scope), key),
            "findFirst": lambda key, scope: lists.limit(self._conforming(self._input(key, scope, True), key), 1),
            "matchAll": self._match_all,
            "instancesOf": self._instances,
            "nodesMatching": self._nodes_matching,
            "conformsToShape": self._conforms,
            "conformsTo": self._conforms,  # its name in earlier drafts
        }
        self._library = {SHNEX[name]: form for name, form in forms.items()}
        self._library |= {SH.select: self._query, SH.sparqlExpr: self._query}

    @abstractmethod
    def _advanced(self, use: Triple, scope: Scope) -> Nodes:
        """Translate an expression of SHACL Advanced Features."""

    def nodes(self, use: Triple, scope: Scope) -> Nodes:
        """Translate the expression that is the triple's object."""
        graph, node = self._graph, use[2]
        if not is_blank(node):
            return scalar(scope.this if node == SH.this else node)
        if not graph.about(node):
            return EMPTY
        if graph.is_list(node):
            return self.lists.constants(graph.members_that(use, lambda each: not is_blank(each), "constants"))
        if not (form := self._form(use)):
            return self._advanced(use, scope)
        with self._inside(use):
            found = form(scope)
        if len(found.pattern) > _LONGEST_PATTERN:
            raise graph.error(use, "has a node expression that is too large")
        return found

    def value_nodes(self, shape: Term, stored: Nodes, parameters: Sequence[Triple], focus: str) -> Nodes:
        """Return a property's `stored` values with those of these triples of sh:values and sh:defaultValue."""
        scope, lists = Scope(focus, focus, shape=shape), self.lists
        added, default = ([self.nodes(each, scope) for each in parameters if each[1] == kind] for kind in _COMPUTING)
        found = lists.members(lists.concat([stored, *added]))
        return lists.or_else(found, lists.members(lists.concat(default))) if default else found

    def function_for_queries(self, name: Term) -> Function:
        """Translate a list parameter function for a call in SPARQL, where the focus node is its own name."""
        graph, lists = self._graph, self.lists
        declared = {each.predicate: each.optional for each in read_parameters(graph, name)}
        parameters = [
            lists.parameter(declared.get(SHNEX[f"arg{place}"], True)) for place in range(arity_of(graph, name))
        ]
        scope = Scope(name, name, arguments=dict(enumerate(parameters)))
        body = lists.single(self.nodes(self._body(name), scope))
        names = tuple(each[1:] for each in parameters)
        return Function(name, names, tuple(each for each in names if lists.prebound[each]), lists.query(body))

    def _form(self, use: Triple) -> Callable[[Scope], Nodes] | None:
        """Return what translates a blank node, or None if it names no function of SHACL 1.2."""
        graph, node = self._graph, use[2]
        about, named = graph.about(node), key_parameters(graph)
        forms: dict[Term, Callable[[Triple, Scope], Nodes]] = {}
        for key in about:
            if key in self._library:
                forms[key] = self._library[key]
            elif key.startswith(f"<{SPARQL.base}"):
                forms[key] = self._sparql_function
            elif key in list_functions(graph):
                forms[key] = self._list_function
            elif key in named and named[key] not in map(named.get, forms):
                forms[key] = self._named_function
        if len(forms) > 1:
            raise graph.error(use, f"has a node expression with both {' and '.join(map(graph.short, forms))}")
        for key in about:
            expected = (SHNEX[name] for own in forms for name in _OTHER_PARAMETERS.get(local_name(own), ()))
            is_own = key in forms or key in expected or not named.keys().isdisjoint(forms)
            if not is_own and (key.startswith(f"<{SHNEX.base}") or (forms and key in (SH.nodes, SH.path))):
                cause = f"is no parameter of {graph.short(min(forms))}" if forms else "names no function of shnex:"
                raise graph.error(graph.each(node, key)[0], cause)
        return next((partial(form, graph.required(use, key)) for key, form in forms.items()), None)

    @contextmanager
    def _inside(self, triple: Triple) -> Iterator[None]:
        """Enter a nested expression, and refuse it if it is cyclic, too deep or too large."""
        self._size += 1
        if triple[2] in self._enclosing:
            raise self._graph.error(triple, "is cyclic: the node expression is a part of itself")
        if len(self._enclosing) == DEEPEST_EXPRESSION:
            raise self._graph.error(triple, f"is nested deeper than the limit of {DEEPEST_EXPRESSION} levels")
        if self._size > LARGEST_EXPRESSION:
            raise self._graph.error(triple, f"has more parts than the limit of {LARGEST_EXPRESSION:,}")
        self._enclosing.append(triple[2])
        yield
        self._enclosing.pop()

    def _cells(self, triple: Triple) -> list[Triple]:
        """Return the rdf:first triples of a list, so that an error in a member can point at it."""
        cell, cells = triple[2], []
        for member in self._graph.members(triple):
            cells.append((cell, RDF.first, member))
            [cell] = self._graph.values(cell, RDF.rest)
        return cells

    def _listed(self, key: Triple, scope: Scope) -> list[Nodes]:
        return [self.nodes(cell, scope) for cell in self._cells(key)]

    def _arguments(self, key: Triple, scope: Scope) -> list[Nodes]:
        """Translate the arguments of a list parameter function. A single one needs no list."""
        return self._listed(key, scope) if self._graph.is_list(key[2]) else [self.nodes(key, scope)]

    def _input(self, key: Triple, scope: Scope, is_optional: bool = False) -> Nodes:
        if use := self._graph.optional(key[0], SHNEX.nodes):
            return self.nodes(use, scope)
        if not is_optional:
            raise self._graph.error(key, f"needs {self._graph.short(SHNEX.nodes)} beside it")
        return scalar(scope.focus)

    def _each(self, nodes: Nodes, scope: Scope, body: Callable[[Scope], Nodes]) -> Nodes:
        """Concatenate the lists that the body gives with each of the nodes as the focus node."""
        if not nodes.pattern and not nodes.may_fail:
            return body(scope if nodes.value == scope.focus else scope.at(nodes.value))
        item = self.lists.parameter()
        return self.lists.flat_map(nodes, item, body(scope.at(item)))

    def _given(self, node: str | None) -> Nodes:
        """Return the list of a node of the scope, which is empty if that is missing or unbound."""
        if node is None:
            return EMPTY
        return scalar(node).then(f"FILTER BOUND({node})") if self.lists.prebound.get(node[1:]) else scalar(node)

    def _var(self, key: Triple, scope: Scope) -> Nodes:
        name = self._graph.text(key)
        return self._given(scope.focus if name == "focusNode" else scope.variables.get(name))

    def _arg(self, key: Triple, scope: Scope) -> Nodes:
        given = scope.arguments.get(key[2] if is_iri(key[2]) else self._graph.count(key))
        if not isinstance(given, tuple):
            return self._given(given)
        with self._apart():
            return self.nodes(given, replace(scope, variables={}, arguments={}))

    def _path_values(self, key: Triple, scope: Scope) -> Nodes:
        graph = self._graph
        path, start = read_path(graph, key), graph.optional(key[0], SHNEX.focusNode)

        def ends(scope: Scope) -> Nodes:
            stored = self.lists.path(scope.focus, path)
            return self._with_derived(stored, key, scope) if isinstance(path, Predicate) else stored

        return self._each(self.lists.single(self.nodes(start, scope)), scope, ends) if start else ends(scope)

    def _with_derived(self, stored: Nodes, key: Triple, scope: Scope) -> Nodes:
        """Add the values that the property shapes of a predicate compute, where they apply to the focus node."""
        graph, lists = self._graph, self.lists
        derived: dict[Term, list[Nodes]] = {kind: [] for kind in _COMPUTING}
        for shape in graph.holders(SH.path, key[2]):
            uses = [] if graph.flag(shape, SH.deactivated) else computing_parameters(graph, shape)
            if uses and (condition := self._is_focus_node(key, shape, scope)) != FALSE:
                for use in uses:
                    values = self._derived_by(use, scope.focus)
                    if condition != TRUE:
                        values = lists.choice(lists.computed(condition, may_fail=False), values, EMPTY)
                    derived[use[1]].append(values)
        found = lists.members(lists.concat([stored, *derived[SH["values"]]]))
        default = derived[SH.defaultValue]
        return lists.or_else(found, lists.members(lists.concat(default))) if default else found

    def _derived_by(self, use: Triple, focus: str) -> Nodes:
        def body(parameters: Sequence[str]) -> Nodes:
            return self.lists.members(self.nodes(use, Scope(parameters[0], parameters[0], shape=use[0])))

        return _braced(self._recursive(use, [focus], body, replace(_ANY_LIST, is_set=True)))

    def _is_focus_node(self, key: Triple, shape: Term, scope: Scope) -> str:
        """Return a condition that a property shape applies to the focus node, by a target or by a common parent."""
        graph, node = self._graph, scope.focus
        owners = [each for each in (shape, *graph.holders(SH.property, shape)) if not graph.flag(each, SH.deactivated)]
        owners = [each for each in owners if each == shape or not graph.values(each, SH.path)]
        if scope.shape:
            parents = graph.holders(SH.property, scope.shape)
            if scope.shape in owners or (parents and set(parents) <= set(owners)):
                return TRUE
        tests = []
        for owner in owners:
            for cls in (*graph.values(owner, SH.targetClass), *graph.class_shapes.intersection([owner])):
                tests += [f"EXISTS {{ {node} {sparql_path(CLASSES)} {cls} }}"] if is_iri(cls) else []
            tests += (f"EXISTS {{ {node} {graph.iri(use)} [] }}" for use in graph.each(owner, SH.targetSubjectsOf))
            tests += (f"EXISTS {{ [] {graph.iri(use)} {node} }}" for use in graph.each(owner, SH.targetObjectsOf))
            tests += (
                f"COALESCE({self._test(graph.resource(use))}({node}), false)"
                for use in graph.each(owner, SH.targetWhere)
            )
            listed = graph.values(owner, SH.targetNode)
            if graph.values(owner, SH.target) or any(map(is_blank, listed)):
                raise graph.error(key, "reads a computed property of a shape whose targets are computed too")
            tests += (f"sameTerm({node}, {target})" for target in listed)
        return " || ".join(tests) or FALSE

    def _if(self, key: Triple, scope: Scope) -> Nodes:
        uses = [self._graph.optional(key[0], SHNEX[name]) for name in ("then", "else")]
        if not any(uses):
            raise self._graph.error(key, "needs a shnex:then or a shnex:else")
        then, otherwise = (self.nodes(use, scope) if use else EMPTY for use in uses)
        return self.lists.choice(self.lists.is_true(self.nodes(key, scope)), then, otherwise)

    def _order_by(self, key: Triple, scope: Scope) -> Nodes:
        item, descending = self.lists.parameter(), self._graph.flag(key[0], SHNEX.desc)
        return self.lists.order_by(self._input(key, scope), item, self.nodes(key, scope.at(item)), descending)

    def _test(self, shape: Term) -> Term:
        """Return the name of the function that is true for the nodes that conform to the shape, and else unbound."""
        test = conformance_test(shape)
        return self.lists.functions.setdefault(test.name, test).name

    def _conforming(self, nodes: Nodes, key: Triple) -> Nodes:
        test = self._test(self._graph.resource(key))
        return self.lists.where(nodes, lambda node: f"{test}({node})")

    def _match_all(self, key: Triple, scope: Scope) -> Nodes:
        test, lists = self._test(self._graph.resource(key)), self.lists
        some = lists.exists(
            lists.where(self._input(key, scope, True), lambda node: f"!COALESCE({test}({node}), false)")
        )
        return lists.computed(f"!{some.value}", some, may_fail=some.may_fail)

    def _instances(self, key: Triple, scope: Scope) -> Nodes:
        lists = self.lists

        def instances(scope: Scope) -> Nodes:
            found = lists.path(scope.focus, invert(CLASSES))
            is_class = lists.computed(f"isIRI({scope.focus})", may_fail=False)
            return found if is_iri(scope.focus) else lists.choice(is_class, found, FAILURE)

        return lists.members(self._each(self.nodes(key, scope), scope, instances))

    def _nodes_matching(self, key: Triple, _: Scope) -> Nodes:
        node, predicate = self.lists.variable(), self.lists.variable()
        ends = Nodes(f"{{ {node} {predicate} [] }} UNION {{ [] {predicate} {node} }}", node)
        return self._conforming(self.lists.members(ends), key)

    def _conforms(self, key: Triple, scope: Scope) -> Nodes:
        if len(operands := self._arguments(key, scope)) != 2:
            raise self._graph.error(key, "takes two arguments, a node and a shape")
        shapes = operands[1].possible
        shapes = (
            named_shapes(self._graph, not_using=key[0]) if shapes is None else tuple(filter(self._graph.about, shapes))
        )

        def call(values: list[str]) -> Nodes:
            node, shape = values
            answers = (
                f"IF(sameTerm({shape}, {each}) && sameTerm({node}, {node}), "
                f"COALESCE({self._test(each)}({node}), false), {NO_VALUE})"
                for each in dict.fromkeys(shapes)
            )
            binds = [self.lists.assigned(answer) for answer in answers]
            result = self.lists.assigned(f"COALESCE({', '.join(each.value for each in binds)})")
            return replace(result, pattern=" ".join(each.pattern for each in (*binds, result)))

        return self.lists.applied(operands, call)

    def _sparql_function(self, key: Triple, scope: Scope) -> Nodes:
        lists, name = self.lists, key[1][len(SPARQL.base) + 1 : -1]
        keyword = name.upper().replace("-", "_")
        least, most = (2, 2) if name in (*_INFIX, "sameValue") else (1, 1) if name in _PREFIX else (-1, -1)
        least, most = ARITIES.get(keyword, (least, _MOST_ARGUMENTS if name in _TAKE_UNBOUND else most))
        if least < 0:
            raise self._graph.error(key, "is no function of SPARQL")
        if not least <= len(operands := self._arguments(key, scope)) <= most:
            raise self._graph.error(key, f"cannot take {len(operands)} arguments")

        def written(values: Sequence[str]) -> str:
            if name in _INFIX:
                return f" {_INFIX[name]} ".join(values)
            return f"{_PREFIX.get(name) or (SAME_VALUE if name == 'sameValue' else keyword)}({', '.join(values)})"

        if name == "if":
            test, then, otherwise = (lists.argument(each)[0] for each in operands)
            return lists.choice(lists.computed(f"IF({test.value}, true, false)", test), then, otherwise)
        if name == "bound":
            only, some = lists.argument(operands[0])
            return lists.computed(f"IF({some}, sameTerm({only.value}, {only.value}), false)", only)
        if name in _TAKE_UNBOUND:
            arguments = [lists.argument(each)[0] for each in operands]
            return lists.computed(written([each.value for each in arguments]), *arguments)
        return lists.applied(operands, lambda values: lists.assigned(written(values)))

    def _query(self, key: Triple, scope: Scope) -> Nodes:
        """Translate sh:select or sh:sparqlExpr, with the focus node and the scope pre-bound."""
        graph, lists = self._graph, self.lists
        numbered = {f"arg{place}": node for place, node in scope.arguments.items() if isinstance(node, str)}
        mentioned = variables_in(graph, key)
        offered = {**scope.variables, **numbered, "this": scope.focus}
        given = {name: node for name, node in offered.items() if name in mentioned}
        query = read_query(graph, key, tuple(given), is_function=True)
        if len([name for name in parse_query(query).select.projection if name[1:] not in given]) > 1:
            raise graph.error(key, "must return one variable, as a node expression")
        optional = tuple(name for name, node in given.items() if lists.prebound.get(node[1:]))
        name = function_name(query, *given, "optional", *optional)
        lists.functions[name] = Function(name, tuple(given), optional, query, gives_list=True)
        called = lists.call(name, given.values(), Nodes("", "", at_most_one=key[1] == SH.sparqlExpr))
        return called.then(f"FILTER BOUND({called.value})")

    def _list_function(self, key: Triple, scope: Scope) -> Nodes:
        use = self._body(key[1])

        def body(parameters: Sequence[str]) -> Nodes:
            focus, *arguments = parameters
            return self.lists.single(self.nodes(use, Scope(focus, focus, arguments=dict(enumerate(arguments)))))

        like = replace(_ANY_LIST, at_most_one=True)
        operands = self._arguments(key, scope)
        return self.lists.applied(operands, lambda values: self._recursive(use, [scope.focus, *values], body, like))

    def _named_function(self, key: Triple, scope: Scope) -> Nodes:
        graph = self._graph
        function = key_parameters(graph)[key[1]]
        uses = (graph.optional(key[0], parameter.predicate) for parameter in read_parameters(graph, function))
        arguments: dict[Term | int, str | Triple] = {use[1]: use for use in uses if use}

        def body(parameters: Sequence[str]) -> Nodes:
            return self.nodes(self._body(function), Scope(parameters[0], parameters[0], {}, arguments, scope.shape))

        return _braced(self._recursive((key[0], function, scope.shape or ""), [scope.focus], body, _ANY_LIST))

    def _body(self, function: Term) -> Triple:
        use = self._graph.optional(function, SH.bodyExpression)
        assert use
        return use

    def _recursive(
        self, key: Triple, arguments: Sequence[str], body: Callable[[Sequence[str]], Nodes], like: Nodes
    ) -> Nodes:
        """Call the function that the key stands for. Its body is translated once, and may call it again."""
        lists, name = self.lists, function_name(*key, str(len(arguments)))
        if name not in self._bodies:
            self._bodies[name] = like
            parameters = [lists.parameter() for _ in arguments]
            with self._apart():
                self._bodies[name] = found = body(parameters)
            lists.define(name, parameters, lists.query(found))
        return lists.call(name, arguments, self._bodies[name])

    @contextmanager
    def _apart(self) -> Iterator[None]:
        """Enter an expression that is no part of the enclosing ones, but called by them."""
        enclosing, self._enclosing = self._enclosing, []
        yield
        self._enclosing = enclosing


_COMPUTING = (SH["values"], SH.defaultValue)


def _braced(nodes: Nodes) -> Nodes:
    return replace(nodes, pattern=f"{{ {nodes.pattern} }}")
