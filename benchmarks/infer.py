"""Times inference on random problems of the sizes in "From Shapes to Shapes".

python benchmarks/infer.py [SMALL|MEDIUM|LARGE] [SAMPLES]
"""

import argparse
import statistics
import time
from random import Random

from magicshapes.compiler.analysis.construct.infer import infer
from magicshapes.compiler.analysis.construct.query import read_construct
from magicshapes.compiler.frontends.abstract import read_abstract
from magicshapes.compiler.support.errors import Diagnostics

# How many triples the pattern and the template have, and how many shapes there are.
SIZES = {"SMALL": (1, 2), "MEDIUM": (5, 7), "LARGE": (11, 13)}
FRESH_VARIABLE, FRESH_NAME, PROPERTY = 0.5, 0.8, 0.3  # the paper's probabilities


def random_problem(random, size):
    """The text of the shapes, which use the pattern's vocabulary, and that of the query."""
    variables, classes, properties = [], [], []

    def draw(pool, stem, fresh):
        if not pool or random.random() < fresh:
            pool.append(f"{stem}{len(pool)}")
            return pool[-1]
        return random.choice(pool)

    def triples(fresh_variable):
        for _ in range(random.randint(*size)):
            subject = draw(variables, "?v", fresh_variable)
            if random.random() < PROPERTY:
                yield f"{subject} {draw(properties, ':p', FRESH_NAME)} {draw(variables, '?v', fresh_variable)}"
            else:
                yield f"{subject} a {draw(classes, ':C', FRESH_NAME)}"

    def shape(name):
        targets = [f"CLASS {cls}" for cls in classes]
        targets += [f"{side} {predicate}" for predicate in properties for side in ("SUBJECTS", "OBJECTS")]
        steps = [f"{word} {way}{p} " for word in ("SOME", "ALL") for way in ("", "^") for p in properties]
        step = random.choice(steps) if steps and random.random() < 0.5 else ""
        return f"{name} :- {step}CLASS {draw(classes, ':C', 0)}; {name}({random.choice(targets)})?"

    pattern = " . ".join(triples(FRESH_VARIABLE))
    shapes = "\n".join(shape(f"S{number}") for number in range(random.randint(*size)))
    return shapes, f"PREFIX : <http://example.org/> CONSTRUCT {{ {' . '.join(triples(0))} }} WHERE {{ {pattern} }}"


def cpu_seconds(shapes, query):
    start = time.process_time()
    infer(read_abstract([("shapes", shapes)], Diagnostics()), [read_construct("query", query)], Diagnostics())
    return time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("size", nargs="?", choices=SIZES, default="MEDIUM")
    parser.add_argument("samples", nargs="?", type=int, default=100)
    options = parser.parse_args()
    times = [cpu_seconds(*random_problem(Random(seed), SIZES[options.size])) for seed in range(options.samples)]
    print(
        f"{options.size}: {len(times)} problems, CPU seconds: "
        f"median {statistics.median(times):.3f}, mean {statistics.mean(times):.3f}, longest {max(times):.3f}"
    )


if __name__ == "__main__":
    main()
