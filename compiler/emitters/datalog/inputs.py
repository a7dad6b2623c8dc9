"""Replaces the inputs of a whole program by rules over `triple` and `term`, so that it needs no other facts."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from ...lowering.whole import UNDESCRIBED, Abilities, Doubt, Notes, Supplied
from ...rdf.terms import XSD, Term
from ...rules.inputs import (
    Computed,
    Edges,
    Failing,
    Feedback,
    Filtered,
    Grouped,
    Languages,
    Numbering,
    OutOfOrder,
    Quoting,
    Signatures,
    Triples,
)
from ...rules.ir import ANY, Argument, Atom, Clause, Program, Relation, Var, X, Y, Z, atom
from ...rules.strata import strata
from ...rules.unroll import unroll_counts
from ...shapes.leaves import Compare, Datatype, Kind, LanguageIn, MaxLength, MinLength, NodeKind, Pattern, TermTest
from ...sparql.algebra import UNBOUND, Aggregate, Expression, is_variable
from ...support.graphs import reachable
from ...values.description import LARGEST_SMALL, describe
from .dialect import BUILT_INS, NOTE, NUMERAL, NUMERIC, QUOTED, Dialect, compared, number, total
from .patterns import has_automaton, matching
from .terms import Body, N, Rules, T, Terms, in_range

if TYPE_CHECKING:
    from .expressions import Expressions

_LARGEST_NUMBER = 2**31 - 1
_TRIPLE = "triple"
_WRITTEN = Failing | OutOfOrder | Languages | Quoting | Signatures  # beside some of the operators of queries
_INTEGER = re.compile(rf'"-?[0-9]+"\^\^{re.escape(XSD.integer)}')
_TAG, _PATH = Var("L"), Var("P")


def abilities_of(name: str, dialect: Dialect) -> Abilities:
    """Return what a language with this dialect can compute."""

    def computes(relation: Relation) -> bool:
        source = relation.input
        if not isinstance(source, Filtered | Computed | Grouped):
            pattern = source.test if isinstance(source, Failing) else None
            return has_automaton(pattern) if isinstance(pattern, Pattern) else isinstance(source, _WRITTEN)
        from .expressions import NoSuchFunction  # most shapes have no query

        if isinstance(source, Grouped):
            return all(map(_is_plain_count, source.aggregates))
        columns = relation.columns[: -len(source.names)] if isinstance(source, Computed) else relation.columns
        trial = {source.scope: Relation(source.scope, columns, str), relation.name: relation}
        try:
            _Replacement(Rules(trial, dialect), relation, ()).write()
        except NoSuchFunction:
            return False
        return True

    def may_doubt(relation: Relation) -> bool:
        source = relation.input
        return (
            isinstance(source.test, Pattern)
            if isinstance(source, Failing)
            else isinstance(source, Filtered | Computed | Grouped)
        )

    return Abilities(name, computes, may_doubt)


def _is_plain_count(aggregate: Aggregate) -> bool:
    is_all_rows = aggregate.argument is None and not aggregate.distinct
    return aggregate.function == "COUNT" and (is_all_rows or is_variable(aggregate.argument))


def over_terms(program: Program, dialect: Dialect) -> Program:
    """Return the program with rules for its inputs. Those that are left are the facts, and `term` is among them."""
    program = unroll_counts(program, dialect.numeral)
    ordered = list(strata(program))
    relations = {relation.name: relation for stratum in ordered for relation in stratum.relations}
    relations[_TRIPLE] = program.relations[_TRIPLE]
    undescribed = next(name for name, each in relations.items() if each.input == UNDESCRIBED)
    sources: dict[str, object] = {name: each.input for name, each in relations.items()}
    doubts = {source.of: name for name, source in sources.items() if isinstance(source, Doubt)}
    constants = _constants_tested(relations)
    rules = Rules(relations, dialect)
    made: dict[str, tuple[str, ...]] = defaultdict(tuple)  # for each relation, those of the integers that it may hold
    for stratum in ordered:
        below = tuple(dict.fromkeys(each for item in stratum.relations for name in item.needs() for each in made[name]))
        for relation in stratum.relations:
            made[relation.name] = below
            if relation.input and not isinstance(relation.input, Triples | Supplied | Doubt | Feedback):
                replacement = _Replacement(rules, relation, below)
                rules.extend(relation.name, replacement.write())
                rules.extend(undescribed, replacement.undescribed)
                if relation.name in doubts:
                    rules.extend(doubts[relation.name], replacement.doubts)
                made[relation.name] = replacement.terms.made
    rules.extend(undescribed, ())
    _add_descriptions(rules, constants | rules.constants)
    return _without_empty(Program(relations, program.outputs))


def _add_descriptions(rules: Rules, constants: set[Term]) -> None:
    """Make `term` an input, with rows for the terms that the shapes bring in."""
    read = [part for relation in rules.relations.values() for rule in relation.clauses for part in rule.atoms()]
    constants |= {
        each.arguments[0] for each in read if each.relation in rules.views and isinstance(each.arguments[0], str)
    }
    if rules.makes_integers:  # in ASP, one that is made equals a constant only by way of the constant's row
        heads = (part for each in rules.relations.values() for rule in each.clauses for part in rule.head)
        arguments = (*heads, *(part for each in read for part in each.arguments))
        constants |= {each for each in arguments if isinstance(each, str) and _INTEGER.fullmatch(each)}

    def row(term: Term) -> Clause:
        fields: list[Argument] = [number(each) if isinstance(each, int) else each for each in describe(term)]
        fields[describe(term)._fields.index("characters")] = Var(rules.dialect.characters(describe(term).characters))
        return Clause(tuple(fields))

    rows = tuple(map(row, sorted(each for each in constants if each.startswith(("<", '"', "_:")))))
    rules.relations[rules.term] = replace(rules.relations[rules.term], clauses=rows, input=Triples())


def _constants_tested(relations: dict[str, Relation]) -> set[Term]:
    """Return the constants that can reach a test on terms, by following each column back through the rules."""
    constants: set[Term] = set()

    def sources(column: tuple[str, int]) -> Iterator[tuple[str, int]]:
        name, place = column
        for clause in relations[name].clauses:
            if isinstance(argument := clause.head[place], str):
                constants.add(argument)
            else:
                atoms = (each for each in clause.body if isinstance(each, Atom) and not each.negated)
                yield from (
                    (each.relation, at) for each in atoms for at, own in enumerate(each.arguments) if own == argument
                )

    scopes = [each.input.scope for each in relations.values() if each.input and not isinstance(each.input, Numbering)]
    reachable(((scope, place) for scope in scopes if scope for place in range(len(relations[scope].columns))), sources)
    return constants


def _without_empty(program: Program) -> Program:
    """Leave out the rules that read a relation which has no rules, and the negations of such relations."""
    relations, empty = dict(program.relations), set[str]()
    for stratum in strata(program, scopes=False):
        for relation in stratum.relations:
            live = (rule for rule in relation.clauses if not any(each.relation in empty for each in rule.required()))
            clauses = tuple(
                Clause(
                    rule.head,
                    tuple(each for each in rule.body if not (isinstance(each, Atom) and each.relation in empty)),
                )
                for rule in live
            )
            relations[relation.name] = replace(relation, clauses=clauses)
            if not clauses and not relation.input and relation.name not in BUILT_INS:
                empty.add(relation.name)
    return Program(relations, program.outputs)


class _Replacement:
    """Writes the rules that stand for one input."""

    def __init__(self, rules: Rules, relation: Relation, made: Sequence[str]) -> None:
        self._rules, self._relation = rules, relation
        self._hint = relation.name.removeprefix("fails_").removeprefix("offends_")
        self.terms = Terms(rules, made)
        self.doubts: list[Clause] = []
        self.undescribed: list[Clause] = []

    def write(self) -> list[Clause]:
        source, terms = self._relation.input, self.terms
        match source:
            case Edges(predicate):
                return [Clause((X, Y), (atom(_TRIPLE, X, predicate, Y),))]
            case Notes():
                return [Clause((X,), (self._rules.row(X, kind=NOTE),))]
            case Failing(test, scope):
                self._expect_described(atom(scope, X), X)
                return [Clause((X,), (atom(scope, X), *way)) for way in self._failing(test, scope)]
            case OutOfOrder(order, scope):
                row = atom(scope, X, Y, Z)
                self._expect_described(atom(scope, ANY, Y, ANY), Y)
                self._expect_described(atom(scope, ANY, ANY, Z), Z)
                ways = (Clause((Y, Z), (atom(scope, ANY, Y, Z), *way)) for way in terms.in_order(Y, order.value, Z))
                passing = self._define(
                    "in_order", ("value", "other"), f"the pairs where the first is {order.value} the second", list(ways)
                )
                return [Clause((X, Y, Z), (row, ~atom(passing, Y, Z)))]
            case Languages(scope):
                self._expect_described(atom(scope, ANY, Y), Y)
                return [Clause((X, Y, _TAG), (atom(scope, X, Y), terms.language(Y, _TAG)))]
            case Quoting(predicate, scope):
                return self._quoted(predicate, scope)
            case Signatures(scope):
                return self._signatures(scope)
            case Numbering(scope):
                before, after, one_more = Var("I"), Var("J"), Var("M")
                earlier = total(N, (Z,), atom(scope, X, Z), compared(Z, "<", Y))
                numerals = atom("+", N, number(1), one_more), atom(NUMERAL, N, before), atom(NUMERAL, one_more, after)
                return [Clause((X, before, after, Y), (atom(scope, X, Y), earlier, *numerals))]
            case Filtered(condition, scope):
                expressions, row = self._expressions(scope, condition)
                clauses = [Clause(row.arguments, (row, *way)) for way in expressions.cases(condition, True)]
                self._take_doubts(expressions, row)
                return clauses
            case Computed():
                return self._computed(source)
            case Grouped():
                return self._counted(source)
        raise AssertionError(f"{source} is no input of a whole program")

    def _define(self, word: str, columns: Sequence[str], about: str, clauses: Sequence[Clause]) -> str:
        return self._rules.define(f"{word}_{self._hint}", columns, about, clauses)

    def _expect_described(self, row: Atom, *columns: Var, may_be_unbound: bool = False) -> None:
        for column in columns:
            is_bound = [compared(column, "!=", UNBOUND)] if may_be_unbound else []
            is_made = [~atom(name, ANY, column) for name in self._rules.quoting]
            self.undescribed.append(Clause((column,), (row, *is_bound, ~self.terms.kind(column, ANY), *is_made)))

    def _failing(self, test: TermTest, scope: str) -> list[Body]:
        """List the ways in which the node `X` fails a test."""
        terms = self.terms
        if terms.made and isinstance(test, MinLength | MaxLength | Pattern):
            textless = atom(scope, X), terms.datatype(X, ANY), ~terms.length(X, ANY)
            self.undescribed.append(Clause((X,), textless))
        match test:
            case NodeKind(kinds) if Kind.TRIPLE in kinds:  # a triple term that the program has made has no row
                return [(terms.kind(X, kind.value),) for kind in Kind if kind not in kinds]
            case NodeKind(kinds):
                return [tuple(~terms.kind(X, kind.value) for kind in kinds)]
            case Datatype(iri):
                return [(~terms.well_typed(X, iri),)]
            case MinLength(length) | MaxLength(length):
                beyond = compared(N, "<" if isinstance(test, MinLength) else ">", number(min(length, _LARGEST_NUMBER)))
                return [(~terms.length(X, ANY),), (terms.length(X, N), beyond)]
            case Pattern():
                self.doubts.append(Clause((X,), (atom(scope, X), terms.is_unspelled(X))))
                return [(~atom(matching(terms, test, scope, self._hint), X),)]
            case Compare(order, bound):
                ways = list(terms.in_order(X, order.value, bound))
            case LanguageIn(ranges):
                ways = [(terms.language(X, _TAG), *way) for each in ranges for way in in_range(_TAG, each)]
            case _:
                raise AssertionError(f"{test} has no rules")
        clauses = [Clause((X,), (atom(scope, X), *way)) for way in ways]
        return [(~atom(self._define("passes", ("node",), "the nodes that pass the next test", clauses), X),)]

    def _quoted(self, predicate: Term, scope: str) -> list[Clause]:
        """Return rules for the triple terms of some triples. One that the data lacks is made up."""
        known = self._rules.row(T, kind=Kind.TRIPLE.value, key1=X, key2=predicate, key3=Y)
        listed = self._define("listed", ("s", "o", "term"), "those that the data has", [Clause((X, Y, T), (known,))])
        made = atom(scope, X, Y), ~atom(listed, X, Y, ANY), atom(QUOTED, X, predicate, Y, T)
        self._rules.quoting.append(self._relation.name)
        return [Clause((X, T), (atom(scope, X, Y), atom(listed, X, Y, T))), Clause((X, T), made)]

    def _signatures(self, scope: str) -> list[Clause]:
        """Return rules that give each node, as its key, the first node that has the same rows."""
        pair, own = ("node", "other"), atom(scope, X, _PATH, Y)
        sharing = self._define(
            "sharing", pair, "the nodes that share a value", [Clause((X, Z), (own, atom(scope, Z, _PATH, Y)))]
        )
        lacks = Clause((X, Z), (atom(sharing, X, Z), own, ~atom(scope, Z, _PATH, Y)))
        more = self._define("more", pair, "those of which the first has a value that the other lacks", [lacks])
        same = Clause((X, Z), (atom(sharing, X, Z), ~atom(more, X, Z), ~atom(more, Z, X)))
        alike = self._define("alike", pair, "the nodes that have the same values", [same])
        later = self._define(
            "later",
            ("node",),
            "those that are not the first of their kind",
            [Clause((X,), (atom(alike, X, Z), compared(Z, "<", X)))],
        )
        return [Clause((X, Z), (atom(alike, X, Z), ~atom(later, Z)))]

    def _expressions(self, scope: str, expression: Expression) -> tuple["Expressions", Atom]:
        from .expressions import Expressions

        columns = self._rules.relations[scope].columns
        expressions = Expressions(self.terms, scope, columns, expression, self._relation.name)
        self._expect_described(expressions.row, *expressions.used, may_be_unbound=True)
        return expressions, atom(scope, *map(Var, columns))

    def _take_doubts(self, expressions: "Expressions", row: Atom, width: int | None = None) -> None:
        self.terms = expressions.terms
        self.doubts += (Clause(row.arguments[:width], (row, *way)) for way in expressions.doubts)

    def _computed(self, source: Computed) -> list[Clause]:
        scope, width = source.scope, len(self._rules.relations[source.scope].columns)
        clauses: list[Clause] = []
        for name, expression in zip(source.names, source.expressions, strict=True):
            if clauses:
                columns = self._relation.columns[: len(clauses[0].head)]
                scope = self._rules.define(self._relation.name, columns, f"the rows before {name} is added", clauses)
            expressions, row = self._expressions(scope, expression)
            found = expressions.term(expression)
            missing = ~Atom(found.relation, (*found.arguments[:-1], ANY))
            clauses = [
                Clause((*row.arguments, found.arguments[-1]), (row, found)),
                Clause((*row.arguments, UNBOUND), (row, missing)),
            ]
            self._take_doubts(expressions, row, width)
        return clauses

    def _counted(self, source: Grouped) -> list[Clause]:
        row = atom(source.scope, *map(Var, self._rules.relations[source.scope].columns))
        keys: tuple[Argument, ...] = tuple(map(Var, source.keys)) or (UNBOUND,)
        columns = source.keys or ("unit",)
        group = atom(self._define("group", columns, "the groups", [Clause(keys, (row,))]), *keys)
        counts: list[Atom] = []
        for aggregate in source.aggregates:
            counted = Var(aggregate.argument[1:]) if isinstance(aggregate.argument, str) else None
            is_bound = compared(counted, "!=", UNBOUND) if counted else None
            over = row
            if counted and aggregate.distinct:
                distinct = [Clause((*keys, counted), (row,))]
                over = atom(
                    self._define("distinct", (*columns, "value"), "the values in each", distinct), *keys, counted
                )
            size = total(N, tuple(each for each in over.variables if each not in keys), over, is_bound)
            sizes = self._define(
                "size", (*columns, f"{NUMERIC}rows"), "the count in each", [Clause((*keys, N), (group, size))]
            )
            self.doubts.append(
                Clause(row.arguments, (row, atom(sizes, *keys, N), compared(N, ">", number(LARGEST_SMALL))))
            )
            self.terms, made = self.terms.with_integers(self._relation.name, (atom(sizes, *keys, N),), N)
            amount, term = self._rules.variable("N"), self._rules.variable("T")
            counts += atom(sizes, *keys, amount), atom(made, term, amount)
        return [Clause((*map(Var, source.keys), *(each.arguments[0] for each in counts[1::2])), (group, *counts))]
