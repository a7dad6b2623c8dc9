"""Translates a recursive stratum into one propagation, however many relations it has.

The rules that shapes are lowered to are all of one kind: a node joins a relation when enough of its neighbours, or
of its other memberships, have arrived. So what is not recursive in a rule can be worked out beforehand, as links,
and the fixpoint only follows links and counts arrivals.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from ...rules.ir import ANY, Atom, Clause, Count, Literal, Relation, Var
from ...support.records import record
from .clauses import DUCKDB, Dialect, Queries, union_all

STAY = 0  # the link from each node to itself
# Stores what rules of some width derive, each under its tag, and returns the table. The text is a word for its name.
StoreRules: TypeAlias = Callable[[str, Sequence[tuple[int, Clause]], int], str]


@record
class Link:
    """A set of pairs of nodes. A state at the source of a pair moves to its target."""

    pairs: str  # source, target
    number: int | None = None  # if it counts: how many arrivals a target needs
    all_but: bool = False  # the number is of the target's pairs along which nothing need arrive
    candidates: str | None = None  # node; with `all_but`, those of these that need no arrival are reached at once
    distinct: bool = False  # whether the pairs are known not to repeat

    @property
    def needs_distinct(self) -> bool:
        """Whether the pairs must be made distinct, since one could otherwise be counted twice."""
        return self.number is not None and not self.distinct


@record
class Propagation:
    """A recursive stratum as a search from seed states along links, whose reached states are the derived rows.

    A state is (tag, carried, node). The tag is a relation's position in the stratum, or above those, a rule that
    counts. `carried` is the first column of a binary relation, which no rule changes.

    A state moves along each of its tag's transitions, to the ends of that link. If the link counts, the state it
    leads to moves on only after enough arrivals, and only by `STAY`. Any other state moves on at most once.
    Where any link counts, nothing is carried: that is the empty text.
    """

    seeds: str  # tag, carried, node
    links: tuple[Link, ...]  # numbered from 1
    transitions: tuple[tuple[int, int, int], ...]  # from tag, link, to tag
    # Where the links are many, these give in bulk what would otherwise be a query for each link.
    bulk_links: str | None = None  # the rows of `link_rows`
    bulk_starts: str | None = None  # the states that need no arrival

    @property
    def counts(self) -> bool:
        return any(link.number is not None for link in self.links)

    def first_states(self) -> str:
        """Write the query for the seeds and for the candidates that need no arrival."""
        queries = [f"SELECT * FROM (\n{self.seeds}\n) AS seeds"]
        if self.bulk_starts:
            return union_all([*queries, self.bulk_starts])
        for number, counter in _entries(self.transitions):
            if (link := self.links[number - 1]).candidates:
                crowded = f" GROUP BY target HAVING count(DISTINCT source) > {link.number}" if link.number else ""
                queries.append(
                    f"SELECT {counter} AS tag, '' AS carried, node FROM (\n{link.candidates}\n) AS candidates\n"
                    f"  ANTI JOIN (SELECT target FROM (\n{link.pairs}\n) AS pairs{crowded}) AS waiting ON target = node"
                )
        return union_all(queries) if len(queries) > 1 else self.seeds

    def link_rows(self) -> str:
        """Write the query for link, source, target and need, which is how many arrivals the target waits for."""

        def rows(number: int, link: Link) -> str:
            need = f"count(*) OVER (PARTITION BY target) - {link.number}" if link.all_but else link.number or 0
            pairs = f"SELECT DISTINCT * FROM (\n{link.pairs}\n) AS found" if link.needs_distinct else link.pairs
            return f"SELECT {number} AS link, source, target, {need} AS need FROM (\n{pairs}\n) AS pairs"

        none = "SELECT 0 AS link, '' AS source, '' AS target, 0 AS need WHERE false"
        return self.bulk_links or union_all(rows(number, link) for number, link in enumerate(self.links, 1)) or none

    def reading(self, first_states: str, link_rows: str) -> "Propagation":
        """Return the same propagation, reading from tables that hold the rows of `first_states` and `link_rows`."""
        links = (
            replace(link, pairs=f"SELECT source, target FROM {link_rows} WHERE link = {number}", candidates=None)
            for number, link in enumerate(self.links, 1)
        )
        return Propagation(f"SELECT * FROM {first_states}", tuple(links), self.transitions)


def _entries(transitions: Iterable[tuple[int, int, int]]) -> list[tuple[int, int]]:
    """Return each link with each tag that it leads to."""
    return list(dict.fromkeys((number, goal) for _, number, goal in transitions if number != STAY))


def members(states: str, tag: int, relation: Relation) -> str:
    """Write the query for one relation's rows, given the table of the states that were reached."""
    fields = ("carried", "node")[-len(relation.columns) :]
    selected = ", ".join(f"{name} AS {column}" for name, column in zip(fields, relation.columns, strict=True))
    return f"SELECT {selected} FROM {states} WHERE tag = {tag}"


def fits_propagation(relations: Sequence[Relation]) -> bool:
    """Return whether every rule of a recursive stratum is of a kind that a propagation can follow."""
    stratum = {relation.name for relation in relations}
    return all(
        len(relation.columns) <= 2 and all(_fits(clause, stratum) for clause in relation.clauses)
        for relation in relations
    )


def _fits(clause: Clause, stratum: Collection[str]) -> bool:
    """Return whether the rule is a seed, a step from one recursive atom, a count, or a conjunction at one node."""
    waiting = [literal for literal in clause.body if _is_recursive(literal, stratum)]
    rest = [literal for literal in clause.body if literal not in waiting]
    bound = {var for atom in rest if isinstance(atom, Atom) and not atom.negated for var in atom.variables}
    used = {var for atom in Clause((), tuple(rest)).atoms() for var in atom.variables}
    *carried, node = clause.head
    match waiting:
        case []:
            return True
        case [Atom(_, (*passed, Var() as start))] if passed == carried and start != ANY:
            untouched = all(isinstance(var, Var) and var not in {*used, start, node} for var in carried)
            return untouched and (
                start in bound and (node in bound or isinstance(node, str)) if rest else start == node
            )
        case [Count(counted, over, Atom(_, arguments)) as count]:
            return not carried and arguments == (counted,) and count.keys == (node,) and over.relation not in stratum
    same_node = all(isinstance(literal, Atom) and literal.arguments == (node,) for literal in waiting)
    return same_node and not carried and node in bound and len(set(waiting)) == len(waiting)


def propagation(relations: Sequence[Relation], queries: Queries, store: StoreRules | None = None) -> Propagation:
    """Translate a recursive stratum, for which `fits_propagation` must hold, into a propagation.

    With `store`, the seeds and the links are worked out in bulk, and the propagation reads their tables.
    """
    builder = _Builder({relation.name: tag for tag, relation in enumerate(relations)})
    for tag, relation in enumerate(relations):
        for clause in relation.clauses:
            builder.add(tag, clause)
    transitions = tuple(dict.fromkeys(builder.transitions))
    if store:
        return _in_bulk(builder, transitions, queries.dialect, store)
    seeds = (
        f"SELECT {tag} AS tag, carried, node FROM (\n{queries.rows(clauses, ('carried', 'node'))}\n) AS seed"
        for tag, clauses in builder.seeds.items()
    )

    def link(rule: _LinkRule) -> Link:
        query = [rule.pairs], ("source", "target")
        pairs = queries.rows(*query)
        candidates = queries.rows([rule.candidates], ("node",)) if rule.candidates else None
        return Link(pairs, rule.number, rule.all_but, candidates, distinct=pairs == queries.distinct_rows(*query))

    none = "SELECT 0 AS tag, '' AS carried, '' AS node WHERE false"
    return Propagation(union_all(seeds) or none, tuple(map(link, builder.links)), transitions)


def _in_bulk(
    builder: "_Builder", transitions: tuple[tuple[int, int, int], ...], dialect: Dialect, store: StoreRules
) -> Propagation:
    rules = dict(enumerate(builder.links, 1))
    seeds = store("seeds", [(tag, clause) for tag, clauses in builder.seeds.items() for clause in clauses], 2)
    pairs = store("links", [(number, rule.pairs) for number, rule in rules.items()], 2)
    waiting = [(number, rule.candidates) for number, rule in rules.items() if rule.candidates]
    candidates = store("candidates", waiting, 1) if waiting else None
    links = tuple(
        Link(
            f"SELECT c0 AS source, c1 AS target FROM {pairs} WHERE tag = {number}",
            rule.number,
            rule.all_but,
            f"SELECT c0 AS node FROM {candidates} WHERE tag = {number}" if rule.candidates else None,
            distinct=True,
        )
        for number, rule in rules.items()
    )
    counting = [(str(n), str(rule.number), str(rule.all_but)) for n, rule in rules.items() if rule.number is not None]
    counted, need = f"{pairs} AS pairs", "0"
    if counting:
        counted += f" LEFT JOIN ({dialect.values(counting, ('tag', 'amount', 'all_but'))}) AS counting USING (tag)"
        need = "coalesce(amount, 0)"
    starts = None
    if waiting:
        need = f"CASE WHEN all_but THEN count(*) OVER (PARTITION BY tag, c1) - amount ELSE {need} END"
        entries = ((str(number), str(goal)) for number, goal in _entries(transitions) if rules[number].candidates)
        crowded = f"SELECT tag, c1 AS c0 FROM {counted} WHERE all_but GROUP BY tag, c1, amount HAVING count(*) > amount"
        starts = (
            f"SELECT counter AS tag, '' AS carried, c0 AS node FROM {candidates} AS candidates\n"
            f"  JOIN ({dialect.values(entries, ('tag', 'counter'))}) AS entries USING (tag)\n"
            f"  ANTI JOIN ({crowded}) AS waiting USING (tag, c0)"
        )
    link_rows = f"SELECT tag AS link, c0 AS source, c1 AS target, {need} AS need FROM {counted}"
    return Propagation(f"SELECT tag, c0 AS carried, c1 AS node FROM {seeds}", links, transitions, link_rows, starts)


@record
class _LinkRule:
    """A `Link` as rules, before its SQL is written."""

    pairs: Clause
    number: int | None = None
    all_but: bool = False
    candidates: Clause | None = None


@dataclass(slots=True)
class _Builder:
    tags: dict[str, int]
    seeds: dict[int, list[Clause]] = field(default_factory=dict)
    links: dict[_LinkRule, int] = field(default_factory=dict)
    transitions: list[tuple[int, int, int]] = field(default_factory=list)
    counters: int = 0

    def add(self, tag: int, clause: Clause) -> None:
        waiting = [literal for literal in clause.body if _is_recursive(literal, self.tags)]
        rest = tuple(literal for literal in clause.body if literal not in waiting)
        node = clause.head[-1]
        match waiting:
            case []:
                self.seeds.setdefault(tag, []).append(Clause(("", *clause.head)[-2:], clause.body))
            case [Atom(relation, arguments)]:
                link = self._numbered(_LinkRule(Clause((arguments[-1], node), rest))) if rest else STAY
                self.transitions.append((self.tags[relation], link, tag))
            case [Count(counted, over, Atom(relation), number, all_but)]:
                edges, candidates = Clause((counted, node), (*rest, over)), Clause((node,), rest) if all_but else None
                self._count(tag, [relation], _LinkRule(edges, number, all_but, candidates))
            case _:
                sources = [literal.relation for literal in waiting if isinstance(literal, Atom)]
                self._count(tag, sources, _LinkRule(Clause((node, node), rest), len(sources)))

    def _count(self, tag: int, sources: Sequence[str], link: _LinkRule) -> None:
        counter = len(self.tags) + self.counters
        self.counters += 1
        self.transitions += [(self.tags[source], self._numbered(link), counter) for source in sources]
        self.transitions.append((counter, STAY, tag))

    def _numbered(self, link: _LinkRule) -> int:
        return self.links.setdefault(link, len(self.links) + 1)


def _is_recursive(literal: Literal, stratum: Collection[str]) -> bool:
    atoms = (literal,) if isinstance(literal, Atom) else literal.atoms()
    return any(atom.relation in stratum for atom in atoms)


def recursive_query(plan: Propagation, go_on: str | None = None) -> str:
    """Write the propagation as one DuckDB query for tag, carried and node. A round runs only if `go_on` holds."""
    if not plan.transitions:
        return f"SELECT DISTINCT * FROM (\n{plan.seeds}\n) AS seeds"
    if len({tag for source, _, target in plan.transitions for tag in (source, target)}) == 1:
        # One join fewer in each round, which is most of the cost on a long chain.
        step = f"""\
SELECT tag, carried, target
FROM reached JOIN links ON source = node
WHERE tag = {plan.transitions[0][0]}"""
    else:
        moves = DUCKDB.values(([str(part) for part in move] for move in plan.transitions), ("origin", "link", "goal"))
        arrival = ", coalesce(need, 0), (coalesce(need, 0) > 0)::INT" if plan.counts else ""
        has_enough = " AND arrived >= needed" if plan.counts else ""
        step = f"""\
SELECT goal, carried, coalesce(target, node){arrival}
FROM reached JOIN ({moves}) AS moves ON origin = tag
  LEFT JOIN links ON links.link = moves.link AND source = node
WHERE (moves.link = {STAY} OR target IS NOT NULL){has_enough}"""
    start = f"SELECT * FROM (\n{plan.first_states()}\n) AS seeds"
    header = "reached(tag, carried, node)"
    if plan.counts:
        # With UNION, only a state that has changed moves on. One without a need never changes.
        header = (
            "reached(tag, carried, node, needed, arrived) USING KEY (tag, carried, node, max(needed), sum(arrived))"
        )
        start = f"SELECT *, 0::BIGINT, 0 FROM (\n{plan.first_states()}\n) AS seeds"
    return f"""\
WITH RECURSIVE links AS MATERIALIZED (
{plan.link_rows()}
), {header} AS (
{start}
UNION
{step}{f" AND {go_on}" if go_on else ""}
)
SELECT tag, carried, node FROM reached"""
