"""Seeded random rule programs, and clingo as the independent judge of what they derive."""

import random

import clingo

from magicshapes.compiler.rules.inputs import Edges, Triples
from magicshapes.compiler.rules.ir import ANY, Atom, Clause, Count, Program, Relation, Var
from magicshapes.compiler.rules.printer import Notation
from magicshapes.compiler.rules.strata import check_program

NODES = [f"<n:{name}>" for name in "abcde"]
PREDICATES = ["<p:p>", "<p:q>"]
VARIABLES = [Var(name) for name in "XYZW"]
COUNTED = Var("V")


def random_triples(chance):
    return {
        (chance.choice(NODES), chance.choice(PREDICATES), chance.choice(NODES)) for _ in range(chance.randint(3, 14))
    }


def random_program(chance):
    """Three layers of relations. Those of a layer may read each other, but negate only what is below."""
    relations = {
        "p": Relation("p", ("s", "o"), str, input=Edges(PREDICATES[0])),
        "q": Relation("q", ("s", "o"), str, input=Edges(PREDICATES[1])),
        "triple": Relation("triple", ("s", "p", "o"), str, input=Triples()),
    }
    below = {"p": 2, "q": 2, "triple": 3}
    for layer in range(3):
        own = {f"r{layer}_{number}": chance.choice((1, 1, 2, 2, 3)) for number in range(chance.randint(1, 3))}
        for name, arity in own.items():
            clauses = [_rule(chance, arity, below, {})]
            clauses += [_rule(chance, arity, below, own) for _ in range(chance.randint(0, 3))]
            if chance.random() < 0.6:
                clauses += [
                    _join(chance, arity, {"p": 2, "q": 2}, {"p": 2, "q": 2}),
                    _join(chance, arity, own, below | own),
                ]
            relations[name] = Relation(name, ("a", "b", "c")[:arity], str, tuple(dict.fromkeys(clauses)))
        below |= own
    program = Program(relations, tuple(name for name in relations if name.startswith("r")))
    check_program(program)
    return program


def _join(chance, arity, first, second):
    """Two atoms that share a variable. Rules made wholly at random seldom fire often enough to recurse far."""
    body = []
    for among, variables in (first, VARIABLES[:3]), (second, VARIABLES[:0:-1]):
        name = chance.choice([name for name in among if name != "triple"])
        body.append(Atom(name, tuple(chance.sample(variables, among[name]))))
    bound = list(dict.fromkeys(var for atom in body for var in atom.variables))
    return Clause(tuple(chance.sample(bound * (1 if len(bound) >= arity else 3), arity)), tuple(body))


def _rule(chance, arity, below, own):
    def atom(among, variables, negated=False):
        name = chance.choice(list(among))
        choices = [*variables * 4, ANY, chance.choice(NODES)]
        return Atom(name, tuple(chance.choice(choices) for _ in range(among[name])), negated)

    variables = VARIABLES[: chance.randint(1, 4)]
    body = [
        atom(own if own and chance.random() < 0.5 else below, variables) for _ in range(chance.choice((0, 1, 2, 2, 3)))
    ]
    bound = list(dict.fromkeys(var for literal in body for var in literal.variables))
    if chance.random() < 0.3:
        body.append(atom(below, bound, negated=True))
    if bound and chance.random() < 0.3:
        over = Atom(chance.choice("pq"), tuple(chance.sample([chance.choice(bound), COUNTED], 2)))
        sets = [name for name, width in (below | own).items() if width == 1]
        name = chance.choice([None, *sets, *sets])
        member = name and Atom(name, (COUNTED,), name in below and chance.random() < 0.3)
        all_but = chance.random() < 0.5
        body.append(Count(COUNTED, over, member, chance.randint(0, 1) + (not all_but), all_but))
    chance.shuffle(body)
    return Clause(tuple(chance.choice([*bound * 5, chance.choice(NODES)]) for _ in range(arity)), tuple(body))


def case(seed):
    chance = random.Random(seed)
    return random_program(chance), random_triples(chance)


def derived_by_clingo(program, triples):
    """The rows of each output."""
    text = [f'triple("{s}","{p}","{o}").' for s, p, o in triples]
    text += ['p(S,O) :- triple(S,"<p:p>",O).', 'q(S,O) :- triple(S,"<p:q>",O).']
    text += [_rule_text(name, clause) for name in program.outputs for clause in program.relations[name].clauses]
    control = clingo.Control(["--warn=none", "--eq=0"])
    control.add("\n".join(text))
    control.ground([("base", [])])
    with control.solve(yield_=True) as handle:
        symbols = next(iter(handle)).symbols(atoms=True)
    rows = [(symbol.name, tuple(argument.string for argument in symbol.arguments)) for symbol in symbols]
    return {name: sorted(row for relation, row in rows if relation == name) for name in program.outputs}


def _rule_text(name, clause):
    """ASP would take `not member` inside a count as a choice, so "all but n" is written as "total less n"."""
    notation, body = Notation(), []
    for literal in clause.body:
        if isinstance(literal, Count) and literal.all_but and literal.member:
            over, member = notation.literal(literal.over), notation.literal(literal.member)
            body += [f"N = #count {{ V : {over} }}", f"#count {{ V : {over}, {member} }} >= N - {literal.number}"]
        else:
            body.append(notation.literal(literal))
    head = notation.literal(Atom(name, clause.head))
    return f"{head} :- {', '.join(body)}." if body else f"{head}."
