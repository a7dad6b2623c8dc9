"""Writes the operations of SHACL 1.2 on lists of nodes as SPARQL patterns.

A list is a pattern with a solution for each member. A solution without a value says that the evaluation has failed, so
a failure travels as an error does in SPARQL, and `sparql:coalesce` can catch it.

A pattern reads only pre-bound variables. To evaluate one for each solution of another, it becomes the body of a
function that gives a list.

>>> lists = NodeLists()
>>> lists.aggregate("COUNT", lists.path("?this", Predicate(ex("p")))).pattern
'{ SELECT (COUNT(*) AS ?n2) { ?this <http://example.org/p> ?n1 . } }'
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from hashlib import sha256
from itertools import count

from ....rdf.terms import FALSE, TRUE, Term, literal
from ....shapes.leaves import Function
from ....shapes.paths import Inverse, Path, Predicate
from ....shapes.printer import sparql_path
from ....sparql.extensions import FAIL, INTERNAL, POSITION
from ....support.records import record

NO_VALUE = "?none"  # nothing binds it

_VARIABLE = re.compile(r'"(?:[^"\\]|\\.)*"|<[^<>\s]*>|[?$](\w+)')  # and the terms, in which none is looked for
_NO_KEY = INTERNAL["no-key"]


@record
class Nodes:
    """A list of nodes, as a pattern and what is known of its solutions."""

    pattern: str
    value: str  # a term or a variable
    order: tuple[tuple[str, bool], ...] = ()  # the sort keys, each with whether it descends
    at_most_one: bool = False  # solution, that is
    at_least_one: bool = False
    may_fail: bool = False
    is_set: bool = False  # it has no repeats, and its order is not specified
    possible: tuple[Term, ...] | None = None  # if known, it has no members but these

    @property
    def is_scalar(self) -> bool:
        return self.at_most_one and self.at_least_one

    def then(self, more: str) -> "Nodes":
        """Return the list with more elements or filters after its pattern, which may remove solutions."""
        return replace(self, pattern=f"{{ {self.pattern} {more} }}", at_least_one=False)


def scalar(value: str, pattern: str = "", may_fail: bool = False) -> Nodes:
    """Return the list of one node, which is a term or a variable."""
    return Nodes(pattern, value, (), True, True, may_fail, True, None if value.startswith(("?", "$")) else (value,))


EMPTY = Nodes("{ FILTER (false) }", FALSE, at_most_one=True, is_set=True, possible=())
FAILURE = scalar(NO_VALUE, may_fail=True)


class NodeLists:
    """Combines lists, and collects the functions that their patterns call."""

    def __init__(self) -> None:
        self.functions: dict[Term, Function] = {}
        self.prebound: dict[str, bool] = {}  # by name, each with whether it may be unbound
        self._numbers = count(1)

    def variable(self) -> str:
        return f"?n{next(self._numbers)}"

    def parameter(self, optional: bool = False) -> str:
        """Return a new variable that will be pre-bound."""
        self.prebound[(name := self.variable())[1:]] = optional
        return name

    def computed(self, expression: str, *operands: Nodes, may_fail: bool = True) -> Nodes:
        """Return the value of a SPARQL expression over lists of one node."""
        patterns, result = " ".join(each.pattern for each in operands), self.variable()
        return scalar(result, f"{{ {patterns} BIND ({expression} AS {result}) }}", may_fail)

    def constants(self, members: Sequence[Term]) -> Nodes:
        value, place = self.variable(), self.variable()
        rows = " ".join(f"({member} {number})" for number, member in enumerate(members))
        pattern = f"VALUES ({value} {place}) {{ {rows} }}"
        return Nodes(pattern, value, ((place, False),), len(members) < 2, bool(members), possible=tuple(members))

    def path(self, start: str, path: Path) -> Nodes:
        """Return the distinct ends of a path from a term or a pre-bound variable."""
        end = self.variable()
        pattern = f"{start} {sparql_path(path)} {end} ."
        if not isinstance(path.path if isinstance(path, Inverse) else path, Predicate):
            pattern = f"{{ SELECT DISTINCT {end} {{ {pattern} }} }}"
        return Nodes(pattern, end, ((end, False),), is_set=True)

    def concat(self, parts: Sequence[Nodes]) -> Nodes:
        if len(parts) < 2:
            return parts[0] if parts else EMPTY
        value, branch = self.variable(), self.variable()
        pattern = " UNION ".join(
            f"{{ {part.pattern} BIND ({part.value} AS {value}) BIND ({number} AS {branch}) }}"
            for number, part in enumerate(parts)
        )
        order = ((branch, False), *(key for part in parts for key in part.order))
        some, may_fail = any(part.at_least_one for part in parts), any(part.may_fail for part in parts)
        return Nodes(f"{{ {pattern} }}", value, order, False, some, may_fail, possible=_possible(parts))

    def members(self, nodes: Nodes) -> Nodes:
        """Return the distinct members, in no specified order."""
        if nodes.is_set or nodes.at_most_one:
            return nodes
        pattern = f"{{ SELECT DISTINCT {nodes.value} {{ {nodes.pattern} }} }}"
        return replace(nodes, pattern=pattern, order=((nodes.value, False),), is_set=True)

    def distinct(self, nodes: Nodes) -> Nodes:
        return nodes if nodes.is_set or nodes.at_most_one else self._boxed(nodes, distinct=True)

    def intersection(self, parts: Sequence[Nodes]) -> Nodes:
        value = self.variable()
        sets = " ".join(
            f"{{ SELECT DISTINCT {value} {{ {part.pattern} BIND ({part.value} AS {value}) FILTER BOUND({value}) }} }}"
            for part in parts
        )
        common = Nodes(f"{{ {sets} }}", value, ((value, False),), is_set=True, possible=_possible(parts[:1]))
        return self._or_failing(common, parts) if parts else EMPTY

    def remove(self, nodes: Nodes, unwanted: Nodes) -> Nodes:
        nodes = self._named(nodes)
        listed = f"SELECT DISTINCT {nodes.value} {{ {unwanted.pattern} BIND ({unwanted.value} AS {nodes.value}) }}"
        return self._or_failing(nodes.then(f"MINUS {{ {listed} }}"), [unwanted])

    def where(self, nodes: Nodes, test: Callable[[str], str]) -> Nodes:
        """Keep the members for which a SPARQL condition holds."""
        failed = f"!BOUND({nodes.value}) || " if nodes.may_fail else ""
        return nodes.then(f"FILTER ({failed}{test(nodes.value)})")

    def limit(self, nodes: Nodes, most: int) -> Nodes:
        if most == 0:
            return self._or_failing(EMPTY, [nodes])
        if nodes.at_most_one:
            return nodes
        failures_first = ((f"BOUND({nodes.value})", False),) if nodes.may_fail else ()
        nodes = replace(nodes, order=(*failures_first, *nodes.order), is_set=False, at_most_one=most == 1)
        return self._boxed(nodes, f"LIMIT {most}")

    def offset(self, nodes: Nodes, skipped: int) -> Nodes:
        rest = self._boxed(replace(nodes, is_set=False, at_least_one=False), f"OFFSET {skipped}")
        return self._or_failing(rest, [nodes])

    def order_by(self, nodes: Nodes, item: str, key: Nodes, descending: bool) -> Nodes:
        """Sort by the first node of `key`, which reads each member from the parameter `item`."""
        key, nodes = self.or_else(self.limit(key, 1), scalar(_NO_KEY)), self._named(nodes)
        keys = self._boxed(key, given={item: nodes.value})
        order = ((f"IF(sameTerm({keys.value}, {_NO_KEY}), {NO_VALUE}, {keys.value})", False), *nodes.order)
        pattern, value = f"{nodes.pattern} {keys.pattern}", nodes.value
        if key.may_fail:
            pattern += f" BIND (IF(BOUND({keys.value}), {nodes.value}, {NO_VALUE}) AS {(value := self.variable())})"
        order = tuple((expression, down != descending) for expression, down in order)
        may_fail = nodes.may_fail or key.may_fail
        return replace(nodes, pattern=f"{{ {pattern} }}", value=value, order=order, may_fail=may_fail, is_set=False)

    def flat_map(self, nodes: Nodes, item: str, body: Nodes) -> Nodes:
        """Concatenate the lists that `body` gives with each member as the parameter `item`."""
        inner = self._boxed(body, given={item: nodes.value})
        one = nodes.at_most_one and inner.at_most_one
        return Nodes(
            f"{{ {nodes.pattern} {inner.pattern} }}",
            inner.value,
            (*nodes.order, *inner.order),
            one,
            nodes.at_least_one and inner.at_least_one,
            nodes.may_fail or inner.may_fail,
            one or (nodes.at_most_one and inner.is_set),
            inner.possible,
        )

    def aggregate(self, function: str, nodes: Nodes) -> Nodes:
        """Return the COUNT, SUM, MIN or MAX of the members."""
        result = self.variable()
        total = f"{function}({'*' if function == 'COUNT' else nodes.value})"
        if function == "COUNT" and nodes.may_fail:
            total = f"IF(COUNT(*) = COUNT({nodes.value}), COUNT(*), {NO_VALUE})"
        having = " HAVING (COUNT(*) > 0)" if function in ("MIN", "MAX") else ""
        pattern = f"{{ SELECT ({total} AS {result}) {{ {nodes.pattern} }}{having} }}"
        return replace(scalar(result, pattern, nodes.may_fail or function == "SUM"), at_least_one=not having)

    def exists(self, nodes: Nodes) -> Nodes:
        if not nodes.may_fail:
            return self.computed(f"EXISTS {{ {nodes.pattern} }}", may_fail=False)
        number = self.aggregate("COUNT", nodes)
        return self.computed(f"{number.value} > 0", number)

    def is_true(self, nodes: Nodes) -> Nodes:
        """Return whether `true` is the only member."""
        if nodes.is_scalar:
            return self.computed(f"sameTerm({nodes.value}, true)", nodes, may_fail=nodes.may_fail)
        result = self.variable()
        test = f"IF(COUNT(*) = 1, sameTerm(SAMPLE({nodes.value}), true), false)"
        test = f"IF(COUNT(*) = COUNT({nodes.value}), {test}, {NO_VALUE})"
        return scalar(result, f"{{ SELECT ({test} AS {result}) {{ {nodes.pattern} }} }}", nodes.may_fail)

    def argument(self, nodes: Nodes) -> tuple[Nodes, str]:
        """Return the only member, which fails unless there is just one, and a condition that the list is not empty."""
        if nodes.is_scalar:
            return nodes, TRUE
        only, some = self.variable(), self.variable()
        selected = f"(IF(COUNT(*) = 1, SAMPLE({nodes.value}), {NO_VALUE}) AS {only}) (COUNT(*) > 0 AS {some})"
        found = scalar(only, f"{{ SELECT {selected} {{ {nodes.pattern} }} }}", may_fail=True)
        return replace(found, possible=nodes.possible), some

    def single(self, nodes: Nodes) -> Nodes:
        """Return the same list, but a failure if it has several members."""
        if nodes.at_most_one:
            return nodes
        only, some = self.argument(nodes)
        return only.then(f"FILTER ({some})")

    def applied(self, operands: Sequence[Nodes], call: Callable[[list[str]], Nodes]) -> Nodes:
        """Apply a function that needs one node from each operand. It gives none if an operand is empty and none fails.

        `call` returns elements that follow the operands, and that fail where one of those is unbound.
        """
        arguments = [self.argument(each) for each in operands]
        pattern = " ".join(only.pattern for only, _ in arguments)
        if given := [some for _, some in arguments if some != TRUE]:
            failed = (f"{some} && !BOUND({only.value})" for only, some in arguments if only.may_fail)
            pattern = f"{{ {pattern} FILTER ({' || '.join((' && '.join(given), *failed))}) }}"
        result = call([only.value for only, _ in arguments])
        return replace(
            result,
            pattern=f"{{ {pattern} {result.pattern} }}",
            at_least_one=result.at_least_one and not given,
            may_fail=result.may_fail or any(only.may_fail for only, _ in arguments),
        )

    def assigned(self, expression: str) -> Nodes:
        """Return a BIND that reads the variables of the elements before it."""
        return scalar(result := self.variable(), f"BIND ({expression} AS {result})", may_fail=True)

    def choice(self, test: Nodes, then: Nodes, otherwise: Nodes) -> Nodes:
        """Return `then` or `otherwise` by the effective boolean value of one node. Only that branch is evaluated."""
        branches = (then, otherwise)
        may_fail = any(each.may_fail for each in (test, *branches))
        if not then.pattern and not otherwise.pattern:
            chosen = self.computed(f"IF({test.value}, {then.value}, {otherwise.value})", test, may_fail=may_fail)
            return replace(chosen, possible=_possible(branches))
        first, second = (
            self._boxed(branch, given={self.parameter(): f"IF({sign}{test.value}, true, {NO_VALUE})"})
            for branch, sign in zip(branches, ("", "!"), strict=True)
        )
        chosen = self.computed(f"COALESCE({first.value}, {second.value})", test, first, second)
        one, some = then.at_most_one and otherwise.at_most_one, then.at_least_one and otherwise.at_least_one
        order, is_set = (*first.order, *second.order), then.is_set and otherwise.is_set
        return Nodes(chosen.pattern, chosen.value, order, one, some, may_fail, is_set, _possible(branches))

    def or_else(self, nodes: Nodes, default: Nodes) -> Nodes:
        """Return the list, or if that is empty the default, which is evaluated only then."""
        found = self.variable()
        tried = replace(nodes, pattern=f"{{ OPTIONAL {{ {nodes.pattern} BIND (true AS {found}) }} }}")
        if default.pattern:
            default = self._boxed(default, given={self.parameter(): f"IF(BOUND({found}), {NO_VALUE}, true)"})
        chosen = self.computed(f"IF(BOUND({found}), {nodes.value}, {default.value})", tried, default)
        return Nodes(
            chosen.pattern,
            chosen.value,
            (*nodes.order, *default.order),
            nodes.at_most_one and default.at_most_one,
            default.at_least_one,
            nodes.may_fail or default.may_fail,
            nodes.is_set and default.is_set,
        )

    def required(self, nodes: Nodes, focus: str) -> Nodes:
        """Return the same list, but with a failure that stops the run."""
        if not nodes.may_fail:
            return nodes
        name = f"COALESCE(STR({focus}), {literal('a blank node')})"
        return replace(nodes.then(f"FILTER (BOUND({nodes.value}) || {FAIL}({name}))"), may_fail=False)

    def query(self, nodes: Nodes, modifier: str = "", distinct: bool = False) -> str:
        """Return a SELECT with the members as its solutions, in their order."""
        nodes = self._named(nodes)
        is_unordered = not modifier and (nodes.is_set or nodes.at_most_one)
        keys = " ".join(f"{'DESC' if descending else 'ASC'}({key})" for key, descending in nodes.order)
        head = f"SELECT {'DISTINCT ' if distinct or is_unordered else ''}{nodes.value}"
        return f"{head} {{ {nodes.pattern} }} {f'ORDER BY {keys}' if keys and not is_unordered else ''} {modifier}"

    def define(self, name: Term, parameters: Iterable[str], query: str) -> None:
        """Add a function that gives the values of the query's one variable."""
        names = tuple(each[1:] for each in parameters)
        optional = tuple(each for each in names if self.prebound.get(each))
        self.functions[name] = Function(name, names, optional, query, gives_list=True)

    def call(self, name: Term, arguments: Iterable[str], like: Nodes) -> Nodes:
        """Return elements that call a function whose list is `like` this one. An unbound argument is a failure."""
        value = self.variable()
        pattern, key = f"BIND ({name}({', '.join(arguments)}) AS {value})", value
        if not (like.is_set or like.at_most_one):
            pattern += f" BIND ({POSITION}() AS {(key := self.variable())})"
        return replace(like, pattern=pattern, value=value, order=() if like.at_most_one else ((key, False),))

    def _boxed(
        self, nodes: Nodes, modifier: str = "", distinct: bool = False, given: Mapping[str, str] | None = None
    ) -> Nodes:
        """Make the list the body of a function, and return a call. With `given` arguments, it is not in braces."""
        query = self.query(nodes, modifier, distinct)
        read = (f"?{name}" for name in _VARIABLE.findall(query) if name in self.prebound)
        arguments = {name: name for name in read} | dict(given or {})
        self.define(name := function_name(query, *arguments), arguments, query)
        called = self.call(name, arguments.values(), nodes)
        return called if given else replace(called, pattern=f"{{ {called.pattern} }}")

    def _named(self, nodes: Nodes) -> Nodes:
        """Return the same list with a variable of its own for the members."""
        if nodes.pattern and nodes.value.startswith("?n") and nodes.value[1:] not in (*self.prebound, NO_VALUE[1:]):
            return nodes
        value = self.variable()
        return replace(nodes, pattern=f"{{ {nodes.pattern} BIND ({nodes.value} AS {value}) }}", value=value)

    def _or_failing(self, nodes: Nodes, operands: Iterable[Nodes]) -> Nodes:
        """Return the same list, but a failure if one of the operands fails."""
        failures = [f"{{ {each.pattern} FILTER (!BOUND({each.value})) }}" for each in operands if each.may_fail]
        if not failures:
            return nodes
        nodes = self._named(nodes)
        pattern = " UNION ".join((f"{{ {nodes.pattern} }}", *failures))
        return replace(nodes, pattern=f"{{ {pattern} }}", may_fail=True, at_most_one=False)


def function_name(*meaning: str) -> Term:
    """Return a name for a generated function. Functions of different queries share one only if they are equal."""
    return INTERNAL[f"list_{sha256(repr(meaning).encode()).hexdigest()[:16]}"]


def _possible(parts: Sequence[Nodes]) -> tuple[Term, ...] | None:
    known = all(part.possible is not None for part in parts)
    return tuple(term for part in parts for term in part.possible or ()) if known else None
