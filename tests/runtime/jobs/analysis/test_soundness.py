"""No proof is contradicted by a small graph."""

import random
import time
from itertools import combinations, product

import pytest

from benchmarks.analysis import problem
from magicshapes.compiler.analysis.prover.induction import by_induction
from magicshapes.compiler.analysis.prover.problem import Question, for_proof
from magicshapes.compiler.analysis.prover.relevance import scope_of
from magicshapes.compiler.rdf.terms import XSD, literal
from magicshapes.compiler.shapes.leaves import TermTest
from magicshapes.compiler.values.exact import holds, in_order
from magicshapes.runtime.engines.search.solver import SolverLimits
from magicshapes.runtime.jobs.analysis.investigation import quick_witness, refutes
from magicshapes.runtime.jobs.analysis.witnesses import Witness, confirmed
from tests.oracle import semantics
from tests.oracle.problems import Batch, Graph, abstract_text
from tests.support import EX, SETTINGS, THOROUGH, keywords

from .support import compiled, needs_z3

pytestmark = needs_z3

SCALE = 20 if THOROUGH else 1


def is_refuted(question, efforts=(0, 1, 3), seconds=0.15):
    """Whether any of the ways to a proof finds one."""
    theories = {share: for_proof(question, share) for share in (True, False)}
    scopes = {share: scope_of(theory, theory.goals, 100) for share, theory in theories.items()}
    parts = by_induction(scopes[True])
    if parts and all(refutes(scope_of(part, part.goals, 100), 0, seconds) for part in parts):
        return True
    return any(refutes(scopes[effort != 3], effort, seconds) for effort in efforts)


def random_path(chance):
    if chance.random() < 0.7:
        return chance.choice("ppq")
    operator = chance.choice("^^*+?/|")
    return (operator, *(random_path(chance) for _ in range(2 if operator in "/|" else 1)))


def random_expression(chance, names, depth):
    kind = chance.choice(
        ["ref"] * 5 + ["top", "is", "equals"] + ["not", "and", "or", "min", "all", "max"] * 3 * (depth > 0)
    )
    first, second = (random_expression(chance, names, depth - 1) if depth > 0 else None for _ in range(2))
    path = random_path(chance)
    arguments = {
        "ref": [chance.choice(names)],
        "top": [],
        "is": [chance.choice("ab")],
        "equals": [path, "q"],
        "not": [first],
        "all": [path, first],
        "min": [chance.choice([1, 1, 2]), path, first],
        "max": [chance.choice([0, 1]), path, first],
    }
    return (kind, *arguments.get(kind, [first, second]))


def random_versions(chance):
    """One set of shapes with its targets, and perhaps a second that differs a little."""
    names = chance.choice(["A", "AB", "AB", "ABC"])
    shapes = {name: random_expression(chance, names, 2) for name in names}
    targets = frozenset({("A", "a"), (chance.choice(names), chance.choice("ab"))})
    name, extra = chance.choice(names), random_expression(chance, names, 1)
    second = chance.choice(
        [
            None,
            ({**shapes, name: (chance.choice(["and", "or"]), shapes[name], extra)}, targets),
            ({**shapes, name: extra}, targets),
            (shapes, frozenset({(chance.choice(names), chance.choice("ab"))})),
        ]
    )
    return [(shapes, targets), *([second] if second else [])]


def question_about(versions, setting, magic):
    texts = (abstract_text(Batch(shapes, "ab", [Graph(frozenset(), targets)], setting)) for shapes, targets in versions)
    return Question(*(compiled(text, setting, magic) for text in texts))


def random_edges(chance):
    density = chance.choice([0.1, 0.25, 0.5])
    nodes = chance.choice(["ab", "abc"])
    return {edge for edge in product(nodes, "pq", nodes) if chance.random() < density}


def is_valid(version, edges, setting):
    """By the definitions, with every shape at every node."""
    (shapes, targets), chosen = version, keywords(setting)
    nodes = {node for start, _, end in edges for node in (start, end)} | {node for _, node in targets}
    nodes |= {node for node in "ab" if repr(("is", node)) in repr(shapes)}
    program = {(name, node): semantics.ground(body, node, edges) for name, body in shapes.items() for node in nodes}
    models = semantics.models(program, chosen["semantics"], chosen["partial"])
    verdicts = [all(model[target] == semantics.TRUE for target in targets) for model in models]
    return any(verdicts) and (chosen["mode"] == "brave" or all(verdicts))


@pytest.mark.parametrize("setting", SETTINGS)
def test_proofs_against_the_definitions(setting):
    chance, proofs = random.Random(setting), 0
    while proofs < 3 * SCALE:
        first, *second = versions = random_versions(chance)
        if is_refuted(question_about(versions, setting, magic=False)):
            proofs += 1
            for edges in (random_edges(chance) for _ in range(40)):
                assert not is_valid(first, edges, setting) or (second and is_valid(*second, edges, setting)), versions


@pytest.mark.parametrize("setting", ["stable/brave", "stable/cautious", "supported/brave", "supported/cautious"])
def test_proofs_about_odd_cycles_against_the_validator(setting):
    """With magic, which paradoxes count is for the validator to say."""
    chance, proofs = random.Random(setting), 0
    while proofs < SCALE:
        versions = random_versions(chance)
        question = question_about(versions, setting, magic=True)
        if question.second and question.second.schema.dangerous and is_refuted(question):
            proofs += 1
            for edges in (random_edges(chance) for _ in range(3)):
                triples = tuple((f"<{EX}{s}0>", f"<{EX}{p}>", f"<{EX}{o}0>") for s, p, o in sorted(edges))
                assert not confirmed(question, Witness(triples, None), SolverLimits()), versions


def test_proofs_against_the_search():
    proofs = 0
    for seed in range(1000, 1000 + 12 * SCALE):
        texts, setting = problem(seed)
        question = Question(*(compiled(text, str(setting)) for text in texts))
        if is_refuted(question):
            proofs += 1
            assert not quick_witness(question, time.monotonic() + 5, rounds=2), texts
    assert proofs


TERMS = [
    *(f"<{EX}a>", '""', '"a"', '"ab"', '"é1"', '"5"', '"a"@en', '"a"@en-gb', '"a"@de'),
    *(
        literal(text, XSD[datatype])
        for datatype, texts in {
            "integer": "0 05 -1 x 16777217",
            "byte": "5 128",
            "decimal": "0.1 0.10000000000000000001 5.0",
            "float": "0.1 16777216 INF",
            "double": "0.1 5 NaN -INF",
            "boolean": "true 0",
            "token": "a",
            "date": "2000-01-01 2000-01-01Z 2000-01-03Z",
            "dateTime": "2000-01-01T00:00:00 2000-01-01T14:00:00Z",
            "dateTimeStamp": "2000-01-01T14:00:01Z",
            "duration": "P1M P30D P27D",
        }.items()
        for text in texts.split()
    ),
]
TESTS = [
    *(f"VALUE {order} {term}" for term in TERMS[1:] for order in ("<", "<=", ">", ">=")),
    *(
        f"DATATYPE xsd:{name}"
        for name in ["integer", "byte", "decimal", "float", "double", "string", "token", "date", "duration"]
    ),
    *("DATATYPE rdf:langString", "KIND(IRI)", "KIND(Literal)", "MINLENGTH 2", "MAXLENGTH 1", "MAXLENGTH 2"),
    *('LANGUAGE("*")', 'LANGUAGE("EN")', 'LANGUAGE("en-GB", "de")'),
    *(f'PATTERN("{regex}")' for regex in ("^a", "b$|^$", r"^\\w\\d", "^.{2}$", "^(a|5)+$", "[^a-z]", r"(a)\\1?")),
]


def test_the_axioms_about_terms_admit_every_real_term():
    chance = random.Random(0)
    for term in chance.sample(TERMS, len(TERMS) if THOROUGH else 5):
        profile = []
        for text in chance.sample(TESTS[:-25], 20) + chance.sample(TESTS[-25:], 12):
            test = compiled(f"S :- {text};").source.rules[0].body
            assert isinstance(test, TermTest)
            profile.append(text if holds(test, term) else f"NOT {text}")
        for node in ("ADom", term):
            question = Question(compiled(f"S :- SOME p ({' AND '.join([node, *profile])}); S(a)?"))
            assert not is_refuted(question, efforts=[1]), term


def test_the_order_of_constants_is_exact():
    pairs = list(combinations(TERMS, 2))
    for left, right in random.Random(0).sample(pairs, 6 * SCALE):
        for order in ("<", "<="):
            claim = f"ORDERED(p {order} q)" if in_order(left, order, right) else f"NOT ORDERED(p {order} q)"
            ends = f"SOME p {left} AND ALL p {left} AND SOME q {right} AND ALL q {right}"
            for body, is_wrong in (claim, False), (f"NOT {claim}", True):
                question = Question(compiled(f"S :- {ends} AND {body}; S(a)?"))
                assert is_refuted(question, efforts=[0], seconds=5) == is_wrong, (left, order, right)
