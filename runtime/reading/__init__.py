"""Reads RDF in any syntax, as canonical terms.

Data has two entries: `triples.read_triples` gives a list of triples, for small inputs, and `tables.load_graph` fills
tables in DuckDB, for inputs of any size. Both take these steps:

1. `scopes` expands the inputs into files, and gives each its own blank nodes. `files/` opens and decompresses them.
2. `parsers/` finds which of the `syntaxes` a file is in, and parses it into canonical N-Quads.
3. `parsers/nquads` splits those into terms in Python. For a large file, `bulk/` does steps 2 and 3 mostly in SQL.

The same steps serve `documents` (shapes), `changes` (triples to add and remove) and `lines` (where a triple is
written). `rdflib_graphs` reads a graph in memory in place of a file, and `writing` turns triples back into text.
"""
