"""Works out the effect of each difference between two versions of some shapes: by their text, or else by the prover."""

import time
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from typing import NamedTuple

from ....compiler.analysis.constraints import ConstraintIndex, Stated, path_text
from ....compiler.analysis.differences import Comparison, Conjunct, Difference, Version
from ....compiler.analysis.prover.leaf_formulas import FOCUS
from ....compiler.analysis.prover.problem import Question
from ....compiler.compilation import Compilation
from ....compiler.rdf.prefixes import Prefixes
from ....compiler.rdf.terms import Term
from ....compiler.shapes import leaves
from ....compiler.shapes.expressions import TOP, All, And, Expression, Quantifier, Ref
from ....compiler.shapes.printer import show
from ....compiler.shapes.schema import ExplicitTargets, Rule, Shape, Target
from ....compiler.support.errors import Diagnostics, Location, ShaclcError
from ...options import ValidationRequest
from ...reports.changed_shapes import Changed, Example, Impact
from ...sources.shapes import Compiled
from ..validate import run_validation
from .investigation import Finding, investigate, quick_witness

_PROBE = "_:-compared"
_SHARES_OF_THE_TIME = 6  # one hard question gets so small a part of the time limit
_ROUNDS_WITHOUT_Z3 = 2
_MOST_MEMBERS = 10
_TARGET_NAMES: dict[type, str] = {
    leaves.InstanceOf: "sh:targetClass",
    leaves.OneOf: "sh:targetNode",
    leaves.SubjectsOf: "sh:targetSubjectsOf",
    leaves.ObjectsOf: "sh:targetObjectsOf",
}


class _Effect(NamedTuple):
    name: str | None  # None if the versions accept the same
    examples: tuple[Example, ...] = ()
    note: str = ""


def changes_between(old: Compiled, new: Compiled, seconds: float, diagnostics: Diagnostics) -> list[Changed]:
    """List the changes in the order of their lines. The prover gets `seconds` in all."""
    before, after = old.compilation.source, new.compilation.source
    comparison = Comparison(before, after)
    judge = _Judge(comparison, old.compilation, new.compilation, seconds)
    indexes = ConstraintIndex(before, old.documents), ConstraintIndex(after, new.documents)
    found: dict[Hashable, Changed] = {}
    for difference in comparison.differences():
        if (effect := judge.effect(difference)).name:
            one = _stated(difference.old, old, indexes[0]) if difference.old else None
            other = _stated(difference.new, new, indexes[1]) if difference.new else None
            is_reached = difference.is_reached or difference.is_tangled
            note = "; ".join(filter(None, (*_changed_members(difference, after.prefixes), effect.note)))
            change = Changed(one, other, effect.name, is_reached, note, effect.examples)
            found.setdefault((one, other, effect.name, is_reached), change)
    changes = sorted(found.values(), key=lambda each: (at.line or 0) if (at := each.constraint.at) else 0)
    if set(before.entailments) != set(after.entailments):
        texts = (" ".join(map(each.prefixes.shorten, each.entailments)) or "none" for each in (before, after))
        one, other = (Stated("", "the shapes graph", None, None, f"sh:entailment {text}", None) for text in texts)
        changes.append(Changed(one, other, "unknown", True))
    if before.has_shacl_rules or after.has_shacl_rules:
        diagnostics.warn("sh:rule is not compared; --data with --rules shows what a changed rule does")
    if not before.targets and not after.targets:
        diagnostics.warn("neither version has a target, so both accept every graph")
    return changes


def impact_on(old: Compiled, new: Compiled, request: ValidationRequest, diagnostics: Diagnostics) -> Impact:
    """Validate the data with both versions, and compare the focus nodes that do not conform."""

    def rejected(compiled: Compiled) -> set[Term]:
        listing = run_validation(compiled, request, diagnostics)
        with listing.lease:
            findings = listing.findings
            searched = findings.outcome.searched
            if searched and searched.undecided:
                raise ShaclcError("the search on the data was cut short, so the failing nodes cannot be counted")
            paradoxical = (node for _, node in searched.inconsistent) if searched else ()
            return {*paradoxical, *(node for shape in findings.tallies for node in findings.failing(shape))}

    before, after = rejected(old), rejected(new)
    return Impact(sorted(after - before), sorted(before - after))


def _changed_members(difference: Difference, prefixes: Prefixes) -> Iterator[str]:
    """Say what sh:closed or a long sh:in has gained and lost, which the text of the constraint does not show."""

    def members(conjunct: Conjunct | None) -> set[Term] | None:
        test = conjunct.expression if conjunct else None
        while isinstance(test, All):
            test = test.body
        if isinstance(test, leaves.Closed):
            return set(test.allowed)
        return set(test.nodes) if isinstance(test, leaves.OneOf) else None

    before, after = members(difference.old), members(difference.new)
    if before is None or after is None:
        return
    for words, terms in ("now allows", after - before), ("no longer allows", before - after):
        if shown := [show(Ref(term), prefixes) for term in sorted(terms)[:_MOST_MEMBERS]]:
            more = f" and {len(terms) - len(shown):,} more" if len(terms) > len(shown) else ""
            yield f"{words} {', '.join(shown)}{more}"


def _stated(conjunct: Conjunct, compiled: Compiled, index: ConstraintIndex) -> Stated:
    shape, prefixes = conjunct.shape, compiled.compilation.source.prefixes
    if conjunct.constraint:
        return index.stated(shape, conjunct.constraint)
    whole_file = Location(compiled.names[0]) if len(compiled.names) == 1 else None
    if not (target := conjunct.target):
        path = path_text(conjunct.expression.path) if isinstance(conjunct.expression, Quantifier) else None
        return Stated(shape.name, shape.label, path, None, show(conjunct.expression, prefixes), whole_file)
    match target.nodes:
        case _ if target.where:
            value, text = target.where, f"sh:targetWhere {compiled.compilation.source.shapes[target.where].label}"
        case leaves.InstanceOf(value) | leaves.SubjectsOf(value) | leaves.ObjectsOf(value) | leaves.OneOf((value,)):
            text = f"{_TARGET_NAMES[type(target.nodes)]} {prefixes.shorten(value)}"
        case _:
            value, text = "", "sh:target [...]"
    return Stated(shape.name, shape.label, None, None, text, index.place_of(shape.name, value) or whole_file)


class _Judge:
    """Decides the effects of differences, and keeps the prover's answers."""

    def __init__(self, comparison: Comparison, old: Compilation, new: Compilation, seconds: float) -> None:
        self._comparison, self._old, self._new = comparison, old, new
        self._share, self._seconds_left = seconds / _SHARES_OF_THE_TIME, seconds
        self._answers: dict[Hashable, _Effect] = {}

    def effect(self, difference: Difference) -> _Effect:
        """Return what the difference does to the targets that reach it."""
        if difference.is_tangled:
            return self._on_graphs()
        comparison, sides = self._comparison, (difference.old, difference.new)
        before, after = (each.form if each else comparison.forms.top for each in sides)
        narrows, widens = comparison.forms.implies(after, before), comparison.forms.implies(before, after)
        if narrows and widens:
            return _Effect(None)
        if len(difference.signs) > 1:
            return self._on_targets(difference)
        is_negated = -1 in difference.signs
        note = "it stands under a negation" if is_negated else ""
        if narrows or widens:
            return _Effect("tighter" if narrows != is_negated else "looser", note=note)
        one, other = (each.expression if each else TOP for each in sides)
        if difference.is_reached and (comparison.old.is_recursive(one) or comparison.new.is_recursive(other)):
            return self._on_graphs()
        found = self._on_nodes([(one, other)], "the constraint")
        turned = {"tighter": "looser", "looser": "tighter"}.get(found.name or "", found.name)
        return found._replace(name=turned, note=found.note or note) if is_negated else found

    def _on_targets(self, difference: Difference) -> _Effect:
        """Compare all that is demanded of each kind of focus node that reaches the difference."""
        old, new, pairs = self._comparison.old, self._comparison.new, []
        for key in {**old.targets, **new.targets}:
            one, other = (And(tuple(Ref(each.shape) for each in side.targets.get(key, ()))) for side in (old, new))
            if any(_selects_by(side, key, difference.owner) for side in (old, new)):
                return self._on_graphs()
            if key == difference.owner or any(
                side.named.get(str(difference.owner)) in side.below(demand)
                for side, demand in ((old, one), (new, other))
            ):
                if old.is_recursive(one) or new.is_recursive(other):
                    return self._on_graphs()
                pairs.append((one if one.parts else TOP, other if other.parts else TOP))
        found = self._on_nodes(pairs, "the targeted shape")
        return found._replace(note=found.note or "it is used both ways, so this is the effect on the targeted shapes")

    def _on_nodes(self, pairs: Sequence[tuple[Expression, Expression]], subject: str) -> _Effect:
        if (key := tuple(pairs)) not in self._answers:
            probes = [(_probing(self._old, one), _probing(self._new, other)) for one, other in pairs]
            self._answers[key] = self._decide(probes, subject)
        return self._answers[key]

    def _on_graphs(self) -> _Effect:
        """Compare the versions as wholes. In a recursion, what one target needs can rule out what another does."""
        if None not in self._answers:
            found = self._decide([(self._old, self._new)], "the shapes")
            self._answers[None] = found._replace(note=found.note or "this is the effect of all the changes together")
        return self._answers[None]

    def _decide(self, pairs: Sequence[tuple[Compilation, Compilation]], subject: str) -> _Effect:
        rejecting = self._search(Question(old, new) for old, new in pairs)
        accepting = self._search(Question(new, old) for old, new in pairs)
        examples = tuple(
            Example(passes, subject, found.witness.focus, found.witness.triples)
            for passes, found in (("old", rejecting), ("new", accepting))
            if found and found.witness
        )
        if rejecting is None or accepting is None:
            return _Effect("tighter" if rejecting else "looser" if accepting else None, examples)
        if len(examples) == 2:
            return _Effect("incomparable", examples)
        return _Effect("unknown", examples, "; ".join(dict.fromkeys((*rejecting.obstacles, *accepting.obstacles))))

    def _search(self, questions: Iterator[Question]) -> Finding | None:
        """Return a finding with a witness, or else one without a proof. Return None if all questions are refuted."""
        unsettled = None
        for finding in map(self._investigate, questions):
            if finding.witness:
                return finding
            unsettled = unsettled if finding.proof else finding
        return unsettled

    def _investigate(self, question: Question) -> Finding:
        if self._seconds_left <= 0:
            return Finding(obstacles=("the time ran out",))
        start = time.monotonic()
        deadline = start + min(self._share, self._seconds_left)
        if _has_z3():
            finding = investigate(question, deadline)
        else:
            finding = Finding(quick_witness(question, deadline, _ROUNDS_WITHOUT_Z3), obstacles=("a proof needs z3",))
        self._seconds_left -= time.monotonic() - start
        return finding


def _has_z3() -> bool:
    with suppress(ImportError, ValueError):
        return find_spec("z3") is not None
    return False


def _selects_by(version: Version, key: Hashable, owner: Hashable) -> bool:
    """Return true if a shared shape has a say in which nodes the targets with this key select."""
    selectors = (Ref(each.where) if each.where else each.nodes for each in version.targets.get(key, ()))
    return version.named.get(str(owner)) in version.below(*selectors)


def _probing(shapes: Compilation, expression: Expression) -> Compilation:
    """Return the shapes with one target, which demands the expression of the prover's focus node."""
    schema = shapes.source
    probing = replace(
        schema,
        rules=(*schema.rules, Rule(_PROBE, expression, _PROBE)),
        shapes={**schema.shapes, _PROBE: Shape(_PROBE, "the constraint")},
        targets=(Target(_PROBE, leaves.OneOf((FOCUS,))),),
        explicit=ExplicitTargets(),
    )
    return replace(shapes, source=probing, magic=True)
