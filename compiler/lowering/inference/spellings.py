"""Rules that find the literals which spell one value in different ways, as OWL 2 RL's dt-eq does."""

from ...inference.theory import HornTheory
from ...rdf.terms import XSD, Term, literal
from ...rules.inputs import Computed, Failing, Filtered, Origin
from ...rules.ir import ANY, Clause, X, Y, Z, atom
from ...shapes.leaves import Kind, NodeKind
from ...sparql.algebra import Call
from ...values.identity import IS_VALUE_OF, VALUE_KEY
from ..definitions import NODE, PAIR
from .stage import Citation, InferenceStage

_ORIGIN = Origin("the ontology")
_TERM = f"?{NODE[0]}"
_DATATYPE = Call("DATATYPE", (_TERM,))
_IS_NUMERAL = Call(
    "&&", (Call("=", (_DATATYPE, XSD.integer)), Call("REGEX", (Call("STR", (_TERM,)), literal("^[1-9][0-9]*$"))))
)
# Everyday values are their own keys, which a database can tell without Python.
_KEY = Call("IF", (Call("||", (Call("=", (_DATATYPE, XSD.string)), _IS_NUMERAL)), _TERM, Call(VALUE_KEY, (_TERM,))))


def by_value(stage: InferenceStage, theory: HornTheory, predicate: Term, source: str) -> str:
    """Name a relation of the source's triples, each also with the other spellings of its object that the graph has."""
    keyed = _keyed(stage, theory)
    clauses = [
        (Clause((X, Y), (atom(source, X, Y),)), ()),
        (Clause((X, Z), (atom(source, X, Y), atom(_equal(stage, keyed), Y, Z))), [Citation("dt-eq")]),
    ]
    return stage.triples(f"by_value_{source}", predicate, lambda: clauses)


def values_of(stage: InferenceStage, datatype: Term, terms: str) -> str:
    """Name a relation of those of the terms whose values belong to a derived datatype."""
    test = Filtered(Call(IS_VALUE_OF, (_TERM, datatype)), _literals(stage, terms), _ORIGIN)
    return stage.definitions.supply(test, "in_datatype", NODE, lambda: f"the values of {datatype}")


def _equal(stage: InferenceStage, keyed: str) -> str:
    clause = Clause((X, Y), (atom(keyed, X, Z), atom(keyed, Y, Z)))
    return stage.definitions.derive("equal", "equal_value", PAIR, lambda: "literals of one value", lambda: [clause])


def _keyed(stage: InferenceStage, theory: HornTheory) -> str:
    """Name the relation of each compared literal with a key for its value.

    No rule makes a literal, so it reads asserted triples only.
    """

    def terms() -> list[Clause]:
        constants = stage.table("constants", NODE, [(term,) for term in theory.compared.literals])
        objects = (atom(stage.data.edges(predicate), ANY, X) for predicate in sorted(theory.compared.predicates))
        return [Clause((X,), (each,)) for each in (atom(constants, X), *objects)]

    compared = stage.definitions.derive("compared", "compared", NODE, lambda: "the terms that rules compare", terms)
    keys = Computed(PAIR[1:], (_KEY,), _literals(stage, compared), _ORIGIN)
    return stage.definitions.supply(keys, "value_key", PAIR, lambda: "each literal with a key for its value")


def _literals(stage: InferenceStage, terms: str) -> str:
    others = Failing(NodeKind((Kind.IRI, Kind.BLANK)), terms)
    return stage.definitions.supply(others, f"literal_{terms}", NODE, lambda: f"the literals of {terms}")
