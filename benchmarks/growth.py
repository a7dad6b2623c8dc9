"""The suite that shows that the constraints on lists, on unique values and along `*` and `+` take linear time."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from .common import Plan, Table, ours, ratio
from .processes import compare

_EX, _RDF = "http://example.org/", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_PREFIXES = f"@prefix : <{_EX}> . @prefix sh: <http://www.w3.org/ns/shacl#> .\n"
_LIST_SHAPE = """:S sh:targetNode :cell0 ; sh:memberShape [ sh:nodeKind sh:Literal ] ; sh:uniqueMembers true ;
    sh:minListLength 1 ; sh:maxListLength 50 ."""
_KEY_SHAPE = ":S sh:targetSubjectsOf :notation ; sh:uniqueValuesFor ( :notation :scheme ) ."
_STAR, _PLUS = "[ sh:zeroOrMorePath :next ]", "[ sh:oneOrMorePath :next ]"
_COUNT_SHAPE = f""":S sh:targetSubjectsOf :time ; sh:property [ sh:path {_STAR} ; sh:minCount 3 ] ,
    [ sh:path {_PLUS} ; sh:qualifiedValueShape [ sh:class :Last ] ; sh:qualifiedMaxCount 1 ] ."""
_COMPARISON_SHAPE = f""":S sh:targetSubjectsOf :time ; sh:property [ sh:path ( {_PLUS} :time ) ; sh:lessThan :time ] ,
    [ sh:path ( {_STAR} <{_RDF}type> ) ; sh:equals :leadsTo ] ."""
_TWINS = 1000


def growth(plan: Plan) -> Table:
    """One long list, many keys, and a chain of which every node is a target, at a size and at ten times that."""
    longest = int(max(map(float, plan.sizes)))
    yield "Constraints", "Size", "Time", "Ten times the size", "Growth"
    cases = (
        ("lists", _LIST_SHAPE, _list, longest // 1000, 2),  # too long, and one member repeats
        ("sh:uniqueValuesFor", _KEY_SHAPE, _keys, longest // 100, _TWINS),
        ("counts along a chain", _COUNT_SHAPE, _chain, longest // 1000, 2),  # the last two nodes
        ("comparisons along a chain", _COMPARISON_SHAPE, _chain, longest // 1000, 0),
    )
    for number, (name, shape, triples, size, results) in enumerate(cases):
        size, folder = max(size, _TWINS), plan.inputs.folder
        shapes = _written(folder / f"growth{number}.ttl", [_PREFIXES, shape])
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


def _chain(length: int) -> Iterator[str]:
    for place in range(length):
        node = f"<{_EX}n{place}>"
        yield f'{node} <{_EX}time> "{length - place:09}" .\n{node} <{_EX}leadsTo> <{_EX}Last> .\n'
        onwards = f"<{_EX}next> <{_EX}n{place + 1}>" if place + 1 < length else f"<{_RDF}type> <{_EX}Last>"
        yield f"{node} {onwards} .\n"


def _written(path: Path, lines: Iterable[str]) -> Path:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(lines)
    return path
