"""The benchmark's graphs, made on first use, and their right answers."""

import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import pyoxigraph

from . import make_graph

SHAPES = Path(__file__).parent / "shapes"

# For the default seed.
CORE_RESULTS = {"1e5": 73, "1e6": 750, "1e7": 7_798}
SPARQL_RESULTS = {"1e5": 16, "1e6": 117, "1e7": 1_136}
RULES_INFERRED = {"1e5": 14_893, "1e6": 148_130, "1e7": 1_481_499}
RULES_RESULTS = {"1e5": 18, "1e6": 133, "1e7": 1_259}
RDFS_RESULTS = {"1e5": 0, "1e6": 29, "1e7": 318}
OWL_RL_RESULTS = {"1e5": 5, "1e6": 73, "1e7": 673}
FRIENDS_RESULTS = {"1e5": 113, "1e6": 2_247, "1e7": 21_896}
FRIENDS_INVALID = {"1e5": 66, "1e6": 1_426, "1e7": 14_128}
PROFESSIONS_VALID = {
    "Performer(CLASS Person)": {"1e5": 3_596, "1e6": 37_185, "1e7": 371_624},
    "Movie(CLASS Film)": {"1e5": 1_274, "1e6": 12_947, "1e7": 129_010},
    "Employee(CLASS Person)": {"1e5": 2_595, "1e6": 24_733, "1e7": 250_188},
    "WorkingClass(CLASS Person)": {"1e5": 472, "1e6": 4_629, "1e7": 46_404},
}


@dataclass(frozen=True)
class Inputs:
    folder: Path

    def graph(self, size: str, suffix: str = "nt") -> Path:
        return self.made(f"g{size}.{suffix}", lambda path: make_graph.main(size, str(path)))

    def copies(self, size: str, count: int) -> Path:
        """Several copies of a graph, each with nodes of its own, so that the right answer is a multiple."""

        def write(path: Path) -> None:
            with path.open("wb") as out:
                for copy in range(count):
                    with self.graph(size).open("rb") as source:
                        while block := source.read(1 << 24) + source.readline():
                            for kind in (b"person", b"film", b"place", b"firm", b"loop_"):
                                block = block.replace(b"org/" + kind, b"org/%d%s" % (copy, kind))
                            out.write(block)

        return self.made(f"g{size}x{count}.nt", write)

    def with_ontology(self, size: str, ontology: Path) -> Path:
        """The graph and the ontology as one file of N-Triples, for peers that take no more."""

        def convert(path: Path) -> None:
            pyoxigraph.serialize(pyoxigraph.parse(path=ontology), path, pyoxigraph.RdfFormat.N_TRIPLES)

        return self.joined(f"g{size}-{ontology.stem}.nt", self.graph(size), self.made(f"{ontology.stem}.nt", convert))

    def joined(self, name: str, *files: Path) -> Path:
        def write(path: Path) -> None:
            with path.open("wb") as out:
                for file in files:
                    with file.open("rb") as source:
                        shutil.copyfileobj(source, out)
                    out.write(b"\n")

        return self.made(name, write)

    def store(self, size: str) -> Path:
        path = self.folder / f"g{size}.store"
        if not path.exists():
            subprocess.run([sys.executable, "-m", "magicshapes", "load", self.graph(size), "-o", path], check=True)
        return path

    def chain(self, links: int, whole: bool) -> Path:
        def triples() -> Iterator[tuple[str, str, str]]:
            for link in range(links):
                yield from (
                    (f"n{link}", "name", "x"),
                    (f"n{link}", "next", f"n{link + 1}"),
                    (f"n{link}", "next", "base"),
                )
            yield from (("base", "name", "x"), ("base", "end", "x"))
            yield from ((f"n{links}", predicate, "x") for predicate in ("name", "goal", "end") if whole)

        return self._listed(f"chain{links}{'' if whole else '-broken'}.nt", triples)

    def clique(self, nodes: int, whole: bool) -> Path:
        """Broken, its last node has no name, no goal and no end, which leaves just one node with an end."""

        def triples() -> Iterator[tuple[str, str, str]]:
            yield from ((f"n{a}", "next", f"n{b}") for a in range(nodes) for b in range(nodes) if a != b)
            yield from ((f"n{node}", "name", "x") for node in range(nodes - 1))
            yield "n1", "end", "x"
            yield from ((f"n{nodes - 1}", predicate, "x") for predicate in ("name", "goal", "end") if whole)

        return self._listed(f"clique{nodes}{'' if whole else '-broken'}.nt", triples)

    def failing(self, items: int) -> Path:
        """Each item fails `sizes.ttl` once."""

        def write(path: Path) -> None:
            kind, item, size = map(make_graph.full, ("rdf:type", ":Item", ":size"))
            with path.open("w") as out:
                for number in range(items):
                    node = make_graph.full(f":item{number}")
                    out.write(f'{node} {kind} {item} .\n{node} {size} "about {number}" .\n')

        return self.made(f"failing{items}.nt", write)

    def _listed(self, name: str, triples: Callable[[], Iterator[tuple[str, str, str]]]) -> Path:
        def write(path: Path) -> None:
            with path.open("w") as out:
                out.writelines(
                    " ".join(make_graph.full(f":{term}") for term in triple) + " .\n" for triple in triples()
                )

        return self.made(name, write)

    def made(self, name: str, write: Callable[[Path], None]) -> Path:
        path, draft = self.folder / name, self.folder / f"draft-{name}"
        if not path.exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            write(draft)
            draft.rename(path)
        return path
