"""A change to the data, as the user gives it."""

from collections.abc import Sequence

from ...compiler.support.records import record
from .reading import Input


@record
class ChangeRequest:
    add: Sequence[Input]
    remove: Sequence[Input]
