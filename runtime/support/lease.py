"""Keeps a run's database for as long as its result needs it, and no longer."""

import weakref
from contextlib import ExitStack
from typing import Self

from ...compiler.support.errors import ShaclcError


class Lease:
    """Owns what a run has opened, and closes it on `close()`, when it is dropped, or if the run fails.

    Only the result may refer to it. The evaluators hold the database in cycles, which Python frees much later.
    """

    def __init__(self) -> None:
        self._cleanup = ExitStack()
        self.close = weakref.finalize(self, self._cleanup.close)

    def __enter__(self) -> ExitStack:
        return self._cleanup

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type:
            self.close()


class Closable:
    """The base class of results that read the tables of their run. It gives them `close` and the `with` statement."""

    def __init__(self, lease: Lease) -> None:
        self._lease = lease

    def close(self) -> None:
        """Free the tables now, and not when this is dropped. What needs them then raises `ShaclcError`."""
        self._lease.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _require_open(self) -> None:
        if not self._lease.close.alive:
            raise ShaclcError(f"this {type(self).__name__} is closed; take what you need from it before that")
