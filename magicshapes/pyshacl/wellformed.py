"""`meta_shacl`: checks a shapes graph against SHACL's syntax rules, whether or not a target needs the shape."""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files

from ..compiler.support.errors import Diagnostics, ShaclcError
from ..runtime.jobs.validate import run_validation
from ..runtime.options.reading import Input, ReadOptions, Text
from ..runtime.options.request import DataRequest
from ..runtime.options.validation import ValidationRequest
from ..runtime.reports.report import Report
from ..runtime.sources.shapes import Compiled, ShapesRequest, compile_files

# pySHACL's users look for these words.
_REFUSAL = "the shapes do not validate against the SHACL Shapes SHACL (MetaSHACL) file."


def require_well_formed(shapes: Sequence[Input], reading: ReadOptions) -> None:
    request = ValidationRequest(DataRequest(shapes, ReadOptions(format=reading.format, lenient=reading.lenient)))
    report = Report(run_validation(_syntax_rules(), request, Diagnostics()))
    if not report.conforms:
        raise ShaclcError(f"{_REFUSAL}\n{report.render().rstrip()}")


@cache
def _syntax_rules() -> Compiled:
    text = Text(files(__package__).joinpath("wellformed.ttl").read_bytes(), "turtle")
    return compile_files(ShapesRequest([text]), Diagnostics())
