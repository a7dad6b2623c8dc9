"""Runs one other validator, or the bare parser, and prints the number of results: peers.py NAME DATA SHAPES."""

import sys


def shacl_rust(data: str, shapes: str) -> int:
    import shacl_rust

    return len(shacl_rust.validate_file(data, shapes, experimental_index=True)["results"])


def shacl(data: str, shapes: str) -> int:
    import shacl

    return len(shacl.validate(data, shapes).results)


def shacl_rdfs(data: str, shapes: str) -> int:
    import shacl

    return len(shacl.validate(data, shapes, inference="rdfs").results)


def pyshifty_infer(data: str, shapes: str) -> int:
    """The number of triples that the rules add."""
    from pathlib import Path

    import shifty

    return int(shifty.infer(Path(data), Path(shapes)).inferred_count)


def pyshacl(data: str, shapes: str) -> int:
    import pyshacl
    from rdflib.namespace import SH

    _, report, _ = pyshacl.validate(data, shacl_graph=shapes)
    return len(list(report.objects(None, SH.result)))


def pyshifty(data: str, shapes: str) -> int:
    from pathlib import Path

    import shifty
    from rdflib.namespace import SH

    _, report, _ = shifty.validate(Path(data), Path(shapes), graph_mode="data", infer=False)
    return len(list(report.objects(None, SH.result)))


def floor(data: str, _shapes: str) -> int:
    """Read and check the file with our own reader, and keep no triple."""
    from pathlib import Path

    from magicshapes.compiler.support.errors import Diagnostics
    from magicshapes.runtime.engines.duckdb.database import DuckDBDatabase
    from magicshapes.runtime.options import ReadOptions, Resources
    from magicshapes.runtime.reading.scopes import BlankNodes
    from magicshapes.runtime.reading.tables import load_graph

    database = DuckDBDatabase(Resources())
    return len(
        load_graph(database.connection, [Path(data)], frozenset(), BlankNodes(), ReadOptions(), Diagnostics()).edges
    )


PEERS = {
    "shacl-rust": shacl_rust,
    "shacl": shacl,
    "pySHACL": pyshacl,
    "pyshifty": pyshifty,
    "shacl-rdfs": shacl_rdfs,
    "pyshifty-infer": pyshifty_infer,
    "floor": floor,
}

if __name__ == "__main__":
    print(PEERS[sys.argv[1]](*sys.argv[2:]))
