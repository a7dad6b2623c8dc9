"""What an engine is.

What every evaluator of rule programs offers: relations and their rows.

Runs a part of a query, so that whatever stops it names its shape.

The engines that leave a program to the evaluator's own evaluator.
"""

from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from typing import Any, Protocol, TypeAlias

from ...compiler.lowering.plan import Plan
from ...compiler.rdf.terms import XSD, Term, literal
from ...compiler.rules.inputs import Origin
from ...compiler.rules.ir import Program, Relation
from ...compiler.rules.strata import strata
from ...compiler.sparql.algebra import QueryError
from ...compiler.support.deadline import TimeIsUp
from ...compiler.support.errors import OutOfMemory, ShaclcError
from ...compiler.support.graphs import reachable
from ..support import clock

Row: TypeAlias = tuple[Any, ...]  # of text; typed loosely so that it passes for a pair or a triple


class Evaluator(ABC):
    """Holds one graph. Evaluates each relation once, and keeps it for the questions that follow.

    Relations are known by name, so all programs given to one evaluator must agree on what a name means.
    Whatever takes a name takes that of an evaluated relation.
    """

    name: str  # of the evaluator, as `--engine` spells it

    @abstractmethod
    def evaluate(self, program: Program) -> None:
        """Work out the program's outputs. Other relations are evaluated only as far as those need them."""

    @abstractmethod
    def __contains__(self, name: str) -> bool:
        """Whether the relation has been evaluated."""

    @abstractmethod
    def size(self, name: str) -> int: ...

    @abstractmethod
    def rows(self, name: str) -> list[Row]:
        """The distinct rows, sorted."""

    @abstractmethod
    def column_values(self, name: str, place: int) -> Set[str]:
        """The distinct values of one column."""

    @abstractmethod
    def put(self, relation: Relation, rows: Collection[Row], sources: Collection[str] = ()) -> None:
        """Take a relation's distinct rows from elsewhere, in place of evaluating it.

        They are forgotten when what its rules read changes, or one of the further `sources`.
        """

    @abstractmethod
    def feed(self, relation: Relation, rows: Collection[Row]) -> None:
        """As `put`, and forget what was worked out from the rows that the relation had."""

    @abstractmethod
    def add(self, relation: Relation, source: str) -> None:
        """Add the source's rows to an evaluated relation, and forget what was worked out from the old ones."""

    @abstractmethod
    def extended(self, triples: Sequence[str] = (), edges: Mapping[Term, str] | None = None) -> "Evaluator":
        """A new evaluator, with no relation evaluated, whose graph has these rows as triples too.

        `triples` names relations (s, p, o), and `edges` a relation (s, o) for each predicate. This one stays usable.
        """

    def batches(self, name: str, most: int | None = None) -> Iterator[Sequence[Row]]:
        """The same as `rows`, in pieces that are small enough to hold. The caller may promise to read only `most`."""
        yield self.rows(name)

    def counts(self, name: str) -> Mapping[str, int]:
        """The number of rows for each value of the first column."""
        return Counter(map(itemgetter(0), self.rows(name)))

    def export(self, name: str, path: Path) -> None:
        """Write the sorted rows as lines, with tabs between the fields and nothing quoted."""
        with path.open("w", encoding="utf-8", newline="") as file:
            for rows in self.batches(name):
                file.writelines("\t".join(row) + "\n" for row in rows)


class Lineage:
    """Which relations were worked out from which, so that a change of one can take back all that rests on it."""

    def __init__(self) -> None:
        self._sources: dict[str, Iterable[str]] = {}

    def note(self, name: str, sources: Iterable[str]) -> None:
        self._sources[name] = sources

    def sources(self, name: str) -> Iterable[str]:
        return self._sources.get(name, ())

    def withdraw(self, name: str) -> list[str]:
        """Forget and return the relations that rest on this one."""
        readers: dict[str, list[str]] = defaultdict(list)
        for reader, sources in self._sources.items():
            for source in sources:
                readers[source].append(reader)
        stale = [reader for reader in reachable([name], readers.__getitem__) if reader != name]
        for reader in stale:
            del self._sources[reader]
        return stale


class Engine(Protocol):
    name: str | None  # None for the evaluator's own evaluator
    # How often to rerun a program that alternates before the solver takes over; None if it never may.
    max_alternations: int | None

    def accept(self, plan: Plan) -> None:
        """Raise ShaclcError unless this engine is there and can give the plan's exact answer."""

    def run(self, program: Program, evaluator: Evaluator) -> None:
        """Leave the program's outputs in the evaluator."""


def with_all_outputs(program: Program) -> Program:
    """The program with every derived relation as an output, so that reports rest on the engine's own results."""
    relations = (relation for stratum in strata(program, scopes=False) for relation in stratum.relations)
    return program.asking(*(item.name for item in relations if not item.input and not item.view))


def put_outputs(program: Program, evaluator: Evaluator, rows_of: Callable[[Relation], Collection[Row]]) -> None:
    """Views and the tallies of counts stay with the engine, so the evaluator is told what lies behind them."""
    outputs = set(program.outputs)

    def behind(name: str) -> list[str]:
        return [] if name in outputs else program.relations[name].uses()

    for name in program.outputs:
        relation = program.relations[name]
        evaluator.put(relation, rows_of(relation), reachable(relation.uses(), behind))


@contextmanager
def running(origin: Origin) -> Iterator[Term]:
    """Gives the value of NOW()."""
    try:
        with clock.timed_query():
            yield literal(clock.now(), XSD.dateTime)
    except QueryError as cause:
        raise ShaclcError(f"{origin} {cause}", origin.at) from None
    except TimeIsUp:
        raise ShaclcError(f"{origin} ran past the time limit; --timeout sets it", origin.at) from None
    except (OutOfMemory, MemoryError):
        raise ShaclcError(f"{origin} ran out of memory; --memory-limit sets how much it may have", origin.at) from None


@dataclass(slots=True)
class EvaluatorEngine:
    """With no `max_alternations`, it refuses a plan that needs a search."""

    max_alternations: int | None
    name: str | None = None

    def accept(self, plan: Plan) -> None:
        if self.max_alternations is None and plan.obstacle and plan.obstacle.needs_search:
            raise plan.refusal(f"--engine {self.name}", "--engine auto and --engine clingo can")

    def run(self, program: Program, evaluator: Evaluator) -> None:
        evaluator.evaluate(program)
