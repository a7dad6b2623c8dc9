"""`meta_shacl`: checks a shapes graph against SHACL's syntax rules, whether or not a target needs the shape."""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files

from ..api.validation import Program, compile_shapes
from ..compiler.support.errors import ShaclcError
from ..runtime.options.reading import Input, ReadOptions, Text

# pySHACL's users look for these words.
_REFUSAL = "the shapes do not validate against the SHACL Shapes SHACL (MetaSHACL) file."


def require_well_formed(shapes: Sequence[Input], reading: ReadOptions) -> None:
    report = _syntax_rules().validate(shapes, input_format=reading.format)
    if not report.conforms:
        raise ShaclcError(f"{_REFUSAL}\n{report.render().rstrip()}")


@cache
def _syntax_rules() -> Program:
    return compile_shapes(Text(files(__package__).joinpath("wellformed.ttl").read_bytes(), "turtle"))
