"""Warnings about a run that went well but probably did not check what the user meant."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache

from ...compiler.compilation import Compilation
from ...compiler.rdf.terms import RDF, Term
from ...compiler.shapes.leaves import InstanceOf
from ...compiler.support.errors import Diagnostics, ShaclcError
from ...compiler.support.graphs import reachable
from ..engines.decision import Outcome
from ..sources.shapes import Compiled


def advise(outcome: Outcome, compiled: Compiled, diagnostics: Diagnostics, require_targets: bool = False) -> None:
    """Warn of unchecked nodes, of subclasses that only the shapes declare, and of an unfinished search.

    With `require_targets`, a run that checked no node is an error.
    """
    unchecked = list(_warnings_of_unchecked(outcome, compiled))
    if require_targets and not _checked_any(outcome):
        raise ShaclcError(f"--require-targets: {unchecked[0]}")
    for warning in unchecked:
        diagnostics.warn(warning)
    if missed := _missed_subclass(outcome, compiled.compilation):
        subclass, superclass = map(outcome.plan.schema.prefixes.shorten, missed)
        diagnostics.warn(
            f"{subclass} is a subclass of {superclass} in the shapes graph only, so its instances do not count as "
            f"{superclass}; add the class hierarchy to the data with -e FILE"
        )
    _warn_of_cutoff(outcome, diagnostics)


def advise_on_change(
    before: Outcome,
    after: Outcome,
    compiled: Compiled,
    unbounded: str | None,
    diagnostics: Diagnostics,
    require_targets: bool,
) -> None:
    """Give the warnings for a validated change. `unbounded` is why every target was validated, if that is so."""
    if require_targets and not (_checked_any(before) or _checked_any(after)):
        raise ShaclcError("--require-targets: the change affects no target, so nothing was checked")
    if not after.plan.targets:
        diagnostics.warn(next(_warnings_of_unchecked(after, replace(compiled, focus=()))))
    if unbounded:
        diagnostics.warn(f"every target was validated, before and after the change, since {unbounded}")
    for outcome in before, after:
        _warn_of_cutoff(outcome, diagnostics)


def _warn_of_cutoff(outcome: Outcome, diagnostics: Diagnostics) -> None:
    if outcome.searched and (cutoff := outcome.searched.cutoff):
        diagnostics.warn(f"{cutoff.reason} before the search was done; {cutoff.remedy} may decide the rest")


def _checked_any(outcome: Outcome) -> bool:
    if outcome.survey and any(outcome.survey.focus_nodes.values()):
        return True
    return any(outcome.evaluator.size(outcome.evaluate(relation)) for relation in outcome.plan.targets.values())


def _warnings_of_unchecked(outcome: Outcome, compiled: Compiled) -> Iterator[str]:
    """Yield a warning if nothing was checked, or one for each focus node asked for that is no target."""
    targets, surveyed = outcome.plan.targets.values(), outcome.survey.focus_nodes if outcome.survey else {}
    if not compiled.compilation.source.shapes:
        yield "there are no shapes, so nothing was checked; were the shapes left out, or given as the data?"
    elif compiled.focus:
        checked = {node for relation in targets for (node,) in outcome.rows(relation)}
        checked.update(*filter(None, surveyed.values()))
        for node in (outcome.plan.schema.prefixes.shorten(node) for node in compiled.focus if node not in checked):
            yield f"{node} is no target, so it was not checked; --target 'SHAPE({node})' makes it one"
    elif not targets and not surveyed:
        yield "there are no targets, so nothing was checked; name some with --target"
    elif not _checked_any(outcome):
        yield "no target matched any node of the data, so nothing was checked"


def _missed_subclass(outcome: Outcome, compilation: Compilation) -> tuple[Term, Term] | None:
    """Find a class used in the data that only the shapes graph makes a subclass of a class that the shapes test.

    Return the subclass and the superclass, or None if there is no such pair.
    """
    plan, parents = outcome.plan, compilation.superclasses
    if not parents:
        return None

    def above(in_use: Iterable[Term]) -> Iterator[tuple[Term, Term]]:
        return ((cls, each) for cls in sorted(in_use) for each in reachable([cls], lambda at: parents.get(at, ())))

    if outcome.survey:
        graph = outcome.survey.graph
        below = cache(graph.subclasses)
        missed = (pair for pair in above(graph.direct_instances) if pair[0] not in below(pair[1]))
        return next((pair for pair in missed if pair[1] in compilation.classes), None)
    mentioned = {nodes.cls for nodes in plan.data.node_sets if isinstance(nodes, InstanceOf)}
    if not mentioned:
        return None
    known = set(outcome.rows(plan.data.subclasses()))
    pairs = above(outcome.evaluator.column_values(outcome.evaluate(plan.data.edges(RDF.type)), 1))
    return next(((cls, each) for cls, each in pairs if each in mentioned and (each, cls) not in known), None)
