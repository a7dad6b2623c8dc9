"""Fetches the relevant triples that have blank nodes.

No query can name a blank node, so each is reached by a route of steps from named nodes. All routes are in one
query, whose answer has labels that agree with each other. When a route is added, the whole is asked for again.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import TypeAlias

from ....compiler.rdf.terms import Term, Triple, is_blank, is_iri
from ....compiler.rules.demand import Step
from .answers import HAS_BLANK, Answers, is_nameable, through_blanks, triples_of

Route: TypeAlias = tuple[Step, ...]

# Past these, as on a long RDF list, the query would be too hard, and all triples with blank nodes are asked for.
_LONGEST_ROUTE = 6
_MOST_ROUTES = 40
_MOST_ANCHORS = 500


class Blanks:
    """Holds the triples with blank nodes that have been fetched, and the routes that lead to them."""

    def __init__(self, answers: Answers, predicates: frozenset[Term] | None) -> None:
        self.triples: list[Triple] = []
        self._answers, self._predicates = answers, predicates
        self._anchors: dict[Step, set[Term]] = defaultdict(set)  # of every route that starts with the step
        self._routes: dict[Route, None] = {}
        self._leading_to: dict[Term, dict[Route, None]] = {}
        self._is_stale = self._is_complete = False

    def need_from_named(self, step: Step, nodes: Iterable[Term]) -> None:
        """Note that the step leads from some of these named nodes to blank nodes, for the next `refresh`."""
        self._anchors[step].update(nodes)
        self._routes[step,] = None
        self._is_stale = True

    def need_from_blank(self, step: Step, node: Term) -> None:
        """Note that the step is needed from a blank node, by extending a route that leads to the node.

        A blank node of another input has no route, and no triples here.
        """
        longer = [(*route, step) for route in self._leading_to.get(node, ())]
        if longer and not any(route in self._routes for route in longer):
            self._routes[min(longer, key=len)] = None
            self._is_stale = True

    def refresh(self) -> bool:
        """Fetch the triples again if more are needed, and return whether that was done, which changes the labels."""
        if self._is_complete or not self._is_stale:
            return False
        routes = list(self._routes)
        if len(routes) > _MOST_ROUTES or max(map(len, routes)) > _LONGEST_ROUTE:
            self.complete()
            return True
        branches = (
            f"{{ {through_blanks(route, self._named_anchors(route[0]))} BIND({number} AS ?route) }}"
            for number, route in enumerate(routes)
        )
        rows = self._answers.with_blanks(" UNION ".join(branches))
        self.triples, self._leading_to, self._is_stale = [triple for _, triple in rows], {}, False
        for number, (subject, _, value) in rows:
            if is_blank(end := subject if routes[number][-1].backwards else value):
                self._leading_to.setdefault(end, {})[routes[number]] = None
        return True

    def complete(self) -> None:
        """Fetch every triple of the wanted predicates that has a blank node."""
        if not self._is_complete:
            pattern = f"{triples_of(self._predicates)} FILTER({HAS_BLANK}) BIND(0 AS ?route)"
            self.triples = [triple for _, triple in self._answers.with_blanks(pattern)]
            self._is_complete, self._leading_to = True, {}

    def _named_anchors(self, step: Step) -> Collection[Term] | None:
        anchors = self._anchors[step]
        return anchors if len(anchors) <= _MOST_ANCHORS and all(is_iri(n) and is_nameable(n) for n in anchors) else None
