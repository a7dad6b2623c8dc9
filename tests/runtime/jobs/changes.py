"""What the validation of a change must give."""

from collections import Counter

import pyoxigraph

from magicshapes import Text


def text_of(triples):
    return Text("".join(f"{s} {p} {o} .\n" for s, p, o in triples), format="ntriples")


def triples_in(path):
    """With an IRI for each blank node."""

    def term(node):
        return f"<urn:blank:{node.value}>" if isinstance(node, pyoxigraph.BlankNode) else str(node)

    return {tuple(map(term, quad.triple)) for quad in pyoxigraph.parse(path=path)}


def faults(results):
    return Counter(result._replace(message="") for result in results)


def check_against(change, before, after):
    introduced = faults(after.results) - faults(before.results)
    assert faults(change.results) == introduced
    assert faults(change.resolved) == faults(before.results) - faults(after.results)
    assert not Counter(change.results) - Counter(after.results), "the messages are those after the change"
    if any("Paradox" in result.component for result in introduced):
        assert change.status == "inconsistent"
    elif change.status == "inconsistent":  # a node of an old paradox has become a target
        assert after.targets["inconsistent"] and before.status == "inconsistent"
    else:
        assert change.conforms == all(result.severity in ("Debug", "Trace") for result in introduced)


def check_change(program, triples, add, remove, data=None, **keywords):
    """For triples without blank nodes. `data` has the same triples. Gives the change's report and that after it."""
    before, after = (program.validate(text_of(each), **keywords) for each in (triples, triples - remove | add))
    change = program.validate(data or text_of(triples), add=add, remove=remove, **keywords)
    check_against(change, before, after)
    return change, after
