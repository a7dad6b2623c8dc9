"""Finds small graphs with clingo, and has the validator judge them."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import clingo

from ....compiler.analysis.prover.finite import FiniteProgram, Size, Universe
from ....compiler.analysis.prover.leaf_formulas import FOCUS
from ....compiler.analysis.prover.problem import Question
from ....compiler.analysis.prover.relevance import Scope
from ....compiler.compilation import Compilation
from ....compiler.rdf.terms import Term, Triple, is_blank
from ....compiler.shapes.leaves import InstanceOf, OneOf
from ....compiler.support.errors import Diagnostics
from ....compiler.support.records import record
from ....compiler.values.exact import holds, in_order
from ...engines.search.solver import SolverLimits
from ...options import DataRequest, Resources, SearchLimits, Text, ValidationRequest
from ...reading.scopes import BlankNodes
from ...reading.syntaxes import N_TRIPLES
from ...reading.writing import as_ntriples
from ...reports.report import Report
from ...sources.shapes import Compiled
from ...support.interrupts import interruptible
from ..validate import run_validation
from .samples import profiles


@record
class Witness:
    """A graph that shows the answer to a question."""

    triples: tuple[Triple, ...]
    focus: Term | None  # the node that a question about single shapes is answered at
    failures: tuple[str, ...] = ()  # why the second shapes reject it


class Candidates:
    """Iterates over the graphs of one size that meet a scope's conditions, each with no triple to spare."""

    def __init__(self, scope: Scope, size: Size, has_focus: bool, texts: Sequence[str], limits: SolverLimits) -> None:
        forms = scope.forms().values()
        taken = {node for form in forms if isinstance(form, OneOf) for node in form.nodes} | scope.constants
        self._profiles = profiles(forms, taken, size.slots, texts, limits.check)
        self._program = FiniteProgram(scope, size, Universe(self._profiles, holds, in_order))
        self._has_focus = has_focus
        self._limits = limits
        self.are_exhausted = False

    def __iter__(self) -> Iterator[Witness]:
        options = ["--warn=none", "--heuristic=Domain", "--eq=0", f"--solve-limit={self._limits.conflicts}"]
        control = clingo.Control(options)

        def ground() -> None:
            control.add(self._program.text())
            control.ground([("base", [])])

        def solve() -> clingo.SolveResult:
            return control.solve(on_model=lambda model: models.append(list(model.symbols(shown=True))))

        models: list[list[clingo.Symbol]] = []
        interruptible(ground, check=self._limits.check)
        while True:
            models.clear()
            result = interruptible(solve, control.interrupt, self._limits.check)
            if not models:
                self.are_exhausted = bool(result.unsatisfiable)
                return
            yield self._witness(models[0])
            # Ruling out the larger graphs too may lose a witness, but leads to candidates that are unlike this one.
            edges = {symbol for symbol in models[0] if symbol.name == "edge"}
            with control.backend() as backend:
                atoms = control.symbolic_atoms.by_signature("edge", 3)
                if edges:
                    backend.add_rule([], [atom.literal for atom in atoms if atom.symbol in edges])
                else:
                    backend.add_rule([], [-atom.literal for atom in atoms])

    def _witness(self, symbols: Sequence[clingo.Symbol]) -> Witness:
        def rows(name: str) -> list[list[int]]:
            return sorted([number.number for number in symbol.arguments] for symbol in symbols if symbol.name == name)

        ((focus,),) = rows("focus")
        used = {node for start, _, end in rows("edge") for node in (start, end)}
        if self._has_focus:
            used.add(focus)
        unused = [iter(terms) for terms in self._profiles]
        terms = {node: term for term, node in self._program.constants.items()}
        terms |= {slot: next(unused[profile]) for slot, profile in rows("takes") if slot in used}
        predicates = self._program.predicates
        triples = sorted((terms[start], predicates[number], terms[end]) for start, number, end in rows("edge"))
        return Witness(tuple(triples), terms[focus] if self._has_focus else None)


def confirmed(question: Question, candidate: Witness, limits: SolverLimits) -> Witness | None:
    """Return the candidate if the validator finds it valid for the first shapes and not for the second, else None."""
    graph = Text("".join(as_ntriples(candidate.triples)), N_TRIPLES.name)
    if not _validate(question.first, graph, candidate, limits).conforms:
        return None
    if not question.second:
        return candidate
    report = _validate(question.second, graph, candidate, limits)
    if report.status not in ("invalid", "inconsistent"):
        return None
    schema = question.second.source
    failures = (f"{schema.prefixes.shorten(result.focus)}: {result.message}" for result in report.results)
    return replace(candidate, failures=tuple(failures))


def _validate(compilation: Compilation, data: Text, candidate: Witness, limits: SolverLimits) -> Report:
    scopes, targets = BlankNodes(), compilation.source.targets
    if compilation.magic:  # a target without nodes plays no part then, and compiling wide shapes graphs takes long
        terms = {term for triple in candidate.triples for term in triple}
        targets = tuple(t for t in targets if not isinstance(t.nodes, InstanceOf) or t.nodes.cls in terms)
    if focus := candidate.focus:
        node = scopes.for_data([data])[0].kept_prefix + focus[2:] if is_blank(focus) else focus
        targets = tuple(
            replace(target, nodes=OneOf((node,))) if target.nodes == OneOf((FOCUS,)) else target for target in targets
        )
    compilation = replace(compilation, source=replace(compilation.source, targets=targets))
    seconds = None if limits.deadline is None else max(1.0, limits.deadline - time.monotonic())
    request = DataRequest([data], resources=Resources(threads=1))
    compiled = Compiled(compilation, [], scopes)
    return Report(run_validation(compiled, ValidationRequest(request, limits=SearchLimits(seconds)), Diagnostics()))
