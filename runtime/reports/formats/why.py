"""Writes the output of `shaclc explain`: a tree for each target, the failing ones first."""

import io
import json
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple, TextIO

from ....compiler.support.collector import no_collection
from ...engines.search.driver import Searched, ShapeAtom
from ...explanations.tree import Tree
from ..collect import REMEDY
from ..listing import Listing
from . import phrases
from .json_format import tree_dicts
from .text import FAINT, STATUS_STYLES, Page

_PARADOX = f"to end the paradox, {REMEDY}"


class _Explained(NamedTuple):
    atom: ShapeAtom
    status: str
    tree: Tree
    note: str


def explanation(listing: Listing, atom: ShapeAtom) -> str:
    """Return the explanation of one shape at one node, as text."""
    stream = io.StringIO()
    _write(_explain(listing, [(atom, "valid")])[0], Page(stream, listing.options))
    return stream.getvalue()


def write_explanations(listing: Listing, stream: TextIO) -> None:
    page, (explained, unlisted) = Page(stream, listing.options), _chosen(listing)
    has_headline = len(explained) != 1 or unlisted or listing.skipped
    if has_headline:
        page.line(
            phrases.with_skipped(listing, f"{phrases.verdict(listing)}: {phrases.tally(listing.findings.targets)}")
        )
    for item in explained:
        if has_headline:
            page.line()
        _write(item, page)
    if aside := phrases.paradox_aside(listing):
        page.line()
        page.line(aside)
    if unlisted:
        page.line()
        page.line(f"... and {unlisted:,} more; --max-results N explains more, and --focus NODE just one.", FAINT)


def write_explanations_json(listing: Listing, stream: TextIO) -> None:
    explanations = [
        {
            "shape": shape,
            "focus": node,
            "status": status,
            "message": tree.text,
            "note": note or None,
            "details": tree_dicts(tree.causes),
        }
        for (shape, node), status, tree, note in _chosen(listing)[0]
    ]
    summary = {key: value for key, value in listing.summary().items() if key != "total_results"}
    json.dump({**summary, "explanations": explanations, "warnings": list(listing.findings.warnings)}, stream, indent=2)
    stream.write("\n")


def _write(explained: _Explained, page: Page) -> None:
    page.line(explained.tree.text, STATUS_STYLES[explained.status])
    page.trees(explained.tree.causes)
    if explained.note:
        page.line(f"Note: {explained.note}.")


def _chosen(listing: Listing) -> tuple[list[_Explained], int]:
    """Return the explanations that `max_results` allows, and the number that are left out."""
    searched = listing.findings.outcome.searched or Searched()
    # A paradox is explained even if no target depends on it, since it decides the status.
    stray = [cycle[0] for cycle in searched.cycles if searched.inconsistent.isdisjoint(cycle)]
    atoms = list(islice(_in_order(listing, searched, stray), listing.options.max_results))
    return _explain(listing, atoms), listing.findings.targets["total"] + len(stray) - len(atoms)


def _in_order(listing: Listing, searched: Searched, stray: Sequence[ShapeAtom]) -> Iterator[tuple[ShapeAtom, str]]:
    """Yield each atom to explain with its status: paradoxes first, then invalid, undecided and valid targets."""
    findings = listing.findings
    failing = sorted(shape for shape, tally in findings.tallies.items() if tally["invalid"])
    yield from ((atom, "inconsistent") for atom in (*sorted(searched.inconsistent), *stray))
    yield from (((shape, node), "invalid") for shape in failing for node in findings.failing(shape))
    yield from ((atom, "undecided") for atom in sorted(searched.undecided))
    no_verdict = searched.inconsistent | searched.undecided
    outcome = findings.outcome.finished()
    valid = outcome.rows(outcome.verdicts.valid())
    yield from ((atom, "valid") for atom in valid if atom not in no_verdict)


def _explain(listing: Listing, atoms: Sequence[tuple[ShapeAtom, str]]) -> list[_Explained]:
    with no_collection():
        trees = listing.explainer.targets([atom for atom, _ in atoms])
        notes = listing.findings.notes
        return [
            _Explained(atom, status, tree, _PARADOX if status == "inconsistent" else notes.get(atom, ""))
            for (atom, status), tree in zip(atoms, trees, strict=True)
        ]
