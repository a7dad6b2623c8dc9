"""Makes the graphs, runs the suites, checks every answer and prints Markdown tables."""

import argparse
import os
import platform
from pathlib import Path

from . import baseline, changes, everyday, growth, inference, profiles, queries, reports, suites, syntaxes
from .common import ROOT, Plan
from .inputs import CORE_RESULTS, Inputs

SUITES = {
    suite.__name__: suite
    for suite in (
        everyday.calls,
        everyday.small,
        everyday.crossover,
        suites.peers,
        profiles.profiles,
        syntaxes.syntaxes,
        suites.recursion,
        suites.chains,
        growth.growth,
        suites.magic,
        suites.store,
        queries.sparql,
        inference.rules,
        inference.entailment,
        inference.inferred_node,
        inference.sparql_rl_node,
        inference.brick_rules,
        changes.proofs,
        changes.changes,
        changes.updates,
        reports.results,
        suites.huge,
        baseline.baseline,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"any of {', '.join(SUITES)}; by default all but huge")
    parser.add_argument("--sizes", nargs="+", choices=list(CORE_RESULTS), default=list(CORE_RESULTS))
    parser.add_argument(
        "--rows", nargs="+", default=[], help="names or patterns such as 'wide-*', in profiles and growth"
    )
    parser.add_argument("--scale", type=int, default=1, help="multiplies the sizes in growth")
    parser.add_argument("--runs", type=int, default=3, help="the median of this many is shown")
    parser.add_argument("--data", type=Path, default=ROOT / "build" / "benchmarks", help="where the graphs are kept")
    parser.add_argument("--baseline", type=Path, help="a checkout of an earlier release, for that suite and chains")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"no suite {', '.join(sorted(unknown))}")
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}; medians of {options.runs}"
    )
    options.data.mkdir(parents=True, exist_ok=True)
    plan = Plan(
        Inputs(options.data.resolve()), options.sizes, options.runs, options.baseline, options.rows, options.scale
    )
    for name in options.suites or [name for name in SUITES if name != "huge"]:
        print(f"\n{name}: {SUITES[name].__doc__}\n")
        for number, row in enumerate(SUITES[name](plan)):
            print(f"| {' | '.join(map(str, row))} |" + ("" if number else f"\n|{' --- |' * len(row)}"), flush=True)


main()
