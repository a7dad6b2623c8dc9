"""Shapes and data that tempt a validator into quadratic work, each at any size."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

_EX = "http://example.org/"
_PREFIXES = f"""@prefix : <{_EX}> . @prefix sh: <http://www.w3.org/ns/shacl#> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
"""
_STAR, _PLUS = "[ sh:zeroOrMorePath :next ]", "[ sh:oneOrMorePath :next ]"
_SHARERS = "( :id [ sh:inversePath :id ] )"
_INSTANCES = 10  # of each class, where the number of classes grows


class Case(NamedTuple):
    size: int  # the smaller of the two that are measured by default
    shapes: Callable[[int], str]
    data: Callable[[int], Iterable[str]]  # statements of Turtle
    results: Callable[[int], int]
    options: tuple[str, ...] = ()

    def write(self, size: int, folder: Path) -> tuple[Path, Path]:
        """Write the data and the shapes into the folder, and return their paths."""
        folder.mkdir(parents=True, exist_ok=True)
        data, shapes = folder / "data.ttl", folder / "shapes.ttl"
        data.write_text(_PREFIXES + "".join(f"{statement} .\n" for statement in self.data(size)), "utf-8")
        shapes.write_text(_PREFIXES + self.shapes(size), "utf-8")
        return data, shapes


def _list(length: int) -> Iterator[str]:
    for place in range(length):
        rest = f":cell{place + 1}" if place + 1 < length else "rdf:nil"
        yield f':cell{place} rdf:first "{place % (length - 1)}" ; rdf:rest {rest}'


def _keys(targets: int) -> Iterator[str]:
    """All the targets share their scheme, and the first ten their notation too."""
    return (f':n{number} :notation "{max(number, 9)}" ; :scheme :all' for number in range(targets))


def _chain(length: int) -> Iterator[str]:
    for place in range(length):
        onwards = f":next :n{place + 1}" if place + 1 < length else "a :Last"
        yield f':n{place} :time "{length - place:09}" ; :leadsTo :Last ; {onwards}'


def _sharing(nodes: int) -> Iterator[str]:
    """Half of the nodes share one value."""
    return (
        f":n{number} :id {number if number % 2 else 0} ; :start {number} ; :end {nodes} ; :first :n0"
        for number in range(nodes)
    )


def _two_sides(values: int) -> Iterator[str]:
    """Only the greatest start and the least end are out of order."""
    return (f":n :start {number} ; :end {values - 1 + number}" for number in range(values))


def _classified(classes: int) -> Iterator[str]:
    """Each class has its instances, which one node lists. One value has two classes, and one has none."""
    for number in range(classes * _INSTANCES):
        yield f":n{number} a :C{number % classes} . :whole{number % _INSTANCES} :part :n{number}"
    yield ":both a :C0 , :C1 . :whole0 :part :both , :neither"


def _with_properties(classes: int) -> Iterator[str]:
    yield from _classified(classes)
    yield from (f":n{number} :p{number % classes} 1" for number in range(classes * _INSTANCES))
    yield ":both :p0 1"


def _one_of(word: str, operand: str = "sh:class :C{}") -> Callable[[int], str]:
    def shapes(classes: int) -> str:
        listed = " ".join(f"[ {operand.format(number)} ]" for number in range(classes))
        return f":S sh:targetSubjectsOf :part ; sh:property [ sh:path :part ; sh:{word} ( {listed} ) ] ."

    return shapes


def _siblings(classes: int) -> str:
    counted = f"sh:qualifiedValueShapesDisjoint true ; sh:qualifiedMaxCount {_INSTANCES - 1} ; sh:qualifiedMinCount 1"
    listed = (f"[ sh:path :part ; sh:qualifiedValueShape [ sh:class :C{n} ] ; {counted} ]" for n in range(classes))
    return f":S sh:targetSubjectsOf :part ; sh:property {' , '.join(listed)} ."


def _siblings_data(classes: int) -> Iterator[str]:
    """Each whole has one part of each class. In the first, one part has two classes and so counts for neither."""
    for number in range(classes * _INSTANCES):
        yield f":n{number} a :C{number % classes} . :whole{number // classes} :part :n{number}"
    yield ":n0 a :C1"


def _rule(pattern: str, template: str) -> Callable[[int], str]:
    """Return shapes whose rule must carry a value to the end of a chain, where only the last node then fails."""
    query = f"PREFIX : <{_EX}> CONSTRUCT {{ {template} }} WHERE {{ {pattern} }}"
    return lambda _: (
        f':R sh:targetObjectsOf :next ; sh:rule [ a sh:SPARQLRule ; sh:construct "{query}" ] .\n'
        ":S sh:targetClass :Last ; sh:property [ sh:path :level ; sh:maxCount 0 ] ."
    )


def _levels(length: int) -> Iterator[str]:
    yield ":n0 :level 0"
    yield from _chain(length)


def _fixed(shapes: str) -> Callable[[int], str]:
    return lambda _: shapes


def _on_sharers(constraints: str) -> Callable[[int], str]:
    return _fixed(f":S sh:targetSubjectsOf :id ; sh:property [ {constraints} ] .")


_RULES = ("--rules", "--max-rounds", "10000000")
CASES = {
    "shared-key": Case(3000, _on_sharers(f"sh:path {_SHARERS} ; sh:maxCount 1"), _sharing, lambda n: n // 2),
    "shared-qualified": Case(
        3000,
        _on_sharers(f"sh:path {_SHARERS} ; sh:qualifiedValueShape [ sh:nodeKind sh:IRI ] ; sh:qualifiedMinCount 2"),
        _sharing,
        lambda n: n // 2,
    ),
    "shared-values": Case(
        3000, _on_sharers(f"sh:path {_SHARERS} ; sh:not [ sh:hasValue :n0 ]"), _sharing, lambda n: n // 2
    ),
    "shared-order": Case(
        3000, _on_sharers("sh:path ( :id [ sh:inversePath :id ] :start ) ; sh:lessThan :end"), _sharing, lambda _: 0
    ),
    "shared-disjoint": Case(3000, _on_sharers(f"sh:path {_SHARERS} ; sh:disjoint :first"), _sharing, lambda n: n // 2),
    "less-than": Case(
        1000,
        _fixed(":S sh:targetNode :n ; sh:property [ sh:path :start ; sh:lessThan :end ] ."),
        _two_sides,
        lambda _: 1,
    ),
    "or": Case(30, _one_of("or"), _classified, lambda _: 1),
    "xone": Case(30, _one_of("xone"), _classified, lambda _: 2),
    "siblings": Case(30, _siblings, _siblings_data, lambda _: 1),
    "or-of-properties": Case(30, _one_of("or", "sh:path :p{} ; sh:minCount 1"), _with_properties, lambda _: 1),
    "or-of-compounds": Case(
        30,
        _one_of("or", "sh:class :C{0} ; sh:property [ sh:path :p{0} ; sh:minCount 1 ]"),
        _with_properties,
        lambda _: 1,
    ),
    "none-of-classes": Case(30, _one_of("and", "sh:not [ sh:class :D{} ]"), _classified, lambda _: 0),
    "rule-filter": Case(
        1000, _rule("?p :next $this ; :level ?n FILTER (?n >= 0)", "$this :level ?n"), _levels, lambda _: 1, _RULES
    ),
    "rule-bind": Case(
        1000, _rule("?p :next $this ; :level ?n BIND (?n + 1 AS ?m)", "$this :level ?m"), _levels, lambda _: 1, _RULES
    ),
    "rule-distance": Case(
        1000,
        _rule(
            "?p :next $this ; :level ?n BIND (?n + 1 AS ?m) FILTER NOT EXISTS { $this :level [] }", "$this :level ?m"
        ),
        _levels,
        lambda _: 1,
        _RULES,
    ),
    "lists": Case(
        10_000,
        _fixed(
            ":S sh:targetNode :cell0 ; sh:memberShape [ sh:nodeKind sh:Literal ] ; sh:uniqueMembers true ;"
            " sh:minListLength 1 ; sh:maxListLength 5 ."
        ),
        _list,
        lambda _: 2,  # too long, and one member repeats
    ),
    "unique-values": Case(
        10_000,
        _fixed(":S sh:targetSubjectsOf :notation ; sh:uniqueValuesFor ( :notation :scheme ) ."),
        _keys,
        lambda _: 10,
    ),
    "chain-values": Case(
        1000,
        _fixed(f":S sh:targetSubjectsOf :time ; sh:property [ sh:path {_STAR} ; sh:not [ sh:class :Last ] ] ."),
        _chain,
        lambda n: n,
    ),
    "chain-counts": Case(
        10_000,
        _fixed(
            f":S sh:targetSubjectsOf :time ; sh:property [ sh:path {_STAR} ; sh:minCount 3 ] ,"
            f" [ sh:path {_PLUS} ; sh:qualifiedValueShape [ sh:class :Last ] ; sh:qualifiedMaxCount 1 ] ."
        ),
        _chain,
        lambda _: 2,  # the last two nodes
    ),
    "chain-comparisons": Case(
        10_000,
        _fixed(
            f":S sh:targetSubjectsOf :time ; sh:property [ sh:path ( {_PLUS} :time ) ; sh:lessThan :time ] ,"
            f" [ sh:path ( {_STAR} rdf:type ) ; sh:equals :leadsTo ] ."
        ),
        _chain,
        lambda _: 0,
    ),
}
