"""Rules for what the runtime asks between the stages of inference."""

from collections.abc import Iterable, Iterator

from ...rdf.terms import RDFS, Term
from ...rules.inputs import Failing
from ...rules.ir import ANY, Clause, X, Y, Z, atom
from ...shapes.leaves import Kind, MaxLength, NodeKind
from ..definitions import NODE, PAIR
from .stage import InferenceStage


def superclasses_of(stage: InferenceStage, classes: Iterable[Term]) -> str:
    """Each of the classes with itself and all that are above it."""

    def clauses() -> Iterator[Clause]:
        yield from (Clause((cls, cls)) for cls in sorted(classes))
        yield Clause((X, Z), (atom(name, X, Y), atom(stage.data.edges(RDFS.subClassOf), Y, Z)))

    name = stage.definitions.derive("superclasses", "superclass", PAIR, lambda: "the classes above some", clauses)
    return name


def overlong_terms(stage: InferenceStage, length: int) -> str:
    """The IRIs and literals of the stage's new triples that have more characters."""
    define = stage.definitions

    def terms() -> Iterator[Clause]:
        for name in stage.outputs.values():
            width = len(define.columns(name))
            for place in range(width):
                yield Clause((X,), (atom(name, *(X if each == place else ANY for each in range(width))),))

    new = define.derive("terms", "new_term", NODE, lambda: "the terms of the new triples", terms, view=True)
    long = define.supply(Failing(MaxLength(length), new), "long_term", NODE, lambda: "the long or blank ones")
    textless = define.supply(Failing(NodeKind((Kind.IRI, Kind.LITERAL)), long), "textless", NODE, lambda: "the blank")
    clause = Clause((X,), (atom(long, X), ~atom(textless, X)))
    return define.derive("overlong", "overlong", NODE, lambda: "the terms that are too long", lambda: [clause])
