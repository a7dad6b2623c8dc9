"""Writes the report as JSON, with one result on each line."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from json.encoder import encode_basestring_ascii as quoted
from typing import Any, TextIO

from ....compiler.support.errors import ShaclcError
from ...explanations.tree import Tree
from ..listing import CheckedInput, Listing
from ..result import ResultBatch

_LINES_AT_ONCE = 128  # few enough that their text stays in the processor's cache


def write_json(listing: Listing, stream: TextIO) -> None:
    _write_report(listing, {}, stream)
    stream.write("\n")


def write_json_each(inputs: Iterable[CheckedInput], stream: TextIO) -> None:
    """Write an array of reports, each with the name of its input under the key `data`."""
    stream.write("[")
    for number, (name, listing) in enumerate(inputs):
        stream.write(",\n" if number else "\n")
        if isinstance(listing, ShaclcError):
            json.dump({"data": name, "conforms": False, "status": "error", "error": str(listing)}, stream, indent=2)
        else:
            _write_report(listing, {"data": name}, stream)
    stream.write("\n]\n")


def _write_report(listing: Listing, first: Mapping[str, str], stream: TextIO) -> None:
    head = "".join(f"  {quoted(key)}: {json.dumps(value)},\n" for key, value in {**first, **listing.summary()}.items())
    stream.write(f"{{\n{head}")
    for key, own, batches in _result_lists(listing):
        stream.write(f'  "{key}": ')
        _write_results(own, batches, stream)
        stream.write(",\n")
    stream.write(f'  "warnings": {json.dumps(list(listing.findings.warnings))}\n}}')


def _write_results(listing: Listing, batches: Iterable[ResultBatch], stream: TextIO) -> None:
    stream.write("[")
    separator, end = "\n    ", "]"
    for batch in batches:
        for lines in _lines(listing, batch):
            stream.write(separator)
            stream.write(",\n    ".join(lines))
            separator, end = ",\n    ", "\n  ]"
    stream.write(end)


def _lines(listing: Listing, batch: ResultBatch) -> Iterator[list[str]]:
    """Yield the results as lines of JSON, some at a time. The fields that they share are encoded once."""
    if listing.options.details or batch.type.annotations:
        yield list(map(json.dumps, _dicts(listing, batch)))
        return
    fields = [f"{quoted(key)}: {json.dumps(value)}" for key, value in listing.template(batch.type)._asdict().items()]
    middle, end = ", ".join(fields[1:5]), ", ".join(fields[6:])
    for start in range(0, len(batch), _LINES_AT_ONCE):
        stop = start + _LINES_AT_ONCE
        yield [
            f'{{"focus": {quoted(focus)}, {middle}, "value": {quoted(value) if value else "null"}, {end}}}'
            for focus, value in zip(batch.foci[start:stop], batch.values[start:stop], strict=True)
        ]


def report_dict(listing: Listing) -> dict[str, Any]:
    """Return what `write_json` writes, as a dictionary."""
    lists = {
        key: [each for batch in batches for each in _dicts(own, batch)] for key, own, batches in _result_lists(listing)
    }
    return {**listing.summary(), **lists, "warnings": list(listing.findings.warnings)}


def _result_lists(listing: Listing) -> Iterator[tuple[str, Listing, Iterator[ResultBatch]]]:
    """Yield each key of the report that holds results, with the listing to word them by and their batches.

    The results that a change resolves get no details, since they have no causes in the graph after it.
    """
    yield "results", listing, listing.batches()
    if listing.findings.resolved is not None:
        yield "resolved", listing.with_options(details=False), listing.resolved_batches()


def _dicts(listing: Listing, batch: ResultBatch) -> Iterator[dict[str, Any]]:
    annotations: dict[str, list[str]] = {}
    for predicate, value in batch.type.annotations:
        annotations.setdefault(predicate, []).append(value)
    for result, causes in zip(listing.results(batch), listing.details(batch), strict=True):
        fields = {**result._asdict(), "annotations": annotations} if annotations else result._asdict()
        yield {**fields, "details": tree_dicts(causes)} if listing.options.details else fields


def tree_dicts(trees: Sequence[Tree]) -> list[dict[str, Any]]:
    """Convert trees of causes to the value of the key `details`."""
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
