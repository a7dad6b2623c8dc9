"""The function `lint`, which finds probable mistakes in shapes."""

from collections.abc import Iterable
from dataclasses import field

from ..runtime.reports.lint import LintReport
from ..runtime.support import checks
from .keywords import option, takes
from .options import SHACL_VERSIONS, DataKeywords, ReadingKeywords, SettingKeywords, more_data, names
from .requests import data_request, shapes_request
from .sources import Sources


class LintCall(ReadingKeywords):
    shapes: Sources = field(kw_only=False)
    strict: bool = option(default=False, check=checks.flag, help="Exit with 1 on any finding, also a warning.")
    data: "Sources | None" = option(
        default=None, check=more_data, metavar="FILE", help="Also look for the shapes' terms in this data; repeatable."
    )
    ignore: Iterable[str] | None = option(
        default=None, check=names, metavar="CODE", help="Leave out the findings with this code; repeatable."
    )
    shacl_version: str = option(
        default="1.0", check=checks.OneOf(lambda: SHACL_VERSIONS), help="The version that the shapes are written for."
    )
    no_cache: bool = option(default=False, check=checks.flag, help="Accepted as elsewhere; lint never uses the cache.")


@takes(LintCall)
def lint(call: LintCall) -> LintReport:
    """Find probable mistakes in the shapes, as `shaclc lint` does. Given `data`, also compare their terms with its."""
    from ..runtime.jobs.lint import lint_shapes

    reading = ReadingKeywords.pick(call.given())
    request = shapes_request(call.shapes, SettingKeywords(no_cache=True, shacl_version=call.shacl_version, **reading))
    data = data_request(call.data, DataKeywords(**reading)) if call.data else None
    return LintReport(*lint_shapes(request, data, tuple(call.ignore or ())), call.strict)
