"""Describes constraints as their author wrote them, and finds how each shape bears on the targets."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from ..frontends.shacl.constraints.checks import component_of
from ..frontends.shacl.shapes_graph import IllFormed, ShapesGraph
from ..rdf.terms import SH, TRUE, Document, Term, Triple, is_blank
from ..shapes.expressions import Expression, Ref, references, subexpressions
from ..shapes.parts import own_queries
from ..shapes.paths import SELF, Path, as_shown
from ..shapes.printer import show, sparql_path
from ..shapes.schema import Blame, Constraint, Schema, Shape, component_name
from ..support.errors import Diagnostics, Location
from ..support.graphs import reachable
from ..support.records import record

_MOST_ARGUMENTS = 6
_LISTING = frozenset(("in", "and", "or", "xone", "languageIn"))
_SHACL = f"<{SH.base}"


@record
class Stated:
    """One constraint, in its author's terms. A shape in the abstract syntax is one constraint, with no component."""

    shape: Term
    label: str  # of the shape
    path: str | None  # in SPARQL, with whole IRIs
    component: Term | None
    text: str  # such as `sh:minCount 1`
    at: Location | None

    def __str__(self) -> str:
        return f"{self.label}: {self.text}"

    def to_dict(self) -> dict[str, Any]:
        """Return the keys that describe a constraint in every JSON output."""
        file, line = (self.at.file, self.at.line) if self.at else (None, None)
        names = {"constraint": str(self), "shape": self.shape, "path": self.path, "component": self.component}
        return {**names, "file": file, "line": line}


def own_constraints(schema: Schema) -> Iterator[tuple[Term, Shape, Constraint | None]]:
    """Yield the head of each constraint's rule, with its shape. sh:property is left out, as it only groups others."""
    for shape in schema.shapes.values():
        if shape.constraints is None:
            yield shape.name, shape, None
        else:
            yield from ((each.rule, shape, each) for each in shape.constraints if each.blame is not Blame.NESTED)


class ConstraintIndex:
    """Words the constraints of a schema, and finds their lines in the documents that it was read from."""

    def __init__(self, schema: Schema, documents: Sequence[Document]) -> None:
        self._schema, self._documents = schema, documents

    @cached_property
    def _graph(self) -> ShapesGraph:
        return ShapesGraph(self._documents, Diagnostics())

    def stated(self, shape: Shape, constraint: Constraint | None) -> Stated:
        """Describe a constraint. For sh:property, the path is that of the property shape."""
        if constraint is None:
            return Stated(shape.name, shape.label, None, None, "the shape as a whole", None)
        path = self._schema.shapes[constraint.arguments[0]].path if constraint.blame is Blame.NESTED else shape.path
        text, at = self.text(shape, constraint), self.place(shape, constraint)
        return Stated(shape.name, shape.label, path_text(path), constraint.component, text, at)

    def text(self, shape: Shape, constraint: Constraint) -> str:
        """Write a constraint much as Turtle does: `sh:in (ex:a ex:b)`."""
        name, values = component_name(constraint.component), constraint.arguments or (constraint.source or "",)
        triple = self._triple(shape, constraint)
        words = [self._term(value) for value in values[:_MOST_ARGUMENTS] if value]
        words += ["..."] if len(values) > _MOST_ARGUMENTS else []
        parameter = self._schema.prefixes.shorten(triple[1] if triple else constraint.component)
        return f"{parameter} ({' '.join(words)})" if name in _LISTING else " ".join([parameter, *words])

    def place(self, shape: Shape, constraint: Constraint) -> Location | None:
        """Return the file and the line of a constraint."""
        triple = self._triple(shape, constraint)
        return self._graph.locate(triple) if triple else None

    def place_of(self, subject: Term, value: Term | None = None) -> Location | None:
        """Return the place of the subject's triple that has this value, or else of its first triple."""
        triples = self._triples(subject)
        chosen = [triple for triple in triples if triple[2] == value] or triples
        return self._graph.locate(chosen[0]) if chosen else None

    def _term(self, term: Term) -> str:
        return "[...]" if is_blank(term) else "true" if term == TRUE else show(Ref(term), self._schema.prefixes)

    def _triples(self, subject: Term) -> list[Triple]:
        return [(subject, key, value) for key, values in self._graph.about(subject).items() for value in values]

    def _triple(self, shape: Shape, constraint: Constraint) -> Triple | None:
        """Return the triple that states the constraint. One shape may use a parameter several times."""
        triples, values = self._triples(shape.name), (*constraint.arguments, constraint.source)
        own = [triple for triple in triples if _states(triple[1], constraint.component)]
        if len(own) == 1:
            return own[0]
        for triple in own:
            with suppress(IllFormed):
                if self._graph.is_list(triple[2]) and tuple(self._graph.members(triple)) == constraint.arguments:
                    return triple
        # A component of the user's has parameters of any name.
        candidates = own or [triple for triple in triples if not triple[1].startswith(_SHACL)]
        return next((triple for triple in candidates if triple[2] in values), own[0] if own else None)


def _states(parameter: Term, component: Term) -> bool:
    irregular = {SH.sparql: SH.SPARQLConstraintComponent, SH.reificationRequired: SH.ReifierShapeConstraintComponent}
    is_term = parameter.startswith(_SHACL) and parameter != f"{_SHACL}>"
    return is_term and (irregular.get(parameter) or component_of(parameter)) == component


def path_text(path: Path) -> str | None:
    """Write a path as JSON has it, or return None for that of a node shape."""
    return None if path == SELF else sparql_path(as_shown(path))


def signed_references(body: Expression) -> Iterator[tuple[Term, int]]:
    """Yield each shape that the expression depends on, with -1 if it is negated there and otherwise 1.

    A query may use its filter shapes either way.
    """
    yield from ((name, -1 if negations % 2 else 1) for name, negations in references(body))
    for query in (query for part in subexpressions(body) for query in own_queries(part)):
        for test in (function.filter for function in query.functions if function.filter):
            yield from ((test.shape, 1), (test.shape, -1))


def polarities(
    starts: Iterable[tuple[Term, int]], edges: Mapping[Term, Iterable[tuple[Term, int]]]
) -> dict[Term, set[int]]:
    """Map each shape that the starts depend on to its signs: 1 if it helps them to hold, and -1 if it hinders them."""

    def below(signed: tuple[Term, int]) -> list[tuple[Term, int]]:
        return [(name, sign * signed[1]) for name, sign in edges.get(signed[0], ())]

    signs = defaultdict(set)
    for name, sign in reachable(starts, below):
        signs[name].add(sign)
    return dict(signs)
