"""The reader of one run's data."""

from contextlib import ExitStack

from magicshapes.compiler.support.errors import Diagnostics
from magicshapes.runtime.engines.sql.database import triples_of
from magicshapes.runtime.options import DataRequest
from magicshapes.runtime.reading.scopes import BlankNodes
from magicshapes.runtime.sources.data_sources import DataSources
from tests.support import write


def test_files_that_were_loaded_for_other_predicates_meanwhile_give_their_own_triples(tmp_path):
    data = write(tmp_path, "data.nt", "<x:a> <x:p> <x:b> .\n<x:c> <x:q> <x:d> .\n")
    triples = {"<x:p>": ("<x:a>", "<x:p>", "<x:b>"), "<x:q>": ("<x:c>", "<x:q>", "<x:d>")}
    with ExitStack() as cleanup:
        sources = DataSources(DataRequest([data]), BlankNodes(), Diagnostics(), cleanup)
        for predicate in "<x:p>", "<x:q>", "<x:p>":
            graph = sources.whole(sources.open(frozenset([predicate]), None))
            assert triples_of(sources.database, graph) == [triples[predicate]]
