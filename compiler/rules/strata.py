"""The order in which relations can be evaluated."""

from collections.abc import Callable, Container, Iterable, Iterator

from ..support.graphs import components, is_cyclic
from ..support.records import record
from .ir import Program, Relation


@record
class Stratum:
    """One relation, or several that depend on each other."""

    relations: tuple[Relation, ...]
    recursive: bool

    @property
    def names(self) -> frozenset[str]:
        return frozenset(relation.name for relation in self.relations)


def strata(program: Program, known: Container[str] = (), scopes: bool = True) -> Iterator[Stratum]:
    """What the outputs need beyond `known`, in a workable order. Without `scopes`, inputs count as given."""

    def needs(name: str) -> list[str]:
        relation = program.relations[name]
        return [needed for needed in (relation.needs() if scopes else relation.uses()) if needed not in known]

    for component in components((name for name in program.outputs if name not in known), needs):
        yield Stratum(tuple(program.relations[name] for name in component), is_cyclic(component, needs))


def waves(ordered: Iterable[Stratum], is_barrier: Callable[[Stratum], bool]) -> list[list[Stratum]]:
    """Strata that come in a workable order, in as few groups as can be if none may need a barrier of its own group."""
    found: list[list[Stratum]] = []
    usable_from: dict[str, int] = {}
    for stratum in ordered:
        number = max((usable_from.get(name, 0) for each in stratum.relations for name in each.needs()), default=0)
        usable_from.update(dict.fromkeys(stratum.names, number + is_barrier(stratum)))
        if number == len(found):
            found.append([])
        found[number].append(stratum)
    return found


def inputs(program: Program) -> list[Relation]:
    """The inputs that the rules read."""
    return [relation for stratum in strata(program, scopes=False) for relation in stratum.relations if relation.input]
