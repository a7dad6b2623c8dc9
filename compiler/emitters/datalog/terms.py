"""Reads the relation `term`: narrow views of its columns, and the rules that compare two values by their keys."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import TypeAlias

from ...rdf.terms import RDF, XSD
from ...rules.ir import ANY, Argument, Atom, Clause, Literal, Relation, Var, atom
from ...shapes.leaves import Kind
from ...support.names import RelationNames
from ...values.description import DURATION, LARGEST_SMALL, NUMBERS, STRING, Description, describe, key_pairs
from .dialect import BUILT_INS, INTEGER, NUMERIC, TERM_COLUMNS, Dialect, compared, number

Body: TypeAlias = tuple[Literal, ...]

T, V, N = Var("T"), Var("V"), Var("N")
_ORDER, _KEY = Var("O"), Var("K")
_DURATION_ENDS = ("1", "2", "3", "4")
_DURATION_IDENTITY = ("1", "5")


class Rules:
    """Collects the relations of an emitted program, under names that the rest of it does not have."""

    def __init__(self, relations: dict[str, Relation], dialect: Dialect) -> None:
        self.relations, self.dialect = relations, dialect
        self._names = RelationNames(relations)
        self._by_key: dict[Hashable, str] = {}
        self._variables = 0
        relations.update((name, Relation(name, (), str)) for name in BUILT_INS)
        self.term = self.define("term", TERM_COLUMNS, "what is known of each term", ())
        self.views = {self.term}
        self.makes_integers = False
        self.constants: set[str] = set()  # those that an expression can give, which need rows in `term`
        self.quoting: list[str] = []  # the relations whose second column may hold triple terms that the facts lack

    def define(self, hint: str, columns: Sequence[str], about: str, clauses: Iterable[Clause]) -> str:
        """Add a relation, and return its name."""
        name = self._names.fresh(hint)
        self.relations[name] = Relation(name, tuple(columns), lambda: about, tuple(clauses))
        return name

    def once(self, key: Hashable, make: Callable[[], str]) -> str:
        """Return the name of the relation that the key stands for, and make it if the key is new."""
        if key not in self._by_key:
            self._by_key[key] = make()
        return self._by_key[key]

    def view(self, key: Hashable, make: Callable[[], str]) -> str:
        """Do as `once`, for a relation that says something of the term in its first column."""
        self.views.add(name := self.once(key, make))
        return name

    def extend(self, name: str, clauses: Iterable[Clause]) -> None:
        """Add rules to a relation. An input is then one no longer."""
        old = self.relations[name]
        merged = tuple(dict.fromkeys((*old.clauses, *clauses)))
        self.relations[name] = Relation(name, old.columns, old.about, merged)

    def row(self, term: Argument, **fields: Argument) -> Atom:
        """Return an atom of `term` with these fields."""
        return atom(self.term, term, *(fields.get(name, ANY) for name in Description._fields[1:]))

    def variable(self, letter: str) -> Var:
        """Return a variable that no other rule of the program has."""
        self._variables += 1
        return Var(f"{letter}{self._variables}")


class Terms:
    """Gives atoms about the terms that one test can meet: those of the facts, and integers that queries have made."""

    def __init__(self, rules: Rules, made: Sequence[str] = ()) -> None:
        """`made` names the relations that pair such integers with their numbers."""
        self.rules, self.made = rules, tuple(made)

    def kind(self, term: Argument, kind: Argument) -> Atom:
        return atom(self._view("kind", "the kind of each term", of_made=Kind.LITERAL.value), term, kind)

    def datatype(self, term: Argument, datatype: Argument) -> Atom:
        about = "the datatype of each literal"
        return atom(self._view("datatype", about, of_made=XSD.integer, kind=Kind.LITERAL.value), term, datatype)

    def well_typed(self, term: Argument, datatype: Argument) -> Atom:
        about = "the datatype of each literal whose text is valid for it"
        return atom(self._view("datatype", about, "well_typed", XSD.integer, well_formed="true"), term, datatype)

    def language(self, term: Argument, tag: Argument) -> Atom:
        about = "the language tag of each literal that has one, with any direction"
        return atom(self._view("language", about, test=compared(V, "!=", "")), term, tag)

    def length(self, term: Argument, length: Argument) -> Atom:
        about = "the length of each IRI and literal"
        return atom(self._view("length", about, test=compared(V, ">=", number(0))), term, length)

    def text(self, term: Argument, text: Argument) -> Atom:
        about = "the text of each IRI and literal"
        return atom(self._view("text", about, test=compared(N, ">=", number(0)), length=N), term, text)

    def order(self, term: Argument, order: Argument) -> Atom:
        about = "what each value can be compared with"
        return atom(self._view("order", about, "sort", NUMBERS[0], test=compared(V, "!=", "")), term, order)

    def halves(self, term: Argument, halves: Argument) -> Atom:
        """Return an atom that gives a number's floor plus its ceiling, cut off where small integers end."""

        def make() -> str:
            clauses = [Clause((T, N), (self.rules.row(T, order=order, number=N),)) for order in NUMBERS]
            clauses += (Clause((T, V), (atom(each, T, N), atom("+", N, N, V))) for each in self.made)
            return self.rules.define(
                "halves", ("term", f"{NUMERIC}halves"), "each number's floor plus its ceiling", clauses
            )

        return atom(self.rules.view(("halves", self.made), make), term, halves)

    def _view(
        self, field: str, about: str, hint: str = "", of_made: str = "", test: Atom | None = None, **others: Argument
    ) -> str:
        made = self.made if of_made else ()

        def make() -> str:
            clauses = [Clause((T, V), (self.rules.row(T, **{field: V}, **others), *filter(None, [test])))]
            clauses += (Clause((T, of_made), (atom(each, T, ANY),)) for each in made)
            columns = "term", TERM_COLUMNS[Description._fields.index(field)]
            return self.rules.define(hint or field, columns, about, clauses)

        return self.rules.view((about, made), make)

    def key(self, term: Argument, order: Argument, place: Argument, key: Argument) -> Atom:
        def make() -> str:
            row = self.rules.row
            clauses = [Clause((T, STRING, "1", _KEY), (row(T, order=STRING, text=_KEY),))]
            for each in "12345":
                keyed = row(T, order=_ORDER, **{f"key{each}": _KEY}), compared(_KEY, "!=", "")
                clauses.append(Clause((T, _ORDER, each, _KEY), keyed))
            about = "the keys of each value, which sort as the values do"
            return self.rules.define("sort_key", ("term", "sort", "place", "key"), about, clauses)

        return atom(self.rules.view("keys", make), term, order, place, key)

    def key_pairs(self) -> str:
        """Name the table of the keys by which two sorts of value are compared."""
        about = "the keys by which values of two sorts are compared"
        rows = (Clause(tuple(map(str, row))) for row in key_pairs())
        return self.rules.once(
            about, lambda: self.rules.define("keys_compared", ("first", "second", "one", "other"), about, rows)
        )

    def is_string(self, term: Argument) -> Atom:
        ways = [(self.rules.row(T, datatype=each),) for each in (XSD.string, RDF.langString, RDF.dirLangString)]
        return atom(self._set("is_string", "the strings, with or without a language", ways), term)

    def is_nan(self, term: Argument) -> Atom:
        ways = [(self.rules.row(T, datatype=each, text="NaN"),) for each in (XSD.float, XSD.double)]
        return atom(self._set("is_nan", "the literals that are not a number", ways), term)

    def is_unknown(self, term: Argument) -> Atom:
        way = self.rules.row(T, kind=Kind.LITERAL.value, language="", order=""), ~self.is_nan(T)
        return atom(self._set("is_unknown", "the literals whose value is not known", [way]), term)

    def is_unspelled(self, term: Argument) -> Atom:
        way = self.rules.row(T, length=N, characters=""), compared(N, ">", number(0))
        return atom(self._set("is_unspelled", "the texts whose characters are not listed", [way]), term)

    def _set(self, hint: str, about: str, ways: Sequence[Body]) -> str:
        return self.rules.view(
            about, lambda: self.rules.define(hint, ("term",), about, (Clause((T,), way) for way in ways))
        )

    def in_order(self, left: Argument, order: str, right: Argument) -> Iterator[Body]:
        """Yield the ways in which `left order right` is true by value. The order is one of < <= = >= >."""
        if order in (">", ">="):
            yield from self.in_order(right, order.replace(">", "<"), left)
            return
        if isinstance(left, str) or isinstance(right, str):
            yield from self._by_fixed_keys(left, order, right)
        else:
            yield from self._by_any_keys(left, order, right)
        if order != "=":
            yield from self._by_keys(left, DURATION, right, DURATION, [(each, "<", each) for each in _DURATION_ENDS])
        if order != "<":
            yield from self._by_keys(
                left, DURATION, right, DURATION, [(each, "=", each) for each in _DURATION_IDENTITY]
            )
        yield from self._as_made(left, order, right)

    def _by_fixed_keys(self, left: Argument, order: str, right: Argument) -> Iterator[Body]:
        for first, second, one, other in key_pairs():
            if one == other or order != "=":
                yield from self._by_keys(
                    left, first, right, second, [(str(one), order if one == other else "<", str(other))]
                )

    def _by_keys(
        self, left: Argument, first: str, right: Argument, second: str, tests: Sequence[tuple[str, str, str]]
    ) -> Iterator[Body]:
        """Yield the rule body that compares these keys, unless a constant is of another order."""
        body: list[Atom] = []

        def key(term: Argument, order: str, place: str) -> Argument:
            if isinstance(term, str):
                return describe(term).text if order == STRING else getattr(describe(term), f"key{place}")
            body.append(self.key(term, order, place, variable := self.rules.variable("K")))
            return variable

        if all(
            isinstance(term, Var) or describe(term).order == order for term, order in ((left, first), (right, second))
        ):
            for one, order, other in tests:
                test = compared(key(left, first, one), order, key(right, second, other))
                body.append(test)
            yield tuple(body)

    def _by_any_keys(self, left: Var, order: str, right: Var) -> Iterator[Body]:
        table = self.key_pairs()
        first, second, one, other, low, high = map(self.rules.variable, "OOPPKK")
        for test, place in [*([("<", other)] if order != "=" else []), *([("=", one)] if order != "<" else [])]:
            keys = (
                self.key(left, first, one, low),
                atom(table, first, second, one, place),
                self.key(right, second, place, high),
            )
            yield (*keys, compared(low, test, high))

    def _as_made(self, left: Argument, order: str, right: Argument) -> Iterator[Body]:
        """Yield the rule bodies for an integer that a query has made, which has no keys."""
        for made in self.made:
            for term in (each for each in (left, right) if isinstance(each, Var)):
                low, high = self.rules.variable("H"), self.rules.variable("H")
                yield (
                    atom(made, term, ANY),
                    self.halves(left, low),
                    self.halves(right, high),
                    compared(low, order, high),
                )

    def with_integers(self, hint: str, numbers: Body, value: Argument) -> tuple["Terms", str]:
        """Make a term for each number that a rule body gives. Return the wider terms, and the relation of pairs."""
        rules = self.rules
        rules.makes_integers = True
        wanted = atom(
            rules.define(
                f"{hint}_number", (f"{NUMERIC}value",), "the integers that a query makes", [Clause((value,), numbers)]
            ),
            N,
        )
        known = rules.once("integers", self._canonical_integers)
        clauses = (
            Clause((T, N), (wanted, atom(known, T, N))),
            Clause((T, N), (wanted, ~atom(known, ANY, N), atom(INTEGER, N, T))),
        )
        made = rules.define(f"{hint}_integer", ("term", f"{NUMERIC}value"), "a term for each", clauses)
        return Terms(rules, (*self.made, made)), made

    def _canonical_integers(self) -> str:
        """Name the relation of the small integers in their shortest spelling, which is the one that queries make."""
        low, high, length = Var("L"), Var("H"), Var("D")
        ranges = [
            (10**digits // 10 if digits > 1 else 0, min(10**digits - 1, LARGEST_SMALL), digits)
            for digits in range(1, 9)
        ]
        ranges += [(-most, -max(least, 1), digits + 1) for least, most, digits in ranges]
        columns = [NUMERIC + name for name in ("least", "most", "length")]
        rows = (Clause(tuple(map(number, (2 * least, 2 * most, digits)))) for least, most, digits in ranges)
        lengths = self.rules.define("numeral_length", columns, "the length of a numeral, by twice its value", rows)
        row = self.rules.row(T, datatype=XSD.integer, well_formed="true", length=length, number=V)
        body = (
            row,
            atom(lengths, low, high, length),
            compared(low, "<=", V),
            compared(V, "<=", high),
            atom("/", V, number(2), N),
        )
        return self.rules.define("integer", ("term", f"{NUMERIC}value"), "the small integers", [Clause((T, N), body)])


def in_range(tag: Argument, language_range: str) -> Iterator[Body]:
    """Yield the ways in which a tag is in a range. Those that go on with `-` sort together, just before `.`."""
    wanted = language_range.lower()
    if wanted == "*":
        yield (compared(tag, "!=", ""),)
    elif language_range.isascii() and language_range.isprintable():
        yield (compared(tag, "=", wanted),)
        if not wanted.endswith("-") and "--" not in wanted:  # or the direction would match
            yield compared(tag, ">", f"{wanted}-"), compared(tag, "<", f"{wanted}.")
