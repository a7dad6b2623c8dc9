"""The order in which relations can be evaluated."""

from collections.abc import Container, Iterable, Iterator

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


def waves(ordered: Iterable[Stratum]) -> list[list[Stratum]]:
    """Strata that come in a workable order, in groups that need only the groups before them."""
    found: list[list[Stratum]] = []
    wave_of: dict[str, int] = {}
    for stratum in ordered:
        number = max((wave_of.get(name, -1) for each in stratum.relations for name in each.needs()), default=-1) + 1
        wave_of.update(dict.fromkeys(stratum.names, number))
        if number == len(found):
            found.append([])
        found[number].append(stratum)
    return found


def inputs(program: Program) -> list[Relation]:
    """The inputs that the rules read."""
    return [relation for stratum in strata(program, scopes=False) for relation in stratum.relations if relation.input]
