"""Replaces counting inside recursion with plain rules, for the engines that need that.

The runtime numbers each node's neighbours, and a tally moves along them, taking or skipping each. The work is
the number of edges times the bound, where a self-join would raise the degree to the power of the bound.
"""

from collections import ChainMap
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import cast

from ..support.names import Names, RelationNames
from .inputs import Numbering
from .ir import ANY, Argument, Atom, Clause, Count, Program, Relation, Var, atom
from .strata import refusal, strata

_BEFORE, _AFTER, _TALLY, _MORE = Var("I"), Var("J"), Var("K"), Var("L")


def unroll_counts(program: Program, numeral: Callable[[int], Argument] = str) -> Program:
    """Return the program with plain rules in place of each count inside a recursion.

    `numeral` gives the constant that stands for a number in the rows of a `Numbering`.
    """
    ordered = list(strata(program))
    relations = {relation.name: relation for stratum in ordered for relation in stratum.relations}
    names = RelationNames(program.relations)
    for stratum in ordered:
        recursive = stratum.names
        for relation in stratum.relations if stratum.recursive else ():
            clauses = []
            for clause in relation.clauses:
                if count := _recursive_count(clause, recursive):
                    if not _can_unroll(clause, count, recursive):
                        raise refusal(relation, clause, "has a recursive count that cannot be unrolled")
                    clause, helpers = _unroll(relation, clause, count, names, numeral)
                    relations.update((helper.name, helper) for helper in helpers)
                clauses.append(clause)
            relations[relation.name] = replace(relation, clauses=tuple(clauses))
    # The rules of a query are written only when it runs, so they are still to be looked up in the original.
    return Program(ChainMap(relations, cast("dict[str, Relation]", program.relations)), program.outputs)


def _recursive_count(clause: Clause, recursive: frozenset[str]) -> Count | None:
    counts = (literal for literal in clause.body if isinstance(literal, Count))
    return next((count for count in counts if any(atom.relation in recursive for atom in count.atoms())), None)


def _can_unroll(clause: Clause, count: Count, recursive: frozenset[str]) -> bool:
    """Tell whether the count's neighbours can be numbered before the recursion starts, for the one node of the head."""
    rest = Clause((), (*(literal for literal in clause.body if literal is not count), count.over))
    return (
        len(clause.head) == 1 and count.keys == clause.head and all(a.relation not in recursive for a in rest.atoms())
    )


def _unroll(
    owner: Relation, clause: Clause, count: Count, names: Names, numeral: Callable[[int], Argument]
) -> tuple[Clause, list[Relation]]:
    (node,) = clause.head
    rest = tuple(literal for literal in clause.body if literal is not count)
    pairs, nth, successor, limit, tally = (
        names.fresh(f"{word}_{owner.name}") for word in ("pairs", "nth", "successor", "limit", "tally")
    )

    def tally_rules(member: Atom) -> Iterator[Clause]:
        so_far = atom(tally, node, _BEFORE, _TALLY)
        take = (so_far, atom(nth, node, _BEFORE, _AFTER, count.counted), member)
        skip = (so_far, atom(nth, node, _BEFORE, _AFTER, ANY))
        free, tallied = (take, skip) if count.all_but else (skip, take)
        yield Clause((node, numeral(0), numeral(0)), rest)
        yield Clause((node, _AFTER, _TALLY), free)
        if count.number:
            yield Clause((node, _AFTER, _MORE), (*tallied, atom(successor, _TALLY, _MORE), ~atom(limit, _TALLY)))

    assert count.member
    done: tuple[Atom, ...]
    if count.all_but:
        done = (atom(tally, node, _BEFORE, ANY), ~atom(nth, node, _BEFORE, ANY, ANY))
        tallied = "skipped"
    else:
        done = (atom(tally, node, ANY, numeral(count.number)),)
        tallied = "taken"
    steps = Clause((_BEFORE, _AFTER), (atom(nth, ANY, _BEFORE, _AFTER, ANY),))
    return Clause(clause.head, done), [
        Relation(
            pairs, ("node", "value"), lambda: "the neighbours", (Clause((node, count.counted), (*rest, count.over)),)
        ),
        Relation(
            nth, ("node", "previous", "place", "value"), lambda: "the neighbours, numbered", input=Numbering(pairs)
        ),
        Relation(successor, ("previous", "place"), lambda: "one more", (steps,)),
        Relation(limit, ("tally",), lambda: "where the tally stops", (Clause((numeral(count.number),)),)),
        Relation(
            tally,
            ("node", "place", "tally"),
            lambda: f"how many neighbours up to a place are {tallied}, for {owner.name}",
            tuple(tally_rules(count.member)),
        ),
    ]
