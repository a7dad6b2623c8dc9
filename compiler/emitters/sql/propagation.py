"""Translates a recursive stratum into one propagation, however many relations it has.

The rules that shapes are lowered to are all of one kind: a node joins a relation when enough of its neighbours, or
of its other memberships, have arrived. So what is not recursive in a rule can be worked out beforehand, as links,
and the fixpoint only follows links and counts arrivals.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from ...rules.ir import ANY, Argument, Atom, Clause, Count, Literal, Relation, Var
from ...support.records import record
from .clauses import DUCKDB, Queries, union_all

STAY = 0  # the link from each node to itself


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

    @property
    def counts(self) -> bool:
        return any(link.number is not None for link in self.links)

    def first_states(self) -> str:
        """Write the query for the seeds and for the candidates that need no arrival."""
        queries = [f"SELECT * FROM (\n{self.seeds}\n) AS seeds"]
        for number, counter in dict.fromkeys((number, goal) for _, number, goal in self.transitions if number != STAY):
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
        return union_all(rows(number, link) for number, link in enumerate(self.links, 1)) or none

    def reading(self, first_states: str, link_rows: str) -> "Propagation":
        """Return the same propagation, reading from tables that hold the rows of `first_states` and `link_rows`."""
        links = (
            replace(link, pairs=f"SELECT source, target FROM {link_rows} WHERE link = {number}", candidates=None)
            for number, link in enumerate(self.links, 1)
        )
        return Propagation(f"SELECT * FROM {first_states}", tuple(links), self.transitions)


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


def propagation(relations: Sequence[Relation], queries: Queries) -> Propagation:
    """Translate a recursive stratum, for which `fits_propagation` must hold, into a propagation."""
    builder = _Builder({relation.name: tag for tag, relation in enumerate(relations)}, queries)
    for tag, relation in enumerate(relations):
        for clause in relation.clauses:
            builder.add(tag, clause)
    seeds = (
        f"SELECT {tag} AS tag, carried, node FROM (\n{queries.rows(clauses, ('carried', 'node'))}\n) AS seed"
        for tag, clauses in builder.seeds.items()
    )
    return Propagation(
        union_all(seeds) or "SELECT 0 AS tag, '' AS carried, '' AS node WHERE false",
        tuple(builder.links),
        tuple(dict.fromkeys(builder.transitions)),
    )


@dataclass(slots=True)
class _Builder:
    tags: dict[str, int]
    queries: Queries
    seeds: dict[int, list[Clause]] = field(default_factory=dict)
    links: dict[Link, int] = field(default_factory=dict)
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
                link = self._numbered(self._link(arguments[-1], node, rest)) if rest else STAY
                self.transitions.append((self.tags[relation], link, tag))
            case [Count(counted, over, Atom(relation), number, all_but)]:
                candidates = self.queries.rows([Clause((node,), rest)], ("node",)) if all_but else None
                edges = self._link(counted, node, (*rest, over))
                self._count(tag, [relation], replace(edges, number=number, all_but=all_but, candidates=candidates))
            case _:
                sources = [literal.relation for literal in waiting if isinstance(literal, Atom)]
                self._count(tag, sources, replace(self._link(node, node, rest), number=len(sources)))

    def _count(self, tag: int, sources: Sequence[str], link: Link) -> None:
        counter = len(self.tags) + self.counters
        self.counters += 1
        self.transitions += [(self.tags[source], self._numbered(link), counter) for source in sources]
        self.transitions.append((counter, STAY, tag))

    def _link(self, source: Argument, target: Argument, body: tuple[Literal, ...]) -> Link:
        rule = [Clause((source, target), body)], ("source", "target")
        pairs = self.queries.rows(*rule)
        return Link(pairs, distinct=pairs == self.queries.distinct_rows(*rule))

    def _numbered(self, link: Link) -> int:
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
