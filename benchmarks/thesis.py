"""Repeats the evaluation in chapter 6 of Löhnert's "Magic Shapes for SHACL Validation", on generated data.

It prints the counterparts of Tables 6.3 to 6.5, draws a chart, and fails if a verdict is not the expected one.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from magicshapes import Text, inspect_shapes, load, slice_data, validate

from . import thesis_graph
from .common import ROOT, Table
from .inputs import SHAPES

# The table's C2 has no negation, but the text and the results need the one that is here.
FAMILIES = {"C1": "Employee :- SOME employer ADom;", "C2": "Employee :- SOME employer (NOT Employee);"}
_PEOPLE = "CLASS Actor", "CLASS Person"
TARGETS = [
    *(f"Musician({nodes})" for nodes in ("mozart", *_PEOPLE)),
    *(f"Actor({nodes})" for nodes in ("cameron", *_PEOPLE)),
    "Movie(CLASS Film)",
    "TranslatedMovie(CLASS Film)",
    *(
        f"{shape}({nodes})"
        for shape in ("Employee", "WorkingPerson", "WorkingClass")
        for nodes in ("bill", "mark", *_PEOPLE)
    ),
]
# Those that have no model under C2 in Table 6.4.
WITHOUT_MODEL = {"Employee(bill)", "Employee(CLASS Person)", "WorkingPerson(bill)", "WorkingPerson(CLASS Person)"}
SLICED = [("C1", "Actor(cameron)"), ("C1", "WorkingClass(mark)"), ("C2", "WorkingClass(mark)")]


@dataclass(frozen=True)
class Run:
    """The figures of one validation."""

    seconds: float  # of CPU
    is_consistent: bool
    nodes: int
    valid: int
    relevant: int  # the nodes where some shape was evaluated

    @property
    def verdict(self) -> int | str:
        """The number of valid targets, or the paper's `nm` if there is no model."""
        return self.valid if self.is_consistent else "nm"


Runs = Mapping[tuple[str, str, bool], Run]  # by family, target and whether magic is on


def shapes(family: str) -> Text:
    return Text((SHAPES / "thesis.shapes").read_text("utf-8") + FAMILIES[family], "abstract", name=family)


def run(data: Path, family: str, target: str, magic: bool, repeats: int = 1) -> Run:
    """Compile the shapes and validate the data, and return the figures with the median time."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        with validate(data, shapes(family), targets=[target], magic=magic, max_results=0) as report:
            times.append(time.process_time() - start)
            found = report.to_dict()
    counts, is_consistent = found["targets"], found["status"] != "inconsistent"
    return Run(statistics.median(times), is_consistent, counts["total"], counts["valid"], found["relevant_nodes"])


def surprises(runs: Runs) -> Iterator[str]:
    """Yield a message for each verdict that differs from the paper's, or that magic changes on a consistent graph."""
    for (family, target, magic), found in runs.items():
        name = f"{target} under {family} {'with' if magic else 'without'} magic"
        if found.is_consistent != (family == "C1" or (magic and target not in WITHOUT_MODEL)):
            yield f"{name} is {'consistent' if found.is_consistent else 'inconsistent'}"
        elif family == "C1" and found.valid != runs[family, target, True].valid:
            yield f"{name} has {found.valid} valid nodes, and not {runs[family, target, True].valid}"


def times(runs: Runs) -> Table:
    """Table 6.3: CPU seconds without magic and with it, and how many of the 16 shapes magic keeps."""
    yield "Target", "Nodes", *(f"{family} {column}" for family in FAMILIES for column in ("t", "t magic", "shapes"))
    for target in TARGETS:
        row: list[object] = [target, runs["C1", target, True].nodes]
        for family in FAMILIES:
            row += (f"{runs[family, target, magic].seconds:.3f}" for magic in (False, True))
            row.append(len(inspect_shapes(shapes(family), targets=[target]).to_dict()["module"]))
        yield row


def verdicts(runs: Runs) -> Table:
    """Table 6.4: the valid nodes, or nm for no model, and the nodes that magic finds relevant."""
    yield "Target", "Nodes", "C1 valid", "C1 N magic", "C2 valid", "C2 N magic", "C2 without magic"
    for target in TARGETS:
        first, second = (runs[family, target, True] for family in FAMILIES)
        plain = runs["C2", target, False]
        yield target, first.nodes, first.verdict, first.relevant, second.verdict, second.relevant, plain.verdict


def slices(runs: Runs, store: Path, folder: Path, repeats: int) -> Table:
    """Table 6.5: CPU seconds without magic on the whole graph, and with magic on the slice that the target needs."""
    yield "Shapes", "Target", "Whole graph", "Slice", "N magic", "Triples in the slice"
    path = folder / "slice.nt"
    for family, target in SLICED:
        with slice_data(store, shapes(family), targets=[target]) as part, path.open("w", encoding="utf-8") as out:
            part.write(out)
        run(path, family, target, True)  # so that no figure includes importing the reader of files
        found = run(path, family, target, True, repeats)
        if found.verdict != runs[family, target, True].verdict:
            raise SystemExit(f"{target} under {family} has another verdict on its slice")
        whole, size = runs[family, target, False], len(path.read_text("utf-8").splitlines())
        yield family, target, f"{whole.seconds:.3f}", f"{found.seconds:.3f}", found.relevant, size


def draw(runs: Runs, triples: int, path: Path) -> None:
    """Draw each target's time without magic and with it, in a panel for each family."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    colours, markers = {False: "#d55e00", True: "#0072b2"}, {True: "o", False: "x"}
    figure = Figure(figsize=(9, 6), layout="constrained")
    panels = figure.subplots(1, len(FAMILIES), sharex=True, sharey=True)
    for panel, family in zip(panels, FAMILIES, strict=True):
        for row, target in enumerate(TARGETS):
            pair = {magic: runs[family, target, magic] for magic in colours}
            panel.plot([found.seconds for found in pair.values()], [row, row], color="0.8")
            for magic, found in pair.items():
                panel.plot(found.seconds, row, markers[found.is_consistent], color=colours[magic], markeredgewidth=1.8)
        panel.set(xscale="log", xlabel="CPU seconds (log scale)")
        panel.set_title(f"{family}\n{FAMILIES[family].removesuffix(';')}", fontsize="small")
        panel.xaxis.set_major_formatter("{x:g}")
        panel.grid(axis="x", color="0.92")
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set_yticks(range(len(TARGETS)), TARGETS)
    panels[0].invert_yaxis()
    keys = ("without magic", "o", colours[False]), ("with magic", "o", colours[True]), ("inconsistent", "x", "0.3")
    handles = [Line2D([], [], label=label, marker=mark, color=colour, linestyle="") for label, mark, colour in keys]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(keys), frameon=False)
    figure.suptitle(f"Time to validate each target in a store of {triples:,} triples")
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "thesis"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})


def print_table(rows: Table) -> None:
    for number, row in enumerate(rows):
        print(f"| {' | '.join(map(str, row))} |" + ("" if number else f"\n|{' --- |' * len(row)}"), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.thesis", description=__doc__)
    parser.add_argument("--people", type=int, default=20_000, help="the thesis has 2,267,445")
    parser.add_argument("--runs", type=int, default=3, help="the median of this many is shown")
    parser.add_argument("--chart", type=Path, default=ROOT / "build" / "thesis.svg", help="an SVG or PNG file")
    options = parser.parse_args()
    if min(options.people, options.runs) < 1:
        parser.error("--people and --runs must be at least 1")
    with tempfile.TemporaryDirectory() as scratch:
        graph, store = Path(scratch, "graph.nt"), Path(scratch, "store")
        thesis_graph.write(options.people, graph)
        triples = load(graph, store).triples
        print(f"{triples:,} triples; medians of {options.runs}", flush=True)
        for magic in (False, True):  # so that no figure includes the imports
            run(store, "C2", "Employee(bill)", magic)
        cases = [(family, target, magic) for family in FAMILIES for target in TARGETS for magic in (False, True)]
        runs = {case: run(store, *case, options.runs) for case in cases}
        tables = {
            times: times(runs),
            verdicts: verdicts(runs),
            slices: slices(runs, store, Path(scratch), options.runs),
        }
        for source, rows in tables.items():
            print(f"\n{source.__doc__}\n")
            print_table(rows)
    if found := list(surprises(runs)):
        raise SystemExit("\n".join(found))
    options.chart.parent.mkdir(parents=True, exist_ok=True)
    draw(runs, triples, options.chart)
    print(f"\nThe inconsistent targets are those of the thesis. The chart is {options.chart}")


if __name__ == "__main__":
    main()
