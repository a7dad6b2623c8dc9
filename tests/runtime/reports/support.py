"""Small cases for reports and explanations."""

from magicshapes import validate
from magicshapes.cli import run
from tests.support import EX, EXAMPLES, turtle, write


def example(name):
    return ["-s", str(EXAMPLES / name / "shapes.ttl"), str(EXAMPLES / name / "data.ttl")]


def files(folder, shapes, data):
    """Shapes with `:-` in them are in the abstract syntax."""
    is_abstract = ":-" in shapes
    return (
        write(folder, "data.ttl", turtle(data)),
        write(folder, "s.shapes" if is_abstract else "s.ttl", shapes if is_abstract else turtle(shapes)),
    )


def arguments(folder, shapes, data):
    data, shapes = files(folder, shapes, data)
    return ["-s", str(shapes), str(data)]


def report_of(folder, shapes, data, **keywords):
    return validate(*files(folder, shapes, data), **keywords)


def why(report, shape, node):
    return report.explain(f"<{EX}{shape}>", f"<{EX}{node}>").splitlines()


def shaclc(capsys, *words):
    status = run(list(map(str, words)))
    return status, capsys.readouterr().out
