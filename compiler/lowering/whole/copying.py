"""Copies the relations of a plan or a stage into a whole program, as far as a language can compute their inputs.

The runtime lowers a query when it first has focus nodes. Here its rules are written out in place.
"""

from collections.abc import Callable, Collection, Container, Iterable, Iterator, Mapping
from itertools import product

from ...rules.inputs import (
    Deferred,
    Edges,
    Failing,
    Feedback,
    Quads,
    Results,
    Triples,
)
from ...rules.ir import ANY, Argument, Atom, Clause, Program, Relation, Var, atom
from ...rules.strata import Stratum, strata
from ...shapes.leaves import Kind, NodeKind
from ...shapes.paths import SELF
from ...sparql.algebra import UNBOUND
from ...support.graphs import reachable
from ...support.records import record
from ..data import Data
from ..definitions import NODE, Definitions
from ..linking import Linker
from .inputs import Doubt, Supplied, as_input


@record
class Abilities:
    """Says what the programs of one language can work out by themselves. The first two are asked about inputs."""

    name: str  # as --emit spells it
    computes: Callable[[Relation], bool]
    may_doubt: Callable[[Relation], bool]  # whether there may be rows of its scope that it cannot decide exactly
    recurses: Callable[[Stratum], bool] = lambda _: True


def is_within(
    abilities: Abilities, relations: Mapping[str, Relation], names: Iterable[str], given: Container[str] = ()
) -> bool:
    """Return true if the language can compute these relations from the graph and from those that are `given`."""

    def check(starts: Iterable[str], calling: frozenset[str]) -> bool:
        for stratum in strata(Program(relations, tuple(starts)), _Either(given, checked)):
            checked.update(stratum.names)
            if stratum.recursive and not abilities.recurses(stratum):
                return False
            if not all(check_input(relation, calling) for relation in stratum.relations):
                return False
        return True

    def check_input(relation: Relation, calling: frozenset[str]) -> bool:
        match relation.input:
            case None | Edges() | Triples() | Feedback():
                return True
            case Deferred(body, origin=origin):  # a function that calls itself would be written out for ever
                called = frozenset(filter(None, [origin.function]))
                return calling.isdisjoint(called) and check([body], calling | called)
            case Results(variables=variables):
                return "failure" not in variables  # which stops a validation with an error
            case Quads():
                return False
        return abilities.computes(relation)

    checked: set[str] = set()
    return check(names, frozenset())


@record
class _Either:
    first: Container[str]
    second: Container[str]

    def __contains__(self, name: object) -> bool:
        return name in self.first or name in self.second


class Copier(Linker):
    """Copies relations with their queries written out, and names the rows that the language leaves in doubt."""

    def __init__(
        self,
        source: Mapping[str, Relation],
        graph: Data,
        target: Definitions,
        abilities: Abilities,
        supplied: Mapping[str, str],
        tables: Mapping[str, Collection[tuple[str, ...]]],
    ) -> None:
        """`supplied` has the file of each input that `shaclc facts` computes, and `tables` the constant inputs."""
        super().__init__(source, graph, target, {})
        self._abilities, self._supplied, self._tables = abilities, supplied, tables
        self.hints: dict[str, str] = {}  # for the copies that are not to be named after their originals

    def below(self, names: Iterable[str], given: Container[str] = ()) -> list[str]:
        """List these relations and all that they are worked out from, short of the `given` and the supplied ones."""

        def needs(name: str) -> list[str]:
            relation = self._source[name]
            body = [relation.input.body] if isinstance(relation.input, Deferred) else []
            return [] if name in self._supplied else [each for each in (*relation.needs(), *body) if each not in given]

        return list(reachable((name for name in names if name not in given), needs))

    def doubts(self, names: Iterable[str]) -> Iterator[tuple[Relation, str]]:
        """Yield each of these relations that the language may not decide, with the relation of its rows in doubt."""
        for relation in map(self._source.__getitem__, names):
            source = relation.input
            if not source or not source.scope or isinstance(source, Deferred | Results):
                continue
            if relation.name not in self._supplied and self._abilities.may_doubt(relation):
                name, columns = self.name(relation.name), self._source[source.scope].columns
                doubt, about = as_input(Doubt(name, self.name(source.scope))), f"the rows that {name} cannot decide"
                yield relation, self._target.supply(doubt, f"unsure_{name}", columns, about.__str__)

    def _copy(self, original: str) -> str:
        relation = self._source[original]
        if original in self._supplied:
            return self._target.supply(
                as_input(Supplied(self._supplied[original])), original, relation.columns, relation.about
            )
        if original in self._tables:
            return self._derive(relation, lambda: map(Clause, sorted(self._tables[original])))
        if original in self.hints:
            return self._derive(relation, lambda: map(self.clause, relation.clauses))
        match relation.input:
            case Deferred(body):
                return self.name(body)
            case Results() as results:
                return self._derive(relation, lambda: self._results(results))
        return super()._copy(original)

    def _derive(self, relation: Relation, clauses: Callable[[], Iterable[Clause]]) -> str:
        hint = self.hints.get(relation.name, relation.name)
        return self._target.derive((self, relation.name), hint, relation.columns, relation.about, clauses)

    def _results(self, results: Results) -> Iterator[Clause]:
        """Yield rules for the results of a query's solutions. They have no messages, so equal results count once."""
        scope = self.name(results.scope)
        columns = [Var(f"V{place}") for place in range(len(self._target.columns(scope)))]
        column_of = dict(zip(results.variables, columns, strict=False))
        focus, value, path = column_of["this"], column_of.get("value"), column_of.get("path")
        solution = Atom(scope, tuple(each if each in (focus, value, path) else ANY for each in columns))
        default: Argument = focus if results.test.path == SELF else ""
        values: list[tuple[Argument, tuple[Atom, ...]]] = [(default, ())]
        paths: list[tuple[Argument, tuple[Atom, ...]]] = [("", ())]
        if value:
            unbound = atom(self._unbound(), value)
            values = [(value, (~unbound,)), (default, (unbound,))]
        if path:
            no_iri, unbound = atom(self._other_than_iris(solution, path), path), atom(self._unbound(), path)
            paths = [(path, (~no_iri, ~unbound)), ("", (no_iri,)), ("", (unbound,))]
        for (shown_value, if_value), (shown_path, if_path) in product(values, paths):
            yield Clause((focus, shown_value, shown_path, ""), (solution, *if_value, *if_path))

    def _unbound(self) -> str:
        about = "the mark of an unbound variable"
        return self._target.derive("unbound", "no_value", NODE, lambda: about, lambda: [Clause((UNBOUND,))])

    def _other_than_iris(self, solution: Atom, column: Var) -> str:
        listing = Clause((column,), (solution, ~atom(self._unbound(), column)))
        terms = self._target.derive(listing, "result_path", NODE, lambda: "the values of ?path", lambda: [listing])
        return self._target.supply(
            Failing(NodeKind((Kind.IRI,)), terms), "no_path", NODE, lambda: "those that are no IRI"
        )


def any_row(definitions: Definitions, relation: str, **places: Var) -> Atom:
    """Return an atom that matches any row of the relation, with a variable in each of the named columns."""
    return Atom(relation, tuple(places.get(column, ANY) for column in definitions.columns(relation)))
