"""Explanations of random problems: each reason must force its value, and each statement must be true."""

import re
import tempfile
from pathlib import Path

from hypothesis import HealthCheck, Phase, given, seed, settings

from magicshapes import validate
from magicshapes.compiler.shapes.expressions import AtLeast, AtMost, Or
from magicshapes.compiler.support.graphs import cycles
from magicshapes.runtime.explanations.reasons import inputs
from tests.oracle.problems import abstract_text, batches, data_text, shacl_text
from tests.support import EX, THOROUGH, keywords, write

VERBS = {"conforms": True, "does not conform": False, "may or may not conform": None}
STATEMENT = re.compile(rf":(\w+)(?:, which)? ({'|'.join(VERBS)}) to :?([A-D])(?: \(|, and must not|$)", re.MULTILINE)


def forced(model, atom, links):
    """The atom's value in Kleene's logic, if nothing is known but these links."""
    expression = atom[0].expression
    values = []
    for link in inputs(model, atom):
        value = model.values(link.atom[0])(link.atom[1]) if link in links else None
        hidden = isinstance(expression, AtMost)
        values.append(value if value is None else value != (link.negations - hidden) % 2)
    if isinstance(expression, AtLeast | AtMost):
        needed = expression.count + isinstance(expression, AtMost)
    else:
        needed = 1 if isinstance(expression, Or) else len(values)
    reached = True if values.count(True) >= needed else False if len(values) - values.count(False) < needed else None
    return reached if reached is None else reached != isinstance(expression, AtMost)


def check_reasons(explainer, setting):
    model, chosen = explainer._model, explainer._reasons.chosen

    def value(atom):
        return model.values(atom[0])(atom[1])

    for atom, links in chosen.items():
        by_cases = any(value(link.atom) is None for link in links)
        if atom[0].operands and value(atom) is not None and not by_cases:
            assert forced(model, atom, links) == value(atom)
        if value(atom) is None:
            assert links
    if setting.startswith(("stable/brave", "well")):
        proved = [atom for atom in chosen if value(atom)]
        assert not list(cycles(proved, lambda atom: [link.atom for link in chosen[atom] if not link.negations]))


@seed(8)
@settings(
    max_examples=100 if THOROUGH else 20,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.generate],
)
@given(batches(12))
def test_explanations_are_sound(batch):
    with tempfile.TemporaryDirectory() as scratch:
        data = write(Path(scratch), "data.ttl", data_text(batch))
        for name, text in (("a.shapes", abstract_text(batch)), ("s.ttl", shacl_text(batch))):
            magic = len(text) % 3 > 0
            report = validate(data, write(Path(scratch), name, text), magic=magic, **keywords(batch.setting))
            atoms = [atom for atom in report.assignment if atom[0].startswith("<")]
            said = "".join(report.explain(*atom) for atom in atoms) + report.render(details=True, max_results=999)
            assert "_:" not in said
            assert STATEMENT.search(said) or report.status == "inconsistent"
            for node, verb, shape in STATEMENT.findall(said):
                assert report.assignment[f"<{EX}{shape}>", f"<{EX}{node}>"] == VERBS[verb]
            for result in report.to_dict(details=True)["results"]:
                if result["message"].startswith("is in a paradox"):
                    assert "odd number of negations" in str(result["details"])
            if report.status != "inconsistent":
                check_reasons(report._listing.explainer, batch.setting)
