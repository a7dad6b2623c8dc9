"""Loads large inputs in columns, on all threads.

Plain text takes a fast lane that splits and checks it with Polars. Whatever a lane does not know to be right goes to
the full parser, which alone reports errors.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from .....compiler.rdf.terms import Term
from ..tables import Tables

if TYPE_CHECKING:
    from .loader import BulkLoader


@contextmanager
def start(tables: Tables, predicates: frozenset[Term] | None) -> Iterator["BulkLoader"]:
    """A loader that uses as many threads as the database does, and leaves none behind."""
    [(threads,)] = tables.connection.execute("SELECT current_setting('threads')").fetchall()
    _size_polars(threads)
    from .loader import BulkLoader
    from .workers import Workers

    with closing(Workers(threads)) as workers:
        yield BulkLoader(tables, predicates, workers)


def _size_polars(threads: int) -> None:
    """Polars sizes its pool once, from the environment. A host that has imported it keeps its own choice."""
    if "polars" in sys.modules or "POLARS_MAX_THREADS" in os.environ:
        return
    os.environ["POLARS_MAX_THREADS"] = str(threads)
    try:
        import polars

        polars.thread_pool_size()
    finally:
        del os.environ["POLARS_MAX_THREADS"]
