"""Generates a graph with the vocabulary of the DBpedia extract in Löhnert's thesis, and the people that it names."""

from collections.abc import Iterator
from pathlib import Path
from random import Random

from .make_graph import PREFIXES

Triple = tuple[str, str, str]  # local names, `a` for rdf:type, and literals in quotes

_NAMED = """
town country land; port country land
mozart a Person; mozart instrument piano; mozart birthPlace town; mozart birthPlace port
cameron a Person; cameron birthPlace town; cameron occupation actor; blockbuster starring cameron
mark a Person; mark birthPlace town; mary a Person; mary birthPlace port; mary child mark; mary employer works
bill a Person; bill birthPlace town; bob a Person; bob birthPlace town; jim a Person; jim birthPlace town
bill employer bob; bob employer jim; jim employer bill
"""


def triples(people: int, seed: int = 1) -> Iterator[Triple]:
    """Yield about four triples for each person. The only cycle of employers is that of bill, bob and jim."""
    random = Random(seed)
    films, places, languages = people // 16 + 1, people // 20 + 1, 50  # the thesis has a film for every 16 people

    def some(subject: str, predicate: str, chance: float, kind: str, among: int, most: int = 1) -> Iterator[Triple]:
        if random.random() < chance:
            values = {int(among * random.random() ** 2) for _ in range(random.randint(1, most))}  # low ones are hubs
            yield from ((subject, predicate, f"{kind}{value}") for value in sorted(values))

    for line in _NAMED.strip().replace("\n", ";").split(";"):
        subject, predicate, value = line.split()
        yield subject, predicate, value
    for number in range(places):
        yield from some(f"place{number}", "country", 0.8, "country", 200)
        yield from some(f"place{number}", "leaderTitle", 0.3, "title", 20)
    for number in range(languages):
        yield from some(f"language{number}", "spokenIn", 0.7, "place", places, most=3)
    for number in range(people):
        person = f"person{number}"
        yield person, "a", "Person"
        if random.random() < 0.002:
            yield person, "a", "Actor"
        if random.random() < 0.03:
            yield person, "occupation", "actor"
        yield from some(person, "occupation", 0.3, "occupation", 100)
        yield from some(person, "birthPlace", 0.7, "place", places, most=2)
        yield from some(person, "instrument", 0.05, "instrument", 40, most=2)
        yield from some(person, "child", 0.15, "person", people, most=3)
        yield from some(person, "award", 0.1, "award", 500, most=2)
        yield from some(person, "knownFor", 0.1, "topic", 1000)
        yield from some(person, "employer", 0.1, "firm", people // 50 + 1)
        yield from some(person, "employer", 0.02 if number else 0, "person", number)  # only earlier ones
    for number in range(films):
        film = f"film{number}"
        yield film, "a", "Film"
        yield from ((film, "imdbId", f'"{number:07}-{copy}"') for copy in range(random.choice([0, 1, 1, 1, 2])))
        yield from some(film, "starring", 0.9, "person", people, most=8)
        yield from some(film, "director", 0.9, "person", people)
        yield from some(film, "language", 0.8, "language", languages, most=2)


def write(people: int, path: Path) -> None:
    """Write the graph as N-Triples."""

    def term(name: str) -> str:
        return f"<{PREFIXES['rdf']}type>" if name == "a" else name if name[0] == '"' else f"<{PREFIXES['']}{name}>"

    with path.open("w", encoding="utf-8") as out:
        out.writelines(f"{' '.join(map(term, triple))} .\n" for triple in triples(people))
