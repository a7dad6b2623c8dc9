"""Measures the share of random questions from the decidable fragments that get a definite answer in time.

    python benchmarks/analysis.py [--problems N] [--seed N] [--timeout SECONDS]

Exits with 1 if the share is under 95%.
"""

import argparse
import random
import statistics
import sys
import time
from collections import Counter
from dataclasses import dataclass

from magicshapes.compiler.analysis.inspection import decidability
from magicshapes.compiler.compilation import Compilation
from magicshapes.compiler.frontends.abstract import read_abstract
from magicshapes.compiler.shapes.semantics import Mode, Semantics, Setting
from magicshapes.compiler.support.errors import Diagnostics
from magicshapes.runtime.jobs.analysis import answers

GOAL = 0.95
FRAGMENTS = ("SZA", "SZATD", "ZADEC")
FILTERS = (
    *("CLASS C", "CLASS D", "a", "IN(a, b)", "ADom", "KIND(IRI)", "KIND(Literal)", "DATATYPE xsd:integer"),
    *("DATATYPE xsd:string", "VALUE >= 5", "VALUE < 3", "MINLENGTH 3", "MAXLENGTH 2", "IN(1, 7)"),
)


@dataclass
class Generator:
    chance: random.Random
    letters: str
    names: list[str]
    is_recursive: bool

    def path(self, depth: int = 2) -> str:
        forms = {"S": "({}/{})", "A": "({}|{})", "Z": "({}?)", "T": "({}*)"}
        allowed = [form for letter, form in forms.items() if letter in self.letters]
        if depth and self.chance.random() < 0.3:
            return self.chance.choice(allowed).format(self.path(depth - 1), self.path(depth - 1))
        return self.chance.choice(["p", "p", "q", "q", "r", "(^p)", "(^q)"])

    def expression(self, name: str, depth: int = 3) -> str:
        choose = self.chance.choice
        usable = self.names if self.is_recursive else self.names[self.names.index(name) + 1 :]
        if not depth or self.chance.random() < 0.15:
            pairs = [word for letter, word in (("D", "DISJOINT"), ("E", "EQUALS")) if letter in self.letters]
            if pairs and self.chance.random() < 0.15:
                return f"{choose(pairs)}({self.path()}, {choose('pqr')})"
            return choose(usable if usable and self.chance.random() < 0.4 else FILTERS)
        forms = ["({1} AND {2})"] * 3 + ["({1} OR {2})", "(NOT {1})", "(SOME {0} {1})", "(ALL {0} {1})"]
        if "C" in self.letters:
            forms += [f"(MIN {choose([2, 2, 3, 5])} {{0}} {{1}})", f"(MAX {choose([1, 1, 2, 4])} {{0}} {{1}})"]
        return choose(forms).format(self.path(), self.expression(name, depth - 1), self.expression(name, depth - 1))

    def rules(self) -> dict[str, str]:
        return {name: self.expression(name) for name in self.names}

    def edited(self, rules: dict[str, str]) -> dict[str, str]:
        """A new version of the rules, as a user might write it."""
        name = self.chance.choice(self.names)
        operator = self.chance.choice(["AND", "OR", "OR"])
        return {**rules, name: f"{rules[name]} {operator} {self.expression(name, 1)}"}


def problem(seed: int) -> tuple[list[str], Setting]:
    """One shapes graph to satisfy, or two to compare."""
    chance = random.Random(seed)
    names = [f"S{number}" for number in range(chance.randint(1, 4))]
    generator = Generator(chance, chance.choice(FRAGMENTS), names, is_recursive=chance.random() < 0.5)
    targets = ["S0(a)?"] + [
        f"{name}({chance.choice(['b', 'CLASS C', 'SUBJECTS p', 'OBJECTS q'])})?"
        for name in names
        if chance.random() < 0.4
    ]
    first = generator.rules()
    versions = chance.choice([[first], [first], [first, generator.edited(first)], [first, generator.rules()]])
    texts = [" ".join([*(f"{name} :- {body};" for name, body in rules.items()), *targets]) for rules in versions]
    other = Setting(chance.choice(list(Semantics)), chance.choice(list(Mode)), chance.random() < 0.3)
    return texts, chance.choice([Setting(), other])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--problems", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--timeout", type=float, default=10)
    options = parser.parse_args()
    tally: Counter[tuple[str, str]] = Counter()
    times, definite = [], 0
    for seed in range(options.seed, options.seed + options.problems):
        texts, setting = problem(seed)
        shapes = [Compilation(read_abstract([("random.shapes", text)], Diagnostics()), setting) for text in texts]
        assert all(decidability(compilation.source).status == "decidable" for compilation in shapes)
        ask = answers.satisfiable if len(shapes) == 1 else answers.contains
        start = time.monotonic()
        word = ask(*shapes, options.timeout).word
        times.append(time.monotonic() - start)
        tally[ask.__name__, word] += 1
        if word != "unknown" and times[-1] <= options.timeout:
            definite += 1
        else:
            print(f"seed {seed}, {setting}: {word} after {times[-1]:.1f} s", *texts, sep="\n  ", file=sys.stderr)
    for (question, word), count in sorted(tally.items()):
        print(f"{question:12}{word:8}{count:5}")
    share = definite / options.problems
    print(f"definite within {options.timeout:g} s: {share:.1%}; median {statistics.median(times):.2f} s")
    return int(share < GOAL)


if __name__ == "__main__":
    sys.exit(main())
