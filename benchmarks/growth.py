"""The suite that shows that the constraints on lists and on unique values take linear time."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from .common import Plan, Table, ours, ratio
from .processes import compare

_EX, _RDF = "http://example.org/", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_PREFIXES = f"@prefix : <{_EX}> . @prefix sh: <http://www.w3.org/ns/shacl#> .\n"
_LIST_SHAPE = """:S sh:targetNode :cell0 ; sh:memberShape [ sh:nodeKind sh:Literal ] ; sh:uniqueMembers true ;
    sh:minListLength 1 ; sh:maxListLength 50 ."""
_KEY_SHAPE = ":S sh:targetSubjectsOf :notation ; sh:uniqueValuesFor ( :notation :scheme ) ."
_TWINS = 1000


def growth(plan: Plan) -> Table:
    """SHACL 1.2's constraints on one long list and on many keys, at a size and at ten times that."""
    longest = int(max(map(float, plan.sizes)))
    yield "Constraints", "Size", "Time", "Ten times the size", "Growth"
    cases = (
        ("lists", _LIST_SHAPE, _list, longest // 1000, 2),  # too long, and one member repeats
        ("sh:uniqueValuesFor", _KEY_SHAPE, _keys, longest // 100, _TWINS),
    )
    for name, shape, triples, size, results in cases:
        size, folder = max(size, _TWINS), plan.inputs.folder
        shapes = _written(folder / f"growth{triples.__name__}.ttl", [_PREFIXES, shape])
        files = (_written(folder / f"growth{triples.__name__}-{n}.nt", triples(n)) for n in (size, 10 * size))
        small, large = compare({data.name: ours(data, shapes, results=results) for data in files}, plan.runs).values()
        yield name, f"{size:,}", small, large, ratio(large, small)


def _list(length: int) -> Iterator[str]:
    for place in range(length):
        rest = f"<{_EX}cell{place + 1}>" if place + 1 < length else f"<{_RDF}nil>"
        yield f'<{_EX}cell{place}> <{_RDF}first> "{place % (length - 1)}" .\n<{_EX}cell{place}> <{_RDF}rest> {rest} .\n'


def _keys(targets: int) -> Iterator[str]:
    """All the targets share their scheme, which makes any comparing of pairs quadratic."""
    for number in range(targets):
        node = f"<{_EX}n{number}>"
        yield f'{node} <{_EX}notation> "{max(number, _TWINS - 1)}" .\n{node} <{_EX}scheme> <{_EX}all> .\n'


def _written(path: Path, lines: Iterable[str]) -> Path:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(lines)
    return path
