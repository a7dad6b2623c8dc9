"""Defines what an engine is.

An `Engine` is handed an `EngineInput` and loads it into an `Evaluator`, which the rest of the runtime asks for the rows
of relations. `Lineage` and `running` are what the evaluators have in common.
"""

from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence, Set
from contextlib import ExitStack, contextmanager
from operator import itemgetter
from pathlib import Path
from typing import Any, ClassVar, Protocol, TypeAlias

from ...compiler.lowering.plan import Plan
from ...compiler.rdf.terms import XSD, Term, Triple, literal
from ...compiler.rules.inputs import Origin
from ...compiler.rules.ir import Program, Relation
from ...compiler.shapes.schema import Schema
from ...compiler.sparql.algebra import QueryError
from ...compiler.support.deadline import TimeIsUp
from ...compiler.support.errors import OutOfMemory, ShaclcError
from ...compiler.support.graphs import reachable
from ..options import DataRequest, Resources
from ..support import clock
from .sql.database import Database, Graph

Row: TypeAlias = tuple[Any, ...]  # of text; typed loosely so that it passes for a pair or a triple


class EngineInput(Protocol):
    """The data that an engine is handed. Nothing is read until the engine asks for it in the form that suits it."""

    @property
    def request(self) -> DataRequest:
        """The user's options for the data, such as the limits on threads and memory."""

    @property
    def schema(self) -> Schema:
        """The shapes that the data is read for, before any pass. An engine may choose its way by their size."""

    @property
    def cleanup(self) -> ExitStack:
        """The stack that closes what the engine starts, once the run's results are no longer needed."""

    @property
    def local_database(self) -> Database:
        """The run's SQL database in this process, which starts on first use."""

    def graph(self, most_triples: float) -> Collection[Triple] | Graph:
        """Read the triples that matter: as Python objects, or into `local_database` if there are over `most_triples`.

        The limit is a wish, as sizes are estimated. Only `math.inf` is a guarantee of Python objects.
        """

    def distributed_graph(self, database: Callable[[], Database]) -> Graph:
        """Have the workers of a cluster read the triples. Its `database` is asked for as late as possible."""


class Engine(ABC):
    """What `--engine` chooses: it loads the data into an `Evaluator`, and runs rule programs on that."""

    name: ClassVar[str]
    # How often the alternating fixpoint may rerun a program before the solver takes over; None for no limit.
    # Each alternation costs a pass over the whole graph, and a long chain may need one for every link.
    max_alternations: ClassVar[int | None] = 16
    # Whether a run may stop reading a store or an endpoint once a part of the data settles the targets.
    allows_short_proofs: ClassVar[bool] = False

    def __init__(self, resources: Resources) -> None:
        self.resources = resources

    def accept(self, plan: Plan) -> None:  # noqa: B027
        """Raise ShaclcError unless this engine is installed and can give the plan's exact answer."""

    @abstractmethod
    def open(self, data: EngineInput) -> "Evaluator":
        """Load the data, and return the evaluator that holds it."""

    def run(self, program: Program, evaluator: "Evaluator") -> None:
        """Compute the program's outputs, and leave them in the evaluator."""
        evaluator.evaluate(program)

    def reported_name(self, evaluator: "Evaluator") -> str:
        """Return the name by which a report says what ran the rules."""
        return evaluator.name


class Evaluator(ABC):
    """Holds one graph, evaluates relations on it, and keeps their rows for the questions that follow.

    Relations are known by name, so all programs given to one evaluator must agree on what a name means.
    A method that takes a name expects that of an evaluated relation.
    """

    name: str  # as `--engine` spells it

    @abstractmethod
    def evaluate(self, program: Program) -> None:
        """Work out the program's outputs. Other relations are evaluated only as far as those need them."""

    @abstractmethod
    def __contains__(self, name: str) -> bool:
        """Return true if the relation has been evaluated."""

    @abstractmethod
    def size(self, name: str) -> int:
        """Return the number of distinct rows."""

    @abstractmethod
    def rows(self, name: str) -> list[Row]:
        """Return the distinct rows, sorted."""

    @abstractmethod
    def column_values(self, name: str, place: int) -> Set[str]:
        """Return the distinct values of one column."""

    @abstractmethod
    def put(self, relation: Relation, rows: Collection[Row], sources: Collection[str] = ()) -> None:
        """Take a relation's distinct rows from elsewhere, in place of evaluating it.

        They are forgotten when what its rules read changes, or one of the further `sources`.
        """

    @abstractmethod
    def feed(self, relation: Relation, rows: Collection[Row]) -> None:
        """Replace a relation's rows as `put` does, and forget what was worked out from the old ones."""

    @abstractmethod
    def add(self, relation: Relation, source: str) -> None:
        """Add the source's rows to an evaluated relation, and forget what was worked out from the old ones."""

    @abstractmethod
    def extended(self, triples: Sequence[str] = (), edges: Mapping[Term, str] | None = None) -> "Evaluator":
        """Return a new evaluator, with no relation evaluated, whose graph also has the rows of these relations.

        `triples` names relations (s, p, o), and `edges` a relation (s, o) for each predicate. This one stays usable.
        """

    def batches(self, name: str, most: int | None = None) -> Iterator[Sequence[Row]]:
        """Yield the sorted rows in pieces that are small enough to hold. The caller may promise to read only `most`."""
        yield self.rows(name)

    def counts(self, name: str) -> Mapping[str, int]:
        """Return the number of rows for each value of the first column."""
        return Counter(map(itemgetter(0), self.rows(name)))

    def export(self, name: str, path: Path) -> None:
        """Write the sorted rows as lines, with tabs between the fields and nothing quoted."""
        with path.open("w", encoding="utf-8", newline="") as file:
            for rows in self.batches(name):
                file.writelines("\t".join(row) + "\n" for row in rows)


class Lineage:
    """Records which relations were worked out from which, so that a change to one can invalidate those above it."""

    def __init__(self) -> None:
        self._sources: dict[str, Iterable[str]] = {}

    def note(self, name: str, sources: Iterable[str]) -> None:
        self._sources[name] = sources

    def note_all(self, sources: Mapping[str, Iterable[str]]) -> None:
        self._sources.update(sources)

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


@contextmanager
def running(origin: Origin) -> Iterator[Term]:
    """Run a part of a SPARQL query under the time limit, and yield the value of NOW().

    Whatever stops it becomes an error that names the shape or rule which the query belongs to.
    """
    try:
        with clock.timed_query():
            yield literal(clock.now(), XSD.dateTime)
    except QueryError as cause:
        raise ShaclcError(f"{origin} {cause}", origin.at) from None
    except TimeIsUp:
        raise ShaclcError(f"{origin} ran past the time limit; --timeout sets it", origin.at) from None
    except (OutOfMemory, MemoryError):
        raise ShaclcError(f"{origin} ran out of memory; --memory-limit sets how much it may have", origin.at) from None
