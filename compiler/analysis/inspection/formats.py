"""Writes an inspection as text, as JSON or for Graphviz."""

import json
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import asdict

from ...rdf.terms import Term
from ...support.words import printable
from .findings import MEANINGS, Inspection, ShapeGraph

_SIGNS = ("+", "-", "--")  # by the number of negations
_DECIDABILITY = {
    "decidable": "decidable for shapes with these features",
    "undecidable": "undecidable for some shapes with these features, so `satisfiable` may answer unknown",
    "open": "not known to be decidable with these features, so `satisfiable` may answer unknown",
}
_EDGE_STYLES = ("", ', color="red", style="dashed"', ', color="blue"')


def _in_order(graph: ShapeGraph, shapes: Collection[Term]) -> list[Term]:
    return [shape for shape in graph.labels if shape in shapes]


def _effort(found: Inspection) -> str:
    if "clingo" not in found.engines:
        return "needs no search, on any data"
    paradox = ", or hold a paradox" if found.graph.odd_cycles and not found.setting.partial else ""
    return f"data with cycles may need a long search{paradox}; --timeout bounds the search"


def _text(found: Inspection) -> Iterator[str]:
    graph = found.graph

    def names(shapes: Collection[Term]) -> list[str]:
        return [graph.labels[shape] for shape in _in_order(graph, shapes)]

    def section(title: str, lines: list[str]) -> list[str]:
        return ["", f"{title}:", *(f"  {line}" for line in lines)] if lines else []

    first, *others = found.fragments[:-1] or found.fragments
    meanings = ", ".join(MEANINGS[letter] for letter in found.features)
    bulk, *search = found.engines
    engines = ", then ".join([f"memory or {bulk} (by the size of the data)", *search])
    summary = {
        "Shapes": f"{len(graph.labels)}, of which {len(graph.targeted)} with targets",
        "Cycles": f"{len(graph.cycles)}, of which {len(graph.odd_cycles)} odd" if graph.cycles else "none",
        "Validation": _effort(found),
        "Engine": f"{engines}, under {found.setting}: {found.engine_reason}",
        "Fragment": f"{first} (also {', '.join(others)})" if others else first,
        "Features": f"{' '.join(found.features)} ({meanings})" if meanings else "none beyond the base language",
        "Satisfiability": f"{_DECIDABILITY[found.satisfiability.status]}; this has no bearing on validation",
    }
    yield from (f"{title + ':':16}{value}" for title, value in summary.items())
    yield from section(
        "Dependencies (+ positive, - negative, -- under two negations, as in ALL)",
        [f"{graph.labels[e.source]} -> {graph.labels[e.target]} ({_SIGNS[e.negations]})" for e in graph.edges],
    )
    yield from section("Cycles", [", ".join(names(set(group))) for group in graph.cycles])
    yield from section("Odd cycles", [graph.round_trip(cycle) for cycle in graph.odd_cycles])
    yield from section("Dangerous (on or under an odd cycle, so a paradox can involve them)", names(graph.dangerous))
    yield from section("Module (can affect a target)", names(graph.module))
    yield from section("Unreachable", names(graph.labels.keys() - graph.module))


def _json(found: Inspection) -> Iterator[str]:
    graph = found.graph
    document = {
        "shapes": [{"name": name, "label": label} for name, label in graph.labels.items()],
        "targeted": _in_order(graph, graph.targeted),
        "edges": [{**asdict(edge), "polarity": edge.polarity} for edge in graph.edges],
        "cycles": graph.cycles,
        "odd_cycles": graph.odd_cycles,
        "dangerous": _in_order(graph, graph.dangerous),
        "module": _in_order(graph, graph.module),
        "unreachable": _in_order(graph, graph.labels.keys() - graph.module),
        "fragment": found.fragments[0],
        "fragments": found.fragments,
        "features": found.features,
        "satisfiability": asdict(found.satisfiability),
        "semantics": found.setting.semantics.value,
        "mode": found.setting.mode.value,
        "partial": found.setting.partial,
        "engines": found.engines,
        "engine_reason": found.engine_reason,
    }
    yield from json.dumps(document, indent=2).split("\n")


def _dot(found: Inspection) -> Iterator[str]:
    graph = found.graph
    ids = {shape: f"s{number}" for number, shape in enumerate(graph.labels)}
    yield "digraph shapes {"
    yield '  rankdir="LR"; node [shape="box"];'
    for shape, label in graph.labels.items():
        quoted = printable(label).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
        marks = {
            ", peripheries=2": shape in graph.targeted,
            ', style="filled", fillcolor="mistyrose"': shape in graph.dangerous,
            ', color="gray", fontcolor="gray"': shape not in graph.module,
        }
        yield f'  {ids[shape]} [label="{quoted}"{"".join(mark for mark, applies in marks.items() if applies)}];'
    for edge in graph.edges:
        look = f'label="{_SIGNS[edge.negations]}"{_EDGE_STYLES[edge.negations]}'
        yield f"  {ids[edge.source]} -> {ids[edge.target]} [{look}];"
    yield "}"


FORMATS: dict[str, Callable[[Inspection], Iterable[str]]] = {"text": _text, "json": _json, "dot": _dot}


def render(found: Inspection, style: str) -> str:
    return "".join(f"{printable(line)}\n" for line in FORMATS[style](found))
