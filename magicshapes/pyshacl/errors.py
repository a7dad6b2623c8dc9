"""Defines errors with the names of pySHACL's. Each is a `ShaclcError`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import ModuleType
from typing import Any

from ..compiler.passes.defects import DefectError
from ..compiler.support.errors import Location, ShaclcError

__all__ = ["ConstraintLoadError", "ReportableRuntimeError", "RuleLoadError", "ShapeLoadError", "ValidationFailure"]


class ReportableRuntimeError(ShaclcError, RuntimeError):
    """The base class of all errors that these functions raise."""

    link = "https://www.w3.org/TR/shacl/#failures"

    def __init__(self, message: str, at: Location | None = None) -> None:
        """Take a message that already names the place."""
        Exception.__init__(self, message)
        self.message, self.at = message, at

    def __str__(self) -> str:
        return self.message

    def __reduce__(self) -> tuple[Any, ...]:
        ours = next(cls for cls in type(self).__mro__ if globals().get(cls.__name__) is cls)
        return ours, (self.message, self.at)


class ValidationFailure(ReportableRuntimeError):
    """The validation could not be carried out."""


class ShapeLoadError(ReportableRuntimeError):
    """The shapes are ill-formed."""


class ConstraintLoadError(ReportableRuntimeError):
    """The shapes are ill-formed."""


class RuleLoadError(ReportableRuntimeError):
    """The shapes are ill-formed."""


class ShapesError(ShapeLoadError, ConstraintLoadError, RuleLoadError, ValidationFailure):
    """Any fault in the shapes. pySHACL sorts these by where it notices them, so this answers to each name."""


@contextmanager
def raised_as(error_class: type[ReportableRuntimeError]) -> Iterator[None]:
    """Raise each `ShaclcError` of a block as an error of that class."""
    try:
        yield
    except ReportableRuntimeError:
        raise
    except ShaclcError as error:
        raise as_pyshacl_error(error, error_class).with_traceback(error.__traceback__) from error.__cause__


def as_pyshacl_error(error: ShaclcError, error_class: type[ReportableRuntimeError]) -> ReportableRuntimeError:
    """Copy an error into that class. It is also of pySHACL's own class of the name, if the caller has imported that."""
    if isinstance(error, DefectError):  # a fault in the shapes, though it took the data to notice it
        error_class = ShapesError
    theirs = sys.modules.get("pyshacl.errors")
    raised = _joined(error_class, theirs) if theirs else error_class  # type: ignore[arg-type]
    return raised(str(error), error.at)


@cache
def _joined(ours: type[ReportableRuntimeError], theirs: ModuleType) -> type[ReportableRuntimeError]:
    """Make a subclass of our error class and of pySHACL's classes of the same names."""
    names = [cls.__name__ for cls in ours.__mro__ if cls.__name__ in __all__]
    twins = [
        twin for name in names if isinstance(twin := getattr(theirs, name, None), type) and twin not in ours.__mro__
    ]
    return type(ours.__name__, (ours, *twins), {"__module__": __name__})
