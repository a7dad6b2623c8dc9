"""The report as JSON, with one result on each line."""

import json
from collections.abc import Iterator, Sequence
from json.encoder import encode_basestring_ascii as quoted
from typing import Any, TextIO

from ...explanations.tree import Tree
from ..listing import Listing
from ..result import Group

_BATCH = 128  # few enough that their text stays in the cache


def report_dict(listing: Listing) -> dict[str, Any]:
    results = [result for group in listing.groups() for result in _dicts(listing, group)]
    return {**listing.summary(), "results": results, "warnings": list(listing.findings.warnings)}


def _dicts(listing: Listing, group: Group) -> Iterator[dict[str, Any]]:
    for result, causes in zip(listing.results(group), listing.details(group), strict=True):
        yield {**result._asdict(), "details": tree_dicts(causes)} if listing.options.details else result._asdict()


def tree_dicts(trees: Sequence[Tree]) -> list[dict[str, Any]]:
    return [
        {
            "focus": tree.subject and tree.subject.focus,
            "source_shape": tree.subject and tree.subject.shape.name,
            "value": tree.subject and tree.subject.value,
            "message": tree.text,
            "details": tree_dicts(tree.causes),
        }
        for tree in trees
    ]


def write_json(listing: Listing, stream: TextIO) -> None:
    head = "".join(f"  {quoted(key)}: {json.dumps(value)},\n" for key, value in listing.summary().items())
    stream.write(f'{{\n{head}  "results": [')
    separator, end = "\n    ", "]"
    for group in listing.groups():
        for lines in _lines(listing, group):
            stream.write(separator)
            stream.write(",\n    ".join(lines))
            separator, end = ",\n    ", "\n  ]"
    stream.write(f'{end},\n  "warnings": {json.dumps(list(listing.findings.warnings))}\n}}\n')


def _lines(listing: Listing, group: Group) -> Iterator[list[str]]:
    """The results in batches. What they share is encoded once."""
    if listing.options.details:
        yield list(map(json.dumps, _dicts(listing, group)))
        return
    fields = [f"{quoted(key)}: {json.dumps(value)}" for key, value in listing.template(group.kind)._asdict().items()]
    middle, end = ", ".join(fields[1:5]), ", ".join(fields[6:])
    for start in range(0, len(group), _BATCH):
        batch = zip(group.foci[start : start + _BATCH], group.values[start : start + _BATCH], strict=True)
        yield [
            f'{{"focus": {quoted(focus)}, {middle}, "value": {quoted(value) if value else "null"}, {end}}}'
            for focus, value in batch
        ]
