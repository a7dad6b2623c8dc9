"""Where in the data's files each listed result is: at the offending triple, or else at the focus node."""

from collections.abc import Iterable, Iterator

from ...compiler.rdf.terms import Term
from ...compiler.shapes.paths import Inverse, Path, Predicate
from ...compiler.support.errors import Location
from ..rdf.lines import ByteLimits, Sought, find_lines
from .origins import Origins
from .result import ResultBatch

# Text is what a run prints unasked, so it must not take much longer for its lines.
QUICK = ByteLimits(skimmed=256 << 20, parsed=2 << 20)
THOROUGH = ByteLimits(skimmed=1 << 62, parsed=128 << 20)


class Places:
    """Looks up the places of all the batches' results in one go."""

    def __init__(self, origins: Origins, batches: Iterable[ResultBatch], budget: ByteLimits) -> None:
        self._found: dict[Sought, Location] = {}
        if any(scope.file for scope in origins.data):
            sought = {
                each
                for batch in batches
                for focus, value in zip(batch.foci, batch.values, strict=True)
                for each in _choices(focus, batch.type.path, value)
            }
            self._found = find_lines(origins.data, origins.reading, sought, budget)

    def of(self, focus: Term, path: Path, value: Term) -> Location | None:
        """The place of one of the batches' results. None if it is in no file, or out of the budget's reach."""
        return next(filter(None, map(self._found.get, _choices(focus, path, value))), None)


def _choices(focus: Term, path: Path, value: Term) -> Iterator[Sought]:
    match path:
        case Predicate(predicate) if value:
            yield focus, predicate, value
        case Inverse(Predicate(predicate)) if value:
            yield value, predicate, focus
    if not focus.startswith('"'):
        yield focus, "", ""
    yield "", "", focus
