"""Runs `shaclc lint`: reads the shapes and any data, and gathers the findings of the reader and the checks."""

from collections.abc import Collection, Sequence
from functools import partial

from ...compiler.analysis.lint.checks import not_ignored, run_checks
from ...compiler.analysis.lint.codes import CODES
from ...compiler.analysis.lint.profile import DataTerms, Profile
from ...compiler.frontends.shacl.shapes_graph import IllFormed, ShapesGraph
from ...compiler.shapes.schema import RL_NOT_RUN, RULES_NOT_RUN
from ...compiler.support.collector import no_collection
from ...compiler.support.errors import Diagnostics, Finding, Location, ShaclcError
from ..options import DataRequest, input_name
from ..reading.parsers.detection import FileParser, read_file
from ..reading.scopes import BlankNodes, Scope
from ..reading.triples import DataReader
from ..reports.lint import LintFinding
from ..sources.shapes import ShapesRequest, read_shapes
from ..sources.store import names_store
from .analysis.lint_proofs import proved_findings


def lint_shapes(
    request: ShapesRequest, data: DataRequest | None, ignore: Collection[str]
) -> tuple[list[LintFinding], list[str]]:
    """Return the findings by file and line, and the warnings that are about the run and not about the shapes."""
    for code in sorted(set(ignore) - CODES.keys()):
        raise ShaclcError(f"there is no code {code!r} to ignore; the codes are {', '.join(sorted(CODES))}")
    findings: list[Finding] = []
    diagnostics = Diagnostics(findings=findings)
    with no_collection():
        read = read_shapes(request, BlankNodes(), diagnostics)
        graph = ShapesGraph(read.documents, diagnostics, as_shacl12=request.as_shacl12)
        profile = Profile(graph, read.schema, _data_terms(data, diagnostics) if data else None)
        _read_rules(profile, findings)
        findings += run_checks(profile)
    findings += proved_findings(profile, {finding.node for finding in findings})
    for warning in RULES_NOT_RUN, RL_NOT_RUN:
        diagnostics.withdraw(warning)
    if not read.schema.shapes and not read.schema.has_shacl_rules:
        diagnostics.warn("there are no shapes, so nothing was checked")
    kept = [finding for finding in not_ignored(profile, findings) if finding.code not in ignore]
    return _in_order(
        kept, [document.name for document in read.documents] or [input_name(request.inputs[0])]
    ), diagnostics.warnings


def _read_rules(profile: Profile, findings: list[Finding]) -> None:
    """Read the SHACL rules, for what their reader finds."""
    if profile.schema.has_shacl_rules:
        from ...compiler.frontends.shacl.rule_reader import read_rules

        try:
            read_rules(profile.graph, profile.schema)
        except IllFormed as fault:
            findings.append(Finding("ill-formed", fault.cause, fault.place))


def _data_terms(data: DataRequest, diagnostics: Diagnostics) -> DataTerms:
    """Collect the terms of the data. Files are read a few thousand triples at a time, which are not kept."""
    if data.endpoint or any(map(names_store, data.inputs)):
        raise ShaclcError("lint reads data from files, and not from a store or an endpoint")
    terms, reader = DataTerms(), DataReader(None, data.reading, diagnostics)

    def collect(scope: Scope, parser: FileParser) -> None:
        for triples in reader.batches(scope, parser):
            terms.add(triples)

    for scope in BlankNodes().for_data(data.inputs, diagnostics):
        if scope.file:
            read_file(scope.file, data.reading, diagnostics, partial(collect, scope))
        else:
            terms.add(reader.triples(scope))
    return terms


def _in_order(findings: Sequence[Finding], files: Sequence[str]) -> list[LintFinding]:
    """Sort the findings by their place, and drop repeats. One without a place is put in the first file."""
    places = [finding.at or Location(files[0]) for finding in findings]
    listed = dict.fromkeys(
        LintFinding(each.code, CODES[each.code].level, each.message, at.file, at.line)
        for each, at in zip(findings, places, strict=True)
    )
    ranks = {file: rank for rank, file in enumerate(files)}
    return sorted(listed, key=lambda each: (ranks.get(each.file, len(ranks)), each.file, each.line or 0, each[:3]))
