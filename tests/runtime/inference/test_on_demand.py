"""Inferring just what the targets need gives the results that the whole closure does, on every kind of source."""

import io
from random import Random

import pytest

from magicshapes import Text, compile_shapes, derive, load, slice_data
from tests.support import THOROUGH, write

from . import generators
from .support import document, lines, results, results_of, source

KINDS = {
    "rdfs": {"inference": "rdfs"},
    "owlrl": {"inference": "owlrl"},
    "rules": {"rules": True},
    "rdfs+rules": {"inference": "rdfs", "rules": True},
    "both+rules": {"inference": "both", "rules": True},
}
SEEDS = range(150) if THOROUGH else [1, 3]


def problem(kind, seed):
    random = Random(f"{kind} {seed}")
    data = f"{generators.ontology(random, kind.startswith(('owlrl', 'both')))}\n{generators.data(random)}"
    return data, f"{generators.shapes(random)}\n{generators.rules(random) if 'rules' in kind else ''}"


def on_the_closure(data, shapes, options, **narrowing):
    closure = lines(derive(source(data), source(shapes), all=True, inference=options.get("inference")))
    return results(Text("\n".join(closure), format="ntriples"), shapes, **narrowing)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
def test_files_stores_and_slices(kind, seed, tmp_path):
    (data, shapes), options = problem(kind, seed), KINDS[kind]
    expected, shown = on_the_closure(data, shapes, options), f"{data}\n\n{shapes}"
    assert results(data, shapes, **options) == expected, shown
    if seed % 4 == 3 and (THOROUGH or kind != "both+rules"):
        assert results(data, shapes, engine="duckdb", **options) == expected, shown
        (cut := slice_data(source(data), source(shapes), **options)).write(part := io.StringIO())
        may_infer_more = any("a second run could infer more" in warning for warning in cut.warnings)
        assert may_infer_more == ("+" in kind) or kind == "rdfs"
        for again in {}, {} if may_infer_more else options:
            assert results(Text(part.getvalue(), format="ntriples"), shapes, **again) == expected, shown
    load(write(tmp_path, "data.ttl", document(data)), store := tmp_path / "data.store")
    program = compile_shapes(source(shapes))
    assert results_of(program.validate(store, **options)) == expected, shown
    for node in Random(seed).sample(generators.NODES, 2):
        own = [line for line in expected if line.startswith(f"{node} ")]
        assert results_of(program.validate(store, focus=[node], **options)) == own, shown


def sliced_and_inferred_again(data, shapes, regime):
    """Whether the slice draws the warning, and whether a second run changes the results."""
    expected = results(data, shapes, inference=regime)
    (cut := slice_data(source(data), source(shapes), inference=regime)).write(text := io.StringIO())
    part = Text(text.getvalue(), format="ntriples")
    assert results(part, shapes) == expected, f"{data}\n\n{shapes}"
    warned = any("a second run could infer more" in warning for warning in cut.warnings)
    return warned, results(part, shapes, inference=regime) != expected


@pytest.mark.parametrize("seed", range(100 if THOROUGH else 2))
@pytest.mark.parametrize("regime", ["rdfs", "owlrl", "both"][: 3 if THOROUGH else 2])
def test_inferring_again_changes_no_result_of_a_slice_that_does_not_warn(regime, seed):
    random = Random(f"again {seed}")
    data = f"{generators.ontology(random, regime != 'rdfs')}\n{generators.data(random)}"
    target = random.choice(["sh:targetSubjectsOf rdf:type", "sh:targetObjectsOf rdf:type", "sh:targetNode :n0, :p0"])
    path = random.choice(["rdf:type", "(rdf:type rdf:type)", "(rdf:type rdfs:subClassOf)", ":p1"])
    shapes = f"{generators.shapes(random)} :W {target} ; sh:property [ sh:path {path} ; sh:in () ] ."
    warned, changed = sliced_and_inferred_again(data, shapes, regime)
    assert warned >= changed, f"{data}\n\n{shapes}"
    assert not (warned and regime == "owlrl")


@pytest.mark.parametrize(("cls", "is_affected"), [("rdfs:Resource", True), (":C", False)])
def test_a_slice_warns_just_where_more_nodes_would_be_resources(cls, is_affected):
    shapes = f":S sh:targetClass {cls} ; sh:property [ sh:path :q ; sh:minCount 1 ] ."
    assert sliced_and_inferred_again(":p rdfs:domain :C . :a :p :b .", shapes, "rdfs") == (is_affected, is_affected)


@pytest.mark.parametrize("seed", SEEDS[::2])
@pytest.mark.parametrize("kind", KINDS)
def test_changes(kind, seed, tmp_path):
    (data, shapes), options = problem(kind, seed), KINDS[kind]
    *kept, last = Random(seed).sample(data.strip().split("\n"), data.strip().count("\n") + 1)
    before, after = (on_the_closure(text, shapes, options) for text in ("\n".join(kept), data))
    load(write(tmp_path, "data.ttl", document("\n".join(kept))), store := tmp_path / "data.store")
    introduced = list(after)
    for result in before:
        introduced.remove(result) if result in introduced else None
    report = compile_shapes(source(shapes)).validate(store, add=source(last), **options)
    assert results_of(report) == introduced, f"{data}\n\n{shapes}\n\n{last}"
