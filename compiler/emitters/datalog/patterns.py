"""Writes a regular expression as rules: an automaton that runs over the code points of a text.

Soufflé's own `match` reads bytes and knows no Unicode classes, and clingo has no patterns at all.
"""

import sys
from collections.abc import Iterator
from functools import cache
from itertools import count

from ...rdf.regex.charsets import CATEGORIES, CharSet, Span, merged, of_categories, of_ranges
from ...rdf.regex.syntax import (
    Anchor,
    BackReference,
    Capture,
    Choice,
    Regex,
    Repeat,
    Sequence,
    Special,
    children,
    parse_pattern,
    subtrees,
)
from ...rules.ir import ANY, Argument, Atom, Clause, Var, atom
from ...shapes.leaves import Pattern
from .dialect import CODE, HALVES, NUMERIC, compared, number
from .terms import N, T, Terms

_MOST_STATES = 20_000
_MOST_FACTS = 16
_I, _J, _C, _Q, _R, _SET = (Var(name) for name in "IJCQRS")
_PLACE = f"{NUMERIC}place"
_LOOKS = ("=", "!", "<=", "<!")

_NEWLINE = of_ranges("\n")
_WORD = of_categories("L", "M", "Nd") | of_ranges("_")


def _between(before: str, after: str) -> Regex:
    return Sequence((Special(before, _WORD), Special(after, _WORD)))


# The other anchors, as look-arounds.
_ANCHORS: dict[Anchor, Regex] = {
    Anchor.LINE_START: Choice((Anchor.START, Sequence((Special("<=", _NEWLINE), Special("!", Anchor.END))))),
    Anchor.LINE_END: Choice((Special("=", _NEWLINE), Sequence((Special("<!", _NEWLINE), Anchor.END)))),
    Anchor.END_OR_FINAL_NEWLINE: Special("=", Sequence((Repeat(_NEWLINE, 0, 1), Anchor.END))),
    Anchor.WORD_BOUNDARY: Choice((_between("<=", "!"), _between("<!", "="))),
    Anchor.NO_WORD_BOUNDARY: Choice((_between("<=", "="), _between("<!", "!"))),
}


def has_automaton(pattern: Pattern) -> bool:
    """Return true unless the pattern has a back-reference or an atomic group, or is too large."""
    tree = parse_pattern(pattern.regex, pattern.flags)
    return (
        not pattern.python
        and _states(tree) <= _MOST_STATES
        and not any(
            isinstance(node, BackReference) or (isinstance(node, Special) and node.marker not in _LOOKS)
            for node in subtrees(tree)
        )
    )


def _states(tree: Regex) -> int:
    copies = max(1, tree.least, tree.most or 0) if isinstance(tree, Repeat) else 1
    return copies * (1 + sum(map(_states, children(tree))))


def matching(terms: Terms, pattern: Pattern, candidates: str, hint: str) -> str:
    """Name the relation of the candidates whose text has a match of the pattern."""
    ends = _Matcher(terms, candidates, hint).places(parse_pattern(pattern.regex, pattern.flags), backwards=False)
    about = f"the texts that match {pattern.regex}"
    return terms.rules.define(f"matches_{hint}", ("node",), about, [Clause((T,), (_at(ends, ANY),))])


def _at(run: Atom, place: Argument) -> Atom:
    return atom(run.relation, T, place, run.arguments[2])


class _Automaton:
    """A nondeterministic automaton. A move reads a character of a set, passes a test of its place, or is free."""

    def __init__(self, tree: Regex) -> None:
        self.moves: list[tuple[str, CharSet | Anchor | Special | None, str]] = []
        self._numbers = count()
        self.start = self._state()
        self.end = self._add(tree, self.start)

    def _state(self) -> str:
        return str(next(self._numbers))

    def _add(self, tree: Regex, state: str) -> str:
        """Add the moves that lead from the state through a match of the tree, and return where they end."""
        match tree:
            case Anchor() if tree in _ANCHORS:
                return self._add(_ANCHORS[tree], state)
            case CharSet() | Anchor() | Special():
                self.moves.append((state, tree, end := self._state()))
                return end
            case Sequence(parts):
                for part in parts:
                    state = self._add(part, state)
                return state
            case Choice(branches):
                return self._joined([self._add(branch, state) for branch in branches])
            case Capture(body):
                return self._add(body, state)
            case Repeat(body, least, most):
                stops = [self._add(Sequence((body,) * least), state)]
                if most is None:
                    loop = self._joined(stops)
                    self.moves.append((self._add(body, loop), None, loop))
                    return loop
                for _ in range(most - least):
                    stops.append(self._add(body, stops[-1]))
                return self._joined(stops) if most > least else stops[0]
        raise AssertionError("no automaton can read a back-reference")

    def _joined(self, states: list[str]) -> str:
        end = self._state()
        self.moves += [(state, None, end) for state in states]
        return end


class _Matcher:
    """Writes the runs of automata over the texts of some terms."""

    def __init__(self, terms: Terms, candidates: str, hint: str) -> None:
        self._terms, self._rules, self._hint = terms, terms.rules, hint
        self._candidate = atom(candidates, T)
        self._letter = atom(self._rules.once(("letters", candidates), self._letters), T, _I, _C)

    def _letters(self) -> str:
        rules, whole = self._rules, Var("W")
        text = self._candidate, rules.row(T, length=N, characters=whole), compared(whole, "!=", "")
        columns, about = ("term", _PLACE, f"{NUMERIC}code"), "the code point at each place of the texts"
        if CODE in rules.dialect.built_ins:
            return rules.define(
                f"letter_{self._hint}", columns, about, [Clause((T, _I, _C), (*text, atom(CODE, whole, N, _I, _C)))]
            )
        left, right = Var("L"), Var("R")
        piece = rules.define(
            f"piece_{self._hint}", columns, "the parts of the texts", [Clause((T, number(0), whole), text)]
        )
        split = atom(piece, T, _I, whole), atom(HALVES, whole, N, left, right)
        rules.extend(piece, [Clause((T, _I, left), split), Clause((T, _J, right), (*split, atom("+", _I, N, _J)))])
        is_code = atom(piece, T, _I, _C), compared(_C, "<=", number(sys.maxunicode))
        return rules.define(f"letter_{self._hint}", columns, about, [Clause((T, _I, _C), is_code)])

    def places(self, tree: Regex, backwards: bool) -> Atom:
        """Return an atom for the places `I` where a match of the tree ends; if `backwards`, where one starts."""
        automaton, rules = _Automaton(tree), self._rules
        first, last = (automaton.end, automaton.start) if backwards else (automaton.start, automaton.end)
        moves = [(goal, on, origin) if backwards else (origin, on, goal) for origin, on, goal in automaton.moves]
        run = rules.define(
            f"run_{self._hint}", ("term", _PLACE, "state"), "the states that each place is reached in", ()
        )
        if not backwards and isinstance(tree, Sequence) and tree.parts[:1] == (Anchor.START,):
            rules.extend(run, [Clause((T, number(0), first), (self._candidate, self._terms.length(T, ANY)))])
        else:
            at_end = self._candidate, self._terms.length(T, _I)
            rules.extend(
                run,
                [Clause((T, _I, first), (atom(self._letter.relation, T, _I, ANY),)), Clause((T, _I, first), at_end)],
            )
        if reading := [Clause((origin, self._set(on), goal)) for origin, on, goal in moves if isinstance(on, CharSet)]:
            here, there, sign = (_J, _I, "-") if backwards else (_I, _J, "+")
            step = atom(self._steps(reading), _Q, _C, _R)
            body = atom(run, T, here, _Q), atom(sign, here, number(1), there), self._letter, step
            rules.extend(run, [Clause((T, there, _R), body)])
        if free := [Clause((origin, goal)) for origin, on, goal in moves if on is None]:
            skip = rules.define(f"skip_{self._hint}", ("state", "goal"), "the moves that read nothing", free)
            rules.extend(run, [Clause((T, _I, _R), (atom(run, T, _I, _Q), atom(skip, _Q, _R)))])
        tests = {
            on: self._test(on) for on in dict.fromkeys(on for _, on, _ in moves if isinstance(on, Anchor | Special))
        }
        rules.extend(
            run,
            (Clause((T, _I, goal), (atom(run, T, _I, origin), tests[on])) for origin, on, goal in moves if on in tests),
        )
        return atom(run, T, _I, last)

    def _test(self, test: Anchor | Special) -> Atom:
        if isinstance(test, Anchor):
            return compared(_I, "=", number(0)) if test is Anchor.START else self._terms.length(T, _I)
        found = self.places(test.body, backwards=not test.marker.startswith("<"))
        return ~found if test.marker.endswith("!") else found

    def _steps(self, moves: list[Clause]) -> str:
        rules, low, high = self._rules, Var("L"), Var("H")
        move = rules.define(
            f"move_{self._hint}", ("state", "set", "goal"), "the moves that read a character of a set", moves
        )
        code = (f"{NUMERIC}code",)
        met = rules.once(
            ("codes", self._letter.relation),
            lambda: rules.define(
                f"code_{self._hint}",
                code,
                "the code points met",
                [Clause((_C,), (atom(self._letter.relation, ANY, ANY, _C),))],
            ),
        )
        within = atom(self._spans(), _SET, low, high), atom(met, _C), compared(low, "<=", _C), compared(_C, "<=", high)
        clause = Clause((_Q, _C, _R), (atom(move, _Q, _SET, _R), *within))
        return rules.define(f"step_{self._hint}", ("state", *code, "goal"), "the moves on each of those", [clause])

    def _spans(self) -> str:
        columns = "set", f"{NUMERIC}first", f"{NUMERIC}last"
        return self._rules.once("spans", lambda: self._rules.define("span", columns, "the code points of each set", ()))

    def _set(self, members: CharSet) -> str:
        """Return the name of a set of characters, and list its code points if it is new."""

        def make() -> str:
            spans, table = code_spans(members), self._spans()
            is_letter = len(spans) == 1 and spans[0][0] == spans[0][1] and chr(spans[0][0]).isalnum()
            name = chr(spans[0][0]) if is_letter else self._rules.variable("set ").name
            self._rules.extend(table, self._listed(name, spans))
            return name

        return self._rules.once(members, make)

    def _listed(self, name: str, spans: list[Span]) -> list[Clause]:
        """Return the rules for a set's spans. Soufflé takes long over thousands of facts, so it gets two texts."""
        dialect = self._rules.dialect
        if len(spans) <= _MOST_FACTS or CODE not in dialect.built_ins:
            return [Clause((name, number(first), number(last))) for first, last in spans]
        firsts, lasts = (Var(dialect.characters("".join(map(chr, ends)))) for ends in zip(*spans, strict=True))
        columns, size, low, high = (_PLACE, f"{NUMERIC}code"), number(len(spans)), Var("L"), Var("H")
        starts, ends = (
            self._rules.define(
                word,
                columns,
                f"the {word} of the spans of {name}",
                [Clause((_I, _C), (atom(CODE, text, size, _I, _C),))],
            )
            for word, text in (("starts", firsts), ("ends", lasts))
        )
        return [Clause((name, low, high), (atom(starts, _I, low), atom(ends, _I, high)))]


def code_spans(members: CharSet) -> list[Span]:
    """List the code points of a set, by the tables of Unicode that `validate` goes by."""

    def spans() -> Iterator[Span]:
        for (first, last), held in members.pieces():
            if held == CATEGORIES:
                yield first, last
            else:
                inside = (span for category in held for span in _category_spans()[category])
                yield from ((max(first, low), min(last, high)) for low, high in inside if low <= last and first <= high)

    return merged(spans())


@cache
def _category_spans() -> dict[str, list[Span]]:
    import regex

    spans: dict[str, list[Span]] = {name: [] for name in sorted(CATEGORIES)}
    runs = regex.compile("|".join(rf"(?P<{name}>\p{{{name}}}+)" for name in spans))
    for run in runs.finditer("".join(map(chr, range(sys.maxunicode + 1)))):
        spans[str(run.lastgroup)].append((run.start(), run.end() - 1))
    return spans
