"""Follows paths from sets of nodes, so that no path is ever evaluated over the whole graph."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from ..rdf.prefixes import Prefixes
from ..rdf.terms import Term, local_name
from ..rules.ir import Argument, Atom, Clause, X, Y, Z, atom
from ..shapes import paths
from ..shapes.paths import SELF, Alternative, Inverse, OneOrMore, Path, Predicate, TripleTerms, ZeroOrMore, ZeroOrOne
from ..shapes.printer import show_path
from ..support.graphs import components
from ..support.records import record
from .conditions import clause
from .data import Data
from .definitions import NODE, PAIR, Definitions


@record
class Step:
    """A binary relation, read in one direction."""

    relation: str
    backwards: bool = False

    def between(self, start: Argument, end: Argument) -> Atom:
        return Atom(self.relation, (end, start) if self.backwards else (start, end))


@record
class Inflow:
    """Where a set of nodes comes from: relations, and the ends of paths from other such sets."""

    seeds: list[str]
    paths: list[tuple[Path, Term]]


class Walks:
    """All paths given here have their inverses pushed to the predicates."""

    def __init__(self, data: Data, definitions: Definitions, prefixes: Prefixes) -> None:
        self._data = data
        self._define = definitions
        self._prefixes = prefixes

    def show(self, path: Path) -> str:
        return show_path(path, self._prefixes)

    def step(self, path: Path) -> Step | None:
        """The path as an input relation, if it is one edge long."""
        match path:
            case Predicate(predicate):
                return Step(self._data.edges(predicate))
            case Inverse(Predicate(predicate)):
                return Step(self._data.edges(predicate), backwards=True)
            case TripleTerms(predicate) | Inverse(TripleTerms(predicate)):
                return Step(self._data.triple_terms(predicate), backwards=isinstance(path, Inverse))
        return None

    def pairs(self, path: Path, source: str) -> Step:
        """Each node of the source with each of its ends. Other nodes may come too."""
        if step := self.step(path):
            return step
        start = self._define.derive(
            ("start", source),
            f"start_{source}",
            PAIR,
            lambda: f"each node of {source} with itself",
            lambda: clause((X, X), atom(source, X)),
            view=True,
        )
        return Step(self.ends(path, start))

    def ends(self, path: Path, source: str, hint: str | None = None) -> str:
        """The ends of the path from the source. From a source of pairs, the first of each pair is carried along."""
        if isinstance(path, paths.Sequence):
            for number, part in enumerate(path.parts, 1):
                source = self.ends(part, source, hint if number == len(path.parts) else None)
            return source
        if isinstance(path, OneOrMore):
            return self.ends(path.path, self.ends(ZeroOrMore(path.path), source), hint)

        def clauses() -> Iterator[Clause]:
            if isinstance(path, ZeroOrMore):
                yield from self._arrivals(SELF, source)
                yield from self._arrivals(path.path, self.ends(path, source))
            else:
                yield from self._arrivals(path, source)

        return self._define.derive(
            ("ends", path, source),
            hint or f"via_{local_name(next(paths.predicates(path), ''))}",
            self._define.columns(source),
            lambda: f"the ends of {self.show(path)} from {source}",
            clauses,
        )

    def _arrivals(self, path: Path, source: str) -> Iterable[Clause]:
        """Rules whose heads are the ends of the path."""
        carried, start, end = ((X,), Y, Z) if self._define.columns(source) == PAIR else ((), X, Y)
        if step := self.step(path):
            return clause((*carried, end), atom(source, *carried, start), step.between(start, end))
        match path:
            case Alternative(parts):
                return (rule for part in parts for rule in self._arrivals(part, source))
            case ZeroOrOne(inner):
                return self._arrivals(Alternative((SELF, inner)), source)
            case paths.Sequence((*first, last)):
                return self._arrivals(last, self.ends(paths.Sequence(tuple(first)), source))
        return clause((*carried, start), atom(self.ends(path, source), *carried, start))

    def spread(
        self, inflows: Mapping[Term, Inflow], hint: Callable[[Term], str], about: Callable[[Term], str]
    ) -> dict[Term, str]:
        """A relation for each of a system of sets that feed each other. Sets that are plainly equal share one."""
        relations: dict[Term, str] = {}

        def define(group: Sequence[Term]) -> str:
            first = inflows[group[0]]
            if len(group) == 1 and len(first.paths) == 1 and not first.seeds:  # as most are: one way in
                path, key = first.paths[0]
                if key in relations:
                    return relations[key] if path is SELF else self.ends(path, relations[key], hint(group[0]))
            members = set(group)
            seeds = list(dict.fromkeys(seed for key in group for seed in inflows[key].seeds))
            walks = [walk for key in group for walk in inflows[key].paths if walk[0] != SELF or walk[1] not in members]
            if len(seeds) == 1 and not walks:
                return seeds[0]
            if not seeds and len({(path, relations.get(key)) for path, key in walks}) == 1:
                path, key = walks[0]
                if key in relations:
                    return self.ends(path, relations[key], hint(group[0]))

            def clauses() -> Iterator[Clause]:
                for path, source in [(SELF, seed) for seed in seeds] + [(path, relations[key]) for path, key in walks]:
                    yield from self._arrivals(path, source)

            return self._define.derive(object(), hint(group[0]), NODE, lambda: about(group[0]), clauses)

        def copied(key: Term) -> list[Term]:
            return [
                other for path, other in inflows[key].paths if other not in relations and (path is SELF or path == SELF)
            ]

        for component in components(inflows, lambda key: [other for _, other in inflows[key].paths]):
            for group in components(component, copied) if len(component) > 1 else [component]:
                relations.update(dict.fromkeys(group, define(group)))
        return relations
